"""Rows that cannot happen as they are written, each explained by what does happen."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from math import remainder

from pnetc.network.display import Formatter
from pnetc.network.model import Network
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.schedule.files.plan.flow import Phase
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.replay.steps import GRID_SNAP
from pnetc.schedule.result import Violation


def missed_arrivals(network: Network, phases: Sequence[Phase], tolerance: float) -> Iterator[Violation]:
    missed: dict[PlanRow, float] = defaultdict(float)
    first: dict[PlanRow, int] = {}
    for index, phase in enumerate(phases):
        for row, rate in phase.missed.items():
            missed[row] += rate * phase.length
            if rate > 1e-6 * row.rate:
                first.setdefault(row, index)
    for row, index in first.items():
        if missed[row] > tolerance:
            node = row.node(network)
            message = _explain(Formatter(network), row, node, phases, index)
            if row.moves_pipe:
                message += f", and {node} has none to send into {row.place}"
            yield Violation("delivery", node, phases[index].start, missed[row], message, row.product, span=row.span)


def _explain(show: Formatter, row: PlanRow, node: str, phases: Sequence[Phase], index: int) -> str:
    product, phase = row.product, phases[index]
    key, now = (node, product), show.time(phase.start)
    if key in phase.arrivals:
        left = row.rate - phase.missed[row]
        return f"at {now} only {show.rate(left)} of {product} is left for this row at {node}, not {show.rate(row.rate)}"
    if phase.start > row.start:
        return f"{product} stops reaching {node} at {now}, not {show.time(row.end)}"
    if later := next((phases[at] for at in range(index, len(phases)) if key in phases[at].arrivals), None):
        return f"{product} reaches {node} {_shortened(show, later.start, phase.start)}"
    if earlier := next((phases[at] for at in reversed(range(index)) if key in phases[at].arrivals), None):
        return f"the last {product} reaches {node} at {show.time(earlier.end)}, and none comes at {now}"
    instead = " and ".join(other for place, other in phase.arrivals if place == node) or "nothing"
    return f"{product} never reaches {node}; at {now} {instead} does"


def _shortened(show: Formatter, true: float, written: float) -> str:
    """`at 11:20, not 09:00` on one day, and both dates otherwise."""
    one, other = show.time(true), show.time(written)
    if one == other:
        return f"{(true - written) * 3600:.2g} s after {other}"
    if show.dated and one[:10] == other[:10]:
        return f"at {one[11:]}, not {other[11:]}, on {one[:10]}"
    return f"at {one}, not {other}"


def unrouted_flows(network: Network, phases: Sequence[Phase], tolerance: float) -> Iterator[Violation]:
    volumes: dict[tuple[str, str], float] = defaultdict(float)
    first: dict[tuple[str, str], Phase] = {}
    for phase in phases:
        for key, rate in phase.unrouted.items():
            volumes[key] += rate * phase.length
            first.setdefault(key, phase)
    for (node, product), phase in first.items():
        if volumes[node, product] > tolerance:
            exits = [pipe.name for pipe in network.pipes.values() if node in map(pipe.inlet, pipe.directions)]
            message = (
                f"{product} reaches {node} at {Formatter(network).time(phase.start)}, and no row says where it goes; "
                f"a branch needs its own rows: pump {' or '.join(exits)}, or deliver at {node}"
            )
            yield Violation("branch", node, phase.start, volumes[node, product], message, product)


def pumps_too_fast(network: Network, rows: Sequence[PlanRow], tolerance: float) -> Iterator[Violation]:
    """With periods the replay sees only each period's total, which hides a pack that is pumped in part of one."""
    show = Formatter(network)
    for row in (row for row in rows if row.moves_pipe):
        top = network.pipes[row.place].rate.high
        if (row.rate - top) * (row.end - row.start) > tolerance:
            message = f"{row.place} is pumped at {show.rate(row.rate)}, but its rate is {show.rate(top)}"
            yield Violation("rate", row.place, row.start, row.rate - top, message, None, "m3/h", row.span)


def pumps_off_the_grid(network: Network, rows: Sequence[PlanRow]) -> Iterator[Violation]:
    """One violation for all the rows that are off by the same time, as a whole plan is when the horizon has moved."""
    hours, show = PeriodGrid.of(network).hours, Formatter(network)
    for shift, alike in _by_shift(rows, hours, network.horizon.length).items():
        first, off = min(alike, key=lambda row: row.start), show.duration(abs(shift))
        during = show.window(Window(first.start, first.end))
        message = f"{first.place} pumps from {during}, which is {off} off the edges of the periods"
        if more := len(alike) - 1:
            side = "later" if shift > 0 else "earlier"
            message += f", like {more} more row{'s' * (more > 1)}; a horizon that starts {off} {side} fits them"
        time = max(0.0, first.start - first.start % hours)
        yield Violation("periods", first.place, time, abs(shift), message, None, "h", first.span)


def _by_shift(rows: Sequence[PlanRow], hours: float, length: float) -> dict[float, list[PlanRow]]:
    """The pump rows that start or stop their pipe inside a period, by how long after its nearest edge."""
    pumps = [row for row in rows if row.moves_pipe and row.volume]
    rows_at = Counter((row.place, round(time, 6)) for row in pumps for time in (row.start, row.end))
    found = defaultdict(list)
    for row in pumps:
        for time in (row.start, row.end):
            shift = remainder(time, hours)
            if 0 < time < length and abs(shift) > GRID_SNAP * hours and rows_at[row.place, round(time, 6)] == 1:
                found[round(shift, 4)].append(row)
                break
    return found
