"""Lays a schedule's steps on the horizon as periods or runs, and sets aside what cannot be carried out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf

from pnetc.network.model import Network, Parcel
from pnetc.network.time.window import Window
from pnetc.schedule.model import Pump, Schedule, Step
from pnetc.schedule.replay.findings import Findings, ViolationKind
from pnetc.schedule.replay.windows import Periods, shared_hours

NONSENSE = ViolationKind("steps", "{what}", "count")
OVERLAP = ViolationKind("steps", "a step starts {when}, {amount} before the one before it ends", "h")
OUTSIDE = ViolationKind("length", "the step from {step:window} lies {amount} outside the horizon", "h")
ONE_WAY = ViolationKind("direction", "{place} moves {amount} backward {when}, but it only runs forward")
BOTH_WAYS = ViolationKind("direction", "{place} moves {amount} against its own flow {when}")
OFF_GRID = ViolationKind(
    "periods", "{place} pumps from {step:window}, which is {amount} off the edges of the periods", "h"
)
NOT_A_PACK = ViolationKind("rate", "{place} must take {pack:volume} in a period or stand, but is {amount} off {when}")
MIXED_PACK = ViolationKind("periods", "{place} takes {amount} of a second product within one period {when}")
TOO_MANY_RUNS = ViolationKind("runs", "the schedule has {count} runs, {amount} more than the {most} allowed", "count")

GRID_SNAP = 1e-4  # of a period: times are often written with few digits


@dataclass(slots=True)
class PumpingStep:
    """A period or a run as the replay carries it out: what each pipe takes in it."""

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
        if not -inf < given.start <= given.end + findings.tolerance.hours < inf:
            findings.add(NONSENSE, "", 0.0, 1, what=f"a step cannot last from {given.start} h to {given.end} h")
            continue
        step = _within_horizon(network, _tidied(network, given, findings), findings)
        if step is None or not (step.pumps or step.lifts):
            continue
        if step.start < busy_until - findings.tolerance.hours:
            findings.add(OVERLAP, "", step.start, busy_until - step.start)
        busy_until = max(busy_until, step.end)
        steps.append(step)
    return steps


def as_periods(network: Network, steps: list[Step], findings: Findings) -> list[PumpingStep]:
    grid = Periods(network)
    laid = [PumpingStep(start, end) for start, end in pairwise(grid.edges)]
    for step in steps:
        window = Window(step.start, step.end)
        off_grid = max(abs(edge - round(edge / grid.hours) * grid.hours) for edge in (step.start, step.end))
        periods = grid.touched(window) or [min(int(step.start / grid.hours), grid.count - 1)]
        for pump in step.pumps:
            if off_grid > findings.tolerance.hours or window.length <= 0:
                span = network.horizon.origin.of("periods")
                findings.add(OFF_GRID, pump.pipe, step.start, off_grid or grid.hours, span, step=window)
            for period in periods:
                pumping = laid[period]
                part = pump if len(periods) == 1 else _part(pump, window, pumping.window, findings.tolerance.volume)
                _load(pumping, part, findings)
    for pumping in laid:
        for name, pump in pumping.pumps.items():
            pumping.pumps[name] = _checked_pack(network, grid, pumping, pump, findings)
    return laid


def as_runs(network: Network, steps: list[Step], findings: Findings) -> list[PumpingStep]:
    """The runs, back to back from 0 to the last one that pumps. Each time of standing is one run."""
    laid: list[PumpingStep] = []
    now = 0.0
    for step in steps:
        if not step.pumps:
            continue
        if step.start > now + findings.tolerance.hours:
            laid.append(PumpingStep(now, step.start))
            now = step.start
        laid.append(PumpingStep(now, max(now, step.end)))
        now = laid[-1].end
        for pump in step.pumps:
            _load(laid[-1], pump, findings)
    most = network.horizon.runs
    if isinstance(most, int) and len(laid) > most:
        span = network.horizon.origin.of("runs")
        findings.add(TOO_MANY_RUNS, "", laid[most].start, len(laid) - most, span, count=len(laid), most=most)
    return laid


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
    sliver = findings.tolerance.volume
    pumps, lifts = [], []
    nodes, products = network.nodes, set(network.products)
    for pump in step.pumps:
        only = pump.parcels[0] if len(pump.parcels) == 1 else None
        if only and sliver < only.volume < inf and only.product in products and pump.pipe in network.pipes:
            pumps.append(pump)
        elif _makes_sense(step, pump.pipe, pump.pipe in network.pipes, pump.parcels, findings):
            parcels = without_slivers(pump.parcels, sliver)
            if parcels:
                pumps.append(Pump(pump.pipe, pump.direction, parcels))
    for lift in step.lifts:
        if 0 < lift.volume < inf and lift.node in nodes and lift.product in products:
            lifts.append(lift)
        else:
            _makes_sense(step, lift.node, lift.node in nodes, [Parcel(lift.product, lift.volume)], findings)
    start = _snapped(network, step.start, findings)
    return Step(start, max(start, _snapped(network, step.end, findings)), tuple(pumps), tuple(lifts))


def _makes_sense(step: Step, place: str, known: bool, parcels: Iterable[Parcel], findings: Findings) -> bool:
    faults = [] if known else [f"the network has no `{place}`"]
    for parcel in parcels:
        if parcel.product not in findings.network.products:
            faults.append(f"the network has no product `{parcel.product}`")
        elif not -findings.tolerance.volume <= parcel.volume < inf:
            faults.append(f"{place} cannot move {parcel.volume} m3 of {parcel.product}")
    for fault in faults:
        findings.add(NONSENSE, place, step.start, 1, what=fault)
    return not faults


def _snapped(network: Network, time: float, findings: Findings) -> float:
    """The nearest edge of a period, or of the horizon, if the time was meant to be on it."""
    spacing = network.horizon.length / (network.horizon.periods or 1)
    reach = max(findings.tolerance.hours, GRID_SNAP * spacing if network.uses_periods else 0.0)
    edge = round(time / spacing) * spacing
    return edge if abs(time - edge) <= reach else time


def _within_horizon(network: Network, step: Step, findings: Findings) -> Step | None:
    length, whole = network.horizon.length, Window(step.start, step.end)
    outside = max(-step.start, step.end - length)
    if outside <= findings.tolerance.hours or not (step.pumps or step.lifts):
        return step
    time = step.start if step.start < 0 else max(step.start, length)
    findings.add(OUTSIDE, "", time, outside, network.horizon.origin.of("length"), step=whole)
    inside = Window(max(step.start, 0.0), min(step.end, length))
    if inside.length <= 0:
        return None
    pumps = (_part(pump, whole, inside, findings.tolerance.volume) for pump in step.pumps)
    lifts = (replace(lift, volume=lift.volume * inside.length / whole.length) for lift in step.lifts)
    return Step(inside.start, inside.end, tuple(pump for pump in pumps if pump.parcels), tuple(lifts))


def _part(pump: Pump, whole: Window, part: Window, sliver: float) -> Pump:
    rate, timed = pump.volume / whole.length, timed_parcels(pump, whole)
    parcels = (replace(parcel, volume=rate * shared_hours(during, part)) for parcel, during in timed)
    return Pump(pump.pipe, pump.direction, without_slivers(parcels, sliver))


def _load(pumping: PumpingStep, pump: Pump, findings: Findings) -> None:
    if not pump.parcels:
        return
    pipe = findings.network.pipes[pump.pipe]
    if pump.direction != "forward" and pump.direction not in pipe.directions:
        findings.add(ONE_WAY, pipe.name, pumping.window, pump.volume, pipe.origin.span)
    loaded = pumping.pumps.get(pipe.name)
    if loaded is None:
        pumping.pumps[pipe.name] = pump
    elif loaded.direction == pump.direction:
        pumping.pumps[pipe.name] = replace(pump, parcels=without_slivers(loaded.parcels + pump.parcels, 0.0))
    else:
        findings.add(BOTH_WAYS, pipe.name, pumping.window, pump.volume, pipe.origin.span)


def _checked_pack(network: Network, grid: Periods, pumping: PumpingStep, pump: Pump, findings: Findings) -> Pump:
    """Exactly one pack, if that is what was meant."""
    pipe, first, volume = network.pipes[pump.pipe], pump.parcels[0], pump.volume
    pack = grid.pack(pipe)
    whole = abs(volume - pack) <= findings.tolerance.volume
    if not whole:
        findings.add(NOT_A_PACK, pipe.name, pumping.window, abs(volume - pack), pipe.origin.of("rate"), pack=pack)
    if other := sum(parcel.volume for parcel in pump.parcels if parcel.product != first.product):
        findings.add(MIXED_PACK, pipe.name, pumping.window, other, network.horizon.origin.of("periods"))
    elif whole and first.volume != pack:
        return replace(pump, parcels=(replace(first, volume=pack),))
    return pump
