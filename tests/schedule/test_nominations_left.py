"""Advancing nominations and deliveries."""

import re
from pathlib import Path

import pytest
from pytest import approx

import pnetc
from pnetc.network.loader import loads
from pnetc.network.model import Parcel
from pnetc.network.printer import print_network
from pnetc.schedule.advance import advance
from pnetc.schedule.files.advanced.differences import same_networks
from pnetc.schedule.model import Pump, Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.rest import rest_of
from support.schedules import lift, step

# M has tanks. T has none, so product leaves as it arrives.
LINE = """
horizon { start = 2027-06-07; length = 60 h; runs = auto }
product a, b
node R { tank a, b { stock = 9000 m3; mode = send } }
node M { tank a, b { stock = 900 m3; mode = receive } }
node T
pipe P: R -> M {
  fill = 2003 m3 of a as Old; rate = 10 m3/h..500 m3/h; pumping = 1 USD/m3
  batch K { product = a; volume = 3001 m3; deliver M { volume = 600.2 m3 } }
}
pipe Q: M -> T { fill = 1009 m3 of a as Older; rate = 10 m3/h..500 m3/h }
table nomination from "nominations.csv" { origin = R }
"""
NOMINATIONS = """\
name,shipper,product,volume [m3],destination,from,to,tender_from,tender_to,segregated,shortage [USD/m3],Notes
Early,Apex,a,1500,T,2027-06-07,2027-06-08,2027-06-07,2027-06-08 09:00,,,first
Late,Blue,a,6000,T,2027-06-07,2027-06-09 12:00,,,,3,
Far,Apex,b,1207,T,2027-06-07,2027-06-09,2027-06-06 20:00,2027-06-07 02:00,yes,,
Near,Blue,b,701,M,2027-06-07,2027-06-09 12:00,,,yes,,
"""


def pumps(*parts):
    """Each is a pipe and its parcels."""
    return [Pump(pipe, "forward", tuple(Parcel(*each) for each in parcels)) for pipe, *parcels in parts]


def plan(near_lifted):
    """Far and Near enter, and K pushes them out. M strips a fifth of K."""
    steps = [
        step(0, 6.5, *pumps(("P", ("b", 1207, "Far"), ("b", 701, "Near")), ("Q", ("a", 1908)))),
        step(6.5, 7, *pumps(("P", ("a", 95, "K")), ("Q", ("a", 95)))),
        step(7, 11, *pumps(("P", ("a", 1009, "K")), ("Q", ("b", 1009)))),
        step(11, 12, *pumps(("P", ("a", 198, "K")), ("Q", ("b", 198)))),
        step(12, 19, *pumps(("P", ("a", 701, "K")))),
        step(22, 29, *pumps(("P", ("a", 998, "K")), ("Q", ("a", 998 * 0.8)))),
        step(29, 31, *pumps(("P", ("b", 263.25)), ("Q", ("a", 263.25 * 0.8)))),
        step(31, 40, *pumps(("P", ("b", 1739.75)), ("Q", ("a", 1739.75 * 0.8)))),
        step(40, 60),
    ]
    own = steps[near_lifted]
    steps[near_lifted] = step(own.start, own.end, *own.pumps, lift("M", "b", 701))
    return Schedule(tuple(steps))


@pytest.fixture
def network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("nominations.csv").write_text(NOMINATIONS)
    Path("line.pnet").write_text(LINE)
    return pnetc.load("line.pnet")


@pytest.mark.parametrize("near_lifted", [0, 4, 7], ids=["before it arrives", "as it arrives", "afterwards"])
def test_the_rest_stays_valid_at_any_time_and_day_after_day(network, near_lifted):
    whole = stepwise = replay(network, plan(near_lifted))
    assert [each.message for each in whole.violations] == []
    before = 0.0
    for time in (1.3, 4.4, 6.9, 7, 9.1, 12, 15.7, 20, 23.3, 26.1, 29, 33.3, 45):
        for origin, hours in ((whole, time), (stepwise, time - before)):
            exact = advance(origin, hours)
            later = loads(print_network(exact, rounded=True))
            rest = replay(later, rest_of(origin.schedule, hours))
            assert same_networks(exact, later, 0.0), time
            assert [each.message for each in rest.violations] == [], time
            assert rest.costs.shortage == approx(whole.costs.shortage), time
            assert rest.slices[-1].levels["R", "a"] == approx(whole.slices[-1].levels["R", "a"]), time
        stepwise, before = rest, time


def test_what_is_left(network):
    whole = replay(network, plan(0))
    left = {each.name: each for each in advance(whole, 15.5).nominations}
    assert list(left) == ["Late", "Far", "Near"]
    assert (left["Far"].volume, left["Near"].volume, left["Near"].lifted) == approx((1009, 350.5, 350.5))
    later = advance(whole, 34.5)
    assert [each.name for each in later.nominations] == ["Late"]
    assert "batch K {\n    deliver M { volume = 212.636" in print_network(later, rounded=True)


