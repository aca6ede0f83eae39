"""How the kernels are compiled. A kernel allocates nothing, so Numba need not count references to its arrays."""

import inspect
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

from numba import config, njit
from numba.extending import register_jitable

from pnetc.planning.annealing.kernels.cache import code_cache
from pnetc.planning.annealing.periods import genes, layout

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_sources = sha256()

# Left to try an unwritable folder itself, Numba would go on for hours on Windows.
_cache = code_cache(Path(__file__).parent)
if _cache:
    config.CACHE_DIR = "" if _cache.parent == Path(__file__).parent else str(_cache)


def kernel(function: Function) -> Function:
    """Let compiled code call this function. Each is cached, so a first run that ends early is not wasted."""
    return cast(Function, register_jitable(cache=_name_for_cache(function), **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel for inner loops, where passing its arrays would cost more than its work."""
    _note(inspect.getmodule(function))
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL."""
    return cast(Function, njit(cache=_name_for_cache(function), nogil=True, **_OPTIONS)(function))


def _name_for_cache(function: Function) -> bool:
    """Numba notices changes to a function's own file only, so its name must stand for the files before it.

    Tells whether there is a folder to cache it in.
    """
    for module in (genes, layout, inspect.getmodule(function)):
        _note(module)
    function.__qualname__ += "_" + _sources.hexdigest()[:12]
    return _cache is not None


@cache
def _note(module: ModuleType) -> None:
    _sources.update(inspect.getsource(module).encode())
