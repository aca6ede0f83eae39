"""Tables of records, which is how the kernels get their data."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Record = Any  # one row of a table, with its fields as attributes
Records = NDArray[Any]


def record(integers: str = "", reals: str = "", flags: str = "") -> np.dtype[np.void]:
    """The kind of a row, from the names of its fields."""
    kinds = ((integers, "i8"), (reals, "f8"), (flags, "?"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


def table(kind: np.dtype[Any], rows: Iterable[Mapping[str, Any]]) -> Records:
    """Records from their fields by name. Fields that are not named are 0."""
    return np.array([tuple(row.get(name, 0) for name in kind.names or ()) for row in rows], kind)
