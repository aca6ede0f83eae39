"""Tanks that must run short, whatever is pumped."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from pnetc.grammar.diagnostics import Diagnostic, Note, Span
from pnetc.network.analysis.arrivals import NEVER, Arrival, Inflow, Routes
from pnetc.network.analysis.curves import Timeline, Total, thinned
from pnetc.network.analysis.phrases import joined, warning
from pnetc.network.deadline import check_time
from pnetc.network.display import Formatter
from pnetc.network.model import Demand, Network, Tank


def latest_start(demand: Demand) -> float:
    """When lifting must begin."""
    window = demand.during
    return max(window.start, window.end - demand.volume / demand.max_rate) if demand.max_rate else window.start


@dataclass(frozen=True, slots=True)
class Need:
    """What a tank must have had from pipes by some time. It is negative where the tank has product to spare."""

    tank: Tank
    time: float
    volume: float
    floor: float  # the least level then


class Balance:
    """What must leave one tank, and what its supplies bring."""

    def __init__(self, tank: Tank, timeline: Timeline) -> None:
        self.tank = tank
        self._timeline = timeline
        required = (demand for demand in tank.demands if demand.required)
        self.due = Total((latest_start(demand), demand.during.end, demand.volume) for demand in required)
        self.supplied = Total(
            (supply.during.start, supply.during.end, supply.rate * supply.during.length) for supply in tank.supplies
        )
        edges = (edge for limit in tank.limits for edge in (limit.during.start, limit.during.end))
        self.times = [*self.due.times, *self.supplied.times, *edges]

    def needs(self, checkpoints: list[float], above: float = -inf) -> Iterator[Need]:
        tank, end = self.tank, self._timeline.end
        limits = self._timeline.limits(tank, checkpoints)
        due, supplied = self.due.by_each(checkpoints), self.supplied.by_each(checkpoints)
        for time, allowed, out, into in zip(checkpoints, limits, due, supplied, strict=True):
            floor = max(allowed.low, tank.final_min or 0.0) if time == end else allowed.low
            if (volume := floor + out - tank.stock - into) > above:
                yield Need(tank, time, volume, floor)


class Shortfalls:
    def __init__(self, network: Network, timeline: Timeline, routes: Routes, margin: float) -> None:
        self._network, self._timeline, self._routes, self._margin = network, timeline, routes, margin
        self._show = Formatter(network)

    def of_product(self, balances: list[Balance]) -> list[Diagnostic]:
        """`balances` are those of all the tanks of one product."""
        found = [diagnostic for balance in balances if (diagnostic := self._out_of_reach(balance))]
        return found or list(self._too_little(balances))

    def _out_of_reach(self, balance: Balance) -> Diagnostic | None:
        check_time()
        tank = balance.tank
        ways = self._routes.into[tank.node] if tank.receives else []
        inflows = [Inflow(self._routes, way, tank.product) for way in ways]
        times = [*balance.times, *(time for inflow in inflows for time in inflow.times)]
        for need in balance.needs(self._timeline.checkpoints(times), self._margin):
            most = sum(inflow.by(need.time) for inflow in inflows)
            if need.volume > most * (1 + 1e-9) + self._margin:
                claim, span = self._claim(need)
                lack = f"by then the tank needs {self._show.volume(need.volume)} more than its stock and supply"
                reason, notes = self._why_not(need, inflows, most)
                return warning(f"{claim}, but {reason}", span, Note(lack, tank.origin.of("stock")), *notes)
        return None

    def _claim(self, need: Need) -> tuple[str, Span | None]:
        """The latest of the statements that add up to a need."""
        tank, show = need.tank, self._show
        begun = [demand for demand in tank.demands if demand.required and latest_start(demand) <= need.time]
        demand = min(begun, key=lambda demand: abs(demand.during.end - need.time), default=None)
        final = need.time == self._timeline.end and need.floor == tank.final_min and need.floor > tank.min
        if demand and not final and need.floor <= tank.min:
            verb = "needed" if need.time < demand.during.end or demand.steady else "due"
            time = show.time(min(need.time, demand.during.end))
            return f"{tank.product} is {verb} at {tank.node} by {time}", demand.origin.span
        level = f"{tank.product} at {tank.node} must be at least {show.volume(need.floor)} at {show.time(need.time)}"
        dated = [limit for limit in tank.limits if limit.min == need.floor]
        if dated and not final:
            return level, min(dated, key=lambda limit: abs(limit.during.start - need.time)).origin.of("min")
        return level, tank.origin.of(tank.final_setting if final else "min")

    def _why_not(self, need: Need, inflows: list[Inflow], most: float) -> tuple[str, list[Note]]:
        show = self._show
        first = min((inflow.first for inflow in inflows), key=lambda arrival: arrival.time, default=NEVER)
        if first.time == inf:
            return self._no_route(need.tank)
        if most <= self._margin:
            arrives = show.time(first.time)
            late = (
                "only begins to arrive then" if arrives == show.time(need.time) else f"cannot arrive before {arrives}"
            )
            return f"{late}: {self._delay(first)}", self._closures(first)
        pipes = [inflow.way.pipe for inflow in inflows if inflow.first.time < need.time]
        if all(self._routes.through(inflow.way, need.tank.product).time >= need.time for inflow in inflows):
            cause = f"what is in {joined([pipe.name for pipe in pipes])} already"
        else:
            rates = joined([f"{pipe.name} at {show.rate(pipe.rate.high)}" for pipe in pipes])
            cause = f"through {rates}, from {show.time(first.time)} at the earliest"
        amounts = f"{show.volume(most)} of the {show.volume(need.volume)} needed"
        return f"only {amounts} can arrive by then: {cause}", self._closures(first)

    def _no_route(self, tank: Tank) -> tuple[str, list[Note]]:
        if not tank.receives:
            return "its tank takes nothing from pipes", [Note("it has `mode = send`", tank.origin.of("mode"))]
        if not self._routes.into[tank.node]:
            return f"no pipe leads to {tank.node}", []
        feeders = self._routes.feeders(tank.node, tank.product)
        barred = [
            Note(f"{pipe.name} excludes {tank.product}", pipe.origin.of("excludes"))
            for pipe in self._network.pipes.values()
            if tank.product in pipe.excludes and any(pipe.outlet(each) in feeders for each in pipe.directions)
        ]
        return f"no route leads there from a tank that can send {tank.product}, or from a pipe that holds it", barred

    def _delay(self, arrival: Arrival) -> str:
        legs = [(pipe, ahead) for pipe, ahead in arrival.legs() if ahead > 0]
        closed = [pipe.name for pipe, _ in arrival.legs() if any(each.start < arrival.time for each in pipe.closed)]
        causes = []
        if legs:
            holders, volume = [pipe.name for pipe, _ in legs], self._show.volume(sum(ahead for _, ahead in legs))
            causes.append(f"{joined(holders)} {'holds' if len(legs) == 1 else 'hold'} {volume} ahead of it")
        if closed:
            causes.append(f"{joined(closed)} {'is' if len(closed) == 1 else 'are'} closed for some of that time")
        return ", and ".join(causes) or "nothing has moved by then"

    def _closures(self, arrival: Arrival) -> list[Note]:
        return [
            Note(f"{pipe.name} is closed from {self._show.window(early[0])}", pipe.origin.of("closed"))
            for pipe, _ in arrival.legs()
            if (early := [window for window in pipe.closed if window.start < arrival.time])
        ]

    def _too_little(self, balances: list[Balance]) -> Iterator[Diagnostic]:
        """All the tanks together need more than they can spare each other, and than the pipes hold."""
        product = balances[0].tank.product
        pipes = self._network.pipes.values()
        in_pipes = sum(parcel.volume for pipe in pipes for parcel in pipe.fill if parcel.product == product)
        checkpoints = self._timeline.checkpoints(time for balance in balances for time in balance.due.times)
        checkpoints = thinned(checkpoints)
        for needs in zip(*(balance.needs(checkpoints) for balance in balances), strict=True):
            lacking = [need for need in needs if need.volume > 0]
            needed = sum(need.volume for need in lacking)
            spare = -sum(need.volume for need in needs if need.volume < 0 and need.tank.sends)
            if needed > (spare + in_pipes) * (1 + 1e-9) + self._margin * len(needs):
                show, largest = self._show, max(lacking, key=lambda need: need.volume)
                yield warning(
                    f"there is not enough {product}: by {show.time(largest.time)}, {show.volume(needed)} must reach "
                    f"{joined([need.tank.node for need in lacking])}, but other tanks can spare {show.volume(spare)} "
                    f"and the pipes hold {show.volume(in_pipes)}",
                    self._claim(largest)[1],
                )
                return
