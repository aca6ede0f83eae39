"""`classic` has the published relaxations, and stays exact with either paper's rows and each switch."""

import json
import os
from dataclasses import replace
from itertools import count, islice
from pathlib import Path

import pytest

import pnetc
from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.formats.names import model_names
from pnetc.network.loader import load, loads
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.command import EXAMPLES, run
from support.random_periods import tiny

NETWORKS = int(os.environ.get("PNETC_SEEDS", "80")) // 10
CLASSIC = ("--formulation", "classic")

# Scenario, delivery cuts, our LP bound, and that of Rejowski and Pinto's tables 7, 9, 11 and 12.
RELAXATIONS = {
    "S1M1": ("standing", False, 2_475_332, 2_474_085),
    "S1M3": (None, True, 2_747_545, 2_749_544),
    "S2M1": ("medium_standing", False, 2_570_201, 2_566_902),
    "S2M2": ("medium", False, 2_712_549, 2_712_549),
    "S2M3": ("medium", True, 2_807_247, 2_807_247),
    "S2M4": ("medium_standing", True, 2_683_289, 2_678_909),
    "S3.1M2": ("high", False, 2_648_534, 2_648_534),
    "S3.1M3": ("high", True, 2_742_325, 2_742_325),
    "S3.2M3": ("high_2", True, 2_727_789, 2_727_789),
}

LINE = """
horizon { length = 5 h; periods = 5 }
product diesel, gasoline
node A { tank diesel, gasoline { stock = 900 m3 } }
node B { tank diesel, gasoline { max = 900 m3 }; demand gasoline { volume = 170 m3 } }
pipe Main: A -> B { fill = 200 m3 of diesel; rate = 100 m3/h; pumping = 2 USD/m3; keep_interfaces_moving = true }
"""
# In a name map of LINE from before `paper` was recorded.
LINE_LAYOUT = "sha256:fe294e554d190a2c3b6ea4ac655af882ef4f3a56eddd1afd1f329d8305912107"


def bound(model):
    return solve(model.problem.relaxed(), SolverOptions()).objective


def optimum(network, options):
    outcome = solve(compile_network(network, options).problem, SolverOptions(gap=0))
    assert outcome.stop in ("optimal", "infeasible")
    return outcome.objective


@pytest.mark.parametrize(("scenario", "cuts", "ours", "published"), RELAXATIONS.values(), ids=RELAXATIONS)
def test_the_relaxations_of_osbra_are_the_published_ones(scenario, cuts, ours, published):
    model = pnetc.compile(load(EXAMPLES / "osbra.pnet", scenario=scenario), formulation="classic", delivery_cuts=cuts)
    found = bound(model)
    assert found == pytest.approx(ours, abs=1)
    assert found == pytest.approx(published, rel=0.002)


def test_herrans_simplified_model_is_smaller_and_has_the_same_relaxation():
    network = load(EXAMPLES / "herran.pnet", scenario="simplified")
    complete, simplified = (
        pnetc.compile(network, formulation="classic", delivery_cuts=False, simplified=each) for each in (False, True)
    )
    assert (complete.problem.column_count, complete.problem.row_count) == (5360, 12_072)  # published: 5245, 13,086
    assert (simplified.problem.column_count, simplified.problem.row_count) == (3440, 4872)  # published: 2959, 5360
    assert bound(simplified) == pytest.approx(bound(complete))


def with_every_pipe(network, **settings):
    return replace(network, pipes={name: replace(pipe, **settings) for name, pipe in network.pipes.items()})


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({"keep_interfaces_moving": True}, BuildOptions("classic")),
        ({"keep_interfaces_moving": True}, BuildOptions("classic", paper="herran")),
        ({"keep_interfaces_moving": False}, BuildOptions("classic", delivery_cuts=False)),
        ({"always_moving": True}, BuildOptions("classic", simplified=True)),
    ],
)
def test_each_published_model_has_the_optimum_of_tight(settings, options):
    networks = (with_every_pipe(loads(tiny(seed)), **settings) for seed in count())
    wanted = options.paper or ("herran" if options.simplified else "rejowski")
    fitting = (each for each in networks if compile_network(each, options).options.paper == wanted)
    feasible = 0
    for network in islice(fitting, 20 * NETWORKS):
        best = optimum(network, BuildOptions())
        assert optimum(network, options) == (None if best is None else pytest.approx(best, rel=1e-6, abs=1e-3))
        if (feasible := feasible + (best is not None)) == NETWORKS:
            break
    assert feasible == NETWORKS


@pytest.fixture
def line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.pnet").write_text(LINE, encoding="utf-8")
    return "line.pnet"


def write_solution(model):
    names, values = model_names(model.model, model.problem).columns, solve(model.problem, SolverOptions()).values
    with Path("m.sol").open("w", encoding="utf-8") as file:
        file.writelines(f"{name.decode()} {value}\n" for name, value in zip(names, values, strict=False))


def test_a_map_that_names_no_paper_has_the_columns_of_old(line, tmp_path):
    model = compile_network(load(line), BuildOptions("classic", paper="herran"))
    pnetc.write(model, "m.mps")
    write_solution(model)
    path = tmp_path / "m.mps.map.json"
    document = json.loads(path.read_bytes())
    assert document["layout"] == LINE_LAYOUT
    for key in ("paper", "delivery_cuts", "simplified"):
        del document[key]
    path.write_text(json.dumps(document), encoding="utf-8")
    for flags in (("--map", path), CLASSIC):
        assert run("decode", line, "m.sol", *flags, "--json").json["objective"] == 800


def test_the_switches_reach_the_model_and_its_map(line, tmp_path):
    flags = (*CLASSIC, "--no-delivery-cuts", "--simplified", "--set", "pipe.Main.always_moving=true")
    size = run("stats", line, *flags, "--json").json
    assert not {"holds", "least_moves"} & {each["name"] for each in size["variable_families"] + size["row_families"]}
    run("compile", line, *flags, "-o", "m.mps")
    document = json.loads((tmp_path / "m.mps.map.json").read_bytes())
    assert (document["delivery_cuts"], document["simplified"]) == (False, True)
    network = load(line, settings={"pipe.Main.always_moving": "true"})
    write_solution(pnetc.compile(network, formulation="classic", simplified=True))
    for given in (("--map", "m.mps.map.json"), (*CLASSIC, *flags[3:])):
        assert run("decode", line, "m.sol", *given, "--json").json["objective"] == 1000
    assert run("solve", line, *flags, "--strategy", "direct", "--json").json["objective"] == 1000


@pytest.mark.parametrize("command", [("stats",), ("solve",), ("compile", "-o", "m.mps")])
def test_a_switch_that_does_not_fit_is_refused(line, command):
    refusal = run(*command, line, *CLASSIC, "--simplified", exits=1).err
    assert "line.pnet:6" in refusal
    assert "`Main` may stand" in refusal
    closed = ("--set", "pipe.Main.always_moving=true", "--set", "pipe.Main.closed=4 h..5 h")
    assert "is closed at times" in run(*command, line, *CLASSIC, "--simplified", *closed, exits=1).err
    assert "`classic`" in run(*command, line, "--no-delivery-cuts", exits=2).err
    assert "has runs" in run(*command, EXAMPLES / "mostafaei.pnet", *CLASSIC, "--no-delivery-cuts", exits=1).err
