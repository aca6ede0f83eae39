"""The installed command on Windows. `.ci/try-windows` runs this under Wine; on Windows, give it to pytest."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import cbcbox
import pytest

from pnetc.solvers.processes import windows

ROOT = Path(os.environ.get("PNETC_CHECKOUT") or Path(__file__).parents[1])
WEEK = ROOT / "benchmarks/networks/months/week/month.pnet"
HARD = ROOT / "examples/herran.pnet"
PYTHON = f'"{sys.executable}"'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    work, scratch = tmp_path / "João's plans", tmp_path / "Têmp"
    work.mkdir()
    scratch.mkdir()
    text = (ROOT / "examples/first.pnet").read_text(encoding="utf-8")
    (work / "first.pnet").write_text(text.replace("Harbour", "São_Łódź"), encoding="utf-8")
    monkeypatch.chdir(work)
    for name in ("TMPDIR", "TEMP", "TMP"):
        monkeypatch.setenv(name, str(scratch))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    return scratch


def start(*arguments):
    """In a console of its own, in which Ctrl-C can be pressed."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [sys.executable, "-m", "pnetc", *map(str, arguments)]
    return subprocess.Popen(command, creationflags=windows.OWN_CONSOLE, encoding="utf-8", **streams)


def finish(process, exits=0):
    out, err = process.communicate(timeout=600)
    assert process.returncode == exits, err
    assert "Traceback" not in err
    return out, err


def pnetc(*arguments, exits=0):
    return finish(start(*arguments), exits)


