"""Advancing a network, and replaying the rest of its schedule."""

from dataclasses import replace
from datetime import datetime
from math import inf

import pytest

from pnetc.grammar.diagnostics import InputError
from pnetc.network.constraints import Allowance
from pnetc.network.loader import loads
from pnetc.network.model import Parcel, Range
from pnetc.network.patches import map_parts
from pnetc.network.printer import print_network
from pnetc.network.settings import setting_fields
from pnetc.network.time.window import Window
from pnetc.schedule.advance import advance
from pnetc.schedule.files.plan.writer import write_plan
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.schedule.rest import rest_of
from support.constraints import constrained, extremes, stated, statements_around
from support.plans import read_plan
from support.random_orders import period_replays, run_replays
from support.schedules import RUNS, judge, lift, pump, step
from support.shared import seeds

SEEDS = [(period_replays, seed) for seed in range(24)] + [(run_replays, seed) for seed in range(12)]


def spent_before(whole, time):
    """What the steps before a time cost, found without `advance`: by replaying them on a horizon that ends there."""
    network, horizon = whole.network, whole.network.horizon
    periods = horizon.periods and round(horizon.periods * time / horizon.length)
    short = replace(network, horizon=replace(horizon, length=time, periods=periods))
    steps = tuple(step for step in whole.schedule.steps if step.end <= time + 1e-9)
    costs = replay(short, Schedule(steps)).costs
    return costs.total - costs.shortage


def shortage_before(whole, time):
    total = 0.0
    for served in whole.served:
        demand = served.demand
        if demand.during.end <= time + 1e-9:
            total += demand.price * demand.shortfall(served.lifted)
        elif demand.steady:
            lifted = sum(volume * during.overlap(0, time) / during.length for during, volume in served.draws)
            total += demand.price * (demand.max_rate * demand.during.overlap(0, time) - lifted)
    return total


def cut_times(whole):
    length, periods = whole.network.horizon.length, whole.network.horizon.periods
    if periods:
        return [length * period / periods for period in range(1, periods)]
    return [step.end for step in whole.schedule.steps if step.pumps]


@pytest.mark.parametrize(("replays", "seed"), SEEDS)
def test_the_rest_gives_the_same_levels_and_the_remaining_cost(replays, seed):
    for whole in replays(seed)[:1]:
        for time in cut_times(whole):
            later = loads(print_network(advance(whole, time), rounded=True))
            rest = replay(later, rest_of(whole.schedule, time))
            assert rest.valid, (time, rest.violations)
            levels = {round(piece.end - time, 6): piece.levels for piece in whole.slices}
            shared = [piece for piece in rest.slices if round(piece.end, 6) in levels]
            assert shared
            for piece in shared:
                assert piece.levels == pytest.approx(levels[round(piece.end, 6)], abs=1e-4)
            remaining = whole.costs.total - spent_before(whole, time) - shortage_before(whole, time)
            assert rest.costs.total == pytest.approx(remaining, rel=1e-7, abs=1e-3), time


@pytest.mark.parametrize(("replays", "seed"), [each for each in SEEDS if each[1] < 8])
def test_a_dated_plan_verifies_against_the_advanced_file(replays, seed, tmp_path):
    for whole in replays(seed)[:1]:
        whole = replay(_dated(whole.network), whole.schedule)
        (tmp_path / "old.csv").write_text(write_plan(whole))
        for time in cut_times(whole) if whole.network.uses_periods else (1.25, 7, 33):
            later = loads(print_network(advance(whole, time), rounded=True))
            schedule, faults = read_plan(later, tmp_path / "old.csv")
            rest = replay(later, schedule)
            assert (faults, rest.violations) == ((), ())
            assert rest.slices[-1].levels == pytest.approx(whole.slices[-1].levels, abs=1e-2)


def _dated(network):
    return replace(network, horizon=replace(network.horizon, start=network.horizon.start or datetime(2027, 1, 4)))


LINE = """
horizon { start = 2027-03-13 18:00; length = 36 h; periods = 6; zone = "America/Chicago" }
product diesel, jet
node A { tank diesel, jet { stock = 9000 m3 } }
node B {
  tank diesel { settling = 9 h }
  tank jet
  demand diesel { volume = 900 m3; during = 0 h..30 h }
}
pipe P: A -> B {
  fill = 1200 m3 of diesel as D0; rate = 100 m3/h; closed = 31 h..34 h
  batch J1 { product = jet; volume = 1800 m3 }
  batch D2 { product = diesel; volume = 600 m3 }
  sequence = J1, D2
}
"""


