"""How `auto` shares a period network between the solver and annealing."""

import pytest

from pnetc.compiler.build import compile_network
from pnetc.network.loader import load, loads
from pnetc.planning.annealing.periods.search import PeriodAnnealing
from pnetc.planning.direct import PeriodSolver
from pnetc.planning.search import Search, SearchOptions
from pnetc.planning.solve import find_schedule
from pnetc.planning.tuning import PeriodSearchTuning
from pnetc.solvers import SolverError, SolverOptions
from pnetc.solvers.solve import solve
from support.shared import ROOT

OSBRA, HERRAN = ROOT / "examples/osbra.pnet", ROOT / "examples/herran.pnet"


def search_of(network, on_progress=None, tuning=None, **options):
    return Search(
        network,
        SearchOptions(solver=SolverOptions(**options), period_tuning=PeriodSearchTuning(**tuning or {})),
        on_progress,
    )


@pytest.mark.parametrize(("solver", "threads"), [("highs", 1), ("highs", 2), ("cbc", 1)])
def test_the_solver_proves_what_annealing_found(solver, threads):
    PeriodAnnealing(search_of(load(OSBRA))).loading().result()  # the solver would fill the wait for a first compilation
    seen = []
    result = find_schedule(
        search_of(load(OSBRA), seen.append, {"small": 0, "stall_seconds": 0.2}, name=solver, threads=threads)
    )
    assert (result.status, result.replay.costs.total) == ("optimal", pytest.approx(3_104_250))
    assert next(progress for progress in seen if progress.objective).activity == "annealing"


def test_without_a_time_limit_a_hopeless_proof_ends_with_a_schedule_and_a_note():
    result = find_schedule(search_of(load(HERRAN), tuning={"usual_seconds": 0.0}, threads=2))
    assert result.status == "feasible"
    assert result.bound is None or result.bound <= 2_739_875 <= result.replay.costs.total + 1e-6
    assert "--time-limit" in result.notes[0]


def test_a_large_model_gets_the_bound_of_its_lp():
    tuning = dict.fromkeys(("small", "large", "wide_gap", "stall_seconds"), 0)
    network = load(OSBRA, scenario="medium")
    search = search_of(network, lambda progress: progress.bound and search.stop.set(), tuning)
    relaxed = solve(compile_network(network).problem.relaxed(), SolverOptions())
    assert find_schedule(search).bound == pytest.approx(relaxed.objective)


def test_an_interrupt_keeps_the_best_schedule():
    def interrupt(progress):
        if progress.objective:
            raise KeyboardInterrupt

    result = find_schedule(search_of(load(HERRAN), interrupt))
    assert (result.interrupted, result.status, result.replay.valid) == (True, "feasible", True)


def test_an_obstacle_ends_the_search_before_any_solver_runs():
    text = HERRAN.read_text(encoding="utf-8") + "node N5 { demand lpg { volume = 15 pack; during = 0 h..5 h } }"
    assert find_schedule(search_of(loads(text), command="no-such-program {model} {solution}")).status == "infeasible"


def fail(*_arguments, **_changes):
    raise SolverError("highs ran out of memory")


def test_a_solver_that_fails_before_there_is_a_schedule_is_an_error(monkeypatch):
    monkeypatch.setattr(PeriodSolver, "minimise", fail)
    with pytest.raises(SolverError):
        find_schedule(search_of(load(OSBRA)))


def test_a_solver_that_fails_late_does_not_lose_the_schedule(monkeypatch):
    monkeypatch.setattr(PeriodSolver, "minimise", fail)
    tuning = dict.fromkeys(("stall_seconds", "longest_opening", "usual_seconds"), 0.0)
    result = find_schedule(search_of(load(HERRAN), tuning=tuning))
    assert (result.status, result.bound) == ("feasible", None)
    assert "ran out of memory" in result.notes[0]
