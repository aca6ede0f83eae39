"""Sweeps on local processes and on a real Dask cluster."""

import csv
import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from pnetc.cli.commands.sweep import split_values
from support.command import environment, run, start_process, wait_until

# A solver program that logs who called it, and waits for a file named `go` if the model holds the cost 200.
GATED_SOLVER = """
import os, pathlib, re, sys, time
import highspy

here = pathlib.Path(__file__).parent
gated = re.search(r" cost +200$", pathlib.Path(sys.argv[1]).read_text(), re.MULTILINE)
with (here / "calls").open("a") as calls:
    print("gated" if gated else "free", os.getpid(), os.environ.get("WORKER"), file=calls)
while gated and not (here / "go").exists():
    time.sleep(0.02)
highs = highspy.Highs()
highs.readModel(sys.argv[1])
highs.run()
highs.writeSolution(sys.argv[2], 0)
"""


@pytest.fixture
def gated(folder):
    (folder / "gated.py").write_text(GATED_SOLVER)
    command = f"{sys.executable} {folder / 'gated.py'} {{model}} {{solution}}"
    return ("--strategy", "direct", "--solver-command", command, "--vary", "restart=0 USD,100 USD,200 USD")


def calls(kind):
    lines = Path("calls").read_text().splitlines() if Path("calls").exists() else []
    return [line.split()[1:] for line in lines if line.startswith(kind)]


def is_running(process_id):
    try:
        os.kill(int(process_id), 0)
    except ProcessLookupError:
        return False
    return True


def test_each_scenario_costs_what_solve_finds():
    Path("first.pnet").write_text(Path("first.pnet").read_text().replace("First network", "<script>x</script>"))
    done = run("sweep", "first.pnet", "-o", "t.json", "-o", "t.csv", "-o", "t.html")
    cases = json.loads(Path("t.json").read_bytes())["cases"]
    assert [case["scenario"] for case in cases] == [None, "cold_snap", "costly_restarts"]
    page = Path("t.html").read_text()
    for case, row in zip(cases, csv.DictReader(Path("t.csv").read_text().splitlines()), strict=True):
        flags = ["--scenario", case["scenario"]] if case["scenario"] else []
        cost = run("solve", "first.pnet", *flags, "--json").json["objective"]
        assert case["objective"] == float(row["total"]) == pytest.approx(cost)
        assert f"{cost:,.0f}" in done.out
        assert f">{cost:,.0f} USD</text>" in page
    assert "<script" not in page
    assert not list(Path(os.environ["XDG_CACHE_HOME"]).rglob("*.json"))


def test_a_failed_case_does_not_stop_the_rest():
    values = "harbour_diesel==1+1,90000 m3,4000 m3"
    cases = run("sweep", "first.pnet", "--vary", values, "-j", "1", "--json", "-o", "t.csv", exits=1).json["cases"]
    assert [case["status"] for case in cases] == ["error", "infeasible", "optimal"]
    assert cases[0]["message"]
    assert "'=1+1" in Path("t.csv").read_text()


def test_a_failing_solver_fails_its_cases():
    flags = ("--strategy", "direct", "--solver-command", "false {model} {solution}", "-j", "1", "--json")
    assert [case["fault"] for case in run("sweep", "first.pnet", *flags, exits=5).json["cases"]] == ["solver"] * 3


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        (["--vary", "restrt=1 USD,2 USD"], 1, "did you mean `restart`?"),
        (["--scenario", "coldsnap"], 1, "did you mean `cold_snap`?"),
        (["--vary", "restart=1 USD,"], 2, "empty"),
        (["--vary", "restart=1 USD", "--vary", "restart=2 USD"], 2, "twice"),
        (["--vary", "restart=1 USD", "-D", "restart=2 USD"], 2, "-D"),
        ([f"--vary={name}=1,2,3,4,5,6,7" for name in "abcde"], 2, "16,807 cases"),
        (["-o", "t.xlsx"], 2, ".csv"),
        (["--cache", "first.pnet"], 1, "folder"),
    ],
)
def test_a_sweep_that_cannot_work_is_refused(flags, code, words):
    assert words in run("sweep", "first.pnet", *flags, exits=code).err


def test_values_part_at_bare_commas():
    assert split_values('uniform(1 m3, 2 m3), "a,b",x\\, y') == ["uniform(1 m3, 2 m3)", '"a,b"', "x, y"]


def test_an_interrupted_sweep_resumes(gated):
    with start_process("sweep", "first.pnet", *gated, "-j", "1") as process:
        try:
            wait_until(lambda: calls("gated") and len(list(Path(os.environ["XDG_CACHE_HOME"]).rglob("*.json"))) == 2)
        finally:
            process.send_signal(signal.SIGINT)
        assert b"2 of 3 cases are finished" in process.communicate()[1]
    assert process.returncode == 130
    wait_until(lambda: not is_running(calls("gated")[0][0]))
    Path("go").touch()
    cases = run("sweep", "first.pnet", *gated, "--json").json["cases"]
    assert [case["status"] for case in cases] == ["optimal"] * 3
    assert (len(calls("free")), len(calls("gated"))) == (2, 2)


