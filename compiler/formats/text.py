"""Text made a column at a time.

NumPy pads its byte strings with NULs. Lines are therefore records of fixed-width fields, and one pass that deletes
the NULs turns thousands of them into text.
"""

from collections.abc import Callable, Iterator
from string import Formatter
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pnetc.compiler.ir import Floats

Texts: TypeAlias = NDArray[np.bytes_]

CHUNK = 8192  # lines made at once; so few stay in the processor's cache


def number(value: float) -> str:
    """The shortest text that reads back as exactly this number, in any locale. Zero has no sign."""
    return repr(value + 0.0).removesuffix(".0")


def number_texts(values: Floats, spell: Callable[[float], str] = number) -> Texts:
    """Models repeat few numbers many times, so each is spelt once."""
    ordered = np.sort(values)  # np.unique is slower on so few values, and imports numpy.ma
    distinct = np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])
    spelt = np.array([spell(value) for value in distinct.tolist()], np.bytes_)
    return spelt.take(np.searchsorted(distinct, values))


def numbered_texts(prefix: bytes, count: int) -> Texts:
    """`c1`, `c2`…"""
    width = len(str(count))
    letters = np.zeros((count, len(prefix) + width), np.uint8)
    letters[:, : len(prefix)] = list(prefix)
    for digits in range(1, width + 1):
        numbers = np.arange(10 ** (digits - 1), min(10**digits, count + 1), dtype=np.uint32)
        first = 10 ** (digits - 1) - 1
        for place in range(digits):
            letters[first : first + len(numbers), len(prefix) + place] = numbers // 10 ** (digits - 1 - place) % 10 + 48
    return letters.view(f"S{letters.shape[1]}")[:, 0]


def records(*fields: Texts | bytes) -> NDArray[np.void]:
    """One record for each entry of the arrays; plain bytes stand in every record."""
    count = next(len(field) for field in fields if not isinstance(field, bytes))
    widths = [len(field) if isinstance(field, bytes) else field.itemsize for field in fields]
    table = np.empty(count, [(f"f{place}", f"S{width}") for place, width in enumerate(widths)])
    for place, field in enumerate(fields):
        table[f"f{place}"] = field
    return table


def squeezed(table: NDArray[np.void]) -> bytes:
    return table.tobytes().translate(None, b"\0")


def joined(*fields: Texts | bytes) -> bytes:
    return squeezed(records(*fields))


def filled(line: str, **fields: Texts) -> Iterator[bytes]:
    """A line such as `{name} {value}` for each entry of the arrays."""
    parts = list(Formatter().parse(line))
    for part in chunks(len(next(iter(fields.values())))):
        pieces: list[Texts | bytes] = []
        for literal, name, _, _ in parts:
            pieces += [literal.encode()] * bool(literal) + ([fields[name][part]] if name else [])
        yield joined(*pieces)


def chunks(count: int) -> Iterator[slice]:
    return (slice(first, min(first + CHUNK, count)) for first in range(0, count, CHUNK))


def chosen(flags: NDArray[np.bool_]) -> Iterator[NDArray[np.intp]]:
    """The positions of the true entries, a chunk at a time."""
    positions = np.flatnonzero(flags)
    return (positions[part] for part in chunks(len(positions)))
