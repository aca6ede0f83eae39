"""What the families of the aggregate model share: its intervals of time, and the totals of the whole schedule."""

from collections.abc import Iterable
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from pnetc.compiler.ir import Axis, Family, Floats, Model
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.edges import closed_valves, flowed_by
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.network.model import Network
from pnetc.network.time.edges import edges_within
from pnetc.network.time.window import Window, merged

if TYPE_CHECKING:
    from pnetc.compiler.runs.relaxations.aggregate.nodes import NodeTotals
    from pnetc.compiler.runs.relaxations.aggregate.pipes import PipeTotals

RUNS = Family("runs", "the number of runs", "number")
PUMPS = Family("pumps", "there is a run")
MAKESPAN = Family("makespan", "the end of the last run", "hours")
SOME_RUN = Family("some_run", "runs take time only if there are any")

MOST_WHOLE = 50  # pipes times products; beyond it, whole counts take many seconds and add about 1% to the bound
TANK_STRETCHES = 30  # the most that the tanks' windows add
FINE_STEPS = 720  # at which the tanks' curves are worked out


class AggregateBuilder:
    """The aggregate model while it is written. The horizon is cut into intervals, and more finely into `times`."""

    def __init__(self, capacity: Capacity, most_runs: int | None) -> None:
        self.capacity, self.network, self.unit = capacity, capacity.network, capacity.unit
        network, length = self.network, self.network.horizon.length
        self.model = model = Model(capacity.unit)
        self.products = Axis("product", network.products)
        # Whether every count is a whole number, or only those that guide the search.
        self.whole = len(network.pipes) * len(network.products) <= MOST_WHOLE
        self.runs = model.variables(RUNS, (), upper=most_runs or inf, integer=True)
        self.pumps, self.makespan = model.binaries(PUMPS, ()), model.variables(MAKESPAN, (), upper=length)
        model.require(SOME_RUN, (), self.makespan <= length * self.pumps)
        model.charge(self.runs * network.horizon.run_cost)
        windows = [each.during for tank in network.tanks() for group in (tank.demands, tank.supplies) for each in group]
        dated = np.array(edges_within(windows, length))
        self.edges = _edges(network, dated)
        self.hours, self.intervals = np.diff(self.edges), Axis.numbered("interval", "e", len(self.edges) - 1)
        self.times: Floats = np.unique([*self.edges, *dated, *np.linspace(0.0, length, FINE_STEPS + 1)])
        self.edge_places = np.searchsorted(self.times, self.edges)
        self.closed_valves = closed_valves(network)
        self.skeleton = lay_out(capacity, 1)  # one slot in each group
        self.pipes: dict[str, PipeTotals] = {}
        self.nodes: dict[str, NodeTotals] = {}

    @property
    def middles(self) -> Floats:
        return np.asarray((self.edges[:-1] + self.edges[1:]) / 2)

    def hours_within(self, windows: Iterable[Window]) -> Floats:
        """By interval."""
        return np.diff(flowed_by(self.edges, ((window, 1.0) for window in merged(windows))))

    def integrals(self, values: Floats) -> Floats:
        """By interval, of values that each hold from one of `times` to the next."""
        return np.add.reduceat(values * np.diff(self.times), self.edge_places[:-1])


def _edges(network: Network, dated: Floats) -> Floats:
    """Those of closures, tariffs and rate limits, and either the tanks' own, which are `dated`, or even ones."""
    length, stores = network.horizon.length, any(tank.holding or tank.below_safety for tank in network.tanks())
    even = np.linspace(0.0, length, TANK_STRETCHES + 1)
    chosen, pipes = even if stores or len(dated) > len(even) else dated, network.pipes.values()
    windows = [window for pipe in pipes for window in network.rulebook.closed(pipe)]
    windows += (tariff.during for pipe in pipes for tariff in pipe.tariffs)
    fixed = edges_within([*windows, *(limit.during for pipe in pipes for limit in pipe.limits)], length)
    near = length / TANK_STRETCHES / (8 if stores else 2)  # an edge next to another adds little but work
    apart = np.abs(chosen[:, None] - fixed).min(axis=1) > near
    return np.union1d(fixed, chosen[apart & (np.diff(chosen, prepend=0.0) > near)])
