"""The control-room sheet: every valve move and change of rate, in the order in which to make them."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import groupby, pairwise
from operator import attrgetter

from pnetc.network.model import Network
from pnetc.schedule.report.meters import FULL_STREAM, LineUp, Meter, MeteredFlow, Meters, minute_of
from pnetc.schedule.report.tables import BATCH, PRODUCT, RATE, STATION, TIME, Cell, ReportColumn, ReportTable
from pnetc.schedule.result import Replay

TITLE = "Control-room sheet"


class _Turn(IntEnum):
    """The order within a minute. One way opens before another shuts, so that no pump runs against a closed valve."""

    WATCH = 0
    STOP_TO_REVERSE = 1
    CLOSE_TO_REVERSE = 2
    OPEN = 3
    START = 4
    ADJUST = 5
    STOP = 6
    CLOSE = 7
    READ = 8


@dataclass(frozen=True, slots=True)
class _Move:
    """A row, before it has its place. `index` is the slice at whose start it is made."""

    meter: Meter
    index: int
    minute: int
    turn: _Turn
    action: str
    line_up: LineUp | None  # of the flow that starts, or else of the one that ends
    rate: float | None
    ends_flow: bool


def control_room_sheet(replay: Replay) -> ReportTable:
    """For the whole line. Its cells are rounded already, so that the volumes add up to the readings."""
    network, meters = replay.network, Meters(replay)
    volumes, rates = meters.volumes, meters.rates
    moves = [move for meter in meters for move in _moves(network, meters, meter)]
    rows: list[tuple[Cell, ...]] = []
    readings: dict[Meter, int] = defaultdict(int)
    for move in _in_order(network, moves):
        meter, line_up = move.meter, move.line_up or LineUp("", "")
        reading, line = meters.reading(meter, move.index), _line_meter(move)
        moved, readings[meter] = reading - readings[meter], reading
        rows.append(
            (move.minute / 60, meter.station(network), move.action)
            + (line_up.batch or None, line_up.product or None, line_up.stream if move.rate and line_up.stream else None)
            + (move.rate and (rates.count(move.rate) * rates.size or float(f"{move.rate:.2g}")), meter.name)
            + (reading * volumes.size, moved * volumes.size if moved or move.ends_flow else None)
            + (meters.reading(line, move.index) * volumes.size if line else None,)
        )
    figures = (ReportColumn(name, "volume", volumes.decimals) for name in ("Reading", "Moved", "Line reading"))
    what = (ReportColumn("Action"), BATCH, PRODUCT, ReportColumn("Stream"), replace(RATE, decimals=rates.decimals))
    return ReportTable(TITLE, (replace(TIME, decimals=0), STATION, *what, ReportColumn("Meter"), *figures), rows)


def station_sheets(sheet: ReportTable, network: Network) -> dict[str, ReportTable]:
    """The line's sheet by station, in the network's order. A station with nothing to do has one without rows."""
    own, idle = sheet.by_station(), replace(sheet, rows=[]).without(STATION.name)
    return {name: replace(own.get(name, idle), title=f"{TITLE}: {name}") for name in network.nodes}


def _line_meter(move: _Move) -> Meter | None:
    """The meter of the stream from which the cut is made. The flow's own meter stands still until then."""
    if move.meter.role in ("delivery", "injection"):
        return move.meter._replace(role="in" if move.meter.role == "delivery" else "out")
    return move.line_up.feeders[0] if move.line_up and len(move.line_up.feeders) == 1 else None


def _moves(network: Network, meters: Meters, meter: Meter) -> Iterator[_Move]:
    flows, end = meters.flows(meter), len(meters.times) - 1
    for before, flow in zip([None, *flows], flows, strict=False):
        old, rate = before.line_up if before else None, flow.rate if flow.line_up else 0.0
        if meter.role == "in":
            if not flow.line_up:
                continue
            turn, action = _Turn.WATCH, _arrival(meters, meter, before, flow)
        elif meter.role == "out":
            turn, action = _pumping(network, meters, meter, before, flow)
        else:
            turn, action = _valve(meter, before, flow)
        minute, shown = minute_of(meters.times[flow.first]), None if meter.role == "in" else rate
        ended = _last_line_up(meters, meter, old, flow.first)
        yield _Move(meter, flow.first, minute, turn, action, flow.line_up or ended, shown, bool(old))
    if meter.role != "in" and (last := flows[-1].line_up):
        ended, minute = _last_line_up(meters, meter, last, end), minute_of(meters.times[end])
        yield _Move(meter, end, minute, _Turn.READ, "The plan ends: read the meter", ended, None, True)


def _last_line_up(meters: Meters, meter: Meter, first: LineUp | None, end: int) -> LineUp | None:
    """Other batches may have passed into a pipe since its flow began."""
    return (meters.line_up(meter, end - 1) or first) if first and first.feeders else first


def _arrival(meters: Meters, meter: Meter, before: MeteredFlow | None, flow: MeteredFlow) -> str:
    assert flow.line_up
    batch = flow.line_up.batch
    if not (before and before.line_up):
        return f"{batch} is at the end of {meter.pipe}"
    onward = [
        each.pipe
        for each in meters
        if each.role == "out" and (line_up := meters.line_up(each, flow.first)) and meter in line_up.feeders
    ]
    if onward:
        return f"Head of {batch} passes from {meter.pipe} into {' and '.join(onward)}"
    return f"Head of {batch} arrives from {meter.pipe}"


