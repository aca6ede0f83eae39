"""Other systems and outside programs. Windows has stand-ins here; .ci/try-windows runs its real Python."""

import codecs
import ctypes
import errno
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from decimal import Decimal
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import pnetc
from pnetc.api import outputs
from pnetc.cli import console, process
from pnetc.solvers import SolverError, SolverOptions, routes
from pnetc.solvers.adapters import SolverRequest, command
from pnetc.solvers.adapters.glpk import GlpkProgram
from pnetc.solvers.processes import child, messages, windows
from pnetc.solvers.readers.solution import read_solution
from pnetc.solvers.solve import solve
from support.command import EXAMPLES, run, wait_until
from support.problems import MIXED_OPTIMUM, market_split, mixed_model
from support.systems import SYSTEMS, requirements


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    text = (EXAMPLES / "first.pnet").read_text(encoding="utf-8")
    Path("first.pnet").write_text(text.replace("Harbour", "São_Łódź"), encoding="utf-8")


@pytest.fixture(scope="module")
def result():
    return pnetc.solve(pnetc.load(EXAMPLES / "first.pnet"), strategy="direct")


@pytest.fixture
def plan(result):
    pnetc.write(result, "first.json")
    text = Path("first.json").read_text(encoding="utf-8")
    Path("first.json").write_text(text.replace("Harbour", "São_Łódź"), encoding="utf-8")
    return "first.json"


# Children


class Kernel:
    """Windows's job objects and consoles, played by process groups."""

    def __init__(self):
        self.flags, self.limits, self.members, self.console = [], 0, [], None
        self.CreateJobObjectW = lambda *_: 1
        self.OpenProcess = lambda _access, _inherit, process_id: process_id
        self.CloseHandle = self.FreeConsole = self.SetConsoleCtrlHandler = self.QueryInformationJobObject = lambda *_: 0

    def SetInformationJobObject(self, _job, _kind, limits, size):
        assert size == 144
        self.limits = limits._obj.flags

    def AssignProcessToJobObject(self, _job, process):
        self.members.append(process.value)

    def NtResumeProcess(self, process):
        assert process.value in self.members, "what it starts before it is in the job would escape"
        return 0

    def TerminateJobObject(self, _job, _code):
        os.killpg(self.members.pop(), signal.SIGKILL)

    def AttachConsole(self, process_id):
        self.console = process_id
        return True

    def GenerateConsoleCtrlEvent(self, event, group):
        assert (event, group) == (0, 0)
        os.killpg(self.console, signal.SIGINT)


@pytest.fixture
def kernel(monkeypatch):
    kernel, popen = Kernel(), subprocess.Popen

    def start(arguments, creationflags, **options):
        kernel.flags.append(creationflags)
        return popen(arguments, start_new_session=True, **options)

    monkeypatch.setattr(child, "WINDOWS", True)
    monkeypatch.setattr(windows, "library", lambda name: kernel)
    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(subprocess, "run", lambda arguments, **_: windows._press_ctrl_c(int(arguments[-1])))
    return kernel


def test_on_windows_a_child_has_its_own_console_is_interrupted_there_and_ends_with_its_children(kernel):
    program = """
import os, signal, time
signal.signal(signal.SIGINT, lambda *_: print("interrupted", flush=True))
if os.fork():
    print("ready", flush=True)
time.sleep(300)
"""
    solver, (reading, writing) = child.ChildProcess(), os.pipe()
    solver.start([sys.executable, "-IS", "-c", program], stdin=writing)
    os.close(writing)
    try:
        wait_until(lambda: "ready" in solver.log.read_text())
        solver.interrupt()
        wait_until(lambda: "interrupted" in solver.log.read_text())
    finally:
        solver.close()
    assert os.read(reading, 1) == b""  # no process holds the pipe any longer
    os.close(reading)
    assert kernel.flags == [0x08000000 | 0x4]  # CREATE_NO_WINDOW, CREATE_SUSPENDED
    assert kernel.limits & 0x2000  # JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE


def test_a_worker_leaves_its_standard_streams_to_the_libraries(tmp_path, monkeypatch):
    (tmp_path / "echo.py").write_text("""
import sys
from pnetc.solvers.processes.messages import Parent
print("a library reads", sys.stdin.read() or "nothing", flush=True)
parent = Parent()
parent.send(*next(parent.messages()))
""")
    monkeypatch.syspath_prepend(tmp_path)
    with closing(messages.Worker("echo")) as worker:
        wait_until(lambda: "a library reads nothing" in worker.log.read_text())
        worker.send("ping", 1)
        assert worker.receive(90) == ("ping", 1)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (r'"C:\Program Files\O' + r"""'Neil\x.exe" {model}""", [r"C:\Program Files\O'Neil\x.exe", "{model}"]),
        (r"'\\server\a b\x.exe' C:\temp\ #1", [r"\\server\a b\x.exe", "C:\\temp\\", "#1"]),
    ],
)
def test_on_windows_a_solver_command_keeps_its_backslashes(line, words, monkeypatch):
    monkeypatch.setattr(command, "WINDOWS", True)
    assert command._words(line) == words


