"""What spans several pipes: interfaces, lines and loops."""

from collections.abc import Mapping
from itertools import pairwise

from pnetc.grammar.diagnostics import Note, Span
from pnetc.grammar.suggest import quote
from pnetc.network.assembly.fields import as_fields, money
from pnetc.network.model import Interface, Line, Origin, Pipe
from pnetc.network.reading.declarations import Declarations
from pnetc.network.units import PRICE


def build_interfaces(declared: Declarations) -> dict[tuple[str, str], Interface]:
    interfaces = {}
    for pair, block in declared.interfaces.items():
        cost, volume = block.get("cost"), block.get("volume", 0.0)
        if cost and cost.dimension == PRICE and "volume" not in block and not block.faulty:
            message = "a `cost` per volume needs the interface's `volume`"
            declared.log.error(block.at("cost"), message, "add, for example, `volume = 30 m3`")
        interfaces[pair] = Interface(money(block, "cost", volume, declared.context), volume, origin=block.origin)
    for pair, span in declared.forbidden.items():
        priced = interfaces.get(pair, Interface())
        # On a `line`, a forbidden pair in the first fill is still paid for.
        if pair in interfaces and not declared.lines:
            note = Note("it is forbidden here", span)
            declared.log.warn(priced.origin.span, "this interface is priced, but also forbidden", None, note)
        interfaces[pair] = Interface(priced.cost, priced.volume, True, origin=Origin(span, priced.origin.settings))
    return interfaces


def warn_of_forbidden_fills(pipes: Mapping[str, Pipe], declared: Declarations) -> None:
    for pipe in pipes.values():
        for behind, ahead in pairwise(parcel.product for parcel in pipe.fill):
            if (ahead, behind) in declared.forbidden:
                message = f"the fill of pipe {quote(pipe.name)} has {quote(behind)} behind {quote(ahead)}"
                note = Note("that is forbidden here", declared.forbidden[ahead, behind])
                declared.log.warn(pipe.origin.of("fill"), message, None, note)


def build_lines(declared: Declarations) -> dict[str, Line]:
    lines = {}
    taken: dict[str, Span] = {}
    for name, block in declared.lines.items():
        if not block.require(declared.log, f"line {quote(name)}", pipes="s1, s2"):
            continue
        words = block.get("pipes")
        for word in words:
            if word.text in taken:
                declared.log.twice(f"pipe {quote(word.text)} is put in a line", word.span, taken[word.text])
            taken.setdefault(word.text, word.span)
        for upstream, word in pairwise(words):
            outlet, inlet = declared.ends[upstream.text].second.text, declared.ends[word.text].first.text
            if outlet != inlet and outlet in declared.nodes and inlet in declared.nodes:
                gap = f"{quote(upstream.text)} ends at {quote(outlet)}, but {quote(word.text)} starts at {quote(inlet)}"
                declared.log.error(word.span, gap, "a line is a chain of pipes, listed upstream first")
                break
        lines[name] = Line(name, **as_fields(block, Line, declared.context))
    return lines


def check_no_loop(declared: Declarations) -> None:
    """The run model numbers batches from the sources down, which a loop makes impossible."""
    from pnetc.network.topology import upstream_first

    pairs = (pair for pair in declared.ends.values() if pair.first.text != pair.second.text)
    with declared.log:
        upstream_first((), {(pair.first.text, pair.second.text): pair.span for pair in pairs})