def solved(*arguments):
    return json.loads(pnetc("solve", *arguments, "--json")[0])


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def script(source):
    """A solver command that runs this."""
    Path("solver.py").write_text(f"import subprocess, sys, time, pathlib\n{source}", encoding="utf-8")
    return ["--strategy", "direct", "--solver-command", f"{PYTHON} .\\solver.py {{model}} {{solution}}"]


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_solve_writes_every_format_and_reads_it_back(solver, folder):
    outputs = [f"plän.{suffix}" for suffix in ("json", "csv", "xlsx", "html")]
    out, _ = pnetc("solve", "first.pnet", "--solver", solver, *(f"--output={name}" for name in outputs))
    assert "85,200" in out and "optimal" in out and "São_Łódź" in out
    assert Path("plän.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    for name in outputs[:3]:
        assert "85,200" in pnetc("verify", "first.pnet", name)[0]
    assert not list(folder.iterdir())


def test_cbc_refuses_a_wrong_option():
    _, err = pnetc("solve", "first.pnet", "--solver=cbc", "--strategy=direct", "--solver-option=cutz=on", exits=5)
    assert "cbc has no option 'cutz'" in err


def test_python_mip_writes_a_model():
    pnetc("compile", "first.pnet", "--writer", "mip", "-o", "m.lp")
    assert b"Subject To" in Path("m.lp").read_bytes()


def test_the_period_annealer_finds_a_schedule():
    program = """
import pnetc, sys
from pnetc.planning.annealing.periods.search import PeriodAnnealing
from pnetc.planning.search import SearchOptions, Search
search = Search(pnetc.load(sys.argv[1]), SearchOptions())
PeriodAnnealing(search).run(until=lambda: search.best is not None)
print(search.result().status, *search.notes)
"""
    for _ in ("compiled", "from the cache"):
        done = subprocess.run([sys.executable, "-c", program, ROOT / "examples/osbra.pnet"], capture_output=True)
        assert done.stdout.split() == [b"feasible"], done.stderr


def test_the_search_on_batches_beats_a_fixed_cycle():
    cycle = json.loads(pnetc("verify", WEEK, WEEK.with_name("cycle.csv"), "--json")[0])
    for limit in (60, 20):  # compiled, and from the cache
        assert solved(WEEK, "--time-limit", limit)["objective"] < cycle["objective"]


def test_a_sweep():
    pnetc("sweep", "first.pnet", "--vary", "restart=0 USD,8000 USD", "-j", 2, "-o", "sweep.csv")
    assert Path("sweep.csv").read_text(encoding="utf-8-sig").count(",optimal,") == 2


def test_a_solver_command():
    command = f'"{cbcbox.cbc_bin_path()}" {{model}} -ratioGap 0 -allowableGap 0 -solve -solution {{solution}}'
    result = solved("first.pnet", "--strategy", "direct", "--solver-command", command)
    assert (result["status"], round(result["objective"])) == ("optimal", 85_200)


def test_ctrl_c_keeps_the_best_schedule(folder):
    process = start("solve", WEEK, "--time-limit", 500, "-o", "plan.json")
    time.sleep(40)
    windows.interrupt(process.pid)
    assert "best schedule so far" in finish(process, exits=130)[1]
    pnetc("verify", WEEK, "plan.json")
    assert not list(folder.iterdir())


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_ctrl_c_does_not_reach_a_worker(solver, folder):
    process = start("solve", HARD, "--strategy=direct", "--formulation=classic", "--solver", solver)
    wait_until(lambda: list(folder.glob("*/output.log")))
    time.sleep(10)
    windows.interrupt(process.pid)
    assert "interrupted" in finish(process, exits=130)[1]
    assert not list(folder.iterdir())


def test_ctrl_c_ends_a_sweep_at_once(folder):
    process = start("sweep", HARD, "--strategy=direct", "--formulation=classic", "-j", 1)
    wait_until(lambda: len(list(folder.glob("*/output.log"))) == 2)
    windows.interrupt(process.pid)
    process.wait(30)
    assert "resumes the sweep" in finish(process, exits=130)[1]


def test_a_program_is_asked_for_its_solution_on_ctrl_c():
    solver = """
import highspy
solver = highspy.Highs()
solver.readModel("m.mps" if shutil.copy(sys.argv[1], "m.mps") else "")
solver.run()
try:
    pathlib.Path("waiting").touch()
    time.sleep(300)
except KeyboardInterrupt:
    solver.writeSolution("m.sol", 0)
    shutil.copy("m.sol", sys.argv[2])
"""
    process = start("solve", "first.pnet", *script("import shutil" + solver))
    wait_until(Path("waiting").exists)
    windows.interrupt(process.pid)
    assert "85,200" in finish(process, exits=130)[0]


@pytest.mark.parametrize("killed", [False, True])
def test_a_grandchild_does_not_outlive_the_solve(killed):
    beating = "import time\nfor _ in range(3000): open('beats', 'a').write('.'); time.sleep(0.05)"
    process = start("solve", "first.pnet", *script(f"subprocess.Popen([sys.executable, '-c', {beating!r}]).wait()"))
    wait_until(Path("beats").exists)
    process.kill() if killed else windows.interrupt(process.pid)
    finish(process, exits=1 if killed else 130)
    time.sleep(2)
    size = Path("beats").stat().st_size
    time.sleep(1)
    assert Path("beats").stat().st_size == size


def test_an_output_that_is_open_is_refused_before_the_solve():
    with Path("plan.xlsx").open("w"):
        _, err = pnetc("solve", "first.pnet", "-o", "plan.xlsx", *script("open('began', 'w')"), exits=1)
    assert "another program has it open" in err
    assert not Path("began").exists()


def test_an_output_that_is_opened_during_the_solve_loses_nothing(folder):
    for name in ("plan.json", "plan.xlsx"):
        Path(name).write_text("old")
    solver = f"""
pathlib.Path("began").touch()
while not pathlib.Path("open").exists(): time.sleep(0.05)
subprocess.run([{cbcbox.cbc_bin_path()!r}, sys.argv[1], "-solve", "-solution", sys.argv[2]])
"""
    process = start("solve", "first.pnet", "-o", "plan.json", "-o", "plan.xlsx", *script(solver))
    wait_until(Path("began").exists)
    with Path("plan.xlsx").open():
        Path("open").touch()
        assert "another program has it open" in finish(process, exits=1)[1]
    assert [Path(name).read_text() for name in ("plan.json", "plan.xlsx")] == ["old", "old"]
    pnetc("verify", "first.pnet", *folder.glob("pnetc-unsaved-*/plan.xlsx"))


@pytest.mark.skipif("LOCKED_FOLDER" not in os.environ, reason="LOCKED_FOLDER names none that refuses files")
def test_a_folder_that_refuses_files():
    _, err = pnetc("solve", "first.pnet", "-o", Path(os.environ["LOCKED_FOLDER"], "plan.csv"), exits=1)
    assert "cannot write this file" in err


def test_wildcards():
    shutil.copy("first.pnet", "[2].pnet")
    Path("wröng.pnet").write_text("prodct a")
    assert "wröng.pnet" in pnetc("check", "*.pnet", exits=1)[1]
    pnetc("check", "[?].pnet", "f*.pnet")
    assert "cannot read `z*.pnet`" in pnetc("check", "z*.pnet", exits=1)[1]


def test_a_reader_that_goes_away():
    process = start("compile", HARD, "-o", "-", "--format", "mps")
    process.stdout.close()
    assert (process.wait(300), process.stderr.read()) == (141, "")
