"""Nodes and their tanks."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from pnetc.grammar.suggest import quote
from pnetc.network.assembly.fields import as_fields, single_window, windows_of
from pnetc.network.assembly.flows import build_demands, build_supplies, expected_volume
from pnetc.network.lowering import implied_tank
from pnetc.network.model import INPUT_TOLERANCE, FinalTerms, Limit, Node, Nomination, Receipt, Tank
from pnetc.network.reading.arithmetic import LARGEST
from pnetc.network.reading.blocks import Block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.declarations import Declarations, tank_name
from pnetc.network.reading.diagnostic_log import DiagnosticLog
from pnetc.network.settings import SETTINGS
from pnetc.network.units import VOLUME


def build_nodes(declared: Declarations, nominations: Sequence[Nomination]) -> dict[str, Node]:
    """Without what the nominations stand for, though `final_cover` counts them as demand."""
    nominated: dict[tuple[str, str], float] = defaultdict(float)
    length = declared.context.calendar.length
    for each in nominations:
        if window := each.during.within(length):
            nominated[each.destination, each.product] += each.volume * window.length / (each.during.end - window.start)
    tanks: dict[str, dict[str, Tank]] = {name: {} for name in declared.nodes}
    for key, block in declared.tanks.items():
        block.children += declared.tank_parts.get(key, ())
        tanks[key[0]][key[1]] = _tank(key, block, declared, nominated[key])
    for (node, product), parts in declared.tank_parts.items():
        if (node, product) not in declared.tanks and not declared.in_doubt(node, declared.nodes[node]):
            message = f"{quote(node)} has a {parts[0].kind} for {quote(product)}, but no tank of it"
            declared.log.error(parts[0].span, message, f"add {quote(f'tank {product}')} to the node")
    blocks = declared.nodes.items()
    return {name: Node(name, tanks[name], **as_fields(block, Node, declared.context)) for name, block in blocks}


def warn_of_idle_nodes(nodes: Mapping[str, Node], declared: Declarations) -> None:
    """Once they have their implied tanks."""
    nominated = {block.get("destination") for block in declared.nominations.values()}
    for name, block in declared.nodes.items():
        if not declared.in_doubt(name, block) and not (name in nominated and declared.log.error_count):
            _warn_of_idle_settings(nodes[name], block, declared.log)


def _tank(key: tuple[str, str], block: Block, declared: Declarations, nominated: float) -> Tank:
    context = declared.context
    if block.get("implied"):
        return _implied_tank(key, block, context)
    demands = [(each, build_demands(each, context)) for each in block.inner("demand")]
    tank = Tank(
        *key,
        **as_fields(block, Tank, context),
        limits=tuple(limit for each in block.inner("limit") for limit in _limits(each, context)),
        receipts=tuple(receipt for each in block.inner("received") for receipt in _receipts(each, block, context)),
        supplies=tuple(supply for each in block.inner("supply") for supply in build_supplies(each, context)),
        demands=tuple(demand for _, built in demands for demand in built),
    )
    terms = FinalTerms()
    if given := block.get("final_min"):
        terms = FinalTerms(level=given.amount) if given.dimension == VOLUME else FinalTerms(0.0, given.amount)
    if block.get("final_cover") and context.calendar.known:
        drawn = nominated + sum(expected_volume(each, built, context) for each, built in demands)
        terms = replace(terms, cover=block.get("final_cover") * drawn / context.calendar.length)
    if terms != FinalTerms():
        tank = replace(tank, final_terms=terms).with_final_level(context.calendar.length)
    if not block.faulty:
        _check_levels(tank, block, context)
        _check_limits(tank, block, context.log)
    if not block.faulty and not declared.lost_rows:
        _warn_of_stock_outside_limits(tank, block, context)
        _warn_of_idle_tank_settings(tank, block, bool(demands or nominated), context.log)
    return tank


def _implied_tank(key: tuple[str, str], block: Block, context: Context) -> Tank:
    hint = "remove `implied` to make it a real tank"
    for name in block.settings:
        if name not in ("implied", "open_delivery", "open_received"):
            block.clash(context.log, "implied", name, hint)
    for child in block.children[:1]:
        context.log.error(child.span, f"`{child.kind}` cannot go with `implied`", hint, block.note("implied"))
    tank = implied_tank(*key, block.origin)
    return replace(tank, open_delivery=block.get("open_delivery"), open_received=block.get("open_received", 0.0))


def _exceeds(value: float, limit: float) -> bool:
    return value > limit * (1 + INPUT_TOLERANCE)


def _limits(block: Block, context: Context) -> list[Limit]:
    if block.faulty:
        return []
    low, high = block.get("min"), block.get("max")
    if low is None and high is None:
        context.log.error(block.span, "this limit has neither `min` nor `max`", "add one of them, or both")
    elif low is not None and high is not None and _exceeds(low, high):
        context.log.error(block.at("min"), "`min` is above `max`", None, block.note("max"))
    return [Limit(window, low, high, origin=block.origin) for window in windows_of(block, context)]


def _receipts(block: Block, tank: Block, context: Context) -> list[Receipt]:
    if not block.require(context.log, "this receipt", volume="900 m3", during="-8 h..0"):
        return []
    window = single_window(block, context, "a receipt")
    if window and window.end > 0:
        context.log.error(block.at("during"), "a receipt must be over by time 0", "later inflow is a `supply`")
    if not tank.get("settling") and not tank.faulty:
        context.log.warn(block.span, "`received` has no effect on a tank without `settling`")
    return [Receipt(block.get("volume"), window, origin=block.origin)] if window else []


def _check_levels(tank: Tank, block: Block, context: Context) -> None:
    log, name = context.log, tank_name((tank.node, tank.product))
    if _exceeds(tank.min, tank.max):
        log.error(block.at("min"), f"`min` is above `max` in {name}", None, block.note("max"))
        return
    final, setting = tank.final_min or 0.0, tank.final_setting
    if final > LARGEST:
        log.error(block.at(setting), f"`{setting}` comes to too large a volume in {name}", "the limit is 1e15")
    elif not any(limit.max is not None for limit in tank.limits):
        if _exceeds(final, tank.max):
            as_written = tank.final_terms is not None and tank.final_terms.level == final
            hint = None if as_written else f"it comes to {context.volume(final)}"
            log.error(block.at(setting), f"`{setting}` is above `max` in {name}", hint, block.note("max"))
        if _exceeds(tank.safety, tank.max):
            log.warn(block.at("safety"), f"`safety` is above `max` in {name}", None, block.note("max"))


def _warn_of_stock_outside_limits(tank: Tank, block: Block, context: Context) -> None:
    allowed, name = tank.limits_at(0.0), tank_name((tank.node, tank.product))
    if allowed.low <= allowed.high and (_exceeds(tank.stock, allowed.high) or _exceeds(allowed.low, tank.stock)):
        limit = allowed.high if tank.stock > allowed.high else allowed.low
        side = f"{'above its `max`' if tank.stock > limit else 'below its `min`'} of {context.volume(limit)}"
        context.log.warn(block.at("stock"), f"{name} starts with {context.volume(tank.stock)}, {side}")


def _check_limits(tank: Tank, block: Block, log: DiagnosticLog) -> None:
    """A limit on one side may cross the tank's own limit on the other, unless another limit moves that too."""
    moves_min = any(limit.min is not None for limit in tank.limits)
    moves_max = any(limit.max is not None for limit in tank.limits)
    for limit in tank.limits:
        if limit.max is not None and not moves_min and _exceeds(tank.min, limit.max):
            message, hint = "this `max` is below the tank's `min`", "give the limit a `min` too"
            log.error(limit.origin.of("max"), message, hint, block.note("min"))
        if limit.min is not None and not moves_max and _exceeds(limit.min, tank.max):
            message, hint = "this `min` is above the tank's `max`", "give the limit a `max` too"
            log.error(limit.origin.of("min"), message, hint, block.note("max"))


