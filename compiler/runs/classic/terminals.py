"""Products, sources, depots and demand, which the three papers state alike.

    sum(carries[i,.]) <= 1,   <= sum(carries[i-1,.]),   <= sum(injects[.,i,.])                M (3), (4), T (10)
    sum(injects[.,i,.]) <= pipes runs sum(carries[i,.])                                       M (5)
    smallest injects[n,i,k] <= injected[n,i,k] <= largest injects[n,i,k]                      M (8)
    slowest pumping[n,k] <= sum(injected[n,.,k]) <= fastest pumping[n,k]                      M (9)
    pumping[n,k] <= length[k] <= pumping[n,k] + horizon (1 - sum(injects[n,.,k]))             M (10), (11)
    smallest delivers[n,i,k] <= delivered[n,i,k] <= largest delivers[n,i,k]                   M (17)
    sum(sent[n,i,.,k]) = injected[n,i,k],   sum(sent[.,i,p,.]) <= M carries[i,p]              M (12), (13), (18), (19)
    sum(sent[n,.,p,.]) <= stock,   sum(received[n,.,p,k]) <= rate length[k]                   M (14), (20)
    short[n,p] >= demand - sum(received[n,.,p,.]) - the stock that is left                    M (49)

T (10) keeps a batch without volume from parting two others. The replay nets what a tank sends and receives at once,
so a tank that may do both has a binary for each run that chooses.
"""

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Flags, total
from pnetc.compiler.runs.classic.builder import ClassicBuilder, Terminal, by_batch
from pnetc.network.model import Demand, Node, Pipe, Range, Tank

CARRIES = Family("carries", "a new batch is of a product")
ONE_PRODUCT = Family("one_product", "a batch has at most one product")
EMPTY_LAST = Family("empty_last", "new batches without a product come last")
NEEDS_PRODUCT = Family("needs_product", "only a batch with a product is injected")
NEEDS_VOLUME = Family("needs_volume", "a new batch with a product is injected")

INJECTS = Family("injects", "a source injects a batch in a run")
INJECTED = Family("injected", "the volume of a batch that a source injects in a run", "volume")
SENT = Family("sent", "the volume of a product that a source injects as a batch in a run", "volume")
DELIVERS = Family("delivers", "a depot draws from a batch in a run")
DELIVERED = Family("delivered", "the volume that a depot draws from a batch in a run", "volume")
RECEIVED = Family("received", "the volume of a product that a depot draws from a batch in a run", "volume")
LOT_MIN = Family("lot_min", "an injection or delivery has its least volume")
LOT_MAX = Family("lot_max", "an injection or delivery has at most its largest volume, and none if it is off")
BY_PRODUCT = Family("by_product", "the products of an injection or delivery add up to it")
OWN_PRODUCT = Family("own_product", "a batch is injected and delivered only as its own product")

PUMPING = Family("pumping", "how long a source injects in a run", "hours")
SEND_MIN = Family("send_min", "a source injects at its least rate or more")
SEND_MAX = Family("send_max", "a source injects at its top rate or less")
WITHIN_RUN = Family("within_run", "a source injects for no longer than the run lasts")
WHOLE_RUN = Family("whole_run", "an active source injects for the whole run")
STOCK = Family("stock", "a source sends no more of a product than its stock")
RECEIVE_MAX = Family("receive_max", "a depot receives at its top rate or less")
SENDS = Family("sends", "a tank sends in a run, and so does not receive")
ONE_WAY = Family("one_way", "a tank does not send and receive at once")

SHORT = Family("short", "the volume of a demand that is not met", "volume")
DEMAND = Family("demand", "a demand is met, or its shortfall is counted")
TANGENT = Family("tangent", "the expected shortfall of an uncertain demand lies above each tangent")

TANGENTS = 16


