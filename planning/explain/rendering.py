"""An explanation as text for people, and as a document for programs."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, is_dataclass
from math import inf
from typing import Any

from pnetc.grammar.diagnostics import Span
from pnetc.network.analysis.phrases import Obstacle, joined, no_schedule_with
from pnetc.network.model import Network
from pnetc.planning.explain.changes import Change
from pnetc.planning.explain.conflicts import Conflict
from pnetc.planning.explain.edits import Editor
from pnetc.planning.explain.explanation import Explanation
from pnetc.planning.explain.remedies import Remedy
from pnetc.planning.explain.requirements import Requirement

MOST_LINES = 12  # of any one list in the text
MOST_REMEDIES = 6
BRIEFLY = 3  # items of any one list


def render_text(explanation: Explanation) -> str:
    page = _Page(explanation.network)
    if explanation.status == "feasible":
        return "A schedule exists, so there is nothing to explain. `pnetc solve` finds the best one.\n"
    sections = [_headline(explanation)]
    sections += [list(page.conflict(conflict, later > 0)) for later, conflict in enumerate(explanation.conflicts)]
    told = {conflict.reason.span for conflict in explanation.conflicts if conflict.reason}
    sections.append(_some([page.reason(each) for each in explanation.obstacles if each.span not in told], MOST_LINES))
    sections.append(list(page.remedies(explanation.remedies[:MOST_REMEDIES])))
    if explanation.interrupted:
        sections.append(["Interrupted: there may be more to say."])
    elif explanation.timed_out:
        doubts = _left_open(explanation) or "other changes may work too"
        sections.append([f"Time ran out: {doubts}. A larger --time-limit gives each step longer."])
    elif doubts := _left_open(explanation):
        sections.append([f"Not all could be settled: {doubts}."])
    return "\n\n".join("\n".join(section) for section in sections if section) + "\n"


def _headline(explanation: Explanation) -> list[str]:
    notes = explanation.notes
    if explanation.status != "infeasible":
        return ["No schedule was found, but one may exist.", *notes]
    said = notes[:1] == [no_schedule_with(explanation.network.horizon.runs)]
    return notes if said else ["No schedule exists.", *notes]


def _left_open(explanation: Explanation) -> str:
    conflicts, remedies = explanation.conflicts, explanation.remedies
    doubts = {
        "no change that gives a schedule was found": not remedies,
        "the cause was not found": not conflicts and not explanation.obstacles,
        "some of the statements listed may not be to blame": not all(conflict.minimal for conflict in conflicts),
        "smaller changes may do": not all(remedy.least for remedy in remedies),
    }
    return joined([doubt for doubt, holds in doubts.items() if holds])


def render_brief(explanation: Explanation) -> str:
    """A line or two each for the cause and the change; empty if neither is known."""
    page = _Page(explanation.network)
    lines = _some([page.reason(obstacle) for obstacle in explanation.obstacles], BRIEFLY)
    if not lines and explanation.conflicts:
        cited = page.cited(explanation.conflicts[0].requirements)
        lines = [f"{_conflict_heading(len(cited), False)} {'; '.join(_some(cited, 2 * BRIEFLY))}."]
    # An amount that time left unrefined may be absurd, but more runs never are.
    remedies = [each for each in explanation.remedies if each.least or not each.rank[1]] or explanation.remedies
    alternatives = [remedy for remedy in remedies if len(remedy.changes) == 1][:BRIEFLY] or remedies[:1]
    if alternatives:
        options = (" and ".join(_some(page.cited(remedy.changes), BRIEFLY)) for remedy in alternatives)
        lines.append(f"A schedule exists if {'; or if '.join(options)}.")
    return "".join(f"{line}\n" for line in lines)


class _Page:
    def __init__(self, network: Network) -> None:
        self._network = network

    def cite(self, text: str, span: Span | None) -> str:
        if span is None:
            return text
        if span.cell or not span.line:
            return f"{text} ({span})"
        main = self._network.source.files[:1] in ((), (span.file,))
        return f"{text} (line {span.line})" if main else f"{text} ({span.file}:{span.line})"

    def reason(self, reason: Obstacle) -> str:
        return f"{self.cite(reason.claim, reason.span)}{reason.objection}."

    def cited(self, statements: Iterable[Change | Requirement]) -> list[str]:
        return [self.cite(each.text, each.span) for each in statements]

    def conflict(self, conflict: Conflict, further: bool) -> Iterator[str]:
        if conflict.reason:
            yield self.reason(conflict.reason)
        yield _conflict_heading(len(conflict.requirements), further)
        yield from _listed(self.cited(conflict.requirements), "  - ")
        if conflict.given:
            yield "given that"
            yield from _listed([self.cite(note.message, note.span) for note in conflict.given], "  - ")

    def remedies(self, remedies: list[Remedy]) -> Iterator[str]:
        if not remedies:
            return
        editor = Editor(self._network)
        yield "A schedule exists if" + (" any one of these is done:" if len(remedies) > 1 else ":")
        for number, remedy in enumerate(remedies, 1):
            first, *others = _some(self.cited(remedy.changes), MOST_LINES)
            yield f"  {number}. {first}"
            yield from (f"     and {other}" for other in others)
            edits = editor.edits(remedy.patches) or []
            lines = [_described(edit.old, edit.new) for edit in edits]
            if len(edits) > 1:
                lines = [self.cite(line, edit.span) for line, edit in zip(lines, edits, strict=True)]
            yield from _listed(lines, "       ")


def _conflict_heading(count: int, further: bool) -> str:
    if further:
        return "Nor can this hold:" if count == 1 else "Nor can these all hold:"
    return "This cannot hold:" if count == 1 else "These cannot both hold:" if count == 2 else "These cannot all hold:"


def _described(old: str, new: str) -> str:
    old, new = old.strip("; "), new.strip("; \n")
    return f"`{old}` becomes `{new}`" if old and new else f"add `{new}`" if new else f"remove `{old}`"


def _some(items: list[str], most: int) -> list[str]:
    return items if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1} more"]


def _listed(items: list[str], indent: str) -> list[str]:
    return [indent + item for item in _some(items, MOST_LINES)]


def to_document(explanation: Explanation) -> dict[str, Any]:
    """Nothing is cut short here. Values are in m3 and hours; texts and edits are in the file's own units."""
    editor = Editor(explanation.network)
    return {
        "format": "pnet-explanation",
        "version": 1,
        "status": explanation.status,
        "timed_out": explanation.timed_out,
        "interrupted": explanation.interrupted,
        "notes": explanation.notes,
        "obstacles": [_said(obstacle.message, obstacle.span) for obstacle in explanation.obstacles],
        "conflicts": [_conflict(conflict) for conflict in explanation.conflicts],
        "remedies": [_remedy(remedy, editor) for remedy in explanation.remedies],
    }


