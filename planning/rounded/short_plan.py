"""The shortest form of a plan that reads back as the same plan. Each form is written, read and compared."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, groupby
from math import isclose, sqrt
from pathlib import Path

import numpy as np

from pnetc.grammar.diagnostics import InputError
from pnetc.network.model import Network
from pnetc.network.tables.csv_text import csv_text
from pnetc.planning.rounded.given import GivenPlan
from pnetc.schedule.changes import compare
from pnetc.schedule.files.plan.reader import read_plan_rows
from pnetc.schedule.files.plan.rounding import MINUTE, Rounding
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.files.plan.short import Digits, flow_rows, short_cells, times_with_seconds
from pnetc.schedule.files.plan.writer import plan_cells, plan_rows
from pnetc.schedule.report.meters import volume_grain
from pnetc.schedule.result import Replay

SAME_COST = 1e-4  # a share of the cost
EXACT = Digits(None, None)
BRIEF = 5 * MINUTE  # in a shorter run, times to the minute may not show which pipes move
TIME_WORDS = {1: "seconds", 0.01: "fractions of a second", None: "exact times"}
MOST_ROUNDED = 5000  # runs times pipes; beyond it, rounded times take half a minute to read back, and mostly fail
MOST_SHIFT = 10 * MINUTE  # at a slow station, a minute of the line's flow takes several
FEW_ROWS = 400  # with more, each try at reading back takes seconds, so the unlikely ones are skipped
Rows = Sequence[PlanRow]


@dataclass(frozen=True, slots=True)
class ShortPlan:
    """The cells of a plan, header first. The note says what it keeps that a short plan mostly leaves out."""

    cells: Sequence[Sequence[str]]
    note: str | None = None


def short_plan(replay: Replay) -> ShortPlan:
    """The rows are settled first, with exact figures, since reading those back needs no linear program."""
    network, whole = replay.network, volume_grain(replay.network).decimals
    found = _fewest_rows(replay)
    if found is None:
        return ShortPlan(list(plan_cells(replay)), "the plan is written in full: no shorter form reads back the same")
    fewest, clearer, kept = found
    comparison, tried = _Comparison(replay, len(fewest)), []
    for rows, digits in _ever_finer(replay, fewest, clearer, whole):
        cells = short_cells(network, rows, digits)
        again = None if digits is EXACT or cells in tried else _read_back(network, cells)
        if comparison.same(again):
            break
        tried.append(cells)
    if more := len(rows) - len(fewest):
        kept.append(f"{more:,} row{'s' * (more > 1)} for pipes that start or stop in brief runs")
    minutes = short_cells(network, rows, Digits(60, digits.decimals))
    if count := sum(one != other for one, other in zip(cells, minutes, strict=True)):
        kept.append(f"seconds in {count:,} row{'s' * (count > 1)}" if digits.finer else TIME_WORDS[digits.seconds])
    if cells != short_cells(network, rows, digits._replace(decimals=whole)):
        kept.append("more decimals of volume")
    listed = " and ".join(filter(None, [", ".join(kept[:-1]), *kept[-1:]]))
    notes = [f"keeps {listed}, so that it reads back as the same plan"] * bool(kept)
    if again and network.horizon.run_cost and (joined := replay.runs - again.runs) > 0:
        notes.append(f"reads back without {joined:,} brief run{'s' * (joined > 1)}, which the rounding hides")
    return ShortPlan(cells, "the short plan " + "; it ".join(notes) if notes else None)


def _ever_finer(replay: Replay, fewest: Rows, clearer: Rows, whole: int) -> Iterator[tuple[Rows, Digits]]:
    """Minutes but for the times that they cannot tell apart, then but for all that flows in brief runs, and so on."""
    if replay.runs * len(replay.network.pipes) <= MOST_ROUNDED:
        close = times_with_seconds(fewest)
        if not close or len(fewest) < FEW_ROWS:
            yield fewest, Digits(60, whole, close)
        yield clearer, Digits(60, whole, times_with_seconds(clearer))
        yield clearer, Digits(60, whole, times_with_seconds(clearer, _runs_under(replay, BRIEF)))
        yield clearer, Digits(1, whole)
    yield fewest, Digits(0.01, whole + 2)
    yield fewest, EXACT


def _runs_under(replay: Replay, hours: float) -> list[tuple[float, float]]:
    return [(step.start, step.end) for step in replay.schedule.steps if step.pumps and step.end - step.start < hours]


def _fewest_rows(replay: Replay) -> tuple[Rows, Rows, list[str]] | None:
    """The rows; the same with more for brief runs; and words for those that mostly follow from the others."""
    network = replay.network
    for every_pipe in (False, True):
        rows_with = partial(flow_rows, replay, every_pipe=every_pipe)
        rows, kept = rows_with(), ["rows for every pipe"] * every_pipe
        comparison, again = _Comparison(replay, len(rows)), _read_exactly(network, rows)
        if again and not comparison.same(again) and (lost := _lost_runs(replay, again)):
            rows_with = partial(rows_with, new_runs=lost)
            rows = rows_with()
            kept.append("rows that only start a new run")
            again = _read_exactly(network, rows)
        if comparison.same(again):
            return rows, rows_with(brief=BRIEF), kept
        for lifts in _lifts(replay) if again and comparison.same_pumping(again) else ():
            if comparison.same(_read_exactly(network, [*rows, *lifts])):
                return [*rows, *lifts], [*rows_with(brief=BRIEF), *lifts], [*kept, "its lifts"]
    return None


def _lost_runs(replay: Replay, again: Replay) -> list[float]:
    """When the runs start that the rows have joined to those before them, since no flow changes."""
    if again.runs >= replay.runs:
        return []
    found = np.array([0.0, *(step.start for step in again.schedule.steps)])
    return [
        step.start for step in replay.schedule.steps if step.pumps and np.abs(found - step.start).min() > MINUTE / 600
    ]


def _read_exactly(network: Network, rows: Sequence[PlanRow]) -> Replay | None:
    return _read_back(network, short_cells(network, rows, EXACT), exact=True)


def _lifts(replay: Replay) -> list[list[PlanRow]]:
    """Once a file has lifts, only steady demand lifts by itself. So first without those that meet it, and then all."""
    tolerance, lifts = replay.network.tolerance, [row for row in plan_rows(replay) if row.action == "lift"]
    follow = {
        tank
        for tank, own in replay.served_by_tank().items()
        if all(each.demand.steady and each.demand.shortfall(each.lifted) <= tolerance for each in own)
    }
    chosen = [row for row in lifts if (row.place, row.product) not in follow]
    return [chosen, lifts] if 0 < len(chosen) < len(lifts) else [lifts]


def _read_back(network: Network, cells: Sequence[Sequence[str]], *, exact: bool = False) -> Replay | None:
    """As `verify` does. If the figures are `exact`, no rounding is looked for in them."""
    with tempfile.TemporaryDirectory(prefix="pnetc-") as folder:
        path = Path(folder) / "plan.csv"
        path.write_text(csv_text(cells), encoding="utf-8-sig", newline="")
        try:
            rows, rounding = read_plan_rows(network, path, None, None, False)
            return GivenPlan(network, (rows, Rounding() if exact else rounding)).verdict(None).replay
        except InputError:
            return None


class _Comparison:
    """Whether another replay is this one, but for the rounding of so many rows."""

    def __init__(self, replay: Replay, rows: int) -> None:
        self._replay, network = replay, replay.network
        self._least = volume_grain(network).size / 2  # no row has less
        self._drift = volume_grain(network).size * (1 + sqrt(rows))
        self._fleeting = len(_runs_under(replay, BRIEF))  # runs that the rounding may join to their neighbours
        flows = ((piece, entered) for piece in replay.slices for _, entered, _ in piece.flows.values())
        rates = (entered.volume / (piece.end - piece.start) for piece, entered in flows if piece.end > piece.start)
        self._slack = self._drift + 2 * MINUTE * min(network.top_rate, max(rates, default=0.0))

    def same(self, other: Replay | None) -> bool:
        one = self._replay
        return bool(
            other
            and _broken(one) == _broken(other)
            and self._same_cost(other)
            and self.same_pumping(other)
            and _near(_lifted(one), _lifted(other), self._slack)
            and _largest_shift(one, other) <= MOST_SHIFT
        )

    def same_pumping(self, other: Replay) -> bool:
        one = self._replay
        return (
            self._batches(one) == self._batches(other)
            and abs(one.schedule.makespan - other.schedule.makespan) <= 2 * MINUTE
            and _near(_delivered(one), _delivered(other), self._drift)
            and all(_apart(one, other, pipe) <= self._slack for pipe in one.network.pipes)
        )

    def _same_cost(self, other: Replay) -> bool:
        """A tank that is drawn to its limit passes the rounding on to its sales, at their high price."""
        ours, theirs = self._replay.costs, other.costs
        shortage = theirs.shortage - ours.shortage
        dearest = max((each.demand.price for each in other.served if not each.demand.required), default=0.0)
        forgiven = shortage if abs(shortage) <= dearest * self._drift else 0.0
        if 0 < (joined := self._replay.runs - other.runs) <= self._fleeting:
            forgiven -= joined * other.network.horizon.run_cost
        return isclose(ours.total, theirs.total - forgiven, rel_tol=SAME_COST, abs_tol=0.005)

    def _batches(self, replay: Replay) -> dict[str, list[tuple[str, str, str]]]:
        by_pipe: dict[str, list[tuple[str, str, str]]] = {name: [] for name in replay.network.pipes}
        for batch in replay.batches:
            if batch.start is not None and batch.volume >= self._least:
                by_pipe[batch.pipe].append((batch.name, batch.product, batch.direction))
        return {pipe: [batch for batch, _ in groupby(batches)] for pipe, batches in by_pipe.items()}


def _largest_shift(one: Replay, other: Replay) -> float:
    """Of the start or the end of any batch's pumping or delivery, as `diff` shows it."""
    pairs = ((each.old, each.new) for each in compare(one, other).changes if each.old and each.new)
    return max((max(abs(old.start - new.start), abs(old.end - new.end)) for old, new in pairs), default=0.0)


