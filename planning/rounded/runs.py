"""With runs, an LP settles the volumes and times of rounded rows. It has the rows that polishing has."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from math import sqrt
from random import Random

import numpy as np

from pnetc.compiler.ir import Problem
from pnetc.network.model import Tank
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.lifts import with_lifts
from pnetc.planning.annealing.runs.polish.allotments import add_allotments
from pnetc.planning.annealing.runs.polish.constraints import ConstraintRows
from pnetc.planning.annealing.runs.polish.linear import ZERO, Linear, Moment, total
from pnetc.planning.annealing.runs.polish.nodes import Transfers, add_node
from pnetc.planning.annealing.runs.polish.pipes import PipeRows
from pnetc.planning.annealing.runs.polish.schedule_lp import NUDGE, RoundOptions, ScheduleLP, runs_of
from pnetc.planning.annealing.runs.polish.tanks import TankRows, add_valve, cumulative
from pnetc.planning.annealing.runs.preferences import CostScale
from pnetc.planning.annealing.runs.sections import least_rate
from pnetc.planning.annealing.runs.tank_tables import edges_of
from pnetc.planning.rounded.nearness import (
    CHANGE,
    KEEP_ROWS,
    SERVING,
    WINDOW,
    Deviations,
    Mending,
    MendingWeights,
    least_change_in_turn,
)
from pnetc.schedule.files.plan.rounded_runs import ApproximateRuns
from pnetc.schedule.files.plan.rounding import MINUTE, Rounding
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.model import Pump, Step
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay

MOST_ROUNDS = 4
MOST_STEADY = 30  # runs of one row that are held to its rate, since each adds a longer sum
WIDE, MOST_RUNS = 2500, 1000  # the columns of a window in a second try, and the most runs for which that is made
REACH = 20  # steps of the times' rounding, by which a run's end may move
Shares = Mapping[tuple[str, int, float], float]  # by node, run and share as it was read: when an interface passes


def mended_runs(
    rough: Replay, runs: ApproximateRuns, rounding: Rounding, assumed: float, weights: MendingWeights
) -> Mending | None:
    """`rough` is the replay of `runs`. The first LP closes their gaps. The others mend what was not linear in it."""
    network, random = rough.network, Random(0)
    reach = REACH * max(assumed, MINUTE)
    options = RoundOptions(reach, vague=reach / REACH * network.top_rate, arrivals=runs.arrivals)
    mending = partial(_RunMending, runs, rounding, weights)
    first = mending(_MendingLP(rough, options, random, None))
    found, count = first.solved(), len(first.ends) - 1
    # A window cannot foresee what later runs need of it, such as the last barrels for a tank at the horizon's end.
    if found and _faults(found) and weights is KEEP_ROWS and len(first.ends) <= MOST_RUNS and first.has_windows:
        found = min(found, first.solved(WIDE) or found, key=_faults)
    if found and not found.replay.valid and first.shares:
        found = mending(_MendingLP(rough, options, Random(0), first.shares)).solved() or found
    sides = [0.5, 1.0, 0.0]  # to which an end on a window's edge may move: its rounding hides where it was
    for _ in range(MOST_ROUNDS):
        if found is None or found.replay.valid or len(runs_of(network, found.replay.schedule.steps)) != count:
            break
        lp = _MendingLP(found.replay, replace(options, later=sides[0], arrivals=None), random, {})
        better = mending(lp).solved()
        if better and weights is KEEP_ROWS and better.excess > found.excess + reach / REACH * network.top_rate:
            break  # it leaves the rows, so they were not meant so
        if better and (better.replay.valid or _violated(better.replay) <= 0.9 * _violated(found.replay)):
            found = better
        elif lp.on_edges and len(sides) > 1 and _violated(found.replay) < reach / REACH * network.top_rate:
            del sides[0]
        else:
            break
    return found


def _faults(found: Mending) -> int:
    return len(found.replay.violations) + (found.excess > found.replay.network.tolerance)


def _violated(replayed: Replay) -> float:
    return sum(each.amount for each in replayed.violations)


class _MendingLP(ScheduleLP):
    """An LP in which money plays no part. Without `known` shares, an interface may pass a fork earlier or later."""

    keeps_lifts = True
    price: float | None = None  # of a broken rule, where that is not the usual one

    def __init__(self, replayed: Replay, round_: RoundOptions, random: Random, known: Shares | None) -> None:
        super().__init__(replayed, CostScale(0.0, 1e-5 / replayed.network.tolerance, 1.0, 0.0, 0.0), round_, random)
        self.known = known
        self.shares: dict[tuple[str, int, float], Linear] = {}

    def require(self, volume: Linear) -> None:
        if self.price is None:
            super().require(volume)
        else:
            self.program.require(volume, self.unit, self.price / self.unit)

    def share(self, node: str, k: int, share: float) -> Linear:
        key = (node, k, round(share, 7))
        if self.known is not None:
            return Linear(self.known.get(key, share))
        if key not in self.shares:
            self.shares[key] = self.of_run(k, self.program.variable(share, 1.0, share / 10, 1 - (1 - share) / 10))
        return self.shares[key]


class _RunMending:
    """One LP that keeps the rules, and stays near the rows."""

    def __init__(self, runs: ApproximateRuns, rounding: Rounding, weights: MendingWeights, lp: _MendingLP) -> None:
        self._lp, self._network = lp, lp.network
        self._rounding, self._runs_read = rounding, runs_of(lp.network, runs.schedule.steps)
        self.ends = [0.0, *(run.end for run in self._runs_read)]
        self.shares: Shares = {}
        self._deviations = Deviations(lp.program, lp.unit, weights)
        self._top_rate = self._network.top_rate
        self._pipes = {name: PipeRows(lp, pipe) for name, pipe in self._network.pipes.items()}
        self._tanks: dict[tuple[str, str], TankRows] = {}
        rows: dict[tuple[str, ...], list[PlanRow]] = defaultdict(list)
        for row in sorted(runs.rows, key=lambda row: row.start):
            rows[(row.place,) if row.moves_pipe else (row.action, row.place, row.product)].append(row)
        for name, pipe in self._pipes.items():
            self._keep_pumps(pipe, [row for row in rows[name,] if row.volume])
        for node in self._network.nodes.values():
            transfers = add_node(lp, node, list(self._pipes.values()))
            for product in self._network.products:
                self._keep_deliveries(transfers[product], rows["deliver", node.name, product])
            for tank in node.tanks.values():
                self._add_tank(tank, transfers, weights, rows["lift", node.name, tank.product])
        add_allotments(lp, self._pipes, self._tanks)
        ConstraintRows(lp, self._pipes, self._tanks)
        self._keep_times(sorted({edge for row in runs.rows if row.action != "lift" for edge in (row.start, row.end)}))

    @cached_property
    def _problem(self) -> Problem:
        return self._deviations.problem()

    @property
    def has_windows(self) -> bool:
        return self._problem.column_count > 2 * WINDOW

    def solved(self, window: int = WINDOW) -> Mending | None:
        lp = self._lp
        # Where a terminal has no tank, a fraction that is left at the end may have arisen in any run before.
        whole = lp.round.arrivals is None and any(tank.implied for tank in self._network.tanks())
        values = least_change_in_turn(self._problem, {} if whole else lp.columns, window)
        if values is None:
            return None
        changes = values.tolist()
        self.shares = {key: share.at(changes) for key, share in lp.shares.items()}
        lifted = {key: rows.lifted(changes) for key, rows in self._tanks.items()}
        schedule = with_lifts(self._network, list(self._runs(changes)), lifted)
        return Mending(replay(self._network, schedule), self._deviations.excess(changes))

    def _runs(self, changes: list[float]) -> Iterator[Step]:
        pumps: dict[int, list[Pump]] = defaultdict(list)
        for rows in self._pipes.values():
            for k, pump in rows.pumps(changes):
                given = (each for old in self._runs_read[k].pumps if old.pipe == pump.pipe for each in old.parcels)
                names = [(each.product, each.batch) for each in given if each.batch not in rows.named]
                parcels = []
                for parcel in pump.parcels:
                    at = next((at for at, (product, _) in enumerate(names) if product == parcel.product), None)
                    parcels.append(parcel if at is None or parcel.batch else replace(parcel, batch=names.pop(at)[1]))
                pumps[k].append(replace(pump, parcels=tuple(parcels)))
        times = (min(moment.time.at(changes), self._network.horizon.length) for moment in self._lp.moments)
        for k, (start, end) in enumerate(pairwise(times)):
            if pumps[k]:
                yield Step(start, end, tuple(pumps[k]))

    def _add_tank(self, tank: Tank, transfers: Transfers, weights: MendingWeights, lifts: Sequence[PlanRow]) -> None:
        lp, least = self._lp, least_rate(self._network) / 100
        received, sent = (add_valve(lp, tank, transfers[tank.product], way, least) for way in (False, True))
        bends = self._bends(tank, lifts, [*received.moments, *sent.moments, *lp.moments[1:2]])
        lp.price = weights.tank
        rows = self._tanks[tank.node, tank.product] = TankRows(lp, tank, received, sent, bends)
        lp.price = None
        for at, lifted in rows.priced:  # the gain also makes up for all the running totals that a lift changes
            lp.program.charge(lifted * (-(SERVING + CHANGE * (len(rows.ramp.volumes) - at)) / lp.unit))
        if lifts:
            self._keep_lifts(rows, lifts)

    def _bends(self, tank: Tank, lifts: Sequence[PlanRow], moments: Sequence[Moment]) -> list[float]:
        """The edges of lifts that are a choice, but for those that are as good as at a moment of the tank's."""
        if all(demand.steady for demand in tank.demands):
            return []
        near = max(self._rounding.hours, MINUTE / 60) * 0.9
        taken = np.array([*(moment.key for moment in moments), *edges_of(tank, self._network.horizon.length)])
        edges = {edge for row in lifts for edge in (row.start, max(row.end, row.start + near))}
        return [edge for edge in edges if np.abs(taken - edge).min() > near / 2]

    def _boundary(self, time: float) -> int | None:
        at = bisect_left(self.ends, time - NUDGE)
        return at if at < len(self.ends) and self.ends[at] <= time + NUDGE else None

    def _delay(self, time: float) -> Linear:
        """Of a row's edge."""
        at = self._boundary(time)
        return Linear(0.0) if at is None else self._lp.moments[at].time - time

    def _expected(self, rows: Sequence[PlanRow]) -> tuple[Linear, float]:
        """The volume of some rows, and its leeway. That of a row which gives its rate changes with its times."""
        volumes, leeway, rounding = [], self._rounding.lost, self._rounding
        for row in rows:
            volumes.append(Linear(row.volume))
            if row.derived == "volume":
                volumes.append((self._delay(row.end) - self._delay(row.start)) * row.rate)
                inner = sum(self._boundary(edge) is None for edge in (row.start, row.end))
                leeway += rounding.rate * (row.end - row.start) + inner * row.rate * rounding.hours
            else:
                leeway += 0.9 * rounding.volume + row.cut * row.rate * rounding.hours
        return total(volumes), leeway

    def _keep_pumps(self, pipe: PipeRows, rows: Sequence[PlanRow]) -> None:
        """A row that ends within a run ends with its product, or else counts together with the next."""
        group: list[PlanRow] = []
        first: Linear | None = None
        for before, row, following in zip([None, *rows], rows, [*rows[1:], None], strict=False):
            first = first or self._moved(pipe, row.start)
            head, tail = pipe.named.get(row.batch or "", (None, None))
            if head and not (before and before.batch == row.batch):
                self._keep_place(head - pipe.pipe.volume - first, group)
            group.append(row)
            if tail and not (following and following.batch == row.batch):
                self._keep_place(tail - pipe.pipe.volume - first, group)
            self._keep_steady(row, pipe.volumes)
            joins = following and following.start == row.end and following.product == row.product
            if not joins or self._boundary(row.end) is not None:
                volume, leeway = self._expected(group)
                self._keep_volume(self._moved(pipe, row.end) - first - volume, leeway)
                group, first = [], None

    def _keep_place(self, ahead: Linear, rows: Sequence[PlanRow]) -> None:
        """An end of a named batch stays behind those rows, though no run or product need end there."""
        volume, leeway = self._expected(rows)
        self._deviations.add(ahead - volume, leeway, leeway)

    def _moved(self, pipe: PipeRows, time: float) -> Linear:
        if (at := self._boundary(time)) is not None:
            return pipe.moved[at]
        k = min(bisect_left(self.ends, time), len(self.ends) - 1)
        share = (time - self.ends[k - 1]) / (self.ends[k] - self.ends[k - 1])
        between = (pipe.moved[k - 1] * (1 - share)).plus(pipe.moved[k], share)
        nearest = min(pipe.ends, key=lambda end: abs(end.value - pipe.pipe.volume - between.value)) - pipe.pipe.volume
        inside = pipe.moved[k - 1].value < nearest.value < pipe.moved[k].value
        return nearest if inside else between

    def _keep_deliveries(self, transfers: Mapping[int, Linear], rows: Sequence[PlanRow]) -> None:
        """A tank may get more than its rows say, if nothing else takes the rest."""
        groups: list[list[PlanRow]] = []
        for row in rows:
            self._keep_steady(row, transfers)
            end = max(each.end for each in groups[-1]) if groups else -1.0
            if row.start > end or (row.start == end and self._boundary(end) is not None):
                groups.append([])
            groups[-1].append(row)
        for group in groups:
            during = Window(group[0].start, max(row.end for row in group))
            runs = range(max(0, bisect_left(self.ends, during.start) - 1), bisect_left(self.ends, during.end - NUDGE))
            times = {k: self.ends[k : k + 2] for k in runs if k in transfers}
            shares = {k: during.overlap(start, end) / (end - start) for k, (start, end) in times.items()}
            volume, leeway = self._expected(group)
            step = max(row.rate for row in group) * self._rounding.hours
            leeway += step * sum(self._boundary(edge) is None for edge in (during.start, during.end))
            off = total(transfers[k] * share for k, share in shares.items()) - volume
            if off.value <= leeway + 2 * step:
                self._keep_volume(off, leeway)
            else:
                self._deviations.add(off, leeway, None)

    def _keep_volume(self, off: Linear, leeway: float) -> None:
        """Rows that all used their leeway would leave the last station a sum of it, so they keep near their figures."""
        self._deviations.add(off, leeway, leeway)
        if 0 < leeway <= self._rounding.volume and self._lp.round.arrivals is not None:
            self._deviations.prefer(off, leeway / 4)

    def _keep_steady(self, row: PlanRow, by_run: Mapping[int, Linear]) -> None:
        """An interface that comes later than reckoned is to move the end of a run, not the rates within a row."""
        first, last = self._boundary(row.start), self._boundary(row.end)
        if first is None or last is None or self._lp.round.arrivals is None:  # later LPs start from steady rows
            return
        moments, flowed = self._lp.moments, ZERO
        for k in range(first, min(last - 1, first + MOST_STEADY)):
            flowed += by_run.get(k, ZERO)
            off = flowed - (moments[k + 1].time - moments[first].time) * row.rate
            self._deviations.prefer(off, row.rate * max(self._rounding.hours, MINUTE) / 2)

    def _keep_lifts(self, tank: TankRows, rows: Sequence[PlanRow]) -> None:
        """By each moment, as much has been lifted as the rows have lifted a little before or after it."""
        rounding, moments = self._rounding, tank.ramp.moments
        flows = [(Window(row.start, row.end), row.volume) for row in rows]
        times = np.array([moment.time.value for moment in moments])
        low, high = (cumulative(times + way * (2 * rounding.hours + 1e-6), flows).tolist() for way in (-1, 1))
        steps = [row.rate * rounding.hours if row.end > row.start else 0.0 for row in rows]
        errors = [
            rounding.rate * (row.end - row.start) + step
            if row.derived == "volume"
            else rounding.volume + row.cut * step
            for row, step in zip(rows, steps, strict=True)
        ]
        leeway = 1.5 * sqrt(sum(error**2 for error in errors))
        for volume, least, most in zip(tank.ramp.volumes, low, high, strict=True):
            self._deviations.add(volume - least, leeway, most - least + leeway)

    def _keep_times(self, edges: Sequence[float]) -> None:
        lp, leeway = self._lp, self._rounding.hours * self._top_rate
        for edge in edges:
            if self._boundary(edge):
                self._deviations.add(self._delay(edge) * self._top_rate, leeway, leeway)
        for k, hours in enumerate(lp.hours):
            lp.require_hours(hours if k in lp.closing else hours - hours.value / 10)
