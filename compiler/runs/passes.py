"""A run model is these lists of passes, each of which adds a few families. A new rule of structure goes in one.

A pass may read what those before it left in the builder. Their order is that of the rows in a model file.
"""

from collections.abc import Callable, Iterable

from pnetc.compiler.runs.builder import ModelBuilder
from pnetc.compiler.runs.core.fifo import add_inlet_order, add_outlet_order, add_slot_for_each_run
from pnetc.compiler.runs.core.lines import add_line
from pnetc.compiler.runs.core.neighbours import add_pipe_path
from pnetc.compiler.runs.core.nodes import add_station
from pnetc.compiler.runs.core.pipes import add_stream
from pnetc.compiler.runs.core.products import add_products
from pnetc.compiler.runs.core.purity import add_purity
from pnetc.compiler.runs.core.runs import (
    add_no_waiting,
    add_no_waiting_with_gaps,
    add_run_order,
    add_run_order_with_gaps,
    add_runs,
)
from pnetc.compiler.runs.core.tanks import add_storage
from pnetc.compiler.runs.core.timeline import add_timeline
from pnetc.compiler.runs.core.useful import add_useful_deliveries
from pnetc.compiler.runs.measures import add_measured_constraints
from pnetc.compiler.runs.relaxations.loose import add_backlog_by_product, add_backlog_by_slot, add_late_joins
from pnetc.compiler.runs.relaxations.precedence import add_precedence
from pnetc.compiler.runs.rules.commitments import add_commitments
from pnetc.compiler.runs.rules.cycle import add_cycle
from pnetc.compiler.runs.rules.deliveries import add_deliveries
from pnetc.compiler.runs.rules.frozen import add_frozen
from pnetc.compiler.runs.rules.holding import add_holding, add_relaxed_holding
from pnetc.compiler.runs.rules.min_batch import add_min_batch
from pnetc.compiler.runs.rules.open_run import add_open_run
from pnetc.compiler.runs.rules.pumping import charge_pumping
from pnetc.compiler.runs.rules.settling import add_relaxed_settling, add_settling
from pnetc.compiler.runs.rules.standing import add_standing
from pnetc.compiler.runs.rules.valves import add_one_sender, add_one_taker
from pnetc.compiler.runs.spec import LOOSE, RELAXED, RELAXED_LOOSE, WITH_GAPS, Variant

Pass = Callable[..., None]  # takes the builder, and the stream, station, storage or line that its list is for

FIRST_PASSES = (add_runs, add_run_order, add_timeline, add_products)
PIPE_PASSES = (
    add_inlet_order,
    add_outlet_order,
    add_pipe_path,
    add_min_batch,
    add_commitments,
    add_cycle,
    add_standing,
    charge_pumping,
)
NODE_PASSES = (add_purity, add_slot_for_each_run, add_deliveries, add_open_run)
TANK_PASSES = (add_settling, add_holding, add_useful_deliveries)
LINE_PASSES = (add_line,)
NETWORK_PASSES = (add_one_taker, add_one_sender, add_no_waiting, add_frozen, add_measured_constraints)

# How the other variants differ from the detailed model: passes in the place of others, and more at the end.
_RELAXED: dict[Pass, Pass] = {add_settling: add_relaxed_settling, add_holding: add_relaxed_holding}
REPLACED: dict[Variant, dict[Pass, Pass]] = {
    WITH_GAPS: {add_run_order: add_run_order_with_gaps, add_no_waiting: add_no_waiting_with_gaps},
    RELAXED: _RELAXED,
    RELAXED_LOOSE: _RELAXED,
}
ADDED: dict[Variant, tuple[Pass, ...]] = {
    LOOSE: (add_late_joins, add_backlog_by_slot, add_precedence),
    RELAXED_LOOSE: (add_late_joins, add_backlog_by_product, add_precedence),
}


def run_passes(builder: ModelBuilder) -> None:
    replaced = REPLACED.get(builder.spec.variant, {})

    def run(passes: Iterable[Pass], *part: object) -> None:
        for each in passes:
            replaced.get(each, each)(builder, *part)

    run(FIRST_PASSES)
    for pipe in builder.topology.pipes:
        run(PIPE_PASSES, add_stream(builder, pipe))
    for station in [add_station(builder, junction) for junction in builder.topology.junctions.values()]:
        run(NODE_PASSES, station)
        for tank in station.junction.node.tanks.values():
            run(TANK_PASSES, add_storage(builder, station, tank))
    for line in builder.network.lines.values():
        run(LINE_PASSES, line)
    run((*NETWORK_PASSES, *ADDED.get(builder.spec.variant, ())))
