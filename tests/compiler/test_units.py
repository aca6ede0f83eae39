import ast
import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import pnetc
from pnetc.compiler.formats.name_map import name_map_text
from pnetc.compiler.formats.names import model_names
from pnetc.compiler.ir import Family
from pnetc.compiler.ir.units import NUMBER, UNSTATED, StatedUnit, column_unit
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve
from support.random_runs import MONTH, random_network
from support.shared import ROOT

LINE = """
product a, b
node S { tank a, b { mode = send; stock = 9100 m3 } }
node T { tank a, b { mode = receive }; demand a { volume = 830 m3 } }
node T { demand b { volume = 1410 m3; shortage = 1 USD/m3 } }
pipe P: S -> T { fill = 430 m3 of b; rate = 43 m3/h; pumping = 2 USD/m3 }
"""
HORIZONS = {"runs": "horizon { length = 60 h; runs = 2 }", "periods": "horizon { length = 60 h; periods = 12 }"}


def solved(text):
    """The model, the replay of its optimum, and the values of some members in their stated unit."""
    model = pnetc.compile(pnetc.loads(text))
    values = solve(model.problem, SolverOptions()).values
    blocks, names = model.model.column_blocks, model_names(model.model, model.problem).columns.astype(str)
    units = [column_unit(model.model, block, "USD") for block in blocks for _ in range(block.count)]

    def stated(prefix, unit):
        chosen = np.flatnonzero(np.strings.startswith(names, prefix))
        assert {units[at].name for at in chosen} == {unit}
        return [values[at] * units[at].scale for at in chosen]

    return replay(model.network, model.decode(values)), stated


@pytest.mark.parametrize("horizon", HORIZONS)
def test_stated_units_agree_with_the_replay(horizon):
    replayed, stated = solved(HORIZONS[horizon] + LINE)
    steps = replayed.schedule.steps
    pumped = sum(pump.volume for step in steps for pump in step.pumps)
    short = replayed.costs.total - 2 * pumped
    assert pumped >= 1260
    assert sum(stated("short.", "m3")) == pytest.approx(short)
    assert sum(stated("lift.", "m3")) == pytest.approx(830 + 1410 - short)
    for product in "ab":
        assert stated(f"level.S.{product}", "m3")[-1] == pytest.approx(replayed.slices[-1].levels["S", product])
    if horizon == "periods":
        assert sum(stated("pump.", "number")) * 215 == pytest.approx(pumped)
    else:
        for family in ("volume.", "pump.", "arrive.", "inject.", "deliver.", "transfer.send."):
            assert sum(stated(family, "m3")) == pytest.approx(pumped)
        assert sum(stated("held.", "m3")) == pytest.approx(2 * 430)
        assert sum(stated("length.", "h")) == pytest.approx(replayed.value("makespan"))


@pytest.mark.parametrize(("horizon", "balance", "scale"), [("runs", "stock", 43), ("periods", "balance", 215)])
def test_the_map_and_stats_state_them(horizon, balance, scale):
    model = pnetc.compile(pnetc.loads(HORIZONS[horizon] + LINE))
    document, size = json.loads(name_map_text(model)), pnetc.stats(model)
    for key, other, name in (("column_families", "variable_families", "level"), ("row_families",) * 2 + (balance,)):
        listed = {each["name"]: (each["unit"], each["scale"]) for each in size[other]}
        assert listed == {name: (each["unit"], each["scale"]) for name, each in document[key].items()}
        assert listed[name] == ("m3", pytest.approx(scale))
    assert "path" not in model.row_units
    assert model.column_units["moves"] == NUMBER


def test_a_family_of_several_units_says_so():
    rules = "constraint few: batches(P, a) <= 1 { during = 0 h..30 h }"
    volume = "constraint little: pumped(P, a) <= 900 m3 { during = 0 h..30 h }"
    models = (
        pnetc.compile(pnetc.loads("\n".join([HORIZONS["runs"], LINE, *each]))) for each in ([volume], [rules, volume])
    )
    assert [each.column_units["part"] for each in models] == [StatedUnit("m3", 43), StatedUnit("mixed")]


@pytest.mark.parametrize("seed", range(6))
def test_no_model_has_a_column_without_a_unit(seed):
    model = pnetc.compile(random_network(seed, 2, 0.7, MONTH))
    assert UNSTATED not in model.column_units.values()
    for block in model.model.column_blocks:
        whole = model.problem.integer[block.first : block.first + block.count].any()
        assert not whole or block.family.unit == "number"


def families_of_variables():
    """Each that the source gives to `variables` by its name."""
    for path in sorted((ROOT / "compiler").rglob("*.py")):
        calls = (each for each in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(each, ast.Call))
        for call in (each for each in calls if getattr(each.func, "attr", "") == "variables"):
            module = import_module(".".join(["pnetc", *Path(path).relative_to(ROOT).with_suffix("").parts]))
            if isinstance(family := getattr(module, getattr(call.args[0], "id", ""), None), Family):
                yield module.__name__, family


def test_every_family_of_variables_states_its_unit():
    found = list(families_of_variables())
    assert len(found) > 80
    assert [(module, family.name) for module, family in found if family.unit is None] == []
