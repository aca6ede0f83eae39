"""Terminals without tanks, allotments and segregated batches in the search on batches."""

from dataclasses import replace
from functools import cache
from random import Random

import pytest

import pnetc
from pnetc.compiler.compiled import Frozen
from pnetc.network.loader import load, loads
from pnetc.network.model import Parcel
from pnetc.planning.annealing.runs.from_schedule import plan_from
from pnetc.planning.annealing.runs.frozen_pumping import pumping_until
from pnetc.planning.annealing.runs.kernels.entry import anneal_runs
from pnetc.planning.annealing.runs.preferences import leaves_short
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.schedule.files.plan.writer import write_plan
from pnetc.schedule.model import Pump, Schedule, Step
from pnetc.schedule.replay import replay
from support.batch_search import chain_of, polisher_of
from support.command import EXAMPLES
from support.rounding import rounded

LINE = """
horizon { length = 120 h; runs = auto; run_cost = 7 USD }
display { volume = bbl }
product gas, diesel
interface gas <-> diesel { cost = 310 USD }
node Refinery { tank gas, diesel { mode = send; stock = 9000 m3 } }
node Mid, Fork, North, South
pipe A: Refinery -> Mid { fill = 413 m3 of diesel; rate = 20 m3/h..110 m3/h; pumping = 0.3 USD/m3 }
pipe B: Mid -> Fork { fill = 157 m3 of diesel, 131 m3 of gas as G0; rate = 20 m3/h..90 m3/h; pumping = 0.2 USD/m3 }
pipe C: Fork -> North { fill = 219 m3 of gas; rate = 10 m3/h..70 m3/h }
pipe D: Fork -> South { fill = 97 m3 of gas; rate = 10 m3/h..60 m3/h }
nomination N1 { product = gas; volume = 611 m3; destination = North; during = 0..70 h }
nomination N2 { product = gas; volume = 433 m3; destination = South; during = 0..80 h }
nomination N3 { product = diesel; volume = 829 m3; destination = Mid; during = 0..60 h }
nomination N4 { product = diesel; volume = 547 m3; destination = North; during = 5 h..110 h }
nomination N5 { product = gas; volume = 377 m3; destination = Mid; during = 50 h..120 h }
"""
SEGREGATED = """
nomination S1 { product = gas; volume = 263 m3; destination = North; during = 30 h..75 h; segregated = true }
nomination S2 { product = gas; volume = 191 m3; destination = Mid; during = 20 h..50 h; segregated = true }
nomination S3 { product = diesel; volume = 149 m3; destination = South; segregated = true; shortage = 90 USD/m3 }
"""
DELIVER = """
pipe A {
  batch G1 { product = gas; volume = 500 m3..640 m3; deliver North { volume = 171 m3 }; deliver Mid { volume = 0 m3 } }
  batch D1 { product = diesel; volume = 451 m3; deliver Mid { volume = 120 m3..140 m3 } }
}
pipe B { batch G0 { deliver South { volume = 43 m3 } } }
"""
each_kind = pytest.mark.parametrize("words", [SEGREGATED, DELIVER], ids=["segregated", "deliver"])


def mended(network, frozen=None):
    """The chain, and the replay of the first plan that it finds which keeps all rules and serves all."""
    for seed in range(6):
        chain, pool = chain_of(network, seed, frozen)
        plan = pool.first_plans.plan(pool.first_plans.cycles, Random(seed), chain.simulator)
        assert chain.start(plan, pool.tuning.mending)
        for _ in range(150):
            chain.go(0.05, 50)
            if chain.served:
                return chain, replay(network, chain.simulator.schedule(chain.simulator.plan(best=True)))
    pytest.fail("no plan serves all")


@cache
def solved(words):
    return mended(loads(LINE + words))[1]


def received(replayed):
    return {(each.allotment.batch, each.allotment.node): each.received for each in replayed.allotments if each.received}


def test_segregated_batches_reach_only_their_own_terminals():
    replayed = solved(SEGREGATED)
    assert replayed.violations == ()
    assert received(replayed) == pytest.approx({("S1", "North"): 263, ("S2", "Mid"): 191, ("S3", "South"): 149})


def test_terminals_take_what_is_allotted_of_a_committed_batch_and_of_the_fill():
    replayed = solved(DELIVER)
    taken = received(replayed)
    assert replayed.violations == ()
    assert 120 - 1e-3 < taken.pop(("D1", "Mid")) < 140 + 1e-3
    assert taken == pytest.approx({("G1", "North"): 171, ("G0", "South"): 43})