def add_terminals(builder: ClassicBuilder) -> None:
    shape, model, numbering = builder.shape, builder.model, builder.numbering
    new = Expr.of(numbering.may_carry & numbering.is_new[:, None], "batch", "product")
    old = Expr.of(numbering.may_carry & ~numbering.is_new[:, None], "batch", "product")
    builder.carries = model.binaries(CARRIES, (builder.batches, builder.products), where=new) + old
    by_product = builder.nothing.over(builder.batches, builder.products, builder.runs)
    none = Terminal(builder.nothing, builder.nothing, by_product, np.zeros(numbering.count, bool), 0.0)
    builder.sources, builder.depots = (dict.fromkeys(builder.network.nodes, none) for _ in range(2))
    for pipe in shape.pipes:
        if shape.stocked(pipe.source):
            builder.sources[pipe.source] = _add_source(builder, pipe)
        passing = sum(builder.most[each.name] for each in shape.junctions[pipe.source].arriving)
        sent = builder.sources[pipe.source].largest
        builder.most[pipe.name] = passing + sent if shape.inlet(pipe).boost else max(passing, sent)
        if shape.receiving(pipe.target):
            builder.depots[pipe.target] = _add_depot(builder, pipe)
    _add_batches(builder)
    for tank in builder.network.tanks():
        _add_one_way(builder, tank)
        for demand in tank.demands:
            _add_demand(builder, tank, demand)


def available(builder: ClassicBuilder, tank: Tank) -> Expr:
    """What a tank has for its demand in the end."""
    at = builder.products.index(tank.product)
    received, sent = (each[tank.node].by_product.at(product=at).sum() for each in (builder.depots, builder.sources))
    return received - sent + tank.stock / builder.unit


def _add_batches(builder: ClassicBuilder) -> None:
    model, index, new = builder.model, (builder.batches,), builder.numbering.is_new
    used = builder.carries.sum("product")
    injections = total(source.on.sum("run") for source in builder.sources.values())
    model.require(ONE_PRODUCT, index, used <= 1, where=new)
    model.require(EMPTY_LAST, index, used <= used.shift(1.0, batch=1), where=new)
    model.require(NEEDS_PRODUCT, index, injections <= len(builder.shape.pipes) * len(builder.runs) * used, where=new)
    model.require(NEEDS_VOLUME, index, used <= injections, where=new)
    where = Expr.of(new[:, None] & builder.numbering.may_carry, "batch", "product")
    for way, terminals in (("send", builder.sources), ("receive", builder.depots)):
        # M has one row for all nodes. K (11) and (17) have one for each.
        groups = {"all": list(terminals)} if builder.shape.is_line else {node: [node] for node in terminals}
        for label, nodes in groups.items():
            if most := len(builder.runs) * sum(terminals[node].largest for node in nodes):
                volume = total(terminals[node].by_product.sum("run") for node in nodes)
                relation = volume <= most * builder.carries
                model.require(OWN_PRODUCT, (way, label, builder.batches, builder.products), relation, where=where)


def _add_source(builder: ClassicBuilder, pipe: Pipe) -> Terminal:
    model, node, tanks = builder.model, builder.shape.inlet(pipe), builder.shape.stocked(pipe.source)
    rates, sizes = builder.rates(pipe.rate, node.send_rate), builder.sizes(node.send_volume)
    if node.boost and pipe is not builder.shape.mainline[0]:
        rates = Range(node.send_rate.low / builder.unit if node.send_rate else 0.0, rates.high)
    stocks = _by_product(builder, {tank.product: tank.stock / builder.unit for tank in tanks})
    largest = min(sizes.high if node.send_volume else stocks.constant.max(), rates.high * builder.horizon)
    batches, families = builder.numbering.entering(pipe), (INJECTS, INJECTED, SENT)
    source = _add_lots(builder, ("send", node), families, tanks, batches, Range(sizes.low, largest))
    index = (node.name, builder.runs)
    pumping = model.variables(PUMPING, index)
    model.require(SEND_MIN, index, source.flow >= rates.low * pumping, where=rates.low > 0)
    model.require(SEND_MAX, index, source.flow <= rates.high * pumping)
    model.require(WITHIN_RUN, index, pumping <= builder.length)
    model.require(WHOLE_RUN, index, builder.length <= pumping + builder.horizon * (1 - source.active))
    sent = source.by_product.sum("batch", "run")
    model.require(STOCK, (node.name, builder.products), sent <= stocks)
    model.charge(sent * _by_product(builder, {tank.product: tank.sending * builder.unit for tank in tanks}))
    return source


