"""What Windows has in place of sessions, signals and the guard: a console and a job object for each child.

    python -I -S windows.py PROCESS_ID

presses Ctrl-C in the console of that process. It runs as a script, and so imports nothing from pnetc.
"""

import ctypes
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from ctypes import c_size_t, c_uint32, c_uint64, c_void_p
from threading import Lock
from typing import Any

OWN_CONSOLE = 0x08000000  # CREATE_NO_WINDOW: a hidden one, which the terminal's keys do not reach
SUSPENDED = 0x4

_ALL_ACCESS = 0x1F0FFF
_ACCOUNTING, _EXTENDED_LIMITS = 1, 9  # classes of a job's information
_KILL_ON_CLOSE, _NO_CRASH_DIALOG = 0x2000, 0x400
_CTRL_C = 0
_PATIENCE_SECONDS = 5


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set."""

    _fields_ = [
        ("times", c_uint64 * 2),
        ("flags", c_uint32),
        ("sizes", c_size_t * 4),
        ("classes", c_uint32 * 2),
        ("transfers", c_uint64 * 6),
        ("memory", c_size_t * 4),
    ]


class _Accounting(ctypes.Structure):
    """JOBOBJECT_BASIC_ACCOUNTING_INFORMATION."""

    _fields_ = [("times", c_uint64 * 4), ("totals", c_uint32 * 2), ("active", c_uint32), ("ended", c_uint32)]


def library(name: str) -> Any:
    return vars(ctypes)["WinDLL"](name)  # which type checkers elsewhere do not know


class ProcessTree:
    """A process that was started suspended, and all that it starts. Windows ends them when pnetc ends, however."""

    def __init__(self, process_id: int) -> None:
        self._ending = Lock()
        self._kernel = kernel = library("kernel32")
        kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = c_void_p
        self._job = c_void_p(kernel.CreateJobObjectW(None, None))
        limits = _Limits(flags=_KILL_ON_CLOSE | _NO_CRASH_DIALOG)
        kernel.SetInformationJobObject(self._job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits))
        process = c_void_p(kernel.OpenProcess(_ALL_ACCESS, False, process_id))
        kernel.AssignProcessToJobObject(self._job, process)  # where that is forbidden, the solver still has to run
        failed = library("ntdll").NtResumeProcess(process)
        kernel.CloseHandle(process)
        if failed:
            self.end()
            raise OSError("Windows did not let it start")

    def end(self) -> None:
        """Waits until all have gone, because their files cannot be removed before."""
        with self._ending:
            job, self._job = self._job, c_void_p()
            if job:
                self._terminate(job)

    def _terminate(self, job: c_void_p) -> None:
        self._kernel.TerminateJobObject(job, 1)
        counts, deadline = _Accounting(), time.monotonic() + _PATIENCE_SECONDS
        question = (job, _ACCOUNTING, ctypes.byref(counts), ctypes.sizeof(counts), None)
        while self._kernel.QueryInformationJobObject(*question) and counts.active and time.monotonic() < deadline:
            time.sleep(0.002)
        self._kernel.CloseHandle(job)


def handles(descriptors: Sequence[int]) -> list[int]:
    """The numbers by which a child knows these files, if it is started with `inheriting` them."""
    if sys.platform != "win32":
        return list(descriptors)
    import msvcrt

    return [msvcrt.get_osfhandle(descriptor) for descriptor in descriptors]


def start_options(inheriting: Sequence[int]) -> dict[str, Any]:
    """For `Popen`. A `ProcessTree` then lets the process run."""
    options: dict[str, Any] = {"creationflags": OWN_CONSOLE | SUSPENDED}
    if sys.platform == "win32":
        for descriptor in inheriting:
            os.set_inheritable(descriptor, True)
        options["startupinfo"] = subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles(inheriting)})
    return options


def interrupt(process_id: int) -> None:
    """Only a process of the same console can press Ctrl-C. Ctrl-Break could be sent from here, but kills a solver."""
    command, empty = [sys.executable, "-I", "-S", __file__, str(process_id)], subprocess.DEVNULL
    with suppress(OSError, subprocess.TimeoutExpired):
        subprocess.run(command, stdin=empty, capture_output=True, timeout=_PATIENCE_SECONDS, creationflags=OWN_CONSOLE)


def _press_ctrl_c(process_id: int) -> None:
    kernel = library("kernel32")
    kernel.FreeConsole()
    if kernel.AttachConsole(process_id):
        kernel.SetConsoleCtrlHandler(None, True)
        kernel.GenerateConsoleCtrlEvent(_CTRL_C, 0)


if __name__ == "__main__":
    _press_ctrl_c(int(sys.argv[1]))
