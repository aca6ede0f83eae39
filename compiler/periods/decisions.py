"""Between a schedule and the model's columns: their values, and the rows that keep frozen pumping."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import floor, log10

import numpy as np

from pnetc.compiler.ir import Family, Floats
from pnetc.compiler.periods.builder import ModelBuilder
from pnetc.network.model import Direction, Parcel
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.schedule.model import Lift, Pump, Schedule, Step

Packs = Mapping[tuple[str, Direction], Floats]  # by product and period: 1 where a schedule has the product enter

FROZEN = Family("frozen", "the pumping of the approved schedule is kept")

_DIGITS = 10  # of a pack; what lies beyond is the solver's noise


def to_schedule(builder: ModelBuilder, values: Floats) -> Schedule:
    grid = builder.grid
    pumps: list[list[Pump]] = [[] for _ in range(grid.count)]
    lifts: list[list[Lift]] = [[] for _ in range(grid.count)]
    for stream in builder.all_streams:
        for product, period in np.argwhere(stream.enters.value(values) > 0.5):
            parcel = Parcel(builder.products[product], grid.pack(stream.pipe))
            pumps[period].append(Pump(stream.pipe.name, stream.direction, (parcel,)))
    decimals = _DIGITS - floor(log10(builder.unit))
    for storage in (each for station in builder.stations.values() for each in station.storages.values()):
        volumes = storage.lifted.value(values) * builder.unit
        for period in np.flatnonzero(volumes > 10.0 ** (1 - decimals)):
            lifts[period].append(Lift(*storage.label, round(float(volumes[period]), decimals)))
    return schedule_on(grid, pumps, lifts)


def schedule_on(grid: PeriodGrid, pumps: Sequence[list[Pump]], lifts: Sequence[list[Lift]]) -> Schedule:
    """From what is pumped and lifted in each period. An idle one gets no step."""
    periods = zip(map(grid.window, range(grid.count)), pumps, lifts, strict=True)
    steps = (Step(window.start, window.end, tuple(pumped), tuple(lifted)) for window, pumped, lifted in periods)
    return Schedule(tuple(step for step in steps if step.pumps or step.lifts))


def packs_entering(builder: ModelBuilder, schedule: Schedule) -> Packs:
    packs: Packs = defaultdict(lambda: np.zeros((len(builder.products), builder.grid.count)))
    for step in schedule.steps:
        periods = builder.grid.touched(Window(step.start, step.end))
        for pump in (pump for pump in step.pumps if pump.parcels and pump.pipe in builder.network.pipes):
            packs[pump.pipe, pump.direction][builder.position[pump.parcels[0].product], periods] = 1
    return packs


def add_frozen(builder: ModelBuilder) -> None:
    """Pumping stays as it was in every period that begins before the freeze ends."""
    if not (frozen := builder.options.frozen):
        return
    packs = packs_entering(builder, frozen.schedule)
    begun = np.arange(builder.grid.count) < len(builder.grid.touched(Window(0.0, frozen.until)))
    for stream in builder.all_streams:
        kept = stream.enters == packs[stream.pipe.name, stream.direction]
        builder.model.require(FROZEN, (*stream.label, builder.products, builder.periods), kept, where=begun)
