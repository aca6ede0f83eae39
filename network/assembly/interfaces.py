"""What it costs when one product follows another, and where it may not."""

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

from pnetc.grammar.diagnostics import Note
from pnetc.grammar.suggest import quote
from pnetc.network.assembly.fields import money
from pnetc.network.model import Interface, Origin, Pipe
from pnetc.network.reading.blocks import Block
from pnetc.network.reading.declarations import Declarations, InterfaceBlocks
from pnetc.network.units import PRICE

Interfaces = dict[tuple[str, str], Interface]


def build_interfaces(blocks: InterfaceBlocks, declared: Declarations) -> Interfaces:
    interfaces = {pair: _priced(block, declared) for pair, block in blocks.priced.items()}
    served = Counter(each.origin.span for each in interfaces.values())
    for pair, span in blocks.forbidden.items():
        priced = interfaces.get(pair, Interface())
        # On a `line`, a forbidden pair in the first fill is still paid for.
        # A price for a whole group may well have exceptions.
        if pair in interfaces and not declared.lines and blocks is declared.interfaces:
            if served[priced.origin.span] > 2:
                declared.log.spared.update((each, each.use) for each in priced.origin.settings.values())
            else:
                note = Note("it is forbidden here", span)
                declared.log.warn(priced.origin.span, "this interface is priced, but also forbidden", None, note)
        interfaces[pair] = Interface(priced.cost, priced.volume, True, origin=Origin(span, priced.origin.settings))
    return interfaces


def build_own_interfaces(pipe: Block, declared: Declarations) -> Interfaces:
    """What a pipe leaves unsaid of one of its own is as in the rest of the network."""
    own = InterfaceBlocks({}, {})
    for block in pipe.inner("interface") + pipe.inner("forbid"):
        declared.add_interface(own, block)
    for pair in [*own.priced, *own.forbidden]:
        if usual := declared.interfaces.priced.get(pair):
            block = own.priced.setdefault(pair, Block("interface", usual.span))
            block.settings, block.spans = usual.settings | block.settings, {**usual.spans, **block.spans}
            block.faulty |= usual.faulty
    return build_interfaces(own, declared)


def _priced(block: Block, declared: Declarations) -> Interface:
    cost, volume = block.get("cost"), block.get("volume", 0.0)
    if cost and cost.dimension == PRICE and "volume" not in block and not block.faulty:
        message = "a `cost` per volume needs the interface's `volume`"
        declared.log.error(block.at("cost"), message, "add, for example, `volume = 30 m3`")
    return Interface(money(block, "cost", volume, declared.context), volume, origin=block.origin)


def warn_of_forbidden_fills(pipes: Mapping[str, Pipe], interfaces: Interfaces, declared: Declarations) -> None:
    for pipe in pipes.values():
        for behind, ahead in pairwise(parcel.product for parcel in pipe.fill):
            found = (each.get((ahead, behind)) for each in (pipe.interfaces, interfaces))
            if barred := next((each for each in found if each and each.forbidden), None):
                message = f"the fill of pipe {quote(pipe.name)} has {quote(behind)} behind {quote(ahead)}"
                note = Note("that is forbidden here", barred.origin.span)
                declared.log.warn(pipe.origin.of("fill"), message, None, note)
