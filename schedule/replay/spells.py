"""How long a pipe moves and stands: `min_run` and `min_stop`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from pnetc.network.model import Direction, Pipe
from pnetc.schedule.replay.findings import Findings, ViolationKind
from pnetc.schedule.result import Slice

SHORT_RUN = ViolationKind(
    "min_run",
    "{place} stops {when} after moving for {hours:duration}, {amount} under its min_run of {least:duration}",
    "h",
)
SHORT_STOP = ViolationKind(
    "min_stop",
    "{place} starts {when} after standing for {hours:duration}, {amount} under its min_stop of {least:duration}",
    "h",
)
REVERSES = ViolationKind("min_stop", "{place} reverses {when} without standing for its min_stop of {amount}", "h")


@dataclass(slots=True)
class Spell:
    """An unbroken movement in one direction, or a standstill. The first one starts at or before time 0."""

    state: Direction | Literal["stopped"]
    start: float
    end: float


def spells_of(pipe: Pipe, slices: Iterable[Slice], moment: float) -> list[Spell]:
    """A pause of no more than a `moment` breaks no movement."""
    spells = [Spell(pipe.state, -pipe.state_for, 0.0)]
    for piece in slices:
        flow, last = piece.flows.get(pipe.name), spells[-1]
        state = flow[0] if flow else "stopped"
        if (
            len(spells) > 1
            and last.state == "stopped"
            and last.end - last.start <= moment
            and spells[-2].state == state
        ):
            spells.pop()
        if spells[-1].state == state:
            spells[-1].end = piece.end
        else:
            spells.append(Spell(state, piece.start, piece.end))
    return spells


def check_spells(pipe: Pipe, slices: Sequence[Slice], findings: Findings) -> None:
    if not (pipe.min_run or pipe.min_stop):
        return
    network, tolerance, where = findings.network, findings.tolerance, pipe.origin.of
    slack = 2 * max(tolerance.hours, 0.0 if network.uses_periods else tolerance.volume / network.top_rate)
    for spell, following in pairwise(spells_of(pipe, slices, tolerance.hours)):
        hours, stands = spell.end - spell.start, spell.state == "stopped"
        kind, least = (SHORT_STOP, pipe.min_stop) if stands else (SHORT_RUN, pipe.min_run)
        if least - hours > slack and spell.end < network.horizon.length - slack:
            findings.add(kind, pipe.name, spell.end, least - hours, where(kind.rule), hours=hours, least=least)
        if not stands and following.state != "stopped" and pipe.min_stop > slack:
            findings.add(REVERSES, pipe.name, spell.end, pipe.min_stop, where("min_stop"))
