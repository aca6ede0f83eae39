"""Each folder holds what one release wrote for three networks, and a solution of each model. Never edit them."""

import json
from pathlib import Path

import pytest

from support.command import run

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/*/line.pnet"))


@pytest.fixture(params=FOLDERS, ids=lambda folder: f"{folder.parent.name}-{folder.name}")
def stored(request, monkeypatch):
    monkeypatch.chdir(request.param)
    return json.loads(Path("plan.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("plan", ["plan.json", "plan.csv", "plan.xlsx"])
def test_a_plan_opens_whole(stored, plan):
    answer = run("verify", "line.pnet", plan, "--json").json
    assert answer["objective"] == pytest.approx(stored["objective"])
    assert [each["name"] for each in answer["batches"]] == [each["name"] for each in stored["batches"]]


def test_a_solution_decodes_with_its_map(stored):
    answer = run("decode", "line.pnet", "model.sol", "--map", "model.map.json", "--json").json
    assert answer["objective"] == pytest.approx(stored["objective"], rel=1e-4)


def test_an_advanced_network_loads(stored):
    assert run("check", "advanced.pnet").code == 0
