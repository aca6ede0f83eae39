"""A pandas DataFrame as a sheet. pandas is not imported: whoever has a frame has imported it."""

import sys
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from math import isinf
from numbers import Integral, Real
from typing import Any

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.network.tables.options import MAX_ROWS
from pnetc.network.tables.sheet import Cell, Sheet, SheetRow, Unreadable, clean


def read_frame(frame: Any, file: str, most_rows: int, may_be_matrix: bool) -> Sheet:
    """The header is row 1. An index is among the columns if it has a name, or labels the rows of a matrix."""
    if len(frame) > most_rows:
        raise InputError.at(Span(file), f"too many rows: the limit for all tables together is {MAX_ROWS:,}")
    if frame.columns.nlevels > 1:
        hint = "give it one, as with `frame.droplevel(0, axis=1)`"
        raise InputError.at(Span(file), f"this DataFrame has {frame.columns.nlevels} levels of headers", hint)
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    is_square = len(frame) > 0 and set(frame.index) == set(frame.columns)
    is_matrix = may_be_matrix and len(levels) == 1 and (is_square or frame.index.dtype.kind not in "iu")
    named = [(level.name, level) for level in levels if level.name is not None and level.name not in frame.columns]
    unnamed = [(None, level) for level in levels if level.name is None and is_matrix]
    columns = [*unnamed, *named, *frame.items()]
    header = SheetRow(1, [_cell(name) for name, _ in columns])
    body = zip(*(map(_cell, _values(column)) for _, column in columns), strict=True)
    rows = [SheetRow(number, cells) for number, cells in enumerate(body, 2) if any(cell != "" for cell in cells)]
    return Sheet(file, [header, *rows], labels=(frame.index, [name for name, _ in columns]))


def _values(column: Any) -> Any:
    """A float32 is the number that it prints as: 0.1, and not 0.10000000149."""
    if column.dtype.kind == "f" and getattr(column.dtype, "itemsize", 8) < 8:
        return [float(str(each)) for each in column.to_numpy(dtype=f"f{column.dtype.itemsize}", na_value=float("nan"))]
    return column.tolist()


def _cell(value: Any) -> Cell:
    pandas = sys.modules["pandas"]
    if isinstance(value, str):
        return clean(str(value))
    if pandas.isna(value) is True:
        return ""
    if pandas.api.types.is_bool(value):
        return str(bool(value))
    if isinstance(value, timedelta) or type(value).__name__ == "timedelta64":
        return f"{pandas.Timedelta(value).total_seconds() / 3600:.12f} h"
    if isinstance(value, Integral) and abs(int(value)) >= 10**15:  # as a name, it must keep its digits
        return str(value)
    if isinstance(value, Real | Decimal):
        return Unreadable("this number is infinite", "leave it blank for no limit") if isinf(value) else float(value)
    if isinstance(value, pandas.Period):
        value = value.start_time
    if isinstance(value, date) or type(value).__name__ == "datetime64":
        moment: datetime = pandas.Timestamp(value).to_pydatetime(warn=False)
        return moment.isoformat(timespec="seconds") if moment.tzinfo else moment
    if isinstance(value, time):
        return f"{value:%H:%M:%S}"
    return Unreadable(f"this cell holds a {type(value).__name__}", "give a number, a text or a date")
