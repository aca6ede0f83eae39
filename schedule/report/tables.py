"""The tables that the text, the page and the workbook share. Cells hold m3, hours and money until they are shown."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import Literal

from pnetc.network.display import Formatter, number
from pnetc.network.model import Parcel
from pnetc.schedule.files.json_writer import itemized
from pnetc.schedule.report.flows import UnbrokenFlow, lifting, needing_orders, pumping
from pnetc.schedule.result import Delivery, Replay

Kind = Literal[
    "text", "product", "time", "volume", "rate", "money", "count", "amount"
]  # an amount has its unit beside it
Cell = str | float | None

# The other costs go by the names of their fields.
COST_NAMES = {"interface": "Interfaces", "start_stop": "Starts and stops", "safety": "Below safety stock"}


@dataclass(frozen=True, slots=True)
class ReportColumn:
    """The name of a column, and the kind of its cells, which says how they are shown."""

    name: str
    kind: Kind = "text"
    decimals: int | None = None  # if its cells are rounded already; a time's are then whole minutes

    def heading(self, show: Formatter) -> str:
        units = {"volume": show.volume_unit.name, "rate": show.rate_unit.name, "money": show.currency}
        hours = "h" if self.decimals is None else "h:mm"
        unit = hours if self.kind == "time" and not show.dated else units.get(self.kind)
        return f"{self.name} [{unit}]" if unit else self.name

    def in_display_units(self, value: float, show: Formatter) -> float:
        return value / {"volume": show.volume_unit.size, "rate": show.rate_unit.size}.get(self.kind, 1.0)

    def text(self, cell: Cell, show: Formatter) -> str:
        if cell is None or isinstance(cell, str):
            return cell or ""
        if self.kind == "time" and self.decimals is not None and not show.dated:
            return "{}:{:02}".format(*divmod(round(cell * 60), 60))
        if self.kind == "time":
            return show.time(cell) if show.dated else number(cell)
        if self.kind == "money":
            return f"{round(cell, 2) + 0.0:,.2f}"
        value = self.in_display_units(cell, show)
        if self.decimals is not None and (not value or round(value, self.decimals)):
            return f"{value:,.{self.decimals}f}"
        return number(value, 2 if self.kind == "amount" else 1)

    @property
    def numeric(self) -> bool:
        return self.kind not in ("text", "product")


@dataclass(frozen=True, slots=True)
class ReportTable:
    """A table of a report, before it is shown as text, on the page or in the workbook."""

    title: str
    columns: tuple[ReportColumn, ...]
    rows: Sequence[tuple[Cell, ...]]

    def without(self, name: str) -> "ReportTable":
        kept = [index for index, column in enumerate(self.columns) if column.name != name]
        rows = [tuple(row[index] for index in kept) for row in self.rows]
        return ReportTable(self.title, tuple(self.columns[index] for index in kept), rows)

    def by_station(self) -> dict[str, "ReportTable"]:
        index = self.columns.index(STATION)
        rows = defaultdict(list)
        for row in self.rows:
            rows[str(row[index])].append(row)
        return {station: replace(self, rows=own).without(STATION.name) for station, own in rows.items()}


STATION, PIPE, BATCH = ReportColumn("Station"), ReportColumn("Pipe"), ReportColumn("Batch")
PRODUCT, COST = ReportColumn("Product", "product"), ReportColumn("Cost", "money")
TIME, FROM, TO = ReportColumn("Time", "time"), ReportColumn("From", "time"), ReportColumn("To", "time")
VOLUME, RATE = ReportColumn("Volume", "volume"), ReportColumn("Rate", "rate")
NOMINATION, SHIPPER = ReportColumn("Nomination"), ReportColumn("Shipper")
GOES_TO, PAUSES = ReportColumn("The batch goes to"), ReportColumn("Pauses", "count")


def orders(replay: Replay, *, every_pipe: bool = False) -> ReportTable:
    flows = pumping(replay) if every_pipe else needing_orders(replay)
    show, destinations = Formatter(replay.network), _destinations(replay)
    rows = [
        (flow.batch, flow.product, flow.volume, flow.start, flow.end, flow.node, flow.way, flow.rate)
        + (_source(flow, show), destinations.pop(flow.batch, None))
        for flow in flows
    ]
    columns = (BATCH, PRODUCT, VOLUME, FROM, TO, STATION, PIPE, RATE, ReportColumn("Source"), GOES_TO)
    table = ReportTable("Pumping orders", columns, rows)
    return table if every_pipe or any(row[-2] != "tanks" for row in rows) else table.without("Source")


def _source(flow: UnbrokenFlow, show: Formatter) -> str:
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
    for parcel in chain.from_iterable(fills):
        volumes[parcel.batch or ""] += parcel.volume
    return volumes


def deliveries(replay: Replay) -> ReportTable:
    """Station by station. The rate is the mean of each."""
    position = {name: index for index, name in enumerate(replay.network.nodes)}
    rows = [
        (each.node, each.batch, each.product, each.volume, each.start, each.end, _mean_rate([each]))
        for each in sorted(replay.deliveries, key=lambda each: position[each.node])
    ]
    return ReportTable("Deliveries", (STATION, BATCH, PRODUCT, VOLUME, FROM, TO, RATE), rows)


def arrivals(replay: Replay) -> ReportTable:
    """When the head of each batch reaches each station."""
    pipes = replay.network.pipes
    arrived = sorted((each for each in replay.batches if each.arrival), key=lambda each: each.arrival or 0.0)
    rows = [
        (pipes[each.pipe].outlet(each.direction), each.name, each.product, each.pipe, each.arrival) for each in arrived
    ]
    return ReportTable("Arrivals", (STATION, BATCH, PRODUCT, PIPE, ReportColumn("Arrives", "time")), rows)


def lifts(replay: Replay) -> ReportTable:
    nodes = replay.network.nodes
    real = (each for each in lifting(replay) if not nodes[each.node].tanks[each.product].implied)
    rows = [(each.node, each.product, each.volume, each.start, each.end) for each in real]
    return ReportTable("Lifts", (STATION, PRODUCT, VOLUME, FROM, TO), rows)


def shortfalls(replay: Replay) -> ReportTable:
    """Of demands, and then of nominations."""
    rows: list[tuple[Cell, ...]] = []
    for each in replay.served:
        demand, short = each.demand, each.demand.shortfall(each.lifted)
        if short > replay.network.tolerance and not demand.optional and not demand.nomination:
            kind = "must be met" if demand.required else None if demand.uniform_low is None else "expected"
            during, cost = demand.during, demand.price * short
            rows.append((each.node, each.product, None, None, during.start, during.end, each.lifted, short, cost, kind))
    for outcome in replay.nominations:
        if outcome.short:
            own = outcome.nomination
            what = (own.destination, own.product, own.name, own.shipper, own.during.start, own.during.end)
            cost, kind = outcome.short * (own.shortage or 0.0), "must be met" if own.shortage is None else None
            rows.append((*what, outcome.delivered, outcome.short, cost, kind))
    amounts = (ReportColumn("Lifted", "volume"), ReportColumn("Short", "volume"), COST)
    columns = (STATION, PRODUCT, NOMINATION, SHIPPER, FROM, TO, *amounts, ReportColumn("Note"))
    table = ReportTable("Shortfalls", columns, rows)
    for at in (2, 3, -1):
        table = table if any(row[at] for row in rows) else table.without(columns[at].name)
    return table


def costs(replay: Replay) -> ReportTable:
    items = itemized(replay.network, replay.costs).items()
    rows = [(COST_NAMES.get(kind, kind.capitalize()), cost) for kind, cost in items]
    return ReportTable("Costs", (ReportColumn("Kind"), COST), [*rows, ("Total", replay.costs.total)])


def levels(replay: Replay) -> ReportTable:
    tanks = [tank for tank in replay.network.tanks() if not tank.implied]
    columns = (TIME, *(ReportColumn(f"{tank.node} {tank.product}", "volume") for tank in tanks))
    times = [0.0, *(each.end for each in replay.slices)]
    return ReportTable("Levels", columns, list(zip(times, *map(replay.levels, tanks), strict=True)))


def violations(replay: Replay) -> ReportTable:
    rows = [
        (each.time, each.place, each.rule, each.message, str(each.span) if each.span else None)
        for each in replay.violations
    ]
    columns = (TIME, *map(ReportColumn, ("Place", "Rule", "What happens", "Stated at")))
    return ReportTable("Broken rules", columns, rows)


def batches_in_brief(replay: Replay) -> ReportTable:
    """Pipe by pipe, a row for each batch, whatever its pauses and changes of rate.

    A trunk that merely goes on past a lateral is left out: it takes what the others leave.
    """
    network = replay.network
    trunks = {pipe for line in network.lines.values() for pipe in line.pipes[1:]}
    by_pipe: dict[str, list[list[UnbrokenFlow]]] = {name: [] for name in network.pipes}
    for flow in needing_orders(replay):
        if flow.from_tanks > 0 or flow.pipe not in trunks:
            own = by_pipe[flow.pipe]
            if not own or (own[-1][0].batch, own[-1][0].direction) != (flow.batch, flow.direction):
                own.append([])
            own[-1].append(flow)
    rows = [
        (flows[0].node, flows[0].way, *_summed(flows), *(end(flow.rate for flow in flows) for end in (min, max)))
        for own in by_pipe.values()
        for flows in own
    ]
    rates = (ReportColumn("Slowest", "rate"), ReportColumn("Fastest", "rate"))
    return ReportTable("Batches", (STATION, PIPE, BATCH, PRODUCT, VOLUME, FROM, TO, PAUSES, *rates), rows)


def deliveries_in_brief(replay: Replay) -> ReportTable:
    """Station by station, all that it takes of each batch."""
    by_node: dict[str, dict[str, list[Delivery]]] = {name: defaultdict(list) for name in replay.network.nodes}
    for delivery in replay.deliveries:
        by_node[delivery.node][delivery.batch].append(delivery)
    rows = [(node, *_summed(parts), _mean_rate(parts)) for node, own in by_node.items() for parts in own.values()]
    return ReportTable("Deliveries", (STATION, BATCH, PRODUCT, VOLUME, FROM, TO, PAUSES, RATE), rows)


def _mean_rate(parts: Sequence[Delivery]) -> float | None:
    """Over the time in which they flow."""
    hours = sum(part.end - part.start for part in parts)
    return sum(part.volume for part in parts) / hours if hours else None


def _summed(parts: Sequence[UnbrokenFlow | Delivery]) -> tuple[str, str, float, float, float, int | None]:
    pauses = sum(later.start > earlier.end for earlier, later in pairwise(parts))
    volume = sum(part.volume for part in parts)
    return parts[0].batch, parts[0].product, volume, parts[0].start, parts[-1].end, pauses or None
