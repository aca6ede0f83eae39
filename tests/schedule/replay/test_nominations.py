import random

import pytest
from pytest import approx

import pnetc
from support.schedules import broken, judge, lift, pump, step

# M has no tank of b, so that leaves as it arrives. T has one.
LINE = """
horizon { length = 100 h; runs = 20 }
product a, b
node R { tank a, b { stock = 5000 m3 } }
node M { tank a }
node T { tank a; tank b { stock = 30 m3 } }
pipe P: R -> M { fill = 200 m3 of b as Old; rate = 1 m3/h..50 m3/h; min_batch = 1 m3 }
pipe Q: M -> T { fill = 100 m3 of b as Older; rate = 1 m3/h..50 m3/h; min_batch = 1 m3 }
"""


def nomination(name, volume, during="0..100 h", node="M", more=""):
    settings = f"product = b; volume = {volume} m3; destination = {node}; during = {during}; {more}"
    return f'nomination {name} {{ shipper = "Apex"; {settings} }}\n'


def priced(name, volume, during="0..100 h", price=2):
    return nomination(name, volume, during, more=f"shortage = {price} USD/m3")


def delivered(replayed):
    return {each.nomination.name: approx(each.delivered) for each in replayed.nominations}


ARRIVES = step(0, 10, pump("P", "a", 120))  # 12 m3/h of b reach M

SHARES = {
    "alike": (priced("A", 50) + priced("B", 150, "0..50 h"), {"A": 30, "B": 90}),
    "the dearer first": (priced("A", 50) + priced("B", 150) + priced("C", 40, price=3), {"A": 20, "B": 60, "C": 40}),
    "a window that starves one": (
        priced("A", 100, "9 h..50 h") + priced("B", 100) + priced("C", 200),
        {"A": 12, "B": 36, "C": 72},
    ),
    "a window that spares one": (
        priced("A", 30, "0..2 h") + priced("B", 100, "2 h..50 h") + priced("C", 200, "2 h..60 h"),
        {"A": 24, "B": 32, "C": 64},
    ),
    "required ones": (nomination("A", 50) + nomination("B", 150) + priced("C", 10), {"A": 30, "B": 90, "C": 0}),
}


@pytest.mark.parametrize(("extra", "expected"), SHARES.values(), ids=SHARES)
def test_a_shortage_is_shared_in_proportion(extra, expected):
    assert delivered(judge(LINE + extra, ARRIVES)) == expected


@pytest.mark.parametrize("seed", range(15))
def test_sharing_costs_what_plain_demands_do_and_favours_nobody(seed):
    rng = random.Random(seed)
    asked = [(rng.uniform(5, 90), rng.randint(0, 8), rng.randint(1, 6), rng.choice((2, 2, 3))) for _ in range(7)]
    asked.append((500, 0, 10, 1))
    nominations = "".join(priced(f"N{at}", v, f"{a} h..{a + n} h", p) for at, (v, a, n, p) in enumerate(asked))
    demands = "".join(
        f"demand b {{ volume = {v} m3; during = {a} h..{a + n} h; shortage = {p} USD/m3 }}\n" for v, a, n, p in asked
    )
    shared = judge(LINE + nominations, ARRIVES)
    plain = judge(LINE + f"node M {{ tank b\n{demands} }}", step(0, 10, *ARRIVES.pumps, lift("M", "b", 120)))
    assert broken(shared) == broken(plain) == []
    assert shared.costs.shortage == approx(plain.costs.shortage)
    for one in shared.nominations:
        for other in shared.nominations:
            during, alike = other.nomination.during, one.nomination.shortage == other.nomination.shortage
            if alike and any(during.overlap(part.start, part.end) > 1e-6 for part in one.deliveries):
                assert other.delivered / other.nomination.volume >= one.delivered / one.nomination.volume - 1e-6


def test_messages_speak_of_nominations():
    replayed = judge(LINE + nomination("A", 100, "0..5 h"), ARRIVES, step(10, 20, pump("Q", "b", 15)))
    assert [(each.rule, each.message) for each in replayed.violations] == [
        ("unnominated", "no nomination at M takes this b: 60 m3 arrives from 5 h to 10 h, and there is no tank for it"),
        ("nomination", "nomination A (Apex) for 100 m3 of b at M, due by 5 h, is 40 m3 short"),
        ("balance", "15 m3 more b leaves M than reaches it from 10 h to 20 h, and it has no tank of b"),
    ]


def test_with_periods_product_leaves_in_the_period_in_which_it_arrives():
    text = LINE.replace("runs = 20", "periods = 10").replace("1 m3/h..50 m3/h; min_batch = 1 m3", "10 m3/h")
    replayed = judge(text + nomination("A", 100, "10 h..30 h"), step(10, 20, pump("P", "a")))
    assert broken(replayed) == []
    [outcome] = replayed.nominations
    assert (outcome.delivered, outcome.start, outcome.end, outcome.batches) == (100, 10, 20, ("Old",))


