import pytest
from pytest import approx

from support.schedules import RUNS, broken, judge, lift, pump, step

STOCKED = "node M { tank a, b { stock = 500 m3 } }\n"
BRANCH = "node U { tank a, b }\npipe S: M -> U { fill = 100 m3 of a; rate = 2 m3/h..20 m3/h }\n"
A, B = pump("P", "a"), pump("P", "b")

BREAKS = {
    "too fast": ("", [step(0, 4, A)], ("rate", "P", 0, 5)),
    "too slow": ("", [step(0, 60, pump("P", "a", 60))], ("rate", "P", 0, 1)),
    "too many runs, idle ones too": ("", [step(at, at + 10, A) for at in (0, 20, 40)], ("runs", "", 40, 1)),
    "closed": ("pipe P { closed = 7 h..30 h }", [step(0, 10, A)], ("closed", "P", 7, 30)),
    "two products sent": ("", [step(0, 10, pump("P", "a", 60, "b", 40))], ("one_product", "R", 6, 40)),
    "two products received": ("", [step(0, 25, pump("P", "b", 250))], ("one_product", "M", 20, 50)),
    "send_volume": ("node R { send_volume = 120 m3..200 m3 }", [step(5, 15, A)], ("send_volume", "R", 5, 20)),
    "receive_volume": ("node M { receive_volume = 0..70 m3 }", [step(0, 10, A)], ("receive_volume", "M", 0, 30)),
    "a tank's send_volume": (
        "node R { tank a { send_volume = 130 m3 } }",
        [step(0, 10, A)],
        ("send_volume", "R", 0, 30),
    ),
    "a tank's receive_volume": (
        "node M { tank a { receive_volume = 0..60 m3 } }",
        [step(0, 10, A)],
        ("receive_volume", "M", 0, 40),
    ),
    "receive_rate of what is stripped": (
        "node M { receive_rate = 5 m3/h..9 m3/h }",
        [step(0, 10, A, pump("Q", "a", 80))],
        ("receive_rate", "M", 0, 3),
    ),
    "boost": (STOCKED, [step(0, 10, A, pump("Q", "a", 130))], ("boost", "M", 0, 30)),
    "split between tank and pipe": (
        "rules { split_streams = false }",
        [step(0, 10, A, pump("Q", "a", 80))],
        ("split_streams", "M", 0, 20),
    ),
    "split between pipes": (
        BRANCH + "rules { split_streams = false }",
        [step(0, 10, A, pump("Q", "a", 70), pump("S", "a", 30))],
        ("split_streams", "M", 0, 30),
    ),
    "simultaneous_injections": (
        STOCKED + "rules { simultaneous_injections = false }",
        [step(0, 10, A, pump("Q", "b", 40))],
        ("simultaneous_injections", "M", 0, 40),
    ),
    "one_product_per_run": (
        "pipe Q { one_product_per_run = true }",
        [step(0, 25, pump("P", "b", 250), pump("Q", "a", 200, "b", 50))],
        ("one_product_per_run", "Q", 20, 50),
    ),
    "min_batch at the end": ("pipe P { min_batch = 130 m3 }", [step(5, 15, pump("P", "b"))], ("min_batch", "P", 5, 30)),
    "always_moving": (
        "pipe P { always_moving = true }",
        [step(0, 10, A), step(14, 24, A)],
        ("always_moving", "P", 10, 4),
    ),
    "keep_interfaces_moving": (
        "pipe P { keep_interfaces_moving = true }",
        [step(0, 10, pump("P", "b")), step(13, 23, pump("P", "b"))],
        ("keep_interfaces_moving", "P", 10, 3),
    ),
    "a tank overflows in the middle of a run that it ends within its limits": (
        "node M { tank a { max = 40 m3 }; demand a { volume = 100 m3; during = 6 h..10 h } }",
        [step(0, 10, A, lift("M", "a", 100))],
        ("max", "M", 4, 20),
    ),
    "a tank runs dry before its supply starts": (
        "node T { supply a { rate = 10 m3/h; during = 8 h..9 h }; demand a { rate = 1 m3/h; during = 0..10 h } }",
        [step(0, 10, A, lift("T", "a", 10))],
        ("min", "T", 0, 8),
    ),
    "supply overflows after the last run": (
        "node T { tank b { max = 50 m3 }; supply b { rate = 1 m3/h } }",
        [step(0, 10, A)],
        ("max", "T", 50, 10),
    ),
    "a dated limit within a run": (
        "node M { tank a { limit { max = 30 m3; during = 5 h..7 h } } }",
        [step(0, 10, A)],
        ("max", "M", 5, 40),
    ),
    "a stock still too high after the first run": (
        "node R { tank a { max = 850 m3 } }",
        [step(0, 10, A)],
        ("max", "R", 10, 50),
    ),
    "a lift outside its demand's window": (
        "node R { demand b { volume = 40 m3; during = 0..6 h; shortage = 1 USD/m3 } }",
        [step(0, 10, A, lift("R", "b", 40, during=(4, 8)))],
        ("lift", "R", 6, 20),
    ),
    "cycle": ("pipe P { cycle = a, c, b }", [step(0, 5, A), step(5, 15, B)], ("cycle", "P", 5, 100)),
    "cycle, from a given place": (
        "pipe P { cycle = a, b, a, c; cycle_place = 3 }",
        [step(0, 10, B)],
        ("cycle", "P", 0, 100),
    ),
    "cycle, once the first batch has chosen the place": (
        "pipe P { cycle = a, b, a, c }",
        [step(0, 5, pump("P", "b", 50)), step(5, 10, pump("P", "a", 50)), step(10, 15, pump("P", "b", 40))],
        ("cycle", "P", 10, 40),
    ),
    "a skipped batch is one fault": (
        "pipe P { cycle = a, b, c }",
        [step(0, 5, pump("P", "c", 50)), step(5, 10, pump("P", "a", 50)), step(10, 15, pump("P", "b", 40))],
        ("cycle", "P", 0, 50),
    ),
    "min_delivery": ("node M { min_delivery = 130 m3 }", [step(5, 15, A)], ("min_delivery", "M", 5, 30)),
    "a pause ends a delivery": (
        "node M { min_delivery = 130 m3 }",
        [step(0, 10, A), step(11, 21, A)],
        ("min_delivery", "M", 11, 30),
    ),
    "final_cover": (
        "node M { tank a { stock = 5 m3; min = 5 m3; final_cover = 30 h }; demand a { volume = 80 m3 } }",
        [step(0, 10, A, lift("M", "a", 80))],
        ("final_cover", "M", 60, 20),
    ),
    "final_min as a share": ("node R { tank a { final_min = 93 % } }", [step(0, 10, A)], ("final_min", "R", 60, 30)),
    "settling, worst between two edges": (
        "node M { tank a { settling = 4 h }; demand a { volume = 50 m3 } }",
        [step(0, 10, A, lift("M", "a", 50))],
        ("settling", "M", 0, 20),
    ),
    "settling after the last run": (
        "node M { tank a { settling = 8 h }; demand a { volume = 100 m3 } }",
        [step(0, 10, A), step(10, 15, lift("M", "a", 100))],
        ("settling", "M", 12, 30),
    ),
    "what was received before time 0 is sent too soon": (
        "node R { tank a { settling = 20 h; received { volume = 960 m3; during = -2 h..0 } } }",
        [step(0, 10, A)],
        ("settling", "R", 4, 60),
    ),
    "a sliver is no spacer": (
        "forbid b -> c",
        [step(0, 10, pump("P", "b")), step(10, 20, pump("P", "a", 1e-5, "c", 100))],
        ("forbid", "P", 10, 100.00001),
    ),
}


