"""A schedule: the decisions alone. Everything else follows from replaying them."""

from collections.abc import Container
from dataclasses import dataclass, replace

from pnetc.network.model import Direction, Parcel
from pnetc.network.time.window import Window


@dataclass(frozen=True, slots=True)
class Pump:
    """One pipe moving at a steady rate for a whole step. `parcels` is what enters, in order."""

    pipe: str
    direction: Direction
    parcels: tuple[Parcel, ...]

    @property
    def volume(self) -> float:
        parcels = self.parcels
        return parcels[0].volume if len(parcels) == 1 else sum(parcel.volume for parcel in parcels)


@dataclass(frozen=True, slots=True)
class Lift:
    """A steady draw from a tank, steady demand included. `during` narrows it to a part of its run."""

    node: str
    product: str
    volume: float
    during: Window | None = None


@dataclass(frozen=True, slots=True)
class Step:
    """What is pumped and lifted in one period or run."""

    start: float
    end: float
    pumps: tuple[Pump, ...] = ()
    lifts: tuple[Lift, ...] = ()


@dataclass(frozen=True, slots=True)
class Schedule:
    """Steps in order of time. Idle ones may be left out."""

    steps: tuple[Step, ...] = ()

    @property
    def makespan(self) -> float:
        return max((step.end for step in self.steps if step.pumps), default=0.0)

    def without_names(self, names: Container[str | None] | None = None) -> "Schedule":
        """Without those of some batches, or of all."""

        def plain(pump: Pump) -> Pump:
            parcels = (
                replace(each, batch=None) if names is None or each.batch in names else each for each in pump.parcels
            )
            return replace(pump, parcels=tuple(parcels))

        return Schedule(tuple(replace(step, pumps=tuple(map(plain, step.pumps))) for step in self.steps))