@each_kind
def test_the_simulation_agrees_with_the_replay_and_with_itself(words):
    network = loads(LINE + words)
    chain, _ = mended(network)
    chain.follow(Tuning().improving)
    for _ in range(12):
        chain.go(0.2, 60)
        chain.simulator.anneal(25)
        piecemeal = float(chain.simulator.score["energy"])
        chain.simulator.anneal(0)
        assert float(chain.simulator.score["energy"]) == pytest.approx(piecemeal)
    replayed = replay(network, chain.simulator.schedule(chain.simulator.plan(best=True)))
    assert replayed.violations == ()
    assert replayed.costs.total == pytest.approx(float(chain.simulator.score["total"]))


def test_the_moves_of_named_batches_keep_within_their_tables():
    network = loads(LINE + SEGREGATED + DELIVER)
    (compiled, _), (plain, _) = chain_of(network), chain_of(network)
    plain.simulator.kernel = anneal_runs
    for chain in (compiled, plain):
        chain.go(0.3, 12)
    assert float(plain.simulator.score["energy"]) == pytest.approx(float(compiled.simulator.score["energy"]))


def test_a_priced_batch_that_cannot_arrive_in_time_stays_behind():
    late = "nomination S { product = gas; volume = 90 m3; destination = North; during = 0..3 h; segregated = true; "
    network = loads(LINE + late + "shortage = 5 USD/m3 }")
    chain, pool = chain_of(network)
    assert chain.start(pool.first_plans.plan(2, Random(0), chain.simulator), replace(Tuning().mending, strict=False))
    for _ in range(150):
        chain.go(0.05, 50)
    assert chain.found
    replayed = replay(network, chain.simulator.schedule(chain.simulator.plan(best=True)))
    assert (replayed.violations, replayed.costs.shortage) == ((), pytest.approx(450))


@each_kind
def test_polishing_keeps_names_and_allotments(words):
    before = solved(words)
    after = [*polisher_of(before.network).improve(before, patience=2)][-1]
    assert after.valid and not leaves_short(after) and after.costs.total < before.costs.total
    written = {parcel.batch for step in after.schedule.steps for pump in step.pumps for parcel in pump.parcels}
    assert written - {None} == {each.name for each in before.network.pipes["A"].commitments}


def test_polishing_brings_a_take_to_a_new_allotment():
    network = loads(LINE + DELIVER.replace("171 m3", "166 m3"))
    off = replay(network, solved(DELIVER).schedule)
    assert {each.rule for each in off.violations} == {"deliver"}
    assert received(polisher_of(network).mend(off))["G1", "North"] == pytest.approx(166)


@each_kind
def test_the_plan_of_a_given_schedule_has_its_named_batches(words):
    given = solved(words)
    _, pool = chain_of(given.network)
    plan = plan_from(given, pool.sections, pool.frozen)
    for batch in given.network.pipes["A"].commitments:
        sent = plan.takes["volume"][plan.lots["name"] == pool.sections.names[batch.name], 0].sum()
        assert sent == pytest.approx(sum(b.volume for b in given.batches if (b.pipe, b.name) == ("A", batch.name)))


@pytest.mark.parametrize(("words", "name"), [(SEGREGATED, "S1"), (DELIVER, "G1")])
def test_the_search_finishes_a_named_batch_that_is_frozen_half_way(words, name):
    given = solved(words)
    batch = next(each for each in given.batches if (each.pipe, each.name) == ("A", name))
    frozen = Frozen(given.schedule, (batch.start + batch.end) / 2)
    _, replayed = mended(given.network, frozen)
    assert replayed.violations == ()
    assert pumping_until(replayed.schedule, frozen.until) == pumping_until(given.schedule, frozen.until)


@each_kind
def test_a_rounded_plan_keeps_its_allotments(words, tmp_path):
    path, plan = tmp_path / "line.pnet", tmp_path / "plan.csv"
    path.write_text(LINE + words)
    given = [*polisher_of(solved(words).network).improve(solved(words), patience=2)][-1]
    network = pnetc.load(path)
    plan.write_text(rounded(write_plan(given)))
    mended_plan = pnetc.verify(network, plan)
    assert (mended_plan.status, mended_plan.replay.violations, mended_plan.replay.costs.shortage) == ("feasible", (), 0)


