"""Puts the aggregate model together."""

from math import inf

from pnetc.compiler.ir import Expr, Family, Model, total
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.slots import is_fed, lay_out
from pnetc.compiler.runs.relaxations.aggregate.days import Days, add_gains, add_pace
from pnetc.compiler.runs.relaxations.aggregate.lines import add_line
from pnetc.compiler.runs.relaxations.aggregate.nodes import add_node
from pnetc.compiler.runs.relaxations.aggregate.pipes import Extent, PipeTotals, add_pipe
from pnetc.compiler.runs.relaxations.aggregate.queues import Outflow, share_out
from pnetc.compiler.runs.relaxations.aggregate.refills import add_refills
from pnetc.network.model import Objective

RUNS = Family("runs", "the number of runs")
PUMPS = Family("pumps", "there is a run")
MAKESPAN = Family("makespan", "the end of the last run")
SOME_RUN = Family("some_run", "runs take time only if there are any")
IN_TURN = Family("senders_in_turn", "nodes that send in turn share the runs and the time")

MOST_WHOLE = 50  # pipes times products; beyond it, whole counts take many seconds and add about 1% to the bound
MOST_INHERITED = 48  # batches of first fills; a pipe behind more is taken to be fed with any product that arrives


class AggregateModel:
    """Its optimum bounds every schedule of at most `most_runs` runs, or of any number, with any number of batches."""

    def __init__(self, capacity: Capacity, most_runs: int | None = None) -> None:
        capacity = capacity.exact
        network, topology, skeleton = capacity.network, capacity.topology, lay_out(capacity, 1)
        self.model = model = Model()
        self.runs = model.variables(RUNS, (), upper=most_runs or inf, integer=True)
        pumps, makespan = model.binaries(PUMPS, ()), model.variables(MAKESPAN, (), upper=network.horizon.length)
        model.require(SOME_RUN, (), makespan <= network.horizon.length * pumps)
        model.charge(self.runs * network.horizon.run_cost)
        whole = len(network.pipes) * len(network.products) <= MOST_WHOLE
        extent, days = Extent(self.runs, pumps, makespan, whole), Days(network)
        paces = {pipe.name: add_pace(model, capacity, days, pipe) for pipe in topology.pipes}
        pipes: dict[str, PipeTotals] = {}
        self.pipes = pipes
        heirs: dict[str, list[Outflow]] = {pipe.name: [] for pipe in topology.pipes}
        for pipe in topology.pipes:
            queue = skeleton.queues[pipe.name]
            parent = None if is_fed(capacity, pipe) else queue.parent
            parent = parent if parent and len(pipes[parent].outflow.most) < MOST_INHERITED else None
            before = pipes[parent].outflow if parent else None
            pipes[pipe.name] = add_pipe(model, capacity, pipe, queue, before, paces[pipe.name], extent)
            if parent:
                heirs[parent].append(pipes[pipe.name].outflow)
        for name, totals in pipes.items():
            share_out(model, capacity, name, totals.outflow, heirs[name])
        nodes = {
            name: add_node(model, capacity, junction, pipes, extent, days.times)
            for name, junction in topology.junctions.items()
        }
        for name, node in nodes.items():
            stocks, missed = list(node.stocks.values()), total(node.missed.values())
            add_gains(model, capacity, days, topology.junctions[name], paces, stocks, missed)
        add_refills(model, capacity, pipes, nodes)
        if not network.rules.simultaneous_injections:
            model.require(IN_TURN, ("runs",), total(node.injections.sum() for node in nodes.values()) <= self.runs)
            model.require(IN_TURN, ("hours",), total(node.sending_hours for node in nodes.values()) <= makespan)
        self.walks = {key: pipes[key[0]].walk for key in skeleton.groups}  # for each group of slots
        for line in network.lines.values():
            self.walks |= add_line(model, capacity, line, skeleton, pipes, nodes)
        self.objectives: dict[Objective, Expr] = {"cost": model.cost, "makespan": makespan}
