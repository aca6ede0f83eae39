"""Reads a plan as a person would type it: first its rows, and then the schedule that they stand for."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from os import PathLike
from pathlib import Path

from pnetc.network.gc_pause import gc_paused
from pnetc.network.model import Network
from pnetc.network.tables.options import ReadOptions
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from pnetc.schedule.files.plan.flow import phases_of
from pnetc.schedule.files.plan.lifts import period_edges, with_own_lifts
from pnetc.schedule.files.plan.parsing import read_rows
from pnetc.schedule.files.plan.rounding import Rounding, rounding_of, without_instants
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.files.plan.steps import assemble, by_period, by_run
from pnetc.schedule.files.plan.timing import aligned, on_grid, refuse_overlaps, within_horizon
from pnetc.schedule.files.plan.violations import missed_arrivals, pumps_off_the_grid, pumps_too_fast, unrouted_flows
from pnetc.schedule.model import Schedule
from pnetc.schedule.result import Violation


@gc_paused()
def read_plan_rows(
    network: Network, path: str | PathLike[str], tolerance: float | None, options: ReadOptions | None, relift: bool
) -> tuple[list[PlanRow], Rounding]:
    """The rows of a file, and how far they were rounded. `tolerance`, in m3, lets more rows in and changes none.

    `relift` sets the `lift` rows aside, for when the demands have changed since.
    """
    tolerance = max(tolerance or 0.0, network.tolerance)
    rows = read_rows(network, Path(path), replace(options or ReadOptions(), by_flags=True), tolerance)
    rows = [row for row in rows if not (relift and row.action == "lift")]
    lasting, lost = without_instants(rows)
    return lasting, replace(rounding_of(rows), lost=lost)


@gc_paused()
def schedule_of(
    network: Network, rows: Sequence[PlanRow], tolerance: float | None
) -> tuple[Schedule, tuple[Violation, ...]]:
    """The schedule, and the rows that cannot happen as written; the replay judges the rest."""
    tolerance = max(tolerance or 0.0, network.tolerance)
    rows = on_grid(network, rows, tolerance)
    inside, violations = within_horizon(network, rows, tolerance)
    flows = [row for row in inside if row.action != "lift"]
    if network.uses_periods:
        violations += [*pumps_too_fast(network, flows, tolerance), *pumps_off_the_grid(network, rows)]
        edges = period_edges(network)
        flows = aligned(network, list(_deliveries_by_period(network, flows)), tolerance, edges)
    else:
        edges = [0.0, network.horizon.length]
        flows = aligned(network, flows, tolerance, edges)
    refuse_overlaps(network, flows)
    phases = phases_of(network, flows, edges, tolerance)
    violations += [*missed_arrivals(network, phases, tolerance), *unrouted_flows(network, phases, tolerance)]

    lifts = with_own_lifts(network, [row for row in inside if row.action == "lift"], rows, phases)
    groups = by_period(phases, edges) if network.uses_periods else by_run(network, phases, tolerance)
    return assemble(network, groups, lifts), tuple(sorted(violations, key=lambda violation: violation.time))


def _deliveries_by_period(network: Network, rows: Sequence[PlanRow]) -> Iterator[PlanRow]:
    """A period balances as a whole, so a delivery in part of one is spread over all of it."""
    grid = PeriodGrid.of(network)
    for row in rows:
        touched = grid.touched(Window(row.start, row.end))
        if row.moves_pipe or not touched or touched == grid.inside(Window(row.start, row.end)):
            yield row
            continue
        cuts = sorted({touched.start, touched.start + 1, touched.stop - 1, touched.stop})
        for first, last in pairwise(cuts):
            start, end = first * grid.hours, last * grid.hours
            yield replace(row, start=start, end=end, volume=row.volume_within(start, end))
