import pytest
from pytest import approx

from pnetc.schedule.result import Costs
from support.schedules import PERIODS, broken, into_p, judge, lift, pump, reverse, step

BREAKS = {
    "max": ("node M { tank a { max = 130 m3 } }", into_p("aa"), ("max", "M", 20, 70)),
    "min": ("node R { tank b { min = 850 m3 } }", into_p(".bb"), ("min", "R", 30, 50)),
    "final_min": ("node T { tank b { final_min = 30 m3 } }", [], ("final_min", "T", 60, 30)),
    "dated max": (
        "node M { tank a { limit { max = 40 m3; during = 30 h..40 h } } }",
        into_p("a"),
        ("max", "M", 30, 60),
    ),
    "supply overflows": (
        "node T { tank b { max = 20 m3 }; supply b { rate = 5 m3/h; during = 15 h..22 h } }",
        [],
        ("max", "T", 20, 15),
    ),
    "receive-only tank sends": ("node R { tank b { mode = receive } }", into_p(".b"), ("mode", "R", 10, 100)),
    "send-only tank receives": ("node M { tank a { mode = send } }", into_p("aa"), ("mode", "M", 0, 200)),
    "no tank to receive": ("", into_p("ccc"), ("balance", "M", 20, 100)),
    "no tank to send": ("", [step(10, 20, pump("Q", "c"))], ("balance", "M", 10, 100)),
    "node receive_rate": ("node M { receive_rate = 2 m3/h..6 m3/h }", into_p(".a"), ("receive_rate", "M", 10, 4)),
    "node send_rate": ("node R { send_rate = 12 m3/h..20 m3/h }", into_p("a"), ("send_rate", "R", 0, 2)),
    "tank receive_rate": ("node M { tank a { receive_rate = 7 m3/h } }", into_p("a"), ("receive_rate", "M", 0, 3)),
    "tank send_rate": ("node R { tank b { send_rate = 0..1 m3/h } }", into_p("ab"), ("send_rate", "R", 10, 9)),
    "forbid": ("forbid b -> c", into_p("cb.c")[1:], ("forbid", "P", 30, 100)),
    "forbid in a pipe of one pack": (
        "forbid a -> b\nnode M { tank b { stock = 100 m3 } }",
        [step(0, 10, pump("Q", "b"))],
        ("forbid", "Q", 0, 100),
    ),
    "forbid at the far end": (
        "forbid a -> b\nnode M { tank b { stock = 100 m3 } }",
        [step(20, 30, reverse("P", "b"))],
        ("forbid", "P", 20, 100),
    ),
    "closed for part of a period": ("pipe P { closed = 19 h..21 h }", into_p("aaaa"), ("closed", "P", 10, 200)),
    "excludes": ("pipe P { excludes = b }", into_p("ab"), ("excludes", "P", 10, 100)),
    "min_batch": ("pipe P { min_batch = 250 m3 }", into_p("ab.ba"), ("min_batch", "P", 10, 50)),
    "min_batch ended by a reversal": (
        "pipe P { min_batch = 200 m3 }",
        [*into_p("b"), step(10, 20, reverse("P", "a"))],
        ("min_batch", "P", 0, 100),
    ),
    "always_moving": (
        "pipe P { always_moving = true; closed = 0..5 h }",
        into_p(".aa..a"),
        ("always_moving", "P", 30, 20),
    ),
    "keep_interfaces_moving": (
        "pipe P { keep_interfaces_moving = true }",
        into_p(".b.b"),
        ("keep_interfaces_moving", "P", 20, 10),
    ),
    "one-way pipe": (
        "node T { tank a { stock = 100 m3 } }",
        [step(0, 10, reverse("Q", "a"))],
        ("direction", "Q", 0, 100),
    ),
    "both ways at once": ("", [step(0, 10, pump("P", "a"), reverse("P", "a", 30))], ("direction", "P", 0, 30)),
    "part of a pack": ("", [step(10, 20, pump("P", "a", 60))], ("rate", "P", 10, 40)),
    "two products in a pack": ("", [step(0, 10, pump("P", "a", 70, "b", 30))], ("periods", "P", 0, 30)),
    "a pack in half a period": ("", [step(0, 6, pump("P", "a"))], ("periods", "P", 0, 4)),
    "past the horizon": ("", [step(50, 70, pump("P", "a", 200))], ("length", "", 60, 10)),
    "overlapping steps": ("", [*into_p("a"), step(0, 10, pump("Q", "a"))], ("steps", "", 0, 10)),
    "unknown pipe": ("", [step(10, 20, pump("X", "a"))], ("steps", "X", 10, 1)),
    "demand": (
        "node R { demand a { volume = 50 m3; during = 0..25 h } }",
        [step(0, 10, lift("R", "a", 20))],
        ("demand", "R", 25, 30),
    ),
    "steady demand": (
        "node R { demand a { rate = 2 m3/h; during = 0..25 h } }",
        [step(0, 10, lift("R", "a", 20)), step(20, 30, lift("R", "a", 10))],
        ("demand", "R", 10, 20),
    ),
    "lift without a demand": ("", [step(10, 20, lift("R", "a", 5))], ("lift", "R", 10, 5)),
    "lift without a tank": ("", [step(10, 20, lift("T", "c", 5))], ("lift", "T", 10, 5)),
    "lift past max_rate, pro rata": (
        "node R { demand a { volume = 90 m3; during = 5 h..60 h; max_rate = 4 m3/h; shortage = 1 USD/m3 } }",
        [step(0, 10, lift("R", "a", 35))],
        ("lift", "R", 0, 15),
    ),
    "settling": (
        "node M { tank a { settling = 15 h }; demand a { volume = 80 m3 } }",
        [*into_p("a"), step(10, 20, lift("M", "a", 80))],
        ("settling", "M", 20, 30),
    ),
}