def _pumping(
    network: Network, meters: Meters, meter: Meter, before: MeteredFlow | None, flow: MeteredFlow
) -> tuple[_Turn, str]:
    pipe, old, new = network.pipes[meter.pipe], before and before.line_up, flow.line_up
    was_running = bool(old) if before else pipe.state == meter.direction
    towards = f" towards {pipe.outlet(meter.direction)}" if pipe.reversible else ""
    if not new:
        return (
            (_Turn.STOP, f"Stop {pipe.name}") if was_running else (_Turn.WATCH, f"{pipe.name} is not pumped{towards}")
        )
    source = " and ".join(each.pipe for each in new.feeders) or f"the {new.product} tank"
    if not was_running:
        return _Turn.START, f"Start {pipe.name}{towards} from {source}"
    if not (before and old):
        return _Turn.ADJUST, f"Keep {pipe.name} running{towards} from {source}"
    if new.feeders != old.feeders or (not new.feeders and new.product != old.product):
        return _Turn.ADJUST, f"Switch {pipe.name} to draw from {source}"
    if meter in meters.only_from_tanks and new.batch != old.batch:
        return _Turn.ADJUST, f"Begin {new.batch} in {pipe.name}, from the same tank"
    if meters.rates.count(flow.rate) == meters.rates.count(before.rate) and new.stream != old.stream:
        return _Turn.ADJUST, f"Hold the rate of {pipe.name}"
    return _Turn.ADJUST, f"{'Raise' if flow.rate > before.rate else 'Lower'} the rate of {pipe.name}"


def _valve(meter: Meter, before: MeteredFlow | None, flow: MeteredFlow) -> tuple[_Turn, str]:
    old, new = before and before.line_up, flow.line_up
    what = f"delivery from {meter.pipe}" if meter.role == "delivery" else f"injection into {meter.pipe}"
    if not new:
        if old:
            return _Turn.CLOSE, f"Close the {old.product} tank to {meter.pipe}"
        return _Turn.CLOSE, f"Have the tanks closed for {what}"
    if not before:
        return _Turn.OPEN, f"Have the {new.product} tank open for {what}"
    if not old:
        return _Turn.OPEN, f"Open the {new.product} tank for {what}"
    if new.product != old.product:
        return _Turn.OPEN, f"Switch {what} to the {new.product} tank"
    if new.stream != old.stream:
        turn = _Turn.OPEN if new.stream == FULL_STREAM else _Turn.ADJUST
        return turn, f"Go from {old.stream} to {new.stream} in {what}"
    if new.batch != old.batch:
        return _Turn.ADJUST, f"Begin {new.batch} in {what}, with the same tank"
    return _Turn.ADJUST, f"{'Raise' if flow.rate > before.rate else 'Lower'} the rate of {what}"


def _in_order(network: Network, moves: Sequence[_Move]) -> Iterator[_Move]:
    """Ways are lined up from the far end back; pumps are stopped, and valves shut, from the near end on."""
    depths = _depths(network)
    for _, group in groupby(sorted(moves, key=attrgetter("minute")), attrgetter("minute")):
        together = list(group)
        # A meter that is cut twice in the minute parts it into rounds.
        cuts = sorted(later.index for earlier, later in pairwise(together) if later.meter == earlier.meter)
        starts = {move.meter.pipe: move for move in together if move.turn == _Turn.START}
        stops = {move.meter.pipe: move for move in together if move.turn == _Turn.STOP}
        keyed = []
        for move in together:
            name, direction = move.meter.pipe, move.meter.direction
            start, stop = starts.get(name), stops.get(name)
            if start and stop and start.meter != stop.meter and stop.index <= start.index:
                move = _reversing(move, start, stop)
            depth = depths[name] if direction == "forward" else -depths[name]
            place = -depth if move.turn in (_Turn.OPEN, _Turn.START) else depth
            keyed.append(((bisect_right(cuts, move.index), move.turn, place, move.meter.role == "delivery"), move))
        yield from (move for _, move in sorted(keyed, key=lambda each: each[0]))


def _reversing(move: _Move, start: _Move, stop: _Move) -> _Move:
    if move is start:
        return replace(move, action=move.action.replace("Start", "Reverse", 1))
    if move is stop:
        return replace(move, turn=_Turn.STOP_TO_REVERSE, action=f"{move.action}, to reverse it")
    closes = move.turn == _Turn.CLOSE and move.meter.direction == stop.meter.direction
    return replace(move, turn=_Turn.CLOSE_TO_REVERSE) if closes else move


def _depths(network: Network) -> dict[str, int]:
    """By pipe, its place in an order that has each behind those that feed it. A loop is cut where it is declared."""
    waiting, depths = dict(network.pipes), dict[str, int]()
    while waiting:
        fed = {pipe.target for pipe in waiting.values()}
        name = next((name for name, pipe in waiting.items() if pipe.source not in fed), next(iter(waiting)))
        depths[waiting.pop(name).name] = len(depths) + 1
    return depths
