"""The least changes that give a schedule. None is kept unless a schedule passes the replay on the changed network."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import floor

from pnetc.network.display import Formatter
from pnetc.network.model import MOST_RUNS, Demand
from pnetc.planning.explain.changes import DIGITS, Change, Dial, round_step, share
from pnetc.planning.explain.conflicts import Conflict, shrink, suspects_last, tanks_of
from pnetc.planning.explain.dials import Dials
from pnetc.planning.explain.patches import Address, Patch
from pnetc.planning.explain.statements import Statement, demand_name, waivers
from pnetc.planning.explain.trials import Trials
from pnetc.planning.explain.turning import Found, turn
from pnetc.schedule.result import Replay

MOST_SUPPLIES = 3  # of one tank, whose rates are tried
MOST_WAIVED = 8  # rules that are dropped whole, if there is no time to ease them
FEW_RUNS = 4  # more, which are tried even if no schedule is found with `runs = auto`
ALL_DIGITS = 10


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
    def __init__(self, trials: Trials) -> None:
        self._trials = trials
        self._network = trials.situation.network
        self._dials = Dials(self._network)
        self._show = Formatter(self._network)

    def for_everything(self, statements: Sequence[Statement], *, hasty: bool) -> Remedy | None:
        """Ease as few rules as will let any schedule exist, then cut the demands by the least total volume.

        If `hasty`, little time goes into proving that volume least.
        """
        trials, opened = self._trials, self._trials.open_questions
        demands = [statement for statement in statements if statement.setting == "demand"]
        rules = [statement for statement in statements if statement.setting != "demand"]
        changes: list[Change] = []

        def enough(waived: list[Statement], hasty: bool) -> bool:
            return bool(trials.test(waivers([*demands, *waived]), hasty=hasty).replay)

        with trials.stage(0.5):
            with trials.stage(0.7):
                rules = shrink(suspects_last(rules, trials), enough, trials)
            while rules:
                if len(rules) > MOST_WAIVED and trials.out_of_time():
                    return None
                rule = rules.pop()
                others = [*_patches(changes), *waivers([*demands, *rules])]
                eased = [found[0][0] for dial in self._dials.of(rule) if (found := turn(dial, others, trials))]
                changes.append(min(eased, key=lambda change: change.size, default=Change.waiving(rule)))
        found = self._cut(demands, _patches(changes), hasty)
        return self._remedy(found and ([*changes, *found[0]], found[1]), opened)

    def more_runs(self) -> Remedy | None:
        """As many as a search with `runs = auto` needs, and then as few as will do."""
        trials, horizon = self._trials, self._network.horizon
        if not isinstance(horizon.runs, int):
            return None
        opened = trials.open_questions
        free = trials.test([Patch(("horizon",), {"runs": "auto"})], 0.9)
        trials.open_questions = opened
        most = min(MOST_RUNS, free.replay.runs if free.replay else horizon.runs + FEW_RUNS)
        if free.impossible or most <= horizon.runs:
            return None
        dial = self._dials.runs(horizon.runs, most)
        widest = ([dial.at(dial.positions - 1)], free.replay.schedule) if free.replay else None
        return self._remedy(turn(dial, [], trials) or widest, opened)

    def for_conflict(self, conflict: Conflict) -> Iterator[Remedy]:
        """Single changes. Any that is enough must bear on every conflict, so one conflict names them all."""
        for statement in conflict.statements:
            if self._trials.out_of_time():
                return
            yield from self._for_statement(statement)
        for dial in self._given_dials(conflict):
            opened = self._trials.open_questions
            with self._trials.stage(0.3):
                found = turn(dial, [], self._trials)
            if remedy := self._remedy(found, opened):
                yield remedy

    def _for_statement(self, statement: Statement) -> Iterator[Remedy]:
        trials, opened = self._trials, self._trials.open_questions
        waived = trials.test(statement.waiver).replay
        if waived is None:
            return
        remedies = [self._remedy(self._cut([statement], [], False), opened)] if statement.setting == "demand" else []
        for dial in self._dials.of(statement):
            opened = trials.open_questions
            remedies.append(self._remedy(turn(dial, [], self._trials), opened))
        if not any(remedies):
            remedies.append(self._remedy(([Change.waiving(statement)], waived.schedule), opened))
        yield from filter(None, remedies)

    def _given_dials(self, conflict: Conflict) -> Iterator[Dial]:
        capped = [statement for statement in conflict.statements if statement.setting == "max"]
        for tank in tanks_of(self._network, capped):
            yield from (self._dials.supply(tank, position) for position in range(len(tank.supplies))[:MOST_SUPPLIES])
        for tank in tanks_of(self._network, conflict.statements):
            yield from self._dials.stock(tank)
        if any(map(_due_at_the_end, conflict.statements)):
            yield from self._dials.length()

    def _remedy(self, found: Found | None, opened: int) -> Remedy | None:
        replay = self._trials.verify(_patches(found[0]), found[1]) if found else None
        if found is None or replay is None:
            return None
        return Remedy(tuple(found[0]), replay, self._trials.open_questions == opened)

    def _cut(self, demands: Sequence[Statement], others: list[Patch], hasty: bool) -> Found | None:
        """The least total by which these demands must be smaller."""
        trials = self._trials
        replay = self._least_short(demands, others, hasty)
        if replay is None:
            return None
        lifted = _lifted(replay)
        short = [each for each in demands if each.part.volume - lifted[each.address] > self._network.tolerance]
        rounded = [self._smaller(demand, lifted[demand.address], DIGITS) for demand in short]
        if witness := trials.test([*others, *_patches(rounded)]).replay:
            return rounded, witness.schedule
        # Lifting less leaves more in the tank, and there may be no room for it.
        return [self._smaller(demand, lifted[demand.address], ALL_DIGITS) for demand in short], replay.schedule

    def _least_short(self, demands: Sequence[Statement], others: list[Patch], hasty: bool) -> Replay | None:
        trials, opened = self._trials, self._trials.open_questions
        patches, addresses = [*others, *waivers(demands)], [demand.address for demand in demands]
        replay = trials.least_short(patches, addresses, hasty=True).replay
        if trials.open_questions == opened:
            return replay
        settled = replay and len(demands) == 1 and self._lifts_all_it_can(demands[0], replay, others)
        if replay and hasty and not settled:
            return replay
        trials.open_questions = opened
        return replay if settled else trials.least_short(patches, addresses, hasty=False).replay or replay

    def _lifts_all_it_can(self, statement: Statement, replay: Replay, others: list[Patch]) -> bool:
        """Whether no schedule lifts a last digit more. Solvers refute a firm demand far sooner than they bound a price.

        The rest of the demand stays as an optional one, since lifting more can be what makes room in the tank.
        """
        demand = statement.part
        step = round_step(demand.volume, self._show.volume_unit.size)
        firm = min(demand.volume, self._rounded_down(demand, _lifted(replay)[statement.address], DIGITS) + step)
        rest = {"volume": demand.volume - firm, "during": demand.during, "max_rate": demand.max_rate, "shortage": 0.0}
        parts = [Patch(statement.address, {"volume": firm, "steady": False})]
        parts += [Patch(("new demand", *statement.address[1:3]), rest)] * (firm < demand.volume)
        return self._trials.test([*others, *parts]).impossible

    def _rounded_down(self, demand: Demand, lifted: float, digits: int) -> float:
        step = round_step(demand.volume, self._show.volume_unit.size, digits)
        return max(0.0, floor((lifted + min(step, self._network.tolerance) / 2) / step) * step)

    def _smaller(self, statement: Statement, lifted: float, digits: int) -> Change:
        demand, show = statement.part, self._show
        volume = self._rounded_down(demand, lifted, digits)
        less, size = show.volume(demand.volume - volume), share(demand.volume, volume)
        if demand.steady:
            return Change(f"{statement.waived}, by {less}", statement.span, statement.waiver, size)
        text = f"{demand_name(statement.address, demand, show)} is cut by {less}, to {show.volume(volume)}"
        return Change(text, statement.span, (replace(statement.waiver[0], fields={"volume": volume}),), size)


def _patches(changes: Sequence[Change]) -> list[Patch]:
    return [patch for change in changes for patch in change.patches]


def _due_at_the_end(statement: Statement) -> bool:
    timeless = statement.setting in ("demand", "batch") and "during" not in statement.part.origin.settings
    return timeless or statement.setting in ("final_min", "final_cover")


def _lifted(replay: Replay) -> dict[Address, float]:
    """By each demand's address. The replay lists a tank's demands in their order."""
    lifted: dict[Address, float] = {}
    counts: dict[tuple[str, str], int] = {}
    for served in replay.served:
        tank = served.node, served.product
        counts[tank] = position = counts.get(tank, -1) + 1
        lifted["demand", *tank, position] = served.lifted
    return lifted
