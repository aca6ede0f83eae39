"""How the kernels are compiled. A kernel allocates nothing, so Numba need not count references to its arrays."""

import inspect
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from types import ModuleType
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

from pnetc.planning.periods import genes, layout

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_sources = sha256()


def kernel(function: Function) -> Function:
    """Let compiled code call this function."""
    _note(inspect.getmodule(function))
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel for inner loops, where passing its arrays would cost more than its work."""
    _note(inspect.getmodule(function))
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached if any folder can be written."""
    _note(inspect.getmodule(function))
    _note(genes)
    _note(layout)
    # Numba's cache notices changes to the function's own file only, so the name stands for the other files.
    function.__qualname__ += "_" + _sources.hexdigest()[:12]
    try:
        return cast(Function, njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, njit(nogil=True, **_OPTIONS)(function))


@cache
def _note(module: ModuleType) -> None:
    _sources.update(inspect.getsource(module).encode())
