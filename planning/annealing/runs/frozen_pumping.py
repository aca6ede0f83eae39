"""The pumping that `--freeze` keeps. The search begins behind it, or at time 0 if there is none."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from pnetc.compiler.compiled import Frozen
from pnetc.network.model import Allotment, Network, Parcel, Pipe
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.lifts import part_of_run
from pnetc.planning.annealing.runs.violations import FINAL
from pnetc.schedule.model import Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.schedule.replay.steps import without_slivers
from pnetc.schedule.rest import SAME_TIME
from pnetc.schedule.result import AllotmentOutcome, Slice, Violation


@dataclass(frozen=True, slots=True)
class EnteredBatch:
    """An unbroken volume of one product that has entered a pipe."""

    product: str
    volume: float
    start: float
    end: float
    name: str | None = None


@dataclass(frozen=True, slots=True)
class FrozenPumping:
    """The frozen pumping, and what it leaves behind at `time`."""

    time: float = 0.0
    steps: tuple[Step, ...] = ()
    slices: tuple[Slice, ...] = ()
    runs: int = 0
    broken: tuple[Violation, ...] = ()  # for good
    allotments: tuple[AllotmentOutcome, ...] = ()

    @staticmethod
    def of(network: Network, frozen: Frozen | None) -> "FrozenPumping":
        if frozen is None:
            return FrozenPumping()
        steps = pumping_until(_with_names(network, frozen.schedule), frozen.until)
        replayed = replay(network, Schedule(steps))
        end = replayed.schedule.makespan
        slices = tuple(each for each in replayed.slices if each.start < end - SAME_TIME or each.flows)
        broken = tuple(each for each in replayed.violations if each.rule in FINAL)
        return FrozenPumping(frozen.until, steps, slices, replayed.runs, broken, replayed.allotments)

    @property
    def why_broken(self) -> str:
        return f"The pumping that is frozen breaks a rule: {self.broken[0].message}."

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

    def received(self, allotment: Allotment, during: Window | None = None) -> float:
        parts = next((each.parts for each in self.allotments if each.allotment is allotment), ())
        return sum(
            (each.volume for each in parts if not during or during.start <= (each.start + each.end) / 2 < during.end),
            0.0,
        )

    def batches(self, pipe: Pipe, names: Container[str | None] = ()) -> Iterator[EnteredBatch]:
        """Those of the pipe's commitments that have one of the `names` are batches of their own."""
        apart = {each.name for each in pipe.commitments if each.name in names}

        def kind(piece: Slice) -> tuple[str, str | None]:
            entered = piece.flows[pipe.name][1]
            return entered.product, entered.batch if entered.batch in apart else None

        moving = (each for each in self.slices if pipe.name in each.flows)
        for (product, name), group in groupby(moving, kind):
            own = list(group)
            volume = sum(each.flows[pipe.name][1].volume for each in own)
            yield EnteredBatch(product, volume, own[0].start, own[-1].end, name)


def _with_names(network: Network, schedule: Schedule) -> Schedule:
    """Names the batches that have allotments. The replay finds them in a whole schedule, but not in a part of one."""
    unnamed = {each.batch for each in network.allotments}
    unnamed &= {each.name for pipe in network.pipes.values() for each in pipe.commitments}
    unnamed -= {parcel.batch for step in schedule.steps for pump in step.pumps for parcel in pump.parcels}
    if not unnamed:
        return schedule
    slices, steps = replay(network, schedule).slices, []
    for step in schedule.steps:
        own = [each.flows for each in slices if step.start < (each.start + each.end) / 2 < step.end]
        entered = {pump.pipe: [flows[pump.pipe][1] for flows in own if pump.pipe in flows] for pump in step.pumps}
        pumps = (replace(each, parcels=without_slivers(entered[each.pipe], 0.0) or each.parcels) for each in step.pumps)
        steps.append(replace(step, pumps=tuple(pumps)))
    return replace(schedule, steps=tuple(steps))


def pumping_until(schedule: Schedule, time: float) -> tuple[Step, ...]:
    begun = (step for step in schedule.steps if step.pumps and step.start < time - SAME_TIME)
    return tuple(part_of_run(step, step.start, min(step.end, time)) for step in begun)
