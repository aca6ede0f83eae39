"""What spans several pipes: lines and loops."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from math import isclose

from pnetc.grammar.diagnostics import Note, Span
from pnetc.grammar.suggest import quote
from pnetc.network.assembly.fields import as_fields
from pnetc.network.assembly.interfaces import Interfaces
from pnetc.network.model import INPUT_TOLERANCE, Interface, Line, Pipe
from pnetc.network.reading.declarations import Declarations
from pnetc.network.reading.diagnostic_log import DiagnosticLog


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


def with_line_prices(
    pipes: Mapping[str, Pipe], lines: Mapping[str, Line], usual: Interfaces, log: DiagnosticLog
) -> dict[str, Pipe]:
    """A line pays what an interface costs in its first pipe, so the later ones' own interfaces take that cost."""
    pipes = dict(pipes)
    for line in (each for each in lines.values() if pipes.keys() >= set(each.pipes)):
        first = pipes[line.pipes[0]]
        for name in line.pipes[1:]:
            own = dict(pipes[name].interfaces)
            for pair, interface in own.items():
                plain = usual.get(pair, Interface())
                paid = first.interfaces.get(pair, plain)
                given, paid_at, plain_at = (each.origin.settings.get("cost") for each in (interface, paid, plain))
                is_other = not isclose(interface.cost, paid.cost, rel_tol=INPUT_TOLERANCE)
                if is_other and given not in (None, paid_at, plain_at):
                    message = (
                        f"pipe {quote(name)} cannot have its own `cost`: it is not the first of line {quote(line.name)}"
                    )
                    hint = f"a line pays once for each interface, at the cost in its first pipe, {quote(first.name)}"
                    log.error(given, message, hint, Note("the line is here", line.origin.of("pipes")))
                own[pair] = replace(interface, cost=paid.cost)
            pipes[name] = replace(pipes[name], interfaces=own)
    return pipes


def check_no_loop(declared: Declarations) -> None:
    """The run model numbers batches from the sources down, which a loop makes impossible."""
    from pnetc.network.topology import upstream_first

    pairs = (pair for pair in declared.ends.values() if pair.first.text != pair.second.text)
    with declared.log:
        upstream_first((), {(pair.first.text, pair.second.text): pair.span for pair in pairs})