# Outputs


@pytest.fixture
def held(monkeypatch):
    """The names of the files that Excel has open."""
    names, replace = set(), os.replace

    def refusing(source, target):
        if Path(target).name in names and "unsaved" not in str(target):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(outputs, "WINDOWS", True)
    monkeypatch.setattr(outputs, "_PAUSE_SECONDS", 0)
    return names


def test_an_output_that_is_open_is_refused_before_the_solve(held, monkeypatch):
    monkeypatch.setattr(pnetc, "solve", lambda *_, **__: pytest.fail("the solve began"))
    Path("plan.xlsx").write_text("old")
    held.add("plan.xlsx")
    told = run("solve", "first.pnet", "-o", "plan.json", "-o", "plan.xlsx", exits=1).err
    assert "plan.xlsx: error: cannot write this file: another program has it open" in told


@pytest.mark.parametrize("links", [True, False])
def test_an_output_that_is_opened_at_the_last_moment_changes_none_and_loses_nothing(
    held, plan, links, tmp_path, monkeypatch
):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "this drive has no links")

    monkeypatch.setattr(os, "fsync", lambda _: held.add("c.csv"))
    monkeypatch.setattr(os, "link", os.link if links else refuse)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for name in ("a.json", "c.csv"):
        Path(name).write_text("old")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    told = run("verify", "first.pnet", plan, "-o", "a.json", "-o", "b.txt", "-o", "c.csv", exits=1).err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    (aside,) = tmp_path.glob("pnetc-unsaved-*")
    assert str(aside) in told
    assert "85,200" in run("verify", "first.pnet", aside / "c.csv").out


@pytest.fixture
def locked(monkeypatch):
    """A folder that looks writable, as all do on Windows, and refuses every file. It counts the tries."""
    folder, tries, open_file = Path("locked").absolute(), [], os.open
    folder.mkdir()

    def refusing(path, *arguments, **options):
        if Path(path).is_relative_to(folder):
            tries.append(path)
            raise PermissionError(errno.EACCES, "Permission denied")
        return open_file(path, *arguments, **options)

    monkeypatch.setattr(os, "open", refusing)
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**{**vars(os), "name": "nt"}))
    return SimpleNamespace(folder=folder, tries=tries)


def test_a_folder_that_refuses_files_is_tried_once(locked):
    assert "Permission denied" in run("solve", "first.pnet", "-o", "locked/plan.csv", exits=1).err
    assert len(locked.tries) == 1


