"""Tanks that must run short, whatever is pumped."""

from collections.abc import Iterator
from math import inf

from pnetc.grammar.diagnostics import Note, Span
from pnetc.network.analysis.arrivals import NEVER, Arrival, Arrivals, InflowBound
from pnetc.network.analysis.needs import Need, TankBalance, checkpoints, latest_start, thinned
from pnetc.network.analysis.phrases import Obstacle, joined, nomination_name, obstacle
from pnetc.network.constraints import Constraint
from pnetc.network.deadline import check_time
from pnetc.network.display import Formatter
from pnetc.network.model import Network, Pipe, Tank


class Shortfalls:
    """Finds the tanks that need more than can reach them, and says why."""

    def __init__(self, network: Network, arrivals: Arrivals, margin: float) -> None:
        self._network, self._arrivals, self._margin = network, arrivals, margin
        self._rulebook, self._show = network.rulebook, Formatter(network)

    def of_product(self, balances: list[TankBalance]) -> list[Obstacle]:
        """`balances` are those of all the tanks of one product."""
        found = [reason for balance in balances if (reason := self._out_of_reach(balance))]
        return found or list(self._too_little(balances))

    def _out_of_reach(self, balance: TankBalance) -> Obstacle | None:
        check_time()
        tank = balance.tank
        streams = self._arrivals.into[tank.node] if self._rulebook.may_receive(tank) else []
        inflows = [InflowBound(self._arrivals, stream, tank.product) for stream in streams]
        times = [*balance.times, *(time for inflow in inflows for time in inflow.times)]
        for need in balance.needs(checkpoints(self._network, times), self._margin):
            most = sum(inflow.by(need.time) for inflow in inflows)
            if need.volume > most * (1 + 1e-9) + self._margin:
                claim, span = self._claim(need)
                lack = f"by then the tank needs {self._show.volume(need.volume)} more than its stock and supply"
                if tank.implied:
                    lack = f"by then the nominations of {tank.product} there come to {self._show.volume(need.volume)}"
                reason, notes = self._why_not(need, inflows, most)
                place = None if tank.implied else tank.origin.of("stock")
                return obstacle(claim, reason, span, Note(lack, place), *notes)
        return None

    def _claim(self, need: Need) -> tuple[str, Span | None]:
        """The latest of the statements that add up to a need."""
        tank, show = need.tank, self._show
        begun = [demand for demand in tank.demands if demand.required and latest_start(demand) <= need.time]
        demand = min(begun, key=lambda demand: abs(demand.during.end - need.time), default=None)
        final = need.time == self._network.horizon.length and need.floor == tank.final_min and need.floor > tank.min
        if demand and not final and need.floor <= tank.min:
            verb = "needed" if need.time < demand.during.end or demand.steady else "due"
            time = show.time(min(need.time, demand.during.end))
            whose = (
                f" for {nomination_name(each)}" for each in self._network.nominations if each.name == demand.nomination
            )
            return f"{tank.product}{next(whose, '')} is {verb} at {tank.node} by {time}", demand.origin.span
        level = f"{tank.product} at {tank.node} must be at least {show.volume(need.floor)} at {show.time(need.time)}"
        dated = [limit for limit in tank.limits if limit.min == need.floor]
        if dated and not final:
            return level, min(dated, key=lambda limit: abs(limit.during.start - need.time)).origin.of("min")
        return level, tank.origin.of(tank.final_setting if final else "min")

    def _why_not(self, need: Need, inflows: list[InflowBound], most: float) -> tuple[str, list[Note]]:
        show = self._show
        first = min((inflow.first for inflow in inflows), key=lambda arrival: arrival.time, default=NEVER)
        if first.time == inf:
            return self._no_route(need.tank)
        closures = [note for pipe, _ in first.legs() if (note := self._closure(pipe, first.time))]
        if most <= self._margin:
            arrives = show.time(first.time)
            just = arrives == show.time(need.time)
            late = "only begins to arrive then" if just else f"cannot arrive before {arrives}"
            return f"{late}: {self._delay(first)}", closures
        pipes = [inflow.stream.pipe for inflow in inflows if inflow.first.time < need.time]
        if all(inflow.through.time >= need.time for inflow in inflows):
            cause = f"what is in {joined([pipe.name for pipe in pipes])} already"
        else:
            rates = joined([f"{pipe.name} at {show.rate(pipe.any_rate.high)}" for pipe in pipes])
            cause = f"through {rates}, from {show.time(first.time)} at the earliest"
        amounts = f"{show.volume(most)} of the {show.volume(need.volume)} needed"
        return f"only {amounts} can arrive by then: {cause}", closures

    def _no_route(self, tank: Tank) -> tuple[str, list[Note]]:
        if not self._rulebook.may_receive(tank):
            ban = next(self._bans(tank.node, tank.product, "receiving", "received"))
            cause = "it has `mode = send`" if ban.rule == "mode" else f"`{ban.label or ban.name or ban.rule}` bars that"
            return f"{tank.node if tank.implied else 'its tank'} takes nothing from pipes", [Note(cause, ban.span)]
        if not self._arrivals.into[tank.node]:
            return f"no pipe leads to {tank.node}", []
        feeders = self._arrivals.feeders(tank.node, tank.product)
        barred = [
            Note(f"{pipe.name} excludes {tank.product}", next(self._bans(pipe.name, tank.product, "pumped")).span)
            for pipe in self._network.pipes.values()
            if not self._rulebook.may_enter(pipe, tank.product)
            and any(pipe.outlet(each) in feeders for each in pipe.directions)
        ]
        return f"no route leads there from a tank that can send {tank.product}, or from a pipe that holds it", barred

    def _delay(self, arrival: Arrival) -> str:
        legs = [(pipe, ahead) for pipe, ahead in arrival.legs() if ahead > 0]
        closed = [pipe.name for pipe, _ in arrival.legs() if self._closure(pipe, arrival.time)]
        causes = []
        if legs:
            holders, volume = [pipe.name for pipe, _ in legs], self._show.volume(sum(ahead for _, ahead in legs))
            causes.append(f"{joined(holders)} {'holds' if len(legs) == 1 else 'hold'} {volume} ahead of it")
        start = arrival
        while start.previous:
            start = start.previous
        if start.time and not start.pipe:
            causes.append(f"none is tendered before {self._show.time(start.time)}")
        if closed:
            causes.append(f"{joined(closed)} {'is' if len(closed) == 1 else 'are'} closed for some of that time")
        return ", and ".join(causes) or "nothing has moved by then"

    def _closure(self, pipe: Pipe, before: float) -> Note | None:
        for ban in self._bans(pipe.name, None, "moving", "flow", "hours"):
            if window := next((each for each in ban.windows if each.start < before), None):
                return Note(f"{pipe.name} is closed from {self._show.window(window)}", ban.span)
        return None

    def _bans(self, place: str, product: str | None, *measures: str) -> Iterator[Constraint]:
        """The settings or constraints behind a ban, to be cited."""
        for each in self._rulebook.constraints:
            about = ((term.place, term.product) for term in each.terms if term.measure in measures)
            if (place, product) in about and each not in self._rulebook.others:
                yield each

    def _too_little(self, balances: list[TankBalance]) -> Iterator[Obstacle]:
        """All the tanks together need more than they can spare each other, and than the pipes hold."""
        product = balances[0].tank.product
        pipes = self._network.pipes.values()
        in_pipes = sum(parcel.volume for pipe in pipes for parcel in pipe.fill if parcel.product == product)
        times = thinned(checkpoints(self._network, (time for balance in balances for time in balance.due.times)))
        for needs in zip(*(balance.needs(times) for balance in balances), strict=True):
            lacking = [need for need in needs if need.volume > 0]
            needed = sum(need.volume for need in lacking)
            spare = -sum(need.volume for need in needs if need.volume < 0 and self._rulebook.may_send(need.tank))
            if needed > (spare + in_pipes) * (1 + 1e-9) + self._margin * len(needs):
                show, largest = self._show, max(lacking, key=lambda need: need.volume)
                yield obstacle(
                    f"there is not enough {product}: by {show.time(largest.time)}, {show.volume(needed)} must reach "
                    f"{joined([need.tank.node for need in lacking])}",
                    f"other tanks can spare {show.volume(spare)} and the pipes hold {show.volume(in_pipes)}",
                    self._claim(largest)[1],
                )
                return
