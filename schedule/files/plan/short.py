"""The rows of a plan that a person would type, and their cells. `planning/rounded/short_plan.py` proves them."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from pnetc.network.display import Formatter, shortest
from pnetc.network.model import Network
from pnetc.network.tables.csv_text import escaped
from pnetc.schedule.files.plan.flow import Router
from pnetc.schedule.files.plan.rounding import MINUTE, SECOND
from pnetc.schedule.files.plan.row import ACTIONS, Action, PlanRow
from pnetc.schedule.files.plan.writer import same_rate, time_cell
from pnetc.schedule.rest import SAME_TIME
from pnetc.schedule.result import Replay, Slice


class Digits(NamedTuple):
    """How finely a plan is written. None keeps every digit that could matter."""

    seconds: float | None
    decimals: int | None  # of the display unit
    finer: frozenset[float] = frozenset()  # the times that keep their seconds all the same


def flow_rows(
    replay: Replay, *, new_runs: Iterable[float] = (), every_pipe: bool = False, brief: float = 0.0
) -> list[PlanRow]:
    """The pumps and deliveries that do not follow from others. At each of `new_runs`, one pump's row is broken.

    In a run of less than `brief` hours, a pipe that starts or stops with it has a row too.
    """
    network, noise = replay.network, Formatter(replay.network).noise
    router = Router(network, () if every_pipe else _branch_rows(replay))
    marks = {round(time, 9) for time in new_runs}
    rows: list[PlanRow] = []
    latest: dict[tuple[Action, str, str], int] = {}
    unclear = _starting_or_stopping(replay, router, brief)
    for piece in replay.slices:
        for row in _needed(network, router, piece, every_pipe, unclear.get(piece.start, ())):
            key = (row.action, row.place, row.product)
            before = rows[latest[key]] if key in latest else None
            marked = row.moves_pipe and round(row.start, 9) in marks
            if marked:
                marks.remove(round(row.start, 9))
            goes_on = before and before.end == row.start and row.batch in (None, before.batch) and not marked
            if before and goes_on and same_rate(before, row, max(noise, network.tolerance / 10)):
                rows[latest[key]] = replace(before, end=row.end, volume=before.volume + row.volume)
            else:
                latest[key] = len(rows)
                rows.append(row)
    return rows


def _branch_rows(replay: Replay) -> list[PlanRow]:
    """A stand-in for each pipe that will have rows. At a fork, the busiest that no tank feeds goes without."""
    network, busy, fed = replay.network, Counter[str](), set()
    for piece in replay.slices:
        for name, (direction, entered, _) in piece.flows.items():
            busy[name] += 1
            if piece.transfers.get((network.pipes[name].inlet(direction), entered.product), 0.0) < 0:
                fed.add(name)
    in_lines = {name for line in network.lines.values() for name in line.pipes[1:]}
    forks = (exits for exits in Router(network, ()).exits.values() if len(exits) > 1)
    typed = set(fed)
    for exits in forks:
        names = [pipe.name for pipe in exits]
        trunk = max(names, key=lambda name: (name in in_lines, name not in fed, busy[name]))
        typed |= {name for name in names if name != trunk and busy[name]}
    return [PlanRow(0.0, 0.0, "pump", name, "", 0.0) for name in typed]


def _starting_or_stopping(replay: Replay, router: Router, brief: float) -> dict[float, set[str]]:
    """By the start of each slice of a brief run: the first pipes of what moves in it, but not on both sides of it."""
    network, slices, found = replay.network, replay.slices, dict[float, set[str]]()
    starts = [piece.start for piece in slices]
    for step in (step for step in replay.schedule.steps if step.pumps and step.end - step.start < brief):
        first, last = (bisect_left(starts, time - SAME_TIME) for time in (step.start, step.end))
        sides = [slices[at].flows for at in (first - 1, last) if 0 <= at < len(slices)]
        changing = {each.pipe for each in step.pumps if any(each.pipe not in side for side in sides)}
        led = (
            router.follower(network.pipes[each.pipe], each.direction) for each in step.pumps if each.pipe in changing
        )
        found |= dict.fromkeys(starts[first:last], changing - {pipe.name for pipe in led if pipe})
    return found


def _needed(
    network: Network, router: Router, piece: Slice, every_pipe: bool, unclear: Collection[str]
) -> Iterator[PlanRow]:
    arriving, led = defaultdict(list), defaultdict(set)
    for name, (direction, _, left) in piece.flows.items():
        pipe = network.pipes[name]
        follower = router.follower(pipe, direction)
        arriving[pipe.outlet(direction), left.product].append((direction, follower))
        if follower and not every_pipe:
            led[follower.name].add((direction, left.product))
    typed = set()
    for name, pipe in network.pipes.items():
        if name not in piece.flows:
            continue
        direction, entered, _ = piece.flows[name]
        from_tank = piece.transfers.get((pipe.inlet(direction), entered.product), 0.0) < 0
        if from_tank or (direction, entered.product) not in led[name]:
            typed.add(name)
        if name in typed or name in unclear:
            passes = (pipe.inlet(direction), entered.product) in arriving and not pipe.commitments
            action, batch = ACTIONS[direction == "backward"], None if passes else entered.batch
            yield PlanRow(piece.start, piece.end, action, name, entered.product, entered.volume, batch)
    for (node, product), volume in piece.transfers.items():
        # The tank takes the rest by itself where no pipe would.
        takers = (
            [follower] if follower else router.exits[node, direction]
            for direction, follower in arriving.get((node, product), ())
        )
        if volume > 0 and any(pipe.name not in typed for pipes in takers for pipe in pipes):
            yield PlanRow(piece.start, piece.end, "deliver", node, product, volume)


def times_with_seconds(rows: Sequence[PlanRow], around: Sequence[tuple[float, float]] = ()) -> frozenset[float]:
    """Those that lie within a minute of another, and those of the rows that flow in the spans of `around`.

    A reader takes a whole minute next to a time with seconds as exact, so such neighbours keep theirs too.
    """
    edges = sorted({edge for row in rows for edge in (row.start, row.end)})
    starts, ends = (sorted(span[side] for span in around) for side in (0, 1))
    flowing = (row for row in rows if bisect_left(starts, row.end) > bisect_right(ends, row.start))
    chosen = {edge for row in flowing if row.action != "lift" for edge in (row.start, row.end)}
    groups: list[list[float]] = []
    for edge in edges:
        if not groups or edge - groups[-1][-1] > 1.5 * MINUTE:
            groups.append([])
        if groups[-1] and SECOND / 100 < edge - groups[-1][-1] < MINUTE:
            chosen.add(edge)
        groups[-1].append(edge)
    return frozenset(edge for group in groups if chosen.intersection(group) for edge in group)


def short_cells(network: Network, rows: Iterable[PlanRow], digits: Digits) -> list[list[str]]:
    """The header, and then each row. There is no rate, nor a column of batches if no row names one."""
    show = Formatter(network)
    ordered = sorted(rows, key=lambda row: (row.action == "lift", row.start, ACTIONS.index(row.action)))
    times = _time_cells(show, [time for row in ordered for time in (row.start, row.end)], digits)
    hours = "" if show.dated else " [h]"
    cells = [
        [f"start{hours}", f"end{hours}", "action", "place", "product", f"volume [{show.volume_unit.name}]", "batch"]
    ]
    for row in ordered:
        if digits.decimals is None:
            volume = show.volume_cell(row.volume, (row.end - row.start) / network.horizon.length)
        else:
            volume = shortest(round(row.volume / show.volume_unit.size, digits.decimals), 0.0)
        if float(volume) or not row.volume:  # a row of no volume says that nothing is lifted
            place, product, batch = map(escaped, (row.place, row.product, row.batch or ""))
            cells.append([times[row.start], times[row.end], row.action, place, product, volume, batch])
    return cells if any(row[-1] for row in cells[1:]) else [row[:-1] for row in cells]


def _time_cells(show: Formatter, times: Sequence[float], digits: Digits) -> dict[float, str]:
    """Dates; or else hours, with their minutes unless all are whole."""
    if (step := digits.seconds) is None:
        return {time: time_cell(show.clock, time) for time in times}
    seconds = {time: round(step * round(time * 3600 / step), 6) for time in times}
    seconds |= {time: round(time * 3600) for time in digits.finer}
    if show.dated:
        cells = {time: time_cell(show.clock, each / 3600) for time, each in seconds.items()}
        return {time: re.sub(r"(\.\d*?)0+\b", r"\1", cell) for time, cell in cells.items()}
    if any(each % 1 for each in seconds.values()) or not any(each % 3600 for each in seconds.values()):
        return {time: time_cell(show.clock, float(shortest(time, step / 7200))) for time in times}
    return {
        time: f"{each // 3600:.0f}:{each // 60 % 60:02.0f}" + f":{each % 60:02.0f}" * bool(each % 60)
        for time, each in seconds.items()
    }
