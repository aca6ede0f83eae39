"""The rules and costs of each pipe."""

from bisect import bisect_right
from collections.abc import Sequence

from pnetc.network.model import Pipe
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.schedule.replay.fill import INLET
from pnetc.schedule.replay.findings import Fault, Findings
from pnetc.schedule.replay.motion import Move
from pnetc.schedule.replay.stages import Stage, timed_parcels
from pnetc.schedule.replay.windows import merged, overlapping

RATE = Fault("rate", "{place} runs {amount} outside its rate of {allowed:rate} {when}", "m3/h", adds_up=False)
CLOSED = Fault("closed", "{place} moves {amount} {when}, but it is closed from {closed:window}")
EXCLUDED = Fault("excludes", "{amount} of {product} enters {place} {when}, but the pipe excludes it")
SECOND_PRODUCT = Fault(
    "one_product_per_run", "{amount} of {product} follows {first} into {place} {when}, but it takes one product a run"
)
STANDS = Fault("always_moving", "{place} stands for {amount} {when}, but it must always move", "h")
STANDS_MIXED = Fault(
    "keep_interfaces_moving", "{place} stands for {amount} {when} with an interface in it ({products})", "h"
)
FORBIDDEN = Fault("forbid", "{product} enters {place} behind {ahead} {when}, but the two may not touch ({amount})")


def check_pipe(pipe: Pipe, stages: Sequence[Stage], moves: Sequence[Sequence[Move]], findings: Findings) -> None:
    closed = merged(pipe.closed)
    for stage, stage_moves in zip(stages, moves, strict=True):
        near = overlapping(closed, stage.start, stage.end)
        closures = [window for window in near if _closes(window, stage, findings)] if near else []
        if pipe.name in stage.pumps:
            _check_moving(pipe, stage, findings)
            if closures:
                _check_closed(pipe, stage, closures, findings)
        else:
            _check_standing(pipe, stage, stage_moves[0], bool(closures), findings)


def _closes(window: Window, stage: Stage, findings: Findings) -> bool:
    if findings.network.uses_periods:
        grid = PeriodGrid.of(findings.network)
        return round(stage.start / grid.hours) in grid.touched(window)
    return window.overlap(stage.start, stage.end) > findings.slack.hours


def _check_moving(pipe: Pipe, stage: Stage, findings: Findings) -> None:
    pump, where = stage.pumps[pipe.name], pipe.origin.of
    in_runs = not findings.network.uses_periods
    if in_runs and (off := findings.slack.off_rate(pump.volume, stage.end - stage.start, pipe.rate)):
        findings.add(RATE, pipe.name, stage.window, off, where("rate"), allowed=pipe.rate)
    if not (pipe.excludes or pipe.one_product_per_run):
        return
    first = pump.parcels[0].product
    for parcel, during in timed_parcels(pump, stage.window):
        if parcel.product in pipe.excludes:
            findings.add(EXCLUDED, pipe.name, during, parcel.volume, where("excludes"), parcel.product)
        if pipe.one_product_per_run and parcel.product != first:
            span = where("one_product_per_run")
            findings.add(SECOND_PRODUCT, pipe.name, during, parcel.volume, span, parcel.product, first=first)


def _check_closed(pipe: Pipe, stage: Stage, closures: list[Window], findings: Findings) -> None:
    span, volume = pipe.origin.of("closed"), stage.pumps[pipe.name].volume
    if findings.network.uses_periods:
        findings.add(CLOSED, pipe.name, stage.window, volume, span, closed=closures[0])
        return
    for closed in closures:
        during = Window(max(closed.start, stage.start), min(closed.end, stage.end))
        moved = volume * during.length / stage.window.length
        if moved > findings.slack.volume:
            findings.add(CLOSED, pipe.name, during, moved, span, closed=closed)


def _check_standing(pipe: Pipe, stage: Stage, move: Move, closed: bool, findings: Findings) -> None:
    hours = stage.end - stage.start
    if pipe.always_moving and not closed:
        findings.add(STANDS, pipe.name, stage.window, hours, pipe.origin.of("always_moving"))
    if pipe.keep_interfaces_moving:
        held = {each.product: None for each in move.fills[pipe.name] if each.volume > findings.slack.volume}
        if len(held) > 1:
            span = pipe.origin.of("keep_interfaces_moving")
            findings.add(STANDS_MIXED, pipe.name, stage.window, hours, span, products=", ".join(held))


def interface_cost(pipe: Pipe, moves: Sequence[Move], findings: Findings) -> float:
    """Also reports products that may not touch."""
    network, cost = findings.network, 0.0
    for move in moves:
        if pipe.name not in move.flows:
            continue
        direction, entered, _ = move.flows[pipe.name]
        ahead = move.fills_before[pipe.name][INLET[direction]].product
        if ahead != entered.product and (interface := network.interfaces.get((ahead, entered.product))):
            cost += interface.cost
            if interface.forbidden:
                span = interface.origin.span
                findings.add(FORBIDDEN, pipe.name, move.start, entered.volume, span, entered.product, ahead=ahead)
    return cost


def pumping_cost(pipe: Pipe, stages: Sequence[Stage]) -> float:
    moving = [stage for stage in stages if pipe.name in stage.pumps]
    cost = sum(
        parcel.volume * pipe.pumping_price(parcel.product)
        for stage in moving
        for parcel in stage.pumps[pipe.name].parcels
    )
    ends = [stage.end for stage in moving]
    for tariff in pipe.tariffs:
        for stage in moving[bisect_right(ends, tariff.during.start) :]:
            if stage.start >= tariff.during.end:
                break
            if hours := tariff.during.overlap(stage.start, stage.end):
                cost += tariff.pumping * stage.pumps[pipe.name].volume * hours / (stage.end - stage.start)
    return cost


def start_stop_cost(pipe: Pipe, stages: Sequence[Stage]) -> float:
    cost, state = 0.0, pipe.state
    for stage in stages:
        pump = stage.pumps.get(pipe.name)
        before, state = state, pump.direction if pump else "stopped"
        if state != before:
            cost += pipe.stop * (before != "stopped") + pipe.start * (state != "stopped")
    return cost
