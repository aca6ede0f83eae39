"""`min_run` and `min_stop` in the LP, as rows on the times at which a pipe starts and stops.

A movement or a standstill that is too short is made longer, or is closed up if that is the smaller change.
"""

from collections.abc import Container
from dataclasses import dataclass
from itertools import groupby

from pnetc.network.model import Pipe
from pnetc.planning.annealing.runs.polish.linear import Linear
from pnetc.planning.annealing.runs.polish.schedule_lp import NUDGE, ScheduleLP


@dataclass(slots=True)
class _Spell:
    """A movement or a standstill."""

    moving: bool
    runs: range
    before: float = 0.0  # hours of it before time 0

    def hours(self, lp: ScheduleLP) -> Linear:
        return lp.moments[self.runs.stop].time - lp.moments[self.runs.start].time + self.before

    def least(self, pipe: Pipe) -> float:
        return pipe.min_run if self.moving else pipe.min_stop


def add_spells(lp: ScheduleLP, pipe: Pipe, moving: Container[int]) -> None:
    """`moving` has the runs in which the pipe moves."""
    spells = _spells(pipe, len(lp.runs), moving)
    while (at := _next_to_close(lp, pipe, spells)) is not None:
        lp.close_up(spells[at].runs)
        ahead = spells[at - 1]
        ahead.runs = range(ahead.runs.start, spells[at : at + 2][-1].runs.stop)
        del spells[at : at + 2]
    for spell in spells if spells[-1].moving else spells[:-1]:  # the last standstill is free
        if spell.before >= spell.least(pipe):
            continue
        spare = spell.hours(lp) - spell.least(pipe)
        if spell is spells[-1]:
            late = lp.moments[-1].time - lp.network.horizon.length
            either = min(spare.value, late.value) >= -NUDGE
            spare = late if (lp.random.random() < 0.5 if either else late.value > spare.value) else spare
        lp.require_hours(spare)


def _spells(pipe: Pipe, count: int, moving: Container[int]) -> list[_Spell]:
    """The first is the one under way at time 0, even if it ends there."""
    spells = [_Spell(pipe.state != "stopped", range(0), pipe.state_for)]
    for moves, group in groupby(range(count), lambda k: k in moving):
        runs = list(group)
        if moves != spells[-1].moving:
            spells.append(_Spell(moves, range(0)))
        spells[-1].runs = range(runs[0], runs[-1] + 1)
    return spells


def _next_to_close(lp: ScheduleLP, pipe: Pipe, spells: list[_Spell]) -> int | None:
    """The shortest of those that are nearer to nothing than to being allowed."""
    found = []
    for at, spell in enumerate(spells[1:], 1):
        hours = spell.hours(lp).value
        lacking = spell.least(pipe) - hours
        if spell is spells[-1]:
            lacking = min(lacking, lp.network.horizon.length - lp.moments[-1].time.value) * spell.moving
        if hours < lacking and lp.free[spell.runs.start]:
            found.append((hours, at))
    return min(found)[1] if found else None