@pytest.mark.parametrize("time", ["2027-06-07 02:11", "2027-06-07 15:43", "2027-06-08 08:17"])
def test_a_table_of_nominations_stays_a_table(network, time):
    pnetc.write(pnetc.Result(network, "feasible", replay(network, plan(4))), "plan.csv")
    later = pnetc.advance(network, "plan.csv", time, output="next.pnet")
    assert "nomination " not in later.text.replace("table nomination ", "")
    table = Path("next.nominations.csv").read_text(encoding="utf-8-sig").splitlines()
    assert [row.split(",")[0] for row in table] == ["name", *(each.name for each in later.network.nominations)]
    assert (later.notes, later.network.source.warnings) == ((), ())
    assert pnetc.verify(pnetc.load("next.pnet"), "plan.csv").status == "feasible"


def test_nominations_that_are_untouched_are_read_from_the_users_table(network):
    waiting = Schedule(
        tuple(step(each.start + 3, each.end + 3, *each.pumps, *each.lifts) for each in plan(4).steps[:-1])
    )
    result = pnetc.Result(network, "feasible", replay(network, waiting))
    assert '/nominations.csv" { origin = R }' in pnetc.advance(network, result, 2.5, output="next.pnet").text


@pytest.mark.parametrize(
    ("settings", "message"),
    [("lifted = 5 m3", "only with `segregated`"), ("segregated = true; lifted = 11 m3", "more than")],
)
def test_lifted_is_checked(network, settings, message):
    with pytest.raises(pnetc.InputError, match=message):
        loads(f"{LINE}nomination X {{ product = a; volume = 10 m3; destination = M; {settings} }}")


def test_tables_of_batches_and_deliveries_stay_tables(network):
    Path("batches.csv").write_text("pipe,batch,product,volume [m3]\nP,K,a,3001\n")
    Path("drops.csv").write_text("batch,node,volume [m3]\nK,M,600.2\n")
    tables = 'table batch from "batches.csv"\ntable deliver from "drops.csv"\n'
    tabled = pnetc.loads(re.sub(r"  batch K .*\n", "", LINE) + tables)
    result = pnetc.Result(tabled, "feasible", replay(tabled, plan(4)))
    assert '/drops.csv"' in pnetc.advance(tabled, result, 15, output="early.pnet").text
    later = pnetc.advance(tabled, result, 29, output="late.pnet")
    assert later.rest.status == "feasible"
    [left] = pnetc.load("late.pnet").allotments[:1]
    assert (left.volume.low, Path(left.origin.span.file).name) == (approx(400.6, abs=0.5), "late.deliveries.csv")


def test_with_periods_the_rest_of_a_tender_becomes_a_supply():
    network = loads("""
        horizon { length = 40 h; periods = 4 }
        product a
        node R { tank a { stock = 9000 m3 } }
        node T
        pipe P: R -> T { fill = 2006 m3 of a; rate = 100.3 m3/h }
        nomination N { product = a; volume = 2006 m3; destination = T; during = 0..30 h; tendered = 0..25 h }
    """)
    schedule = Schedule(tuple(step(at, at + 10, *pumps(("P", ("a", 1003)))) for at in (0, 10)))
    later = pnetc.advance(network, pnetc.Result(network, "feasible", replay(network, schedule)), 10)
    assert (
        "nomination N { product = a; volume = 1003 m3; origin = R; destination = T; during = 0 h..20 h }" in later.text
    )
    assert "supply a { volume = 1204 m3; during = 0 h..15 h }" in later.text
    assert later.rest.status == "feasible"


TANKLESS = """
horizon { length = 40 h; runs = auto }
product a, b
node R { tank a, b { stock = 9000 m3 } }
node T { delivery_cost = 70 USD; min_delivery = 900 m3; receive_volume = 800 m3..2000 m3 }
pipe P: R -> T { fill = 1003 m3 of b, 1003 m3 of a; rate = 10 m3/h..200 m3/h }
nomination A { product = a; volume = 1003 m3; destination = T }
nomination B { product = b; volume = 1003 m3; destination = T }
constraint owed: received(T, a) >= 1100 m3 { price = 2 USD/m3 }
"""


@pytest.mark.parametrize(("time", "deliveries_to_come"), [(6.3, 1), (10, 1), (17.1, 0), (25, 0)])
def test_an_implied_tank_keeps_its_delivery_and_its_constraints(time, deliveries_to_come):
    network = loads(TANKLESS)
    whole = replay(network, Schedule(tuple(step(at, at + 10, *pumps(("P", ("b", 1003)))) for at in (0, 10))))
    assert whole.costs.total == approx(2 * 70 + 2 * 97)
    later = pnetc.advance(network, pnetc.Result(network, "feasible", whole), time)
    read = loads(later.text + "defaults tank { max = 20000 m3 }")
    rest = pnetc.verify(read, later.rest)
    assert (rest.status, read.source.warnings) == ("feasible", ())
    assert rest.objective == approx(70 * deliveries_to_come + 2 * 97, abs=0.02)
    assert loads(print_network(read)) == read


@pytest.mark.parametrize("more", ["tank a { stock = 1 m3 }", "demand a { volume = 1 m3 }"])
def test_an_implied_tank_takes_nothing_that_a_real_one_does(more):
    with pytest.raises(pnetc.InputError, match="cannot go with `implied`"):
        loads(f"{TANKLESS}node T {{ tank a {{ implied = true }}; {more} }}")
