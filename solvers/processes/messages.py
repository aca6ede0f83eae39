"""A Python child of pnetc's own, and the two pipes that carry pickled `(kind, content)` messages to and from it.

They are not the child's standard streams. On Windows each C runtime keeps its own copy of those, so a library would
print into the replies; and libgfortran, as it loads, waits for any thread that is reading standard input.
"""

import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Lock, Thread
from typing import Any

from pnetc.solvers.processes import windows
from pnetc.solvers.processes.child import ChildProcess, python_environment

Message = tuple[str, Any]


class Worker(ChildProcess):
    """A module that runs as a program, and talks through a `Parent`.

    Threads carry the messages, so neither a stuck worker nor Ctrl-C can catch the caller in the middle of one.
    """

    def __init__(self, module: str) -> None:
        super().__init__()
        self._requests: SimpleQueue[Message | None] = SimpleQueue()
        self._replies: SimpleQueue[Message] = SimpleQueue()
        (their_requests, requests), (replies, their_replies) = os.pipe(), os.pipe()
        Thread(target=self._write, args=(requests,), daemon=True).start()
        Thread(target=self._read, args=(replies,), daemon=True).start()
        theirs = (their_requests, their_replies)
        try:
            command = [sys.executable, "-P", "-m", module, *map(str, windows.handles(theirs))]
            self.start(command, environment=python_environment(), inheriting=theirs)
        except BaseException:
            self.close()
            raise
        finally:
            for descriptor in theirs:
                os.close(descriptor)

    def send(self, kind: str, content: object = None) -> None:
        self._requests.put((kind, content))

    def receive(self, seconds: float) -> Message:
        """The next message; or else the kind `nothing`, or `ended` if the process has."""
        try:
            return self._replies.get(timeout=seconds)
        except Empty:
            return ("nothing" if self.running else "ended"), None

    def close(self) -> None:
        self._requests.put(None)
        super().close()

    def _write(self, descriptor: int) -> None:
        with suppress(OSError), os.fdopen(descriptor, "wb") as pipe:
            while request := self._requests.get():
                pickle.dump(request, pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()

    def _read(self, descriptor: int) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), os.fdopen(descriptor, "rb") as pipe:
            while True:
                self._replies.put(pickle.load(pipe))
        self._replies.put(("ended", None))


class Parent:
    """The worker's ends of the pipes, which are its two arguments."""

    def __init__(self) -> None:
        ends = [int(number) for number in sys.argv[1:]]
        if sys.platform == "win32":
            import msvcrt

            ends = [msvcrt.open_osfhandle(handle, 0) for handle in ends]
        for descriptor in ends:
            os.set_inheritable(descriptor, False)
        self._requests, self._replies = os.fdopen(ends[0], "rb"), os.fdopen(ends[1], "wb")
        self._sending = Lock()

    def messages(self) -> Iterator[Message]:
        with suppress(EOFError):
            while True:
                yield pickle.load(self._requests)

    def send(self, kind: str, content: object) -> None:
        with self._sending:
            pickle.dump((kind, content), self._replies, pickle.HIGHEST_PROTOCOL)
            self._replies.flush()
