"""Changed copies of a network. A patch always addresses a part of the network as it was read."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from pnetc.compiler.compiled import Frozen
from pnetc.network.model import Commitment, Demand, Network, Node, Origin, Pipe, Supply, Tank
from pnetc.network.time.window import Window

# The kind of part, then the names and positions that lead to it: ("demand", "Coast", "jet", 0).
Address = tuple[str | int, ...]

T = TypeVar("T")
Windowed = TypeVar("Windowed", Supply, Demand, Commitment)


@dataclass(frozen=True, slots=True)
class Situation:
    """All that decides whether a schedule exists."""

    network: Network
    frozen: Frozen | None = None


@dataclass(frozen=True, slots=True)
class Patch:
    """New values for some fields of one part; None removes the part. `new tank` and `new demand` add one."""

    address: Address
    fields: Mapping[str, Any] | None
    origin: Origin = field(default=Origin(), compare=False)


def patched(situation: Situation, patches: Iterable[Patch]) -> Situation:
    patcher, network = _Patcher(patches, situation.network), situation.network
    changed = replace(
        network,
        horizon=patcher.changed(("horizon",), network.horizon),
        rules=patcher.changed(("rules",), network.rules),
        nodes={name: patcher.node(node) for name, node in network.nodes.items()},
        pipes={name: patcher.pipe(pipe) for name, pipe in network.pipes.items()},
        interfaces={pair: patcher.changed(("interface", *pair), each) for pair, each in network.interfaces.items()},
    )
    frozen = patcher.changed(("freeze",), situation.frozen)
    return Situation(changed, frozen if frozen and frozen.until > 0 else None)


class _Patcher:
    def __init__(self, patches: Iterable[Patch], network: Network) -> None:
        self._fields: dict[Address, dict[str, Any]] = defaultdict(dict)
        self._removed: set[Address] = set()
        for patch in patches:
            if patch.fields is None:
                self._removed.add(patch.address)
            else:
                self._fields[patch.address].update(patch.fields)
        self._products = network.products
        self._old_end = network.horizon.length
        self._new_end = self.changed(("horizon",), network.horizon).length

    def changed(self, address: Address, part: T) -> T:
        fields = self._fields.get(address)
        return replace(part, **fields) if fields else part  # type: ignore[type-var]

    def node(self, node: Node) -> Node:
        tanks = {product: self._tank(tank) for product, tank in node.tanks.items()}
        for product in self._products:
            if ("new tank", node.name, product) in self._fields:
                tanks[product] = Tank(node.name, product)
        return replace(self.changed(("node", node.name), node), tanks=tanks)

    def pipe(self, pipe: Pipe) -> Pipe:
        changed = self.changed(("pipe", pipe.name), pipe)
        commitments = self._each(("batch", pipe.name), map(self._stretched, pipe.commitments))
        closed = self._each(("closed", pipe.name), pipe.closed)
        return replace(changed, commitments=commitments, closed=closed, sequence=kept_sequence(changed, commitments))

    def _tank(self, tank: Tank) -> Tank:
        key = tank.node, tank.product
        added = self._fields.get(("new demand", *key))
        demands = self._each(("demand", *key), map(self._stretched, tank.demands))
        changed = self.changed(("tank", *key), tank)
        changed = replace(
            changed,
            limits=self._each(("limit", *key), tank.limits),
            supplies=self._each(("supply", *key), map(self._stretched, tank.supplies)),
            demands=(*demands, Demand(**added)) if added else demands,
        )
        if changed.final_min != tank.final_min:
            return replace(changed, final_terms=None)
        return changed.with_final_level(self._new_end)

    def _each(self, owner: Address, parts: Iterable[T]) -> tuple[T, ...]:
        addressed = (((*owner, position), part) for position, part in enumerate(parts))
        return tuple(self.changed(address, part) for address, part in addressed if address not in self._removed)

    def _stretched(self, part: Windowed) -> Windowed:
        """A part without a window of its own lasts for the whole horizon, however long."""
        if self._new_end == self._old_end or "during" in part.origin.settings or part.during.end < self._old_end:
            return part
        window = Window(part.during.start, self._new_end)
        if isinstance(part, Demand) and part.steady:
            return replace(part, during=window, volume=part.max_rate * window.length)
        return replace(part, during=window)


def kept_sequence(pipe: Pipe, commitments: Iterable[Commitment]) -> tuple[str, ...]:
    """A sequence ends before the first batch that is no longer promised."""
    names = {commitment.name for commitment in commitments}
    gone = [position for position, name in enumerate(pipe.sequence) if name not in names]
    return pipe.sequence[: min(gone, default=None)]


def without_prices(network: Network, priced: Iterable[Address] = ()) -> Network:
    """The same rules at no cost, but for 1 for each m3 by which a `priced` demand falls short."""
    prices = dict.fromkeys(priced, 1.0)

    def demand(address: Address, old: Demand) -> Demand:
        if old.required and address not in prices:
            return old
        return replace(old, shortage=prices.get(address, 0.0), uniform_low=None)

    def tank(old: Tank) -> Tank:
        demands = tuple(demand(("demand", old.node, old.product, at), each) for at, each in enumerate(old.demands))
        return replace(old, holding=0.0, receiving=0.0, sending=0.0, safety=0.0, below_safety=0.0, demands=demands)

    return replace(
        network,
        objectives=("cost",),
        horizon=replace(network.horizon, run_cost=0.0),
        interfaces={pair: replace(each, cost=0.0) for pair, each in network.interfaces.items()},
        nodes={
            name: replace(node, delivery_cost=0.0, tanks={product: tank(each) for product, each in node.tanks.items()})
            for name, node in network.nodes.items()
        },
        pipes={
            name: replace(pipe, pumping=0.0, pumping_by_product={}, tariffs=(), start=0.0, stop=0.0)
            for name, pipe in network.pipes.items()
        },
    )
