"""Putting finished drafts in the place of their targets: all of them, or none."""

import errno
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pnetc.solvers.folders import draft_in

WINDOWS = sys.platform == "win32"

_TRIES, _PAUSE_SECONDS = 10, 0.05  # a virus scanner or an indexer holds a file for a moment


class InUse(PermissionError):
    """Another program has the file open, so Windows will not replace it."""

    def __init__(self) -> None:
        super().__init__(errno.EACCES, "another program has it open; close it there")


def require_free(target: Path) -> None:
    """Windows replaces no file that a program has open. Nor does it give one the name that it already has."""
    if WINDOWS and target.exists():
        replace(target, target)


@contextmanager
def restoring(target: Path) -> Iterator[None]:
    """If the block fails, the file is afterwards as it was before."""
    existed, kept = target.exists(), draft_in(target.parent)
    try:
        if existed:
            _keep(target, kept)
        try:
            yield
        except BaseException:
            with suppress(OSError):
                replace(kept, target) if existed else target.unlink()
            raise
    finally:
        with suppress(OSError):
            kept.unlink()


def _keep(target: Path, kept: Path) -> None:
    try:
        kept.hardlink_to(target)
    except OSError:  # not every drive has links
        shutil.copy2(target, kept)


def replace(source: Path, target: Path) -> None:
    for _ in range(_TRIES):
        try:
            source.replace(target)
            return
        except PermissionError:
            if not WINDOWS:
                raise
            time.sleep(_PAUSE_SECONDS)
    raise InUse
