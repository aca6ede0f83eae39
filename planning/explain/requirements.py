"""Everything in a network that can stand in a schedule's way, in words, with the patches that waive it.

With all of them waived, standing still is a schedule. Most follow from the `Waiver` in the table of settings.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from pnetc.compiler.compiled import Frozen
from pnetc.grammar.diagnostics import Span
from pnetc.network.analysis.phrases import joined, nomination_name
from pnetc.network.display import Formatter, number
from pnetc.network.lowering import as_written
from pnetc.network.model import Demand, Interface, Limit, Network, Node, Nomination, Pipe, Range, Tank
from pnetc.network.patches import Address, Patch, value_of
from pnetc.network.settings import SETTINGS, Setting, Waiver
from pnetc.network.time.window import Window
from pnetc.network.units import RATE, TIME, VOLUME, Dimension

LIFTS = ("demand", "nomination")  # the requirements whose volume may be cut
FREEZE = ("freeze",)  # the address of the frozen pumping, which is no part of the network


@dataclass(frozen=True, slots=True, eq=False)
class Requirement:
    """One thing that the user asks of a schedule, and that `explain` can blame."""

    setting: str  # as the language spells it
    part: Any  # the tank, demand, pipe… that has the setting
    text: str
    waived: str  # the text with the requirement waived
    waiver: tuple[Patch, ...]  # the first is for the part itself

    @property
    def address(self) -> Address:
        return self.waiver[0].address

    @property
    def span(self) -> Span | None:
        return self.waiver[0].origin.of(self.setting)


def waivers(requirements: Iterable[Requirement]) -> list[Patch]:
    return [patch for requirement in requirements for patch in requirement.waiver]


def requirements(network: Network, frozen: Frozen | None = None) -> list[Requirement]:
    """Those that are hardest to change come first."""
    show, lowered, network = Formatter(network), network, as_written(network)
    segregated = {each.name: each for each in network.nominations if each.segregated}
    found = [*_missing_tanks(network), *_forbidden_pairs(network.interfaces)]
    found += _settings(("rules",), network.rules, network, show)
    for node in network.nodes.values():
        found += _settings(("node", node.name), node, network, show)
    for pipe in network.pipes.values():
        found += [*_forbidden_pairs(pipe.interfaces, pipe.name), *_settings(("pipe", pipe.name), pipe, network, show)]
        found += [*_rate_limits(pipe, show), *_batches(pipe, segregated, show)]
    found += [*_deliveries(network, show), *_segregations(lowered)]
    found += _constraints(network)
    if frozen:
        text = f"the pumping is frozen until {show.time(frozen.until)} (--freeze)"
        found.append(Requirement("freeze", frozen, text, "no pumping is frozen", (Patch(FREEZE, {"until": 0.0}),)))
    for tank in network.tanks():
        own = list(_settings(("tank", tank.node, tank.product), tank, network, show))
        for position, limit in enumerate(tank.limits):
            own += _settings(("limit", tank.node, tank.product, position), limit, network, show)
        found += sorted(own, key=lambda each: each.setting == tank.final_setting)
    for tank in network.tanks():
        found += _demands(tank, show)
    found += _nominations(network, show)
    return found


def part_name(address: Address) -> str:
    return f"the {address[2]} tank at {address[1]}" if len(address) > 2 else "".join(map(str, address[1:]))


def demand_name(address: Address, demand: Demand | Nomination, show: Formatter) -> str:
    if isinstance(demand, Nomination):
        return nomination_name(demand)
    if demand.steady:
        return f"the draw of {address[2]} at {address[1]} from {show.window(demand.during)}"
    return f"the demand for {address[2]} at {address[1]}"


def amount(value: float, dimension: Dimension, show: Formatter) -> str:
    return {VOLUME: show.volume, RATE: show.rate, TIME: show.duration}.get(dimension, number)(value)


def setting_at(address: Address, key: str) -> Setting:
    return SETTINGS[str(address[0])][key.partition("[")[0]]


def filled_in(template: str, address: Address, part: Any, value: str, show: Formatter, key: str) -> str:
    """One of the texts of a `Waiver`. `key` is its setting, perhaps for one product."""
    when = f"from {show.window(part.during)}" if isinstance(part, Limit) else ""
    text = template.format(name=part_name(address), part=part, value=value, when=when)
    return f"for {key.partition('[')[2][:-1]}, {text}" if "[" in key else text


def _in_words(value: Any, setting: Setting, show: Formatter) -> str:
    match value:
        case Range():
            low, high = (_in_words(end, setting, show) for end in (value.low, value.high))
            return high if low == high else f"at most {high}" if value.low == 0 else f"{low} to {high}"
        case Window():
            return f"from {show.window(value)}"
        case tuple() | frozenset():
            items = [_in_words(each, setting, show) for each in (value if isinstance(value, tuple) else sorted(value))]
            return ", ".join(items) if setting.form == "order" else joined(items)
    return amount(value, setting.dimensions[0], show) if setting.dimensions and value is not None else str(value)


def _settings(address: Address, part: Any, network: Network, show: Formatter) -> Iterator[Requirement]:
    table = SETTINGS[str(address[0])]
    waivable = [(name, each.explain) for name, each in table.items() if isinstance(each.explain, Waiver)]
    for name, waiver in sorted(waivable, key=lambda each: each[1].rank):
        if name == "closed":
            yield from _closures(part, waiver, show)
            continue
        own = getattr(part, f"{name}_by_product") if table[name].by_product else {}
        for key, value in [(name, getattr(part, name)), *((f"{name}[{each}]", own[each]) for each in own)]:
            free = waiver.value
            if callable(free):
                free = free(replace(part, **{name: value}) if key != name else part, network)
            if value is not None and value != free:
                yield _setting(address, part, key, free, waiver, show)


def _setting(address: Address, part: Any, key: str, free: Any, waiver: Waiver, show: Formatter) -> Requirement:
    value = value_of(part, key)
    shown = (value.low, free.low) if isinstance(free, Range) else (value, free)
    old, new = (_in_words(each, setting_at(address, key), show) for each in shown)
    if key == "open_kind":
        old = "only committed batches" if value == "committed" else "no committed batch"
    text = filled_in(waiver.stated, address, part, old, show, key)
    waived = filled_in(waiver.waived, address, part, new, show, key)
    patch = Patch(address, {key: free, **({"cycle_place": None} if key == "cycle" else {})}, part.origin)
    if key == "final_min" and part.final_setting == "final_cover":
        key, text = "final_cover", f"{text}, for its `final_cover`"
    return Requirement(key, part, text, waived, (patch,))


def _rate_limits(pipe: Pipe, show: Formatter) -> Iterator[Requirement]:
    """A limit may also allow more than the pipe's `rate`, so it is widened and not dropped."""
    for position, limit in enumerate(pipe.limits):
        fastest = max(limit.rate.high, pipe.rate.high)
        if (free := Range(min(limit.rate.low, fastest / 1000), fastest)) != limit.rate:
            old, new = (_in_words(each, SETTINGS["pipe"]["rate"], show) for each in (limit.rate, free))
            when = f"from {show.window(limit.during)}"
            texts = f"{pipe.name} is limited to {old} {when}", f"{pipe.name} may move at {new} {when}"
            patch = Patch(("pipe limit", pipe.name, position), {"rate": free}, limit.origin)
            yield Requirement("limit", limit, *texts, (patch,))


