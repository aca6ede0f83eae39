"""Changed copies of a network."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from pnetc.network.lowering import as_written, with_nominations
from pnetc.network.model import (
    Allotment,
    Commitment,
    ConstraintStatement,
    Demand,
    Network,
    Node,
    Nomination,
    Origin,
    Part,
    Pipe,
    Supply,
    Tank,
    Tariff,
)
from pnetc.network.settings import KIND_OF, settings_in
from pnetc.network.time.window import Window
from pnetc.network.ways import Ways

# The kind of part, then the names and positions that lead to it: ("demand", "Coast", "jet", 0).
Address = tuple[str | int, ...]

AnyPart = TypeVar("AnyPart", bound=Part)


@dataclass(frozen=True, slots=True)
class Patch:
    """New values for some fields of one part; None removes the part. `new tank` and `new demand` add one."""

    address: Address  # in the network as it was read
    fields: Mapping[str, Any] | None
    origin: Origin = field(default=Origin(), compare=False)


def map_parts(network: Network, change: Callable[[Address, Any], Any]) -> Network:
    """Puts `change(address, part)` in place of each part, inner ones first. None removes one that is in a list."""

    def changed(keys: Address, part: Part, *lists: str, **inner: Any) -> Any:
        for name in lists:
            items = (change((KIND_OF[type(each)], *keys, at), each) for at, each in enumerate(getattr(part, name)))
            inner[name] = tuple(filter(None, items))
        return change((KIND_OF[type(part)], *keys), replace(part, **inner) if inner else part)

    def tanks(node: Node) -> dict[str, Tank]:
        lists = ("limits", "receipts", "supplies", "demands")
        return {product: changed((node.name, product), tank, *lists) for product, tank in node.tanks.items()}

    def pipe_of(name: str, pipe: Pipe) -> Any:
        own = {pair: changed((*pair, name), each) for pair, each in pipe.interfaces.items()}
        return changed((name,), pipe, "tariffs", "commitments", "limits", interfaces=own)

    statements = (changed((at,), each) for at, each in enumerate(network.constraint_statements))
    return replace(
        network,
        constraint_statements=tuple(filter(None, statements)),
        horizon=changed((), network.horizon),
        rules=changed((), network.rules),
        nodes={name: changed((name,), node, tanks=tanks(node)) for name, node in network.nodes.items()},
        pipes={name: pipe_of(name, pipe) for name, pipe in network.pipes.items()},
        interfaces={pair: changed(pair, each) for pair, each in network.interfaces.items()},
        lines={name: changed((name,), line) for name, line in network.lines.items()},
    )


def map_windows(part: AnyPart, change: Callable[[Window], Window | None]) -> AnyPart | None:
    """Changes or drops each window of a part's settings. Without its `during`, nothing is left of the part."""
    fields: dict[str, Any] = {}
    for name, setting, value in settings_in(part):
        if setting.advance == "shifted":
            fields[name] = change(value) if isinstance(value, Window) else tuple(filter(None, map(change, value)))
    return None if None in fields.values() or fields.get("during") == () else replace(part, **fields)


