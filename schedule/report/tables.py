"""The tables that the text, the page and the workbook share. Cells hold m3, hours and money until they are shown."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from pnetc.network.display import Formatter, number
from pnetc.network.model import Parcel
from pnetc.schedule.files.json_writer import itemized
from pnetc.schedule.report.orders import Flow, lifting, ordered, pumping
from pnetc.schedule.result import Replay

Kind = Literal["text", "product", "time", "volume", "rate", "money", "count"]
Cell = str | float | None

COST_NAMES = {
    "pumping": "Pumping",
    "handling": "Handling",
    "interface": "Interfaces",
    "start_stop": "Starts and stops",
    "holding": "Holding",
    "shortage": "Shortage",
    "runs": "Runs",
    "safety": "Below safety stock",
    "deliveries": "Deliveries",
}


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    kind: Kind = "text"

    def heading(self, show: Formatter) -> str:
        units = {
            "time": None if show.dated else "h",
            "volume": show.volume_unit.name,
            "rate": show.rate_unit.name,
            "money": show.currency,
        }
        unit = units.get(self.kind)
        return f"{self.name} [{unit}]" if unit else self.name

    def in_display_units(self, value: float, show: Formatter) -> float:
        return value / {"volume": show.volume_unit.size, "rate": show.rate_unit.size}.get(self.kind, 1.0)

    def text(self, cell: Cell, show: Formatter) -> str:
        if cell is None or isinstance(cell, str):
            return cell or ""
        if self.kind == "time":
            return show.time(cell) if show.dated else number(cell)
        if self.kind == "money":
            return f"{round(cell, 2) + 0.0:,.2f}"
        return number(self.in_display_units(cell, show), 1)

    @property
    def numeric(self) -> bool:
        return self.kind not in ("text", "product")


@dataclass(frozen=True, slots=True)
class Table:
    title: str
    columns: tuple[Column, ...]
    rows: Sequence[tuple[Cell, ...]]

    def without(self, name: str) -> "Table":
        kept = [index for index, column in enumerate(self.columns) if column.name != name]
        rows = [tuple(row[index] for index in kept) for row in self.rows]
        return Table(self.title, tuple(self.columns[index] for index in kept), rows)

    def by_station(self) -> dict[str, "Table"]:
        index = self.columns.index(STATION)
        rows = defaultdict(list)
        for row in self.rows:
            rows[str(row[index])].append(row)
        return {station: replace(self, rows=own).without(STATION.name) for station, own in rows.items()}


STATION, PIPE, BATCH, PRODUCT = Column("Station"), Column("Pipe"), Column("Batch"), Column("Product", "product")
FROM, TO, VOLUME, RATE = (
    Column("From", "time"),
    Column("To", "time"),
    Column("Volume", "volume"),
    Column("Rate", "rate"),
)
GOES_TO = Column("The batch goes to")


def orders(replay: Replay, *, every_pipe: bool = False) -> Table:
    flows = pumping(replay) if every_pipe else ordered(replay)
    show, destinations = Formatter(replay.network), _destinations(replay)
    rows = [
        (
            *(flow.batch, flow.product, flow.volume, flow.start, flow.end, flow.node),
            flow.pipe if flow.direction == "forward" else f"{flow.pipe} (reversed)",
            *(flow.rate, _source(flow, show), destinations.pop(flow.batch, None)),
        )
        for flow in flows
    ]
    table = Table(
        "Pumping orders", (BATCH, PRODUCT, VOLUME, FROM, TO, STATION, PIPE, RATE, Column("Source"), GOES_TO), rows
    )
    return table if every_pipe or any(row[-2] != "tanks" for row in rows) else table.without("Source")


def _source(flow: Flow, show: Formatter) -> str:
    if flow.from_tanks <= 0:
        return "through"
    return "tanks" if flow.from_tanks > flow.volume * (1 - 1e-6) else f"through + {show.volume(flow.from_tanks)}"


def _destinations(replay: Replay) -> dict[str, str]:
    """By batch, where all of it ends up."""
    show, sliver = Formatter(replay.network), replay.network.tolerance
    places: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for delivery in replay.deliveries:
        places[delivery.batch][delivery.node] += delivery.volume
    parts = {name: [f"{node} {show.volume(volume)}" for node, volume in own.items()] for name, own in places.items()}
    for name, volume in _by_batch(replay.slices[-1].fills.values()).items():
        if volume > sliver:
            parts.setdefault(name, []).append(f"{show.volume(volume)} stays in the line")
    old = _by_batch(replay.first_fills.values())
    return {
        name: "; ".join(own) + (f" (with {show.volume(old[name])} of first fill)" if name in old else "")
        for name, own in parts.items()
    }


def _by_batch(fills: Iterable[tuple[Parcel, ...]]) -> dict[str, float]:
    volumes: dict[str, float] = defaultdict(float)
    for fill in fills:
        for parcel in fill:
            volumes[parcel.batch or ""] += parcel.volume
    return volumes


def deliveries(replay: Replay) -> Table:
    """Station by station."""
    position = {name: index for index, name in enumerate(replay.network.nodes)}
    rows = [
        (each.node, each.batch, each.product, each.volume, each.start, each.end)
        for each in sorted(replay.deliveries, key=lambda each: position[each.node])
    ]
    return Table("Deliveries", (STATION, BATCH, PRODUCT, VOLUME, FROM, TO), rows)


def arrivals(replay: Replay) -> Table:
    """When the head of each batch reaches each station."""
    pipes = replay.network.pipes
    arrived = sorted((each for each in replay.batches if each.arrival), key=lambda each: each.arrival or 0.0)
    rows = [
        (pipes[each.pipe].outlet(each.direction), each.name, each.product, each.pipe, each.arrival) for each in arrived
    ]
    return Table("Arrivals", (STATION, BATCH, PRODUCT, PIPE, Column("Arrives", "time")), rows)


def lifts(replay: Replay) -> Table:
    rows = [(each.node, each.product, each.volume, each.start, each.end) for each in lifting(replay)]
    return Table("Lifts", (STATION, PRODUCT, VOLUME, FROM, TO), rows)


def shortfalls(replay: Replay) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for each in replay.served:
        demand, short = each.demand, each.demand.shortfall(each.lifted)
        if short > replay.network.tolerance and not demand.optional:
            kind = "must be met" if demand.required else None if demand.uniform_low is None else "expected"
            rows.append(
                (
                    each.node,
                    each.product,
                    demand.during.start,
                    demand.during.end,
                    each.lifted,
                    short,
                    demand.price * short,
                    kind,
                )
            )
    amounts = (Column("Lifted", "volume"), Column("Short", "volume"), Column("Cost", "money"))
    table = Table("Shortfalls", (STATION, PRODUCT, FROM, TO, *amounts, Column("Note")), rows)
    return table if any(row[-1] for row in rows) else table.without("Note")


def costs(replay: Replay) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (COST_NAMES[kind], cost) for kind, cost in itemized(replay.network, replay.costs).items()
    ]
    return Table("Costs", (Column("Kind"), Column("Cost", "money")), [*rows, ("Total", replay.costs.total)])


def levels(replay: Replay) -> Table:
    tanks = list(replay.network.tanks())
    columns = (Column("Time", "time"), *(Column(f"{tank.node} {tank.product}", "volume") for tank in tanks))
    times = [0.0, *(each.end for each in replay.slices)]
    return Table("Levels", columns, list(zip(times, *map(replay.levels, tanks), strict=True)))


def violations(replay: Replay) -> Table:
    rows = [
        (each.time, each.place, each.rule, each.message, str(each.span) if each.span else None)
        for each in replay.violations
    ]
    columns = (Column("Time", "time"), Column("Place"), Column("Rule"), Column("What happens"), Column("Stated at"))
    return Table("Broken rules", columns, rows)
