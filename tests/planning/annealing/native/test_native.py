"""Compiled kernels against the same source run as Python."""

from math import sqrt

import numpy as np
import pytest

from pnetc.planning.annealing.native import native
from pnetc.planning.annealing.native.memory import Memory, Tables, copy_rows
from pnetc.planning.annealing.native.records import Record, record, table
from pnetc.planning.annealing.native.values import NotAKernel

ROW = record(integers="count", reals="volume", flags="open")
LAYOUT = {"rows": ROW, "spare": ROW, "sums": np.dtype(np.float64)}
STEP = 3


def tables():
    rows = table(ROW, ({"count": at * 7 % 5, "volume": at * 1.37 - 4, "open": at % 3 == 0} for at in range(9)))
    return Tables(LAYOUT, {"rows": rows, "spare": np.zeros(9, ROW), "sums": np.zeros(4)})


def _row(w: Memory, at: int) -> Record:
    return w.rows[at]


def _scaled(volume: float, times: float) -> float:
    return volume * times if 0 < times <= 3 else -volume


def everything(w: Memory, count: int) -> int:
    total, least, seen = 0.0, 1e9, 0
    for at in range(1, count):
        row = _row(w, at)
        if not row.open and row.count == 4:
            continue
        if row.volume > 6.5 or at > 100:
            break
        total += _scaled(row.volume, row.count) / 2 + row.open
        least, total = min(least, abs(row.volume), sqrt(at)), max(total, least * -1)
        row.open, row.count = bool(row.count & 1), (row.count << 2 | 1) % STEP + int(abs(row.volume)) // 2
        seen += at > 2
    while seen and total < 50:
        total += float(seen)
    copy_rows(w.spare if seen else w.rows, 1, w.rows, 2, 5)
    copy_rows(w.rows, 1, w.rows, 0, 3)
    w.sums[0] = w.sums[1] = total
    w.sums[2] += least
    return seen


def with_a_list(w: Memory) -> int:
    volumes = [w.sums[0]]
    return int(volumes[0])


def narrowing(w: Memory) -> int:
    count = 0
    count += w.sums[0]
    return count


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("count", [0, 2, 6, 9])
def test_compiled_code_does_what_python_does(count):
    compiled, plain = tables(), tables()
    assert native.Native(everything, LAYOUT)(compiled, count) == everything(plain, count)
    assert [compiled[name].tolist() for name in LAYOUT] == [plain[name].tolist() for name in LAYOUT]


@pytest.mark.parametrize(("kernel", "word"), [(with_a_list, "cannot be compiled"), (narrowing, "cannot stand for")])
def test_what_cannot_be_compiled_is_refused_with_its_line(kernel, word):
    with pytest.raises(NotAKernel, match=word) as caught:
        native.Native(kernel, LAYOUT)
    assert "line" in caught.value.__notes__[0]


def test_the_code_is_cached_and_a_damaged_cache_is_passed_over(cache, monkeypatch):
    expected = everything(tables(), 9)
    native.Native(everything, LAYOUT)
    (file,) = cache.iterdir()
    with monkeypatch.context() as patch:
        patch.delattr(native, "_compile")
        assert native.Native(everything, LAYOUT)(tables(), 9) == expected
    file.write_bytes(file.read_bytes()[:-50])
    assert native.Native(everything, LAYOUT)(tables(), 9) == expected


def test_it_works_where_nothing_can_be_cached(cache, monkeypatch):
    (cache / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache / "file" / "folder"))
    assert native.Native(everything, LAYOUT)(tables(), 9) == everything(tables(), 9)