def test_sizing_leaves_little_of_a_carriers_month_to_mend():
    network = load(EXAMPLES / "carrier" / "carrier.pnet")
    chain, pool = chain_of(network)
    unsized, troubles = chain.trouble, []
    for seed in range(4):
        plan = pool.first_plans.plan(pool.first_plans.cycles, Random(seed), chain.simulator)
        assert chain.start(plan, pool.tuning.mending)
        troubles.append(chain.trouble)
    assert min(troubles) < unsized / 3


def fitted(network):
    """The troubles that valves and times alone leave in a sized plan and in the fitted one, and the chain with that."""
    chain, pool = chain_of(network)
    simulator, troubles = chain.simulator, []
    plan = pool.first_plans.plan(pool.first_plans.cycles, Random(0), simulator)
    for each in (plan, pool.first_plans.fitted(plan, polisher_of(network).solve, simulator.facts["intervals"])):
        assert chain.start(each, replace(pool.tuning.mending, same_volumes=True))
        for _ in range(40):
            chain.go(pool.tuning.cold, 50)
        troubles.append(chain.trouble)
    return *troubles, chain


def test_fitting_leaves_much_less_of_a_sized_month_to_mend():
    before, after, _ = fitted(load(EXAMPLES / "carrier" / "carrier.pnet"))
    assert after < before / 2


def test_fitting_empties_a_second_refinery_as_fast_as_it_fills():
    second = "node Fork { tank gas { mode = send; stock = 53 m3; max = 190 m3 }; supply gas { rate = 3.7 m3/h } }"
    *_, chain = fitted(loads(LINE + second))
    replayed = replay(chain.simulator.network, chain.simulator.schedule(chain.simulator.plan()))
    sent = -sum(each.transfers.get(("Fork", "gas"), 0.0) for each in replayed.slices)
    assert 53 + 3.7 * 120 - 190 - 1e-3 <= sent <= 53 + 3.7 * 120


@each_kind
def test_fitting_keeps_the_fill_whole(words):
    *_, chain = fitted(loads(LINE + words))
    plan, sections = chain.simulator.plan(), chain.simulator.sections
    for s in sections.of_pipe.values():
        own = plan.takes["volume"][plan.lots["fill"] & (plan.lots["origin"] == s)]
        assert own[:, sections[s].branches].sum() == pytest.approx(sections[s].pipe.volume)


@pytest.mark.slow
def test_the_carriers_month_is_delivered_in_full():
    _, replayed = mended(load(EXAMPLES / "carrier" / "carrier.pnet"))
    assert replayed.violations == ()
    assert [each.delivered for each in replayed.nominations] == [
        pytest.approx(each.volume, rel=1e-4) for each in replayed.network.nominations
    ]


TRADE = """
horizon { length = 40 h; runs = auto; run_cost = 7 USD }
product a
node R { tank a { stock = 9000 m3; mode = send } }
node T
pipe P: R -> T { fill = 103 m3 of a; rate = 1 m3/h..10 m3/h; pumping = 1 USD/m3 }
nomination Fill { product = a; volume = 103 m3; destination = T; during = 0..14 h }
nomination S { product = a; volume = 71 m3; destination = T; segregated = true }
nomination Any { product = a; volume = 53 m3; destination = T; during = 9 h..25 h }
pipe P { sequence = S }
"""


def test_the_simulation_lets_no_barrels_be_traded_across_a_window():
    """Were it not for the sequence, 53 m3 could be there in time."""
    network = loads(TRADE.replace("9 h..25 h", "9 h..20 h; shortage = 9 USD/m3"))
    chain, pool = chain_of(network)
    assert chain.start(pool.first_plans.plan(1, Random(0), chain.simulator), replace(Tuning().mending, strict=False))
    for _ in range(40):
        chain.go(0.05, 50)
    replayed = replay(network, chain.simulator.schedule(chain.simulator.plan(best=True)))
    assert replayed.violations == ()
    assert replayed.costs.total == pytest.approx(float(chain.simulator.score["total"]))
    assert replayed.costs.shortage >= 9 * (53 - 26) - 1e-3


def test_polishing_brings_the_product_behind_a_segregated_batch_into_its_window():
    parcels = (Parcel("a", 71, "S"), Parcel("a", 156))
    late = replay(loads(TRADE), Schedule((Step(0, 25.3, (Pump("P", "forward", parcels),)),)))
    assert {each.rule for each in late.violations} == {"nomination", "unnominated"}
    assert polisher_of(late.network).mend(late).violations == ()
