"""Checks of the API's arguments. The command reports their errors under the names of its flags."""

import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from importlib.util import find_spec
from numbers import Integral
from os import PathLike, fsdecode
from typing import Any, SupportsFloat, TypeAlias

from pnetc.grammar.diagnostics import Diagnostic, InputError

FilePath: TypeAlias = str | PathLike[str]
OnNote: TypeAlias = Callable[[Diagnostic | str], object]  # takes what the command prints on standard error


class OptionError(ValueError):
    """An argument has a value that it cannot take. In `problem`, `{other}` stands for the argument `other`."""

    def __init__(self, option: str, problem: str, other: str = "") -> None:
        super().__init__(option, problem, other)
        self.option, self.problem, self.other = option, problem, other

    def __str__(self) -> str:
        return f"{self.option}: {self.problem.replace('{other}', f'`{self.other}`')}"


class KindError(OptionError, TypeError):
    """An argument is of the wrong kind."""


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


def path_text(option: str, value: object) -> str:
    if not isinstance(value, str | bytes | PathLike):
        raise wrong_kind(option, value, "a path")
    return fsdecode(value)


def path_texts(option: str, value: object) -> list[str]:
    """One path, or a list of them."""
    return [path_text(option, each) for each in (value if isinstance(value, list | tuple) else [value])]


def texts_by_name(option: str, value: Mapping[str, object] | None) -> dict[str, str]:
    require_kind(option, value or {}, Mapping, "a mapping of names to values")
    return {str(name): str(each) for name, each in (value or {}).items()}


def frames_by_file(option: str, value: Mapping[str, object] | None) -> dict[str, object]:
    """pandas is not imported: whoever has a DataFrame has imported it."""
    require_kind(option, value, Mapping | None, "a mapping of file names to DataFrames")
    pandas, frames = sys.modules.get("pandas"), {}
    for key, frame in (value or {}).items():
        name = path_text(option, key)
        if pandas and isinstance(frame, pandas.Series):
            frame = frame.to_frame()
        require_kind(f"{option}[{name!r}]", frame, pandas.DataFrame if pandas else (), "a pandas DataFrame")
        frames[name] = frame
    return frames


def require_known(function: str, given: Iterable[str], known: Collection[str]) -> None:
    if unknown := sorted(set(given).difference(known)):
        raise KindError(unknown[0], f"is no option of `{function}`; there are {', '.join(known)}")


def require_callbacks(**callbacks: object) -> None:
    for option, value in callbacks.items():
        require_kind(option, value, Callable | None, "a function")


def require_extra(feature: str, extra: str, module: str) -> None:
    if find_spec(module) is None:
        hint = f'in a checkout of pnetc, run: pip install ".[{extra}]"'
        raise InputError.at(None, f"{feature} needs `{module}`, which comes with the `{extra}` extra", hint)


def warn(note: Diagnostic | str) -> None:
    """Stands in for an `on_note` that is not given: warnings become Python's, and remarks are dropped."""
    if isinstance(note, Diagnostic):
        warnings.warn(note.message, stacklevel=3)
