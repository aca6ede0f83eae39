"""The error for a wrong argument, which the command reports under the name of its flag."""

from collections.abc import Collection
from numbers import Integral
from os import PathLike, fsdecode
from typing import Any, SupportsFloat


class OptionError(ValueError):
    def __init__(self, option: str, problem: str) -> None:
        super().__init__(option, problem)
        self.option = option
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.option}: {self.problem}"


class KindError(OptionError, TypeError):
    """An argument of the Python API is of the wrong kind."""


def wrong_kind(option: str, value: object, wanted: str) -> KindError:
    shown = repr(value) if isinstance(value, str | int | float | None) else f"a {type(value).__name__}"
    return KindError(option, f"must be {wanted}, not {shown}")


def require_kind(option: str, value: object, kind: Any, wanted: str) -> None:
    if not isinstance(value, kind):
        raise wrong_kind(option, value, wanted)


def require_choice(option: str, value: str, choices: Collection[str]) -> None:
    require_kind(option, value, str, f"one of {', '.join(choices)}")
    if value not in choices:
        raise OptionError(option, f"`{value}` is not one of {', '.join(choices)}")


def require_within(option: str, value: object, least: float, most: float) -> float:
    """Gives it as Python's own number, whether it was NumPy's, a Decimal or a Fraction."""
    if isinstance(value, str | bytes) or not isinstance(value, SupportsFloat) or getattr(value, "shape", None):
        raise wrong_kind(option, value, "a number")
    number = int(value) if isinstance(value, Integral) else float(value)
    if not least <= number <= most:  # NaN fails too
        limits = f"{least} or more" if most == float("inf") else f"from {least} to {most}"
        raise OptionError(option, f"must be {limits}, not {value}")
    return number


def whole_within(option: str, value: object, least: float, most: float) -> int:
    number = require_within(option, value, least, most)
    if number % 1 != 0:
        raise OptionError(option, f"must be a whole number, not {value}")
    return int(number)


def path_text(option: str, value: object, wanted: str = "a path") -> str:
    if not isinstance(value, str | bytes | PathLike):
        raise wrong_kind(option, value, wanted)
    return fsdecode(value)
