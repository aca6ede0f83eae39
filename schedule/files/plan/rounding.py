"""How far the figures of a plan were rounded, as their own digits show."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from pnetc.network.model import Network
from pnetc.network.time.window import Window
from pnetc.network.units import BARREL
from pnetc.schedule.files.plan.row import ACTIONS, PlanRow
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay.steps import timed_parcels, without_slivers
from pnetc.schedule.rest import SAME_TIME

MINUTE = 1 / 60
SECOND = MINUTE / 60
_TIME_STEPS = (MINUTE, 0.01, SECOND)
_VOLUME_STEPS = (1.0, BARREL, 0.1, BARREL / 10, BARREL / 42, 0.001)  # the last two are a gallon and a litre


@dataclass(frozen=True, slots=True)
class Rounding:
    """How far a plan was rounded: the last place of its times, of its volumes and of its rates."""

    hours: float = 0.0
    volume: float = 0.0
    rate: float = 0.0
    lost: float = 0.0  # the most that flows in a row which was rounded to no time
    seconds: tuple[float, ...] = ()  # in order: the few times that have them, in a plan that is typed to the minute

    def __bool__(self) -> bool:
        return bool(self.hours or self.volume or self.rate)

    def hours_at(self, time: float) -> float:
        """The last place of one time. A whole minute next to a time with seconds is taken to have them too."""
        after = bisect_right(self.seconds, time - MINUTE + SECOND / 2)
        near = after < len(self.seconds) and self.seconds[after] < time + MINUTE - SECOND / 2
        return SECOND if near else self.hours


def rounding_of(rows: Sequence[PlanRow]) -> Rounding:
    """Figures that are all round, such as quarters of an hour or tens of barrels, are taken as meant."""
    times = [row.start for row in rows if not row.follows] + [row.end for row in rows if row.derived != "end"]
    volumes = [row.volume for row in rows if row.derived != "volume"]
    rates = [row.rate for row in rows if row.derived != "rate" and row.end > row.start]
    hours, seconds = _time_step(times), tuple[float, ...]()
    if hours == SECOND:
        minutes = {time for time in times if _multiples([time], MINUTE)}
        if 2 * len(minutes) > len(set(times)) and _time_step(list(minutes)):
            hours, seconds = MINUTE, tuple(sorted(set(times) - minutes))
    volume, rate = (
        0.0 if _multiples(each, 5.0) or _multiples(each, 5 * BARREL) else _step(each, _VOLUME_STEPS)
        for each in (volumes, rates)
    )
    return Rounding(hours or MINUTE * bool(volume or rate), volume, rate, seconds=seconds)


def _time_step(times: Sequence[float]) -> float:
    return 0.0 if _multiples(times, 5 * MINUTE) or _multiples(times, 0.1) else _step(times, _TIME_STEPS)


def _step(values: Sequence[float], steps: Iterable[float]) -> float:
    return next((step for step in steps if _multiples(values, step)), 0.0)


def _multiples(values: Iterable[float], step: float) -> bool:
    return all(abs(value / step - round(value / step)) < 1e-4 for value in values)


def without_instants(rows: Sequence[PlanRow]) -> tuple[list[PlanRow], float]:
    """A flow that takes no time joins a row of its kind that it touches, or is left out. Also gives the largest."""
    kept = [row for row in rows if row.end > row.start or row.action == "lift"]
    instants = [row for row in rows if row.end <= row.start and row.action != "lift"]
    touching = {
        (row.action, row.place, row.product, round(time / SAME_TIME / 100)): at
        for at, row in enumerate(kept if instants else ())
        for time in (row.start, row.end)
        if row.derived != "volume"
    }
    for row in instants:
        at = touching.get((row.action, row.place, row.product, round(row.start / SAME_TIME / 100)))
        if at is not None:
            kept[at] = replace(kept[at], volume=kept[at].volume + row.volume)
    return kept, max((row.volume for row in instants), default=0.0)


def rows_of(network: Network, schedule: Schedule) -> list[PlanRow]:
    """A row for each parcel and lift, and one of no volume for each pipe that stands and each tank without lifts."""
    rows = []
    for step in schedule.steps:
        pumps = {pump.pipe: replace(pump, parcels=without_slivers(pump.parcels, 0.0)) for pump in step.pumps}
        for name, pipe in network.pipes.items() if step.pumps and step.end > step.start else ():
            if name not in pumps or not pumps[name].parcels:
                rows.append(PlanRow(step.start, step.end, "pump", name, pipe.fill[0].product, 0.0))
                continue
            action = ACTIONS[pumps[name].direction == "backward"]
            for parcel, at in timed_parcels(pumps[name], Window(step.start, step.end)):
                rows.append(PlanRow(at.start, at.end, action, name, parcel.product, parcel.volume, parcel.batch))
        for lift in step.lifts:
            during = lift.during or Window(step.start, step.end)
            rows.append(PlanRow(during.start, during.end, "lift", lift.node, lift.product, lift.volume))
    idle = (PlanRow(0.0, network.horizon.length, "lift", tank.node, tank.product, 0.0) for tank in network.tanks())
    return without_instants([*rows, *idle])[0]
