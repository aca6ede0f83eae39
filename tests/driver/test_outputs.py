"""Outputs are written whole or not at all, at exactly the path given."""

import errno
import gzip
import os
import stat
from pathlib import Path

import pytest

import pnetc
from pnetc.api.outputs import write_outputs
from pnetc.grammar.diagnostics import InputError
from support.command import run, run_process


def tree():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(pnetc, "solve", lambda *_, **__: pytest.fail("the solve began"))


@pytest.mark.parametrize(
    ("name", "mark"),
    [
        ("m.mps", b"\nROWS"),
        ("M.MPS", b"\nROWS"),
        ("a.mps.d/x.lp", b"\nSubject To"),
        ("a.lp.gz/x.mps", b"\nROWS"),
        ("m.mps.lp", b"\nSubject To"),
        ("São Paulo $1.lp", b"\nSubject To"),
        ("m.mps.gz", b"\nROWS"),
        ("m.lp.gz", b"\nSubject To"),
    ],
)
@pytest.mark.parametrize("writer", ["pnetc", "mip"])
def test_a_model_lands_at_its_path_in_the_format_of_its_own_name(name, mark, writer):
    Path(name).parent.mkdir(exist_ok=True)
    run("compile", "first.pnet", "-o", name, "--writer", writer)
    files = tree()
    assert set(files) == {"first.pnet", name, f"{name}.map.json"}
    assert mark in (gzip.decompress(files[name]) if name.endswith(".gz") else files[name])


@pytest.mark.parametrize("name", ["missing/plan.json", "first.pnet/plan.json", "taken.json", "x" * 300 + ".json"])
def test_a_bad_path_is_refused_before_the_solve(name, no_solving):
    Path("taken.json").mkdir()
    before = tree()
    assert f"{name}: error: cannot write" in run("solve", "first.pnet", "-o", "fine.csv", "-o", name, exits=1).err
    assert tree() == before


@pytest.mark.parametrize("name", ["plan.pdf", "plan", "-", "", "plan.json.d/plan"])
def test_an_unknown_suffix_is_wrong_usage(name, no_solving):
    assert ".json, .csv" in run("solve", "first.pnet", "-o", name, exits=2).err


def test_a_read_only_file_stays(no_solving, plan):
    plan.chmod(0o444)
    assert "read-only" in run("solve", "first.pnet", "-o", plan, exits=1).err


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_not_overwritten_under_another_name(link):
    link("first.pnet", "model.lp")
    before = tree()
    assert "is an input" in run("compile", "first.pnet", "-o", "model.lp", exits=1).err
    assert tree() == before


@pytest.mark.parametrize(
    "arguments",
    [
        "compile first.pnet -o first.pnet --format lp",
        "compile first.pnet -o m.lp --depfile first.pnet",
        "compile first.pnet -o m.lp --map first.pnet",
        "verify first.pnet plan.json -o ./plan.json",
        "report first.pnet plan.json -o plan.json",
        "advance first.pnet plan.json --to 4h -o first.pnet",
        "solve first.pnet --from plan.json -o new.json --depfile plan.json",
        "solve make/line.pnet -o make/orders.csv",
        "sweep make/line.pnet -o make/orders.csv",
    ],
)
def test_an_input_is_not_overwritten(arguments, plan):
    run("example", "make", "-o", "make")
    before = tree()
    assert "is an input" in run(*arguments.split(), exits=1).err
    assert tree() == before


def test_two_outputs_cannot_share_a_file():
    assert "two outputs" in run("compile", "first.pnet", "-o", "m.lp", "--depfile", "./m.lp.map.json", exits=1).err


def test_a_link_is_followed_and_permissions_are_kept():
    real = Path("store/real.lp")
    real.parent.mkdir()
    real.write_text("old")
    real.chmod(0o640)
    Path("m.lp").symlink_to(real)
    run("compile", "first.pnet", "-o", "m.lp")
    assert Path("m.lp").is_symlink()
    assert "Subject To" in real.read_text()
    assert stat.S_IMODE(real.stat().st_mode) == 0o640


def test_a_new_file_follows_the_umask():
    before = os.umask(0o027)
    try:
        write_outputs({"new.txt": b"text"})
    finally:
        os.umask(before)
    assert stat.S_IMODE(Path("new.txt").stat().st_mode) == 0o640


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        (["-D", "restart=3 h"], 1),
        (["-D", "harbour_diesel=90000 m3"], 3),
        (["--time-limit", "0"], 4),
        (["--solver-command", "no-such-solver {model} {solution}"], 5),
    ],
)
def test_a_failed_solve_leaves_old_files(flags, code, plan):
    Path("plan.d").write_text("old")
    before = tree()
    run("solve", "first.pnet", "-o", plan, "-o", "plan.csv", "--depfile", "plan.d", *flags, exits=code)
    assert tree() == before


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_in_the_second_file_leaves_the_first(failure, raised):
    def fail(stream):
        stream.write(b"half")
        raise failure

    Path("one").write_text("old")
    before = tree()
    with pytest.raises(raised):
        write_outputs({"one": b"new", "two": fail})
    assert tree() == before


def test_a_named_pipe_is_written_to_and_not_replaced():
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_outputs({"pipe": b"through"})
    assert os.read(reader, 100) == b"through"
    assert Path("pipe").is_fifo()
    os.close(reader)


def test_standard_output_gets_the_same_bytes_and_no_map():
    printed = run_process("compile", "first.pnet", "-o", "-", "--format", "mps", env={"PYTHONHASHSEED": "7"})
    assert set(tree()) == {"first.pnet"}
    run("compile", "first.pnet", "-o", "m.mps")
    assert printed.stdout == Path("m.mps").read_bytes()
