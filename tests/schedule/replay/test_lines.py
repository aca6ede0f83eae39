from pytest import approx

from support.schedules import RUNS, broken, judge, lift, pump, step
from support.shared import ROOT

LINE = (
    RUNS.replace("runs = 4", "runs = 9")
    + """
line L { pipes = P, Q }
interface a <-> b { cost = 1 USD }
interface a <-> c { cost = 10 USD }
interface b <-> c { cost = 100 USD }
node M, T { tank c }
node M { tank a, b, c { stock = 500 m3 } }
"""
)


def filled(p):
    return LINE.replace("200 m3 of a", p)


def test_neighbours_pay_once_for_the_whole_line():
    steps = [step(0, 25, pump("P", "b", 250), pump("Q", "a", 200, "b", 50))]
    assert judge(LINE, *steps).costs.interface == 1
    assert judge(LINE.replace("line L", "# line L"), *steps).costs.interface == 2


def test_the_first_fill_pays_unless_it_has_paid():
    text = filled("100 m3 of c, 100 m3 of b")
    assert judge(text).costs.interface == 101
    assert judge(text.replace("pipes = P, Q", "pipes = P, Q; fill_paid = true")).costs.interface == 0


def test_a_batch_sent_at_an_inner_node_comes_between_its_neighbours():
    replayed = judge(filled("200 m3 of b"), step(0, 10, pump("Q", "c", 50)))
    assert (broken(replayed), replayed.costs.interface) == ([], 10 + 100)


def test_it_waits_for_the_batch_ahead():
    replayed = judge(LINE, step(0, 10, pump("P", "a", 30), pump("Q", "a", 30)), step(10, 20, pump("Q", "c", 50)))
    assert broken(replayed) == [("line", "L", 10, approx(170))]
    assert replayed.costs.interface == 20


def test_it_may_add_to_the_batch_that_is_passing():
    replayed = judge(LINE, step(0, 10, pump("Q", "a", 50)))
    assert (broken(replayed), replayed.costs.interface) == ([], 0)


def test_it_may_come_between_two_runs_of_one_product():
    replayed = judge(
        LINE,
        step(0, 10, pump("P", "b"), pump("Q", "a")),
        step(10, 30, pump("P", "b", 200), pump("Q", "a", 100, "b", 100)),
        step(30, 40, pump("Q", "c", 50)),
    )
    assert (broken(replayed), replayed.costs.interface) == ([], 1 + 100 + 100)


def test_a_batch_that_was_drawn_off_keeps_its_place_on_the_cheaper_side():
    # The order is a, c, b, and M draws off all of c. Then a, c, a, b and a, c, b, b are the cheapest.
    text = filled("150 m3 of b, 50 m3 of c")
    for product, cost in (("a", 21), ("b", 110)):
        replayed = judge(text, step(0, 10, pump("P", "b", 50)), step(10, 20, pump("Q", product, 50)))
        assert (broken(replayed), replayed.costs.interface) == ([], cost)


def test_it_cannot_take_a_place_behind_batches_that_are_still_upstream():
    replayed = judge(filled("100 m3 of c, 100 m3 of b"), step(0, 10, pump("Q", "c", 50)))
    assert replayed.costs.interface == 10 + 100 + 100


def test_the_cheaper_side_may_be_ahead_of_what_was_drawn_off():
    text = filled("150 m3 of b, 50 m3 of c").replace(
        "interface a <-> c { cost = 10 USD }", "interface c -> a { cost = 500 USD }"
    )
    assert judge(text, step(0, 10, pump("P", "b", 50)), step(10, 20, pump("Q", "a", 50))).costs.interface == 100


def test_the_published_cost_of_mostafaeis_first_example():
    runs = [
        [pump("s1", "P4", 40), pump("s3", "P1", 20)],
        [pump("s1", "P3", 20), pump("s2", "P4", 10, "P3", 10), pump("s3", "P1", 20)],
        [pump("s1", "P1", 10), pump("s2", "P3", 10), pump("s3", "P4", 10)],
        [pump("s1", "P1", 40), pump("s2", "P2", 20), pump("s3", "P4", 10, "P3", 10)],
        [pump("s1", "P1", 40), pump("s3", "P3", 10)],
        [pump("s1", "P1", 10), pump("s2", "P1", 10), pump("s3", "P3", 10)],
    ]
    steps, now = [], 0
    for pumps in runs:
        steps.append(step(now, now := now + pumps[0].volume / 1.4, *pumps))
    demands = [
        ("N2", "P1", 80),
        ("N2", "P4", 40),
        ("N3", "P4", 20),
        ("N4", "P1", 60),
        ("N4", "P2", 20),
        ("N4", "P4", 10),
    ]
    steps.append(step(now, 168, *(lift(*each) for each in demands)))
    replayed = judge((ROOT / "examples" / "mostafaei.pnet").read_text(encoding="utf-8"), *steps)
    assert broken(replayed) == []
    assert (replayed.costs.total, replayed.schedule.makespan) == approx((12_470, 114.286), abs=1e-3)
