"""What the annealer finds in a given amount of work, and how it starts and stops."""

from math import inf

import pytest

from pnetc.compiler.compiled import BuildOptions, Frozen
from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.loader import load, loads
from pnetc.network.measures import MEASURES
from pnetc.network.time.window import Window
from pnetc.planning.annealing.loading import Loading
from pnetc.planning.annealing.periods.search import PeriodAnnealing
from pnetc.planning.annealing.periods.tuning import Tuning
from pnetc.planning.search import Search, SearchOptions
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions
from support.annealing import annealed, costs_at_most
from support.constraints import constrained, constraints_around, stated, statements_around
from support.exhaustive import best_replay
from support.lifts import Lifter
from support.random_periods import drawn_around, small, tiny, with_rules
from support.shared import NETWORKS, PIPESWORLD, ROOT, cases, stated_optimum

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize("seed", range(25))
def test_it_finds_the_optimum_of_a_tiny_network(seed):
    network = loads(tiny(seed, strict=False))
    best = best_replay(network)

    def is_optimal(search):
        values = [(search.best.value(each), best.value(each)) for each in network.objectives] if search.best else []
        return bool(values) and all(found <= least * (1 + 1e-4) + 1e-6 for found, least in values)

    assert is_optimal(annealed(network, 2_000, goal=is_optimal))


@pytest.mark.parametrize("objective", ["cost", "makespan"])
def test_a_sale_is_given_up_where_safety_stock_is_worth_more(objective):
    network = loads(
        f"minimize {objective}"
        + """
        horizon { length = 10 h; periods = 10 }
        product a
        node X, Y
        node Y {
          tank a { stock = 10 m3; safety = 10 m3; below_safety = 1 USD/m3/h }
          demand a { volume = 10 m3; during = 0 h..1 h; shortage = 2 USD/m3 }
        }
        pipe P: X -> Y { fill = 1 m3 of a; rate = 1 m3/h }
    """
    )
    costs = annealed(network, 5_000, goal=costs_at_most(20)).best.costs
    assert (costs.shortage, costs.safety) == pytest.approx((20, 0))


@pytest.mark.parametrize("measures", [tuple(MEASURES), ("level", "lifted")], ids=["all", "lifts"])
def test_it_keeps_constraints_that_bind(measures):
    binding = 0
    for seed in range(12):
        text = small(seed, strict=False)
        free = loads(text)
        known = Lifter(free).schedule(drawn_around(text))
        network = constrained(free, constraints_around(free, known, seed, measures=measures))
        enough = replay(network, known).value(network.objectives[0]) * (1 + 1e-4) + 1e-6

        def matched(search, enough=enough):
            return search.best is not None and search.objective <= enough

        assert matched(annealed(network, 5_000, goal=matched)), seed
        binding += not replay(network, annealed(free, 5_000, goal=matched).best.schedule).valid
    assert binding >= 4


@pytest.mark.parametrize("seed", range(6))
def test_it_matches_a_known_schedule_under_operating_rules_and_priced_constraints(seed):
    text = with_rules(small(seed, strict=False), seed)
    ruled = loads(text)
    known = Lifter(ruled).schedule(drawn_around(text))
    network = stated(ruled, statements_around(ruled, known, seed))
    enough = replay(network, known).value(network.objectives[0]) * (1 + 1e-4) + 1e-6

    def matched(search):
        return search.best is not None and search.objective <= enough

    assert matched(annealed(network, 5_000, goal=matched))


def test_lifts_are_put_off_where_a_constraint_asks_for_it():
    network = loads("""
        horizon { length = 10 h; periods = 10 }
        product a
        node X, Y
        node Y { tank a { stock = 10 m3; holding = 1 USD/m3/h }; demand a { volume = 10 m3 } }
        pipe P: X -> Y { fill = 1 m3 of a; rate = 1 m3/h }
    """)
    slow = Constraint("constraint", (Term("lifted", "Y", "a"),), (Allowance((Window(0, 4),), most=3),), name="slow")
    search = annealed(constrained(network, [slow]), 5_000, goal=lambda search: search.best is not None)
    assert search.objective == pytest.approx(4 * 7)


@pytest.mark.parametrize(
    ("name", "goal"), [("osbra.pnet", 3_104_250), ("herran.pnet", 1.01 * 2_739_875)], ids=["osbra", "herran"]
)
def test_it_nears_the_published_optima(name, goal):
    assert costs_at_most(goal)(annealed(load(EXAMPLES / name), 2_000, goal=costs_at_most(goal)))


@pytest.mark.parametrize("path", cases("p[01]*.pnet", PIPESWORLD))
def test_it_finds_the_shortest_pipesworld_plans(path):
    goal = costs_at_most(stated_optimum(path))
    assert goal(annealed(load(path), 3_000, goal=goal))


def test_it_beats_the_cycle_plan_of_a_month():
    goal = costs_at_most(0.97 * 1_993_053)
    assert goal(annealed(load(NETWORKS / "month-line.pnet"), 2_000, goal=goal))


def test_a_month_is_improved_from_a_start_whose_first_days_are_frozen():
    network = load(EXAMPLES / "month-periods/month.pnet")
    start = annealed(network, 500, goal=lambda search: search.best is not None).best
    options = SearchOptions(build=BuildOptions(frozen=Frozen(start.schedule, 48.0)), start=start.schedule)
    goal = costs_at_most(0.97 * start.costs.total)
    search = annealed(network, 1_000, options, goal)
    assert goal(search)
    assert keeps_pumping(network, search.best.schedule, start.schedule, 48.0)


def test_a_seed_fixes_the_course():
    tuning = Tuning(offer_seconds=1e9)  # the clock decides only when a round's progress is shown
    network = load(EXAMPLES / "herran.pnet")
    first, again, other = (
        annealed(network, 100, SearchOptions(solver=SolverOptions(seed=seed)), tuning=tuning).best.schedule
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_two_threads_share_one_search():
    goal = costs_at_most(3_104_250)
    assert goal(annealed(load(EXAMPLES / "osbra.pnet"), 4_000, goal=goal, threads=2))


def test_a_second_run_goes_on_where_the_first_stopped():
    network = load(EXAMPLES / "herran.pnet")
    search = annealed(network, 0)
    search.stop.clear()
    annealing = PeriodAnnealing(search)
    for _ in range(500):
        calls = iter([False] * 3)
        annealing.run(until=lambda calls=calls: next(calls, True))
    assert costs_at_most(1.05 * 2_739_875)(search)


def test_it_does_nothing_once_the_search_is_over():
    search = Search(load(EXAMPLES / "osbra.pnet"), SearchOptions())
    search.stop.set()
    PeriodAnnealing(search).run()
    assert search.best is None


def test_a_simulation_that_cannot_be_compiled_leaves_a_note(monkeypatch):
    failed = Loading()
    failed.set_exception(ImportError("LLVM lacks this processor"))
    monkeypatch.setattr(PeriodAnnealing, "loading", lambda _: failed)
    search = Search(load(EXAMPLES / "osbra.pnet"), SearchOptions())
    annealing = PeriodAnnealing(search)
    annealing.run()
    assert annealing.stalled == inf
    assert "LLVM lacks this processor" in search.result().notes[0]