def patched(network: Network, patches: Iterable[Patch]) -> Network:
    """Patches are for what the user wrote. What nominations stand for is made anew."""
    fields: dict[Address, dict[str, Any]] = defaultdict(dict)
    removed: set[Address] = set()
    for patch in patches:
        if patch.fields is None:
            removed.add(patch.address)
        else:
            fields[patch.address].update(patch.fields)
    old_end = network.horizon.length
    new_end = fields[("horizon",)].get("length", old_end)

    def own(address: Address, part: Any) -> Any:
        return None if address in removed else _with(part, new) if (new := fields.get(address)) else part

    def closures(kind: str, part: Node | Pipe) -> tuple[Window, ...]:
        return tuple(filter(None, (own((kind, part.name, at), each) for at, each in enumerate(part.closed))))

    def change(address: Address, old: Any) -> Any:
        if new_end != old_end and isinstance(old, Supply | Demand | Commitment | Nomination | Allotment):
            old = _stretched(old, old_end, new_end)
        part, keys = own(address, old), address[1:]
        if isinstance(part, Node):
            added = {each: Tank(part.name, each) for each in network.products if ("new tank", *keys, each) in fields}
            return replace(part, tanks={**part.tanks, **added}, closed=closures("node closed", part))
        if isinstance(part, Pipe):
            sequence = kept_sequence(part, [*part.commitments, *(each for each in nominations if each.segregated)])
            return replace(part, closed=closures("closed", part), sequence=sequence)
        if isinstance(part, Tank):
            if demand := fields.get(("new demand", *keys)):
                part = replace(part, demands=(*part.demands, Demand(**demand)))
            follows_terms = part.final_min == old.final_min
            return part.with_final_level(new_end) if follows_terms else replace(part, final_terms=None)
        return part

    nominations = [change(("nomination", each.name), each) for each in network.nominations]
    changed = map_parts(as_written(network), change)
    if not (nominations or changed.allotments):
        return changed
    ways = Ways(changed.pipes)
    kept = (
        change(("deliver", each.batch, each.node), each) for each in changed.allotments if ways.has_batch(each.batch)
    )
    return with_nominations(replace(changed, allotments=tuple(filter(None, kept))), nominations)


def value_of(part: Part, key: str) -> Any:
    """`key` names a field, or is like `min_batch[jet]`."""
    name, _, product = key.partition("[")
    return getattr(part, f"{name}_by_product")[product[:-1]] if product else getattr(part, name)


def _with(part: Any, fields: Mapping[str, Any]) -> Any:
    new = {key: value for key, value in fields.items() if "[" not in key}
    for key in fields.keys() - new.keys():
        name, _, product = key.partition("[")
        name += "_by_product"
        new[name] = {**new.get(name, getattr(part, name)), product[:-1]: fields[key]}
    return replace(part, **new)


def _stretched(part: Supply | Demand | Commitment | Nomination | Allotment, old_end: float, new_end: float) -> Part:
    """A part without a window of its own lasts for the whole horizon, however long."""
    if "during" in part.origin.settings or part.during.end < old_end:
        return part
    window = Window(part.during.start, new_end)
    if isinstance(part, Demand) and part.steady:
        return replace(part, during=window, volume=part.max_rate * window.length)
    return replace(part, during=window)


def kept_sequence(pipe: Pipe, commitments: Iterable[Commitment | Nomination]) -> tuple[str, ...]:
    """A sequence ends before the first batch that is no longer promised."""
    names = {commitment.name for commitment in commitments}
    gone = [position for position, name in enumerate(pipe.sequence) if name not in names]
    return pipe.sequence[: min(gone, default=None)]


def without_prices(network: Network, priced: Iterable[Address] = ()) -> Network:
    """The same rules at no cost, but for 1 for each m3 by which a `priced` demand or nomination falls short."""
    prices = dict.fromkeys(priced, 1.0)

    def free(address: Address, part: Any) -> Any:
        if isinstance(part, Demand):
            address = ("nomination", part.nomination) if part.nomination else address
            firm = part.required and address not in prices
            return part if firm else replace(part, shortage=prices.get(address, 0.0), uniform_low=None)
        if isinstance(part, ConstraintStatement):
            return part if part.price is None else None
        if isinstance(part, Pipe):
            part = replace(part, pumping_by_product={})
        zeros = {name: 0.0 for name, setting, _ in settings_in(part) if setting.explain == "price"}
        return None if isinstance(part, Tariff) else replace(part, **zeros)

    def repriced(part: Any, name: str | None) -> Any:
        return part if part.shortage is None else replace(part, shortage=prices.get(("nomination", name or ""), 0.0))

    nominations = tuple(repriced(each, each.name) for each in network.nominations)
    allotments = tuple(repriced(each, each.nomination) for each in network.allotments)
    return replace(map_parts(network, free), objectives=("cost",), nominations=nominations, allotments=allotments)
