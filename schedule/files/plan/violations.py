"""Rows that cannot happen as they are written, each explained by what does happen."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from math import remainder

from pnetc.network.display import Formatter
from pnetc.network.model import Network
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.schedule.files.plan.flow import Spell
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.replay.steps import GRID_SNAP
from pnetc.schedule.result import Violation


def missed_arrivals(network: Network, spells: Sequence[Spell], tolerance: float) -> Iterator[Violation]:
    missed: dict[PlanRow, float] = defaultdict(float)
    first: dict[PlanRow, int] = {}
    for index, spell in enumerate(spells):
        for order, rate in spell.flows.missed.items():
            missed[order] += rate * spell.length
            if rate > 1e-6 * order.rate:
                first.setdefault(order, index)
    for order, index in first.items():
        if missed[order] > tolerance:
            node = network.pipes[order.place].inlet(order.direction) if order.moves_pipe else order.place
            message = _explain(Formatter(network), order, node, spells, index)
            if order.moves_pipe:
                message += f", and {node} has none to send into {order.place}"
            yield Violation(
                "delivery", node, spells[index].start, missed[order], message, order.product, span=order.span
            )


def _explain(show: Formatter, order: PlanRow, node: str, spells: Sequence[Spell], index: int) -> str:
    product, spell = order.product, spells[index]
    key, now = (node, product), show.time(spell.start)
    if key in spell.flows.arrivals:
        left = order.rate - spell.flows.missed[order]
        return (
            f"at {now} only {show.rate(left)} of {product} is left for this row at {node}, not {show.rate(order.rate)}"
        )
    if spell.start > order.start:
        return f"{product} stops reaching {node} at {now}, not {show.time(order.end)}"
    if later := next((spells[at] for at in range(index, len(spells)) if key in spells[at].flows.arrivals), None):
        return f"{product} reaches {node} {_shortened(show, later.start, spell.start)}"
    if earlier := next((spells[at] for at in reversed(range(index)) if key in spells[at].flows.arrivals), None):
        return f"the last {product} reaches {node} at {show.time(earlier.end)}, and none comes at {now}"
    instead = " and ".join(other for place, other in spell.flows.arrivals if place == node) or "nothing"
    return f"{product} never reaches {node}; at {now} {instead} does"


def _shortened(show: Formatter, true: float, written: float) -> str:
    """`at 11:20, not 09:00` on one day, and both dates otherwise."""
    one, other = show.time(true), show.time(written)
    if one == other:
        return f"{(true - written) * 3600:.2g} s after {other}"
    if show.dated and one[:10] == other[:10]:
        return f"at {one[11:]}, not {other[11:]}, on {one[:10]}"
    return f"at {one}, not {other}"


def stranded_flows(network: Network, spells: Sequence[Spell], tolerance: float) -> Iterator[Violation]:
    volumes: dict[tuple[str, str], float] = defaultdict(float)
    first: dict[tuple[str, str], Spell] = {}
    for spell in spells:
        for key, rate in spell.flows.stranded.items():
            volumes[key] += rate * spell.length
            first.setdefault(key, spell)
    for (node, product), spell in first.items():
        if volumes[node, product] > tolerance:
            exits = [pipe.name for pipe in network.pipes.values() if node in map(pipe.inlet, pipe.directions)]
            message = (
                f"{product} reaches {node} at {Formatter(network).time(spell.start)}, and no row says where it goes; "
                f"a branch needs its own rows: pump {' or '.join(exits)}, or deliver at {node}"
            )
            yield Violation("branch", node, spell.start, volumes[node, product], message, product)


def hurried_pumps(network: Network, orders: Sequence[PlanRow], tolerance: float) -> Iterator[Violation]:
    """With periods the replay sees only each period's total, which hides a pack that is pumped in part of one."""
    show = Formatter(network)
    for order in orders:
        if order.moves_pipe:
            top = network.pipes[order.place].rate.high
            if (order.rate - top) * (order.end - order.start) > tolerance:
                message = f"{order.place} is pumped at {show.rate(order.rate)}, but its rate is {show.rate(top)}"
                yield Violation("rate", order.place, order.start, order.rate - top, message, None, "m3/h", order.span)


def pumps_off_the_grid(network: Network, rows: Sequence[PlanRow]) -> Iterator[Violation]:
    """One finding for all the rows that are off by the same time, as a whole plan is when the horizon has moved."""
    hours, show = PeriodGrid.of(network).hours, Formatter(network)
    for shift, orders in _by_shift(rows, hours, network.horizon.length).items():
        first, off = min(orders, key=lambda order: order.start), show.duration(abs(shift))
        during = show.window(Window(first.start, first.end))
        message = f"{first.place} pumps from {during}, which is {off} off the edges of the periods"
        if more := len(orders) - 1:
            side = "later" if shift > 0 else "earlier"
            message += f", like {more} more row{'s' * (more > 1)}; a horizon that starts {off} {side} fits them"
        time = max(0.0, first.start - first.start % hours)
        yield Violation("periods", first.place, time, abs(shift), message, None, "h", first.span)


def _by_shift(rows: Sequence[PlanRow], hours: float, length: float) -> dict[float, list[PlanRow]]:
    """The pump rows that start or stop their pipe inside a period, by how long after its nearest edge."""
    pumps = [order for order in rows if order.moves_pipe and order.volume]
    rows_at = Counter((order.place, round(time, 6)) for order in pumps for time in (order.start, order.end))
    found = defaultdict(list)
    for order in pumps:
        for time in (order.start, order.end):
            shift = remainder(time, hours)
            if 0 < time < length and abs(shift) > GRID_SNAP * hours and rows_at[order.place, round(time, 6)] == 1:
                found[round(shift, 4)].append(order)
                break
    return found
