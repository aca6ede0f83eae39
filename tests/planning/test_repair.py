"""A plan that no longer fits its network is changed as little as it can be."""

from dataclasses import replace
from pathlib import Path
from threading import Event

import pytest

import pnetc
from pnetc.api.verify import given_plan
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.lifts import lifted_in, with_lifts
from pnetc.planning.repair import stages
from pnetc.planning.repair.dispatch import dispatched
from pnetc.planning.repair.intent import intent_of
from pnetc.planning.repair.periods import retimed
from pnetc.planning.repair.stages import SEARCHED, STILL_SHORT, VALID_BUT_SHORT, Repair
from pnetc.planning.rounded.given import GivenPlan
from pnetc.planning.rounded.mender import Mender
from pnetc.planning.search import Search, SearchOptions
from pnetc.planning.tuning import PeriodSearchTuning
from pnetc.schedule.changes import compare
from pnetc.schedule.files.plan.row import PlanRow
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.replay import replay
from support.command import run
from support.planted import planted
from support.shared import ROOT

MORNING = ROOT / "benchmarks/networks/months/prairie/morning"
APPROVED = MORNING / "approved.csv"

LINE = """
horizon { length = 40 h; runs = auto }
product gas, oil
node Refinery { tank gas, oil { stock = 9000 m3; mode = send } }
node Mid, End { tank gas, oil { stock = 100 m3; mode = receive } }
pipe Upper: Refinery -> Mid { fill = 430 m3 of gas as G2, 70 m3 of oil as O1; rate = 50 m3/h..130 m3/h }
pipe Lower: Mid -> End { fill = 500 m3 of oil as O1; rate = 20 m3/h..130 m3/h }
"""
LOW_SOURCE = "tank gas { stock = 1500 m3; mode = send }; tank oil { stock = 1000 m3; mode = send }"
FAR_INTERFACE = "461 m3 of oil as O1, 39 m3 of gas"  # it reaches End 4 minutes into the second row
PLAN = """start,end,action,place,product,volume [m3],batch
0,0.7,pump,Upper,gas,70,G2
0,0.7,deliver,Mid,oil,35,O1
0.7,8,pump,Upper,gas,730,G2
0.7,8,deliver,Mid,gas,292,G2
8,18,pump,Upper,oil,1000,O7
8,13,deliver,Mid,gas,200,G2
18,26,pump,Upper,gas,800.0137,G9
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def repaired(news="", text=LINE, plan=PLAN, **options):
    Path("plan.csv").write_text(plan)
    return pnetc.repair(pnetc.loads(text + news), "plan.csv", threads=1, **options)


def resized(result, action):
    """By place and batch: how much more it is."""
    own = (each for each in result.changes.changes if each.action == action)
    sides = ((each, each.old.volume if each.old else 0, each.new.volume if each.new else 0) for each in own)
    return {(each.place, each.latest.batch): round(new - old, 1) for each, old, new in sides if abs(new - old) > 0.05}


def sent(result):
    return [each.name for each in result.replay.batches if each.pipe == "Upper" and each.start is not None]


@pytest.mark.parametrize("news", ["scada", pytest.param("outage", marks=pytest.mark.slow)])
def test_a_morning_keeps_its_batches_and_its_volumes_within_two_percent(news):
    network = MORNING / f"tue-{news}.pnet"
    assert "pnetc repair" in run("verify", network, APPROVED, exits=3).err
    document = run("repair", network, APPROVED, "-o", "new.csv", "--json").json
    diff = document["diff"]
    assert (document["status"], document["bound"], diff["same_batches"]) == ("feasible", None, True)
    assert diff["changes"]
    for each in diff["changes"]:
        assert each["new"]["batch"] == each["old"]["batch"]
        assert each["new"]["volume"] == pytest.approx(
            each["old"]["volume"], rel=0.02 * (each["action"] == "deliver") + 1e-6
        )
    run("verify", network, "new.csv")
    listed = run("diff", network, APPROVED, "new.csv", "--json").json["changes"]
    assert [(each["place"], each["kinds"]) for each in listed] == [(e["place"], e["kinds"]) for e in diff["changes"]]


def test_a_gauge_that_allows_no_schedule_is_explained_and_nothing_is_written():
    done = run("repair", MORNING / "tue-low.pnet", APPROVED, "-o", "new.csv", exits=3)
    assert "regular is needed at Colby" in done.err
    assert not Path("new.csv").exists()


def test_a_valid_plan_is_unchanged():
    result = repaired()
    assert (result.status, result.changes.changes, result.notes) == ("feasible", (), ())
    assert result.schedule == pnetc.verify(result.network, "plan.csv").schedule


def test_a_valid_plan_that_is_short_is_unchanged_with_a_note():
    result = repaired("node Mid { demand gas { volume = 700 m3; shortage = 9 USD/m3 } }")
    assert (result.changes.changes, result.notes) == ((), (VALID_BUT_SHORT,))
    assert repaired("node Mid { demand gas { volume = 592.01 m3; shortage = 9 USD/m3 } }").notes == ()


@pytest.mark.parametrize(
    "news",
    [
        "pipe Lower { closed = 10.3 h..14.1 h }",
        "pipe Upper { closed = 0 h..2.9 h }",
        "pipe Upper { closed = 23.3 h..40 h }",
        "pipe Upper { closed = 3 h..5 h }\npipe Lower { closed = 4 h..6.5 h, 20 h..21 h }",
        "pipe Upper { closed = 11 h..12 h; min_stop = 5 h }",
        "pipe Lower { limit { rate = 20 m3/h..61 m3/h; during = 14 h..23 h } }",
        "node Mid { closed = 3.3 h..6 h }",
        "constraint rest: moving(Lower) = 0 { during = 15 h..18.5 h }",
        "constraint feeder: flow(Upper) + flow(Lower) <= 171 m3/h",
        "node End { demand gas { volume = 700 m3; during = 0 h..16 h } }",
        "pipe Upper { closed = 9 h..12 h; batch O7 { product = oil; volume = 1000 m3; during = 0 h..18.5 h } }",
        "pipe Upper { closed = 9 h..12 h; cycle = gas, oil; min_run = 7 h }",
    ],
)
def test_times_alone_change_where_they_are_enough(news):
    result = repaired(news)
    assert (result.status, result.changes.old.status, result.notes) == ("feasible", "invalid", ())
    assert (resized(result, "pump"), resized(result, "deliver"), sent(result)) == ({}, {}, ["G2", "O7", "G9"])
    assert min(step.end - step.start for step in result.schedule.steps if step.pumps) > 0.02


@pytest.mark.parametrize(
    "news",
    [
        "pipe Lower { closed = 3.1 h..4.3 h }",
        "constraint rest: moving(Lower) = 0 { during = 3.1 h..4.3 h }",
        "node Mid { closed = 3.1 h..4.3 h }",
        "node End { closed = 3.1 h..4.3 h }",
    ],
)
def test_the_trunk_goes_on_through_a_closure_that_does_not_need_it_to_stop(news):
    result = repaired(news + "\npipe Upper { min_run = 26 h }")
    assert (result.notes, resized(result, "pump"), resized(result, "deliver")) == ((), {}, {})
    assert all("Upper" in each.flows for each in result.replay.slices if each.end < 25)


def test_a_brief_run_that_an_interface_makes_far_from_the_news_stays():
    result = repaired("pipe Upper { closed = 21 h..22 h }", LINE.replace("500 m3 of oil as O1", FAR_INTERFACE))
    ends = (
        [step.end for step in each.steps if step.end < 17] for each in (result.schedule, result.changes.old.schedule)
    )
    assert next(ends) == pytest.approx(next(ends))


def test_no_rounding_is_looked_for_in_a_plan_that_only_breaks_a_closure(monkeypatch):
    monkeypatch.setattr(Mender, "unrounded", property(lambda _: pytest.fail("It takes minutes on a large month.")))
    Path("plan.csv").write_text(PLAN.replace(".0137", ""))
    verdict = pnetc.verify(pnetc.loads(LINE + "pipe Upper { closed = 20 h..25 h }"), "plan.csv")
    assert [each.rule for each in verdict.replay.violations] == ["closed"]


def test_times_far_from_the_news_stay():
    result = repaired("pipe Upper { closed = 21 h..22 h }")
    assert min(each.latest.end for each in result.changes.changes) > 17.9


@pytest.mark.parametrize(
    ("upper", "lower", "change"),
    [
        ("410 m3 of gas as G2, 90 m3 of oil as O1", "500 m3 of oil as O1", 20),  # behind
        ("447 m3 of gas as G2, 53 m3 of oil as O1", "500 m3 of oil as O1", -17),  # ahead
        ("500 m3 of gas as G2", "11 m3 of gas as G2, 489 m3 of oil as O1", -81),  # O1 has already passed Mid
    ],
)
def test_a_line_that_is_off_its_plan_delivers_what_is_really_there(upper, lower, change):
    text = LINE.replace("430 m3 of gas as G2, 70 m3 of oil as O1", upper).replace("500 m3 of oil as O1", lower)
    result = repaired(text=text)
    assert (result.status, result.notes, sent(result)) == ("feasible", (), ["G2", "O7", "G9"])
    assert all(abs(volume) <= 0.02 * 800 for volume in resized(result, "pump").values())
    of_oil = [volume for (_, batch), volume in resized(result, "deliver").items() if batch == "O1"]
    assert sum(of_oil) == pytest.approx(change, abs=0.2)


def test_a_batch_that_should_have_gone_follows_its_product():
    plan = PLAN.replace("0,0.7,pump,Upper,gas,70,G2\n0,0.7,deliver,Mid,oil,35,O1\n", "").replace("0.7,8", "0,8")
    result = repaired(plan=plan)
    assert (result.changes.old.status, result.status, result.notes) == ("invalid", "feasible", ())
    assert [each.volume for each in result.replay.deliveries if each.batch == "O1"] == [pytest.approx(570)]


def test_a_batch_is_shared_anew_before_its_volume_changes():
    result = repaired("node Mid { demand gas { volume = 596 m3 } }")
    assert (resized(result, "pump"), resized(result, "deliver")["Mid", "G2"]) == ({}, 4)


def test_a_batch_grows_by_no_more_than_demand_needs():
    result = repaired("node Mid { demand gas { volume = 592 m3 } }\nnode End { demand gas { volume = 1000 m3 } }")
    assert (result.changes.same_batches, result.notes) == (True, ())
    assert sum(resized(result, "pump").values()) == pytest.approx(162, abs=0.2)


def test_a_new_priced_shortage_is_made_up():
    news = "pipe Upper { closed = 20 h..22 h }\nnode Mid { demand gas { rate = 15 m3/h; shortage = 0.01 USD/m3 } }"
    result = repaired(news)
    assert result.changes.old.shortfall == pytest.approx(8)
    assert (result.replay.shortfall, result.changes.same_batches) == (pytest.approx(0, abs=1e-3), True)


def test_a_shortfall_that_is_only_noise_is_listed_as_none():
    Path("plan.csv").write_text(PLAN)
    Path("more.csv").write_text(PLAN.replace("8,13,deliver,Mid,gas,200,", "8,13,deliver,Mid,gas,207.999999,"))
    Path("line.pnet").write_text(LINE + "node Mid { demand gas { volume = 600 m3; shortage = 1 USD/m3 } }")
    assert "Short:    0 m3, was 8 m3" in run("diff", "line.pnet", "plan.csv", "more.csv").out


def test_the_search_takes_over_for_a_product_that_the_plan_lacks_and_names_stay():
    news = """product jet
        node Refinery { tank jet { stock = 900 m3; mode = send } }
        node Mid { tank jet { mode = receive }; demand jet { volume = 300 m3; shortage = 50 USD/m3 } }
        pipe Upper { closed = 20 h..21 h }"""
    result = repaired(news, freeze="9 h")
    assert (result.status, result.bound, result.notes) == ("feasible", None, (SEARCHED,))
    assert result.replay.shortfall < 1e-3
    assert sent(result)[:2] == ["G2", "O7"]


def test_a_shortage_that_no_plan_avoids_leaves_the_batches_as_they_are():
    news = """pipe Upper { closed = 20 h..21 h }
        node End { demand gas { rate = 150 m3/h; during = 0 h..2 h; shortage = 5 USD/m3 } }"""
    result = repaired(news, time_limit=1)
    assert (result.notes, result.replay.shortfall) == ((STILL_SHORT,), pytest.approx(200))
    assert (resized(result, "pump"), resized(result, "deliver")) == ({}, {})


def test_a_source_that_runs_low_sends_less_and_the_same_batches_leave_demand_short(monkeypatch):
    monkeypatch.setattr(stages, "searched", lambda search, *_: search.result())
    text = LINE.replace("tank gas, oil { stock = 9000 m3; mode = send }", LOW_SOURCE)
    news = """node Mid { demand gas { volume = 592 m3 } }
        node End { demand gas { volume = 838 m3 } }
        node End { demand oil { rate = 143.5 m3/h; during = 30 h..40 h; shortage = 5 USD/m3 } }"""
    result = repaired(news, text)
    assert (result.changes.same_batches, result.notes) == (True, (STILL_SHORT,))
    assert result.replay.shortfall > 1


def test_frozen_pumping_stays_or_proves_that_there_is_no_repair():
    result = repaired("pipe Lower { closed = 10.3 h..14.1 h }", freeze="9.5 h")
    assert keeps_pumping(result.network, result.schedule, result.changes.old.schedule, 9.5)
    assert (result.status, resized(result, "deliver")) == ("feasible", {})
    assert repaired("pipe Lower { closed = 10.3 h..14.1 h }", freeze="11 h", time_limit=5).status == "infeasible"


def test_without_time_or_when_cancelled_nothing_is_claimed():
    cancel = Event()
    cancel.set()
    news = "pipe Lower { closed = 10 h..14 h }\nnode Mid { demand gas { volume = 500 m3 } }"
    late, ended = (repaired(news, **each) for each in ({"time_limit": 0}, {"cancel": cancel}))
    assert [(each.status, each.interrupted) for each in (late, ended)] == [("unknown", False), ("unknown", True)]


SHIPPERS = """
horizon { length = 40 h; runs = auto }
product gas, oil
node Refinery { tank gas, oil { stock = 9000 m3; mode = send } }
node Mid, End { tank gas, oil { mode = receive } }
pipe Upper: Refinery -> Mid { fill = 100 m3 of gas as Far, 400 m3 of gas as Near; rate = 50 m3/h..130 m3/h }
pipe Lower: Mid -> End { fill = 500 m3 of oil; rate = 20 m3/h..130 m3/h }
nomination Near { product = gas; volume = 400 m3; origin = Refinery; destination = Mid; segregated = true }
nomination Far { product = gas; volume = 700 m3; origin = Refinery; destination = End; segregated = true }
"""
SHIPPERS_PLAN = """start,end,action,place,product,volume [m3],batch
0,6,pump,Upper,gas,600,Far
0,4,deliver,Mid,gas,400,Near
6,17,pump,Upper,oil,1100.0137,O3
"""


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("fill = 500 m3 of oil", "closed = 7.2 h..9 h; fill = 500 m3 of oil"),
        ("100 m3 of gas as Far, 400 m3 of gas as Near", "117 m3 of gas as Far, 383 m3 of gas as Near"),
    ],
)
def test_segregated_batches_still_reach_their_own_terminals(old, new):
    near = 383 if "383" in new else 400
    text = SHIPPERS.replace(old, new).replace("volume = 400", f"volume = {near}")
    result = repaired(text=text, plan=SHIPPERS_PLAN, time_limit=10)
    assert (result.changes.old.status, result.status, result.notes) == ("invalid", "feasible", ())
    assert [round(each.delivered) for each in result.replay.nominations] == [near, 700]


@pytest.mark.parametrize("named", [True, False])
def test_a_run_may_pass_the_end_of_a_segregated_batch_into_more_of_its_product(named):
    text = SHIPPERS.replace("100 m3 of gas as Far,", "100 m3 of gas,").replace("volume = 700", "volume = 310")
    rows = "0,4,pump,Upper,gas,310,Far\n0,4,deliver,Mid,gas,310,Near\n"
    rows += "4,5,pump,Upper,gas,90,G1\n4,5,deliver,Mid,gas,90,Near\n"
    Path("plan.csv").write_text(PLAN.splitlines(True)[0] + rows + "5,16,pump,Upper,gas,1300,G1\n")
    old = pnetc.verify(pnetc.loads(text), "plan.csv").replay
    assert old.valid
    rows, rounding = GivenPlan(old.network, old.schedule).rows
    merged = [PlanRow(5, 16, "pump", name, "gas", 1300) for name in ("Upper", "Lower")]
    plan = GivenPlan(old.network, old.schedule if named else ([r for r in rows if r.end <= 5] + merged, rounding))
    again = dispatched(old.network, intent_of(old.network, plan, FrozenPumping()))
    moved = [
        sum(p.volume for run in again for p in run.pumps if p.pipe == "Lower" and run.end < end) for end in (5.01, 17)
    ]
    assert moved == pytest.approx([0, 1300])


PACKS = """
horizon { length = 12 h; periods = 12 }
product gas, oil
node Refinery { tank gas, oil { stock = 9000 m3; mode = send } }
node End { tank gas, oil { mode = receive }; demand gas { volume = 200 m3; during = 6 h..12 h } }
pipe Upper: Refinery -> End { fill = 200 m3 of oil; rate = 100 m3/h }
"""
PACK_PLAN = "start,end,action,place,product,volume [m3],batch\n0,3,pump,Upper,gas,300,G2\n3,6,pump,Upper,oil,300,O7\n"


def test_with_periods_whole_packs_move():
    result = repaired("pipe Upper { closed = 2.5 h..4 h }", PACKS, PACK_PLAN)
    assert [step.start for step in result.schedule.steps if step.pumps] == [0, 1, 4, 5, 6, 7]
    assert (resized(result, "pump"), sent(result), result.notes) == ({}, ["G2", "O7"], ())


def test_with_periods_the_fewest_packs_change():
    result = repaired("node End { demand gas { volume = 200 m3 } }", PACKS, PACK_PLAN)
    assert (resized(result, "pump"), result.notes) == ({("Upper", "G2"): 100, ("Upper", "O7"): -100}, ())


BUSY = """
horizon { length = 40 h; periods = 40 }
product gas, oil
node Refinery { tank gas, oil { stock = 9000 m3; mode = send } }
node End { tank gas, oil { mode = receive } }
pipe Upper: Refinery -> End { fill = 200 m3 of oil; rate = 100 m3/h }
"""
BUSY_PLAN = PACK_PLAN.splitlines(True)[0] + "0,20,pump,Upper,gas,2000,G2\n20,40,pump,Upper,oil,2000,O7\n"


def test_in_a_large_model_packs_change_near_the_outage_and_later_ones_stay_on_time():
    news = "pipe Upper { closed = 5 h..6 h }\nnode End { demand oil { volume = 2000 m3 } }"
    network, options = pnetc.loads(BUSY + news), SearchOptions(period_tuning=PeriodSearchTuning(large=0))
    Path("plan.csv").write_text(BUSY_PLAN)
    given, _ = given_plan(network, "plan.csv", "plan")
    result = Repair(Search(network, options), given, given.verdict(None).replay, None).result()
    assert (resized(result, "pump"), result.notes) == ({("Upper", "G2"): -100}, ())


def test_packs_that_move_leave_a_priced_demand_short_before_they_overfill_a_tank():
    news = """pipe Upper { closed = 3 h..6 h }
        node End { tank oil { limit { max = 199 m3; during = 0 h..2 h } } }
        node End { demand gas { volume = 100 m3; during = 0 h..3 h; shortage = 1 USD/m3 } }"""
    Path("plan.csv").write_text(PACK_PLAN)
    assert retimed(pnetc.verify(pnetc.loads(PACKS + news), "plan.csv").replay, 0.0).violations == ()


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_the_intent_of_a_valid_plan_is_that_plan(seed):
    case = planted(seed)
    intent = intent_of(case.network, GivenPlan(case.network, case.schedule), FrozenPumping())
    again = replay(case.network, with_lifts(case.network, dispatched(case.network, intent), lifted_in(case.replay)))
    assert (again.violations, compare(case.replay, again).changes) == ((), ())


@pytest.mark.parametrize("name", ["plan.json", "plan.xlsx", "plan.csv"])
def test_each_format_is_repaired_in_place(name):
    pnetc.write(replace(repaired(), changes=None), name)
    Path("line.pnet").write_text(LINE.replace("430", "410").replace("70 m3", "90 m3"))
    assert "Batches:  the same, in the same order" in run("repair", "line.pnet", name, "-o", name).out
    run("verify", "line.pnet", name)