@pytest.fixture
def planned():
    def step(period, product, *lifts):
        return Step(6 * period, 6 * period + 6, (Pump("P", "forward", (Parcel(product, 600),)),), lifts)

    steps = (step(0, "jet"), step(1, "jet", Lift("B", "diesel", 200)), step(2, "jet", Lift("B", "diesel", 700)))
    whole = replay(loads(LINE), Schedule((*steps, step(3, "diesel"))))
    assert whole.valid, whole.violations
    return whole


def test_what_is_carried_over(planned):
    later = advance(planned, 12)
    pipe, tank = later.pipes["P"], later.nodes["B"].tanks["diesel"]
    assert later.horizon.start.isoformat() == "2027-03-14T07:00:00-05:00"
    assert (later.horizon.length, later.horizon.periods) == (24, 4)
    assert (pipe.fill, pipe.state, pipe.closed) == ((Parcel("jet", 1200, "J1"),), "forward", (Window(19, 22),))
    assert [(each.name, each.volume) for each in pipe.commitments] == [("J1", Range(600, 600)), ("D2", Range(600, 600))]
    assert pipe.sequence == ("J1", "D2")
    assert tank.stock == 1000
    assert [(each.volume, each.during) for each in tank.demands] == [(700, Window(0, 18))]
    assert [(each.volume, each.during) for each in tank.receipts] == [(600, Window(-12, -6)), (600, Window(-6, 0))]


def test_finished_batches_and_demands_are_dropped(planned):
    later = advance(planned, 18)
    assert later.pipes["P"].sequence == ("D2",)
    assert later.nodes["B"].tanks["diesel"].demands == ()


def test_advancing_twice_is_advancing_once(planned):
    first = replay(advance(planned, 6), rest_of(planned.schedule, 6))
    assert advance(first, 6) == advance(planned, 12)


@pytest.mark.parametrize(
    ("time", "message", "hint"),
    [
        (7, "inside a period of 6 h", "choose 2027-03-14 00:00 or 2027-03-14 07:00"),
        (36, "leaves no part of the horizon", "before 2027-03-15 07:00"),
        (-6, "2027-03-13 12:00", "from 2027-03-13 18:00"),
    ],
)
def test_times_that_cannot_be_advanced_to(planned, time, message, hint):
    with pytest.raises(InputError) as caught:
        advance(planned, time)
    assert message in caught.value.diagnostics[0].message
    assert hint in caught.value.diagnostics[0].hint


MONTH = (
    RUNS.replace("runs = 4", "runs = 9")
    + """
pipe Q { cycle = a, b, a, c }
node M { tank b, c { stock = 1000 m3 }; tank a { stock = 1000 m3; final_min = 50 % } }
node T {
  min_delivery = 100 m3
  tank a { settling = 12 h; holding = 1 USD/m3/h; final_cover = 6 h }
  tank c
  demand a { volume = 100 m3 }
}
"""
)


@pytest.fixture
def month():
    lifts = {1: [lift("T", "a", 60, during=(14, 20))], 2: [lift("T", "a", 40)]}
    steps = [step(10 * at, 10 * at + 10, pump("Q", each), *lifts.get(at, [])) for at, each in enumerate("baaca")]
    whole = judge(MONTH, *steps)
    assert whole.valid, whole.violations
    return whole


@pytest.mark.parametrize("time", [3, 10, 12.5, 17, 20, 29, 30, 34, 55])
def test_the_rest_keeps_a_months_rules(month, time):
    later = loads(print_network(advance(month, time), rounded=True))
    assert replay(later, rest_of(month.schedule, time)).violations == ()
    assert [later.nodes[name].tanks["a"].final_min for name in "MT"] == [500, 10]


def test_receipts_of_runs_are_cut_at_the_time_and_joined(month):
    receipts = advance(month, 34).nodes["T"].tanks["a"].receipts
    assert [(each.volume, each.during) for each in receipts] == [(pytest.approx(120), Window(-12, 0))]


def test_the_place_in_the_cycle_is_written_where_the_fill_does_not_tell(month):
    pipes = [advance(month, time).pipes["Q"] for time in (5, 15, 30, 55)]
    assert [(each.cycle_place, each.cycle_starts) for each in pipes] == [
        (None, (2,)),
        (None, (3,)),
        (3, (3,)),
        (1, (1,)),
    ]


