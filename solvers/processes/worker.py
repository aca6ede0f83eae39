"""The process in which a solver's Python package runs. It serves one request after another.

In come the messages `solve`, `stop` and `start`. Out go `solution`, `objective` and `bound`, and last `answer` or
`error`.
"""

import os
from importlib import import_module
from queue import SimpleQueue
from threading import Thread

from pnetc.solvers import SolverError
from pnetc.solvers.adapters import Caller, SolverRequest
from pnetc.solvers.processes.messages import Parent

_Waiting = SimpleQueue[tuple[str, SolverRequest, Caller]]


def _serve(parent: Parent) -> None:
    waiting = _Waiting()
    Thread(target=_listen, args=(parent, waiting), daemon=True).start()
    while True:
        solver, request, caller = waiting.get()
        try:
            reply = "answer", import_module(f"pnetc.solvers.adapters.{solver}").solve(request, caller)
        except SolverError as error:
            reply = "error", str(error)
        except Exception as error:  # each package has its own kinds, for licences and size limits too
            reply = "error", f"{solver} failed: {str(error).strip() or type(error).__name__}"
        parent.send(*reply)


def _listen(parent: Parent, waiting: _Waiting) -> None:
    caller = None
    try:
        for kind, content in parent.messages():
            if kind == "solve":
                solver, request, folder, deadline = content
                caller = Caller(folder, deadline, parent.send)
                waiting.put((solver, request, caller))
            elif caller and kind == "stop":
                caller.stopped = True
            elif caller:
                caller.starts.append(content)
    finally:
        os._exit(0)


if __name__ == "__main__":
    _serve(Parent())
