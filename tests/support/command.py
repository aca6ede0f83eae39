"""Running `pnetc` as a user would."""

import io
import json
import os
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from pnetc.cli import main
from support.shared import ROOT

EXAMPLES = ROOT / "examples"
PNETC = [sys.executable, "-m", "pnetc"]


@dataclass
class Run:
    code: int
    data: bytes
    err: str

    @property
    def out(self):
        return self.data.decode()

    @property
    def json(self):
        return json.loads(self.data)


def run(*arguments, exits=0):
    """The command in this process, which is much quicker than starting one."""
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
    with redirect_stdout(out), redirect_stderr(err):
        code = main([str(argument) for argument in arguments])
    done = Run(code, out.buffer.getvalue(), err.buffer.getvalue().decode())
    assert done.code == exits, f"exit {done.code}\n{done.out[-2000:]}\n{done.err}"
    return done


def environment(**changes):
    """This process's environment, with the `pnetc` and `python` under test first on PATH."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return {**os.environ, "PATH": path, **changes}


def run_process(*arguments, env=None, **options):
    """A real process, for what concerns streams, signals and locales."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 300, **options}
    return subprocess.run([*PNETC, *map(str, arguments)], env=environment(**env or {}), **options)


def start_process(*arguments, env=None, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.Popen([*PNETC, *map(str, arguments)], env=environment(**env or {}), **options)


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
