from dataclasses import replace

import pytest
from pytest import approx

from pnetc.network.loader import loads
from pnetc.network.model import Allotment, Commitment, Parcel, Range
from pnetc.network.time.window import Window
from pnetc.schedule.model import Pump, Schedule
from pnetc.schedule.replay import replay
from support.schedules import broken, pump, step

# R sends through P (200 m3) to M, and on through Q (100 m3) to T. There is one product.
LINE = """
horizon { length = 100 h; runs = 20 }
product a
node R { tank a { stock = 5000 m3 } }
node M { boost = true; tank a { stock = 500 m3 } }
node T { tank a }
pipe P: R -> M { fill = 200 m3 of a; rate = 1 m3/h..50 m3/h; min_batch = 1 m3 }
pipe Q: M -> T { fill = 100 m3 of a; rate = 1 m3/h..50 m3/h; min_batch = 1 m3 }
"""
ALL = Window(0, 100)


def network(text, commitments, allotments):
    plain = loads(text)
    pipes = {**plain.pipes, "P": replace(plain.pipes["P"], commitments=tuple(commitments))}
    return replace(plain, pipes=pipes, allotments=tuple(allotments))


def segregated(during=ALL, shortage=None, text=LINE):
    """S is 70 m3 for T."""
    return network(
        text,
        [Commitment("S", "a", Range(0 if shortage else 70, 70), ALL, segregated=True)],
        [
            Allotment("S", "a", "T", Range(70, 70), during, shortage, "S"),
            Allotment("S", "a", "M", Range(0, 0), ALL, None, "S"),
        ],
    )


def into(pipe, *parts):
    """Each part is a volume, or a name and a volume."""
    named = (each if isinstance(each, tuple) else (None, each) for each in parts)
    return Pump(pipe, "forward", tuple(Parcel("a", volume, name) for name, volume in named))


def judge(net, *runs):
    return replay(net, Schedule(tuple(step(10 * at, 10 * at + 10, *pumps) for at, pumps in enumerate(runs))))


def received(replayed, name):
    return [(each.node, approx(each.volume)) for each in replayed.deliveries if each.batch == name]


SENT = [into("P", 30, ("S", 70), 100)]  # S then lies from 100 to 170 m3 along P


def test_a_segregated_batch_travels_within_its_grade():
    replayed = judge(segregated(), SENT, [into("P", 300), into("Q", 300)])
    assert broken(replayed) == []
    assert received(replayed, "S") == [("T", 70)]


def test_a_strip_of_a_segregated_batch_is_a_fault_at_both_nodes():
    replayed = judge(segregated(), SENT, [into("P", 400), into("Q", 300)])
    assert broken(replayed) == [("segregated", "M", 10.75, 17.5), ("segregated", "T", 100, 17.5)]


def committed(text=LINE, **takers):
    allotments = [Allotment("S", "a", node, Range(*each), ALL) for node, each in takers.items()]
    return network(text, [Commitment("S", "a", Range(70, 70), ALL)], allotments)


ON = [into("P", 300), into("Q", 300)]
BREAKS = {
    "late": (segregated(Window(0, 15)), [SENT, ON], [("segregated", "T", 15, 50)]),
    "early": (segregated(Window(16, 50)), [SENT, ON], [("segregated", "T", 14 + 1 / 3, 50)]),
    "left in the line": (segregated(), [SENT], [("segregated", "T", 100, 70)]),
    "in two parts": (
        segregated(shortage=1),
        [[into("P", ("S", 30), 10, ("S", 40))]],
        [("batch", "P", 5, 40)],
    ),
    "too large": (segregated(shortage=1), [[into("P", 20, ("S", 80))]], [("batch", "P", 2, 10)]),
    "a tank sends into it": (
        segregated(),
        [SENT, [into("P", 200), into("Q", 240)]],
        [("segregated", "M", 11.5, 14), ("segregated", "T", 18 + 7 / 12, 14)],
    ),
    "a row further down cannot give the name to other product": (
        segregated(),
        [SENT, [into("Q", ("S", 70), 100)]],
        [("segregated", "T", 100, 70)],
    ),
}


@pytest.mark.parametrize(("net", "runs", "expected"), BREAKS.values(), ids=BREAKS)
def test_a_broken_allotment_has_place_time_and_amount(net, runs, expected):
    assert broken(judge(net, *runs)) == expected


def test_a_row_further_down_cannot_take_the_name_away():
    assert received(judge(segregated(), SENT, [into("P", 300), into("Q", ("other", 300))]), "S") == [("T", 70)]


def test_what_a_tank_sends_in_a_pause_of_the_batch_is_another():
    runs = [SENT, [into("P", 60), into("Q", 60)], [into("Q", 45)], ON]
    replayed = judge(segregated(), *runs)
    assert broken(replayed) == []
    assert received(replayed, "S") == [("T", 30), ("T", 40)]


@pytest.mark.parametrize(("sent", "cost"), [([("S", 45.5)], 24.5 * 3), ([("other", 70)], 70 * 3), ([("S", 70)], 0)])
def test_a_priced_batch_may_be_partial_or_absent(sent, cost):
    replayed = judge(segregated(shortage=3), [into("P", 30, *sent, 100)], [into("P", 400), into("Q", 400)])
    assert broken(replayed) == []
    assert (replayed.costs.shortage, replayed.shortfall) == approx((cost, cost / 3))


def test_a_committed_batch_is_shared_as_its_deliver_blocks_say():
    text = LINE.replace("product a", "product a, b").replace("node R { tank a", "node R { tank a, b")
    text = text.replace("node T { tank a", "node T { tank a, b")
    runs = [[into("P", ("S", 70))], [pump("P", "b", 130)], [pump("P", "b", 70), into("Q", 50)], [into("Q", 100)]]
    assert broken(judge(committed(text=text, M=(20, 20), T=(40, 60)), *runs)) == []
    assert broken(judge(committed(text=text, M=(0, 15), T=(55, 60)), *runs)) == [
        ("deliver", "M", 27.5, 5),
        ("deliver", "T", 100, 5),
    ]
    assert ("batch", "P") in {each[:2] for each in broken(judge(committed(M=(70, 70)), [into("P", ("S", 70), 200)]))}


def test_product_behind_an_allotted_parcel_of_the_fill_is_another_batch():
    text = LINE.replace("fill = 200 m3 of a", "fill = 60 m3 of a as S, 140 m3 of a")
    net = network(text, [], [Allotment("S", "a", "T", Range(60, 60), ALL)])
    replayed = judge(net, ON, [into("P", 400), into("Q", 400)])
    assert broken(replayed) == []
    assert received(replayed, "S") == [("T", 60)]
