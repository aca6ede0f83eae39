"""Free-format MPS, in the dialect on which the solvers agree."""

from collections.abc import Iterator

import numpy as np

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
    columns, rows, weights = _entries_by_column(model.problem)
    row_names = np.append(model.rows, OBJECTIVE)
    among_integers = False
    for part in chunks(len(columns)):
        lines = records(
            b" ",
            model.columns.take(columns[part]),
            b" ",
            row_names.take(rows[part]),
            number_texts(weights[part], _cell),
        )
        integer = model.problem.integer.take(columns[part])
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


def _entries_by_column(problem: Problem) -> tuple[Indices, Indices, Floats]:
    """The objective counts as one more row. A column that no row uses gets a cost of 0, so that it exists."""
    used = np.zeros(problem.column_count, np.bool_)
    used[problem.entry_column] = True
    costed = np.flatnonzero((problem.cost != 0) | ~used)
    # Sorting column and position as one number is several times as fast as a stable argsort.
    keys = np.concatenate([costed, problem.entry_column], dtype=np.int64)
    keys <<= 32
    keys |= np.arange(len(keys), dtype=np.int32)
    keys.sort()
    columns = (keys >> 32).astype(np.int32)
    keys &= 0xFFFFFFFF
    rows = np.concatenate([np.full(len(costed), problem.row_count, np.int32), problem.entry_row]).take(keys)
    return columns, rows, np.concatenate([problem.cost[costed], problem.entry_weight]).take(keys)


def _bounds(model: Portable) -> Iterator[bytes]:
    lower, upper, integer = model.problem.lower, model.problem.upper, model.problem.integer
    fixed = lower == upper
    binary = integer & (lower == 0) & (upper == 1)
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
