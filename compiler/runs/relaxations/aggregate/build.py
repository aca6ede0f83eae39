"""Puts the aggregate model together."""

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.relaxations.aggregate.allotments import add_allotted_totals
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.compiler.runs.relaxations.aggregate.constraints import add_total_limits
from pnetc.compiler.runs.relaxations.aggregate.intervals import add_gains, add_moved
from pnetc.compiler.runs.relaxations.aggregate.lines import add_line_order
from pnetc.compiler.runs.relaxations.aggregate.nodes import add_node
from pnetc.compiler.runs.relaxations.aggregate.pipes import add_batch_sources, add_pipes
from pnetc.compiler.runs.relaxations.aggregate.refills import add_refills
from pnetc.network.model import Objective

IN_TURN = Family("senders_in_turn", "nodes that send in turn share the runs and the time")


class AggregateModel:
    """A model of totals, whose optimum bounds every schedule of at most `most_runs` runs, or of any number.

    Each schedule is a solution, not only the best ones. So a rule that it lacks, such as `min_run` or a
    constraint on an instant, leaves the bound true.
    """

    def __init__(self, capacity: Capacity, most_runs: int | None = None) -> None:
        builder, topology = AggregateBuilder(capacity.exact, most_runs), capacity.topology
        self.model, self.runs, self.pipes, nodes = builder.model, builder.runs, builder.pipes, builder.nodes
        moved = {pipe.name: add_moved(builder, pipe) for pipe in topology.pipes}
        add_pipes(builder, moved)
        nodes |= {name: add_node(builder, junction) for name, junction in topology.junctions.items()}
        for name, node in nodes.items():
            add_gains(builder, topology.junctions[name], moved, list(node.tanks.values()), total(node.missed.values()))
        add_refills(builder)
        add_batch_sources(builder)
        add_total_limits(builder)
        add_allotted_totals(builder)
        if builder.network.rulebook.one_sender:
            injections = total(node.flows["send"].sum() for node in nodes.values())
            hours = total(node.sending_hours for node in nodes.values())
            self.model.require(IN_TURN, ("runs",), injections <= self.runs)
            self.model.require(IN_TURN, ("hours",), hours <= builder.makespan)
        self.walks = {key: self.pipes[key[0]].walk for key in builder.skeleton.groups}  # for each group of slots
        for line in builder.network.lines.values():
            self.walks |= add_line_order(builder, line)
        self.objectives: dict[Objective, Expr] = {"cost": self.model.cost, "makespan": builder.makespan}
