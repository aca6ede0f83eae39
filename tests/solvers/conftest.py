import os
import shutil
import sys
import textwrap
from importlib.util import find_spec

import pytest

from pnetc.solvers.catalog import SOLVERS


@pytest.fixture(params=[*SOLVERS, "scip-program"])
def solver(request, monkeypatch):
    """The name of each solver that is installed, by each real route."""
    name, _, forced = request.param.partition("-")
    package, program = SOLVERS[name].package, SOLVERS[name].program
    monkeypatch.delenv(f"PNETC_{name.upper()}", raising=False)
    if forced or not package:
        monkeypatch.setenv(f"PNETC_{name.upper()}", shutil.which(program) or pytest.skip(f"{program} is absent"))
    elif not find_spec(package):
        pytest.skip(f"{package} is absent")
    return name


@pytest.fixture
def mock_program(tmp_path):
    """Makes a Python script into a program, and gives its path."""
    if os.name != "posix":
        pytest.skip("scripts are programs only on POSIX")

    def make(source, name="mock"):
        path = tmp_path / name
        head = f"#!{sys.executable} -IS\nimport os, signal, subprocess, sys, time\nHERE = {str(tmp_path)!r}\n"
        path.write_text(head + textwrap.dedent(source), encoding="utf-8")
        path.chmod(0o755)
        return str(path)

    return make
