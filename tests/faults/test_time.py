"""Limits that must hold, and waits that must not happen. Work is counted, since a test may not rely on speed."""

from itertools import count
from pathlib import Path

import pytest

import pnetc
from pnetc.compiler.ir import Model
from pnetc.network.loader import load, loads
from pnetc.planning import solve as planning
from pnetc.planning.annealing.loading import Loading
from pnetc.planning.annealing.periods.search import PeriodAnnealing
from pnetc.planning.annealing.runs.search import RunAnnealing
from pnetc.planning.search import Search, SearchOptions
from pnetc.planning.tuning import PeriodSearchTuning
from pnetc.solvers import SolverOptions
from support.command import run
from support.shared import ROOT

INPUTS = Path(__file__).with_name("inputs")


@pytest.mark.parametrize(
    ("name", "strategy", "depots"),
    [("lineP1000", "auto", 1000), ("lineL100", "auto", 100), ("lineL100", "direct", 100)],
)
def test_building_ends_at_the_limit_and_standing_still_is_the_schedule(monkeypatch, name, strategy, depots):
    # The clock goes on by one second for each array of rows.
    arrays, require = [], Model.require

    def counted(*arguments, **settings):
        require(*arguments, **settings)
        arrays.append(None)

    monkeypatch.setattr(Model, "require", counted)
    monkeypatch.setattr(Search, "seconds", property(lambda _: len(arrays)))
    options = SearchOptions(strategy, SolverOptions(time_limit=200, threads=1))
    result = planning.find_schedule(Search(load(INPUTS / "time-limit" / f"{name}.pnet"), options))
    assert 0 < len(arrays) <= 200
    assert (result.status, result.objective) == ("feasible", depots * 1000 * 50)


@pytest.fixture
def endless_compile(monkeypatch):
    """Both annealers are being compiled, and never get done."""
    never = Loading()
    never.compiling = True
    for annealing in (PeriodAnnealing, RunAnnealing):
        monkeypatch.setattr(annealing, "loading", lambda _: never)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("small", [PeriodSearchTuning().small, 0], ids=["small", "middling"])
def test_the_solver_does_not_make_way_for_an_annealer_that_is_not_there(endless_compile, threads, small):
    # As on a machine so busy that the solver's opening is over before its process has started.
    result = solved_line(threads, PeriodSearchTuning(small=small, opening_seconds=0.0, longest_opening=0.0))
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.timings["total"] < 60


def solved_line(threads, tuning):
    options = SearchOptions(solver=SolverOptions(threads=threads, time_limit=60), period_tuning=tuning)
    return planning.find_schedule(Search(load(INPUTS / "cold-cache/line.pnet"), options))


def test_a_tiny_model_never_asks_for_the_kernel(monkeypatch):
    asked = count()
    monkeypatch.setattr(PeriodAnnealing, "loading", lambda _: next(asked))
    result = solved_line(1, PeriodSearchTuning(opening_seconds=0.0, longest_opening=600.0))
    assert (result.status, next(asked)) == ("optimal", 0)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_small_network_with_runs_does_not_wait_for_the_kernel(endless_compile, tmp_path, threads):
    path = tmp_path / "line.pnet"
    path.write_text("""
        horizon { length = 20 h; runs = auto }
        product diesel
        node R { tank diesel { stock = 9000 m3 } }
        node A { tank diesel; demand diesel { volume = 1234 m3 } }
        pipe U: R -> A { fill = 4000 m3 of diesel; rate = 100 m3/h..1000 m3/h; pumping = 2 USD/m3 }
    """)
    answer = run("solve", path, "--threads", threads, "--time-limit", 60, "--json").json
    assert (answer["status"], answer["objective"]) == ("optimal", pytest.approx(2468))
    assert answer["timings"]["total"] < 50


@pytest.mark.parametrize("strategy", ["auto", "direct"])
def test_what_check_can_prove_ends_the_solve_before_any_search(monkeypatch, strategy):
    searches = []
    monkeypatch.setattr(planning, "run_methods", searches.append)
    done = run("solve", INPUTS / "morning/tue-low.pnet", "--time-limit", 60, "--strategy", strategy, exits=3)
    assert done.err.count("regular is needed at Colby by 2027-06-08 12:52") == 1
    assert searches == []


@pytest.mark.parametrize("strategy", ["auto", "direct"])
def test_so_it_does_with_periods_and_the_result_has_the_reason(monkeypatch, strategy):
    searches = []
    monkeypatch.setattr(planning, "run_methods", searches.append)
    network = load(ROOT / "examples/first.pnet", defines={"harbour_diesel": "400000 m3"})
    result = planning.find_schedule(Search(network, SearchOptions(strategy)))
    assert (result.status, searches) == ("infeasible", [])
    assert "Harbour" in result.notes[0]


def test_the_arrays_for_committed_batches_grow_no_faster_than_their_pairs(monkeypatch):
    terms, require = [], Model.require

    def counted(model, family, index, relation, **settings):
        terms.append(relation.difference.columns.size)
        require(model, family, index, relation, **settings)

    def widest(batches):
        promised = "; ".join(f"batch B{at} {{ product = {'ab'[at % 2]}; volume = 9 m3 }}" for at in range(batches))
        network = loads(f"""
            horizon {{ length = 48 h; periods = 48 }}
            product a, b
            node S, T {{ tank a, b {{ stock = 900 m3 }} }}
            pipe P: S -> T {{ fill = 18 m3 of a; rate = 9 m3/h; {promised} }}
        """)
        terms.clear()
        pnetc.compile(network)
        return max(terms)

    monkeypatch.setattr(Model, "require", counted)
    assert widest(40) <= 4 * widest(20)
