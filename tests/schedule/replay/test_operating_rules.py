"""Least times, sizes and rates by product, dated rates, and what a pipe or a node has of its own."""

import pytest
from pytest import approx

from support.schedules import PERIODS, RUNS, broken, into_p, judge, pump, reverse, step

RUNS = RUNS.replace("runs = 4", "runs = auto")
both = pytest.mark.parametrize("text", [PERIODS, RUNS], ids=["periods", "runs"])


def lines_of(text, replayed):
    return [text.splitlines()[each.span.line - 1] for each in replayed.violations]


@both
@pytest.mark.parametrize(
    ("settings", "products", "expected"),
    [
        ("min_run = 15 h", "ab.aa.", []),
        ("min_run = 15 h", ".a...a", [("min_run", 20, 5)]),
        ("min_run = 15 h; state = forward", "......", []),
        ("min_run = 15 h; state = forward; state_for = 4 h", "......", [("min_run", 0, 11)]),
        ("min_run = 15 h; state = forward; state_for = 4 h", "a.....", [("min_run", 10, 1)]),
        ("min_run = 15 h; state = forward; state_for = 5 h", "a.....", []),
        ("min_stop = 15 h", ".a..a.", []),
        ("min_stop = 15 h", "a.a...", [("min_stop", 20, 5)]),
        ("min_stop = 15 h; state = forward", ".a....", [("min_stop", 10, 5)]),
        ("min_stop = 15 h; state_for = 3 h", "a.....", [("min_stop", 0, 12)]),
        ("max_batch = 200 m3", "aabb.a", []),
        ("max_batch = 150 m3", "b.b...", [("max_batch", 25, 50)]),
        ("max_batch = 100 m3; max_batch[b] = 200 m3", "abb.aa", [("max_batch", 50, 100)]),
        ("max_batch = 200 m3; open_batch = 170 m3", "ab....", [("max_batch", 3, 70)]),
        ("max_batch = 200 m3; open_batch = 300 m3", "ba....", []),
        ("max_batch = 200 m3; open_batch = 300 m3", "ab....", [("max_batch", 0, 100)]),
        ("min_batch = 200 m3; min_batch[b] = 100 m3", "baab..", []),
        ("min_batch[b] = 150 m3", "ba....", [("min_batch", 0, 50)]),
        ("min_batch[a] = 250 m3; open_batch = 120 m3", "ab....", [("min_batch", 10, 30)]),
        ("forbid b -> a", "ab....", []),
        ("forbid b -> a", "ba....", [("forbid", 10, 100)]),
    ],
)
def test_a_rule_of_a_pipe(text, settings, products, expected):
    text += (line := f"pipe P {{ {settings} }}")
    replayed = judge(text, *into_p(products))
    assert broken(replayed) == [(rule, "P", time, amount) for rule, time, amount in expected]
    assert set(lines_of(text, replayed)) <= {line}


def test_a_reversal_ends_a_movement_and_is_a_standstill_of_no_length():
    text = PERIODS + "node M { tank a { stock = 500 m3 } }\npipe P { min_run = 15 h; min_stop = 4 h }"
    replayed = judge(text, step(0, 10, pump("P", "a")), step(10, 30, reverse("P", "a", 200)))
    assert broken(replayed) == [("min_run", "P", 10, 5), ("min_stop", "P", 10, 4)]


FAST_B = "pipe P { rate[b] = 15 m3/h..40 m3/h }"
SLOW = "pipe P { limit { rate = 1 m3/h..5 m3/h; during = 10 h..20 h } }"
FAST = "pipe P { limit { rate = 3 m3/h..30 m3/h; during = 5 h..30 h } }"


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        (step(0, 5, pump("P", "b", 150)), []),
        (step(0, 5, pump("P", "a", 150)), [("rate", 0, 10, "pipe P: R")]),
        (step(0, 5, pump("P", "b", 50)), [("rate", 0, 5, FAST_B)]),
        (step(20, 25, pump("P", "a", 150)), []),
        (step(20, 25, pump("P", "b", 175)), [("limit", 20, 5, FAST)]),
        (step(28, 32, pump("P", "a", 100)), [("rate", 30, 5, "pipe P: R")]),
        (step(8, 12, pump("P", "a", 40)), [("limit", 10, 5, SLOW)]),
        (step(10, 20, pump("P", "a", 10)), [("limit", 10, 2, FAST)]),
        (step(0, 10 + 1e-6, pump("P", "a", 100)), []),
    ],
)
def test_rates_by_product_and_by_date_stand_in_for_the_usual_one(run, expected):
    text = RUNS + "\n".join([FAST_B, SLOW, FAST])
    replayed = judge(text, run)
    assert broken(replayed) == [(rule, "P", time, amount) for rule, time, amount, _ in expected]
    assert all(line.startswith(each[3]) for line, each in zip(lines_of(text, replayed), expected, strict=True))


def test_a_run_must_suit_each_product_that_enters_in_it():
    text = RUNS + "pipe Q { rate[b] = 1 m3/h..5 m3/h }"
    steps = step(0, 30, pump("P", "b", 300), pump("Q", "a", 200, "b", 100))
    assert broken(judge(text, steps)) == [("rate", "Q", 20, 5)]


def test_a_tariff_for_a_product_counts_what_enters_of_it_in_the_window():
    text = RUNS + "pipe P { tariff { pumping = 1 USD/m3; pumping[b] = 7 USD/m3; during = 2 h..7 h } }"
    assert judge(text, step(0, 10, pump("P", "a", 40, "b", 60))).costs.pumping == approx(20 + 7 * 30)


@both
def test_a_pipes_own_interface_holds_for_it_alone(text):
    text += """interface a -> b { cost = 50 USD }
        pipe P { interface a -> b { cost = 7 USD } }
        node M { tank b { stock = 100 m3 } }"""
    assert judge(text, step(0, 10, pump("P", "b"), pump("Q", "b"))).costs.interface == 57


def test_a_line_pays_what_its_first_pipe_does():
    text = (
        RUNS
        + "interface a -> b { cost = 50 USD }\npipe P { interface a -> b { cost = 7 USD } }\nline L { pipes = P, Q }"
    )
    assert judge(text, step(0, 30, pump("P", "b", 300), pump("Q", "a", 200, "b", 100))).costs.interface == 7


@both
def test_product_may_pass_a_closed_node(text):
    text += "node M { closed = 0 h..10 h }"
    assert judge(text, step(0, 10, pump("P", "a"), pump("Q", "a"))).valid
    replayed = judge(text, *into_p("aa"))
    assert broken(replayed) == [("closed", "M", 0, 100)]
    assert lines_of(text, replayed) == ["node M { closed = 0 h..10 h }"]


@pytest.mark.parametrize("settings", ["min_run = 15 h; min_stop = 2 h", "max_batch = 100 m3"])
def test_more_tolerance_adds_no_fault_where_a_sliver_joins_movements_or_parts_batches(settings):
    steps = step(0, 10, pump("P", "a")), step(10, 10.25, pump("P", "b", 0.6)), step(10.25, 20, pump("P", "a"))
    assert all(judge(RUNS + f"pipe P {{ {settings} }}", *steps, tolerance=each).valid for each in (None, 1, 20))