def _missing_tanks(network: Network) -> Iterator[Requirement]:
    for node in network.nodes.values():
        for product in network.products:
            if product not in node.tanks:
                waiver = (Patch(("new tank", node.name, product), {}, node.origin),)
                texts = f"{node.name} has no tank for {product}", f"{node.name} has a tank for {product}"
                yield Requirement("tank", node, *texts, waiver)


def _forbidden_pairs(interfaces: Mapping[tuple[str, str], Interface], *pipe: str) -> Iterator[Requirement]:
    for (ahead, behind), interface in interfaces.items():
        if interface.forbidden:
            waiver = (Patch(("interface", ahead, behind, *pipe), {"forbidden": False}, interface.origin),)
            text = f"{behind} may not enter {pipe[0] if pipe else 'a pipe'} behind {ahead}"
            yield Requirement("forbid", interface, text, " in ".join([f"{behind} may follow {ahead}", *pipe]), waiver)


def _may_stand(pipes: Iterable[Pipe]) -> list[Patch]:
    """Without its closure, a pipe that must always move would have to move then: the waiver would ask for more."""
    return [Patch(("pipe", pipe.name), {"always_moving": False}, pipe.origin) for pipe in pipes if pipe.always_moving]


def _closures(part: Pipe | Node, waiver: Waiver, show: Formatter) -> Iterator[Requirement]:
    kind, also = ("closed", _may_stand([part])) if isinstance(part, Pipe) else ("node closed", [])
    for position, window in enumerate(part.closed):
        words = {"name": part.name, "value": f"from {show.window(window)}"}
        texts = waiver.stated.format(**words), waiver.waived.format(**words) + ", and may stand" * len(also)
        yield Requirement("closed", part, *texts, (Patch((kind, part.name, position), None, part.origin), *also))


