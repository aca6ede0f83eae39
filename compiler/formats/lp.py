"""The LP format, in the dialect on which the solvers agree."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pnetc.compiler.formats.names import OBJECTIVE
from pnetc.compiler.formats.portable import Portable, without_empty_rows
from pnetc.compiler.formats.text import CHUNK, Texts, chosen, chunks, joined, number, number_texts, squeezed

LONGEST_LINE = 255
_SENSES = np.array([b" <= ", b" = ", b" >= "])


def lp_text(model: Portable) -> Iterator[bytes]:
    yield b"Minimize\n %s:\n" % OBJECTIVE
    # Readers number columns as they meet them. Listing all here keeps the order that GLPK's solutions rely on.
    for part in chunks(len(model.columns)):
        yield _wrapped(number_texts(model.problem.cost[part], _weight), model.columns[part])
    yield b"Subject To\n"
    yield from _rows(model)
    yield b"Bounds\n"
    yield from _bounds(model)
    yield from _integers(model)
    yield b"End\n"


def _weight(value: float) -> str:
    sign = "-" if value < 0 else "+"
    return f" {sign} " if abs(value) == 1 else f" {sign} {number(abs(value))} "


def _wrapped(leads: Texts, names: Texts) -> bytes:
    per_line = max(1, LONGEST_LINE // (leads.itemsize + names.itemsize))
    ends = np.zeros(len(names), "S1")
    ends[per_line - 1 :: per_line] = ends[-1] = b"\n"
    return joined(leads, names, ends)


def _rows(model: Portable) -> Iterator[bytes]:
    problem = without_empty_rows(model.problem, column=0, weight=0.0)
    senses, sides, starts = model.senses, model.sides, problem.row_start
    every_chunk = np.arange(0, starts[-1], CHUNK, dtype=starts.dtype)
    firsts = sorted(set((np.searchsorted(starts, every_chunk, "right") - 1).tolist()))
    for first, last in zip(firsts, [*firsts[1:], problem.row_count], strict=True):
        entries = slice(starts[first], starts[last])
        yield _row_text(
            model.rows[first:last],
            (starts[first : last + 1] - starts[first]).astype(np.intp),
            number_texts(problem.entry_weight[entries], _weight),
            model.columns.take(problem.entry_column[entries]),
            np.strings.add(_SENSES.take(senses[first:last]), number_texts(sides[first:last])),
        )


def _row_text(rows: Texts, starts: NDArray[np.intp], weights: Texts, columns: Texts, sides: Texts) -> bytes:
    """A row is a record for its name, one for each term and one for its side. Each is lead, name and end."""
    lengths = np.diff(starts)
    heads = starts[:-1] + 2 * np.arange(len(rows))
    tails = heads + lengths + 1
    place_in_row = np.arange(len(columns)) - np.repeat(starts[:-1], lengths)
    terms = np.repeat(heads + 1, lengths) + place_in_row
    widths = {"lead": max(weights.itemsize, sides.itemsize), "name": max(rows.itemsize, columns.itemsize), "end": 1}
    table = np.zeros(len(columns) + 2 * len(rows), [(field, f"S{width}") for field, width in widths.items()])

    leads, names, ends = table["lead"], table["name"], table["end"]
    leads[heads], leads[terms], leads[tails] = b" ", weights, sides
    names[heads], names[terms] = rows, columns
    room = LONGEST_LINE - len(" :") - rows.itemsize - sides.itemsize
    per_line = max(1, room // (weights.itemsize + columns.itemsize))
    ends[terms[place_in_row % per_line == per_line - 1]] = b"\n"
    ends[heads], ends[tails - 1], ends[tails] = b":", b"", b"\n"
    return squeezed(table)


def _bounds(model: Portable) -> Iterator[bytes]:
    lower, upper, names = model.problem.lower, model.problem.upper, model.columns
    fixed, topless = lower == upper, upper == np.inf
    for columns in chosen(fixed):
        yield joined(b" ", names.take(columns), b" = ", number_texts(lower[columns]), b"\n")
    for columns in chosen(topless & (lower == -np.inf)):
        yield joined(b" ", names.take(columns), b" free\n")
    for columns in chosen(topless & (lower > -np.inf) & ((lower != 0) | model.problem.integer)):
        yield joined(b" ", names.take(columns), b" >= ", number_texts(lower[columns]), b"\n")
    for columns in chosen(~(topless | fixed | model.binary)):
        least, most = number_texts(lower[columns]), number_texts(upper[columns])
        yield joined(b" ", least, b" <= ", names.take(columns), b" <= ", most, b"\n")


def _integers(model: Portable) -> Iterator[bytes]:
    binary = model.binary
    for heading, members in ((b"Generals\n", model.problem.integer & ~binary), (b"Binaries\n", binary)):
        if members.any():
            yield heading
        for columns in chosen(members):
            yield _wrapped(np.full(len(columns), b" "), model.columns.take(columns))
