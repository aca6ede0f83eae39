"""Writes a replayed schedule with a row for every flow, so that reading it back infers nothing."""

from collections import defaultdict
from collections.abc import Iterator

from pnetc.network.display import Formatter
from pnetc.network.model import Network
from pnetc.network.tables.csv_text import csv_text, escaped
from pnetc.network.tables.dates import is_serial
from pnetc.network.time.clock import Clock
from pnetc.schedule.files.plan.lifts import tanks_that_lift_by_themselves
from pnetc.schedule.files.plan.row import ACTIONS, COLUMNS, Action, PlanRow, are_told_apart
from pnetc.schedule.result import Replay, Slice


def write_plan(replay: Replay) -> str:
    return csv_text(plan_cells(replay))


def plan_cells(replay: Replay) -> Iterator[list[str]]:
    """The header, and then each row."""
    network, show = replay.network, Formatter(replay.network)
    units = {"volume": f" [{show.volume_unit.name}]", "rate": f" [{show.rate_unit.name}]"}
    yield [column + units.get(column, "") for column in COLUMNS]
    for row in plan_rows(replay):
        times = time_cell(show.clock, row.start), time_cell(show.clock, row.end)
        volume = show.volume_cell(row.volume, (row.end - row.start) / network.horizon.length)
        rate = f"{row.rate / show.rate_unit.size:.8g}" if row.end > row.start else ""
        note = "" if row.volume else "nothing is lifted"
        place, product, batch = map(escaped, (row.place, row.product, row.batch or ""))
        yield [*times, row.action, place, product, volume, rate, batch, note]


def plan_rows(replay: Replay) -> list[PlanRow]:
    """Lifts are many and follow from the demands, so they come after the rows that an operator works from."""
    network = replay.network
    rows = sorted(_rows(replay, Formatter(network).noise), key=lambda row: (row.action == "lift", row.start))
    for tank in tanks_that_lift_by_themselves(network, rows):  # the lack of a row would mean "as early as possible"
        rows.append(PlanRow(0.0, network.horizon.length, "lift", tank.node, tank.product, 0.0))
    return rows


def _rows(replay: Replay, noise: float) -> list[PlanRow]:
    """A flow that goes on at the same rate is one row. A pump's row ends with its run, which marks the runs."""
    periods = replay.network.uses_periods
    run_starts = set() if periods else {round(step.start, 9) for step in replay.schedule.steps}
    rows: list[PlanRow] = []
    latest: dict[tuple[Action, str, str], int] = {}
    for part in replay.slices:
        for row in _flows(replay.network, part, noise):
            key = (row.action, row.place, row.product)
            before = rows[latest[key]] if key in latest else None
            if before is None or before.end != row.start:
                joins = False
            elif row.moves_pipe and not periods:
                joins = round(row.start, 9) not in run_starts and not are_told_apart(
                    replay.network, before.batch, row.batch
                )
            else:
                joins = before.batch == row.batch and same_rate(before, row, noise)
            if before and joins:
                rows[latest[key]] = PlanRow(before.start, row.end, *key, before.volume + row.volume, before.batch)
            else:
                latest[key] = len(rows)
                rows.append(row)
    return rows


def same_rate(one: PlanRow, other: PlanRow, noise: float) -> bool:
    shorter = min(one.end - one.start, other.end - other.start)
    return shorter > 0 and abs(one.rate - other.rate) * shorter <= noise


def _flows(network: Network, part: Slice, noise: float) -> Iterator[PlanRow]:
    surplus: dict[tuple[str, str], float] = defaultdict(float)
    names: dict[tuple[str, str], str | None] = {}
    for name, (direction, entered, left) in part.flows.items():
        pipe = network.pipes[name]
        surplus[pipe.inlet(direction), entered.product] -= entered.volume
        surplus[pipe.outlet(direction), left.product] += left.volume
        names[pipe.outlet(direction), left.product] = left.batch
        action = ACTIONS[direction == "backward"]
        yield PlanRow(part.start, part.end, action, name, entered.product, entered.volume, entered.batch)
    for (node, product), volume in surplus.items():
        if volume > noise:
            yield PlanRow(part.start, part.end, "deliver", node, product, volume, names[node, product])
    for (node, product), volume in part.lifts.items():
        if volume > noise:
            yield PlanRow(part.start, part.end, "lift", node, product, volume)


def time_cell(clock: Clock, hours: float) -> str:
    if clock.start is None:
        return f"{hours:.13g} h" if is_serial(hours) or hours > 1e6 else f"{hours:.13g}"
    moment = clock.moment(hours)
    if not clock.doubt(moment.replace(tzinfo=None)):
        moment = moment.replace(tzinfo=None)
    return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")