def test_a_tank_that_the_plan_overdraws_is_an_error():
    overdrawn = replay(loads(LINE), Schedule((Step(0, 6, (), (Lift("B", "diesel", 50),)),)))
    with pytest.raises(InputError, match="takes 50 m3 more diesel from B than it has"):
        advance(overdrawn, 6)


def excess_before(whole, time):
    """What priced constraints have cost by a time, from the same schedule under their windows cut there.

    A total whose windows go on pays now only for what it can never undo.
    """
    past = []
    for constraint in (each for each in whole.network.rulebook.constraints if each.price):
        signs, allowances = {term.weight > 0 for term in constraint.terms}, []
        for each in constraint.allowances:
            during = tuple(Window(w.start, min(w.end, time)) for w in each.during if w.start < time - 1e-9)
            least, most = each.least, each.most
            if not constraint.instant and each.during[-1].end > time + 1e-9:
                least, most = least if signs == {False} else -inf, most if signs == {True} else inf
                during = during if during and extremes(whole, constraint.terms, during)[0] else ()  # or none is `used`
            allowances += [Allowance(during, least, most)] * bool(during)
        past.append(replace(constraint, allowances=tuple(allowances)))
    return replay(constrained(stated(whole.network, ()), past), whole.schedule).costs.constraints


@pytest.mark.parametrize(
    ("replays", "seed"), [(kind, seed) for kind in (period_replays, run_replays) for seed in seeds(8)]
)
def test_the_rest_keeps_what_is_left_of_constraints_and_pays_what_is_left_to_pay(replays, seed):
    whole = replays(seed)[0]
    network = stated(whole.network, statements_around(whole.network, whole.schedule, seed, count=20))
    whole = replay(network, whole.schedule)
    assert whole.valid
    before, then = whole, 0.0
    for time in sorted([*cut_times(whole), *[7.3] * (not network.uses_periods)]):
        later = loads(print_network(advance(whole, time), rounded=True))
        rest = replay(later, rest_of(whole.schedule, time))
        assert rest.violations == (), time
        assert rest.costs.constraints + excess_before(whole, time) == pytest.approx(whole.costs.constraints), time
        later = loads(print_network(advance(before, time - then), rounded=True))
        before, then = replay(later, rest.schedule), time
        assert (before.violations, before.costs.constraints) == ((), pytest.approx(rest.costs.constraints)), time


def test_a_constraint_is_shifted_and_used_up():
    network = loads("""
        horizon { length = 6 h; periods = 6 }
        product a
        node A, B { tank a { stock = 90 m3 } }
        pipe P: A -> B { fill = 10 m3 of a; rate = 10 m3/h }
        constraint late: 2 * pumped(P) >= 30 m3 { during = 1 h..5 h }
        constraint over: pumped(P) <= 50 m3 { during = 0 h..3 h }
        constraint shift: hours(P) <= 2 h { each = 2 h }
        constraint once: starts(P) <= 1
        constraint full: level(B, a) <= 200 m3 { during = 4 h..5 h }
    """)
    steps = tuple(Step(hour, hour + 1, (Pump("P", "forward", (Parcel("a", 10),)),)) for hour in range(4))
    later = advance(replay(network, Schedule(steps)), 3)
    assert [(each.name, each.during, each.elapsed, each.used) for each in later.constraint_statements] == [
        ("late", (Window(0, 2),), 0, 40),
        ("shift", (Window(0, 3),), 1, 1),
        ("once", (Window(0, 3),), 0, 1),
        ("full", (Window(1, 2),), 0, 0),
    ]


def kept_settings(network):
    """Of the parts that have a name, and so are never over."""
    values = {}

    def note(address, part):
        for name, (setting, _) in setting_fields(type(part)).items():
            if setting.advance == "kept" and not hasattr(part, "during"):
                values[address, name] = getattr(part, name)
        return part

    map_parts(network, note)
    return values


@pytest.mark.parametrize(("replays", "seed"), [each for each in SEEDS if each[1] < 6])
def test_what_the_table_calls_kept_is_kept(replays, seed):
    whole = replays(seed)[0]
    assert kept_settings(advance(whole, (cut_times(whole) or [7.3])[0])) == kept_settings(whole.network) != {}
