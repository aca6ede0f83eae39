"""The rules and costs of each pipe."""

from bisect import bisect_right
from collections.abc import Sequence

from pnetc.network.model import Pipe
from pnetc.schedule.replay.findings import Findings, ViolationKind
from pnetc.schedule.replay.measures import Measures
from pnetc.schedule.replay.rates import check_rate
from pnetc.schedule.replay.steps import PumpingStep, timed_parcels
from pnetc.schedule.replay.windows import Periods, merged, overlapping, shared_hours
from pnetc.schedule.result import Slice

SECOND_PRODUCT = ViolationKind(
    "one_product_per_run", "{amount} of {product} follows {first} into {place} {when}, but it takes one product a run"
)
STANDS = ViolationKind("always_moving", "{place} stands for {amount} {when}, but it must always move", "h")
STANDS_MIXED = ViolationKind(
    "keep_interfaces_moving", "{place} stands for {amount} {when} with an interface in it ({products})", "h"
)
FORBIDDEN = ViolationKind(
    "forbid", "{product} enters {place} behind {ahead} {when}, but the two may not touch ({amount})"
)


def check_pipe(pipe: Pipe, steps: Sequence[PumpingStep], slices: Sequence[Sequence[Slice]], findings: Findings) -> None:
    network, tolerance, where = findings.network, findings.tolerance, pipe.origin.of
    closed = network.rulebook.closed(pipe) if pipe.always_moving else ()
    closed = tuple(merged(map(Periods(network).widened, closed) if closed and network.uses_periods else closed))
    for step, step_slices in zip(steps, slices, strict=True):
        hours = step.end - step.start
        if pump := step.pumps.get(pipe.name):
            if not network.uses_periods:
                check_rate(pipe, pump, step.window, findings)
            for parcel, during in timed_parcels(pump, step.window) if pipe.one_product_per_run else ():
                if parcel.product != (first := pump.parcels[0].product):
                    span = where("one_product_per_run")
                    findings.add(SECOND_PRODUCT, pipe.name, during, parcel.volume, span, parcel.product, first=first)
            continue
        near = overlapping(closed, step.start, step.end)
        if pipe.always_moving and not any(shared_hours(window, step.window) > tolerance.hours for window in near):
            findings.add(STANDS, pipe.name, step.window, hours, where("always_moving"))
        if pipe.keep_interfaces_moving:
            held = {each.product: None for each in step_slices[0].fills[pipe.name] if each.volume > tolerance.volume}
            if len(held) > 1:
                span = where("keep_interfaces_moving")
                findings.add(STANDS_MIXED, pipe.name, step.window, hours, span, products=", ".join(held))


def interface_cost(pipe: Pipe, measures: Measures, findings: Findings) -> float:
    """Also reports products that may not touch."""
    cost, interfaces = 0.0, findings.network.interfaces_in(pipe)
    for time, ahead, entered in measures.interfaces(pipe):
        if interface := interfaces.get((ahead, entered.product)):
            cost += interface.cost
            if interface.forbidden:
                span = interface.origin.span
                findings.add(FORBIDDEN, pipe.name, time, entered.volume, span, entered.product, ahead=ahead)
    return cost


def pumping_cost(pipe: Pipe, steps: Sequence[PumpingStep]) -> float:
    moving = [step for step in steps if pipe.name in step.pumps]
    parcels = (parcel for step in moving for parcel in step.pumps[pipe.name].parcels)
    cost = sum(parcel.volume * pipe.pumping_price(parcel.product) for parcel in parcels)
    ends = [step.end for step in moving]
    for tariff in pipe.tariffs:
        for step in moving[bisect_right(ends, tariff.during.start) :]:
            if step.start >= tariff.during.end:
                break
            pump, length = step.pumps[pipe.name], step.end - step.start
            if tariff.pumping_by_product and length:
                for parcel, during in timed_parcels(pump, step.window):
                    cost += tariff.price(parcel.product) * pump.volume * shared_hours(tariff.during, during) / length
            elif hours := shared_hours(tariff.during, step.window):
                cost += tariff.pumping * pump.volume * hours / length
    return cost


def start_stop_cost(pipe: Pipe, steps: Sequence[PumpingStep]) -> float:
    cost, state = 0.0, pipe.state
    for step in steps:
        pump = step.pumps.get(pipe.name)
        before, state = state, pump.direction if pump else "stopped"
        if state != before:
            cost += pipe.stop * (before != "stopped") + pipe.start * (state != "stopped")
    return cost
