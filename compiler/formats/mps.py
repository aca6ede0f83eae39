"""Free-format MPS, in the dialect on which the solvers agree."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pnetc.compiler.formats.names import OBJECTIVE
from pnetc.compiler.formats.portable import Portable
from pnetc.compiler.formats.text import chosen, chunks, joined, number, number_texts, records, squeezed
from pnetc.compiler.ir import Floats, Indices, Problem

_SENSES = np.array([b" L ", b" E ", b" G "])
_MARKERS = (b" MARKER 'MARKER' 'INTEND'\n", b" MARKER 'MARKER' 'INTORG'\n")


def mps_text(model: Portable) -> Iterator[bytes]:
    yield b"NAME pnetc FREE\nROWS\n N %s\n" % OBJECTIVE  # without FREE, CBC 2.10 assumes fixed columns
    senses = model.senses
    for part in chunks(len(senses)):
        yield joined(_SENSES.take(senses[part]), model.rows[part], b"\n")
    yield b"COLUMNS\n"
    yield from _columns(model)
    yield b"RHS\n"
    sides = model.sides
    for rows in chosen(sides != 0):
        yield joined(b" RHS ", model.rows.take(rows), b" ", number_texts(sides[rows]), b"\n")
    yield b"BOUNDS\n"
    yield from _bounds(model)
    yield b"ENDATA\n"


def _columns(model: Portable) -> Iterator[bytes]:
    row_names = np.append(model.rows, OBJECTIVE)
    among_integers = False
    for columns, rows, weights in _entries_by_column(model.problem):
        lines = records(b" ", model.columns.take(columns), b" ", row_names.take(rows), number_texts(weights, _cell))
        integer = model.problem.integer.take(columns)
        first = 0
        for change in np.flatnonzero(np.diff(integer, prepend=among_integers)).tolist():
            yield squeezed(lines[first:change])
            among_integers, first = not among_integers, change
            yield _MARKERS[among_integers]
        yield squeezed(lines[first:])
    if among_integers:
        yield _MARKERS[False]


def _cell(value: float) -> str:
    return f" {number(value)}\n"


def _entries_by_column(problem: Problem) -> Iterator[tuple[NDArray[np.int64], Indices, Floats]]:
    """The objective counts as one more row. A column that no row uses gets a cost of 0, so that it exists."""
    used = np.zeros(problem.column_count, np.bool_)
    used[problem.entry_column] = True
    costed = np.flatnonzero((problem.cost != 0) | ~used)
    # Sorting column and position as one number is several times as fast as a stable argsort. A cost has position 0.
    keys = np.concatenate([problem.entry_column, costed], dtype=np.int64)
    keys <<= 32
    keys[: len(problem.entry_column)] |= np.arange(1, len(problem.entry_column) + 1, dtype=np.int32)
    keys.sort()
    entry_row = problem.entry_row
    for part in chunks(len(keys)):
        columns, entries = keys[part] >> 32, (keys[part] & 0xFFFFFFFF) - 1
        rows, weights, costs = entry_row.take(entries), problem.entry_weight.take(entries), np.flatnonzero(entries < 0)
        rows[costs], weights[costs] = problem.row_count, problem.cost.take(columns.take(costs))
        yield columns, rows, weights


def _bounds(model: Portable) -> Iterator[bytes]:
    lower, upper, integer = model.problem.lower, model.problem.upper, model.problem.integer
    fixed, binary = lower == upper, model.binary
    floorless, topless = lower == -np.inf, upper == np.inf
    for kind, applies, values in (
        (b" BV BND ", binary, None),
        (b" FX BND ", fixed, lower),
        (b" FR BND ", floorless & topless, None),
        (b" MI BND ", floorless & ~topless, None),
        (b" LO BND ", ~(floorless | fixed) & (lower != 0), lower),
        (b" UP BND ", ~(topless | fixed | binary), upper),
        (b" PL BND ", integer & topless & ~floorless, None),  # or every reader takes the integer for a binary
    ):
        for columns in chosen(applies):
            ending = b"\n" if values is None else number_texts(values[columns], _cell)
            yield joined(kind, model.columns.take(columns), ending)
