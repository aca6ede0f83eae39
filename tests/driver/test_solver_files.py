"""`compile --start` and `--priorities`."""

import gzip
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import pnetc
from pnetc.compiler.formats.priorities import branching_ranks
from pnetc.schedule.model import Schedule
from support.command import run
from support.starting import STARTERS

# The stop of a pipe that was moving gives the period model a `constant`.
NETWORK = """
horizon {{ length = 12 h; {time} }}
product diesel, "jet A-1"
interface diesel <-> "jet A-1" {{ cost = 73.1 USD }}
node "São Paulo" {{ tank diesel, "jet A-1" {{ stock = 2017.3 m3 }} }}
node end {{ tank diesel, "jet A-1" {{ mode = receive }}; demand "jet A-1" {{ volume = 171.9 m3 }} }}
node Spur {{ tank diesel; demand diesel {{ volume = 150.7 m3; shortage = {shortage} USD/m3 }} }}
pipe P: "São Paulo" -> end {{ fill = 206 m3 of diesel; rate = 103 m3/h; pumping = 0.7 USD/m3 }}
pipe Q: end -> Spur {{ fill = 206 m3 of diesel; rate = 103 m3/h; pumping = 9.1 USD/m3 }}
pipe Q {{ state = forward; stop = 11.3 USD }}
"""
PERIODS, RUNS = "periods = 6", "runs = 2"


@cache
def wasteful(time):
    """A model, with a plan that pumps more than it needs: no solver would come upon its cost by itself."""
    plan = pnetc.solve(pnetc.loads(NETWORK.format(time=time, shortage=300)), strategy="direct", threads=1)
    network = pnetc.loads(NETWORK.format(time=time, shortage=3))
    model = pnetc.compile(network, start=plan)
    assert model.problem.offset or time == RUNS
    return model, pnetc.verify(network, plan).objective


@pytest.mark.parametrize(
    ("time", "names", "suffix"),
    [(PERIODS, "readable", "lp"), (RUNS, "readable", "mps"), (RUNS, "short", "lp"), (PERIODS, "short", "mps")],
)
@pytest.mark.parametrize("solver", STARTERS)
def test_each_solver_takes_the_start_and_reads_the_order(solver, time, names, suffix):
    (model, cost), (format, start, priorities, solve) = wasteful(time), STARTERS[solver]
    pnetc.write(model, f"m.{suffix}", names=names, start_file=start, start_format=format, priorities=priorities)
    answer, order = solve(f"m.{suffix}", start, priorities)
    for solution in (start, answer):
        decoded = pnetc.decode(model.network, solution, name_map=f"m.{suffix}.map.json")
        improved = format == "cbc" and solution == answer and decoded.objective < cost  # its log shows the start
        assert decoded.status == "feasible" or improved
        assert decoded.objective == pytest.approx(cost) or improved
    if order is not None:
        ranks = branching_ranks(model.model, model.problem)
        least = min(order.values())
        assert [rank - least + 1 for rank in order.values()] == ranks.tolist()


@pytest.mark.parametrize("time", [PERIODS, RUNS])
def test_the_columns_that_decide_the_pumping_go_last(time):
    model = wasteful(time)[0]
    decides = ~np.isnan(model.encode(Schedule()))[model.problem.integer]
    assert decides.any() and not decides.all()
    assert branching_ranks(model.model, model.problem).tolist() == (1 + decides).tolist()


@pytest.mark.parametrize(
    ("start", "priorities", "format", "has_rivals"),
    [
        ("s.sol", None, "highs", True),
        ("s.MST", "p.ord", "gurobi", True),
        ("s.sol", "p.csv", "cbc", False),
        ("s.slx", "p.dir", "xpress", False),
    ],
)
def test_the_suffixes_choose_a_solver(start, priorities, format, has_rivals):
    model, notes = wasteful(PERIODS)[0], []
    pnetc.write(model, "m.mps", start_file=start, priorities=priorities, on_note=notes.append)
    pnetc.write(model, "m.mps", start_file="s.gz", start_format=format)
    assert Path(start).read_bytes() == gzip.decompress(Path("s.gz").read_bytes())
    assert any(f"for {format};" in note for note in notes) == has_rivals


def test_the_command_writes_all_four_files(plan):
    flags = ("--from", plan, "--start", "s.txt", "--priorities", "p.ord", "--start-format", "cplex")
    assert "expects .mst" in run("compile", "first.pnet", "-o", "m.mps", *flags).err
    assert run("decode", "first.pnet", "s.txt", "--map", "m.mps.map.json", "--json").json["status"] == "feasible"
    assert Path("p.ord").read_text().startswith("NAME")


@pytest.mark.parametrize(
    ("flags", "exits", "words"),
    [
        ("--start s.sol", 2, "needs --from"),
        ("--start-format cbc", 2, "applies only to the file of --start"),
        ("--priorities p.ord --start-format highs", 2, "highs reads no branching order"),
        ("--priorities p.ord --start-format scip", 2, "scip reads no branching order"),
        ("--priorities p.txt", 2, "--start-format: is needed"),
        ("--priorities -", 2, "name of a file"),
        ("--priorities p.ord --writer mip", 2, "omit --writer"),
        ("--from plan.json --start s.slx --priorities p.ord", 2, "--start-format: is needed"),
        ("--from plan.json --start plan.json --start-format cbc", 1, "is an input"),
        ("--from plan.json --start m.mps --start-format cbc", 1, "two outputs"),
        ("--from plan.json --start s.sol --priorities s.sol --start-format cbc", 1, "two outputs"),
        ("--from plan.json --start s.sol --priorities none/p.csv", 1, "does not exist"),
        ("--from plan.json --start s.sol --cost-at-most 100", 1, "over the limit"),
        ("--from plan.json --start s.sol --cost-at-most 100 --freeze 4h", 2, "the whole of a valid plan"),
    ],
)
def test_a_refusal_writes_nothing(flags, exits, words, plan, folder):
    assert words in run("compile", "first.pnet", "-o", "m.mps", *flags.split(), exits=exits).err
    assert sorted(path.name for path in folder.iterdir()) == ["first.pnet", "plan.json"]
