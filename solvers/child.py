"""A child process with a scratch folder and a log, out of reach of the terminal's Ctrl-C."""

import os
import shutil
import signal
import site
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

import pnetc
from pnetc.solvers.job import SolverError

_GUARD = Path(__file__).with_name("guard.py")
_LOG_TAIL_BYTES = 4000
_LOG_TAIL_LINES = 6


def plain_numbers() -> dict[str, str]:
    """Environment settings under which a solver reads and writes a decimal point, whatever the user's locale."""
    overall = os.environ.get("LC_ALL")
    return {"LC_NUMERIC": "C", **({"LC_ALL": "", "LANG": overall} if overall else {})}


def python_environment() -> dict[str, str]:
    """Environment settings for a Python child, started with -P, that imports what this process would."""
    return {**plain_numbers(), "PYTHONPATH": os.pathsep.join(import_path()), "OPENBLAS_NUM_THREADS": "1"}


def import_path() -> list[str]:
    """This process's import path without the user's own folders, where a `mip.py` would hide the real one."""
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    own = {os.path.realpath(Path(script).parent)} if script else set()
    with suppress(OSError):
        own.add(os.path.realpath(Path.cwd()))
    own -= {os.path.realpath(folder) for folder in site.getsitepackages()}
    entries = [entry for entry in sys.path if entry and os.path.realpath(entry) not in own]
    package = Path(pnetc.__file__).parent
    return [*map(os.path.abspath, entries), *([str(package.parent)] if package.name == "pnetc" else [])]


class Child:
    def __init__(self) -> None:
        try:
            self.folder = Path(tempfile.mkdtemp(prefix="pnetc-")).resolve()
        except OSError as error:
            raise SolverError(f"cannot make a scratch folder for the solver: {error}") from error
        self.log = self.folder / "output.log"
        self.process: subprocess.Popen[bytes] | None = None

    def start(
        self,
        command: Sequence[str],
        *,
        stdin: int | IO[bytes] = subprocess.DEVNULL,
        stdout: int | None = None,
        cwd: Path | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> subprocess.Popen[bytes]:
        """Standard error goes to the log, and so does standard output unless it is given."""
        guard = [sys.executable, "-I", "-S", str(_GUARD), str(os.getpid()), str(self.folder)]
        try:
            with self.log.open("ab") as log:
                self.process = subprocess.Popen(
                    [*guard, *command] if os.name == "posix" else command,
                    stdin=stdin,
                    stdout=log if stdout is None else stdout,
                    stderr=log,
                    cwd=cwd,
                    env={**os.environ, **(environment or {})},
                    start_new_session=True,
                )
        except (OSError, ValueError) as error:
            raise SolverError(f"cannot run {command[0]}: {error}") from error
        return self.process

    def interrupt(self) -> None:
        if self.process and os.name == "posix":
            self.process.send_signal(signal.SIGINT)

    def end(self) -> None:
        """Kill the process and everything that it started."""
        if self.process:
            self.process.terminate()
            self.process.wait()

    def close(self) -> None:
        try:
            self.end()
        finally:
            shutil.rmtree(self.folder, ignore_errors=True)

    def failure(self, what: str) -> SolverError:
        """An error that shows how the process ended and its last words."""
        code = self.process.returncode if self.process else None
        if code and code - 128 in signal.valid_signals():
            what += f" (ended by signal {code - 128})"
        elif code:
            what += f" (exit status {code})"
        return SolverError("\n  ".join([what, *self._last_lines()]))

    def _last_lines(self) -> list[str]:
        try:
            with self.log.open("rb") as log:
                log.seek(max(0, self.log.stat().st_size - _LOG_TAIL_BYTES))
                lines = log.read().decode(errors="replace").splitlines()
        except OSError:
            return []
        printable = ("".join(filter(str.isprintable, line)).strip() for line in lines)
        return [line for line in printable if line][-_LOG_TAIL_LINES:]
