import pytest
from pytest import approx

from pnetc.network.loader import load, loads
from pnetc.network.model import Parcel
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.model import Pump, Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Batch, Delivery
from support.schedules import PERIODS, RUNS, into_p, judge, pump, read_schedule, reverse, step
from support.shared import CASES, period_case


def test_a_batch_keeps_its_name_from_pipe_to_pipe():
    text = PERIODS.replace("200 m3 of a", "200 m3 of a as B1")
    replayed = judge(text, *into_p("bb"), step(30, 50, pump("P", "a", 200), pump("Q", "b", 200)))
    assert [each for each in replayed.batches if each.product == "b"] == [
        Batch("B2", "b", "P", "forward", 200, 0, 20, arrival=20, from_tanks=200),
        Batch("B2", "b", "Q", "forward", 200, 30, 50, arrival=40, from_tanks=0),
    ]
    assert replayed.deliveries == (
        Delivery("M", "a", 200, 0, 20, "B1"),
        Delivery("T", "a", 100, 30, 40, "B1"),
        Delivery("T", "b", 100, 40, 50, "B2"),
    )
    assert replayed.slices[-1].fills == {"P": (Parcel("a", 200, "B3"),), "Q": (Parcel("b", 100, "B2"),)}


def test_a_reversal_starts_a_batch_and_holds_up_the_one_ahead():
    replayed = judge(PERIODS, *into_p("b.bb"), step(10, 20, reverse("P", "a")))
    entered = [(each.name, each.direction, each.arrival) for each in replayed.batches if each.start is not None]
    assert entered == [("B1", "forward", None), ("B2", "backward", None), ("B3", "forward", 40)]


def test_a_name_in_the_schedule_is_used_unless_it_is_a_commitment_that_does_not_fit():
    text = PERIODS + "pipe P { batch X { product = b; volume = 200 m3 } }"
    first = step(0, 10, Pump("P", "forward", (Parcel("b", 100, "X"),)))
    second = step(10, 20, Pump("P", "forward", (Parcel("a", 100, "mine"),)))
    replayed = judge(text, first, second, *into_p("..bb"))
    assert [each.name for each in replayed.batches if each.start is not None] == ["B1", "mine", "X"]


@pytest.mark.parametrize(
    ("name", "scenario", "cost"),
    [
        ("herran", None, 2_739_875),
        ("herran", "high_demand", 3_202_425),
        ("month-line", None, 1_993_052.64),
        ("month-tree", None, 1_991_474.64),
    ],
)
def test_known_schedules_cost_what_they_should(name, scenario, cost):
    network = load(period_case(name), scenario=scenario)
    stem = f"{name}-{scenario}" if scenario else name
    replayed = replay(network, read_schedule(network, CASES / f"{stem}.schedule.json"))
    assert replayed.valid
    assert replayed.costs.total == approx(cost, abs=1e-3)


@pytest.mark.parametrize(
    ("steps", "kept_until"),
    [
        ([step(0, 5, pump("P", "b", 50)), step(5, 12, pump("P", "b", 70))], 12),
        ([step(0, 20, pump("P", "b", 80, "a", 120))], 8),
        ([step(0, 20, pump("P", "b", 200)), step(30, 40, pump("Q", "a"))], 30),
        ([step(0, 10, pump("P", "b", 200))], 0),
    ],
)
def test_frozen_pumping_is_compared_by_flow_and_not_by_steps(steps, kept_until):
    network, original = loads(RUNS), Schedule((step(0, 20, pump("P", "b", 200)),))
    assert keeps_pumping(network, Schedule(tuple(steps)), original, kept_until)
    assert not keeps_pumping(network, Schedule(tuple(steps)), original, kept_until + 0.1)
