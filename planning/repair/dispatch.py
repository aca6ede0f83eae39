"""Carries out an intent. Tanks send at the plan's times, and each valve moves when its portion has passed.

So every batch goes where it was meant to, though rates and levels may be off their limits.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

from pnetc.network.deadline import check_time
from pnetc.network.model import Network, Parcel
from pnetc.network.topology import Topology
from pnetc.planning.repair.intent import TANK, Intent, Portion
from pnetc.schedule.model import Pump, Step
from pnetc.schedule.replay.steps import without_slivers


@dataclass(slots=True)
class _Flow:
    """A time in which no portion ends."""

    hours: float
    rates: dict[str, float]  # by pipe
    entering: dict[str, Portion]
    valves: frozenset[tuple[str, ...]]  # all that a run keeps as it is
    starts_run: bool
    start: float = 0.0


def dispatched(network: Network, intent: Intent) -> list[Step]:
    """The runs, without lifts."""
    dispatcher, runs = _Dispatcher(network, intent), list[list[_Flow]]()
    for at, (start, end) in enumerate(pairwise(intent.times)):
        check_time()
        flows = list(dispatcher.flows_until(at))
        scale = min(1.0, (end - start) / sum(each.hours for each in flows)) if flows else 1.0  # if one had to wait
        for each in flows:
            each.start, each.hours, start = start, each.hours * scale, start + each.hours * scale
            each.rates = {name: rate / scale for name, rate in each.rates.items()}
            if not (runs and _continues(runs[-1][-1], each, network.tolerance)):
                runs.append([])
            runs[-1].append(each)
    return [_as_run(flows) for flows in runs]


def _continues(before: _Flow, flow: _Flow, dust: float) -> bool:
    if flow.starts_run or flow.valves != before.valves:
        return False
    paused = (flow.start - before.start - before.hours) * max(flow.rates.values()) > dust
    hours = min(before.hours, flow.hours)
    return not paused and all(abs(rate - before.rates[name]) * hours <= dust for name, rate in flow.rates.items())


def _as_run(flows: Sequence[_Flow]) -> Step:
    pumps = []
    for name in flows[0].rates:
        parcels = (Parcel(f.entering[name].product, f.rates[name] * f.hours, f.entering[name].batch) for f in flows)
        pumps.append(Pump(name, "forward", without_slivers(parcels, 0.0)))
    return Step(flows[0].start, flows[-1].start + flows[-1].hours, tuple(pumps))


class _Dispatcher:
    """Holds what is left of the portions."""

    def __init__(self, network: Network, intent: Intent) -> None:
        self._pipes, self._dust = Topology(network).pipes, network.tolerance / 2
        self._arriving = {name: deque(map(replace, own)) for name, own in intent.arriving.items()}
        self._sent = {name: deque(map(replace, own)) for name, own in intent.sent.items()}
        self._rates = {
            copy: portion.volume / (intent.times[portion.interval + 1] - intent.times[portion.interval])
            for name, own in intent.sent.items()
            for portion, copy in zip(own, self._sent[name], strict=True)
        }
        self._turns: dict[str, Counter[int]] = defaultdict(Counter)  # by pipe: the portions that each turn has left
        for portion in chain(*intent.arriving.values(), *intent.sent.values()):
            for name, turn in portion.turns.items():
                self._turns[name][turn] += 1

    def flows_until(self, interval: int) -> Iterator[_Flow]:
        """Sends all that is due by its end. If that must wait for a portion that is late, this is pushed through."""
        while due := [own for own in self._sent.values() if own and own[0].interval <= interval]:
            free = [own for own in self._sent.values() if own and self._may_flow(own[0])]
            senders = [own for own in free if own in due] or [own for own in free if self._is_late(own[0], interval)]
            if not senders:
                return
            yield self._flow(senders)

    def _is_late(self, portion: Portion, interval: int) -> bool:
        onward = (self._is_late(self._arriving[name][0], interval) for name in portion.shares if name != TANK)
        return bool(portion.turns and portion.interval <= interval) or any(onward)

    def _may_flow(self, portion: Portion) -> bool:
        in_turn = all(turn == min(self._turns[name]) for name, turn in portion.turns.items())
        return in_turn and all(self._may_flow(self._arriving[name][0]) for name in portion.shares if name != TANK)

    def _flow(self, senders: Sequence[deque[Portion]]) -> _Flow:
        moving: list[tuple[deque[Portion], float]] = []
        rates, entering, valves = defaultdict[str, float](float), dict[str, Portion](), set[tuple[str, ...]]()

        def pour(queue: deque[Portion], rate: float) -> None:
            moving.append((queue, rate))
            for name, share in queue[0].shares.items():
                if name != TANK:
                    rates[name] += rate * share
                    entering[name] = queue[0]

        for queue in senders:
            pour(queue, self._rates[queue[0]])
            valves.add(("sends", *queue[0].shares, queue[0].product))
        for pipe in self._pipes:
            if pipe.name in rates:
                portion = self._arriving[pipe.name][0]
                pour(self._arriving[pipe.name], rates[pipe.name])
                valves.add(("moves", pipe.name, entering[pipe.name].product * pipe.one_product_per_run))
                valves |= {("takes", pipe.name, portion.product)} if TANK in portion.shares else set()
        hours = max(0.0, min(queue[0].volume / rate for queue, rate in moving if len(queue) > 1 or queue in senders))
        flow = _Flow(hours, dict(rates), entering, frozenset(valves), any(each[0].starts_run for each in senders))
        for queue, rate in moving:
            queue[0].volume, queue[0].starts_run = queue[0].volume - rate * hours, False
            if queue[0].volume <= self._dust and (len(queue) > 1 or queue in senders):
                self._finish(queue, carries=queue not in senders)
        return flow

    def _finish(self, queue: deque[Portion], carries: bool) -> None:
        done = queue.popleft()
        if carries:
            queue[0].volume += done.volume
        for name, turn in done.turns.items():
            self._turns[name] -= Counter([turn])
