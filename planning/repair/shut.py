"""A way round a closure with no pause: what is closed stands, with all that depends on it, and the rest goes on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from pnetc.network.constraints import Term
from pnetc.network.measures import MEASURES
from pnetc.network.model import Network, Pipe
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.polish.schedule_lp import NUDGE
from pnetc.planning.annealing.runs.sections import valve_rate
from pnetc.planning.repair.closures import closures_of, flows_in, volume_of
from pnetc.planning.repair.draft import Draft
from pnetc.schedule.model import Step
from pnetc.schedule.result import Replay, Slice

Valve = tuple[str, str | None]  # that of a pipe, or of the tank for a product at a node


def with_going_on(paused: Iterable[Draft], draft: Draft, replayed: Replay, frozen: float) -> Iterator[Draft]:
    """Adds the draft that goes on, if any pipe can. It comes first where most of the flow can, and else last."""
    broken = (window for window, terms in closures_of(replayed.network) if flows_in(replayed, window, terms))
    cut = draft.cut_at(edge for window in broken for edge in (window.start, window.end) if edge > frozen)
    shut = shut_in(cut.runs, replayed, frozen)
    pumps = [(pump.volume, (pump.pipe, None) in valves) for k, valves in shut.items() for pump in cut.runs[k].pumps]
    moving, stopped = (sum(volume for volume, stops in pumps if stops == way) for way in (False, True))
    going_on = [replace(cut, goes_on=True)] if moving else []
    return chain(going_on, paused) if moving > stopped else chain(paused, going_on)


def shut_in(runs: Sequence[Step], replayed: Replay, frozen: float) -> dict[int, set[Valve]]:
    """By run that lies in a closure and breaks it: the valves that must shut."""
    closures, shut = list(closures_of(replayed.network)), {}
    for k, run in enumerate(runs):
        span, middle = Window(run.start, run.end), (run.start + run.end) / 2
        terms = [term for window, own in closures if max(window.start, frozen) < middle < window.end for term in own]
        pieces = [each for each in replayed.slices if span.overlap(each.start, each.end) > NUDGE] if terms else []
        if closed := {_valve_of(term) for term in terms if any(volume_of(term, each) > 0 for each in pieces)}:
            shut[k] = _Run(replayed.network, run, pieces).stopped_by(closed)
    return shut


def _valve_of(term: Term) -> Valve:
    return term.place, None if MEASURES[term.measure].of == "pipe" else term.product


class _Run:
    """The valves of one run that are still open."""

    def __init__(self, network: Network, run: Step, pieces: Sequence[Slice]) -> None:
        self._network = network
        self._pipes = [network.pipes[pump.pipe] for pump in run.pumps]
        self._sends = {key: volume < 0 for each in pieces for key, volume in each.transfers.items() if volume}

    def stopped_by(self, closed: set[Valve]) -> set[Valve]:
        stopped = set[Valve]()
        while closed:
            stopped |= closed
            self._pipes = [pipe for pipe in self._pipes if (pipe.name, None) not in closed]
            self._sends = {key: sends for key, sends in self._sends.items() if key not in closed}
            closed = {(pipe.name, None) for pipe in self._pipes if not self._can_move(pipe)}
            closed |= {key for key, sends in self._sends.items() if not self._is_reached(key[0], sends)}
        return stopped

    def _can_move(self, pipe: Pipe) -> bool:
        is_sent = any(node == pipe.source and sends for (node, _), sends in self._sends.items())
        room = self._room(pipe)
        return (is_sent or self._is_reached(pipe.source, False)) and room > 0 and room >= pipe.any_rate.low

    def _is_reached(self, node: str, sends: bool) -> bool:
        return any(node == (pipe.source if sends else pipe.target) for pipe in self._pipes)

    def _room(self, pipe: Pipe) -> float:
        """The greatest rate that the open valves below it can take."""
        node = self._network.nodes[pipe.target]
        tanks = (tank for product, tank in node.tanks.items() if self._sends.get((node.name, product)) is False)
        onward = sum(self._room(each) for each in self._pipes if each.source == node.name)
        return min(pipe.any_rate.high, onward + sum(valve_rate(node, tank, False).high for tank in tanks))
