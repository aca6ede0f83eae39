"""A remedy as edits to the text of the file.

There is none where the value is a flag's, stands in a table or a loop, spans several lines, or serves other parts too.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from operator import attrgetter
from typing import Any

from pnetc.grammar.diagnostics import Span
from pnetc.network.lowering import as_written
from pnetc.network.model import FinalTerms, Network, Origin, Part, Pipe
from pnetc.network.patches import Address, Patch, patched
from pnetc.network.reading.setting_paths import SET_FLAG
from pnetc.network.settings import SETTINGS
from pnetc.network.spelling import RoundedValueWriter, name
from pnetc.network.time.clock import WEEKDAYS

VALUE = r'(?:"[^"]*"|[^";}#])*(?:"[^"]*"|[^";}#\s])'  # up to the end of its statement
CONSTRAINT = r'\s*(?P<all>constraint\s[^;{}#"]*?(?P<sign>[<>]?=)\s*(?P<right>[^;{}#"]*[\w)])(\s*\{[^{}#]*\})?)\s*(#.*)?'


@dataclass(frozen=True, slots=True)
class Edit:
    """A change to a file: `new` replaces `old`, which starts at the span's line and column. Either may be empty."""

    span: Span
    old: str
    new: str


class _NoEdit(Exception):
    pass


class Editor:
    """Turns patches into edits of the text that a network was read from."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._write = RoundedValueWriter(network)
        self._users = Counter(span for part in _parts(as_written(network)) for span in {*part.origin.settings.values()})

    def edits(self, patches: Sequence[Patch]) -> list[Edit] | None:
        if any(patch.address[0] == "freeze" for patch in patches):
            return None
        changed = patched(self._network, patches)
        try:
            edits = [edit for patch in patches for edit in self._edits(patch, patches, changed)]
        except _NoEdit:
            return None
        return sorted(set(edits), key=attrgetter("span.file", "span.line", "span.column", "old", "new"))

    def _edits(self, patch: Patch, patches: Sequence[Patch], changed: Network) -> Iterator[Edit]:
        kind, *keys = patch.address
        if kind in ("closed", "node closed"):
            yield self._closures(str(kind), str(keys[0]), patches)
        elif kind == "constraint":
            yield self._constraint(patch)
        elif kind == "interface":
            if len(keys) > 2:  # a pipe's own, which may be one of several
                raise _NoEdit
            yield self._forbid(patch.origin, changed)
        elif kind == "new tank":
            yield self._reopening(patch.address, self._without_tank_defaults())
        elif patch.fields is None and kind == "deliver":
            yield self._without_block("deliver", str(keys[1]), patch.origin)
        elif patch.fields is None:
            yield from self._without_batch(patch, changed)
        else:
            if "segregated" in patch.fields:
                for pipe in self._network.pipes.values():
                    yield from self._sequence(pipe, changed) if keys[0] in pipe.sequence else ()
            for setting, value in _as_settings(patch, self._network).items():
                text = self._text(str(kind), setting, value)
                if text is None and "[" in setting:  # the plain setting would take its place
                    raise _NoEdit
                if text is None and (kind, setting) in self._network.source.defaults:
                    text = "none"
                if (span := patch.origin.settings.get(setting)) and not (span.use and span.use.default_of):
                    yield self._setting(patch.origin, setting, text)
                elif text is not None:
                    yield self._adding(patch, f"{setting} = {text}")

    def _without_tank_defaults(self) -> str:
        """A new tank was tried with no rules, so it takes only the prices from `defaults`."""
        prices = {name for name, setting in SETTINGS["tank"].items() if setting.explain == "price"}
        defaults = {setting for kind, setting in self._network.source.defaults if kind == "tank"}
        return "; ".join(f"{setting} = none" for setting in sorted(defaults - prices))

    def _text(self, kind: str, setting: str, value: Any) -> str | None:
        """None where the value is written by leaving the setting out."""
        if value in (None, inf, (), frozenset()):
            return None
        ordered = tuple(sorted(value)) if isinstance(value, frozenset) else value
        return self._write.value(SETTINGS[kind][setting.partition("[")[0]], ordered)

    def _find(self, origin: Origin, setting: str) -> tuple[Span, re.Match[str]]:
        """A setting of this part alone on its line: its name, and in the group `value` what it is given."""
        span = origin.settings.get(setting)
        if span and not span.cell and self._users[span] == 1:
            pattern = rf"\b{re.escape(setting)}\s*=\s*(?P<value>{VALUE})(?P<end>\s*;\s*)?"
            for match in re.finditer(pattern, span.source_line):
                value = match["value"]
                whole = not value.endswith(",") and value.count("(") == value.count(")")
                if whole and match.start() <= span.column - 1 < match.end("value"):
                    return span, match
        raise _NoEdit

    def _setting(self, origin: Origin, setting: str, text: str | None) -> Edit:
        span, match = self._find(origin, setting)
        if text is None:
            return _edit(span, *match.span(), "")
        return _edit(span, match.start(), match.end("value"), f"{setting} = {text}")

    def _adding(self, patch: Patch, text: str) -> Edit:
        if patch.address[0] in ("tank", "node"):
            return self._reopening(patch.address, text)
        if patch.address[0] == "supply" or not patch.origin.settings:
            raise _NoEdit
        span, match = self._find(patch.origin, next(iter(patch.origin.settings)))
        return _edit(span, match.start(), match.start(), f"{text}; ")

    def _reopening(self, address: Address, text: str) -> Edit:
        """A block of its own, on a new line before the node's first."""
        node = self._network.nodes[str(address[1])]
        span = node.origin.span
        if span is None or not re.match(r"\s*(node|group)\s", span.source_line):
            raise _NoEdit
        if address[0] != "node":
            text = f"tank {name(str(address[2]))}" + (f" {{ {text} }}" if text else "")
        return _edit(span, 0, 0, f"node {name(node.name)} {{ {text} }}\n")

    def _closures(self, kind: str, place: str, patches: Sequence[Patch]) -> Edit:
        """Window by window, so that the others keep their spelling."""
        part = self._network.pipes[place] if kind == "closed" else self._network.nodes[place]
        value = self._find(part.origin, "closed")[1]["value"]
        items: list[str | None] = [item.strip() for item in value.split(",")]
        if not len(items) == len(part.closed) == value.count("..") or re.search("|".join(WEEKDAYS), value):
            raise _NoEdit
        for patch in patches:
            if patch.address[:2] == (kind, place):
                position = int(patch.address[2])
                window = patch.fields and replace(part.closed[position], **patch.fields)
                items[position] = self._write.window(window) if window else None
        return self._setting(part.origin, "closed", ", ".join(filter(None, items)) or None)

    def _constraint(self, patch: Patch) -> Edit:
        """Only one that has a line to itself, outside any loop."""
        old, span = self._network.constraint_statements[int(patch.address[1])], patch.origin.span
        match = span and re.fullmatch(CONSTRAINT, span.source_line)
        if not span or not match or old.loop or match["right"].count("(") != match["right"].count(")"):
            raise _NoEdit
        if patch.fields is None:
            return _edit(span, *match.span("all"), "")
        if match["sign"] == "=":
            raise _NoEdit
        was, new = (each.high if match["sign"] == "<=" else each.low for each in (old.limit, patch.fields["limit"]))
        plain = self._write.quantity(was, old.dimension).replace("_", "") == match["right"].replace("_", "")
        more = f"{match['right']} {'+' if new > was else '-'} {self._write.quantity(abs(new - was), old.dimension)}"
        return _edit(span, *match.span("right"), self._write.quantity(new, old.dimension) if plain else more)

    def _forbid(self, origin: Origin, changed: Network) -> Edit:
        """The whole statement again, with the pairs that are left."""
        span = origin.of("forbid")
        match = span and re.fullmatch(rf"\s*(forbid\s{VALUE})\s*(#.*)?", span.source_line)
        if not span or not match or match[1].endswith(","):
            raise _NoEdit
        pairs = [
            f"{name(ahead)} -> {name(behind)}"
            for (ahead, behind), interface in changed.interfaces.items()
            if interface.forbidden and _line(interface.origin.of("forbid")) == _line(span)
        ]
        return _edit(span, *match.span(1), f"forbid {', '.join(pairs)}" if pairs else "")

    def _without_batch(self, patch: Patch, changed: Network) -> Iterator[Edit]:
        pipe = self._network.pipes[str(patch.address[1])]
        batch = pipe.commitments[int(patch.address[2])].name
        if any(each.batch == batch and not each.nomination for each in self._network.allotments):
            raise _NoEdit  # its `deliver` blocks may stand anywhere
        yield self._without_block("batch", batch, patch.origin)
        yield from self._sequence(pipe, changed)

    def _without_block(self, kind: str, called: str, origin: Origin) -> Edit:
        span, pattern = origin.span, rf"\b{kind}\s+{re.escape(name(called))}\s*\{{[^{{}}#]*\}}"
        matches = re.finditer(pattern, span.source_line) if span else ()
        match = next((each for each in matches if span and span.column <= each.end()), None)
        if not span or not match or any(self._users[each] > 1 for each in origin.settings.values()):
            raise _NoEdit
        return _edit(span, *match.span(), "")

    def _sequence(self, pipe: Pipe, changed: Network) -> Iterator[Edit]:
        if (sequence := changed.pipes[pipe.name].sequence) != pipe.sequence:
            yield self._setting(pipe.origin, "sequence", self._text("pipe", "sequence", sequence))


