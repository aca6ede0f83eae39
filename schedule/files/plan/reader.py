"""Reads the rows of a plan as a person would type them, each with a start, an end and a volume."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import cast

from pnetc.grammar.diagnostics import FileErrors, InputError, Span
from pnetc.grammar.suggest import did_you_mean
from pnetc.network.display import Formatter
from pnetc.network.gc_pause import gc_paused
from pnetc.network.loader import units_of
from pnetc.network.model import Network
from pnetc.network.tables.cells import CellReader
from pnetc.network.tables.locating import ExpectedHeader, FoundTable, Heading, find_table, split_unit
from pnetc.network.tables.names import NameMatcher, new_name
from pnetc.network.tables.options import ReadOptions
from pnetc.network.tables.sheet import Cell, CellError, SheetRow, Unreadable, as_text, folded, quoted
from pnetc.network.time.clock import Clock
from pnetc.network.units import RATE, VOLUME, Dimension, describe
from pnetc.schedule.files.plan.rounding import MINUTE, Rounding, rounding_of, without_instants
from pnetc.schedule.files.plan.row import ACTIONS, COLUMNS, Action, Derived, PlanRow
from pnetc.schedule.rest import SAME_TIME

EXPECTED = "the header of a schedule is " + ",".join(COLUMNS).replace("volume,rate", "volume [m3],rate [m3/h]")
NEEDED = ("action", "place", "product")
NOTES = ("note", "comment", "remark")
MOST_ROWS = 1_000_000  # a row for each pipe, delivery and lift in each of thousands of runs
RATE_ROUNDING = 1e-3  # how far a rate may be from the end and volume that stand beside it


@gc_paused()
def read_plan_rows(
    network: Network, path: str | PathLike[str], tolerance: float | None, options: ReadOptions | None, relift: bool
) -> tuple[list[PlanRow], Rounding]:
    """The rows of a file, and how far they were rounded. `tolerance`, in m3, lets more rows in and changes none.

    `relift` sets the `lift` rows aside, for when the demands have changed since.
    """
    options = replace(options or ReadOptions(), by_flags=True)
    expected = ExpectedHeader(_recognise, frozenset(NEEDED), EXPECTED, closed=True)
    try:
        data = find_table(Path(path), options, expected, MOST_ROWS)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError.at(Span(str(Path(path))), f"cannot read it: {reason}") from None
    rows = _RowReader(network, data, max(tolerance or 0.0, network.tolerance)).read()
    rows = [row for row in rows if not (relift and row.action == "lift")]
    lasting, lost = without_instants(rows)
    return lasting, replace(rounding_of(rows), lost=lost)


def _recognise(cell: Cell) -> str | None:
    name = "" if isinstance(cell, Unreadable) else folded(split_unit(as_text(cell))[0])
    return "note" if name.startswith(NOTES) else name if name in COLUMNS else None


def _headings(data: FoundTable) -> dict[str, Heading]:
    errors = FileErrors()
    headings: dict[str, Heading] = {}
    for heading in data.headings:
        if heading.key is None:
            hint = did_you_mean(split_unit(heading.text)[0], COLUMNS) or "start its name with `note` to have it skipped"
            errors.add(heading.span, f"unknown column {quoted(heading.text)}", hint)
        elif headings.setdefault(heading.key, heading) is not heading and heading.key != "note":
            errors.add(heading.span, f"two columns give `{heading.key}`", "remove one")
    for column in NEEDED:
        if column not in headings:
            errors.add(data.sheet.span(data.header), f"there is no `{column}` column", EXPECTED)
    errors.raise_any()
    return headings


class _RowReader:
    """A CellError ends its row, and is located at the cell that was last looked at."""

    def __init__(self, network: Network, data: FoundTable, tolerance: float) -> None:
        self.network, self.tolerance, self.top_rate = network, tolerance, network.top_rate
        self.headings = _headings(data)
        self.actions, self.products = NameMatcher("action", ACTIONS), NameMatcher("product", network.products)
        self.pipes, self.nodes = NameMatcher("pipe", network.pipes), NameMatcher("node", network.nodes)
        self.batches = {batch.name for pipe in network.pipes.values() for batch in pipe.commitments}
        self.batches |= {parcel.batch for pipe in network.pipes.values() for parcel in pipe.fill if parcel.batch}
        self.data = data.without_total(lambda label: label in self.pipes or label in self.nodes)
        measured = [heading for key, heading in self.headings.items() if key in ("start", "end", "volume", "rate")]
        horizon = network.horizon
        self.cells = CellReader(self.data, measured, units_of(network), Clock(horizon.start), horizon.length)
        self.column = 0
        self.last_ends: dict[tuple[bool, str], float] = {}  # by (is a pipe, place)

    def read(self) -> list[PlanRow]:
        found, errors = [], FileErrors()
        for row in self.data.rows:
            try:
                found.append(self._plan_row(row))
            except CellError as error:
                errors.add(self.data.sheet.span(row, self.column), error.message, error.hint)
        errors.raise_any()
        return found

    def _plan_row(self, row: SheetRow) -> PlanRow:
        action = cast(Action, self._name(row, "action", self.actions))
        is_pipe = action in ("pump", "reverse")
        names, others = (self.pipes, self.nodes) if is_pipe else (self.nodes, self.pipes)
        if isinstance(cell := self._look_at(row, "place"), str) and cell not in names and cell in others:
            raise CellError(f"`{action}` takes a {names.noun}, but {quoted(cell)} is a {others.noun}")
        place, product = self._name(row, "place", names), self._name(row, "product", self.products)
        batch = new_name(self._look_at(row, "batch"), self.batches) or None
        start = self._time(row, "start")
        follows = start is None
        if start is None:
            start = self.last_ends.get((is_pipe, place), 0.0)
        end, volume, derived = self._extent(row, start, may_be_instant=action == "lift")
        span = replace(self.data.sheet.span(row), length=max(1, len(row.line)))
        self.last_ends[is_pipe, place] = end
        return PlanRow(start, end, action, place, product, volume, batch, span, derived, follows)

    def _extent(self, row: SheetRow, start: float, may_be_instant: bool) -> tuple[float, float, Derived]:
        """The end and the volume, from any two of end, volume and rate. Times may be rounded to the minute."""
        end, volume, rate = self._time(row, "end"), self._amount(row, "volume", VOLUME), self._amount(row, "rate", RATE)
        show = Formatter(self.network)
        brief = rate is not None if volume is None else may_be_instant or volume <= MINUTE * self.top_rate
        self._look_at(row, "end")
        if end is not None and (end < start or (end == start and not brief)):
            raise CellError(f"this row ends at {show.time(end)}, which is not after its start, {show.time(start)}")
        self._look_at(row, "rate")
        if end is not None and volume is not None:
            flowed = volume if rate is None else rate * (end - start)
            # What a row's last digits can account for: a minute of flow, a unit of rate, and one of volume.
            rounded = (rate or 0.0) * MINUTE + (end - start + 1) / 2
            if abs(flowed - volume) > max(self.tolerance, RATE_ROUNDING * volume + rounded):
                message = f"at this rate {show.volume(flowed)} flows from start to end, not {show.volume(volume)}"
                raise CellError(message, "leave one of `end`, `volume` and `rate` blank")
            return end, volume, "rate"
        if end is not None and rate is not None:
            return end, rate * (end - start or MINUTE / 2), "volume"
        if volume is None or rate is None:
            raise CellError(f"row {row.number} needs two of `end`, `volume` and `rate`")
        if not rate or volume / rate > 1e9:
            raise CellError("at this rate the row never ends")
        if volume / rate < SAME_TIME and not may_be_instant:
            raise CellError("with this volume and rate the row takes no time", "give its `end`")
        return start + volume / rate, volume, "end"

    def _name(self, row: SheetRow, column: str, names: NameMatcher) -> str:
        if (cell := self._look_at(row, column)) == "":
            raise CellError(f"this row has no {column}")
        return names.find(cell)

    def _time(self, row: SheetRow, column: str) -> float | None:
        cell = self._look_at(row, column)
        return None if cell == "" else self.cells.hours(cell, self.headings[column].unit)

    def _amount(self, row: SheetRow, column: str, dimension: Dimension) -> float | None:
        if (cell := self._look_at(row, column)) == "":
            return None
        quantity = self.cells.quantity(cell, self.headings[column].unit)
        if quantity.bare and quantity.amount:
            unit = getattr(self.network.display, column).name
            raise CellError(f"column `{column}` has no unit", f"put it in the header: `{column} [{unit}]`")
        if quantity.dimension != dimension and not quantity.fits_any_dimension:
            raise CellError(f"`{column}` must be {describe(dimension)}, but this is {describe(quantity.dimension)}")
        if quantity.amount < 0:
            raise CellError(f"a {column} cannot be negative", "`reverse` runs a pipe backward")
        return quantity.amount

    def _look_at(self, row: SheetRow, column: str) -> Cell:
        heading = self.headings.get(column)
        self.column = heading.index if heading else 0
        return row.cell(heading.index) if heading else ""
