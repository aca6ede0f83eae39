"""The tables that stand in for those of the user's which no longer hold."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from pnetc.network import spelling
from pnetc.network.model import Commitment, Demand, Network, Nomination, Range, Supply
from pnetc.network.patches import Address
from pnetc.network.reading.table_data import row_settings
from pnetc.network.reading.values import Uniform
from pnetc.network.settings import TABLE_KEYS, settings_in
from pnetc.network.table_source import TableSource
from pnetc.network.tables.csv_text import csv_text, escaped
from pnetc.network.time.window import Window
from pnetc.network.units import RATE
from pnetc.schedule.files.advanced.figures import Figures
from pnetc.schedule.files.advanced.rounding import Precision
from pnetc.schedule.files.advanced.text import supplied
from pnetc.schedule.rest import SAME_TIME

Row = dict[str, Any]  # by setting


@dataclass(frozen=True, slots=True)
class NewTable:
    """A CSV file, and the statement that reads it."""

    kind: str
    text: str
    braces: Mapping[str, str] = field(default_factory=dict)


class TableWriter:
    """Writes parts of a network as the rows of tables."""

    def __init__(self, network: Network, figures: Figures, precision: Precision) -> None:
        self.network, self.figures, self.precision = network, figures, precision

    def of_parts(self, source: TableSource, parts: Sequence[tuple[Address, Any]]) -> NewTable:
        """In the order and the layout of the user's table, with its remarks."""
        parts = sorted(parts, key=lambda each: each[1].origin.span.line)
        rows = [self._row(source.kind, address, part) for address, part in parts]
        remarks = [source.remarks.get(part.origin.span.line, ()) for _, part in parts]
        braces = {
            name: self.figures.written(source.braces[name]) for name in ("gaps", "overlaps") if name in source.braces
        }
        if source.skipped:
            braces["ignore"] = ", ".join(map(spelling.text, source.skipped))
        settings = row_settings(source.kind)
        for name in dict.fromkeys(name for row in rows for name in row):
            values = {row.get(name) for row in rows}
            is_shared = len(values) == 1 and None not in values and name not in (*source.headers, "name", "tendered")
            if is_shared and name not in (*TABLE_KEYS[source.kind], "product", "volume", "rate", "during", "lifted"):
                braces[name] = self.figures.value(settings[name], rows[0][name])
                rows = [{key: value for key, value in row.items() if key != name} for row in rows]
        if "across" in source.braces and (table := self._across(source, rows, remarks, braces)):
            return table
        return NewTable(source.kind, _csv(self._columns(source.kind, rows), source.skipped, remarks), braces)

    def of_rows(self, kind: str, rows: Sequence[Row]) -> NewTable:
        return NewTable(kind, _csv(self._columns(kind, rows)))

    def gauges(self) -> NewTable:
        """In the display unit, in which the readings will be typed."""
        tanks, unit = [tank for tank in self.network.tanks() if not tank.implied], self.network.display.volume.name
        columns = self._columns("tank", [{"node": tank.node, "product": tank.product} for tank in tanks])
        return NewTable(
            "tank", _csv([*columns, [f"stock [{unit}]", *(self.figures.number(tank.stock, unit) for tank in tanks)]])
        )

    def _row(self, kind: str, address: Address, part: Any) -> Row:
        row: Row = dict(zip(TABLE_KEYS[kind], address[1:], strict=False))
        given = {name: value for name, _, value in settings_in(part)}
        if isinstance(part, Commitment):
            row["batch"] = part.name
        elif isinstance(part, Nomination):
            row = {"name": part.name, "shipper": part.shipper, "cycle": part.cycle, "origin": part.source, **row}
        elif isinstance(part, Supply) and "volume" in part.origin.settings:
            given = {"volume": supplied(part, self.figures, self.precision), "during": part.during}
        elif isinstance(part, Demand) and part.steady:
            row["rate"] = given.pop("max_rate")
            del given["volume"]
        elif isinstance(part, Demand) and part.uniform_low is not None:
            lifted = max(0.0, -part.uniform_low)
            given |= {"volume": Uniform(part.uniform_low + lifted, part.volume + lifted), "lifted": lifted or None}
        return row | given

    def _columns(self, kind: str, rows: Sequence[Row]) -> list[list[str]]:
        """Each with its header first."""
        columns, settings = [], row_settings(kind)
        names = dict.fromkeys(name for row in rows for name, value in row.items() if value is not None)
        for name in sorted(names, key=lambda name: settings[name].form == "windows"):
            values, setting = [row.get(name) for row in rows], settings[name]
            if name == "during":
                columns += self._windows(values)
            elif setting.form == "windows":
                columns += self._ends_of(values, f"{name}_")
            elif setting.dimensions:
                unit = self.figures.unit_for((end for each in values for end in _ends(each)), setting.dimensions[0])
                columns.append([f"{name} [{unit}]", *(self._amount(each, unit) for each in values)])
            else:
                columns.append([name, *(_word(each) for each in values)])
        return columns

    def _amount(self, value: Any, unit: str) -> str:
        ends = dict.fromkeys(self.figures.number(end, unit) for end in _ends(value))
        return f"uniform({'; '.join(ends)})" if isinstance(value, Uniform) else "..".join(ends)

    def _windows(self, windows: Sequence[Any]) -> list[list[str]]:
        return (
            [] if all(each == Window(0.0, self.network.horizon.length) for each in windows) else self._ends_of(windows)
        )

    def _ends_of(self, windows: Sequence[Any], prefix: str = "") -> list[list[str]]:
        unit = "" if self.network.horizon.start else " [h]"
        return [
            [
                f"{prefix}{header}{unit}",
                *(self.figures.time_cell(getattr(each, end)) if each else "" for each in windows),
            ]
            for header, end in (("from", "start"), ("to", "end"))
        ]

    def _across(
        self, source: TableSource, rows: Sequence[Row], remarks: Sequence[tuple[str, ...]], braces: Mapping[str, str]
    ) -> NewTable | None:
        """None unless each of the user's rows still has a rate for each of the same times."""
        series: dict[tuple[Any, ...], list[Row]] = {}
        for row, said in zip(rows, remarks, strict=True):
            others = tuple((name, value) for name, value in row.items() if name not in ("rate", "during"))
            series.setdefault((others, said), []).append(row)
        windows = [row["during"] for row in next(iter(series.values()))]
        touch = all(abs(one.end - other.start) <= SAME_TIME for one, other in pairwise(windows))
        if not touch or any([row["during"] for row in own] != windows for own in series.values()):
            return None
        if any("rate" not in row for row in rows):
            return None
        unit = self.figures.unit_for((row["rate"] for row in rows), RATE)
        columns = self._columns(source.kind, [dict(others) for others, _ in series])
        for at, window in enumerate(windows):
            rates = (self.figures.number(own[at]["rate"], unit) for own in series.values())
            columns.append([self.figures.time_cell(window.start), *rates])
        last = windows[-1]  # it lasts as long as the one before, unless a column follows
        if len(windows) < 2 or last.end < self.network.horizon.length or last.length > windows[-2].length:
            columns.append([self.figures.time_cell(last.end), *"0" * len(series)])
        braces = {"across": unit, **({} if self.network.horizon.start else {"numbered": "hours"}), **braces}
        return NewTable(source.kind, _csv(columns, source.skipped, [said for _, said in series]), braces)


def _ends(value: Any) -> Iterable[float]:
    return () if value is None else (value.low, value.high) if isinstance(value, Range | Uniform) else (value,)


def _word(value: Any) -> str:
    return "" if value is None else "yes" if value is True else escaped(str(value))


def _csv(columns: Sequence[Sequence[str]], skipped: Sequence[str] = (), remarks: Sequence[Sequence[str]] = ()) -> str:
    said = [[escaped(header), *(escaped(row[at]) for row in remarks)] for at, header in enumerate(skipped)]
    return csv_text(zip(*columns, *said, strict=True))
