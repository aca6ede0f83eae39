"""What a run model needs beyond its usual size to hold a plan."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pnetc.compiler.compiled import BuildOptions, Planned
from pnetc.compiler.ir import Floats
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.edges import edges_of
from pnetc.compiler.runs.prepare.observed import ObservedRun
from pnetc.compiler.runs.prepare.sizing import file_widths
from pnetc.compiler.runs.rules.frozen import observed_splits
from pnetc.network.model import Network
from pnetc.planning.handover.slots import PlanInSlots
from pnetc.schedule.replay.findings import Tolerance

MARGIN = 0.9  # of the plan's smallest flow, so that its rounding does not matter


def with_room(
    capacity: Capacity, options: BuildOptions, count: int, runs: Sequence[ObservedRun], in_slots: PlanInSlots
) -> BuildOptions:
    """For `count` runs. The model still holds all that it would without the plan."""
    network, widths = capacity.network, file_widths(capacity, count, options.max_size)
    widths |= {key: max(widths.get(key, 0), needed) for key, needed in in_slots.widths.items()}
    flows = (abs(volume) for run in runs for volume in (*run.entered.values(), *run.transfers.values()))
    smallest = min(flows, default=np.inf) / capacity.unit
    ends = on_edges(network, [run.end for run in runs]).tolist() if len(edges_of(network)) > 2 else []
    planned = Planned(count, tuple(ends), observed_splits(capacity, runs), in_slots.pieces)
    return replace(options, widths=widths, trickle=min(capacity.least_flow, MARGIN * smallest), planned=planned)


def on_edges(network: Network, times: ArrayLike) -> Floats:
    """A time that misses an edge by no more than the replay forgives is put on it."""
    edges, times = np.array(edges_of(network)), np.asarray(times, float)
    nearest = edges[np.abs(times[:, None] - edges).argmin(axis=1)]
    return np.asarray(np.where(np.abs(nearest - times) <= Tolerance.of(network).hours, nearest, times))
