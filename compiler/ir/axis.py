"""The model's arrays, and their axes."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]
Flags: TypeAlias = NDArray[np.bool_]
Names: TypeAlias = tuple[str, ...]  # of an array's axes


class AxisError(ValueError):
    """Arrays were combined whose axes do not match: a fault in a family's code, never in the input."""


class Axis(list[str]):
    """The labels along one axis, such as the periods, and the name by which expressions refer to it."""

    __slots__ = ("name",)

    def __init__(self, name: str, labels: Iterable[str]) -> None:
        super().__init__(labels)
        self.name = name

    @staticmethod
    def numbered(name: str, prefix: str, count: int) -> "Axis":
        """Labels that count from 1, padded so that they sort: `t01`, `t02`…"""
        width = max(2, len(str(count)))
        return Axis(name, [f"{prefix}{number:0{width}}" for number in range(1, count + 1)])

    def __getitem__(self, key: Any) -> Any:
        """A slice keeps the name."""
        chosen = super().__getitem__(key)
        return Axis(self.name, chosen) if isinstance(key, slice) else chosen
