"""Folders that pnetc writes in, tried without `tempfile`.

On Windows, before Python 3.13, that takes a folder's refusal for a name that is taken, and tries two billion more.
"""

import os
import sys
from pathlib import Path


def draft_in(folder: Path) -> Path:
    """A name that no file has."""
    return folder / f".pnetc-{os.urandom(6).hex()}.tmp"


def require_writable(folder: Path) -> None:
    probe = draft_in(folder)
    probe.touch(exist_ok=False)
    probe.unlink()


def user_cache() -> Path:
    """pnetc's folder among the user's caches."""
    caches = os.environ.get("XDG_CACHE_HOME") or (os.environ.get("LOCALAPPDATA") if sys.platform == "win32" else None)
    return Path(caches or os.path.expanduser("~/.cache"), "pnetc")  # noqa: PTH111 - never raises
