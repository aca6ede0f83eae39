"""A child process with a scratch folder and a log, out of reach of the terminal's Ctrl-C."""

import os
import shutil
import signal
import site
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

import pnetc
from pnetc.solvers import SolverError
from pnetc.solvers.processes import windows

WINDOWS = sys.platform == "win32"
LOG_NAME = "output.log"

_GUARD = Path(__file__).with_name("guard.py")
_REMOVAL_TRIES = 20
_LOG_BYTES = 1 << 18  # read from each end
_TAIL, _TAIL_LINES = 4000, 6  # the most characters and lines of it that an error shows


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


class ChildProcess:
    """A process that ends with pnetc, and whose scratch folder goes when it is closed."""

    def __init__(self) -> None:
        try:
            self.folder = Path(tempfile.mkdtemp(prefix="pnetc-")).resolve()
        except OSError as error:
            raise SolverError(f"cannot make a scratch folder for the solver: {error}") from error
        self.log = self.folder / LOG_NAME
        self.process: subprocess.Popen[bytes] | None = None
        self._tree: windows.ProcessTree | None = None

    def start(
        self,
        command: Sequence[str],
        *,
        stdin: int | IO[bytes] = subprocess.DEVNULL,
        cwd: Path | None = None,
        environment: Mapping[str, str] | None = None,
        inheriting: Sequence[int] = (),
    ) -> subprocess.Popen[bytes]:
        """All that it prints goes to the log. `inheriting` are descriptors that it gets besides."""
        guard = [] if WINDOWS else [sys.executable, "-I", "-S", str(_GUARD), str(os.getpid()), str(self.folder)]
        apart = windows.start_options(inheriting) if WINDOWS else {"start_new_session": True, "pass_fds": inheriting}
        variables = {**os.environ, **(environment or {})}
        try:
            with self.log.open("ab") as log:
                self.process = subprocess.Popen(
                    [*guard, *command], stdin=stdin, stdout=log, stderr=log, cwd=cwd, env=variables, **apart
                )
            if WINDOWS:
                self._tree = windows.ProcessTree(self.process.pid)
        except (OSError, ValueError) as error:
            raise SolverError(f"cannot run {command[0]}: {error}") from error
        return self.process

    @property
    def running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def interrupt(self) -> None:
        if self.process and WINDOWS:
            windows.interrupt(self.process.pid)
        elif self.process:
            self.process.send_signal(signal.SIGINT)

    def end(self) -> None:
        """Kill the process and everything that it started."""
        if self._tree:
            self._tree.end()
        if self.process:
            self.process.terminate()
            self.process.wait()

    def close(self) -> None:
        try:
            self.end()
        finally:
            self._remove_folder()

    def _remove_folder(self) -> None:
        """On Windows, files stay open for a moment after their process has ended."""
        for _ in range(_REMOVAL_TRIES):
            shutil.rmtree(self.folder, ignore_errors=True)
            if not WINDOWS or not os.path.exists(self.folder):  # noqa: PTH110 - never raises
                return
            time.sleep(0.05)

    def failure(self, what: str) -> SolverError:
        """An error that shows how the process ended and its last words."""
        code = self.process.returncode if self.process else None
        if code and not WINDOWS and code - 128 in signal.valid_signals():
            what += f" (ended by signal {code - 128})"
        elif code:
            what += f" (exit status {code})"
        printable = ("".join(filter(str.isprintable, line)).strip() for line in self.printed()[-_TAIL:].splitlines())
        return SolverError("\n  ".join([what, *list(filter(None, printable))[-_TAIL_LINES:]]))

    def printed(self) -> str:
        """The log, or the two ends of a long one."""
        with suppress(OSError), self.log.open("rb") as log:
            head = log.read(_LOG_BYTES)
            log.seek(max(len(head), self.log.stat().st_size - _LOG_BYTES))
            return (head + log.read()).decode(errors="replace")
        return ""