@pytest.mark.parametrize(("extra", "steps", "expected"), BREAKS.values(), ids=BREAKS)
def test_a_broken_rule_has_place_time_and_amount(extra, steps, expected):
    assert broken(judge(RUNS + extra, *steps)) == [expected]


KEEPS = {
    "any number pass a node that takes nothing": (
        "",
        [step(0, 30, pump("P", "b", 300), pump("Q", "a", 200, "b", 100))],
    ),
    "boost": (STOCKED + "node M { boost = true }", [step(0, 10, A, pump("Q", "a", 130))]),
    "a tank feeds one branch while the stream takes the other": (
        STOCKED + BRANCH + "rules { split_streams = false }",
        [step(0, 10, A, pump("Q", "a"), pump("S", "a", 30))],
    ),
    "a node receives one product and sends another": (
        STOCKED + "rules { split_streams = false }",
        [step(0, 10, A, pump("Q", "b"))],
    ),
    "a lift takes no time": (
        "node M { demand a { volume = 100 m3 } }",
        [step(0, 10, A), step(60, 60, lift("M", "a", 100))],
    ),
    "a stock gets within its limits in the first run": ("node R { tank a { max = 950 m3 } }", [step(0, 10, A)]),
    "a batch that continues the fill is outside the cycle": (
        "pipe P { cycle = b, c }",
        [step(0, 10, A), step(10, 20, pump("P", "c"))],
    ),
    "a delivery goes on across runs and rates": (
        "node M { min_delivery = 200 m3 }",
        [step(5, 15, A), step(15, 35, A)],
    ),
    "the horizon cuts a delivery at either end": (
        "node M { min_delivery = 130 m3 }",
        [step(0, 10, A), step(50, 60, A)],
    ),
    "product is lifted just as it settles": (
        "node M { tank a { settling = 4 h }; demand a { volume = 100 m3 } }",
        [step(0, 10, A, lift("M", "a", 60, during=(4, 10))), step(10, 14, lift("M", "a", 40))],
    ),
    "settled stock gets to its min in the first run": (
        "node R { tank b { min = 500 m3; settling = 5 h; received { volume = 900 m3; during = -2 h..0 } } }",
        [step(0, 10, A)],
    ),
    "nothing has to move after the last run": (
        "pipe P { always_moving = true; keep_interfaces_moving = true }",
        [step(0, 10, pump("P", "b"))],
    ),
}


