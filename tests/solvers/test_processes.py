"""Signals, orphans and the user's surroundings, with real processes."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.command import wait_until
from support.problems import MIXED_OPTIMUM, mixed_model
from support.shared import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

HEAD = f"""
import sys
sys.path[0:1] = [{str(ROOT / "tests")!r}]
from support.problems import market_split, mixed_model
from pnetc.solvers import SolverOptions, SolverCallbacks
from pnetc.solvers.solve import solve
"""

STUBBORN = """
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    helper = subprocess.Popen(["sleep", "300"], start_new_session=True)
    with open(HERE + "/new", "w") as file:
        print(os.getpid(), helper.pid, file=file)
    os.rename(HERE + "/new", HERE + "/ids")
    time.sleep(300)
"""


def alive(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def descendants(process):
    listed = subprocess.run(["ps", "-e", "-o", "pid=,ppid="], capture_output=True, check=True).stdout.split()
    parents = dict(zip(map(int, listed[::2]), map(int, listed[1::2]), strict=True))
    found = [process]
    for each in found:
        found += [child for child, parent in parents.items() if parent == each]
    return found[1:]


@pytest.fixture
def script(tmp_path):
    """Starts a user's script, with no `__main__` guard, as the leader of a terminal's process group."""
    started = []
    (tmp_path / "scratch").mkdir()

    def start(body, **environment):
        (tmp_path / "script.py").write_text(HEAD + body)
        environment = {**os.environ, "TMPDIR": str(tmp_path / "scratch"), **environment}
        options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen([sys.executable, "-u", "script.py"], start_new_session=True, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def test_the_time_limit_holds_for_a_solver_that_ignores_it(mock_program, tmp_path):
    command = f"'{mock_program(STUBBORN)}' {{model}} {{solution}}"
    outcome = solve(mixed_model().problem(), SolverOptions(command=command, time_limit=1))
    assert (outcome.stop, outcome.values) == ("limit", None)
    assert not any(map(alive, (tmp_path / "ids").read_text().split()))


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_no_child_grandchild_or_scratch_file_outlives_the_parent(script, mock_program, tmp_path, number):
    command = f"'{mock_program(STUBBORN)}' {{model}} {{solution}}"
    parent = script(f"solve(mixed_model().problem(), SolverOptions(command={command!r}))")
    wait_until((tmp_path / "ids").exists)
    family = descendants(parent.pid)
    assert len(family) == 3
    parent.send_signal(number)
    wait_until(lambda: not any(map(alive, family)), 30)
    assert not list((tmp_path / "scratch").iterdir())


def test_a_worker_survives_the_thread_that_started_it_and_not_the_process(script):
    parent = script("""
from threading import Thread
from pnetc.solvers.processes.pool import POOL
thread = Thread(target=solve, args=(mixed_model().problem(), SolverOptions()))
thread.start()
thread.join()
first = set(POOL._all)
callbacks = SolverCallbacks(on_bound=lambda _: print(set(POOL._all) == first))
solve(market_split().problem(), SolverOptions(), callbacks=callbacks)
""")
    assert parent.stdout.readline() == "True\n"
    family = descendants(parent.pid)
    parent.kill()
    wait_until(lambda: family and not any(map(alive, family)), 30)


@pytest.mark.parametrize("name", ["highs", "cbc"])
def test_a_terminals_ctrl_c_keeps_the_best(script, tmp_path, name):
    parent = script(f"""
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
found = []
callbacks = SolverCallbacks(on_solution=lambda values: print(found.append(values)), on_objective=print)
try:
    solve(market_split().problem(), SolverOptions({name!r}), callbacks=callbacks)
except KeyboardInterrupt:
    print("kept", bool(found))
""")
    parent.stdout.readline()
    os.killpg(parent.pid, signal.SIGINT)
    assert parent.communicate(timeout=60)[0].endswith("kept True\n")
    assert not list((tmp_path / "scratch").iterdir())


def test_modules_in_the_working_folder_do_not_matter(script, tmp_path):
    for name in ("numpy", "highspy", "mip", "pickle", "select"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    parent = script("""
sys.path[:0] = ["", __file__.rpartition("/")[0]]
print(*(solve(mixed_model().problem(), SolverOptions(name)).objective for name in ("highs", "cbc")))
""")
    assert list(map(float, parent.communicate(timeout=120)[0].split())) == [MIXED_OPTIMUM] * 2


def test_a_forked_process_leaves_its_parents_workers_alone(script):
    parent = script("""
import os
def once():
    print(solve(mixed_model().problem(), SolverOptions()).objective)
once()
if os.fork() == 0:
    once()
    sys.exit()
os.wait()
once()
""")
    assert list(map(float, parent.communicate(timeout=120)[0].split())) == [MIXED_OPTIMUM] * 3


def test_a_german_locale_changes_nothing(script, tmp_path):
    build = ["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de_DE"]
    if not shutil.which("localedef") or subprocess.run(build, capture_output=True).returncode:
        pytest.skip("no German locale can be built")
    body = """
import io, locale
from pnetc.compiler.formats.write import write_model
locale.setlocale(locale.LC_ALL, "")
model, text = mixed_model(), io.BytesIO()
write_model(model, model.problem(), text, "lp")
print(locale.str(2.5), b"<= 2.5" in text.getvalue(), solve(model.problem(), SolverOptions("cbc", gap=1e-5)).objective)
"""
    parent = script(body, LOCPATH=str(tmp_path), LC_ALL="de_DE")
    assert parent.communicate(timeout=120)[0] == f"2,5 True {MIXED_OPTIMUM}\n"
