"""A plan without lift rows is valid if any lifts keep the constraints on levels and lifts."""

import pytest

import pnetc
from pnetc.network.loader import loads
from pnetc.schedule.files.plan.writer import write_plan
from pnetc.schedule.replay import replay
from support.constraints import stated, statements_around
from support.random_orders import period_replays, run_replays
from support.shared import seeds

LINE = """
product a
node S { tank a { stock = 900 m3 } }
node T { tank a { stock = 100 m3 }; demand a { volume = 300 m3 } }
pipe P: S -> T { fill = 100 m3 of a; rate = 100 m3/h }
"""
PLAN = "start,end,action,place,product,volume [m3]\n0,3,pump,P,a,300\n"


@pytest.mark.parametrize("model", ["periods = 6", "runs = 3"])
@pytest.mark.parametrize(
    ("constraint", "broken"),
    [
        ("level(T, a) >= 100 m3", []),
        ("lifted(T, a) <= 50 m3 { each = 1 h }", []),
        ("level(T, a) + level(S, a) >= 950 m3 { during = 0 h..4 h }", []),
        ("level(T, a) >= 100 m3 * moving(P)", []),
        ("lifted(T, a) <= 40 m3 { each = 1 h }", ["constraint"]),
    ],
)
def test_lifts_wait_for_a_constraint(model, constraint, broken, tmp_path):
    network = loads(f"horizon {{ length = 6 h; {model} }}{LINE}constraint c: {constraint}")
    (tmp_path / "plan.csv").write_text(PLAN)
    result = pnetc.verify(network, tmp_path / "plan.csv")
    assert list({each.rule for each in result.replay.violations}) == broken
    assert result.replay.served[0].lifted == pytest.approx(300)


def test_typed_lifts_stay_as_they_are_until_they_are_set_aside(tmp_path):
    network = loads(f"horizon {{ length = 6 h; runs = 3 }}{LINE}constraint c: level(T, a) >= 100 m3")
    (tmp_path / "plan.csv").write_text(PLAN + "0,2,lift,T,a,300\n")
    verdicts = [pnetc.verify(network, tmp_path / "plan.csv", relift=relift).status for relift in (False, True)]
    assert verdicts == ["invalid", "feasible"]


@pytest.mark.parametrize("seed", seeds(5))
@pytest.mark.parametrize("replays", [period_replays, run_replays])
def test_lifts_are_found_again_for_constraints_drawn_around_a_schedule(replays, seed, tmp_path):
    whole = replays(seed)[0]
    measures = ("level", "lifted", "received")
    network = stated(whole.network, statements_around(whole.network, whole.schedule, seed, 6, measures, priced=0.2))
    (tmp_path / "plan.csv").write_text(write_plan(replay(network, whole.schedule)))
    assert pnetc.verify(network, tmp_path / "plan.csv", relift=True).replay.violations == ()
