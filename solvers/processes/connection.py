"""The two pipes between pnetc and a Python child of its own.

They are not the child's standard streams. On Windows each C runtime keeps its own copy of those, so a library would
print into the replies; and libgfortran, as it loads, waits for any thread that is reading standard input.
"""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

from pnetc.solvers.processes import windows
from pnetc.solvers.processes.child import Child, python_environment


@dataclass(frozen=True, slots=True)
class Channel:
    requests: IO[bytes]
    replies: IO[bytes]

    def close(self) -> None:
        with suppress(OSError):  # what could not be sent
            self.requests.close()
        self.replies.close()


def start_module(child: Child, module: str, arguments: Sequence[str] = ()) -> Channel:
    """Run a module as a program, which calls `to_parent`."""
    (their_requests, requests), (replies, their_replies) = os.pipe(), os.pipe()
    channel, theirs = Channel(os.fdopen(requests, "wb"), os.fdopen(replies, "rb")), (their_requests, their_replies)
    command = [sys.executable, "-P", "-m", module, *arguments, *map(str, windows.handles(theirs))]
    try:
        child.start(command, environment=python_environment(), inheriting=theirs)
    except BaseException:
        channel.close()
        child.close()
        raise
    finally:
        for descriptor in theirs:
            os.close(descriptor)
    return channel


def to_parent() -> Channel:
    """The child's ends, which are its last two arguments."""
    ends = [int(number) for number in sys.argv[-2:]]
    if sys.platform == "win32":
        import msvcrt

        ends = [msvcrt.open_osfhandle(handle, 0) for handle in ends]
    for descriptor in ends:
        os.set_inheritable(descriptor, False)
    return Channel(os.fdopen(ends[0], "rb"), os.fdopen(ends[1], "wb"))
