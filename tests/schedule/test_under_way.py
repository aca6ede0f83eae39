"""Rules that hold across the time to which a network is advanced."""

from itertools import product

import pytest

import pnetc
from pnetc.network.loader import loads
from pnetc.network.model import Parcel
from pnetc.network.printer import print_network
from pnetc.schedule.advance import advance
from pnetc.schedule.model import Pump, Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.schedule.rest import rest_of
from support.annealing import annealed, costs_at_most
from support.batch_search import searched
from support.planted import planted
from support.shared import seeds

LINE = """
horizon {{ length = 5 h; {model} }}
product a, b
node S, T {{ tank a, b {{ stock = 1000 m3 }} }}
pipe P: S {arrow} T {{ fill = 200 m3 of a; rate = 100 m3/h; pumping = 1 USD/m3; pumping[b] = 5 USD/m3 }}
"""
PERIODS, RUNS = LINE.format(model="periods = 5", arrow="<->"), LINE.format(model="runs = 5", arrow="->")
PROMISE = "pipe P { batch X { product = b; volume = 200 m3 } }"


def hours(letters):
    """A step for each hour: a product, in capitals if it goes backward, or a dot for standing."""
    return Schedule(
        tuple(
            Step(at, at + 1, (Pump("P", "backward" if each.isupper() else "forward", (Parcel(each.lower(), 100),)),))
            for at, each in enumerate(letters)
            if each != "."
        )
    )


def advanced(whole, time):
    return loads(print_network(advance(whole, time), rounded=True))


@pytest.mark.parametrize(
    ("text", "plan", "moves"),
    [
        (PERIODS + "pipe P { min_batch = 300 m3 }", "b.bbA", "abAB."),
        (PERIODS + "pipe P { min_batch = 200 m3 }", "BB.aa", "abAB."),
        (PERIODS + PROMISE, "bb.aa", "ab."),
        (PERIODS + PROMISE, "b.abb", "ab."),
        (RUNS + "pipe P { min_batch = 300 m3 }", "b.bb.", "ab."),
        (RUNS + PROMISE, "bbab.", "ab."),
        (RUNS + "node T { min_delivery = 300 m3; delivery_cost = 7 USD }", ".aaa.", "ab."),
        (PERIODS + "pipe P { min_run = 3 h; min_stop = 1 h }", ".bbb.", "aA."),
        (PERIODS + "pipe P { min_stop = 2.5 h; state = forward; state_for = 1 h }", "a...a", "aA."),
        (RUNS + "pipe P { min_run = 4 h; state = forward; state_for = 0.5 h }", "aaaa.", "ab."),
        (PERIODS + "pipe P { max_batch = 300 m3; min_batch[b] = 200 m3 }", ".bb.b", "abAB."),
        (PERIODS + "pipe P { max_batch[a] = 300 m3 }", "AA.Aa", "abA."),
        (RUNS + "pipe P { max_batch = 400 m3; open_batch = 100 m3 }", "a.aab", "ab."),
        (RUNS + "pipe P { limit { rate = 20 m3/h; during = 1 h..2 h, 3 h..4 h } }", "a.a.a", "ab."),
        (RUNS + "node T { closed = 1 h..4 h }", "a...a", "ab."),
        (PERIODS + "constraint c: deliveries(T) + starts(P) + batches(P) <= 4", "bb...", "abA."),
        (RUNS + "constraint c: deliveries(T, a) + starts(P) <= 2 { price = 9 USD }", "aaa.a", "ab."),
        (RUNS + "constraint c: pumped(P) <= 200 m3 { each = 2.5 h }", "a.a.a", "ab."),
        (PERIODS + "constraint c: pumped(P, a) - pumped(P, b) = 0 m3 { each = 4 h }", "aabb.", "ab."),
        (RUNS + "node T { min_delivery = 200 m3; delivery_cost = 7 USD }", "a.aa.", "ab."),
    ],
)
def test_what_may_follow_a_cut_is_what_may_follow_in_the_whole(text, plan, moves):
    network = loads(text)
    whole = replay(network, hours(plan))
    assert whole.valid
    for time in (2, 3):
        later, spent, verdicts = advanced(whole, time), set(), set()
        for rest in map("".join, product(moves, repeat=5 - time)):
            joined, alone = replay(network, hours(plan[:time] + rest)), replay(later, hours(rest))
            # In the whole, what comes later can make a batch that was free the committed one.
            assert alone.valid == joined.valid or (joined.valid and PROMISE in text and plan[1] == "."), (time, rest)
            verdicts.add(alone.valid)
            spent |= {round(joined.costs.total - alone.costs.total, 6)} if alone.valid else set()
        assert len(spent) == 1
        assert True in verdicts