def _constraints(network: Network) -> Iterator[Requirement]:
    moving = [pipe for pipe in network.pipes.values() if pipe.always_moving]
    for position, statement in enumerate(network.constraint_statements):
        if statement.price is None:
            alone = replace(network, constraint_statements=(statement,)) if moving else network
            also = _may_stand(pipe for pipe in moving if len(alone.rulebook.closed(pipe)) > len(pipe.closed))
            name = f"constraint {statement.label}"
            waived = f"{name} is dropped" + "".join(f", and {each.address[1]} may stand" for each in also)
            waiver = (Patch(("constraint", position), None, statement.origin), *also)
            yield Requirement("constraint", statement, f"{name} holds", waived, waiver)


def _batches(pipe: Pipe, segregated: Mapping[str, Nomination], show: Formatter) -> Iterator[Requirement]:
    address, under_way = ("pipe", pipe.name), pipe.fill[0].product
    # A batch that is no longer promised must still be allowed in.
    also = [] if pipe.other_batches else [Patch(address, {"other_batches": True}, pipe.origin)]
    for position, batch in enumerate(pipe.commitments):
        size = f"{_in_words(batch.volume, SETTINGS['batch']['volume'], show)} of {batch.product}"
        text = f"batch {batch.name}, {size}, enters {pipe.name} from {show.window(batch.during)}"
        waived = f"batch {batch.name} is not promised" + (f", and {pipe.name} may take other batches" if also else "")
        waiver = [Patch(("batch", pipe.name, position), None, batch.origin), *also]
        if pipe.open_kind == "committed" and batch.product == under_way:
            waived += f", and any batch may continue the {under_way}"
            waiver.append(Patch(address, {"open_kind": None}, pipe.origin))
        if carried := segregated.get(batch.name):
            waived += ", and its nomination is not segregated"
            waiver.append(_fungible(carried))
        yield Requirement("batch", batch, text, waived, tuple(waiver))


def _deliveries(network: Network, show: Formatter) -> Iterator[Requirement]:
    for each in network.allotments:
        size = _in_words(each.volume, SETTINGS["deliver"]["volume"], show)
        texts = f"{each.node} takes {size} of batch {each.batch}", f"{each.node} may take any of batch {each.batch}"
        yield Requirement("deliver", each, *texts, (Patch(("deliver", each.batch, each.node), None, each.origin),))


def _fungible(nomination: Nomination) -> Patch:
    return Patch(("nomination", nomination.name), {"segregated": False}, nomination.origin)


def _segregations(network: Network) -> Iterator[Requirement]:
    """As with a batch that is no longer promised, its product must still be allowed in."""
    entered = {batch.name: pipe for pipe in network.pipes.values() for batch in pipe.commitments if batch.implied}
    for each in (each for each in network.nominations if each.segregated):
        name, waiver = nomination_name(each), [_fungible(each)]
        waived = f"{name} is not segregated"
        if (pipe := entered.get(each.name)) and not pipe.other_batches:
            waived += f", and {pipe.name} may take other batches"
            waiver.append(Patch(("pipe", pipe.name), {"other_batches": True}, pipe.origin))
        if pipe and pipe.open_kind == "committed" and pipe.fill[0].product == each.product:
            waived += f", and any batch may continue the {each.product}"
            waiver.append(Patch(("pipe", pipe.name), {"open_kind": None}, pipe.origin))
        text = f"{name} travels as a batch of its own, to {each.destination} alone"
        yield Requirement("segregated", each, text, waived, tuple(waiver))


def _nominations(network: Network, show: Formatter) -> Iterator[Requirement]:
    end = network.horizon.length
    for each in network.nominations:
        if each.shortage is None and each.during.end <= end and (window := each.during.within(end)):
            name, size = nomination_name(each), f"{show.volume(each.volume)} of {each.product}"
            text = f"{name}, {size}, is delivered at {each.destination} from {show.window(window)}"
            waived = f"{name} has a `shortage` price, so that it may fall short"
            waiver = (Patch(("nomination", each.name), {"shortage": 0.0}, each.origin),)
            yield Requirement("nomination", each, text, waived, waiver)


def _demands(tank: Tank, show: Formatter) -> Iterator[Requirement]:
    for position, demand in enumerate(tank.demands):
        if demand.required and demand.volume > 0:
            address, when = ("demand", tank.node, tank.product, position), show.window(demand.during)
            if demand.steady:
                text = f"{tank.node} draws {show.rate(demand.max_rate)} of {tank.product} from {when}"
            else:
                text = f"{show.volume(demand.volume)} of {tank.product} is lifted at {tank.node} from {when}"
                text += f", at {show.rate(demand.max_rate)} at most" if demand.max_rate < inf else ""
            waived = f"{demand_name(address, demand, show)} has a `shortage` price, so that it may fall short"
            yield Requirement("demand", demand, text, waived, (Patch(address, {"shortage": 0.0}, demand.origin),))
