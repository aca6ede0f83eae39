"""Results go to standard output; everything else goes to standard error."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TextIO

from pnetc.cli import process
from pnetc.grammar.diagnostics import Diagnostic

BROKEN_PIPE = 141  # what a shell reports for a program that SIGPIPE ended


def prepare() -> None:
    """Survive a closed stream, and a name that the terminal's encoding lacks."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: PTH123, SIM115
        stream = getattr(sys, name)
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write a file or a pipe in its old code page, which lacks most letters.
            unicode = process.WINDOWS and not os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding="utf-8" if unicode else None, errors="backslashreplace")


def show(text: str) -> None:
    """Print a result for people, in the terminal's encoding."""
    sys.stdout.write(text.rstrip("\n") + "\n")
    sys.stdout.flush()


def emit(content: str | bytes) -> None:
    """Print a file's content, byte for byte in any locale."""
    with binary() as stream:
        stream.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)


@contextmanager
def binary() -> Iterator[BinaryIO]:
    sys.stdout.flush()
    stream = sys.stdout.buffer
    if isinstance(stream, io.RawIOBase):  # under PYTHONUNBUFFERED a write could take only a part
        with open(stream.fileno(), "wb", closefd=False) as buffered:  # noqa: PTH123
            yield buffered
    else:
        yield stream
        stream.flush()


def emit_json(document: object) -> None:
    from pnetc.api.outputs import json_text

    emit(json_text(document))


def tell(text: str) -> None:
    try:
        print(text.rstrip("\n"), file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def note(*remarks: Diagnostic | str) -> None:
    for remark in remarks:
        if isinstance(remark, str):
            tell(f"pnetc: {remark}")
        else:
            from pnetc.grammar.render import render

            tell(render(remark, color=_shows_colour()))


def _shows_colour() -> bool:
    if not is_live() or os.environ.get("NO_COLOR"):
        return False
    if process.WINDOWS:  # its classic console prints the codes of colours as text
        from rich.console import detect_legacy_windows

        return not detect_legacy_windows()
    return True


def is_live() -> bool:
    """Whether standard error is a terminal that can redraw a line."""
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def output_failed(error: OSError) -> int:
    """Give up on standard output, and return the exit status."""
    _discard(sys.stdout)
    if isinstance(error, BrokenPipeError) or (process.WINDOWS and error.errno == errno.EINVAL and not error.filename):
        return BROKEN_PIPE
    note(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error.strerror or error}")
    return 1


def _discard(stream: TextIO) -> None:
    # Otherwise Python tries the stream again as it exits, and complains.
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())
