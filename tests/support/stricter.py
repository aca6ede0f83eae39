"""For each rule of the period model, the ways to add it to a network.

A rule that is drawn at random seldom changes the optimum. A test can try these until one does.
"""

from dataclasses import replace
from itertools import permutations

from pnetc.network.model import Commitment, Interface, Limit, Range, Receipt
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window


def _of_pipes(settings):
    def variants(network):
        grid = PeriodGrid.of(network)
        for pipe in network.pipes.values():
            for fields in settings(pipe, grid, network.products):
                yield replace(network, pipes={**network.pipes, pipe.name: replace(pipe, **fields)})

    return variants


def _of_nodes(settings):
    def variants(network):
        for node in network.nodes.values():
            for fields in settings(node, PeriodGrid.of(network)):
                yield replace(network, nodes={**network.nodes, node.name: replace(node, **fields)})

    return variants


def _of_tanks(settings):
    def for_node(node, grid):
        for tank in node.tanks.values():
            for fields in settings(tank, grid):
                yield {"tanks": {**node.tanks, tank.product: replace(tank, **fields)}}

    return _of_nodes(for_node)


def _rate(setting, low, high):
    return lambda part, grid: [{setting: Range(low / grid.hours, high / grid.hours)}]


def _forbidding(network):
    for pair in permutations(network.products, 2):
        yield replace(network, interfaces={**network.interfaces, pair: Interface(forbidden=True)})


def _promises(pipe, grid, products):
    """Two batches of one product, which may enter back to back."""
    whole, volume = Window(0, grid.count * grid.hours), Range(grid.pack(pipe), 2 * grid.pack(pipe))
    for product in () if pipe.commitments or pipe.excludes else products:
        yield {"commitments": tuple(Commitment(name, product, volume, whole) for name in "XY")}


def _sequences(pipe, grid, products):
    return [{"sequence": (batch.name,)} for batch in pipe.commitments]


def _excluding(pipe, grid, products):
    return [] if pipe.commitments else [{"excludes": pipe.excludes | {product}} for product in products]


def _dated(side):
    def settings(tank, grid):
        window = Window(0.5 * grid.hours, 1.5 * grid.hours)
        levels = [level for level in (tank.stock - 500, tank.stock + 500) if tank.min < level < tank.max]
        return [{"limits": (*tank.limits, Limit(window, **{side: level}))} for level in levels]

    return settings


def _received(tank, grid):
    return [{"settling": 2 * grid.hours, "receipts": (Receipt(tank.stock, Window(-grid.hours, 0)),)}]


def _young_state(pipe, grid, products):
    return [{"min_run": 2.4 * grid.hours, "min_stop": 1.4 * grid.hours, "state_for": 0.5 * grid.hours}]


def _by_product(setting, packs):
    return lambda pipe, grid, products: [{setting: {product: packs * grid.pack(pipe)}} for product in products]


def _own_bans(pipe, grid, products):
    return [{"interfaces": {pair: Interface(forbidden=True)}} for pair in permutations(products, 2)]


STRICTER = {
    "min_run": _of_pipes(lambda pipe, grid, _: [{"min_run": n * grid.hours} for n in (1.25, 3)]),
    "min_stop": _of_pipes(lambda pipe, grid, _: [{"min_stop": n * grid.hours} for n in (0.1, 1.25, 3)]),
    "state_for": _of_pipes(_young_state),
    "max_batch": _of_pipes(lambda pipe, grid, _: [{"max_batch": n * grid.pack(pipe)} for n in (2, 1.5)]),
    "min_batch of a product": _of_pipes(_by_product("min_batch_by_product", 2.5)),
    "max_batch of a product": _of_pipes(_by_product("max_batch_by_product", 1.5)),
    "forbid in a pipe": _of_pipes(_own_bans),
    "node closed": _of_nodes(lambda node, grid: [{"closed": (Window(1.25 * grid.hours, 1.5 * grid.hours),)}]),
    "min_batch": _of_pipes(lambda pipe, grid, _: [{"min_batch": n * grid.pack(pipe)} for n in (1.5, 3)]),
    "excludes": _of_pipes(_excluding),
    "always_moving": _of_pipes(lambda *_: [{"always_moving": True}]),
    "keep_interfaces_moving": _of_pipes(lambda *_: [{"keep_interfaces_moving": True}]),
    "closed": _of_pipes(lambda pipe, grid, _: [{"closed": (Window(1.25 * grid.hours, 1.5 * grid.hours),)}]),
    "batch": _of_pipes(_promises),
    "sequence": _of_pipes(_sequences),
    "other_batches": _of_pipes(lambda pipe, *_: [{"other_batches": False}] if pipe.commitments else []),
    "forbid": _forbidding,
    "node receive_rate, least": _of_nodes(_rate("receive_rate", 1200, 9000)),
    "node receive_rate, most": _of_nodes(_rate("receive_rate", 0, 1200)),
    "node send_rate, least": _of_nodes(_rate("send_rate", 1200, 9000)),
    "node send_rate, most": _of_nodes(_rate("send_rate", 0, 1200)),
    "tank receive_rate, least": _of_tanks(_rate("receive_rate", 1200, 9000)),
    "tank receive_rate, most": _of_tanks(_rate("receive_rate", 0, 900)),
    "tank send_rate, least": _of_tanks(_rate("send_rate", 1200, 9000)),
    "tank send_rate, most": _of_tanks(_rate("send_rate", 0, 900)),
    "limit min": _of_tanks(_dated("min")),
    "limit max": _of_tanks(_dated("max")),
    "settling": _of_tanks(lambda tank, grid: [{"settling": 1.5 * grid.hours}]),
    "received": _of_tanks(_received),
}
