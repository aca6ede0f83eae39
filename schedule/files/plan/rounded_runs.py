"""The runs that rounded rows stand for. Their order and valves are right, and their volumes and times nearly."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np

from pnetc.network.model import Network
from pnetc.schedule.files.plan.flow import Phase, StreamFlow
from pnetc.schedule.files.plan.lifts import earliest_lifts
from pnetc.schedule.files.plan.rounded_flow import RateSum, RoundedFlows, SteadyFlow, UnclearRoute
from pnetc.schedule.files.plan.rounding import Rounding, without_instants
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.files.plan.steps import Group, assemble
from pnetc.schedule.files.plan.timing import retimed
from pnetc.schedule.model import Schedule
from pnetc.schedule.rest import SAME_TIME


@dataclass(frozen=True, slots=True)
class ApproximateRuns:
    """A schedule that is close to what rounded rows mean, from which `planning/rounded` finds an exact one."""

    schedule: Schedule
    arrivals: Mapping[str, Sequence[float]]  # by pipe: what it has moved when each of its interfaces comes out
    rows: Sequence[PlanRow]  # with their edges brought together


@dataclass(frozen=True, slots=True)
class _Interval:
    """A time in which no piece starts or ends."""

    start: float
    end: float
    pieces: dict[str, SteadyFlow]
    valves: tuple[frozenset[tuple[str, bool]], ...]


def approximate_runs(network: Network, rows: Sequence[PlanRow], rounding: Rounding) -> ApproximateRuns | None:
    """None if the rows contradict each other. They lie within the horizon."""
    flows = _joined([row for row in rows if row.action != "lift"], rounding, network.horizon.length)
    pumps = sorted((row for row in flows if row.moves_pipe), key=lambda row: (row.place, row.start))
    overlap = any(one.place == other.place and other.start < one.end for one, other in pairwise(pumps))
    if overlap or any(row.action == "reverse" for row in pumps):
        return None
    try:
        rounded = RoundedFlows(network, flows, rounding)
    except UnclearRoute:
        return None
    groups = [_steady(network, rounded, run) for run in _runs(network, rounded, rounding)]
    phases = [phase for group in groups for phase in group]
    times, arrivals = [0.0, *(phase.end for phase in phases)], {}
    for name, history in rounded.pipes.items():
        volumes = [phase.streams[name].rate * phase.length if name in phase.streams else 0.0 for phase in phases]
        arrivals[name] = np.interp(history.arrivals, times, np.cumsum([0.0, *volumes])).tolist()
    lifts = [row for row in rows if row.action == "lift"]
    following = earliest_lifts(network, lifts, phases, lambda: assemble(network, groups, []))
    schedule = assemble(network, groups, [*lifts, *following])
    return ApproximateRuns(schedule, arrivals, [*flows, *lifts])


def _joined(rows: Sequence[PlanRow], rounding: Rounding, length: float) -> list[PlanRow]:
    """Edges that are less than a step of time apart are one. Those that were typed come before those worked out."""
    typed = {0.0, length, *(row.start for row in rows if not row.follows)}
    typed |= {row.end for row in rows if row.derived != "end"}
    clusters: list[list[float]] = []
    for edge in sorted(typed | {edge for row in rows for edge in (row.start, row.end)}):
        first = clusters[-1][0] if clusters else -inf
        if edge - first > max(SAME_TIME, 0.99 * min(rounding.hours_at(first), rounding.hours_at(edge))):
            clusters.append([])
        clusters[-1].append(edge)
    moved: dict[float, float] = {}
    for cluster in clusters:
        moved |= dict.fromkeys(cluster, max(cluster, key=lambda edge: (edge in (0.0, length), edge in typed)))
    return without_instants([retimed(row, moved[row.start], moved[row.end]) for row in rows])[0]


def _runs(network: Network, rounded: RoundedFlows, rounding: Rounding) -> list[list[_Interval]]:
    changes = {node: [time for time, _ in valves] for node, valves in rounded.valves.items()}
    runs: list[list[_Interval]] = []
    best: dict[str, RateSum] = {}  # by pipe: of its flows in this run, the one with the least error
    for start, end in pairwise(sorted({network.horizon.length}.union(*changes.values()))):
        pieces = {name: piece for name, history in rounded.pipes.items() if (piece := history.piece_at(start))}
        valves = tuple(rounded.valves[node][bisect_right(times, start) - 1][1] for node, times in changes.items())
        part = _Interval(start, end, pieces, valves)
        if not runs or not _goes_on(network, runs[-1][-1], part, best, rounding):
            runs.append([])
            best = {}
        runs[-1].append(part)
        for name, piece in pieces.items():
            if name not in best or piece.flow.error(rounding) < best[name].error(rounding):
                best[name] = piece.flow
    return runs


def _goes_on(
    network: Network, before: _Interval, part: _Interval, best: dict[str, RateSum], rounding: Rounding
) -> bool:
    if before.valves != part.valves or before.pieces.keys() != part.pieces.keys():
        return False
    for name, new in part.pieces.items():
        old, change = before.pieces[name], new.flow.plus(best[name], -1.0)
        if (
            new.starts_run(old, network, network.pipes[name])
            or abs(change.rate) > change.error(rounding) + 1e-9 * new.rate
        ):
            return False
    return True


def _steady(network: Network, rounded: RoundedFlows, run: Sequence[_Interval]) -> Group:
    phases, hours = [Phase(part.start, part.end) for part in run], run[-1].end - run[0].start
    for name in run[0].pieces:
        rate = sum(part.pieces[name].rate * (part.end - part.start) for part in run) / hours
        for part, phase in zip(run, phases, strict=True):
            phase.streams[name] = StreamFlow("forward", part.pieces[name].product, rate, part.pieces[name].row)
            phase.arrivals[network.pipes[name].target, rounded.pipes[name].leaving_at(part.start)] += rate
    return phases
