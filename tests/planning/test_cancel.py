"""`solve` can be cancelled from another thread, and its progress carries the best schedule."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

import pnetc
from pnetc.compiler.ir import Model
from pnetc.planning.annealing.loading import Loading
from pnetc.planning.annealing.runs.search import RunAnnealing
from support.rounding import rounded
from support.shared import ROOT

FIRST, HERRAN, TAHERKHANI = (ROOT / f"examples/{name}.pnet" for name in ("first", "herran", "taherkhani"))
WEEK = ROOT / "benchmarks/networks/months/week"


def already_set():
    event = Event()
    event.set()
    return event


@pytest.mark.parametrize("path", [HERRAN, TAHERKHANI], ids=["periods", "runs"])
def test_another_thread_ends_it_with_the_best_schedule_so_far(path, tmp_path):
    cancel, found, shown = Event(), Event(), []

    def on_progress(progress):
        if progress.result:
            shown.append(progress.result)
            found.set()

    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(pnetc.solve, pnetc.load(path), cancel=cancel, on_progress=on_progress, time_limit=3000)
        solving.add_done_callback(lambda _: found.set())
        found.wait()
        cancel.set()
        result = solving.result()
    assert (result.interrupted, result.status) == (True, "feasible")
    assert result.objective <= shown[0].objective
    pnetc.write(shown[0], tmp_path / "early.json")
    assert pnetc.verify(result.network, tmp_path / "early.json").objective == pytest.approx(shown[0].objective)


@pytest.mark.parametrize("path", [HERRAN, TAHERKHANI], ids=["periods", "runs"])
@pytest.mark.parametrize("strategy", ["auto", "direct"])
@pytest.mark.parametrize("arrays", [0, 3])
def test_it_ends_the_building_of_a_model(monkeypatch, path, strategy, arrays):
    cancel, built, require = Event() if arrays else already_set(), [], Model.require

    def counted(*arguments, **settings):
        require(*arguments, **settings)
        built.append(None)
        if len(built) == arrays:
            cancel.set()

    monkeypatch.setattr(Model, "require", counted)
    assert pnetc.solve(pnetc.load(path), cancel=cancel, strategy=strategy).interrupted
    assert len(built) == arrays


def test_an_event_that_is_already_set_gives_the_start_back():
    network, unused = pnetc.load(FIRST), Event()
    best = pnetc.solve(network, cancel=unused)
    assert (best.status, best.interrupted, unused.is_set()) == ("optimal", False, False)
    again = pnetc.solve(network, start=best, cancel=already_set())
    assert (again.status, again.interrupted, again.objective) == ("feasible", True, best.objective)


@pytest.mark.parametrize("threads", [1, 2])
def test_it_ends_the_wait_for_a_kernel(monkeypatch, threads):
    cancel, never = Event(), Loading()

    def still_compiling():
        cancel.set()
        return False

    monkeypatch.setattr(never, "done", still_compiling)
    monkeypatch.setattr(RunAnnealing, "loading", lambda _: never)
    result = pnetc.solve(pnetc.load(WEEK / "month.pnet"), cancel=cancel, threads=threads, time_limit=3000)
    assert result.interrupted
    assert not any("--time-limit" in note for note in result.notes)


def test_it_ends_the_mending_of_a_rounded_start(tmp_path):
    (tmp_path / "plan.csv").write_text(rounded((WEEK / "best.csv").read_text()))
    result = pnetc.solve(pnetc.load(WEEK / "month.pnet"), start=tmp_path / "plan.csv", cancel=already_set())
    assert (result.status, result.interrupted) == ("unknown", True)


def test_anything_but_an_event_is_refused():
    with pytest.raises(TypeError, match="cancel"):
        pnetc.solve(pnetc.load(FIRST), cancel=True)