@pytest.mark.parametrize(("extra", "steps"), KEEPS.values(), ids=KEEPS)
def test_allowed(extra, steps):
    assert broken(judge(RUNS + extra, *steps)) == []


def test_a_tank_may_not_take_over_in_the_middle_of_a_run():
    replayed = judge(RUNS + STOCKED, step(0, 25, pump("P", "b", 250), pump("Q", "a", 250)))
    assert broken(replayed) == [("one_product", "M", 20, 40)] * 2


def test_products_may_not_change_order_between_pipes():
    text = RUNS.replace("200 m3 of a", "50 m3 of b, 50 m3 of a").replace("node M, T", "node M\nnode T")
    assert judge(text, step(0, 10, A, pump("Q", "a", 50, "b", 50))).valid
    swapped = judge(text, step(0, 10, A, pump("Q", "b", 50, "a", 50)))
    assert broken(swapped) == [("balance", "M", time, 50) for time in (0, 0, 5, 5)]


@pytest.mark.parametrize("noise", [-5e-5, -1e-9, 1e-9, 5e-5])
def test_noise_at_an_interface_changes_nothing(noise):
    text = RUNS + "interface a <-> b { cost = 7 USD }\nrules { split_streams = false }"
    replayed = judge(
        text,
        step(0, 20, pump("P", "b", 200 + noise), pump("Q", "a", 200, "b", max(noise, 0))),
        step(20 + noise / 10, 30, pump("P", "b"), pump("Q", "a", max(-noise, 0), "b", 100)),
    )
    assert (broken(replayed), replayed.costs.interface, replayed.runs) == ([], 14, 2)
    assert [(each.name, each.pipe) for each in replayed.batches if each.product == "b"] == [("B1", "P"), ("B1", "Q")]


def test_costs_of_runs_starts_and_tariffs():
    text = RUNS.replace("runs = 4", "runs = 4; run_cost = 1000 USD")
    text += "pipe P { start = 100 USD; stop = 10 USD; tariff { pumping = 1 USD/m3; during = 8 h..24 h } }"
    costs = judge(text, step(0, 10, A), step(10, 15), step(20, 30, A), step(30, 60)).costs
    assert (costs.runs, costs.start_stop, costs.pumping) == (3000, 210, approx(60))


def test_each_delivery_is_charged():
    steps = step(0, 10, B), step(10, 15, B), step(15, 20, B), step(21, 31, B)  # 200 m3 of a arrive first
    costs = judge(RUNS.replace("runs = 4", "runs = 5") + "node M { delivery_cost = 7 USD }", *steps).costs
    assert (costs.deliveries, costs.total) == (21, 21)


def test_holding_and_safety_are_areas_over_the_whole_horizon():
    prices = "holding = 1 USD/m3/h; safety = 40 m3; below_safety = 2 USD/m3/h"
    text = RUNS + f"node M {{ tank a {{ {prices} }}; demand a {{ volume = 100 m3 }} }}"
    costs = judge(text, step(0, 10, A), step(30, 50, lift("M", "a", 100))).costs
    assert (costs.holding, costs.safety) == approx((500 + 2000 + 1000, 2 * (80 + 160 + 400)))


def test_slices_tile_the_horizon_and_end_at_interfaces_and_windows():
    text = RUNS + "node R { supply c { rate = 1 m3/h; during = 5 h..45 h } }"
    replayed = judge(text, step(0, 25, pump("P", "b", 250), pump("Q", "a", 200, "b", 50)))
    assert [each.end for each in replayed.slices] == approx([5, 20, 25, 45, 60])
    assert [each.start for each in replayed.slices[1:]] == [each.end for each in replayed.slices[:-1]]