@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize("seed", seeds(6))
def test_the_rest_of_a_plan_is_valid_after_any_cut_and_two_cuts_cost_what_one_does(seed, rules):
    whole = planted(seed, days=3, rules=rules).replay
    first, second = (share * whole.schedule.makespan for share in (0.137, 0.611))
    once = replay(advanced(whole, second), rest_of(whole.schedule, second))
    between = replay(advanced(whole, first), rest_of(whole.schedule, first))
    twice = replay(advanced(between, second - first), rest_of(between.schedule, second - first))
    assert (once.violations, between.violations, twice.violations) == ((), (), ())
    assert twice.costs.total == pytest.approx(once.costs.total, rel=1e-6)


def test_a_batch_that_went_on_from_the_fill_keeps_both_of_its_sizes():
    whole = replay(loads(RUNS + "pipe P { min_batch = 250 m3; max_batch = 300 m3 }"), hours("aabbb"))
    assert whole.valid
    assert replay(advanced(whole, 1), hours("abbb")).valid
    assert not replay(advanced(whole, 1), hours("aaa")).valid


DRAW = "node T { demand a { volume = 1100 m3 } }\n"
OPEN_PERIODS = {
    "owed packs": (DRAW + "pipe P { min_batch = 300 m3; open_batch = 100 m3 }", "b", 500),
    "behind a committed batch": (DRAW + "pipe P { open_kind = committed }", "a", 300),
    "behind another": ("pipe P { open_kind = other; batch X { product = a; volume = 100 m3 } }", "a", 200),
}
OPEN_RUNS = {
    "owed volume": ("pipe P { min_batch = 300 m3; open_batch = 130 m3 }", 170),
    "behind a committed batch": (DRAW + "pipe P { open_kind = committed; min_batch = 40 m3 }", 260),
    "behind another": (
        "pipe P { open_kind = other; min_batch = 40 m3; cycle = a, b; batch X { product = a; volume = 90 m3 } }",
        290,
    ),
    "owed delivery": (
        "node T { min_delivery = 300 m3; delivery_cost = 7 USD; tank a { open_delivery = 130 m3 } }",
        170,
    ),
    "paid delivery": (DRAW + "node T { delivery_cost = 70 USD; tank a { open_delivery = 130 m3 } }", 100),
    "new delivery": (
        DRAW + "node T { min_delivery = 150 m3; tank a, b { open_delivery = 0 } }\npipe P { closed = 4 h..5 h }",
        150,
    ),
    "owed sending": ("node S { send_volume = 300 m3; tank a { open_sent = 130 m3 } }", 170),
    "enough received": (DRAW + "node T { receive_volume = 300 m3..400 m3; tank a { open_received = 310 m3 } }", 100),
}


@pytest.mark.parametrize(("extra", "inlet", "cost"), OPEN_PERIODS.values(), ids=OPEN_PERIODS)
def test_the_period_model_and_its_annealer_keep_to_what_is_under_way(extra, inlet, cost):
    text = PERIODS.replace("200 m3 of a", f"100 m3 of {inlet}, 100 m3 of a") + extra
    network = loads(text)
    result = pnetc.solve(network, strategy="direct")
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost))
    assert annealed(network, 20, goal=costs_at_most(cost)).objective == pytest.approx(cost)


@pytest.mark.parametrize(("extra", "cost"), OPEN_RUNS.values(), ids=OPEN_RUNS)
def test_the_run_model_and_its_annealer_keep_to_what_is_under_way(extra, cost):
    network = loads(RUNS.replace("runs = 5", "runs = 3") + extra)
    result = pnetc.solve(network, strategy="direct")
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost))
    assert searched(network, 3, enough=cost + 0.01).objective == pytest.approx(cost, abs=0.01)
