"""The replay reads the network's data, and none of the arithmetic that the models are built with."""

import inspect

import pytest

from pnetc.network import model
from pnetc.network.loader import load, loads
from pnetc.network.time.window import Window
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from support.random_periods import small
from support.random_runs import MONTH, random_network, random_schedule
from support.random_schedules import random_schedules
from support.shared import ROOT

# They look a value up, or add up a fill.
LOOKUPS = {"of", "length", "volume", "directions", "inlet", "outlet", "pumping_price", "required", "price"}
LOOKUPS |= {"any_rate"}  # it only scales the tolerance
IMPORTS = ("model", "constraints", "measures", "units", "display", "gc_pause", "time.window")


def cases():
    for seed in range(6):
        text = small(seed)
        yield from ((loads(text), schedule) for schedule in random_schedules(text, count=1))
        yield (network := random_network(seed, month=MONTH)), random_schedule(network, seed, tries=10)
    yield from ((load(path), Schedule()) for path in (ROOT / "tests/network").glob("everything-*.pnet"))


def test_it_calls_no_arithmetic_of_the_network(monkeypatch):
    planned = list(cases())
    expected = [replay(network, schedule).costs for network, schedule in planned]
    for kind in (Window, model.Range, model.Demand, model.Tank, model.Node, model.Pipe):
        for name, member in list(vars(kind).items()):
            if (inspect.isfunction(member) or isinstance(member, property)) and name[0] != "_" and name not in LOOKUPS:
                monkeypatch.setattr(kind, name, property(lambda _, name=name: pytest.fail(f"it uses {name}")))
    assert [replay(network, schedule).costs for network, schedule in planned] == expected


def test_it_imports_only_data_and_wording_from_the_network():
    lines = [line for path in (ROOT / "schedule/replay").glob("*.py") for line in path.read_text("utf-8").splitlines()]
    modules = {line.split()[1] for line in lines if line.lstrip().startswith("from pnetc.network")}
    assert modules <= {f"pnetc.network.{each}" for each in IMPORTS}
