"""Lifts that a plan leaves unsaid, where the earliest ones break a constraint on levels or lifts."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from math import inf

from pnetc.network.constraints import Constraint, Term
from pnetc.network.model import Tank
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.polish.linear import Linear, LinearProgram, total
from pnetc.planning.rounded.nearness import KEEP_RULES, SERVING, least_change
from pnetc.schedule.files.plan.lifts import Inflow, LiftRoom
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.replay.findings import Tolerance
from pnetc.schedule.replay.measures import Measures
from pnetc.schedule.replay.windows import overlaps, spread
from pnetc.schedule.result import Replay

TankKey = tuple[str, str | None]  # as a term has it


def lifts_within_constraints(earliest: Replay, unsaid: Sequence[Tank]) -> list[PlanRow]:
    """The least change to the lifts of these tanks that breaks the hard constraints least, and no other rule more.

    Each tank that it settles has a row, if only of no volume. There are none if its lifts are not to blame.
    """
    tanks: dict[TankKey, Tank] = {(tank.node, tank.product): tank for tank in unsaid}
    hard = [each for each in earliest.network.rulebook.others if each.price is None and _tanks_in(each, tanks)]
    if not {each.place for each in earliest.violations if each.rule == "constraint"} & {each.name for each in hard}:
        return []
    tied = {key: tanks[key] for each in hard for key in _tanks_in(each, tanks)}
    return _LiftProgram(earliest, tied, hard).rows()


def _tanks_in(constraint: Constraint, among: Collection[TankKey]) -> list[TankKey]:
    keys = ((term.place, term.product) for term in constraint.terms if term.measure in ("level", "lifted"))
    return [key for key in keys if key in among]


class _LiftProgram:
    """An LP over what each demand lifts between edges that all of the tanks share."""

    def __init__(self, earliest: Replay, tanks: Mapping[TankKey, Tank], constraints: Sequence[Constraint]) -> None:
        self._earliest, self._network = earliest, (network := earliest.network)
        self._measures, self._moment = Measures(network, earliest.slices), Tolerance.of(network).hours
        self._program, self._unit = LinearProgram(), 1e5 * network.tolerance
        self._price = KEEP_RULES.tank / self._unit
        self._lifts: dict[TankKey, list[Linear]] = {}  # in each interval
        self._levels: dict[TankKey, list[Linear]] = {}  # at each edge
        flows = {key: self._inflows(tank) for key, tank in tanks.items()}
        cuts = [window for each in constraints for window in each.windows]
        terms = (term for each in constraints if each.instant for term in each.terms)
        if any(term.measure != "level" or (term.place, term.product) not in tanks for term in terms):
            cuts += [piece.window for piece in earliest.slices]
        for key, tank in tanks.items():
            cuts += [Window(*ends) for ends in pairwise(LiftRoom(network, tank, flows[key]).edges)]
        for key, tank in tanks.items():
            balance = LiftRoom(network, tank, flows[key], cuts)
            self._edges = balance.edges
            self._add_tank(tank, balance)
        for constraint in constraints:
            self._add_constraint(constraint, max(abs(term.weight) for term in constraint.terms))

    def rows(self) -> list[PlanRow]:
        values = least_change(self._program.problem())
        if values is None:
            return []
        changes, rows = values.tolist(), []
        for (node, product), lifts in self._lifts.items():
            rows.append(PlanRow(0.0, self._edges[-1], "lift", node, product or "", 0.0))
            for (start, end), lift in zip(pairwise(self._edges), lifts, strict=True):
                if (volume := lift.at(changes)) > 1e-6 * self._network.tolerance:
                    rows.append(PlanRow(start, end, "lift", node, product or "", volume))
        return rows

    def _inflows(self, tank: Tank) -> list[Inflow]:
        pieces = ((piece.window, piece.transfers.get((tank.node, tank.product))) for piece in self._earliest.slices)
        return [(window, volume / window.length) for window, volume in pieces if volume and window.length]

    def _add_tank(self, tank: Tank, balance: LiftRoom) -> None:
        program, unit, edges, key = self._program, self._unit, self._edges, (tank.node, tank.product)
        parts: list[list[Linear]] = [[] for _ in edges[1:]]
        dearest = max(each.demand.price for each in self._earliest.served) or 1.0
        for served in self._earliest.served_by_tank()[key]:
            demand, drawn, own = served.demand, spread(edges, served.draws), []
            for at, hours in overlaps(edges, demand.during):
                most = demand.max_rate * hours if hours > self._moment else drawn[at]
                own.append(program.variable(drawn[at], unit, 0.0, most))
                parts[at].append(own[-1])
            program.require(Linear(demand.volume) - total(own), unit, self._price)
            if demand.required:
                program.require(total(own) - demand.volume, unit, 10 * self._price)
            elif demand.price:
                program.charge(total(own) * (-SERVING * (1 + demand.price / dearest) / unit))
        self._lifts[key] = [total(each) for each in parts]
        so_far = list(accumulate(self._lifts[key], lambda before, lift: program.name(before + lift, unit)))
        for lifted, least, most in zip(so_far, balance.excess(), balance.spare(), strict=True):
            program.require(Linear(most) - lifted, unit, self._price)
            if least > 0:
                program.require(lifted - least, unit, self._price)
        levels = (Linear(level) - lifted for level, lifted in zip(balance.levels, so_far, strict=True))
        self._levels[key] = [Linear(tank.stock), *levels]

    def _add_constraint(self, constraint: Constraint, scale: float) -> None:
        for allowance in constraint.allowances:
            for value in self._sums(constraint, allowance.during):
                for room in (Linear(allowance.most) - value, value - allowance.least):
                    if room.value < inf:
                        self._program.require(room, self._unit * scale, self._price / scale)

    def _sums(self, constraint: Constraint, during: Sequence[Window]) -> Iterator[Linear]:
        terms, edges = constraint.terms, self._edges
        if not constraint.instant:
            yield total(self._over(term, window) * term.weight for term in terms for window in during)
        elif self._network.uses_periods:
            grid = PeriodGrid.of(self._network)
            for at in {period for window in during for period in grid.touched(window)}:
                yield total(self._at(term, at, 1) * term.weight for term in terms)
        else:
            for at in (at for window in during for at, hours in overlaps(edges, window) if hours > self._moment):
                yield from (total(self._at(term, at, end) * term.weight for term in terms) for end in (0, 1))

    def _over(self, term: Term, window: Window) -> Linear:
        lifts, edges = self._lifts.get((term.place, term.product)), self._edges
        if term.measure != "lifted" or lifts is None:
            return Linear(self._measures.total(term, window))
        return total(lifts[at] * (hours / (edges[at + 1] - edges[at])) for at, hours in overlaps(edges, window))

    def _at(self, term: Term, at: int, end: int) -> Linear:
        """At the start (0) or the end (1) of an interval."""
        part = Window(self._edges[at], self._edges[at + 1])
        if term.measure != "level":
            volume = self._measures.total(term, part)
            return Linear(volume / part.length if term.measure == "flow" else float(volume > self._network.tolerance))
        if levels := self._levels.get((term.place, term.product)):
            return levels[at + end]
        tank, middle = self._network.nodes[term.place].tanks[term.product or ""], (part.start + part.end) / 2
        inside = Window(middle, part.end) if end else part
        return Linear(self._measures.levels(tank, inside)[end])