def test_compiled_code_goes_to_the_users_cache_if_the_installation_refuses_it(locked, tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    machine_code = pytest.importorskip("pnetc.planning.annealing.kernels.machine_code")
    assert machine_code.code_cache(locked.folder) == tmp_path / "cache/pnetc/kernels"
    assert len(locked.tries) == 1


def test_every_csv_has_a_byte_order_mark_and_is_read_with_and_without(plan):
    run("verify", "first.pnet", plan, "-o", "plan.csv")
    run("advance", "first.pnet", plan, "--to", "16 h", "-o", "next.pnet", "--rest", "rest.csv", "--gauges", "g.csv")
    run("sweep", "first.pnet", "--vary", "restart=soon,0 USD", "--time-limit", 0, "-o", "sweep.csv", exits=1)
    files = [Path(name) for name in ("plan.csv", "rest.csv", "g.csv", "sweep.csv")]
    assert [file.read_bytes().count(codecs.BOM_UTF8) for file in files] == [1] * 4
    costs = []
    for mark in (codecs.BOM_UTF8, b""):
        for file in files:
            assert file.read_bytes().startswith(codecs.BOM_UTF8)
            file.write_bytes(mark + file.read_bytes().removeprefix(codecs.BOM_UTF8))
        assert run("verify", "first.pnet", "plan.csv", "--json").json["objective"] == pytest.approx(85_200)
        costs.append(run("verify", "next.pnet", "rest.csv", "--json").json["objective"])
    assert costs[0] == costs[1]


# The console


@pytest.mark.parametrize(
    ("chosen", "expected"), [("", "São Łódź\n".encode()), ("cp1252", b"S\xe3o \\u0141\xf3d\\u017a\n")]
)
def test_on_windows_redirected_output_is_utf_8_unless_the_user_chose(chosen, expected, monkeypatch):
    monkeypatch.setattr(process, "WINDOWS", True)
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    console.prepare()
    console.show("São Łódź")
    console.tell("São Łódź")
    assert sys.stdout.buffer.getvalue() == sys.stderr.buffer.getvalue() == expected


def test_on_windows_wildcards_are_expanded_and_nothing_else(monkeypatch):
    for name in ("[a].pnet", "a.pnet"):
        Path(name).touch()
    kept = ["z*.pnet", "-D", "price=2*3 USD", "$HOME", "%PATH%", "~", "[a].pnet"]
    monkeypatch.setattr(sys, "argv", ["pnetc", "*.pnet", "[?].pnet", *kept])
    assert process.arguments() == sys.argv[1:]
    monkeypatch.setattr(process, "WINDOWS", True)
    assert process.arguments() == ["[a].pnet", "a.pnet", "first.pnet", "[a].pnet", *kept]


@pytest.mark.parametrize("module", ["signal", "typer", "numpy"])
def test_ctrl_c_during_an_import_prints_no_traceback(module):
    """Like an extension module, this one turns whatever goes wrong into an ImportError."""
    program = f"""
import _signal, sys
_signal.signal(2, _signal.default_int_handler)
class Keyboard:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                _signal.raise_signal(2)
            except KeyboardInterrupt:
                if name != "signal":
                    raise ImportError("it could not be set up") from None
                raise
sys.meta_path.insert(0, Keyboard())
from pnetc.cli import main
sys.exit(main())
"""
    done = subprocess.run([sys.executable, "-c", program, "stats", "first.pnet"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.replace("pnetc: interrupted\n", "")) == (130, "")


# Packages


@pytest.mark.parametrize(
    ("system", "python", "optional"),
    [
        ("Linux x64", "3.11", "llvmlite mip"),
        ("Linux ARM", "3.14", "llvmlite mip"),
        ("Alpine", "3.12", ""),
        ("Windows x64", "3.13", "llvmlite mip"),
        ("Windows ARM", "3.11", ""),
        ("Windows ARM", "3.12", "llvmlite"),
        ("macOS 12, Intel", "3.13", "llvmlite"),
        ("macOS 15, Intel", "3.14", "mip"),
        ("macOS 11, ARM", "3.12", ""),
        ("macOS 14, ARM", "3.12", "llvmlite"),
        ("macOS 26, ARM", "3.12", "llvmlite mip"),
    ],
)
def test_a_system_is_asked_only_for_what_has_a_wheel_for_it(system, python, optional):
    names = sorted(each.name for each in requirements(SYSTEMS[system], python) if each.marker)
    assert names == optional.split()


def test_versions_that_do_not_work_are_ruled_out():
    allowed = {each.name: each.specifier for each in requirements(SYSTEMS["macOS 15, Intel"], "3.12")}
    for name, good, bad in [("mip", "2.0.2", "2.0.1"), ("openpyxl", "3.1.3", "3.1.2"), ("llvmlite", "0.45.1", "0.46")]:
        assert list(allowed[name].filter([good, bad])) == [good]


def test_what_needs_python_mip_says_so(monkeypatch):
    monkeypatch.setattr(routes, "_has_package", lambda package: package != "mip")
    assert "needs python-mip" in run("compile", "first.pnet", "--writer", "mip", "-o", "m.lp", exits=5).err
    assert "pip install mip" in run("solve", "first.pnet", "--solver", "cbc", exits=5).err
    assert not Path("m.lp").exists()
    with pytest.raises(pnetc.SolverError, match="`to_mip` needs python-mip"):
        pnetc.to_mip(pnetc.compile(pnetc.load("first.pnet")))


def test_the_searches_go_on_without_llvmlite():
    program = """
import sys
sys.modules.update(llvmlite=None, mip=None)
import pnetc
from pnetc.planning.annealing.runs.search import RunAnnealing
from pnetc.planning.annealing.periods.search import PeriodAnnealing
from pnetc.planning.solve import find_schedule
from pnetc.planning.search import SearchOptions, Search
periods, runs = (Search(pnetc.load(path), SearchOptions()) for path in sys.argv[1:])
PeriodAnnealing(periods).run()
annealing = RunAnnealing(runs)
for thread in range(2):
    annealing.annealer()
print(*periods.notes, *runs.notes, round(find_schedule(periods).objective), sep="\\n")
"""
    networks = ["first.pnet", EXAMPLES / "mostafaei-small.pnet"]
    done = subprocess.run([sys.executable, "-c", program, *networks], capture_output=True, text=True, check=True)
    first, second, cost = done.stdout.splitlines()
    assert "it needs `llvmlite`, which is not installed" in first
    assert "it needs `llvmlite`, which is not installed" in second
    assert cost == "85200"


# Solvers


def test_on_windows_both_c_runtimes_are_flushed_for_cbcs_complaints(monkeypatch):
    cbc = pytest.importorskip("pnetc.solvers.adapters.cbc")
    log, buffers = Path("output.log"), {"msvcrt": "", "ucrtbase": ""}
    log.write_text("No match for an earlier one\n")

    def flush(runtime):
        log.write_text(log.read_text() + buffers[runtime])
        buffers[runtime] = ""

    monkeypatch.setattr(cbc, "WINDOWS", True)
    monkeypatch.setattr(ctypes, "CDLL", lambda runtime: SimpleNamespace(fflush=lambda _: flush(runtime)))
    model = SimpleNamespace(optimize=lambda: buffers.update(msvcrt="No match for cutz"))
    assert cbc._printed_by_solving(model, log) == "No match for cutz"


@pytest.mark.skipif(not find_spec("mip"), reason="python-mip is absent")
@pytest.mark.parametrize(
    ("raw", "stop"),
    [
        ({"ratioGap": "1"}, "optimal"),
        ({"-ALLOW": "1e4"}, "optimal"),
        ({"seconds": "0.2"}, "limit"),
        ({"sec": "0.2"}, "limit"),
    ],
)
def test_cbcs_own_options_beat_those_that_python_mip_sets(raw, stop):
    """Without them it would search for minutes."""
    began = time.monotonic()
    outcome = solve(market_split().problem(), SolverOptions("cbc", time_limit=60, raw=raw))
    assert (outcome.stop, time.monotonic() - began < 50) == (stop, True)
    assert outcome.bound is None or outcome.bound <= 10.001  # the gap stays in sight


def test_the_manuals_line_for_cbc_makes_its_newest_build_say_optimal():
    program = pytest.importorskip("cbcbox").cbc_bin_path()
    (rule,) = [line for line in (EXAMPLES / "make/Makefile").read_text().splitlines() if "$(CBC) $<" in line]
    flags = rule.partition("$<")[2].partition("$@")[0].split()
    run("compile", "first.pnet", "-o", "m.mps")
    subprocess.run([program, "m.mps", *flags, "m.sol"], capture_output=True, check=True)
    assert run("decode", "first.pnet", "m.sol", "--json").json["status"] == "optimal"
    pages = [page.read_text(encoding="utf-8") for page in EXAMPLES.parent.glob("docs/*.md")]
    assert [page.count("-ratioGap") for page in pages] == [page.count("-allowableGap") for page in pages]


@pytest.mark.parametrize("points", ["", ', "Vars": [{"VarName": "item.x", "X": 99}]'])
@pytest.mark.parametrize("status", [7, 9, 11])
def test_an_lp_that_gurobi_stopped_at_a_limit_has_no_solution(status, points):
    info = {"Status": status, "ObjVal": 22320, "BoundVio": 2, "ConstrVio": 4, "IterCount": 20}
    Path("m.json").write_text(f'{{ "SolutionInfo": {json.dumps(info)}{points}}}')
    model = mixed_model()
    outcome = read_solution("m.json", model, model.problem())
    assert (outcome.stop, outcome.values) == ("limit", None)


@pytest.mark.parametrize(
    ("raw", "flags"),
    [
        ({"cuts": "false", "fpump": "False", "proxy": "off"}, []),
        (
            {"cuts": "True", "--mir": "1", "proxy": "5", "memlim": "1"},
            ["--cuts", "--mir", "--proxy", "5", "--memlim", "1"],
        ),
        ({"presol": "false", "nosteep": "no"}, ["--nopresol"]),
    ],
)
def test_glpsol_gets_switches_without_values_and_no_seed(raw, flags):
    request = SolverRequest(mixed_model().problem(), None, 0, 1, 7, None, raw)
    arguments = GlpkProgram("glpsol").prepare(request, Path(), None).arguments
    assert arguments == ["--freemps", "model.mps", "-w", "solution.sol", "--mipgap", "0", *flags]


@needs("glpsol")
def test_glpsol_solves_with_a_switch_off_and_refuses_what_it_lacks():
    problem = mixed_model().problem()
    assert solve(problem, SolverOptions("glpk", raw={"cuts": "false", "scale": "0"})).objective == MIXED_OPTIMUM
    for raw, message in [({"cuts": "few"}, "does not take 'few'"), ({"cutz": "false"}, "no option 'cutz'")]:
        with pytest.raises(SolverError, match=message):
            solve(problem, SolverOptions("glpk", raw=raw))


# Build tools


@needs("ninja")
@pytest.mark.parametrize("name", ["O'Neil R&D/a^b 50%#1.pnet", "`what?`*.pnet"])
def test_ninja_rebuilds_only_after_a_change(name):
    included = Path(name)
    included.parent.mkdir(exist_ok=True)
    Path("first.pnet").rename(included)
    Path("main.pnet").write_text(f'include "{name}"\n')
    Path("out").mkdir()
    assert not run("compile", "main.pnet", "-o", "out/R&D.lp", "--depfile", "out/m.d").err
    rule = "rule copy\n  command = cp out/m.d m.d; touch $out\n  depfile = m.d\n  deps = gcc\n"
    Path("build.ninja").write_text(f"{rule}build out/R&D.lp: copy main.pnet\n")

    def rebuilt():
        return "no work" not in subprocess.run(["ninja"], capture_output=True, text=True, check=True).stdout

    assert (rebuilt(), rebuilt()) == (True, False)
    later = Path("out/R&D.lp").stat().st_mtime + 1
    os.utime(included, (later, later))
    assert rebuilt()


def test_a_depfile_leaves_out_an_awkward_folder_and_warns_where_it_cannot_link(monkeypatch):
    monkeypatch.setattr(outputs, "WINDOWS", True)
    Path("O'Neil").mkdir()
    for name in ("plain.pnet", "R&D.pnet"):
        shutil.copy("first.pnet", Path("O'Neil", name))
    monkeypatch.chdir("O'Neil")
    assert not run("compile", Path("plain.pnet").absolute(), "-o", "m.lp", "--depfile", "m.d").err
    assert Path("m.d").read_text() == "m.lp: plain.pnet\n"
    assert "Ninja may split this name at `&`" in run("compile", "R&D.pnet", "-o", "m.lp", "--depfile", "m.d").err
    assert Path("m.d").read_text() == "m.lp: R&D.pnet\n"


# The Python API


@pytest.mark.parametrize("strategy", ["auto", "direct"])
def test_any_kind_of_number_is_an_argument(strategy):
    network = pnetc.load(Path("first.pnet"), max_size=np.int64(10**6))
    numbers = {"seed": np.int64(3), "threads": np.float32(1), "gap": Fraction(1, 10**4), "time_limit": Decimal(60)}
    result = pnetc.solve(network, strategy=strategy, max_size=1e6, **numbers)
    pnetc.write(result, "plan.json")
    assert pnetc.verify(network, "plan.json", tolerance=Decimal("0.5")).objective == pytest.approx(85_200)


@pytest.mark.parametrize(
    ("argument", "call"),
    [
        ("path", lambda network: pnetc.load(3)),
        ("defines", lambda network: pnetc.load("first.pnet", defines=["restart=0 USD"])),
        ("scenario", lambda network: pnetc.load("first.pnet", scenario=1)),
        ("network", lambda network: pnetc.solve("first.pnet")),
        ("network", lambda network: pnetc.compile(None)),
        ("network", lambda network: pnetc.verify("first.pnet", "plan.csv")),
        ("solver", lambda network: pnetc.solve(network, solver=1)),
        ("solver_command", lambda network: pnetc.solve(network, solver_command=["cbc"])),
        ("solver_options", lambda network: pnetc.solve(network, solver_options="cuts=on")),
        ("time_limit", lambda network: pnetc.solve(network, time_limit="60")),
        ("gap", lambda network: pnetc.solve(network, gap=np.zeros(2))),
        ("seed", lambda network: pnetc.solve(network, seed=None)),
        ("start", lambda network: pnetc.solve(network, start=network)),
        ("on_progress", lambda network: pnetc.solve(network, on_progress=True)),
        ("timelimit", lambda network: pnetc.solve(network, timelimit=1)),
        ("schedule", lambda network: pnetc.verify(network, None)),
        ("header", lambda network: pnetc.verify(network, "plan.csv", header="2")),
        ("subject", lambda network: pnetc.write(network, "m.mps")),
        ("path", lambda network: pnetc.write(pnetc.compile(network), io.StringIO())),
        ("model", lambda network: pnetc.to_mip(network)),
        ("model", lambda network: pnetc.decode("first.pnet", "m.sol")),
        ("solution", lambda network: pnetc.decode(pnetc.compile(network), {})),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(argument, call):
    with pytest.raises(ValueError, match=f"^{argument}: ") as caught:
        call(pnetc.load("first.pnet"))
    assert isinstance(caught.value, TypeError)