def _warn_of_idle_tank_settings(tank: Tank, block: Block, has_demand: bool, log: DiagnosticLog) -> None:
    if tank.safety and "below_safety" not in block:
        log.no_effect(block.at("safety"), "`safety` has no effect without `below_safety`", "that is its price")
    if tank.below_safety and "safety" not in block:
        log.no_effect(block.at("below_safety"), "`below_safety` has no effect without `safety`")
    if block.get("final_cover") and not has_demand:
        log.no_effect(block.at("final_cover"), "`final_cover` has no effect on a tank without demand")
    for name, setting in SETTINGS["tank"].items() if tank.mode != "both" else ():
        if setting.transfer not in (None, tank.mode) and block.get(name):
            message = f"`{name}` has no effect on a tank that can only {tank.mode}"
            log.no_effect(block.at(name), message, None, block.note("mode"))


def _warn_of_idle_settings(node: Node, block: Block, log: DiagnosticLog) -> None:
    modes = {tank.mode for tank in node.tanks.values()}
    for name, setting in SETTINGS["node"].items():
        if name in block and setting.transfer and not modes & {setting.transfer, "both"}:
            log.no_effect(
                block.at(name), f"`{name}` has no effect: no tank at {quote(node.name)} can {setting.transfer}"
            )
    if "closed" in block and not node.tanks:
        hint = "product passes a closed node; a pipe's `closed` stops the flow"
        log.no_effect(block.at("closed"), f"`closed` has no effect: {quote(node.name)} has no tank", hint)
