"""Wrong usage and unfriendly surroundings end in a message and a status, never in a traceback."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import pnetc.api.load
from pnetc.cli.app import COMMANDS
from support.command import EXAMPLES, run, run_process
from support.shared import ROOT


@pytest.mark.parametrize(
    "flags",
    [
        "--time-limit nan",
        "--time-limit -1",
        "--time-limit soon",
        "--gap nan",
        "--gap -0.1",
        "--gap 5",
        "--threads 0",
        "--seed -1",
        "--max-size 0",
        "--solver simplex",
        "--strategy clever",
        "--formulation loose",
        "--solver-option novalue",
        "--solver cbc --solver-command mine",
        "-D restart",
        "--freeze 4h",
        "--from plan.json --freeze 4m3",
        "--from plan.json --freeze -4h",
        "--from plan.json --tolerance -4m3",
        "--decimal comma",
        "--depfile plan.d",
        "--no-such-flag",
    ],
)
def test_a_wrong_flag_is_named(flags, plan):
    done = run("solve", "first.pnet", *flags.split(), exits=2)
    named = [word for word in flags.split() if word.startswith(("--", "-D"))][-1]
    assert named.replace("-D", "--define") in done.err
    assert not done.out


@pytest.mark.parametrize("name", ["missing.json", "folder.json", "folder.csv", "noise.json", "noise.csv", "noise.xlsx"])
@pytest.mark.parametrize(
    "arguments",
    [
        "check {}",
        "fmt {}",
        "sweep {}",
        "verify first.pnet {}",
        "decode first.pnet {}",
        "decode first.pnet first.pnet --map {}",
        "solve first.pnet --from {}",
    ],
)
def test_a_bad_input_file_is_named(arguments, name):
    if name.startswith("folder"):
        Path(name).mkdir()
    if name.startswith("noise"):
        Path(name).write_bytes(bytes(range(256)))
    assert run(*arguments.format(name).split(), exits=1).err.startswith(name)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_in_the_manual(command):
    manual = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("commands.md", "sweeps.md"))
    rows = [line.split("  ")[1] for line in run(command, "--help").out.splitlines() if line.startswith("  -")]
    spellings = [[word.rstrip(",") for word in row.split() if word.startswith("-")] for row in rows]
    assert spellings
    assert [flags for flags in spellings if not any(flag in manual for flag in flags)] == []


def test_help_version_and_misspelt_command():
    listing = run("--help").out
    assert all(f"\n  {command} " in listing for command in COMMANDS)
    assert run("--version").out.startswith("pnetc 0.")
    assert "Did you mean 'solve'" in run("solv", exits=2).err


def test_the_shell_completes_commands_and_flags():
    def complete(line):
        variables = {"_PNETC_COMPLETE": "complete_bash", "COMP_WORDS": line, "COMP_CWORD": str(line.count(" "))}
        return run_process(env=variables).stdout.decode().split()

    assert complete("pnetc sol") == ["solve", "solvers"]
    assert complete("pnetc solve --solver g") == ["glpk", "gurobi"]
    assert complete("pnetc solve first.pnet --scenario ") == ["cold_snap", "costly_restarts"]
    assert complete("pnetc sweep first.pnet --scenario cos") == ["costly_restarts"]


@pytest.mark.parametrize(("arguments", "module"), [("lsp", "pygls"), ("sweep first.pnet --scheduler x", "distributed")])
def test_a_missing_extra_says_what_to_install(arguments, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    assert "pip install" in run(*arguments.split(), exits=1).err


def test_a_fault_of_our_own_has_its_own_status(monkeypatch):
    monkeypatch.setattr(pnetc.api.load, "obstacles", lambda _: 1 / 0)
    assert "internal error: ZeroDivisionError" in run("check", "first.pnet", exits=70).err


def test_a_closed_pipe_is_quiet_and_the_files_are_written(plan):
    reading, writing = os.pipe()
    os.close(reading)
    for arguments in ("verify first.pnet plan.json -o plan.csv", "compile first.pnet -o - --format lp"):
        done = run_process(*arguments.split(), stdout=writing, env={"PYTHONUNBUFFERED": ""})
        assert (done.returncode, done.stderr) == (141, b"")
    os.close(writing)
    assert Path("plan.csv").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")
def test_a_full_disk_is_an_error():
    with Path("/dev/full").open("wb") as full:
        done = run_process("example", "first", stdout=full)
    assert (done.returncode, done.stderr) == (1, b"pnetc: error: No space left on device\n")


def test_an_ascii_locale_loses_nothing(plan):
    for path in (Path("first.pnet"), plan):
        path.write_text(path.read_text().replace("Harbour", "Brasília"), encoding="utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    text = run_process("verify", "first.pnet", plan, "-o", "plan.csv", env=ascii_only)
    assert (text.returncode, text.stderr) == (0, b"")
    assert b"Bras\\xedlia" in text.stdout
    assert "Brasília" in Path("plan.csv").read_text(encoding="utf-8")
    document = json.loads(run_process("verify", "first.pnet", plan, "--json", env=ascii_only).stdout)
    assert "Brasília" in {lift["node"] for step in document["steps"] for lift in step["lifts"]}


@pytest.mark.parametrize(
    "program",
    [
        "from pnetc.cli import main; assert main(['check', sys.argv[1]]) == 0",
        "import pnetc.lsp.server; from pnetc.lsp.project import Project, SourceText;"
        "assert Project(SourceText(open(sys.argv[1]).read(), sys.argv[1]), {}).diagnostics() == ()",
    ],
    ids=["check", "lsp"],
)
def test_checking_loads_nothing_heavy_and_nothing_that_plans(program):
    command = [sys.executable, "-c", f"import sys; {program}; print(*sys.modules)", EXAMPLES / "osbra.pnet"]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert "pnetc.network.analysis.obstacles" in loaded
    assert not loaded & {"numpy", "highspy", "mip", "jinja2", "openpyxl", "llvmlite", "rich", "pydantic"}
    assert not loaded & {"pnetc.planning", "pnetc.compiler", "pnetc.solvers"}
