"""The ways to ease each kind of statement by a little, short of waiving it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import ceil, inf
from typing import Any

from pnetc.network.display import Formatter
from pnetc.network.model import Demand, Network, Origin, Range, Supply, Tank
from pnetc.network.time.window import Window
from pnetc.planning.explain.changes import Change, Dial, Steps, round_step, share, time_step
from pnetc.planning.explain.patches import Address, Patch
from pnetc.planning.explain.statements import RANGES, Statement, demand_name, least_batch, least_rate, tank_name

MOST_PERIODS = 5000  # the language's limit
AFTER_THE_RULES = 1.0  # added to the size of a change to what is measured rather than decided
_VERBS = {
    "max": "may hold",
    "min": "may fall to",
    "final_min": "may end with",
    "min_batch": "takes batches of",
    "min_delivery": "takes deliveries of",
}


class Dials:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._show = Formatter(network)
        self._end, self._tick = network.horizon.length, time_step(network)
        self._typical = max((pipe.volume for pipe in network.pipes.values()), default=1.0)
        self._all_product = sum(pipe.volume for pipe in network.pipes.values()) + sum(
            tank.stock + sum(supply.rate * supply.during.length for supply in tank.supplies) for tank in network.tanks()
        )

    def of(self, statement: Statement) -> list[Dial]:
        """A demand's volume is not among them: one solve finds that."""
        makers: dict[str, Callable[[Statement], Iterator[Dial]]] = {
            "demand": self._demand,
            "batch": self._batch,
            "closed": self._closure,
            "excludes": self._excludes,
            **dict.fromkeys(("max", "min", "final_min", "final_cover", "min_batch", "min_delivery"), self._volume),
            **dict.fromkeys(("settling", "freeze"), self._duration),
            **dict.fromkeys(("rate", *RANGES), self._range),
        }
        return list(makers[statement.setting](statement)) if statement.setting in makers else []

    def _volumes(self, old: float, last: float) -> Steps:
        return self._amounts(old, last, self._show.volume_unit.size, old or self._typical)

    def _rates(self, old: float, last: float) -> Steps:
        return self._amounts(old, last, self._show.rate_unit.size, old or last)

    def _amounts(self, old: float, last: float, unit: float, scale: float) -> Steps:
        step = round_step(scale, unit)
        return Steps(old, ceil(last / step - 1e-6) * step if last > old else last, step)

    def _volume(self, statement: Statement) -> Iterator[Dial]:
        setting, show = "final_min" if statement.setting == "final_cover" else statement.setting, self._show
        old = getattr(statement.part, setting)
        owner = statement.address[1] if statement.address[0] in ("pipe", "node") else tank_name(statement.address)
        when = f" from {show.window(statement.part.during)}" if statement.address[0] == "limit" else ""
        last = least_batch(statement.part, self._network) if setting == "min_batch" else 0.0

        def change(new: float) -> Change:
            text = f"{owner} {_VERBS[setting]} {show.volume(new)}{when}, {_difference(old, new, show.volume)}"
            return _eased(statement, text, share(old, new), **{setting: new})

        yield self._volumes(old, max(old, self._all_product) if setting == "max" else last).dial(change)

    def _duration(self, statement: Statement) -> Iterator[Dial]:
        show, frozen = self._show, statement.setting == "freeze"
        old = statement.part.until if frozen else statement.part.settling

        def change(new: float) -> Change:
            if new == 0:
                return Change.waiving(statement)
            if frozen:
                return _eased(
                    statement, f"the pumping is frozen only until {show.time(new)}", share(old, new), until=new
                )
            text = f"{tank_name(statement.address)} settles in {show.duration(new)}"
            return _eased(statement, f"{text}, {_difference(old, new, show.duration)}", share(old, new), settling=new)

        yield Steps(old, 0.0, self._tick if frozen else min(self._tick, 0.25)).dial(change)

    def _range(self, statement: Statement) -> Iterator[Dial]:
        setting, address = statement.setting, statement.address
        old: Range = getattr(statement.part, setting)
        rate = setting.endswith("rate")
        steps, amount = (self._rates, self._show.rate) if rate else (self._volumes, self._show.volume)
        owner = tank_name(address) if address[0] == "tank" else address[1]
        verb = "move" if setting == "rate" else setting.split("_")[0]

        def change(end: str, new: float) -> Change:
            was = getattr(old, end)
            extreme = f"as {'much' if end == 'high' else 'little'} as {amount(new)}{'' if rate else ' a run'}"
            text = f"{owner} may {verb} {extreme}, {_difference(was, new, amount)}"
            return _eased(statement, text, share(was, new), **{setting: replace(old, **{end: new})})

        yield steps(old.low, least_rate(statement.part) if setting == "rate" else 0.0).dial(partial(change, "low"))
        if setting != "rate":
            most = sum(pipe.rate.high for pipe in self._network.pipes.values()) * (1 if rate else self._end)
            yield steps(old.high, max(old.high, most)).dial(partial(change, "high"))

    def _excludes(self, statement: Statement) -> Iterator[Dial]:
        pipe = statement.part
        for product in sorted(pipe.excludes):
            change = _eased(statement, f"{pipe.name} takes {product}", 1.0, excludes=pipe.excludes - {product})
            yield Dial(1, [change].__getitem__)

    def _closure(self, statement: Statement) -> Iterator[Dial]:
        pipe, show = statement.part, self._show
        old = pipe.closed[statement.address[2]]

        def change(edge: str, new: float) -> Change:
            window = replace(old, **{edge: new})
            if window.length <= 0:
                return Change(f"{pipe.name} is open from {show.window(old)}", statement.span, statement.waiver[:1])
            verb = "closes" if edge == "start" else "reopens"
            text = f"{pipe.name} {verb} at {show.time(new)}, not {show.time(getattr(old, edge))}"
            return _eased(statement, text, share(old.length, window.length), **{edge: new})

        yield Steps(old.end, old.start, self._tick).dial(partial(change, "end"), not pipe.always_moving)
        yield Steps(old.start, old.end, self._tick).dial(partial(change, "start"), not pipe.always_moving)

    def _window(self, statement: Statement, name: str, verb: str) -> Iterator[Dial]:
        old, show = statement.part.during, self._show

        def later(end: float) -> Change:
            text = f"{name} is due at {show.time(end)}, {show.duration(end - old.end)} later"
            return _eased(statement, text, share(old.end, end), during=Window(old.start, end))

        def sooner(start: float) -> Change:
            text = f"{name} may {verb} from {show.time(start)}, {show.duration(old.start - start)} sooner"
            return _eased(statement, text, share(old.length, old.end - start), during=Window(start, old.end))

        yield Steps(old.end, self._end, self._tick).dial(later)
        yield Steps(old.start, 0.0, self._tick).dial(sooner)

    def _batch(self, statement: Statement) -> Iterator[Dial]:
        batch, show = statement.part, self._show
        old: Range = batch.volume

        def change(end: str, new: float) -> Change:
            was = getattr(old, end)
            text = f"batch {batch.name} may be {show.volume(new)}, {_difference(was, new, show.volume)}"
            return _eased(statement, text, share(was, new), volume=replace(old, **{end: new}))

        yield from self._window(statement, f"batch {batch.name}", "enter")
        yield self._volumes(old.low, round_step(old.low, show.volume_unit.size)).dial(partial(change, "low"))
        yield self._volumes(old.high, max(old.high, self._all_product)).dial(partial(change, "high"))

    def _demand(self, statement: Statement) -> Iterator[Dial]:
        demand: Demand = statement.part
        old, show = demand.max_rate, self._show
        name = demand_name(statement.address, demand, show)

        def slower(new: float) -> Change:
            text = f"{name} is {show.rate(new)}, {_difference(old, new, show.rate)}"
            return _eased(statement, text, share(old, new), max_rate=new, volume=new * demand.during.length)

        def faster(new: float) -> Change:
            text = f"{name} may be lifted at {show.rate(new)}, {_difference(old, new, show.rate)}"
            return _eased(statement, text, share(old, new), max_rate=new)

        if demand.steady:
            yield self._rates(old, 0.0).dial(slower, only_helps=False)
            return
        yield from self._window(statement, name, "be lifted")
        if old < inf:
            yield self._rates(old, max(old, demand.volume / min(self._tick, demand.during.length))).dial(faster)

    def stock(self, tank: Tank) -> Iterator[Dial]:
        """More product at the start, or less where there is too much."""
        address, old, show = ("tank", tank.node, tank.product), tank.stock, self._show
        floors = (tank.min, tank.final_min or 0.0, *(limit.min or 0.0 for limit in tank.limits))
        enough = max(floors) + sum(demand.volume for demand in tank.demands if demand.required)
        kept = tank.final_terms.share if tank.final_terms else 0.0  # of any stock that is added
        enough /= 1 - kept if kept < 1 else 1

        def change(new: float) -> Change:
            text = f"{tank_name(address)} starts with {show.volume(new)}, {_difference(old, new, show.volume)}"
            return _given(address, tank.origin, "stock", text, AFTER_THE_RULES + share(old, new), stock=new)

        step = round_step(max(old, enough), show.volume_unit.size)
        if min(enough, tank.max) > old:
            yield Steps(old, min(enough, tank.max), step).dial(
                change, tank.max == inf and not tank.limits and kept <= 1
            )
        if old > tank.max:
            yield Steps(old, tank.min, step).dial(change, only_helps=False)

    def supply(self, tank: Tank, position: int) -> Dial:
        supply: Supply = tank.supplies[position]
        address, old, show = ("supply", tank.node, tank.product, position), supply.rate, self._show

        def change(new: float) -> Change:
            name = f"the supply of {tank.product} at {tank.node} from {show.window(supply.during)}"
            text = f"{name} is {show.rate(new)}, {_difference(old, new, show.rate)}"
            return _given(address, supply.origin, "rate", text, share(old, new), rate=new)

        return self._rates(old, 0.0).dial(change, only_helps=False)

    def runs(self, old: int, most: int) -> Dial:
        def change(runs: float) -> Change:
            text = f"{runs:.0f} runs are allowed, not {old}"
            return _given(("horizon",), self._network.horizon.origin, "runs", text, 0.0, runs=round(runs))

        return Steps(old, most, 1).dial(change)

    def length(self) -> Iterator[Dial]:
        horizon, show = self._network.horizon, self._show

        def change(length: float) -> Change:
            fields = {"length": length, **({"periods": round(length / self._tick)} if horizon.periods else {})}
            text = f"the horizon ends at {show.time(length)}, {show.duration(length - self._end)} later"
            return _given(("horizon",), horizon.origin, "length", text, share(self._end, length), **fields)

        # What was cut off at the old end is not in the network, so a longer horizon could not be verified.
        # Nor could a supply's volume be spread anew.
        supplies = (supply.origin.settings for tank in self._network.tanks() for supply in tank.supplies)
        if not horizon.clips and not any("volume" in given and "during" not in given for given in supplies):
            longest = min(2 * self._end, MOST_PERIODS * self._tick if horizon.periods else inf)
            yield Steps(self._end, longest, self._tick).dial(change, only_helps=False)


def _eased(statement: Statement, text: str, size: float, **fields: Any) -> Change:
    return Change(text, statement.span, (replace(statement.waiver[0], fields=fields),), size)


def _given(address: Address, origin: Origin, setting: str, text: str, size: float, **fields: Any) -> Change:
    return Change(text, origin.of(setting), (Patch(address, fields, origin),), size)


def _difference(old: float, new: float, show: Callable[[float], str]) -> str:
    return f"{show(abs(new - old))} {'more' if new > old else 'less'}"
