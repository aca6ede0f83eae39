"""Lays a schedule's steps on the horizon as periods or runs, and sets aside what cannot be carried out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf

from pnetc.network.model import Network, Parcel
from pnetc.network.time.window import Window
from pnetc.schedule.model import Pump, Schedule, Step
from pnetc.schedule.replay.findings import Fault, Findings
from pnetc.schedule.replay.periods import Periods
from pnetc.schedule.replay.windows import shared_hours

NONSENSE = Fault("steps", "{what}", "count")
OVERLAP = Fault("steps", "a step starts {when}, {amount} before the one before it ends", "h")
OUTSIDE = Fault("length", "the step from {step:window} lies {amount} outside the horizon", "h")
ONE_WAY = Fault("direction", "{place} moves {amount} backward {when}, but it only runs forward")
BOTH_WAYS = Fault("direction", "{place} moves {amount} against its own flow {when}")
OFF_GRID = Fault("periods", "{place} pumps from {step:window}, which is {amount} off the edges of the periods", "h")
NOT_A_PACK = Fault("rate", "{place} must take {pack:volume} in a period or stand, but is {amount} off {when}")
MIXED_PACK = Fault("periods", "{place} takes {amount} of a second product within one period {when}")
TOO_MANY_RUNS = Fault("runs", "the schedule has {count} runs, {amount} more than the {most} allowed", "count")

GRID_SNAP = 1e-4  # of a period: times are often written with few digits


@dataclass(slots=True)
class Stage:
    """A period or a run."""

    start: float
    end: float
    pumps: dict[str, Pump] = field(default_factory=dict)

    @property
    def window(self) -> Window:
        return Window(self.start, self.end)


def usable_steps(network: Network, schedule: Schedule, findings: Findings) -> list[Step]:
    """The steps that do something, in order, within the horizon and free of slivers."""
    steps, busy_until = [], 0.0
    for given in sorted(schedule.steps, key=lambda step: (step.start, step.end)):
        if not -inf < given.start <= given.end + findings.slack.hours < inf:
            findings.add(NONSENSE, "", 0.0, 1, what=f"a step cannot last from {given.start} h to {given.end} h")
            continue
        step = _within_horizon(network, _tidied(network, given, findings), findings)
        if step is None or not (step.pumps or step.lifts):
            continue
        if step.start < busy_until - findings.slack.hours:
            findings.add(OVERLAP, "", step.start, busy_until - step.start)
        busy_until = max(busy_until, step.end)
        steps.append(step)
    return steps


def as_periods(network: Network, steps: list[Step], findings: Findings) -> list[Stage]:
    grid = Periods(network)
    stages = [Stage(start, end) for start, end in pairwise(grid.edges)]
    for step in steps:
        window = Window(step.start, step.end)
        off_grid = max(abs(edge - round(edge / grid.hours) * grid.hours) for edge in (step.start, step.end))
        periods = grid.touched(window) or [min(int(step.start / grid.hours), grid.count - 1)]
        for pump in step.pumps:
            if off_grid > findings.slack.hours or window.length <= 0:
                span = network.horizon.origin.of("periods")
                findings.add(OFF_GRID, pump.pipe, step.start, off_grid or grid.hours, span, step=window)
            for period in periods:
                stage = stages[period]
                part = pump if len(periods) == 1 else _part(pump, window, stage.window, findings.slack.volume)
                _load(stage, part, findings)
    for stage in stages:
        for name, pump in stage.pumps.items():
            stage.pumps[name] = _checked_pack(network, grid, stage, pump, findings)
    return stages


def as_runs(network: Network, steps: list[Step], findings: Findings) -> list[Stage]:
    """The runs, back to back from 0 to the last one that pumps. Each stretch of standing is one run."""
    stages: list[Stage] = []
    now = 0.0
    for step in steps:
        if not step.pumps:
            continue
        if step.start > now + findings.slack.hours:
            stages.append(Stage(now, step.start))
            now = step.start
        stages.append(Stage(now, max(now, step.end)))
        now = stages[-1].end
        for pump in step.pumps:
            _load(stages[-1], pump, findings)
    most = network.horizon.runs
    if isinstance(most, int) and len(stages) > most:
        span = network.horizon.origin.of("runs")
        findings.add(TOO_MANY_RUNS, "", stages[most].start, len(stages) - most, span, count=len(stages), most=most)
    return stages


def timed_parcels(pump: Pump, window: Window) -> Iterator[tuple[Parcel, Window]]:
    """Each parcel, with the time in which it enters."""
    pace, start = window.length / pump.volume, window.start
    for parcel in pump.parcels:
        end = min(start + parcel.volume * pace, window.end)
        yield parcel, Window(start, end)
        start = end


def without_slivers(parcels: Iterable[Parcel], sliver: float) -> tuple[Parcel, ...]:
    """A sliver becomes part of its neighbour, so it neither makes an interface nor keeps two products apart."""
    kept: list[Parcel] = []
    loose = 0.0
    for parcel in parcels:
        if kept and (parcel.volume <= sliver or (parcel.product, parcel.batch) == (kept[-1].product, kept[-1].batch)):
            kept[-1] = replace(kept[-1], volume=kept[-1].volume + parcel.volume)
        elif parcel.volume + loose <= sliver or parcel.volume <= 0:
            loose += parcel.volume
        else:
            kept.append(replace(parcel, volume=parcel.volume + loose) if loose else parcel)
            loose = 0.0
    return tuple(kept)


def _tidied(network: Network, step: Step, findings: Findings) -> Step:
    sliver = findings.slack.volume
    pumps, lifts = [], []
    nodes, products = network.nodes, set(network.products)
    for pump in step.pumps:
        only = pump.parcels[0] if len(pump.parcels) == 1 else None
        if only and sliver < only.volume < inf and only.product in products and pump.pipe in network.pipes:
            pumps.append(pump)
        elif _makes_sense(network, step, pump.pipe, pump.pipe in network.pipes, pump.parcels, findings):
            parcels = without_slivers(pump.parcels, sliver)
            if parcels:
                pumps.append(Pump(pump.pipe, pump.direction, parcels))
    for lift in step.lifts:
        if 0 < lift.volume < inf and lift.node in nodes and lift.product in products:
            lifts.append(lift)
        else:
            _makes_sense(network, step, lift.node, lift.node in nodes, [Parcel(lift.product, lift.volume)], findings)
    start = _snapped(network, step.start, findings)
    return Step(start, max(start, _snapped(network, step.end, findings)), tuple(pumps), tuple(lifts))


def _makes_sense(
    network: Network, step: Step, place: str, known: bool, parcels: Iterable[Parcel], findings: Findings
) -> bool:
    faults = [] if known else [f"the network has no `{place}`"]
    for parcel in parcels:
        if parcel.product not in network.products:
            faults.append(f"the network has no product `{parcel.product}`")
        elif not -findings.slack.volume <= parcel.volume < inf:
            faults.append(f"{place} cannot move {parcel.volume} m3 of {parcel.product}")
    for fault in faults:
        findings.add(NONSENSE, place, step.start, 1, what=fault)
    return not faults


def _snapped(network: Network, time: float, findings: Findings) -> float:
    """The nearest edge of a period, or of the horizon, if the time was meant to be on it."""
    spacing = network.horizon.length / (network.horizon.periods or 1)
    reach = max(findings.slack.hours, GRID_SNAP * spacing if network.uses_periods else 0.0)
    edge = round(time / spacing) * spacing
    return edge if abs(time - edge) <= reach else time


def _within_horizon(network: Network, step: Step, findings: Findings) -> Step | None:
    length, whole = network.horizon.length, Window(step.start, step.end)
    outside = max(-step.start, step.end - length)
    if outside <= findings.slack.hours or not (step.pumps or step.lifts):
        return step
    time = step.start if step.start < 0 else max(step.start, length)
    findings.add(OUTSIDE, "", time, outside, network.horizon.origin.of("length"), step=whole)
    inside = Window(max(step.start, 0.0), min(step.end, length))
    if inside.length <= 0:
        return None
    pumps = (_part(pump, whole, inside, findings.slack.volume) for pump in step.pumps)
    lifts = (replace(lift, volume=lift.volume * inside.length / whole.length) for lift in step.lifts)
    return Step(inside.start, inside.end, tuple(pump for pump in pumps if pump.parcels), tuple(lifts))


def _part(pump: Pump, whole: Window, part: Window, sliver: float) -> Pump:
    rate = pump.volume / whole.length
    parcels = (
        replace(parcel, volume=rate * shared_hours(during, part)) for parcel, during in timed_parcels(pump, whole)
    )
    return Pump(pump.pipe, pump.direction, without_slivers(parcels, sliver))


def _load(stage: Stage, pump: Pump, findings: Findings) -> None:
    if not pump.parcels:
        return
    pipe = findings.network.pipes[pump.pipe]
    if pump.direction != "forward" and pump.direction not in pipe.directions:
        findings.add(ONE_WAY, pipe.name, stage.window, pump.volume, pipe.origin.span)
    loaded = stage.pumps.get(pipe.name)
    if loaded is None:
        stage.pumps[pipe.name] = pump
    elif loaded.direction == pump.direction:
        stage.pumps[pipe.name] = replace(pump, parcels=without_slivers(loaded.parcels + pump.parcels, 0.0))
    else:
        findings.add(BOTH_WAYS, pipe.name, stage.window, pump.volume, pipe.origin.span)


def _checked_pack(network: Network, grid: Periods, stage: Stage, pump: Pump, findings: Findings) -> Pump:
    """Exactly one pack, if that is what was meant."""
    pipe, first, volume = network.pipes[pump.pipe], pump.parcels[0], pump.volume
    pack = grid.pack(pipe)
    whole = abs(volume - pack) <= findings.slack.volume
    if not whole:
        findings.add(NOT_A_PACK, pipe.name, stage.window, abs(volume - pack), pipe.origin.of("rate"), pack=pack)
    if other := sum(parcel.volume for parcel in pump.parcels if parcel.product != first.product):
        findings.add(MIXED_PACK, pipe.name, stage.window, other, network.horizon.origin.of("periods"))
    elif whole and first.volume != pack:
        return replace(pump, parcels=(replace(first, volume=pack),))
    return pump
