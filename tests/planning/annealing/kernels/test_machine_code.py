"""Compiled kernels against the same source run as Python."""

from collections.abc import Callable
from math import sqrt

import numpy as np
import pytest

from pnetc.planning.annealing.kernels import machine_code
from pnetc.planning.annealing.kernels.loop import Moves
from pnetc.planning.annealing.kernels.memory import Memory, Record, Table, Tables, copy_rows, record, table
from pnetc.planning.annealing.kernels.values import NotAKernel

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


def _fill(w: Memory, rows: Table, count: int) -> None:
    for at in range(count - 1, -1, -1):
        rows[at].count = ~at ^ rows[at + 1].count


def _add_volume(w: Memory, rows: Table, count: int) -> None:
    rows[0].volume += count


MOVES = Moves({_fill: 1, _add_volume: 3})


def _move(w: Memory, move: int) -> None:
    MOVES[move](w, w.rows[move + 2 :], 4)


def _twice(w: Memory, call: Callable[[Memory, int], None], number: int) -> None:
    call(w, number)
    call(w, number)


def from_a_table(w: Memory, move: int) -> int:
    _twice(w, _move, move)
    return move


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


@pytest.mark.parametrize(
    ("kernel", "count"), [*((everything, each) for each in (0, 2, 6, 9)), (from_a_table, 0), (from_a_table, 1)]
)
def test_compiled_code_does_what_python_does(kernel, count):
    compiled, plain = tables(), tables()
    assert machine_code.MachineCode(kernel, LAYOUT)(compiled, count) == kernel(plain, count)
    assert [compiled[name].tolist() for name in LAYOUT] == [plain[name].tolist() for name in LAYOUT]


def test_the_odds_of_moves_follow_their_weights():
    assert (MOVES.odds().tolist(), MOVES.odds({_fill: 3}).tolist()) == ([0.25, 1], [0.5, 1])


@pytest.mark.parametrize(("kernel", "word"), [(with_a_list, "cannot be compiled"), (narrowing, "cannot stand for")])
def test_what_cannot_be_compiled_is_refused_with_its_line(kernel, word):
    with pytest.raises(NotAKernel, match=word) as caught:
        machine_code.MachineCode(kernel, LAYOUT)
    assert "line" in caught.value.__notes__[0]


def test_the_code_is_cached_and_a_damaged_cache_is_passed_over(cache, monkeypatch):
    expected = everything(tables(), 9)
    machine_code.MachineCode(everything, LAYOUT)
    (file,) = cache.iterdir()
    with monkeypatch.context() as patch:
        patch.delattr(machine_code, "_compile")
        assert machine_code.MachineCode(everything, LAYOUT)(tables(), 9) == expected
    file.write_bytes(file.read_bytes()[:-50])
    assert machine_code.MachineCode(everything, LAYOUT)(tables(), 9) == expected


def test_it_works_where_nothing_can_be_cached(cache, monkeypatch):
    (cache / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache / "file" / "folder"))
    assert machine_code.MachineCode(everything, LAYOUT)(tables(), 9) == everything(tables(), 9)
