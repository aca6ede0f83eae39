"""The operating rules and priced constraints in the kernel: that it judges as the replay does, and steers by them."""

import pytest

from pnetc.compiler.compiled import Frozen
from pnetc.network.loader import load, loads
from pnetc.planning.annealing.runs.from_schedule import plan_from
from pnetc.planning.annealing.runs.plan import Lot, LotPlan, fill_lots
from pnetc.planning.annealing.runs.preferences import leaves_short
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.schedule.replay import replay
from support.batch_search import chain_of, cost_of_fills, searched
from support.planted import planted
from support.planted_rules import RULES
from support.shared import NETWORKS, seeds

OF_RATES = {"rate", "limit", "receive_rate", "send_rate"}


def test_any_plan_has_the_faults_and_costs_that_the_replay_finds():
    features, broken, valid = set(), set(), 0
    for seed in seeds(16):
        case = planted(seed, days=4, rules=True)
        network, frozen = case.network, Frozen(case.schedule, case.schedule.makespan * 0.3)
        chain, pool = chain_of(network, seed, frozen if seed % 4 == 0 else None)
        simulator, plans = chain.simulator, [chain.simulator.plan()]
        assert chain.start(plan_from(case.replay, pool.sections, pool.frozen), Tuning().mending)
        for _ in range(15):
            chain.go(0.05, 100)
        for plan in (*plans, simulator.plan(best=chain.found)):
            replayed, score = replay(network, simulator.schedule(plan)), simulator.score
            rules, costs = {each.rule for each in replayed.violations}, replayed.costs
            assert not rules & {"min_stop", "closed"}, seed
            assert score["broken"] > 0 or not rules & {"min_run", "min_batch", "max_batch", "forbid"}, seed
            assert score["off_rate"] > 0 or not rules & OF_RATES, seed
            assert not (score["valid"] and rules), seed
            # The kernel leaves out frozen pumping, and the replay may find a cheaper order for a line with two feeds.
            if not (pool.frozen.steps or simulator.facts["lines"]):
                of_pipes = costs.pumping + costs.handling + costs.interface + costs.start_stop + costs.runs
                own = score["cost"] + cost_of_fills(network, pool.sections)
                assert own == pytest.approx(of_pipes, rel=1e-6), seed
            # The kernel puts a level that has passed a tank's limit back on it.
            if not rules & {"min", "max", "settling"}:
                breaches = simulator.tables["kept_outcomes"]["cost"][simulator.facts["tanks"] :].sum()
                assert breaches == pytest.approx(costs.constraints, rel=1e-5), seed
            broken, valid = broken | rules, valid + score["valid"]
        features |= case.features
    assert features >= set(RULES)
    assert broken >= {"min_run", "max_batch", "constraint"}
    assert valid >= len(seeds(16)) / 4


def test_trials_that_start_late_and_stop_early_score_as_whole_ones():
    agree = []
    for seed in seeds(8):
        chain, _ = chain_of(planted(seed, days=4, rules=RULES).network, seed)
        chain.go(0.3, 1)
        for _ in range(40):
            chain.simulator.anneal(25)
            piecemeal = float(chain.simulator.score["energy"])
            chain.simulator.anneal(0)
            agree.append(piecemeal == pytest.approx(float(chain.simulator.score["energy"]), rel=1e-6))
    assert sum(agree) >= 0.99 * len(agree)


def line(rules):
    """Mid is too slow for the whole stream."""
    return loads(f"""
        horizon {{ length = 96 h; runs = auto }}
        product diesel
        node Refinery {{ tank diesel {{ stock = 20000 m3; max = 20000 m3; mode = send }} }}
        node Mid {{ receive_rate = 13 m3/h..47 m3/h; tank diesel {{ max = 5000 m3; mode = receive }} }}
        node End {{ tank diesel {{ max = 5000 m3; mode = receive }} }}
        pipe Upper: Refinery -> Mid {{ rate = 61 m3/h..170 m3/h; fill = 310 m3 of diesel }}
        pipe Lower: Mid -> End {{ rate = 29 m3/h..150 m3/h; fill = 270 m3 of diesel }}
        {rules}
    """)


def dispatched(rules):
    """What comes of a plan that is in a hurry, with no annealing."""
    chain, pool = chain_of(line(rules))
    upper, lower = pool.sections.of_pipe.values()
    lots = fill_lots(pool.sections, pool.frozen)
    lots[1].takes = {lower: 310.0}
    plan = LotPlan.of([*lots, Lot(0, "diesel", {upper: 430.0, lower: 1900.0})], pool.sections)
    return chain.simulator.schedule(plan)


@pytest.mark.parametrize(
    "rules",
    [
        "pipe Upper, Lower { min_run = 27 h }",
        "pipe Upper { state = stopped; state_for = 1 h; min_stop = 4.5 h }",
        "pipe Lower { rate[diesel] = 29 m3/h..83 m3/h }",
        "pipe Upper { limit { rate = 61 m3/h..90 m3/h; during = 2.5 h..11 h } }",
        "node Mid { closed = 0..31 h }",
        "constraint night: receiving(Mid) = 0 { during = 0..31 h }",
        "constraint feeder: flow(Upper) + 2 * flow(Lower) <= 230 m3/h { during = 1.5 h..40 h }",
        "constraint feeder: moving(Upper) + moving(Lower) <= 1 { during = 2 h..9 h }\npipe Lower { min_run = 5 h }",
        "constraint feeder: flow(Upper) <= 100 m3/h { price = 3 USD/(m3/h)/h }",
    ],
)
def test_the_dispatcher_keeps_a_rule_that_the_plan_knows_nothing_of(rules):
    heedless, heeding = replay(line(rules), dispatched("")), replay(line(rules), dispatched(rules))
    assert heedless.violations or heedless.costs.constraints > 0
    assert (heeding.violations, heeding.costs.constraints) == ((), 0)
    sent = sum(pump.volume for step in heeding.schedule.steps for pump in step.pumps if pump.pipe == "Upper")
    assert sent == pytest.approx(430 + 1900)


def test_a_cap_is_broken_where_its_price_is_below_that_of_a_shortage():
    def solved(price):
        sales = "node End { demand diesel { volume = 4700 m3; during = 0..48 h; shortage = 10 USD/m3 } }"
        cap = f"constraint feeder: flow(Lower) <= 70 m3/h {{ price = {price} USD/(m3/h)/h }}"
        chain, _ = chain_of(line(f"{sales}\n{cap}"))
        for _ in range(30):
            chain.go(0.02, 100)
        return replay(chain.simulator.network, chain.simulator.schedule(chain.simulator.plan(best=True))).costs

    cheap, dear = solved(1), solved(100)
    assert cheap.constraints > 0
    assert cheap.shortage < dear.shortage / 10
    assert dear.constraints == 0


def test_a_month_with_a_feeder_a_daytime_terminal_and_least_runs_has_no_shortage():
    network = load(NETWORKS / "months" / "trunk" / "operating-rules.pnet")
    best = searched(network, 2, enough=1e6).best
    assert best.valid
    assert not leaves_short(best)