def _as_settings(patch: Patch, network: Network) -> dict[str, Any]:
    """A steady demand is written as a rate. A final level takes the place of a `final_cover` that asks for more."""
    fields = dict(patch.fields or {})
    if "final_min" in fields and "final_cover" in patch.origin.settings:
        tank = network.nodes[str(patch.address[1])].tanks[str(patch.address[2])]
        terms = FinalTerms(fields["final_min"], cover=tank.final_terms.cover if tank.final_terms else 0.0)
        if replace(tank, final_terms=terms).with_final_level(network.horizon.length).final_setting == "final_cover":
            return fields | {"final_min": fields["final_min"] or None, "final_cover": None}
    return {"rate": fields["max_rate"]} if {"volume", "max_rate"} <= fields.keys() else fields


def _edit(span: Span, start: int, end: int, new: str) -> Edit:
    if span.use or span.file == SET_FLAG:  # a loop's body, a default, or a flag
        raise _NoEdit
    return Edit(replace(span, column=start + 1, length=end - start), span.source_line[start:end], new)


def _line(span: Span | None) -> tuple[str, int] | None:
    return (span.file, span.line) if span else None


def _parts(network: Network) -> Iterator[Part]:
    yield from (network.horizon, network.rules, *network.nodes.values(), *network.nominations, *network.allotments)
    for tank in network.tanks():
        yield from (tank, *tank.limits, *tank.supplies, *tank.demands)
    for pipe in network.pipes.values():
        yield from (pipe, *pipe.commitments, *pipe.limits)
