"""What is left of a schedule from a time on."""

from collections.abc import Iterable
from dataclasses import replace

from pnetc.network.model import Parcel
from pnetc.network.time.window import Window
from pnetc.schedule.model import Schedule, Step

SAME_TIME = 1e-8  # hours; dates are exact to a microsecond


def rest_of(schedule: Schedule, hours: float) -> Schedule:
    """The same schedule with `hours` as its time 0. What is past by then is dropped, or cut."""
    return Schedule(tuple(_rest_of_step(step, hours) for step in schedule.steps if _share_left(step, hours)))


def without_first(parcels: Iterable[Parcel], volume: float) -> tuple[Parcel, ...]:
    kept = []
    for parcel in parcels:
        if parcel.volume - volume > 1e-12 * parcel.volume:
            kept.append(replace(parcel, volume=parcel.volume - volume))
        volume = max(0.0, volume - parcel.volume)
    return tuple(kept)


def _rest_of_step(step: Step, hours: float) -> Step:
    done, window = 1 - _share_left(step, hours), shifted(step, hours)
    pumps = tuple(replace(pump, parcels=without_first(pump.parcels, done * pump.volume)) for pump in step.pumps)
    lifts = tuple(
        replace(lift, volume=lift.volume * share, during=lift.during and shifted(lift.during, hours))
        for lift in step.lifts
        if (share := _share_left(lift.during or step, hours))
    )
    return Step(window.start, window.end, pumps, lifts)


def share_done(window: Window, hours: float) -> float:
    return 1.0 if window.end <= hours + SAME_TIME else max(0.0, (hours - window.start) / window.length)


def _share_left(part: Step | Window, hours: float) -> float:
    if part.start >= hours - SAME_TIME:
        return 1.0
    return 0.0 if part.end <= hours + SAME_TIME else (part.end - hours) / (part.end - part.start)


def shifted(part: Step | Window, hours: float) -> Window:
    return Window(max(0.0, part.start - hours), max(0.0, part.end - hours))