def _broken(replay: Replay) -> set[tuple[str, str, str | None]]:
    return {(each.rule, each.place, each.product) for each in replay.violations}


def _delivered(replay: Replay) -> dict[tuple[str, str], float]:
    volumes: dict[tuple[str, str], float] = defaultdict(float)
    for each in replay.deliveries:
        volumes[each.node, each.batch] += each.volume
    return volumes


def _lifted(replay: Replay) -> dict[tuple[str, str], float]:
    return {tank: sum(each.lifted for each in own) for tank, own in replay.served_by_tank().items()}


def _near(one: Mapping[tuple[str, str], float], other: Mapping[tuple[str, str], float], slack: float) -> bool:
    return all(abs(one.get(key, 0.0) - other.get(key, 0.0)) <= slack for key in one.keys() | other.keys())


def _apart(one: Replay, other: Replay, pipe: str) -> float:
    """The most by which the pipe has moved further in one than in the other, at any time."""
    (times, moved), (other_times, other_moved) = _moved(one, pipe), _moved(other, pipe)
    at = np.array([*times, *other_times])
    return float(np.abs(np.interp(at, times, moved) - np.interp(at, other_times, other_moved)).max())


def _moved(replay: Replay, pipe: str) -> tuple[list[float], list[float]]:
    flows = (piece.flows.get(pipe) for piece in replay.slices)
    volumes = (0.0 if not flow else flow[1].volume if flow[0] == "forward" else -flow[1].volume for flow in flows)
    return [0.0, *(piece.end for piece in replay.slices)], list(accumulate(volumes, initial=0.0))
