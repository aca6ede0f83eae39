"""What the place of a segregated batch costs the other nominations at an implied tank, which get none of it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from pnetc.network.model import Commitment, Tank
from pnetc.schedule.replay.commitments import Mark
from pnetc.schedule.replay.fates import Intake
from pnetc.schedule.replay.findings import Findings
from pnetc.schedule.replay.lifts import Draw, serve_apart, shortage_cost
from pnetc.schedule.replay.nominations import arrivals_at
from pnetc.schedule.result import Slice


class Loss(NamedTuple):
    """`fault` is the volume that they must have and lack, or that none of them can take."""

    fault: float
    cost: float


class Rivals:
    """At the destinations of the unnamed batches of one pipe. `entered` says where that pipe's product ends up."""

    def __init__(
        self,
        unnamed: Sequence[Commitment],
        entered: Mapping[tuple[str, bool], Intake],
        slices: Sequence[Slice],
        findings: Findings,
    ) -> None:
        self._entered, self._findings, network = entered, findings, findings.network
        self._segregated = {each.name: each for each in network.nominations if each.segregated}
        self._tanks: dict[str, Tank] = {}  # by batch
        for each in (self._segregated[batch.name] for batch in unnamed if batch.name in self._segregated):
            tank = network.nodes[each.destination].tanks[each.product]
            if tank.implied and any(demand.nomination not in self._segregated for demand in tank.demands):
                self._tanks[each.name] = tank
        self._arrivals: dict[tuple[str, str], dict[str, list[Draw]]] = {}  # by tank, and the name that they have so far
        for key, tank in {(tank.node, tank.product): tank for tank in self._tanks.values()}.items():
            self._arrivals[key] = defaultdict(list)
            for piece in slices:
                for name, volume in arrivals_at(network, tank, piece):
                    self._arrivals[key][name].append((piece.window, volume))

    def has_any(self, batch: str) -> bool:
        return batch in self._tanks

    def loss(self, pins: Sequence[Mark], batch: str | None = None, waiting: Iterable[Commitment] = ()) -> Loss:
        """At one batch's destination, or at all. The `waiting` batches have no place yet."""
        tanks = {id(tank): tank for name, tank in self._tanks.items() if batch in (None, name)}
        others = list(waiting) if tanks else []
        losses = [self._at(tank, pins, others) for tank in tanks.values()]
        return Loss(sum(each.fault for each in losses), sum(each.cost for each in losses))

    def _at(self, tank: Tank, pins: Sequence[Mark], waiting: Sequence[Commitment]) -> Loss:
        by_name, sliver = self._arrivals[tank.node, tank.product], self._findings.tolerance.volume
        arrivals, intake = [draw for own in by_name.values() for draw in own], self._entered[tank.node, False]
        places = {name: intake.draws(first, last) for first, last, name in pins if self._tanks.get(name) is tank}
        names = {at: each.nomination for at, each in enumerate(tank.demands) if each.nomination in self._segregated}
        batches = {at: [*by_name.get(name, ()), *places.get(name, ())] for at, name in names.items()}
        served = serve_apart(tank, arrivals, batches, Findings(self._findings.network, self._findings.tolerance))
        spare = sum(volume for _, volume in arrivals) - sum(each.lifted for each in served)
        spare -= sum(each.volume.high for each in waiting if self._tanks.get(each.name) is tank)
        others = [each for at, each in enumerate(served) if at not in batches]
        faults = [spare, *(each.demand.volume - each.lifted for each in others if each.demand.required)]
        cost = sum(shortage_cost(each, sliver) for each in others)
        return Loss(sliver * round(sum(each for each in faults if each > sliver) / sliver), cost)
