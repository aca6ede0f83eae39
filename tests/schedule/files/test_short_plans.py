"""A short plan has only what a person would type, and reads back as the same plan."""

from collections import Counter
from itertools import pairwise
from math import sqrt

import pytest
from pytest import approx

import pnetc
from pnetc.network.model import Parcel
from pnetc.schedule.files.plan.rounding import rounding_of
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.model import Pump
from pnetc.schedule.result import Result
from support.planted import planted
from support.random_orders import period_replays, run_replays
from support.schedules import PERIODS, RUNS, judge, lift, pump, reverse, step
from support.shared import NETWORKS, seeds

ODD = RUNS.replace("2 m3/h..20 m3/h", "20 m3/h..900 m3/h").replace("1000 m3", "9000 m3")


def shortened(replayed):
    """The lines of the file, and the notes."""
    notes, result = [], Result(replayed.network, replayed.status, replayed)
    return pnetc.report(result, "csv", short=True, on_note=notes.append).splitlines(), notes


def read_back(replayed, path):
    pnetc.write(Result(replayed.network, replayed.status, replayed), path, short=True)
    return pnetc.verify(replayed.network, path).replay


def test_what_follows_is_left_out_and_a_steady_flow_is_one_row():
    replayed = judge(
        ODD + "node T { demand a { volume = 150 m3 } }",
        step(0, 1, pump("P", "b", 200), pump("Q", "a", 200)),
        step(1, 2.5041, pump("P", "b", 300.82), pump("Q", "b", 80.3)),
        step(3, 60, lift("T", "a", 150)),
    )
    assert shortened(replayed) == (
        [
            "start [h],end [h],action,place,product,volume [m3],batch",
            "0:00,2:30,pump,P,b,501,B1",
            "1:00,2:30,deliver,M,b,221,",
        ],
        [],
    )


def test_periods_and_a_reversal():
    replayed = judge(PERIODS, step(0, 20, pump("P", "b", 200)), step(20, 30, reverse("P", "a")))
    assert shortened(replayed)[0][1:] == ["0,20,pump,P,b,200,B1", "0,20,deliver,M,a,200,", "20,30,reverse,P,a,100,B2"]


def test_a_run_that_is_paid_for_keeps_its_row():
    steps = [step(hour, hour + 1, pump("P", "a", 50), pump("Q", "a", 50)) for hour in (0, 1)]
    assert shortened(judge(ODD, *steps)) == (
        ["start [h],end [h],action,place,product,volume [m3],batch", "0,2,pump,P,a,100,F1"],
        [],
    )
    lines, (note,) = shortened(judge(ODD.replace("runs = 4", "runs = 4; run_cost = 10 USD"), *steps))
    assert lines[1:] == ["0,1,pump,P,a,50,F1", "1,2,pump,P,a,50,F1"]
    assert "rows that only start a new run" in note


def test_lifts_stay_where_early_ones_would_cost_otherwise():
    text = ODD + "node R { tank a { holding = 1 USD/m3/h }; demand a { volume = 70 m3 } }"
    lines, (note,) = shortened(judge(text, step(50, 60, lift("R", "a", 70))))
    assert lines == ["start [h],end [h],action,place,product,volume [m3]", "50,60,lift,R,a,70"]
    assert "its lifts" in note


def test_a_batch_of_seconds_keeps_them():
    replayed = judge(
        ODD, step(0, 0.1, pump("P", "b", 43.2)), step(0.1, 0.105, pump("P", "a", 4)), step(1, 1.1, pump("P", "b", 51))
    )
    lines, (note,) = shortened(replayed)
    assert {"0:00,0:06,pump,P,b,43,B1", "0:06,0:06:18,pump,P,a,4,B2"} < set(lines)
    assert note == "the short plan keeps seconds in 2 rows, so that it reads back as the same plan"


def test_a_large_unit_and_the_hour_that_comes_twice(tmp_path):
    text = ODD.replace("runs = 4", 'runs = 4; start = 2027-11-07 00:00; zone = "America/Chicago"')
    replayed = judge(text + "display { volume = kbbl }", step(1.7, 2.2811, pump("P", "b", 95.7), pump("Q", "a", 95.7)))
    assert shortened(replayed)[0][1:] == ["2027-11-07 01:42-05:00,2027-11-07 01:17-06:00,pump,P,b,0.602,B1"]
    assert read_back(replayed, tmp_path / "plan.xlsx").schedule.makespan == approx(2 + 17 / 60)


def test_a_plan_that_breaks_a_rule_still_breaks_it(tmp_path):
    replayed = judge(ODD, step(0, 0.2, pump("P", "a", 250.3)))
    assert [each.rule for each in read_back(replayed, tmp_path / "plan.csv").violations] == ["rate"]


