"""Makes room in a schedule with runs for the closures that it breaks, by a pause of the whole network.

The times that come of it are rough: the runs beside a pause are squeezed, and it is for the LP to spread that out.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from pnetc.network.constraints import Term
from pnetc.network.model import Network
from pnetc.network.time.window import Window, merged
from pnetc.planning.repair.draft import Draft
from pnetc.schedule.result import Replay, Slice

SQUEEZED = 2.0  # times the hours that must be cleared: the time beside a closure that takes up their runs
FURTHER = 3.0  # times the least: a way round a closure that moves runs further is not tried
SHARES = (0.5, 0.0, 1.0, 0.25, 0.75)  # of what flowed in a closure: how much may flow before it instead
_OF_PIPES = ("moving", "flow", "hours", "pumped")
_SIGNS = {"receiving": 1, "received": 1, "sending": -1, "sent": -1}


class _Way(NamedTuple):
    """What flowed in a closure until `before` is to flow before it, and what flowed from `after` on, after it."""

    before: float
    after: float


def drafts_around_closures(draft: Draft, replayed: Replay, frozen: float) -> Iterator[Draft]:
    """One for each way to share the broken closures' flow between the times before and after them."""
    length, broken = replayed.network.horizon.length, _broken(replayed, frozen)
    middles = [(one.end + other.start) / 2 for one, other in pairwise(broken)]
    rooms = [Window(start, end) for start, end in pairwise([frozen, *middles, length])]
    ways = [_ways(closure, flows, room) for (closure, flows), room in zip(broken.items(), rooms, strict=False)]
    for number in range(max(map(len, ways), default=1)):
        paused = draft
        for closure, room, own in zip(broken, rooms, ways, strict=False):
            paused = _paused(paused, closure, room, own[number % len(own)]) if own else paused
        yield paused


def _ways(closure: Window, flows: Sequence[Window], room: Window) -> list[_Way]:
    """The one that moves runs least comes first."""
    first, last = flows[0].start, flows[-1].end
    cuts = [*(first + share * (last - first) for share in SHARES), *(each.end for each in flows)]
    ways = [
        _Way(
            max((min(cut, each.end) for each in flows if each.start < cut), default=closure.start),
            min((max(cut, each.start) for each in flows if each.end > cut), default=closure.end),
        )
        for cut in cuts
    ]
    hours = {
        way: round(closure.length - (way.after - way.before), 6)
        for way in ways
        if (way.before == closure.start or room.start < closure.start)
        and (way.after == closure.end or closure.end < room.end)
    }
    return sorted((way for way in hours if hours[way] <= FURTHER * min(hours.values())), key=hours.__getitem__)


def _paused(draft: Draft, closure: Window, room: Window, way: _Way) -> Draft:
    start = max(room.start, closure.start - SQUEEZED * (way.before - closure.start))
    end = min(room.end, closure.end + SQUEEZED * (closure.end - way.after))
    draft = draft.cut_at(way)
    start = max([room.start, *(run.start for run in draft.runs if run.start <= start)])
    end = min([room.end, *(run.end for run in draft.runs if run.end >= end)])
    draft = draft.cut_at([start, end])
    if way.before > closure.start:
        draft = draft.moved(start, way.before, start, closure.start)
    return draft.moved(way.after, end, closure.end, end) if way.after < closure.end else draft


def _broken(replayed: Replay, frozen: float) -> dict[Window, list[Window]]:
    """The times, of at least `min_stop`, in which something must stand and does not, each with its flows."""
    closures, flows = [], []
    least = max(pipe.min_stop for pipe in replayed.network.pipes.values())
    for window, terms in closures_of(replayed.network):
        start = max(window.start, frozen)
        if flows_in(replayed, Window(start, window.end), terms):
            closures.append(Window(start, min(max(window.end, start + least), replayed.network.horizon.length)))
            flows += flows_in(replayed, closures[-1], terms)
    return {each: merged(flow for flow in flows if each.overlap(flow.start, flow.end)) for each in merged(closures)}


def flows_in(replayed: Replay, window: Window, terms: Sequence[Term]) -> list[Window]:
    inside = (each for each in replayed.slices if window.overlap(each.start, each.end))
    flowing = (each for each in inside if any(volume_of(term, each) > 0 for term in terms))
    parts = merged(Window(max(each.start, window.start), min(each.end, window.end)) for each in flowing)
    return [each for each in parts if each.length * replayed.network.top_rate > replayed.network.tolerance]


def closures_of(network: Network) -> Iterator[tuple[Window, Sequence[Term]]]:
    for each in network.rulebook.constraints:
        if each.price is None and all(t.weight > 0 and t.measure in (*_OF_PIPES, *_SIGNS) for t in each.terms):
            windows = (window for allowance in each.allowances if allowance.most == 0 for window in allowance.during)
            yield from ((window, each.terms) for window in windows if window.length < network.horizon.length)
    for pipe in network.pipes.values():
        yield from ((each.during, [Term("moving", pipe.name)]) for each in pipe.limits if not each.rate.high)


def volume_of(term: Term, piece: Slice) -> float:
    if term.measure in _SIGNS:
        return _SIGNS[term.measure] * piece.transfers.get((term.place, term.product or ""), 0.0)
    flow = piece.flows.get(term.place)
    return flow[1].volume if flow and term.product in (None, flow[1].product) else 0.0
