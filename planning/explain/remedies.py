"""The least changes that give a schedule. None is kept unless a schedule passes the replay on the changed network."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import floor

from pnetc.network.display import Formatter
from pnetc.network.lowering import as_written
from pnetc.network.model import MOST_RUNS, Demand, Nomination
from pnetc.network.patches import Address, Patch
from pnetc.network.ways import Ways
from pnetc.planning.explain.changes import DIGITS, Change, ChangeSeries, Found, least_change, round_step, share
from pnetc.planning.explain.conflicts import Conflict, shrink, suspects_last, tanks_of
from pnetc.planning.explain.easing import Easing
from pnetc.planning.explain.feasibility import FeasibilityChecker
from pnetc.planning.explain.requirements import LIFTS, Requirement, demand_name, waivers
from pnetc.schedule.result import Replay

MOST_SUPPLIES = 3  # of one tank, whose rates are tried
MOST_WAIVED = 8  # rules that are dropped whole, if there is no time to ease them
FEW_RUNS = 4  # more, which are tried even if no schedule is found with `runs = auto`
ALL_DIGITS = 10
SHARE_OF_A_LEAST_CUT = 0.7  # of the time that the stage has left


@dataclass(frozen=True, slots=True)
class Remedy:
    """Changes to be made together, and the replay of a schedule on the network with them made."""

    changes: tuple[Change, ...]
    replay: Replay
    least: bool  # the search for smaller amounts ran to its end

    @property
    def patches(self) -> list[Patch]:
        return _patches(self.changes)

    @property
    def rank(self) -> tuple[int, float]:
        return len(self.changes), sum(change.size for change in self.changes)


class Remedies:
    """Looks for the remedies of one network."""

    def __init__(self, checker: FeasibilityChecker) -> None:
        self._checker, self._network = checker, checker.network
        self._easing, self._show = Easing(checker.network), Formatter(checker.network)
        self._batches = Ways(as_written(checker.network).pipes)

    def for_everything(self, requirements: Sequence[Requirement], *, quick: bool) -> Remedy | None:
        """Ease as few rules as will let any schedule exist, then cut the demands by the least total volume.

        If `quick`, little time goes into proving that volume least.
        """
        checker, opened = self._checker, self._checker.open_questions
        demands = [requirement for requirement in requirements if requirement.setting in LIFTS]
        rules = [requirement for requirement in requirements if requirement.setting not in LIFTS]
        changes: list[Change] = []

        def enough(waived: list[Requirement], quick: bool) -> bool:
            return bool(checker.check(waivers([*demands, *waived]), quick=quick).replay)

        with checker.stage(0.5):
            with checker.stage(0.7):
                rules = shrink(suspects_last(rules, checker), enough, checker)
            while rules:
                if len(rules) > MOST_WAIVED and checker.out_of_time():
                    return None
                rule = rules.pop()
                others = [*_patches(changes), *waivers([*demands, *rules])]
                eased = [least[0][0] for way in self._easing.of(rule) if (least := least_change(way, others, checker))]
                changes.append(min(eased, key=lambda change: change.size, default=Change.waiving(rule)))
        found = self._cut(demands, _patches(changes), quick)
        return self._remedy(found and ([*changes, *found[0]], found[1]), opened)

    def more_runs(self) -> Remedy | None:
        """As many as a search with `runs = auto` needs, and then as few as will do."""
        checker, horizon = self._checker, self._network.horizon
        if not isinstance(horizon.runs, int):
            return None
        opened = checker.open_questions
        free = checker.check([Patch(("horizon",), {"runs": "auto"})], 0.9)
        checker.open_questions = opened
        most = min(MOST_RUNS, free.replay.runs if free.replay else horizon.runs + FEW_RUNS)
        if free.impossible or most <= horizon.runs:
            return None
        series = self._easing.runs(horizon.runs, most)
        widest = ([series.at(series.count - 1)], free.replay.schedule) if free.replay else None
        return self._remedy(least_change(series, [], checker) or widest, opened)

    def for_conflict(self, conflict: Conflict) -> Iterator[Remedy]:
        """Single changes. Any that is enough must bear on every conflict, so one conflict names them all."""
        for requirement in conflict.requirements:
            if self._checker.out_of_time():
                return
            yield from self._for_requirement(requirement)
        for series in self._changes_to_the_given(conflict):
            opened = self._checker.open_questions
            with self._checker.stage(0.3):
                found = least_change(series, [], self._checker)
            if remedy := self._remedy(found, opened):
                yield remedy

    def _for_requirement(self, requirement: Requirement) -> Iterator[Remedy]:
        checker, opened = self._checker, self._checker.open_questions
        waived = checker.check(requirement.waiver).replay
        if waived is None:
            return
        cut = self._cut([requirement], [], quick=False) if requirement.setting in LIFTS else None
        remedies = [self._remedy(cut, opened)]
        for series in self._easing.of(requirement):
            opened = checker.open_questions
            remedies.append(self._remedy(least_change(series, [], self._checker), opened))
        if not any(remedies):
            remedies.append(self._remedy(([Change.waiving(requirement)], waived.schedule), opened))
        yield from filter(None, remedies)

    def _changes_to_the_given(self, conflict: Conflict) -> Iterator[ChangeSeries]:
        capped = [requirement for requirement in conflict.requirements if requirement.setting == "max"]
        for tank in tanks_of(self._network, capped):
            own = [position for position, supply in enumerate(tank.supplies) if not supply.nomination]
            yield from (self._easing.supply(tank, position) for position in own[:MOST_SUPPLIES])
        for each in conflict.requirements:
            if each.setting == "nomination" and each.part.tendered:
                yield self._easing.tender(each.part, each.part.tendered)
        for tank in tanks_of(self._network, conflict.requirements):
            yield from self._easing.stock(tank)
        if any(map(_due_at_the_end, conflict.requirements)):
            yield from self._easing.length()

    def _remedy(self, found: Found | None, opened: int) -> Remedy | None:
        if found and (replay := self._checker.verify(_patches(found[0]), found[1])):
            return Remedy(tuple(found[0]), replay, self._checker.open_questions == opened)
        return None

    def _cut(self, demands: Sequence[Requirement], others: list[Patch], quick: bool) -> Found | None:
        """The least total by which these demands must be smaller."""
        replay = self._least_short(demands, others, quick)
        if replay is None:
            return None
        lifted = _lifted(replay)
        short = [each for each in demands if each.part.volume - lifted[each.address] > self._network.tolerance]
        rounded = [self._smaller(demand, lifted[demand.address], DIGITS) for demand in short]
        if witness := self._checker.check([*others, *_patches(rounded)]).replay:
            return rounded, witness.schedule
        # Lifting less leaves more in the tank, and there may be no room for it.
        return [self._smaller(demand, lifted[demand.address], ALL_DIGITS) for demand in short], replay.schedule

    def _least_short(self, demands: Sequence[Requirement], others: list[Patch], quick: bool) -> Replay | None:
        checker, opened = self._checker, self._checker.open_questions
        patches, addresses = [*others, *waivers(demands)], [demand.address for demand in demands]
        replay = checker.check(patches, SHARE_OF_A_LEAST_CUT, quick=True, priced=addresses).replay
        if checker.open_questions == opened:
            return replay
        settled = (
            replay
            and [each.setting for each in demands] == ["demand"]
            and self._lifts_all_it_can(demands[0], replay, others)
        )
        if replay and quick and not settled:
            return replay
        checker.open_questions = opened
        return replay if settled else checker.check(patches, SHARE_OF_A_LEAST_CUT, priced=addresses).replay or replay

    def _lifts_all_it_can(self, requirement: Requirement, replay: Replay, others: list[Patch]) -> bool:
        """Whether no schedule lifts a last digit more. Solvers refute a firm demand far sooner than they bound a price.

        The rest of the demand stays as an optional one, since lifting more can be what makes room in the tank.
        """
        demand = requirement.part
        step = round_step(demand.volume, self._show.volume_unit.size)
        firm = min(demand.volume, self._rounded_down(demand, _lifted(replay)[requirement.address], DIGITS) + step)
        rest = {"volume": demand.volume - firm, "during": demand.during, "max_rate": demand.max_rate, "shortage": 0.0}
        parts = [Patch(requirement.address, {"volume": firm, "steady": False})]
        parts += [Patch(("new demand", *requirement.address[1:3]), rest)] * (firm < demand.volume)
        return self._checker.check([*others, *parts]).impossible

    def _rounded_down(self, demand: Demand | Nomination, lifted: float, digits: int) -> float:
        step = round_step(demand.volume, self._show.volume_unit.size, digits)
        return max(0.0, floor((lifted + min(step, self._network.tolerance) / 2) / step) * step)

    def _smaller(self, requirement: Requirement, lifted: float, digits: int) -> Change:
        demand, show = requirement.part, self._show
        volume = self._rounded_down(demand, lifted, digits)
        less, size = show.volume(demand.volume - volume), share(demand.volume, volume)
        if self._keeps_its_volume(demand, digits == ALL_DIGITS):
            return Change(f"{requirement.waived}, by {less}", requirement.span, requirement.waiver, size)
        text = f"{demand_name(requirement.address, demand, show)} is cut by {less}, to {show.volume(volume)}"
        return Change.easing(requirement, text, size, volume=volume)

    def _keeps_its_volume(self, demand: Demand | Nomination, same_schedule: bool) -> bool:
        """A nomination's volume is also that of its tender and its batch, which a schedule or the file may fix."""
        if isinstance(demand, Demand):
            return demand.steady
        if demand.segregated and self._batches.has_batch(demand.name):
            return True
        return same_schedule and bool(demand.segregated or demand.tendered)


def _patches(changes: Sequence[Change]) -> list[Patch]:
    return [patch for change in changes for patch in change.patches]


def _due_at_the_end(requirement: Requirement) -> bool:
    timeless = requirement.setting in (*LIFTS, "batch", "deliver") and "during" not in requirement.part.origin.settings
    return timeless or requirement.setting in ("final_min", "final_cover")


def _lifted(replay: Replay) -> dict[Address, float]:
    """By the address of each demand and nomination."""
    tanks = replay.served_by_tank().items()
    lifted: dict[Address, float] = {}
    for key, served in tanks:
        for at, each in enumerate(served):
            name = each.demand.nomination
            lifted[("nomination", name) if name else ("demand", *key, at)] = each.lifted
    allotted = (each for each in replay.allotments if each.allotment.nomination and each.allotment.volume.high)
    return lifted | {("nomination", each.allotment.batch): each.received for each in allotted}
