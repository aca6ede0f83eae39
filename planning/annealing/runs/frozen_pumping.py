"""The pumping that `--freeze` keeps. The search begins behind it, or at time 0 if there is none."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from pnetc.compiler.compiled import Frozen
from pnetc.network.model import Network, Parcel, Pipe
from pnetc.planning.annealing.runs.lifts import part_of_run
from pnetc.planning.annealing.runs.violations import FINAL
from pnetc.schedule.model import Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.schedule.rest import SAME_TIME
from pnetc.schedule.result import Slice, Violation


@dataclass(frozen=True, slots=True)
class EnteredBatch:
    """An unbroken volume of one product that has entered a pipe."""

    product: str
    volume: float
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class FrozenPumping:
    """The frozen pumping, and what it leaves behind at `time`."""

    time: float = 0.0
    steps: tuple[Step, ...] = ()
    slices: tuple[Slice, ...] = ()
    runs: int = 0
    broken: tuple[Violation, ...] = ()  # for good

    @staticmethod
    def of(network: Network, frozen: Frozen | None) -> "FrozenPumping":
        if frozen is None:
            return FrozenPumping()
        steps = pumping_until(frozen.schedule, frozen.until)
        replayed = replay(network, Schedule(steps))
        end = replayed.schedule.makespan
        slices = tuple(each for each in replayed.slices if each.start < end - SAME_TIME or each.flows)
        broken = tuple(each for each in replayed.violations if each.rule in FINAL)
        return FrozenPumping(frozen.until, steps, slices, replayed.runs, broken)

    @property
    def makespan(self) -> float:
        return Schedule(self.steps).makespan

    def fill(self, pipe: Pipe) -> tuple[Parcel, ...]:
        return self.slices[-1].fills[pipe.name] if self.slices else pipe.fill

    def state(self, pipe: Pipe) -> tuple[bool, float]:
        """Whether it moves as the search begins, and since when that is so."""
        moving, since = pipe.state == "forward", -pipe.state_for
        states = [(pipe.name in each.flows, each.start) for each in self.slices]
        for moves, time in states + [(False, self.makespan)] * (self.makespan < self.time - SAME_TIME):
            if moves != moving:
                moving, since = moves, time
        return moving, since

    def batches(self, pipe: Pipe) -> Iterator[EnteredBatch]:
        moving = (each for each in self.slices if pipe.name in each.flows)
        for product, group in groupby(moving, lambda each: each.flows[pipe.name][1].product):
            own = list(group)
            yield EnteredBatch(product, sum(each.flows[pipe.name][1].volume for each in own), own[0].start, own[-1].end)


def pumping_until(schedule: Schedule, time: float) -> tuple[Step, ...]:
    begun = (step for step in schedule.steps if step.pumps and step.start < time - SAME_TIME)
    return tuple(part_of_run(step, step.start, min(step.end, time)) for step in begun)
