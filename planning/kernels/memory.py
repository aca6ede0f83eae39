"""The tables that a kernel works on. They are all that it can see, and it allocates nothing."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pnetc.planning.kernels.records import Records

Layout = Mapping[str, np.dtype[Any]]
Memory = Any  # in a kernel: the tables of a layout, as attributes


class Tables:
    """Owns the arrays. Compiled code gets `address`; run as Python, a kernel takes this object as its `Memory`."""

    def __init__(self, layout: Layout, arrays: Mapping[str, Records]) -> None:
        self._arrays = {name: np.ascontiguousarray(arrays[name], kind) for name, kind in layout.items()}
        self._addresses = np.array([array.ctypes.data for array in self._arrays.values()], np.uintp)
        self.address = self._addresses.ctypes.data

    def __getitem__(self, name: str) -> Records:
        return self._arrays[name]

    def __getattr__(self, name: str) -> Any:
        array = self._arrays[name]
        view = self.__dict__[name] = array.view(np.recarray) if array.dtype.names else array
        return view


def copy_rows(target: Records, at: int, source: Records, start: int, count: int) -> None:
    """For kernels. The two ranges may overlap."""
    target[at : at + count] = source[start : start + count].copy()
