"""Where compiled code is kept for the next process."""

import os
from contextlib import suppress
from pathlib import Path

from pnetc.solvers.folders import require_writable, user_cache


def code_cache(sources: Path) -> Path | None:
    """The first that takes files, of the folder that the user chose, the one beside the sources, and the user's."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")  # the name under which it was released
    for folder in [*([Path(chosen)] if chosen else []), sources / "__pycache__", user_cache() / "kernels"]:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            require_writable(folder)
            return folder
    return None
