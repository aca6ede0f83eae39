"""What spans several pipes: interfaces, lines and loops."""

from collections.abc import Mapping
from itertools import pairwise

from pnetc.grammar.diagnostics import Note, Span
from pnetc.grammar.suggest import quote
from pnetc.network.assembly.pipes import money
from pnetc.network.draft import Draft
from pnetc.network.model import Interface, Line, Origin, Pipe
from pnetc.network.units import PRICE


def build_interfaces(draft: Draft) -> dict[tuple[str, str], Interface]:
    interfaces = {}
    for pair, block in draft.interfaces.items():
        cost, volume = block.get("cost"), block.get("volume", 0.0)
        if cost and cost.dimension == PRICE and "volume" not in block and not block.faulty:
            message = "a `cost` per volume needs the interface's `volume`"
            draft.problems.error(block.at("cost"), message, "add, for example, `volume = 30 m3`")
        interfaces[pair] = Interface(money(block, "cost", volume, draft.problems), volume, origin=block.origin)
    for pair, span in draft.forbidden.items():
        priced = interfaces.get(pair, Interface())
        # On a `line`, a forbidden pair in the first fill is still paid for.
        if pair in interfaces and not draft.lines:
            note = Note("it is forbidden here", span)
            draft.problems.warn(priced.origin.span, "this interface is priced, but also forbidden", None, note)
        interfaces[pair] = Interface(priced.cost, priced.volume, True, origin=Origin(span, priced.origin.settings))
    return interfaces


def warn_of_forbidden_fills(pipes: Mapping[str, Pipe], draft: Draft) -> None:
    for pipe in pipes.values():
        for behind, ahead in pairwise(parcel.product for parcel in pipe.fill):
            if (ahead, behind) in draft.forbidden:
                message = f"the fill of pipe {quote(pipe.name)} has {quote(behind)} behind {quote(ahead)}"
                note = Note("that is forbidden here", draft.forbidden[ahead, behind])
                draft.problems.warn(pipe.origin.of("fill"), message, None, note)


def build_lines(draft: Draft) -> dict[str, Line]:
    lines = {}
    taken: dict[str, Span] = {}
    for name, block in draft.lines.items():
        if not block.require(draft.problems, f"line {quote(name)}", pipes="s1, s2"):
            continue
        words = block.get("pipes")
        for word in words:
            if word.text in taken:
                draft.problems.twice(f"pipe {quote(word.text)} is put in a line", word.span, taken[word.text])
            taken.setdefault(word.text, word.span)
        for upstream, word in pairwise(words):
            outlet, inlet = draft.ends[upstream.text].second.text, draft.ends[word.text].first.text
            if outlet != inlet and outlet in draft.nodes and inlet in draft.nodes:
                message = (
                    f"{quote(upstream.text)} ends at {quote(outlet)}, but {quote(word.text)} starts at {quote(inlet)}"
                )
                draft.problems.error(word.span, message, "a line is a chain of pipes, listed upstream first")
                break
        lines[name] = Line(name, tuple(word.text for word in words), **block.values("fill_paid"), origin=block.origin)
    return lines


def check_no_loop(draft: Draft) -> None:
    """The run model numbers batches from the sources down, which a loop makes impossible."""
    from graphlib import CycleError, TopologicalSorter

    ends = {
        (pair.first.text, pair.second.text): pair for pair in draft.ends.values() if pair.first.text != pair.second.text
    }
    order: TopologicalSorter[str] = TopologicalSorter()
    for source, target in ends:
        order.add(target, source)
    try:
        order.prepare()
    except CycleError as error:
        loop = error.args[1]
        message = f"with runs, pipes may not form a loop: {quote(' -> '.join(loop))}"
        draft.problems.error(ends[loop[-2], loop[-1]].span, message, "`periods` can schedule a network with loops")