def assert_same(original, again, rows):
    def named(replayed):
        return sorted({(each.pipe, each.name, each.product) for each in replayed.batches if each.volume > 1})

    delivered = Counter()
    for sign, replayed in ((1, original), (-1, again)):
        for each in replayed.deliveries:
            delivered[each.node, each.batch] += sign * each.volume
    assert again.violations == ()
    assert named(again) == named(original)
    assert max(map(abs, delivered.values()), default=0) <= 1 + sqrt(rows)
    shortage = again.costs.shortage - original.costs.shortage
    assert abs(shortage) <= (1 + sqrt(rows)) * max((each.demand.price for each in original.served), default=0) + 0.01
    assert again.costs.total - shortage == approx(original.costs.total, rel=1e-4, abs=0.01)


@pytest.mark.parametrize("seed", seeds(2))
def test_random_schedules(seed, tmp_path):
    path = tmp_path / "plan.csv"
    for original in (planted(seed).replay, next(iter(period_replays(seed))), next(iter(run_replays(seed)))):
        again = read_back(original, path)
        assert_same(original, again, len(path.read_bytes().splitlines()))


def test_a_real_week_needs_only_minutes_and_barrels(tmp_path):
    week = NETWORKS / "months" / "week"
    original = pnetc.verify(pnetc.load(week / "month.pnet"), week / "best.csv").replay
    lines, notes = shortened(original)
    assert (len(lines), notes) == (74, [])
    assert_same(original, read_back(original, tmp_path / "plan.csv"), len(lines))


def test_runs_of_seconds_that_no_row_shows_are_counted_in_a_note():
    week = NETWORKS / "months" / "week"
    lines, (note,) = shortened(pnetc.verify(pnetc.load(week / "month.pnet"), week / "cycle.csv").replay)
    assert (len(lines), max(line.count(":") for line in lines)) == (109, 2)
    assert note == "the short plan reads back without 4 brief runs, which the rounding hides"


LONG_LINE = """
horizon { length = 9 h; runs = 6 }
product a
node R { tank a { stock = 9000 m3 } }
node M, N, T { tank a }
pipe P: R -> M { fill = 500 m3 of a; rate = 100 m3/h..900 m3/h }
pipe Q: M -> N { fill = 500 m3 of a; rate = 100 m3/h..400 m3/h }
pipe S: N -> T { fill = 500 m3 of a; rate = 100 m3/h..150 m3/h }
node N { receive_rate = 50 m3/h..250 m3/h }
"""


def test_a_typed_row_of_two_minutes_does_not_stop_the_pipes_below(tmp_path):
    """Its rate is known only to a half, which is more than goes on to T."""
    (path := tmp_path / "plan.csv").write_text(
        "start [h],end [h],action,place,product,volume [m3]\n"
        "0:00,2:01,pump,P,a,806\n2:01,2:03,pump,P,a,31\n2:03,4:07,pump,P,a,827\n"
        "2:01,2:03,deliver,M,a,15\n0:00,4:07,deliver,N,a,1030\n"
    )
    again = pnetc.verify(pnetc.loads(LONG_LINE), path).replay
    assert again.violations == ()
    assert all("S" in {each.pipe for each in run.pumps} for run in again.schedule.steps if run.pumps)


def test_a_few_times_with_seconds_leave_the_others_rounded_to_the_minute():
    times = [0, 61, 122.25, 122.75, 183, 244, 305]
    rounding = rounding_of([PlanRow(a / 60, b / 60, "pump", "P", "a", 7.0) for a, b in pairwise(times)])
    assert [rounding.hours_at(time / 60) * 3600 for time in (61, 122, 122.25, 124)] == approx([60, 1, 1, 60])


SHIPPERS = """
horizon { length = 100 h; runs = 2; run_cost = 50 USD }
product a
node R { tank a { stock = 9000 m3 } }
node M, T { tank a }
pipe P: R -> M { fill = 2003 m3 of a; rate = 10 m3/h..500 m3/h; min_batch = 1 m3 }
pipe Q: M -> T { fill = 1001 m3 of a; rate = 10 m3/h..500 m3/h; min_batch = 1 m3 }
nomination S { shipper = Apex; product = a; volume = 703.4 m3; origin = R; destination = T; segregated = true }
"""


@pytest.mark.parametrize("short", [False, True])
def test_a_segregated_batch_within_a_run_keeps_its_place(short, tmp_path):
    parcels = (Parcel("a", 311.3), Parcel("a", 703.4, "S"), Parcel("a", 3203.1))
    pumping = step(0, 13.37, Pump("P", "forward", parcels), pump("Q", "a", 4217.8))
    original, path = judge(SHIPPERS, pumping, step(20, 30, lift("T", "a", 703.4))), tmp_path / "plan.csv"
    pnetc.write(Result(original.network, original.status, original), path, short=short)
    again = pnetc.verify(original.network, path).replay
    assert (original.violations, again.violations, again.runs) == ((), (), 1)
    assert [(each.node, each.volume) for each in again.deliveries if each.batch == "S"] == [("T", approx(703.4))]
    assert len(path.read_bytes().splitlines()) == (4 if short else 11)
    assert (b"0:59,3:13,pump,P,a,703,S" in path.read_bytes()) == short
