import random

import pytest
from pytest import approx

from pnetc.network.model import Parcel
from pnetc.schedule.model import Pump
from pnetc.schedule.replay import placing, replay
from support.random_allotments import plan_with_allotments
from support.schedules import broken, judge, lift, pump, step
from support.shared import seeds

# R sends through P (200 m3) to M, and on through Q (100 m3) to T. There is one product.
LINE = """
horizon { length = 900 h; runs = auto }
product a
node R { tank a { stock = 9000 m3 } }
node M { boost = true; tank a { stock = 500 m3 } }
node T { tank a { stock = 9000 m3 } }
pipe P: R -> M { fill = 200 m3 of a; rate = 0.1 m3/h..50 m3/h; min_batch = 1 m3 }
pipe Q: M -> T { fill = 100 m3 of a; rate = 0.1 m3/h..50 m3/h; min_batch = 1 m3 }
"""
TWO_PRODUCTS = (
    LINE.replace("product a", "product a, b") + "node R { tank b { stock = 900 m3 } }\nnode M, T { tank b }\n"
)
PRICED = "shortage = 3 USD/m3"


def segregated(more="", name="S", volume=70, node="T"):
    settings = f"product = a; volume = {volume} m3; origin = R; destination = {node}; segregated = true; {more}"
    return f'nomination {name} {{ shipper = "Apex"; {settings} }}\n'


def committed(name, volume, **takers):
    delivers = "".join(f"; deliver {node} {{ volume = {each} m3 }}" for node, each in takers.items())
    return f"pipe P {{ batch {name} {{ product = a; volume = {volume} m3{delivers} }} }}\n"


def into(pipe, *parts):
    """Each part is a volume, or a name and a volume."""
    named = (each if isinstance(each, tuple) else (None, each) for each in parts)
    return Pump(pipe, "forward", tuple(Parcel("a", volume, name) for name, volume in named))


def through(volume):
    return [into("P", volume), into("Q", volume)]


def judged(text, *runs):
    """Each run takes 10 h. Every shipper whose nomination has no price lifts in the last hour of its window."""
    nominations = [(each, each.during.end) for each in judge(text).network.nominations if not each.shortage]
    steps = []
    for at in range(90):
        due = (each for each, end in nominations if 10 * at < end <= 10 * at + 10)
        lifts = [lift(each.destination, "a", each.volume, (each.during.end - 1, each.during.end)) for each in due]
        steps.append(step(10 * at, 10 * at + 10, *(runs[at] if at < len(runs) else ()), *lifts))
    return judge(text, *steps)


def received(replayed, name):
    return [(each.node, approx(each.volume)) for each in replayed.deliveries if each.batch == name]


SENT = [into("P", 30, ("S", 70), 100)]  # S then lies from 100 to 170 m3 along P
ON = through(300)

BREAKS = {
    "stripped": (
        segregated(),
        [SENT, [into("P", 400), into("Q", 300)]],
        [("segregated", "M", 10.75, 17.5), ("segregated", "T", 900, 17.5)],
    ),
    "late": (segregated("during = 0..15 h"), [SENT, ON], [("segregated", "T", 15, 50)]),
    "early": (segregated("during = 16 h..50 h"), [SENT, ON], [("segregated", "T", 14 + 1 / 3, 50)]),
    "left in the line": (segregated(), [SENT], [("segregated", "T", 900, 70)]),
    "in two parts": (segregated(PRICED), [[into("P", ("S", 30), 10, ("S", 40))]], [("batch", "P", 5, 40)]),
    "too large": (segregated(PRICED), [[into("P", 20, ("S", 80))]], [("batch", "P", 2, 10)]),
    "a tank sends into it": (
        segregated(),
        [SENT, [into("P", 200), into("Q", 240)]],
        [("segregated", "M", 11.5, 14), ("segregated", "T", 18 + 7 / 12, 14)],
    ),
    "another stream joins it": (
        segregated() + "pipe Side: R -> M { fill = 300 m3 of a; rate = 1 m3/h..50 m3/h; min_batch = 1 m3 }\n"
        "pipe P { batch S { product = a; volume = 70 m3 } }",
        [SENT, [into("P", 200), into("Side", 40), into("Q", 240)]],
        [("segregated", "M", 11.5, 14), ("segregated", "T", 18 + 7 / 12, 14)],
    ),
    "a row further down cannot give the name to other product": (
        segregated(),
        [SENT, [into("Q", ("S", 70), 100)]],
        [("segregated", "T", 900, 70)],
    ),
    "out of sequence": (segregated() + "pipe P { sequence = S }", [SENT, ON], [("sequence", "P", 0, 30)]),
    "beside other product where there may be none": (
        segregated() + "pipe P { other_batches = false }",
        [[into("P", ("S", 70), 300), into("Q", 370)]],
        [("other_batches", "P", 70 / 37, 300)],
    ),
    "only a segregated batch may touch other product": (
        committed("S", 70, M=70),
        [[into("P", ("S", 70), 200)]],
        [("batch", "P", 70 / 27, 200)],
    ),
}


