"""Bounds on cases that can be worked out by hand."""

import pytest

from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.runs.build import CompiledRuns
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.slots import lay_out
from pnetc.compiler.runs.relaxations.aggregate.build import AggregateModel
from pnetc.compiler.runs.spec import LOOSE, ModelSpec
from pnetc.network.loader import loads
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve

TWO_PIPES = """
horizon { length = 100 h; runs = auto }
product a, b
node S { tank a, b { mode = send; stock = 500 m3; sending = 1 USD/m3 } }
node T { tank a, b { mode = receive } }
node M
pipe P: S -> M { fill = 50 m3 of b, 30 m3 of a; rate = 1 m3/h..10 m3/h }
pipe Q: M -> T { fill = 20 m3 of a; rate = 1 m3/h..10 m3/h }
"""


def least(model, objective):
    return solve(model.problem(objective), SolverOptions(gap=0.0)).objective


def loose_run(text):
    capacity = Capacity(loads(text))
    return CompiledRuns(capacity, BuildOptions(), ModelSpec(1, lay_out(capacity, 2), variant=LOOSE))


def test_the_aggregate_pushes_out_what_is_ahead_in_the_pipe_before():
    aggregate = AggregateModel(Capacity(loads(TWO_PIPES + "node T { demand b { volume = 40 m3 } }")))
    assert least(aggregate.model, aggregate.objectives["cost"]) == pytest.approx(20 + 30 + 40)


def test_a_slow_depot_of_the_loose_run_waits_for_its_batch():
    loose = loose_run(TWO_PIPES + "node T { tank b { receive_rate = 0..2 m3/h }; demand b { volume = 40 m3 } }")
    assert least(loose.model, loose.objectives["makespan"]) == pytest.approx(50 / 10 + 40 / 2)


def test_a_tariff_earns_the_loose_run_nothing():
    tariff = "pipe P { tariff { pumping = 5 USD/m3; during = 30 h..60 h } }\nnode T { demand a { volume = 10 m3 } }"
    loose = loose_run(TWO_PIPES + tariff)
    assert least(loose.model, loose.objectives["cost"]) == pytest.approx(10)
