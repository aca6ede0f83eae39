"""The tables that a kernel works on. They are all that it can see, and it allocates nothing."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Layout = Mapping[str, np.dtype[Any]]
Memory = Any  # in a kernel: the tables of a layout, as attributes
Table = Any  # in a kernel: one of them, or `table[start:]`
Record = Any  # one row of a table, with its fields as attributes
Records = NDArray[Any]


def record(integers: str = "", reals: str = "", flags: str = "") -> np.dtype[np.void]:
    """The kind of a row, from the names of its fields."""
    kinds = ((integers, "i8"), (reals, "f8"), (flags, "?"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


def table(kind: np.dtype[Any], rows: Iterable[Mapping[str, Any]]) -> Records:
    """Records from their fields by name. Fields that are not named are 0."""
    return np.array([tuple(row.get(name, 0) for name in kind.names or ()) for row in rows], kind)


class Tables:
    """Owns the arrays. Compiled code gets `address`; run as Python, a kernel takes this object as its `Memory`."""

    def __init__(self, layout: Layout, arrays: Mapping[str, Records]) -> None:
        self._arrays = {name: np.ascontiguousarray(arrays[name], kind) for name, kind in layout.items()}
        self._addresses = np.array([array.ctypes.data for array in self._arrays.values()], np.uintp)
        self.address = self._addresses.ctypes.data

    def __getitem__(self, name: str) -> Records:
        return self._arrays[name]

    def __getattr__(self, name: str) -> Any:
        if name not in self.__dict__.get("_arrays", ()):
            raise AttributeError(name)
        return _Table(self._arrays[name].reshape(-1))


class _Table:
    """A table as a kernel sees it when it runs as Python: with Python's numbers, and every index checked."""

    def __init__(self, rows: Records) -> None:
        self.rows = rows

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return _Table(self.rows[self.checked(index.start, 0) :])
        row = self.rows[self.checked(index)]
        return _Row(row) if self.rows.dtype.names else row.item()

    def __setitem__(self, index: int, value: float) -> None:
        self.rows[self.checked(index)] = value

    def checked(self, index: int, count: int = 1) -> int:
        if not 0 <= index <= index + count <= len(self.rows):
            raise IndexError(f"{count} rows from {index} are not among {len(self.rows)}")
        return int(index)


class _Row:
    def __init__(self, row: np.void) -> None:
        self.__dict__["_row"] = row

    def __getattr__(self, name: str) -> Any:
        return self._row[name].item()

    def __setattr__(self, name: str, value: float) -> None:
        self._row[name] = value


def copy_rows(target: _Table, at: int, source: _Table, start: int, count: int) -> None:
    """For kernels. The two ranges may overlap."""
    rows = source.rows[source.checked(start, count) : start + count].copy()
    target.rows[target.checked(at, count) : at + count] = rows
