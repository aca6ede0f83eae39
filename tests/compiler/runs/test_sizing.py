import json
from pathlib import Path

import pytest

import pnetc
from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.formats.names import model_names
from pnetc.compiler.runs.prepare.capacity import Capacity
from pnetc.compiler.runs.prepare.coverage import full_widths, safe_widths
from pnetc.compiler.runs.prepare.observed import observe
from pnetc.compiler.runs.prepare.sizing import file_widths, likely_widths
from pnetc.network.loader import loads
from pnetc.planning.handover.slots import PlanInSlots
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.command import EXAMPLES, run
from support.random_runs import random_network
from support.shared import ROOT, seeds

LINE = """
horizon { length = 200 h; runs = 14 }
product a, b, c
interface a <-> b, a <-> c, b <-> c { cost = 70 USD }
node S { tank a, b, c { mode = send; stock = 9100 m3 } }
node T { tank a, b, c { mode = receive }; demand a { volume = 830 m3 }; demand b { volume = 410 m3 } }
pipe P: S -> T { fill = 215 m3 of c; rate = 50 m3/h..200 m3/h; pumping = 2 USD/m3 }
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def widths(text):
    return dict(pnetc.compile(loads(text)).options.widths)


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("", 3),  # a, b, and one to push them
        ("node T { tank b { stock = 410 m3 } }", 2),
        ("node T { demand c { volume = 215 m3 } }", 3),  # the fill serves it
        ("node T { demand c { volume = 216 m3 } }", 4),
        ("pipe P { max_batch[a] = 300 m3 }", 6),  # a b a . a, and one to push
        ("node T { tank a { max = 600 m3 } }", 6),
        ("forbid a <-> b", 4),
        ("node T { tank a { holding = 1 USD/m3/h } }", 8),
        ("node T { tank a { max = 300 m3 } }", 14),  # the safe number is near
        ("horizon { batches = 2 }", 2),
        ("horizon { batches = 11 }", 11),
        ("horizon { batches = 99 }", 14),
    ],
)
def test_an_inlet_is_sized_by_what_is_needed(more, expected):
    assert widths(LINE + more) == {("P", 0): expected}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (("a, b, c { mode = send;", "b, c { mode = send; stock = 700 m3 }; tank a {"), 5),
        (("9100 m3 }", "9100 m3 }; send_volume = 650 m3..900 m3; send_rate = 1 m3/h..14 m3/h"), 4),
    ],
    ids=["stocks", "time"],
)
def test_the_safe_number_counts_stocks_and_time(change, expected):
    capacity = Capacity(loads(LINE.replace(*change) + "pipe P { min_batch = 400 m3 }")).exact
    assert safe_widths(capacity, 14) == {("P", 0): expected}


@pytest.mark.parametrize("seed", seeds(2))
def test_no_schedule_has_more_batches_than_the_safe_number(seed):
    capacities = (Capacity(random_network(drawn, 3, 2.0)) for drawn in range(seed, 10**6, 1000))
    capacity = next(each for each in capacities if safe_widths(each.exact, 3) != full_widths(each.exact, 3))
    safe = safe_widths(capacity.exact, 3)
    model = compile_network(capacity.network, BuildOptions(widths=full_widths(capacity.exact, 3)))
    beyond = [slots[safe[key]] for key, slots in model.spec.layout.groups.items() if len(slots) > safe[key]]
    paths = ((model.builder.paths[slot.group[0]], model.streams[slot.group[0]].queue, slot) for slot in beyond)
    used = sum(path.used.at(slot=queue.slots.index(slot) - queue.inlet) for path, queue, slot in paths)
    assert solve(model.problem.capping(-used, -0.5), SolverOptions()).stop == "infeasible"


def test_a_published_line_gets_the_batches_of_its_paper():
    assert likely_widths(Capacity(pnetc.load(EXAMPLES / "mostafaei.pnet"))) == {("s1", 0): 3, ("s3", 1): 1}


@pytest.mark.parametrize("name", ["mostafaei-2", "mostafaei-3", "mostafaei-4", "taherkhani", "taherkhani-uncertain"])
def test_a_good_plan_of_a_large_case_fits_the_slots(name):
    folder = ROOT / "benchmarks" / "networks"
    network = pnetc.load(EXAMPLES / f"{name}.pnet")
    replayed, capacity = pnetc.verify(network, folder / "plans" / f"{name}.json").replay, Capacity(network)
    runs = observe(network, replayed.schedule)
    needed, given = PlanInSlots(capacity, replayed, runs).widths, file_widths(capacity, len(runs), 10**7)
    assert needed
    assert {key: count for key, count in needed.items() if count > given[key]} == {}


def test_a_solution_of_a_file_with_a_batch_for_each_run_needs_no_map():
    network = loads(LINE.replace("830 m3", "830 m3; shortage = 3 USD/m3").replace("410 m3", "0 m3"))
    earlier = compile_network(network, BuildOptions(batches=14, tightened=False))
    values = solve(earlier.problem, SolverOptions(gap=10.0)).values
    names = model_names(earlier.model, earlier.problem).columns.astype(str)
    Path("n.sol").write_text("".join(f"{name} {value}\n" for name, value in zip(names, values, strict=True)))
    assert pnetc.decode(network, "n.sol").objective == pytest.approx(earlier.problem.objective(values))


def test_too_few_batches_make_no_verdict_and_are_no_rule():
    Path("n.pnet").write_text(
        LINE.replace("runs = 14", "runs = 4; batches = 1").replace("830", "130").replace("410", "85")
    )
    assert "at most 1 new batch from P on" in run("compile", "n.pnet", "-o", "n.mps").err
    assert solve(pnetc.compile(pnetc.load("n.pnet")).problem, SolverOptions()).stop == "infeasible"
    Path("n.sol").write_text("Infeasible - objective value 0.00000000\n")
    assert pnetc.decode(pnetc.load("n.pnet"), "n.sol").status == "unknown"
    assert run("solve", "n.pnet", "--threads", "1", "-o", "plan.json", "--json").json["status"] == "optimal"
    assert run("verify", "n.pnet", "plan.json").code == 0
    run("advance", "n.pnet", "plan.json", "--to", "1 h", "-o", "later.pnet")
    assert pnetc.load("later.pnet").horizon.batches == 1


@pytest.mark.parametrize("damage", [[["P", 0, -1]], [["P", 0, 10**9]], [["P", 0]], [["P", 0, 1.5]], "3", [["Q", 0, 3]]])
def test_a_map_with_damaged_widths_is_refused(damage):
    pnetc.write(pnetc.compile(loads(LINE)), "n.mps")
    document = json.loads(Path("n.mps.map.json").read_text())
    assert document["widths"] == [["P", 0, 3]]
    Path("n.mps.map.json").write_text(json.dumps(document | {"widths": damage}))
    with pytest.raises(pnetc.InputError, match="`widths` is missing or damaged|other columns"):
        pnetc.decode(loads(LINE), "n.sol", name_map="n.mps.map.json")