def _conflict(conflict: Conflict) -> dict[str, Any]:
    return {
        "statements": [{**_said(each.text, each.span), "setting": each.setting} for each in conflict.requirements],
        "minimal": conflict.minimal,
        "reason": conflict.reason.message if conflict.reason else None,
        "given": [_said(note.message, note.span) for note in conflict.given],
    }


def _remedy(remedy: Remedy, editor: Editor) -> dict[str, Any]:
    edits = editor.edits(remedy.patches)
    return {
        "changes": [_change(change) for change in remedy.changes],
        "least": remedy.least,
        "edits": edits and [{"span": _span(edit.span), "old": edit.old, "new": edit.new} for edit in edits],
    }


def _change(change: Change) -> dict[str, Any]:
    parts = [
        {"part": list(patch.address), "set": patch.fields and {key: _plain(each) for key, each in patch.fields.items()}}
        for patch in change.patches
    ]
    return {**_said(change.text, change.span), "parts": parts}


def _plain(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        return list(asdict(value).values())
    if isinstance(value, frozenset | tuple):
        return sorted(value)
    return None if value == inf else value


def _said(text: str, span: Span | None) -> dict[str, Any]:
    return {"text": text, "span": _span(span) if span else None}


def _span(span: Span) -> dict[str, Any]:
    return {"file": span.file, "line": span.line, "column": span.column, "length": span.length, "cell": span.cell}
