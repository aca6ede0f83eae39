"""The runs that rounded rows stand for. Their order and valves are right, and their volumes and times nearly."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pnetc.network.model import Network
from pnetc.schedule.files.plan.flow import Spell
from pnetc.schedule.files.plan.lifts import with_own_lifts
from pnetc.schedule.files.plan.rounded_flow import Flow, LooseFlow, Piece, Unclear
from pnetc.schedule.files.plan.rounding import Rounding, without_instants
from pnetc.schedule.files.plan.routing import Instant, Stream
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.files.plan.steps import Group, assemble
from pnetc.schedule.model import Schedule
from pnetc.schedule.rest import SAME_TIME


@dataclass(frozen=True, slots=True)
class ApproximateRuns:
    schedule: Schedule
    arrivals: Mapping[str, Sequence[float]]  # by pipe: what it has moved when each of its interfaces comes out
    rows: Sequence[PlanRow]  # with their edges brought together


@dataclass(frozen=True, slots=True)
class _Cell:
    """A time in which no piece starts or ends."""

    start: float
    end: float
    pieces: dict[str, Piece]
    valves: tuple[frozenset[tuple[str, bool]], ...]


def approximate_runs(network: Network, rows: Sequence[PlanRow], rounding: Rounding) -> ApproximateRuns | None:
    """None if the rows contradict each other. They lie within the horizon."""
    flows = _joined([row for row in rows if row.action != "lift"], rounding, network.horizon.length)
    pumps = sorted((row for row in flows if row.moves_pipe), key=lambda row: (row.place, row.start))
    if any(row.action == "reverse" for row in pumps) or any(
        one.place == other.place and other.start < one.end for one, other in pairwise(pumps)
    ):
        return None
    try:
        loose = LooseFlow(network, flows, rounding)
    except Unclear:
        return None
    groups = [_steady(network, loose, cells) for cells in _runs(network, loose, rounding)]
    spells = [spell for group in groups for spell in group]
    times, arrivals = [0.0, *(spell.end for spell in spells)], {}
    for name, course in loose.courses.items():
        streams = (spell.flows.streams.get(name) for spell in spells)
        volumes = [stream.rate * spell.length if stream else 0.0 for stream, spell in zip(streams, spells, strict=True)]
        arrivals[name] = np.interp(course.arrivals, times, np.cumsum([0.0, *volumes])).tolist()
    lifts = [row for row in rows if row.action == "lift"]
    schedule = assemble(network, groups, with_own_lifts(network, lifts, lifts, spells))
    return ApproximateRuns(schedule, arrivals, [*flows, *lifts])


def _joined(rows: Sequence[PlanRow], rounding: Rounding, length: float) -> list[PlanRow]:
    """Edges that are less than a step of time apart are one. Those that were typed come before those worked out."""
    typed = {0.0, length, *(row.start for row in rows if not row.follows)}
    typed |= {row.end for row in rows if row.derived != "end"}
    clusters: list[list[float]] = []
    for edge in sorted(typed | {edge for row in rows for edge in (row.start, row.end)}):
        if not clusters or edge - clusters[-1][0] > max(SAME_TIME, 0.99 * rounding.hours):
            clusters.append([])
        clusters[-1].append(edge)
    moved: dict[float, float] = {}
    for cluster in clusters:
        moved |= dict.fromkeys(cluster, max(cluster, key=lambda edge: (edge in (0.0, length), edge in typed)))

    def shifted(row: PlanRow) -> PlanRow:
        start, end = moved[row.start], moved[row.end]
        volume = row.rate * (end - start) if row.derived == "volume" else row.volume
        return replace(row, start=start, end=end, volume=volume)

    return without_instants([shifted(row) for row in rows])[0]


def _cells(network: Network, loose: LooseFlow) -> Iterator[_Cell]:
    changes = {node: [time for time, _ in valves] for node, valves in loose.valves.items()}
    cuts = sorted({network.horizon.length, *(time for times in changes.values() for time in times)})
    for start, end in pairwise(cuts):
        pieces = {name: piece for name, course in loose.courses.items() if (piece := course.piece_at(start))}
        valves = tuple(loose.valves[node][bisect_right(times, start) - 1][1] for node, times in changes.items())
        yield _Cell(start, end, pieces, valves)


def _runs(network: Network, loose: LooseFlow, rounding: Rounding) -> list[list[_Cell]]:
    runs: list[list[_Cell]] = []
    best: dict[str, Flow] = {}  # by pipe: of its flows in this run, the one with the least error
    for cell in _cells(network, loose):
        if not runs or not _goes_on(network, runs[-1][-1], cell, best, rounding):
            runs.append([])
            best = {}
        runs[-1].append(cell)
        for name, piece in cell.pieces.items():
            if name not in best or piece.flow.error(rounding) < best[name].error(rounding):
                best[name] = piece.flow
    return runs


def _goes_on(network: Network, before: _Cell, cell: _Cell, best: Mapping[str, Flow], rounding: Rounding) -> bool:
    if before.valves != cell.valves or before.pieces.keys() != cell.pieces.keys():
        return False
    for name, new in cell.pieces.items():
        old, change = before.pieces[name], new.flow.plus(best[name], -1.0)
        if old.product != new.product and network.pipes[name].one_product_per_run:
            return False
        if old.product == new.product and old.row and new.row and old.row is not new.row:
            return False
        if abs(change.rate) > change.error(rounding) + 1e-9 * new.rate:
            return False
    return True


def _steady(network: Network, loose: LooseFlow, cells: Sequence[_Cell]) -> Group:
    hours = cells[-1].end - cells[0].start
    rates = {
        name: sum(cell.pieces[name].rate * (cell.end - cell.start) for cell in cells) / hours
        for name in cells[0].pieces
    }
    spells = []
    for cell in cells:
        flows = Instant()
        for name, piece in cell.pieces.items():
            flows.streams[name] = Stream("forward", piece.product, rates[name], piece.row)
            flows.arrivals[network.pipes[name].target, loose.courses[name].leaving_at(cell.start)] += rates[name]
        spells.append(Spell(cell.start, cell.end, flows))
    return spells