def test_a_fingerprint_is_the_same_in_every_process():
    program = """
import pnetc
from pnetc.planning.search import SearchOptions
from pnetc.planning.sweep.cases import CaseInput
print(CaseInput(pnetc.load("first.pnet"), SearchOptions()).fingerprint("1"))
"""
    command = [sys.executable, "-c", program]
    assert len({subprocess.check_output(command, env=environment(PYTHONHASHSEED=seed)) for seed in "12"}) == 1


def test_a_result_is_reused_only_for_the_same_question():
    def sweep(*flags):
        done = run("sweep", "line.pnet", "--cache", "kept", "--json", *flags)
        return "finished before" in done.err, done.json["cases"][0]["objective"]

    run("example", "make", "-o", ".")
    _, cost = sweep()
    assert sweep() == (True, cost)
    assert sweep("--gap", "0") == (False, cost)
    for entry in Path("kept").iterdir():
        entry.write_text("{damaged")
    assert sweep() == (False, cost)
    Path("orders.csv").write_text(Path("orders.csv").read_text().replace("3000", "6000"))
    reused, dearer = sweep()
    assert not reused
    assert dearer > cost


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and its two workers by name. They work in a folder without the network."""
    pytest.importorskip("distributed")
    contact = tmp_path / "scheduler.json"

    def start(*arguments, **variables):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = ["dask", *arguments, *common, "--scheduler-file", contact]
        process = subprocess.Popen(command, env=environment(**variables), cwd=tmp_path, stderr=subprocess.DEVNULL)
        processes.callback(process.wait)
        processes.callback(process.kill)
        return process

    with ExitStack() as processes:
        start("scheduler", "--port", "0")
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        flags = ("--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        workers = {name: start("worker", *flags, WORKER=name) for name in ("one", "two")}
        yield json.loads(contact.read_bytes())["address"], workers


@pytest.mark.slow
def test_a_cluster_gives_the_same_table_and_survives_losing_a_worker(cluster, gated):
    address, workers = cluster
    grid = ("sweep", "first.pnet", *gated, "--vary", "harbour_diesel=4000 m3,8000 m3")
    with start_process(*grid, "--scheduler", address, "-o", "cluster.csv") as process:
        try:
            wait_until(lambda: calls("gated"))
            solver, worker = calls("gated")[0]
            workers[worker].kill()
            wait_until(lambda: not is_running(solver))
        finally:
            Path("go").touch()
        table, messages = process.communicate(timeout=300)
    assert process.returncode == 0, messages
    assert len(calls("gated")) == 3  # two cases, one of them twice
    assert run(*grid, "-o", "local.csv").data == table
    assert Path("local.csv").read_text() == Path("cluster.csv").read_text()
    assert table.count(b"optimal") == 6

    Path("go").unlink()
    Path("calls").unlink()
    with start_process(*grid, "--scheduler", address) as process:
        try:
            wait_until(lambda: calls("gated"))
        finally:
            process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    wait_until(lambda: not is_running(calls("gated")[0][0]))


def test_a_process_that_dies_costs_only_its_case(gated):
    sweep = start_process("sweep", "first.pnet", *gated[:-1], "restart=200 USD,0 USD", "-j", "1", "--json")
    with sweep:
        try:
            wait_until(lambda: calls("gated"))
            process = calls("gated")[0][0]
            for _ in range(2):  # from the solver, through its guard, to the process that holds the case
                process = subprocess.check_output(["ps", "-o", "ppid=", "-p", process], text=True).strip()
            assert int(process) != sweep.pid
            os.kill(int(process), signal.SIGKILL)
        finally:
            Path("go").touch()
        lost, kept = json.loads(sweep.communicate()[0])["cases"]
    assert (sweep.returncode, lost["status"], kept["status"]) == (5, "error", "optimal")
    assert "the process that was solving this case ended" in lost["message"]


def test_a_priced_constraint_is_a_part_of_the_cost():
    Path("toll.pnet").write_text("""
        horizon { length = 6 h; periods = 6 }
        let toll = 0 USD/m3
        product a
        node A { tank a { stock = 90 m3 } }
        node B { tank a; demand a { volume = 37 m3 } }
        pipe P: A -> B { fill = 10 m3 of a; rate = 10 m3/h }
        constraint toll: pumped(P) <= 13 m3 { price = toll }
    """)
    done = run("sweep", "toll.pnet", "--vary", "toll=1 USD/m3,2.7 USD/m3", "-j", "1", "-o", "t.json", "-o", "t.html")
    cases = json.loads(Path("t.json").read_bytes())["cases"]
    assert [case["costs"]["constraints"] for case in cases] == pytest.approx([27, 72.9])
    assert "constraints" in done.out.split()
    assert "</svg> constraints" in Path("t.html").read_text()
