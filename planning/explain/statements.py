"""Everything in a network that can stand in a schedule's way, in words, with the patches that waive it.

With all of them waived, standing still is a schedule. Stocks, supplies, fills and top rates are taken as given.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from pnetc.grammar.diagnostics import Span
from pnetc.network.analysis.phrases import joined
from pnetc.network.display import Formatter
from pnetc.network.model import Demand, Network, Node, Pipe, Range, Tank
from pnetc.planning.explain.patches import Address, Patch, Situation

RANGES = ("receive_rate", "send_rate", "receive_volume", "send_volume")


@dataclass(frozen=True, slots=True, eq=False)
class Statement:
    setting: str  # as the language spells it
    part: Any  # the tank, demand, pipe… that has the setting
    text: str
    waived: str  # the text with the statement waived
    waiver: tuple[Patch, ...]  # the first is for the part itself

    @property
    def address(self) -> Address:
        return self.waiver[0].address

    @property
    def span(self) -> Span | None:
        return self.waiver[0].origin.of(self.setting)


def waivers(statements: Iterable[Statement]) -> list[Patch]:
    return [patch for statement in statements for patch in statement.waiver]


def statements(situation: Situation) -> list[Statement]:
    """Those that are hardest to change come first."""
    network, show = situation.network, Formatter(situation.network)
    found = [*_missing_tanks(network), *_network_rules(network)]
    for node in network.nodes.values():
        found += _node(node, network, show)
    for pipe in network.pipes.values():
        found += [*_pipe(pipe, network, show), *_closures(pipe, show), *_promises(pipe, show)]
    if situation.frozen:
        text = f"the pumping is frozen until {show.time(situation.frozen.until)} (--freeze)"
        waiver = (Patch(("freeze",), {"until": 0.0}),)
        found.append(Statement("freeze", situation.frozen, text, "no pumping is frozen", waiver))
    for tank in network.tanks():
        found += _tank(tank, show)
    for tank in network.tanks():
        found += _demands(tank, show)
    return found


def tank_name(address: Address) -> str:
    return f"the {address[2]} tank at {address[1]}"


def demand_name(address: Address, demand: Demand, show: Formatter) -> str:
    if demand.steady:
        return f"the draw of {address[2]} at {address[1]} from {show.window(demand.during)}"
    return f"the demand for {address[2]} at {address[1]}"


def spread(values: Range, rate: bool, show: Formatter) -> str:
    low, high = (show.rate(each) if rate else show.volume(each) for each in (values.low, values.high))
    return high if low == high else f"at most {high}" if values.low == 0 else f"{low} to {high}"


def _setting(address: Address, part: Any, setting: str, value: object, text: str, waived: str) -> Statement:
    return Statement(setting, part, text, waived, (Patch(address, {setting: value}, part.origin),))


def _missing_tanks(network: Network) -> Iterator[Statement]:
    for node in network.nodes.values():
        for product in network.products:
            if product not in node.tanks:
                waiver = (Patch(("new tank", node.name, product), {}, node.origin),)
                texts = f"{node.name} has no tank for {product}", f"{node.name} has a tank for {product}"
                yield Statement("tank", node, *texts, waiver)


def _network_rules(network: Network) -> Iterator[Statement]:
    for (ahead, behind), interface in network.interfaces.items():
        if interface.forbidden:
            waiver = (Patch(("interface", ahead, behind), {"forbidden": False}, interface.origin),)
            texts = f"{behind} may not enter a pipe behind {ahead}", f"{behind} may follow {ahead}"
            yield Statement("forbid", interface, *texts, waiver)
    if not network.rules.split_streams:
        texts = "what reaches a node goes to one taker at a time", "streams may split"
        yield _setting(("rules",), network.rules, "split_streams", True, *texts)
    if not network.rules.simultaneous_injections:
        texts = "only one node sends at a time", "several nodes may send at once"
        yield _setting(("rules",), network.rules, "simultaneous_injections", True, *texts)


def _ranges(address: Address, part: Node | Tank, owner: str, show: Formatter) -> Iterator[Statement]:
    for setting in RANGES:
        if values := getattr(part, setting, None):
            verb, measure = setting.split("_")
            amount = spread(values, measure == "rate", show) + (" a run" if measure == "volume" else "")
            texts = f"{owner}, when it {verb}s, {verb}s {amount}", f"{owner} may {verb} any {measure}"
            yield _setting(address, part, setting, None, *texts)


def _node(node: Node, network: Network, show: Formatter) -> Iterator[Statement]:
    yield from _ranges(("node", node.name), node, node.name, show)
    if node.min_delivery:
        text = f"{node.name} takes no delivery under {show.volume(node.min_delivery)}"
        yield _setting(
            ("node", node.name), node, "min_delivery", 0.0, text, f"{node.name} takes deliveries of any size"
        )
    if network.uses_periods or node.boost or not any(tank.sends for tank in node.tanks.values()):
        return
    pipes = network.pipes.values()
    if any(pipe.target == node.name for pipe in pipes) and any(pipe.source == node.name for pipe in pipes):
        texts = (f"{node.name} {may} send into a stream that flows through it" for may in ("may not", "may"))
        yield _setting(("node", node.name), node, "boost", True, *texts)


def _pipe(pipe: Pipe, network: Network, show: Formatter) -> Iterator[Statement]:
    name = pipe.name

    def setting(setting: str, value: object, text: str, waived: str) -> Statement:
        return _setting(("pipe", name), pipe, setting, value, f"{name} {text}", f"{name} {waived}")

    if pipe.excludes:
        yield setting("excludes", frozenset(), f"excludes {joined(sorted(pipe.excludes))}", "excludes no product")
    if not network.uses_periods and pipe.rate.low > least_rate(pipe):
        slowest = Range(least_rate(pipe), pipe.rate.high)
        texts = f"moves at {show.rate(pipe.rate.low)} or more", f"may move at {show.rate(slowest.low)}"
        yield setting("rate", slowest, *texts)
    if pipe.min_batch > least_batch(pipe, network):
        text = f"takes no new batch under {show.volume(pipe.min_batch)}"
        yield setting("min_batch", least_batch(pipe, network), text, "takes batches of any size")
    if pipe.cycle:
        waiver = (Patch(("pipe", name), {"cycle": (), "cycle_place": None}, pipe.origin),)
        texts = f"{name} follows the cycle {', '.join(pipe.cycle)}", f"{name} takes products in any order"
        yield Statement("cycle", pipe, *texts, waiver)
    if pipe.one_product_per_run:
        yield setting("one_product_per_run", False, "takes one product in a run", "may take several products in a run")
    if pipe.keep_interfaces_moving:
        texts = "may stand only while it holds a single product", "may stand with an interface in it"
        yield setting("keep_interfaces_moving", False, *texts)
    if pipe.always_moving:
        yield setting("always_moving", False, "must always move", "may stand")


def least_rate(pipe: Pipe) -> float:
    return pipe.rate.high / 1000


def least_batch(pipe: Pipe, network: Network) -> float:
    return 0.0 if network.uses_periods else min(pipe.min_batch, pipe.volume / 1000)


def _closures(pipe: Pipe, show: Formatter) -> Iterator[Statement]:
    # Without its closure such a pipe would have to move then, so the waiver would be a new demand on it.
    also = [Patch(("pipe", pipe.name), {"always_moving": False}, pipe.origin)] if pipe.always_moving else []
    for position, window in enumerate(pipe.closed):
        when = f"from {show.window(window)}"
        waiver = (Patch(("closed", pipe.name, position), None, pipe.origin), *also)
        waived = f"{pipe.name} is open {when}" + (", and may stand" if also else "")
        yield Statement("closed", pipe, f"{pipe.name} is closed {when}", waived, waiver)


def _promises(pipe: Pipe, show: Formatter) -> Iterator[Statement]:
    address = ("pipe", pipe.name)
    # Likewise a batch that is no longer promised must still be allowed in.
    also = [] if pipe.other_batches else [Patch(address, {"other_batches": True}, pipe.origin)]
    if not pipe.other_batches:
        texts = f"{pipe.name} takes only its committed batches", f"{pipe.name} may take other batches"
        yield Statement("other_batches", pipe, *texts, (*also,))
    if pipe.sequence:
        texts = f"{pipe.name} takes {joined(pipe.sequence)} first", f"{pipe.name} takes its batches in any order"
        yield _setting(address, pipe, "sequence", (), *texts)
    under_way, free = pipe.fill[0].product, Patch(address, {"open_kind": None}, pipe.origin)
    if pipe.open_kind:
        follows = "only committed batches" if pipe.open_kind == "committed" else "no committed batch"
        text = f"{follows} may continue the {under_way} that is entering {pipe.name}"
        yield Statement("open_kind", pipe, text, f"any batch may continue the {under_way} in {pipe.name}", (free,))
    for position, batch in enumerate(pipe.commitments):
        amount = f"{spread(batch.volume, False, show)} of {batch.product}"
        text = f"batch {batch.name}, {amount}, enters {pipe.name} from {show.window(batch.during)}"
        waived = f"batch {batch.name} is not promised" + (f", and {pipe.name} may take other batches" if also else "")
        waiver = (Patch(("batch", pipe.name, position), None, batch.origin), *also)
        if pipe.open_kind == "committed" and batch.product == under_way:
            waived, waiver = f"{waived}, and any batch may continue the {under_way}", (*waiver, free)
        yield Statement("batch", batch, text, waived, waiver)


def _tank(tank: Tank, show: Formatter) -> Iterator[Statement]:
    address = ("tank", tank.node, tank.product)
    name = tank_name(address)

    def setting(setting: str, value: object, text: str, waived: str) -> Statement:
        return _setting(address, tank, setting, value, f"{name} {text}", f"{name} {waived}")

    if tank.mode != "both":
        yield setting("mode", "both", f"can only {tank.mode}", "can both receive and send")
    yield from _ranges(address, tank, name, show)
    if tank.settling:
        yield setting("settling", 0.0, f"lets receipts settle for {show.duration(tank.settling)}", "needs no settling")
    if tank.max < inf:
        yield setting("max", inf, f"holds at most {show.volume(tank.max)}", "has no upper limit")
    if tank.min > 0:
        yield setting("min", 0.0, f"keeps at least {show.volume(tank.min)}", "may run empty")
    for position, limit in enumerate(tank.limits):
        dated, when = ("limit", tank.node, tank.product, position), f"from {show.window(limit.during)}"
        if limit.max is not None:
            texts = f"{name} holds at most {show.volume(limit.max)} {when}", f"{name} has no upper limit {when}"
            yield _setting(dated, limit, "max", inf, *texts)
        if limit.min:
            texts = f"{name} keeps at least {show.volume(limit.min)} {when}", f"{name} may run empty {when}"
            yield _setting(dated, limit, "min", 0.0, *texts)
    if tank.final_min:
        text = f"ends with at least {show.volume(tank.final_min)}"
        text += ", for its `final_cover`" if tank.final_setting == "final_cover" else ""
        yield replace(setting("final_min", 0.0, text, "may end at its `min`"), setting=tank.final_setting)


def _demands(tank: Tank, show: Formatter) -> Iterator[Statement]:
    for position, demand in enumerate(tank.demands):
        if demand.required and demand.volume > 0:
            address, when = ("demand", tank.node, tank.product, position), show.window(demand.during)
            if demand.steady:
                text = f"{tank.node} draws {show.rate(demand.max_rate)} of {tank.product} from {when}"
            else:
                text = f"{show.volume(demand.volume)} of {tank.product} is lifted at {tank.node} from {when}"
                text += f", at {show.rate(demand.max_rate)} at most" if demand.max_rate < inf else ""
            waived = f"{demand_name(address, demand, show)} has a `shortage` price, so that it may fall short"
            yield Statement("demand", demand, text, waived, (Patch(address, {"shortage": 0.0}, demand.origin),))
