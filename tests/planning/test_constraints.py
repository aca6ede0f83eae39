"""No method's verdict contradicts a schedule that keeps the network's constraints."""

from dataclasses import replace

import pytest

import pnetc
from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.loader import loads
from pnetc.network.time.window import Window
from pnetc.schedule.replay import replay
from support.constraints import constrained, constraints_around
from support.random_runs import random_plan
from support.shared import seeds

IDLE = """
    horizon {{ length = 10 h; {} }}
    product a
    node X {{ tank a {{ stock = 900 m3 }} }}
    node Y {{ tank a }}
    pipe P: X -> Y {{ fill = 14 m3 of a; rate = 7 m3/h; pumping = 1 USD/m3 }}
"""


@pytest.mark.parametrize("model", ["periods = 10", "runs = 3", "runs = auto"])
@pytest.mark.parametrize("strategy", ["auto", "direct"])
def test_a_lower_limit_rules_out_standing_still(model, strategy):
    late = Constraint("constraint", (Term("hours", "P"),), (Allowance((Window(5.0, 9.0),), least=2),), name="c")
    network = constrained(loads(IDLE.format(model)), [late])
    assert pnetc.solve(network, time_limit=0, strategy=strategy).status == "unknown"
    result = pnetc.solve(network, strategy=strategy, threads=1)
    assert result.objective == pytest.approx(14)
    assert result.bound <= 14 + 1e-6


@pytest.mark.parametrize("seed", [2 + each for each in seeds(2)])  # 0 and 1 take long to prove
def test_with_runs_the_bound_is_below_the_schedule_that_they_were_drawn_around(seed):
    known = random_plan(seed, runs=2, rarity=3)
    network = constrained(known.network, constraints_around(known.network, known.schedule, seed, room=0.01))
    network = replace(network, objectives=network.objectives[:1])
    result, value = pnetc.solve(network, threads=1, time_limit=120), known.value(network.objectives[0])
    assert replay(network, result.schedule).valid
    assert result.bound <= value * (1 + 1e-6) + 1e-3
    assert result.status == "feasible" or result.objective <= value * (1 + 1.1e-4) + 1e-3