@pytest.mark.parametrize(("extra", "runs", "expected"), BREAKS.values(), ids=BREAKS)
def test_a_broken_allotment_has_place_time_and_amount(extra, runs, expected):
    assert broken(judged(LINE + extra, *runs)) == expected


def test_the_messages_name_the_shipper_and_point_at_the_nomination():
    astray, short = judged(LINE + segregated(), *BREAKS["stripped"][1]).violations
    assert astray.message == (
        "M receives 17.5 m3 of the segregated batch S (Apex) from 10.75 h to 12.5 h, but it is for T alone"
    )
    assert (
        short.message == "T has received 52.5 m3 of the segregated batch S (Apex) by 900 h, 17.5 m3 short of its 70 m3"
    )
    assert astray.span.line == short.span.line == LINE.count("\n") + 1


@pytest.mark.parametrize("name", [None, "other"])
def test_a_batch_keeps_its_name_whatever_a_row_further_down_says(name):
    replayed = judged(LINE + segregated(), SENT, [into("P", 300), into("Q", (name, 300))])
    assert broken(replayed) == []
    assert received(replayed, "S") == [("T", 70)]


def test_what_a_tank_sends_in_a_pause_of_the_batch_is_another():
    replayed = judged(LINE + segregated(), SENT, through(60), [into("Q", 45)], ON)
    assert broken(replayed) == []
    assert received(replayed, "S") == [("T", 30), ("T", 40)]


def test_a_tank_may_feed_another_pipe_while_the_batch_passes():
    spur = "node U { tank a }\npipe Spur: M -> U { fill = 10 m3 of a; rate = 1 m3/h..50 m3/h; min_batch = 1 m3 }\n"
    replayed = judged(LINE + spur + segregated(), SENT, [into("Spur", 300), *ON])
    assert broken(replayed) == []
    assert received(replayed, "S") == [("T", 70)]


@pytest.mark.parametrize(("sent", "cost"), [(("S", 45.5), 24.5 * 3), (("other", 70), 70 * 3), (("S", 70), 0)])
def test_a_priced_batch_may_be_partial_or_absent(sent, cost):
    replayed = judged(LINE + segregated(PRICED), [into("P", 30, sent, 100)], through(400))
    assert broken(replayed) == []
    assert (replayed.costs.shortage, replayed.shortfall) == approx((cost, cost / 3))
    assert replayed.nominations[0].short == approx(cost / 3)


def test_product_behind_an_allotted_parcel_of_the_fill_is_another_batch():
    text = LINE.replace("fill = 200 m3 of a", "fill = 60 m3 of a as S, 140 m3 of a")
    replayed = judged(text + "pipe P { batch S { deliver T { volume = 60 m3 } } }", ON, through(400))
    assert broken(replayed) == []
    assert received(replayed, "S") == [("T", 60)]


def shared_out(first):
    """The first 70 m3 go to M and T as 20 and 50, and the next 70 m3 to M."""
    stripped = [pump("P", "b", 70), into("Q", 50)]
    return [first], [pump("P", "b", 60)], stripped, [pump("P", "b", 70)], [pump("P", "b", 60)], [into("Q", 100)]


def test_committed_batches_are_shared_as_their_deliver_blocks_say():
    runs = shared_out(into("P", ("X", 70), ("Y", 70)))
    assert broken(judged(TWO_PRODUCTS + committed("X", 70, M=20, T="40 m3..60") + committed("Y", 70), *runs)) == []
    wrong = committed("X", 70, M="0 m3..15", T="55 m3..60") + committed("Y", 70)
    assert broken(judged(TWO_PRODUCTS + wrong, *runs)) == [("deliver", "M", 27.5, 5), ("deliver", "T", 900, 5)]


