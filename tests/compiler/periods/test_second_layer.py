"""No tightening may cut off a schedule, and each must raise the bound somewhere."""

import os
from itertools import count, islice

import pytest

from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.periods.tightening import layer
from pnetc.network.loader import load, loads
from pnetc.planning.direct import complete
from pnetc.planning.search import Search, SearchOptions
from pnetc.solvers import SolverOptions, presets
from pnetc.solvers.solve import solve
from support.exhaustive import valid_replays
from support.random_periods import small, tiny
from support.random_schedules import random_schedules
from support.shared import ROOT

SEEDS = range(int(os.environ.get("PNETC_SEEDS", "80")) // 2)
GAP = 1e-5
EVERY = BuildOptions().tightenings


def assert_all_fit(network, schedules):
    compiled, search = compile_network(network), Search(network, SearchOptions())
    for schedule in schedules:
        assert complete(search, compiled, schedule) is not None


@pytest.mark.parametrize("seed", SEEDS)
def test_every_schedule_that_the_replay_accepts_fits_the_tight_rows(monkeypatch, seed):
    if seed % 2:
        monkeypatch.setattr(layer, "_MOST_CROSSING", 0)  # as on a long horizon
    text = small(seed, strict=False)
    schedules = random_schedules(text, count=5, seed=seed, tries=60)
    assert schedules
    assert_all_fit(loads(text), schedules)
    network = loads(tiny(seed))
    assert_all_fit(network, (replayed.schedule for replayed in islice(valid_replays(network), 10)))


def quick_to_prove():
    networks = (loads(small(seed)) for seed in count())
    return (network for network in networks if 12 < len(network.pipes) * network.horizon.periods <= 24)


@pytest.mark.slow
def test_tight_and_classic_have_the_same_optimum():
    """Where the node limit stops a proof, neither's bound may pass the other's schedule."""
    proven = 0
    for network in islice(quick_to_prove(), len(SEEDS) // 2):
        options = SolverOptions(gap=GAP, node_limit=100, tuning=presets.PROOF)
        tight, classic = (
            solve(compile_network(network, BuildOptions(each)).problem, options) for each in ("tight", "classic")
        )
        for one, other in ((tight, classic), (classic, tight)):
            if other.values is not None:
                assert one.stop != "infeasible"
                assert one.bound <= other.objective * (1 + GAP) + 1e-3
        proven += tight.stop == classic.stop == "optimal"
    assert proven > len(SEEDS) // 4


def test_the_random_networks_reach_every_family_of_the_second_layer(monkeypatch):
    def families(network, tightenings):
        model = compile_network(network, BuildOptions(tightenings=tightenings)).model
        return {block.family.name for block in model.row_blocks}

    seen = set()
    for seed in SEEDS:
        monkeypatch.setattr(layer, "_MOST_CROSSING", 0 if seed % 2 else 12)
        network = loads(small(seed, strict=False))
        seen |= families(network, EVERY) - families(network, frozenset())
    assert seen >= {"path", "starts", "deadline", "fill_order", "same_pack", "flushing", "entry", "using", "cover"}


def bound(network, tightenings):
    problem = compile_network(network, BuildOptions(tightenings=tightenings)).problem
    return solve(problem.relaxed(), SolverOptions()).objective


def test_the_second_layer_closes_most_of_the_gap_on_a_mesh_with_costly_stops():
    network, optimum = load(ROOT / "examples/herran.pnet", scenario="high_demand"), 3_202_425
    first, uncaught, both = (bound(network, each) for each in (frozenset(), EVERY - {"catchments"}, EVERY))
    assert first < 0.95 * optimum < uncaught < 0.99 * optimum < both <= optimum


def test_a_line_that_cannot_creep_gets_the_first_layer_alone():
    network = load(ROOT / "examples/osbra.pnet")
    first, both = (compile_network(network, BuildOptions(tightenings=each)) for each in (frozenset(), EVERY))
    assert first.model.row_count == both.model.row_count


@pytest.mark.parametrize("node", ["Refinery", "Harbour", "Island"])
def test_a_need_that_no_pipe_can_meet_has_no_solution(node):
    text = (ROOT / "examples/first.pnet").read_text(encoding="utf-8")
    network = loads(f"{text}\nnode {node} {{ tank diesel; demand diesel {{ volume = 900_000 m3 }} }}")
    assert solve(compile_network(network).problem, SolverOptions()).stop == "infeasible"
