"""The time since the command began, against which `--time-limit` counts."""

import time

_began = time.monotonic()


def start() -> None:
    global _began
    _began = time.monotonic()


def seconds() -> float:
    return time.monotonic() - _began