def test_without_names_the_batches_that_keep_their_allotments_are_found():
    text = TWO_PRODUCTS + committed("Y", "50 m3..90", M=70, T=0) + committed("X", "50 m3..90", M=20, T=50)
    replayed = judged(text, *shared_out(into("P", 140)))
    assert broken(replayed) == []
    assert (received(replayed, "X"), received(replayed, "Y")) == ([("M", 20), ("T", 50)], [("M", 70)])


def test_without_names_a_priced_batch_is_as_large_as_can_be():
    replayed = judged(LINE + segregated(PRICED), [into("P", 213)], through(41.5), [into("P", 9)], [into("Q", 100)])
    assert broken(replayed) == []
    assert received(replayed, "S") == [("T", 41.5)]


def test_without_names_a_broken_batch_is_held_against_its_likeliest_place():
    replayed = judged(LINE + segregated(), [into("P", 230)], through(60), [into("P", 90)], [into("Q", 100)])
    assert sorted((rule, place, amount) for rule, place, _, amount in broken(replayed)) == [
        ("segregated", "M", 10),
        ("segregated", "T", 10),
    ]


def many_shippers(seed, count=12):
    """A plan without names that takes each batch to its node, with other product between some."""
    rng = random.Random(seed)
    parts = [(rng.choice("MT"), round(rng.uniform(8, 40), 3), rng.random() < 0.75) for _ in range(count)]
    runs = [[into("P", 200)], *(through(volume) if node == "T" else [into("P", volume)] for node, volume, _ in parts)]
    nominations = [
        segregated(
            f"during = 0..{10 * at + 20 + rng.choice((0, 30, 300)) if node == 'M' else 900} h", f"N{at}", volume, node
        )
        for at, (node, volume, nominated) in enumerate(parts)
        if nominated
    ]
    return judged(LINE + "".join(rng.sample(nominations, len(nominations))), *runs, [into("Q", 100)])


@pytest.mark.parametrize("seed", range(8))
def test_without_names_many_segregated_batches_are_found(seed):
    replayed = many_shippers(seed)
    assert broken(replayed) == []
    assert all(each.delivered == approx(each.nomination.volume, abs=1e-3) for each in replayed.nominations)


def test_a_search_that_gives_up_leaves_the_status_unknown(monkeypatch):
    """X is due first, but must leave the first place to Y, which does not fit behind it."""
    text = LINE + segregated("during = 21 h..27 h", "X", 30, "M") + segregated("during = 20 h..27.5 h", "Y", 40, "M")
    runs = [[into("P", 100)]] * 3
    assert judged(text, *runs).status == "feasible"
    monkeypatch.setattr(placing, "MOST_TRIES", 0)
    assert judged(text, *runs).status == "unknown"


def test_a_valid_plan_whose_places_are_not_among_those_tried_is_not_called_invalid():
    """M takes a quarter of the stream, so X must end after 68 m3, where nothing else happens."""
    text = TWO_PRODUCTS + committed("X", "50 m3..90", M=17) + committed("Y", "50 m3..90") + "pipe P { sequence = X, Y }"
    on = [pump("P", "b", 60)], [pump("P", "b", 140), into("Q", 105)]
    assert judged(text, [into("P", ("X", 68), ("Y", 72))], *on).status == "feasible"
    unnamed = judged(text, [into("P", 140)], *on)
    assert unnamed.status == "unknown"
    assert unnamed.violations[0].message.endswith("than they seem to: name them in the schedule")


@pytest.mark.parametrize(
    "extra",
    [
        committed("X", 140, M=17),
        committed("X", "50 m3..90", M=40) + committed("Y", "50 m3..90"),
        committed("X", 70, M=17) + committed("Y", 70) + "pipe P { sequence = X, Y }",
        committed("X", 60, M=15) + committed("Y", 60),
    ],
    ids=["the whole stretch", "too little in all", "fixed by the sequence", "no way to cut"],
)
def test_a_plan_without_names_is_invalid_where_no_place_can_do(extra):
    on = [pump("P", "b", 60)], [pump("P", "b", 140), into("Q", 105)]
    assert judged(TWO_PRODUCTS + extra, [into("P", 140)], *on).status == "invalid"


@pytest.mark.parametrize("seed", sorted({*seeds(1), 32, 57}))
def test_no_valid_plan_is_invalid_without_its_names(seed):
    plan = plan_with_allotments(seed)
    assert replay(plan.network, plan.schedule.without_names()).status != "invalid"