def test_a_tank_gives_out_its_stock_first_and_then_the_batches_as_they_came():
    text = LINE + nomination("A", 80, "20 h..30 h", "T") + nomination("B", 70, "40 h..50 h", "T")
    pumping = step(0, 10, pump("P", "a", 150), pump("Q", "b", 150))
    replayed = judge(text, pumping, step(20, 28, lift("T", "b", 80)), step(40, 47, lift("T", "b", 70)))
    assert broken(replayed) == []
    first, second = replayed.nominations
    assert [(each.start, each.end) for each in (first, second)] == [(20, 28), (40, 47)]
    parts = [(each.batch, each.volume, each.start, each.end) for each in first.deliveries + second.deliveries]
    assert parts == [approx(each) for each in [("Older", 50, 23, 28), ("Older", 50, 40, 45), ("Old", 20, 45, 47)]]
    assert [each.volume for each in first.from_stock] == [approx(30)]


def test_a_segregated_batch_serves_its_own_nomination_alone():
    text = LINE.replace("200 m3 of b as Old", "80 m3 of b, 120 m3 of b as S")
    text += nomination("A", 80, "0..50 h") + nomination("S", 120, more="segregated = true")
    replayed = judge(text, step(0, 10, pump("P", "a", 200)))
    assert broken(replayed) == []
    fared = [(each.start, each.end, each.batches) for each in replayed.nominations]
    assert fared == [(approx(6), 10, ("F1",)), (0, approx(6), ("S",))]


@pytest.mark.parametrize(
    ("other", "faults", "cost"),
    [(priced("A", 120, price=9), [], 9 * 120), (nomination("A", 120), [("nomination", "M", 100, 120)], 0)],
)
def test_no_other_nomination_is_served_by_a_priced_segregated_batch(other, faults, cost):
    text = LINE.replace("200 m3 of b as Old", "80 m3 of b, 120 m3 of b as S") + other
    replayed = judge(text + nomination("S", 120, more="segregated = true; shortage = 1 USD/m3"), ARRIVES)
    assert (broken(replayed), replayed.costs.shortage) == (faults, approx(cost))


@pytest.mark.parametrize(("lifted", "faults"), [(30, []), (45, [("segregated", "T", 10, 15)])])
def test_a_segregated_batch_may_stay_in_its_tank(lifted, faults):
    text = LINE.replace("as Older", "as S") + nomination("A", lifted, "0..50 h", "T")
    text += nomination("S", 100, node="T", more="segregated = true; shortage = 1 USD/m3")
    replayed = judge(text, step(0, 10, pump("P", "a"), pump("Q", "b")), step(20, 30, lift("T", "b", lifted)))
    assert broken(replayed) == faults


def test_an_absent_segregated_batch_lets_no_other_product_out():
    replayed = judge(LINE + nomination("S", 150, more="segregated = true; shortage = 1 USD/m3"), ARRIVES)
    assert broken(replayed) == [("unnominated", "M", 0, 120)]


def test_a_solver_sends_each_shipper_its_own_product():
    text = LINE.replace("runs = 20", "runs = 2").replace("200 m3 of b as Old", "200 m3 of a; pumping = 1 USD/m3")
    text += nomination("A", 70) + nomination("S", 50, more="segregated = true; shortage = 9 USD/m3")
    result = pnetc.solve(pnetc.loads(text), threads=1)
    assert (result.status, result.objective) == ("optimal", approx(200 + 70 + 50))


TYPED = """start,end,action,place,product,volume [m3]
0,7,pump,P,a,77.7
0,7,deliver,M,b,77.7
7,19,pump,P,a,42.3
7,19,deliver,M,b,42.3
"""


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
@pytest.mark.parametrize("more", ["", "20,30,lift,T,b,30\n"])
def test_a_plan_needs_no_lifts_where_there_is_no_tank_and_reads_back(tmp_path, suffix, more):
    network = pnetc.loads(
        LINE + nomination("A", 80, "3 h..50 h") + priced("B", 50, "0..5 h") + nomination("C", 30, node="T")
    )
    (tmp_path / "typed.csv").write_text(TYPED + more, encoding="utf-8")
    result = pnetc.verify(network, tmp_path / "typed.csv")
    pnetc.write(result, tmp_path / f"written.{suffix}")
    for each in (result, pnetc.verify(network, tmp_path / f"written.{suffix}")):
        assert (broken(each.replay), delivered(each.replay)) == ([], {"A": 80, "B": 40, "C": 30})
