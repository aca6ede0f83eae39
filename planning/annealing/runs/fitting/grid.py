"""What a network allows its streams, on a grid of times: the gains of its tanks, and the flows of its branches."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.network.model import Demand, Tank
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.kernels.layout import NONE
from pnetc.planning.annealing.runs.polish.tanks import cumulative
from pnetc.planning.annealing.runs.sections import Sections, valve_rate
from pnetc.planning.annealing.runs.tuning import FittingTuning

SAME_TIME = 1e-6  # hours


@dataclass(frozen=True, slots=True, eq=False)
class TankLimits:
    """On what it has gained from the pipes by each time. It may go short of so much that is `due` by then."""

    product: str
    branches: list[tuple[int, float]]  # each with 1 if it fills the tank, and -1 if it empties it
    low: Floats
    high: Floats
    due: Floats


class Grid:
    """By branch, `tops` are the most that it can take in each step, and `shares` the most of any lot.

    `ratios` are a branch, a section above it, and the most that the branch can take of what that moves.
    """

    def __init__(self, sections: Sections, frozen: FrozenPumping, tuning: FittingTuning) -> None:
        self._sections, self._frozen, self._tuning = sections, frozen, tuning
        network, branches = sections.network, range(len(sections.branches))
        self.times = self._find_times()
        self.limits = [limits for tank in network.tanks() if (limits := self._limits_of(tank)).branches]
        none = np.zeros(len(self.times))
        for end in (each for each in sections if not each.onward):  # what no tank takes must stay in the pipe
            lacking = (product for product in network.products if product not in end.tanks)
            self.limits += [TankLimits(product, [(end.branches[-1], 1.0)], none, none, none) for product in lacking]
        self.tops = [self._top_rate(j) * self._open_hours(j) for j in branches]
        self.shares = [self._most_share(j) for j in branches]
        self.ratios = [each for j in branches for each in self._ratios(j)]

    def _find_times(self) -> Floats:
        """Some steps in the usual window, and so many in all that the windows' edges lie near them."""
        network, begin, tuning = self._sections.network, self._frozen.time, self._tuning
        hours = network.horizon.length - begin
        windows = [each.during for tank in network.tanks() for each in tank.demands if not each.steady]
        edges = np.clip([(each.start - begin, each.end - begin) for each in windows] or [(0.0, hours)], 0.0, hours)
        usual = max(float(np.median(np.diff(edges))), hours / tuning.steps[1])
        about = int(np.clip(tuning.steps_in_window * hours / usual, *tuning.steps))

        def off(count: int) -> float:
            places = edges * count / hours
            return float(abs(places - places.round()).mean() + abs(count / about - 1) / 10)

        return np.linspace(begin, begin + hours, 1 + min(range(about * 3 // 4, about * 5 // 4 + 1), key=off))

    def _limits_of(self, tank: Tank) -> TankLimits:
        times, sections = self.times, self._sections
        having = (each for each in sections if each.tanks.get(tank.product) is tank)
        branches = [(each.branches[-1], -1.0 if each.sender else 1.0) for each in having]
        held = tank.stock + sum(each.transfers.get((tank.node, tank.product), 0.0) for each in self._frozen.slices)
        level = held + cumulative(times, ((each.during, each.rate * each.during.length) for each in tank.supplies))
        least, most, due = np.zeros((3, len(times)))
        for each in tank.demands:
            must, may = self._lifted(each)
            firm = not each.optional or each.nomination in sections.names
            least, most, due = least + must * firm, most + may, due + must * (firm and not each.required)
        low = tank.min - level + least
        low[-1] += max(0.0, (tank.final_min or 0.0) - tank.min)
        return TankLimits(tank.product, branches, low, tank.max - level + most, due)

    def _lifted(self, demand: Demand) -> tuple[Floats, Floats]:
        """By each time: what must be, and what may be. A window shrinks to whole steps, but keeps at least one."""
        times, during = self.times, demand.during
        if demand.steady:
            steadily = cumulative(times, [(during, demand.volume)])
            return steadily, steadily
        must = np.append(times[1:], inf) > during.end + SAME_TIME
        may = np.append(-inf, times[:-1]) > during.start - SAME_TIME
        return np.where(must, demand.volume, 0.0), np.where(may | must | (during.start <= times[0]), demand.volume, 0.0)

    def _top_rate(self, j: int) -> float:
        branch = self._sections.branches[j]
        section = self._sections[branch.section]
        pipe = section.pipe if branch.target == NONE else self._sections[branch.target].pipe
        tanks = section.tanks.values() if section.sender or branch.target == NONE else ()
        of_valves = (valve_rate(section.node, tank, section.sender).high for tank in tanks)
        return min(pipe.any_rate.high, max(of_valves, default=inf))

    def _open_hours(self, j: int) -> Floats:
        sections, target = self._sections, self._sections.branches[j].target
        closed = sections.network.rulebook.closed(sections[target].pipe) if target != NONE else ()
        return np.maximum(0.0, np.diff(self.times - cumulative(self.times, ((each, each.length) for each in closed))))

    def _most_share(self, j: int) -> float:
        """One that is too slow for the whole stream leaves enough to keep another pipe moving."""
        sections, branch = self._sections, self._sections.branches[j]
        section = sections[branch.section]
        lateral = sections[branch.target].below if branch.target != NONE and j != section.branches[0] else ()
        top = min([self._top_rate(j), *(sections[s].pipe.any_rate.high for s in lateral)])
        stream = min(section.stream, section.pipe.any_rate.high)
        onward = [sections[s].pipe.any_rate.low for s in section.onward if s != branch.target]
        return self._tuning.usable * top / max(stream, top + min(onward)) if onward and top < stream else 1.0

    def _ratios(self, j: int) -> Iterator[tuple[int, int, float]]:
        """For the pipes above it whose least rates are too fast for it."""
        sections, s = self._sections, self._sections.branches[j].section
        top = least = self._top_rate(j)
        while not sections[s].sender:
            if sections[s].pipe.any_rate.low > least:
                least = sections[s].pipe.any_rate.low
                yield j, s, self._tuning.usable * top / least
            if len(sections[s].inlets) != 1:
                return
            s = sections.branches[sections[s].inlets[0]].section
