"""Writes a replayed schedule with a row for every flow, so that reading it back infers nothing."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator

from pnetc.network.display import Formatter
from pnetc.network.model import Network
from pnetc.network.tables.dates import is_serial
from pnetc.network.tables.formula_escape import guarded
from pnetc.network.time.clock import Clock
from pnetc.schedule.files.plan.lifts import tanks_that_lift_by_themselves
from pnetc.schedule.files.plan.row import ACTIONS, COLUMNS, Action, PlanRow
from pnetc.schedule.result import Replay, Slice


def write_plan(replay: Replay) -> str:
    network = replay.network
    volume, rate, show = network.display.volume, network.display.rate, Formatter(network)
    units = {"volume": f" [{volume.name}]", "rate": f" [{rate.name}]"}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(column + units.get(column, "") for column in COLUMNS)
    # Lifts are many and follow from the demands, so they come after the rows that an operator works from.
    orders = sorted(_orders(replay, show.noise), key=lambda order: (order.action == "lift", order.start))
    for order in (*orders, *_no_lifts(network, orders)):
        writer.writerow(
            (
                _time(network, order.start),
                _time(network, order.end),
                order.action,
                guarded(order.place),
                guarded(order.product),
                show.volume_cell(order.volume, (order.end - order.start) / network.horizon.length),
                f"{order.rate / rate.size:.8g}" if order.end > order.start else "",
                guarded(order.batch or ""),
                "" if order.volume else "nothing is lifted",
            )
        )
    return text.getvalue()


def _orders(replay: Replay, noise: float) -> list[PlanRow]:
    """A flow that goes on at the same rate is one row. A pump's row ends with its run, which marks the runs."""
    periods = replay.network.uses_periods
    run_starts = set() if periods else {round(step.start, 9) for step in replay.schedule.steps}
    orders: list[PlanRow] = []
    latest: dict[tuple[Action, str, str], int] = {}
    for piece in replay.slices:
        for order in _flows(replay.network, piece, noise):
            key = (order.action, order.place, order.product)
            before = orders[latest[key]] if key in latest else None
            if before is None or before.end != order.start:
                joins = False
            elif order.moves_pipe and not periods:
                joins = round(order.start, 9) not in run_starts
            else:
                joins = before.batch == order.batch and _same_rate(before, order, noise)
            if before and joins:
                orders[latest[key]] = PlanRow(before.start, order.end, *key, before.volume + order.volume, before.batch)
            else:
                latest[key] = len(orders)
                orders.append(order)
    return orders


def _same_rate(one: PlanRow, other: PlanRow, noise: float) -> bool:
    shorter = min(one.end - one.start, other.end - other.start)
    return shorter > 0 and abs(one.rate - other.rate) * shorter <= noise


def _flows(network: Network, piece: Slice, noise: float) -> Iterator[PlanRow]:
    surplus: dict[tuple[str, str], float] = defaultdict(float)
    names: dict[tuple[str, str], str | None] = {}
    for name, (direction, entered, left) in piece.flows.items():
        pipe = network.pipes[name]
        surplus[pipe.inlet(direction), entered.product] -= entered.volume
        surplus[pipe.outlet(direction), left.product] += left.volume
        names[pipe.outlet(direction), left.product] = left.batch
        action = ACTIONS[direction == "backward"]
        yield PlanRow(piece.start, piece.end, action, name, entered.product, entered.volume, entered.batch)
    for (node, product), volume in surplus.items():
        if volume > noise:
            yield PlanRow(piece.start, piece.end, "deliver", node, product, volume, names[node, product])
    for (node, product), volume in piece.lifts.items():
        if volume > noise:
            yield PlanRow(piece.start, piece.end, "lift", node, product, volume)


def _no_lifts(network: Network, orders: list[PlanRow]) -> Iterator[PlanRow]:
    """Rows of zero volume, where the lack of a row would mean "as early as possible"."""
    lifted = {(order.place, order.product) for order in orders if order.action == "lift"}
    for tank in tanks_that_lift_by_themselves(network, lifted):
        yield PlanRow(0.0, network.horizon.length, "lift", tank.node, tank.product, 0.0)


def _time(network: Network, hours: float) -> str:
    if network.horizon.start is None:
        return f"{hours:.13g} h" if is_serial(hours) or hours > 1e6 else f"{hours:.13g}"
    clock = Clock(network.horizon.start)
    moment = clock.moment(hours)
    if not clock.doubt(moment.replace(tzinfo=None)):
        moment = moment.replace(tzinfo=None)
    return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")
