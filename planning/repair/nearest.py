"""The LP of one round of a repair. It has the rows of polishing, and looks for the least change instead of cost.

Its prices, for each m3, put the stages in order: a broken rule costs more than a shortage, that more than a change of
a batch, that more than a change of what a terminal takes, and that more than any change of times or strips.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from random import Random

import numpy as np

from pnetc.compiler.ir import Flags
from pnetc.network.model import Parcel, Tank
from pnetc.network.time.edges import windows_of_tank
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.polish.build import UNSEEN, add_rules, schedule_at
from pnetc.planning.annealing.runs.polish.in_parts import Solve
from pnetc.planning.annealing.runs.polish.linear import ZERO, Linear, total
from pnetc.planning.annealing.runs.polish.schedule_lp import RoundOptions, ScheduleLP
from pnetc.planning.annealing.runs.preferences import CostScale
from pnetc.planning.annealing.runs.tank_tables import stock_windows
from pnetc.planning.repair.draft import BRIEFER, Draft
from pnetc.planning.repair.least_change import near_centres
from pnetc.planning.repair.shut import shut_in
from pnetc.planning.repair.volumes import PRICES, SMALL, Departure, Key, Volumes, greatest_share, price_of
from pnetc.schedule.model import Schedule, Step
from pnetc.schedule.result import Replay

SHORTAGE = 2000.0
STRIP = 2e-3  # on what a pipe has moved by the end of each run, so that runs which need not change do not
TIME = 4e-3  # on the end of each run, for what the fastest pipe moves in that time
BRIEF = 1.0  # on what a run lacks of not being brief, likewise; or on a brief one that could vanish
SHORT_RUN = 4.0  # brief runs: a new one that is shorter is pressed towards nothing
SCALE = CostScale(delivery=1e-3, volume=1.0, batch=1.0, cost_weight=0.0, hour_weight=0.0)


@dataclass(frozen=True, slots=True)
class Solution:
    """What a round comes to."""

    schedule: Schedule
    draft: Draft
    change: Departure


class NearestLP(ScheduleLP):
    """`replayed` is the draft with its lifts. Runs that it has made too brief grow, or with `prune` vanish."""

    keeps_names = True

    def __init__(self, draft: Draft, replayed: Replay, round_: RoundOptions, random: Random) -> None:
        super().__init__(replayed, SCALE, round_, random)
        self._draft, self._least = draft, [draft.least_hours(run, self.brief) for run in self.runs]
        self._pressed = {k for k, run in enumerate(self.runs) if self.free[k] and self._should_vanish(k, run)}
        self._shut = shut_in(self.runs, replayed, round_.frozen) if draft.goes_on else {}
        self._pipes, self._tanks = add_rules(self)
        self._parts = self._sent_and_taken()

    @property
    def volumes(self) -> Volumes:
        batches = {
            name: [
                Parcel(product, tail.value - head.value)
                for product, (head, tail) in zip(rows.products, pairwise([ZERO, *rows.ends]), strict=True)
            ]
            for name, rows in self._pipes.items()
        }
        return Volumes(batches, {key: part.value for key, part in self._parts.items()})

    def _should_vanish(self, k: int, run: Step) -> bool:
        hours, is_new = run.end - run.start, not self._draft.is_as_planned(run)
        if self.round.prune and self.round.press:
            return is_new and hours < SHORT_RUN * self.brief
        return hours < (BRIEFER if self.round.prune else UNSEEN) * self._least[k]

    def windows(self) -> list[Window]:
        """Steady flows are taken to the first order, so that runs can move by days and not only up to the next edge."""
        network, served = self.network, self.replayed.served_by_tank()

        def is_steady(tank: Tank) -> bool:
            own, dust = served.get((tank.node, tank.product), []), network.tolerance / 100
            firm = all(e.demand.steady and not e.demand.optional and e.lifted > e.demand.volume - dust for e in own)
            return firm and not (tank.limits or stock_windows(network, tank))

        windows = [window for tank in network.tanks() if not is_steady(tank) for window in windows_of_tank(tank)]
        return windows + [window for each in self.constraints for window in each.windows]

    def prunes(self, runs: Sequence[int]) -> bool:
        return self._pressed.issuperset(runs)

    def shuts(self, k: int, place: str, product: str | None = None) -> bool:
        return (place, product) in self._shut.get(k, ())

    def solved(self, old: Volumes, solve: Solve, on_time: bool, margin: float) -> Solution | None:
        """Only runs within `margin` hours of a trouble change, which makes the LP of a month many times quicker.

        Without `on_time` they stay near where they are now, which keeps the error of the rows small.
        """
        aims = old.for_batches(self.volumes.batches)
        self._charge_volumes(aims)
        self._charge_shortage()
        self._add_runs()
        problem = self.program.problem()
        planned = [self._draft.planned_for(moment.time.value) for moment in self.moments]
        centres, prices = np.zeros(problem.column_count), np.zeros(problem.column_count)
        for rows in self._pipes.values():
            prices[[column for each in rows.moved for column in each.slopes]] = STRIP * self.unit
        for moment, time in zip(self.moments, planned, strict=True):
            for column in moment.time.slopes:
                centres[column], prices[column] = (time - moment.time.value) * on_time, TIME * self.network.top_rate
        fixed = np.full(problem.column_count, np.nan)
        for k in np.flatnonzero(~self._near_trouble(margin, on_time)):
            for each in (self.moments[k + 1].time, *(rows.moved[k + 1] for rows in self._pipes.values())):
                fixed[[column for column in each.slopes if self.columns[column] == k]] = 0.0
        if (values := near_centres(problem.fixing(fixed), centres, prices, solve)) is None:
            return None
        changes = values.tolist()
        schedule = schedule_at(self, self._pipes, self._tanks, changes)
        times = np.maximum.accumulate([moment.time.at(changes) for moment in self.moments]).tolist()
        runs = [replace(step, lifts=()) for step in schedule.steps if step.pumps]
        draft = replace(self._draft, runs=runs, times=times, planned=planned)
        resized = greatest_share({key: part.at(changes) for key, part in self._parts.items()}, aims)
        return Solution(schedule, draft, Departure(self.program.charged(changes), resized))

    def _near_trouble(self, margin: float, on_time: bool) -> Flags:
        troubles = [(each.time, each.until or each.time) for each in self.replayed.violations]
        for k, run in enumerate(self.runs):
            is_off = abs(self._draft.planned_for(run.end) - run.end) > self.brief or not self._draft.is_as_planned(run)
            if (on_time and is_off) or k in self._pressed or run.end - run.start < BRIEFER * self._least[k]:
                troubles.append((run.start, run.end))
        ends = np.array([run.end for run in self.runs])
        near = np.full(len(ends), margin == np.inf)
        for start, end in troubles:
            near |= (start - margin <= ends) & (ends <= end + margin)
        return near

    def change_from(self, old: Volumes) -> Departure:
        """That of the volumes as they are."""
        aims = old.for_batches(self.volumes.batches)
        price = sum(price_of(key, part.value, aims.get(key, 0.0)) for key, part in self._parts.items())
        return Departure(price, greatest_share(self.volumes.parts, aims))

    def _sent_and_taken(self) -> dict[Key, Linear]:
        """What tanks send of each batch, and what they take of it."""
        parts: dict[Key, list[Linear]] = defaultdict(list)
        for name, rows in self._pipes.items():
            ends, pipe = [end.value for end in rows.ends[:-1]], rows.pipe
            for k in rows.volumes:
                middle = (rows.moved[k].value + rows.moved[k + 1].value) / 2
                for sends, node, place in ((True, pipe.source, middle + pipe.volume), (False, pipe.target, middle)):
                    batch = bisect_right(ends, place)
                    if tank := self._tanks.get((node, rows.products[batch])):
                        by_run = (tank.sent if sends else tank.received).by_run
                        parts[sends, name, batch] += [by_run[k]] if k in by_run else []
        return {key: total(own) for key, own in parts.items() if own}

    def _charge_volumes(self, aims: Mapping[Key, float]) -> None:
        for key, volume in self._parts.items():
            aim, (usual, large) = aims.get(key, 0.0), PRICES[key[0]]
            rest, small = volume - aim, SMALL * aim
            for sign in (1.0, -1.0) if volume.slopes else ():
                off = max(0.0, sign * (volume.value - aim))
                within = self.program.variable(min(off, small), self.unit, 0.0, small)
                beyond = self.program.variable(max(0.0, off - small), self.unit, 0.0)
                self.program.charge(within * usual + beyond * (usual + large))
                rest = rest.plus(within + beyond, -sign)
            self.equate(rest)

    def _charge_shortage(self) -> None:
        """Uncertain demand keeps its lifts, and other demand is served as far as it can be."""
        dearest = max((each.price for tank in self.network.tanks() for each in tank.demands), default=0.0)
        for rows in self._tanks.values():
            for demand, lifted in rows.lifts:
                if demand.price:
                    aim = demand.volume if demand.uniform_low is None else lifted.value
                    price = SHORTAGE * (1 + demand.price / dearest) / 2
                    self.program.charge_above([lifted * -1.0 + aim], self.unit, price)

    def _add_runs(self) -> None:
        price = BRIEF * self.network.top_rate
        for k, hours in enumerate(self.hours):
            self.require_hours(hours)
            if k in self._pressed:
                self.program.charge(hours * (price * self.brief / max(hours.value, self.brief / 100)))
            elif k not in self.pruned:
                self.program.charge_above([hours * -1.0 + self._least[k]], 1.0, price)