@pytest.mark.parametrize(("extra", "steps", "expected"), BREAKS.values(), ids=BREAKS)
def test_a_broken_rule_has_place_time_and_amount(extra, steps, expected):
    assert broken(judge(PERIODS + extra, *steps)) == [expected]


KEEPS = {
    "a product that continues the fill is no new batch": ("pipe P { min_batch = 200 m3 }", into_p("abb")),
    "a batch that is open at the end may be short": ("pipe P { min_batch = 200 m3 }", into_p("b")),
    "forbid has an order": ("forbid b -> a", into_p("b")),
    "product passes a node without a tank": ("", [*into_p("cc"), step(20, 30, pump("P", "c"), pump("Q", "c"))]),
    "a step of several periods": ("", [step(0, 30, pump("P", "a", 100, "b", 200))]),
    "a stock outside its limits at time 0 only": ("node R { tank b { max = 950 m3 } }", into_p("b")),
    "noise": ("forbid a -> c", [step(1e-7, 10.0000001, pump("P", "c", 1e-5, "b", 100.00001), pump("Q", "c", 1e-6))]),
}


@pytest.mark.parametrize(("extra", "steps"), KEEPS.values(), ids=KEEPS)
def test_allowed(extra, steps):
    assert broken(judge(PERIODS + extra, *steps)) == []


def test_each_kind_of_cost():
    extra = """
    interface a -> b { volume = 2 m3; cost = 50 USD/m3 }
    pipe P { pumping = 1 USD/m3; pumping[b] = 2 USD/m3; tariff { pumping = 4 USD/m3; during = 5 h..15 h } }
    pipe P { state = forward; start = 1000 USD; stop = 10 USD }
    node R { tank b { sending = 0.5 USD/m3 } }
    node M { tank a { receiving = 0.25 USD/m3; holding = 0.01 USD/m3/h; safety = 150 m3; below_safety = 1 USD/m3/h } }
    node T { demand a { volume = 10 m3; shortage = 7 USD/m3 } }
    """
    replayed = judge(PERIODS + extra, *into_p("ab"), step(20, 30, reverse("P", "a")))
    assert replayed.valid
    assert replayed.costs == Costs(
        pumping=100 + 200 + 100 + 400,
        handling=50 + 50,
        interface=100,
        start_stop=10 + 1000 + 10,
        holding=approx(0.1 * 700),
        shortage=70,
        safety=10 * 50 * 5,
    )


def test_the_end_of_the_last_period_is_no_stop():
    assert judge(PERIODS + "pipe P { stop = 10 USD }", *into_p(".....a")).costs.start_stop == 0


def test_it_goes_on_after_a_violation_and_joins_those_that_persist():
    replayed = judge(PERIODS + "node M { tank a { max = 50 m3 } }\npipe P { excludes = b }", *into_p("aa.b"))
    assert broken(replayed) == [("max", "M", 10, 250), ("excludes", "P", 30, 100)]
    assert replayed.violations[0].until == 60


def test_a_message_has_dates_display_units_and_the_line_of_the_setting():
    text = PERIODS.replace("periods = 6", "periods = 6; start = 2027-03-01 06:00")
    text += "display { volume = L }\nnode M { tank a { max = 99 m3 } }"
    (violation,) = judge(text, *into_p("a")).violations
    assert violation.message == (
        "the a tank at M is above its max of 99,000 L from 2027-03-01 16:00 to 2027-03-03 18:00, by as much as 1,000 L"
    )
    assert (violation.span.line, violation.product) == (len(text.splitlines()), "a")


def test_a_wider_tolerance_forgives_rounding():
    steps = [step(0, 10, pump("P", "a", 99.5))]
    assert not judge(PERIODS, *steps).valid
    assert judge(PERIODS, *steps, tolerance=1).slices[0].levels["M", "a"] == 100


def test_an_absurd_volume_round_a_loop_is_judged_at_once():
    text = PERIODS + "pipe Back: T -> R { fill = 100 m3 of a as X, 100 m3 of a as Y; rate = 10 m3/h }"
    replayed = judge(text, step(0, 10, *(pump(name, "a", 1e15) for name in ("P", "Q", "Back"))))
    assert {each.rule for each in replayed.violations} == {"rate"}
    assert len(replayed.slices) < 50
