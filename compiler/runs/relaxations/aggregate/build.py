"""Puts the aggregate model together."""

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.slots import is_fed, lay_out
from pnetc.compiler.runs.relaxations.aggregate.builder import AggregateBuilder
from pnetc.compiler.runs.relaxations.aggregate.lines import add_line_order
from pnetc.compiler.runs.relaxations.aggregate.nodes import add_node
from pnetc.compiler.runs.relaxations.aggregate.pipes import PipeTotals, add_pipe
from pnetc.compiler.runs.relaxations.aggregate.queues import Outflow, share_out
from pnetc.compiler.runs.relaxations.aggregate.refills import add_refills
from pnetc.compiler.runs.relaxations.aggregate.stretches import add_gains, add_moved
from pnetc.network.model import Objective

IN_TURN = Family("senders_in_turn", "nodes that send in turn share the runs and the time")

MOST_INHERITED = 48  # batches of first fills; a pipe behind more is taken to be fed with any product that arrives


class AggregateModel:
    """A model of totals, whose optimum bounds every schedule of at most `most_runs` runs, or of any number.

    Each schedule is a solution, not only the best ones. So a rule that it lacks, and it lacks the constraints that
    are not bans, leaves the bound true.
    """

    def __init__(self, capacity: Capacity, most_runs: int | None = None) -> None:
        capacity = capacity.exact
        builder, topology, skeleton = AggregateBuilder(capacity, most_runs), capacity.topology, lay_out(capacity, 1)
        self.model, self.runs = builder.model, builder.runs
        moved = {pipe.name: add_moved(builder, pipe) for pipe in topology.pipes}
        self.pipes = pipes = dict[str, PipeTotals]()
        inheriting: dict[str, list[Outflow]] = {pipe.name: [] for pipe in topology.pipes}
        for pipe in topology.pipes:
            queue = skeleton.queues[pipe.name]
            parent = None if is_fed(capacity, pipe) else queue.parent
            parent = parent if parent and len(pipes[parent].outflow.most) < MOST_INHERITED else None
            pipes[pipe.name] = add_pipe(
                builder, pipe, queue, pipes[parent].outflow if parent else None, moved[pipe.name]
            )
            if parent:
                inheriting[parent].append(pipes[pipe.name].outflow)
        for name, totals in pipes.items():
            share_out(builder, name, totals.outflow, inheriting[name])
        nodes = {name: add_node(builder, junction, pipes) for name, junction in topology.junctions.items()}
        for name, node in nodes.items():
            add_gains(builder, topology.junctions[name], moved, list(node.tanks.values()), total(node.missed.values()))
        add_refills(builder, pipes, nodes)
        if builder.network.rulebook.one_sender:
            injections, hours = zip(
                *((node.injections.sum(), node.sending_hours) for node in nodes.values()), strict=True
            )
            self.model.require(IN_TURN, ("runs",), total(injections) <= self.runs)
            self.model.require(IN_TURN, ("hours",), total(hours) <= builder.makespan)
        self.walks = {key: pipes[key[0]].walk for key in skeleton.groups}  # for each group of slots
        for line in builder.network.lines.values():
            self.walks |= add_line_order(builder, line, skeleton, pipes, nodes)
        self.objectives: dict[Objective, Expr] = {"cost": self.model.cost, "makespan": builder.makespan}