def _add_depot(builder: ClassicBuilder, pipe: Pipe) -> Terminal:
    node, tanks = builder.network.nodes[pipe.target], builder.shape.receiving(pipe.target)
    sizes, families = builder.sizes(node.receive_volume), (DELIVERS, DELIVERED, RECEIVED)
    sizes = Range(sizes.low, min(sizes.high, builder.most[pipe.name]))
    depot = _add_lots(builder, ("receive", node), families, tanks, builder.numbering.through(pipe), sizes)
    for tank in tanks:
        if tank.receive_rate or node.receive_rate:
            flow = depot.by_product.at(product=builder.products.index(tank.product)).sum("batch")
            relation = flow <= builder.rates(tank.receive_rate, node.receive_rate).high * builder.length
            builder.model.require(RECEIVE_MAX, (node.name, tank.product, builder.runs), relation)
    return depot


def _add_lots(
    builder: ClassicBuilder,
    valve: tuple[str, Node],
    families: tuple[Family, Family, Family],
    tanks: list[Tank],
    batches: Flags,
    sizes: Range,
) -> Terminal:
    model, (way, node) = builder.model, valve
    stored = np.isin(builder.products, [tank.product for tank in tanks])
    possible = builder.numbering.may_carry & stored & batches[:, None]
    batches, index = np.asarray(possible.any(axis=1)), (node.name, builder.batches, builder.runs)
    on = model.binaries(families[0], index, where=by_batch(batches))
    volume = model.variables(families[1], index, where=by_batch(batches))
    wide = (node.name, builder.batches, builder.products, builder.runs)
    by_product = model.variables(families[2], wide, where=Expr.of(possible, "batch", "product"))
    model.require(LOT_MIN, (way, *index), volume >= sizes.low * on, where=sizes.low > 0)
    model.require(LOT_MAX, (way, *index), volume <= sizes.high * on)
    model.require(BY_PRODUCT, (way, *index), by_product.sum("product") == volume)
    return Terminal(on, volume, by_product, batches, sizes.high)


def _add_one_way(builder: ClassicBuilder, tank: Tank) -> None:
    source, depot, at = builder.sources[tank.node], builder.depots[tank.node], builder.products.index(tank.product)
    sent, received = (each.by_product.at(product=at).sum("batch") for each in (source, depot))
    if sent.varies.any() and received.varies.any():
        index = (tank.node, tank.product, builder.runs)
        sends = builder.model.binaries(SENDS, index)
        builder.model.require(ONE_WAY, ("send", *index), sent <= source.largest * sends)
        builder.model.require(ONE_WAY, ("receive", *index), received <= depot.largest * (1 - sends))


def _add_demand(builder: ClassicBuilder, tank: Tank, demand: Demand) -> None:
    """K's expected shortfall is convex once it is mended, so tangents stand in for its quadratic objective."""
    model, label, unit, supplied = builder.model, (tank.node, tank.product), builder.unit, available(builder, tank)
    short = model.variables(SHORT, label, where=not demand.required)
    model.charge(short * (demand.price * unit))
    low, high = demand.uniform_low, demand.volume
    if low is None or low >= high or demand.required:
        model.require(DEMAND, label, supplied + short >= high / unit)
        return
    points = np.unique(
        [*np.linspace(low, high, TANGENTS, endpoint=False), *builder.options.tangents.get((*label, 0), ())]
    )
    slopes = (high - points) / (high - low)
    heights = np.array([demand.shortfall(point) for point in points]) + slopes * points
    tangent = Expr.of(heights / unit, "tangent") - supplied * Expr.of(slopes, "tangent")
    model.require(TANGENT, (*label, Axis.numbered("tangent", "z", len(points))), short >= tangent)


def _by_product(builder: ClassicBuilder, values: dict[str, float]) -> Expr:
    return Expr.of([values.get(product, 0.0) for product in builder.products], "product")
