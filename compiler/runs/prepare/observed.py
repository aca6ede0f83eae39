"""A given schedule as the runs that the model would have for it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from pnetc.network.model import INPUT_TOLERANCE, Network
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.replay.findings import Tolerance
from pnetc.schedule.result import Replay


@dataclass(frozen=True, slots=True)
class ObservedRun:
    """One run of a given schedule. Volumes are m3, and an idle run has none."""

    start: float
    end: float
    entered: Mapping[tuple[str, str], float] = field(default_factory=dict)  # by pipe and product
    transfers: Mapping[tuple[str, str], float] = field(default_factory=dict)  # by node and product; negative for out
    left: Mapping[tuple[str, str], float] = field(default_factory=dict)  # by pipe and product

    def volume(self, pipe: str) -> float:
        return sum(volume for (name, _), volume in self.entered.items() if name == pipe)

    def products(self, pipe: str) -> int:
        return sum(name == pipe for name, _ in self.entered)

    def passes_mixed(self, upstream: str, downstream: str) -> bool:
        """Whether the same several products leave one pipe and enter another."""
        products = {product for name, product in self.left if name == upstream}
        return len(products) > 1 and products == {product for name, product in self.entered if name == downstream}


def observe(network: Network, schedule: Schedule, until: float = inf) -> list[ObservedRun]:
    """The runs that start before a time. The last is cut there."""
    replayed, runs = replay(network, schedule), []
    instant, clock = INPUT_TOLERANCE * network.horizon.length, 0.0
    pause = Tolerance.of(network).hours  # the replay counts no shorter one as a run
    pumping = (step for step in schedule.steps if any(pump.volume > network.tolerance for pump in step.pumps))
    for step in pumping:
        if step.start >= until - instant:
            break
        if step.start > clock + pause:
            runs.append(ObservedRun(clock, step.start))
            clock = step.start
        runs.append(_between(replayed, clock, min(step.end, until)))
        clock = runs[-1].end
    return runs


def _between(replayed: Replay, start: float, end: float) -> ObservedRun:
    entered: dict[tuple[str, str], float] = defaultdict(float)
    transfers: dict[tuple[str, str], float] = defaultdict(float)
    left: dict[tuple[str, str], float] = defaultdict(float)
    for part in replayed.slices:
        hours = min(end, part.end) - max(start, part.start)
        if hours > 0:
            share = hours / (part.end - part.start)
            for pipe, (_, parcel, out) in part.flows.items():
                entered[pipe, parcel.product] += share * parcel.volume
                left[pipe, out.product] += share * out.volume
            for key, volume in part.transfers.items():
                transfers[key] += share * volume
    sliver = replayed.network.tolerance
    flows = (entered, transfers, left)
    real = ({key: volume for key, volume in each.items() if abs(volume) > sliver} for each in flows)
    return ObservedRun(start, end, *real)
