"""A small process between pnetc and a solver, which sees to it that nothing outlives pnetc.

    python -I -S guard.py PARENT_ID FOLDER PROGRAM ARGUMENT...

When the program ends, on SIGTERM, or when the parent is gone, it kills every descendant. SIGINT is passed on.
It watches the parent itself because PR_SET_PDEATHSIG follows the spawning thread and spares grandchildren.
It runs as a script, for a quick start, and so imports nothing from pnetc.
"""

import os
import select
import signal
import sys

CANNOT_RUN = 127
_POLL_SECONDS = 0.05
_PR_SET_CHILD_SUBREAPER = 36


def main(parent: int, folder: str, command: list[str]) -> int:
    signals = _signal_pipe()
    _adopt_orphans()
    try:
        child = os.posix_spawnp(command[0], command, os.environ, setpgroup=0, setsigdef=[signal.SIGPIPE])
    except OSError as error:
        print(f"cannot run {command[0]}: {error.strerror}", file=sys.stderr)
        return CANNOT_RUN
    try:
        return _watch(parent, child, signals)
    finally:
        _kill_descendants(child)
        if os.getppid() != parent:
            import shutil

            shutil.rmtree(folder, ignore_errors=True)


def _signal_pipe() -> int:
    """A descriptor from which each signal's number can be read."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGCHLD):
        signal.signal(number, lambda *_: None)
    return reading


def _adopt_orphans() -> None:
    """On Linux, descendants that leave the process group still come back to this process."""
    if sys.platform == "linux":
        try:
            import ctypes
        except ImportError:
            return
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _watch(parent: int, child: int, signals: int) -> int:
    while os.getppid() == parent:
        ended, status = os.waitpid(child, os.WNOHANG)
        if ended:
            code = os.waitstatus_to_exitcode(status)
            return code if code >= 0 else 128 - code
        received = os.read(signals, 64) if select.select([signals], [], [], _POLL_SECONDS)[0] else b""
        if signal.SIGTERM in received or signal.SIGHUP in received:
            break
        if signal.SIGINT in received:
            _send(-child, signal.SIGINT)
    return 128 + signal.SIGTERM


def _kill_descendants(child: int) -> None:
    _send(-child, signal.SIGKILL)
    while True:
        try:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                for process in _children():
                    _send(process, signal.SIGKILL)
                select.select([], [], [], 0.002)
        except ChildProcessError:
            return


def _children() -> list[int]:
    found = []
    for entry in filter(str.isdigit, os.listdir("/proc") if sys.platform == "linux" else []):  # noqa: PTH208
        try:
            with open(f"/proc/{entry}/stat", "rb") as stat:  # noqa: PTH123
                if int(stat.read().rpartition(b")")[2].split()[1]) == os.getpid():
                    found.append(int(entry))
        except (OSError, IndexError):
            continue
    return found


def _send(process: int, number: int) -> None:
    try:
        os.kill(process, number)
    except (ProcessLookupError, PermissionError):
        return


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]), sys.argv[2], sys.argv[3:]))
