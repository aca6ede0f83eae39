"""A run model is these lists of passes, each of which adds a few families. A new rule of structure goes in one.

A pass may read what those before it left in the builder. Their order is that of the rows in a model file.
"""

from collections.abc import Callable, Iterable

from pnetc.compiler.runs.builder import ModelBuilder
from pnetc.compiler.runs.core.fifo import add_slot_for_each_run, add_slot_order
from pnetc.compiler.runs.core.lines import add_line
from pnetc.compiler.runs.core.nodes import add_station
from pnetc.compiler.runs.core.pipes import add_stream
from pnetc.compiler.runs.core.products import add_pipe_path, add_products
from pnetc.compiler.runs.core.purity import add_purity
from pnetc.compiler.runs.core.tanks import add_storage, add_useful_deliveries
from pnetc.compiler.runs.core.timeline import add_no_waiting, add_runs
from pnetc.compiler.runs.measures import add_measured_constraints
from pnetc.compiler.runs.relaxations.loose import add_loose_run
from pnetc.compiler.runs.rules.batches import add_batch_sizes
from pnetc.compiler.runs.rules.cycle import add_cycle
from pnetc.compiler.runs.rules.deliveries import add_deliveries
from pnetc.compiler.runs.rules.frozen import add_frozen
from pnetc.compiler.runs.rules.holding import add_holding
from pnetc.compiler.runs.rules.open_run import add_open_run
from pnetc.compiler.runs.rules.pumping import add_standing, charge_pumping
from pnetc.compiler.runs.rules.settling import add_settling
from pnetc.compiler.runs.rules.valves import add_one_sender, add_one_taker

# Each takes the builder, and the stream, station or storage that its list is for.
PIPE_PASSES = (add_slot_order, add_pipe_path, add_batch_sizes, add_cycle, add_standing, charge_pumping)
NODE_PASSES = (add_purity, add_slot_for_each_run, add_deliveries, add_open_run)
TANK_PASSES = (add_settling, add_holding, add_useful_deliveries)
NETWORK_PASSES = (add_one_taker, add_one_sender, add_no_waiting, add_frozen, add_measured_constraints, add_loose_run)


def run_passes(builder: ModelBuilder) -> None:
    def run(passes: Iterable[Callable[..., None]], *part: object) -> None:
        for each in passes:
            each(builder, *part)

    add_runs(builder)
    add_products(builder)
    for pipe in builder.topology.pipes:
        run(PIPE_PASSES, add_stream(builder, pipe))
    for station in [add_station(builder, junction) for junction in builder.topology.junctions.values()]:
        run(NODE_PASSES, station)
        for tank in station.junction.node.tanks.values():
            run(TANK_PASSES, add_storage(builder, station, tank))
    for line in builder.network.lines.values():
        add_line(builder, line)
    run(NETWORK_PASSES)
