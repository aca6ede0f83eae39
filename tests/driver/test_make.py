"""Depfiles, judged by Make itself. The example Makefile is run by the test of docs/build-scripts.md."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from support.command import run

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")


def is_up_to_date():
    Path("Makefile").write_text("m.lp:\n\ttrue\ninclude m.d\n")
    asked = subprocess.run(["make", "--question", "m.lp"], capture_output=True, text=True)
    assert not asked.stderr
    return asked.returncode == 0


@pytest.mark.parametrize("name", ["plain", "two words", "a#b", "$HOME", "50%", "c:d", "Goiânia", "[x]", "a(b)"])
def test_make_sees_a_changed_or_deleted_include(name):
    included = Path("first.pnet").rename(f"{name}.pnet")
    Path("main.pnet").write_text(f'include "{included}"\n', encoding="utf-8")
    run("compile", "main.pnet", "-o", "m.lp", "--depfile", "m.d")
    assert is_up_to_date()
    later = Path("m.lp").stat().st_mtime + 0.001
    os.utime(included, (later, later))
    assert not is_up_to_date()
    included.unlink()
    assert not is_up_to_date()


def test_a_replan_lists_tables_and_its_start_but_not_itself():
    run("example", "make", "-o", ".")
    run("solve", "line.pnet", "-o", "old.csv")
    run("solve", "line.pnet", "--from", "old.csv", "-o", "new.csv", "-o", "new.json", "--depfile", "new.d")
    assert Path("new.d").read_text().splitlines()[0] == "new.csv new.json: line.pnet orders.csv old.csv"
    run("solve", "line.pnet", "--from", "old.csv", "-o", "old.csv", "--depfile", "old.d")
    assert Path("old.d").read_text().splitlines()[0] == "old.csv: line.pnet orders.csv"
