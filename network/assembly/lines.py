"""What spans several pipes: lines and loops."""

from itertools import pairwise

from pnetc.grammar.diagnostics import Span
from pnetc.grammar.suggest import quote
from pnetc.network.assembly.fields import as_fields
from pnetc.network.model import Line
from pnetc.network.reading.declarations import Declarations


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
