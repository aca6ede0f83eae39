"""How to say that no schedule exists, and why."""

from collections.abc import Sequence
from dataclasses import dataclass

from pnetc.grammar.diagnostics import Diagnostic, Note, Span
from pnetc.network.model import Nomination, Supply

MOST_NAMED = 6


@dataclass(frozen=True, slots=True)
class Obstacle(Diagnostic):
    """A warning that no schedule exists. Its message is what the span asks for, and then why that cannot be."""

    claim: str = ""
    objection: str = ""


def obstacle(claim: str, reason: str | None, span: Span | None, *notes: Note) -> Obstacle:
    objection = f", but {reason}" if reason else ""
    return Obstacle(claim + objection, span, None, notes[:MOST_NAMED], "warning", claim, objection)


def joined(words: Sequence[str]) -> str:
    """`a, b and c`, cut short if there are many."""
    if len(words) > MOST_NAMED:
        words = [*words[: MOST_NAMED - 1], f"{len(words) - MOST_NAMED + 1} more"]
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def nomination_name(nomination: Nomination) -> str:
    return f"nomination {nomination.name}" + (f" of {nomination.shipper}" if nomination.shipper else "")


def tender_or_supply(supply: Supply, words: str) -> str:
    """The words for a supply, with the nomination whose tender it is."""
    return f"{words}, as the tender of nomination {supply.nomination}" if supply.nomination else words


def run_scope(runs: int | str | None) -> str:
    return f"at most {runs} run{'s' * (runs != 1)}" if isinstance(runs, int) else "any number of runs"


def no_schedule_with(runs: int | str | None) -> str:
    return f"No schedule exists with {run_scope(runs)}."
