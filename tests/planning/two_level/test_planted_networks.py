"""The generator of networks around a known plan."""

from math import inf

import pytest

from support.planted import FEATURES, planted


def _pipes(test):
    return lambda network: any(map(test, network.pipes.values()))


def _nodes(test):
    return lambda network: any(map(test, network.nodes.values()))


def _tanks(test):
    return lambda network: any(map(test, network.tanks()))


def _demands(test):
    return _tanks(lambda tank: any(map(test, tank.demands)))


# How a feature shows in the loaded network, where the setting is not simply a field of the same name.
SIGNS = {
    "interface": lambda network: any(each.cost for each in network.interfaces.values()),
    "forbid": lambda network: any(each.forbidden for each in network.interfaces.values()),
    "line": lambda network: bool(network.lines),
    "fill_paid": lambda network: any(line.fill_paid for line in network.lines.values()),
    "fixed_runs": lambda network: network.horizon.runs != "auto",
    "run_cost": lambda network: network.horizon.run_cost > 0,
    "no_split_streams": lambda network: not network.rules.split_streams,
    "no_simultaneous_injections": lambda network: not network.rules.simultaneous_injections,
    "min_batch": _pipes(lambda pipe: "min_batch" in pipe.origin.settings),
    "state": _pipes(lambda pipe: pipe.state == "forward"),
    "tariff": _pipes(lambda pipe: pipe.tariffs),
    "batch": _pipes(lambda pipe: pipe.commitments),
    "no_other_batches": _pipes(lambda pipe: not pipe.other_batches),
    "limit": _tanks(lambda tank: tank.limits),
    "received": _tanks(lambda tank: tank.receipts),
    "final_cover": _tanks(lambda tank: "final_cover" in tank.origin.settings),
    "max_rate": _demands(lambda demand: not demand.steady and demand.max_rate < inf),
    "required_demand": _demands(lambda demand: demand.required),
    "optional_demand": _demands(lambda demand: demand.optional),
    "uncertain_demand": _demands(lambda demand: demand.uniform_low is not None),
}
_VALVES = "receive_rate send_rate receive_volume send_volume"
for _any, _prefix, _names in (
    (_pipes, "", "excludes pumping_by_product closed start stop sequence cycle cycle_place"),
    (_pipes, "", "one_product_per_run always_moving keep_interfaces_moving"),
    (_nodes, "", "min_delivery delivery_cost"),
    (_nodes, "node_", _VALVES),
    (_tanks, "", "receiving sending holding safety settling"),
    (_tanks, "tank_", _VALVES),
):
    SIGNS |= {_prefix + name: _any(lambda part, name=name: getattr(part, name)) for name in _names.split()}


@pytest.fixture(scope="module")
def sample():
    return [*map(planted, range(45)), planted(0, days=30)]


def test_every_plan_is_valid(sample):
    assert {each.network.title: each.replay.violations for each in sample if not each.replay.valid} == {}


def test_no_network_draws_a_warning(sample):
    assert [warning.message for each in sample for warning in each.network.source.warnings] == []


def test_only_optional_and_uncertain_demands_fall_short(sample):
    for each in sample:
        firm = [served for served in each.replay.served if not served.demand.optional]
        firm = [served for served in firm if served.demand.uniform_low is None]
        assert firm
        assert max(served.demand.volume - served.lifted for served in firm) <= each.network.tolerance


def test_every_feature_occurs(sample):
    assert set().union(*(each.features for each in sample)) == FEATURES


@pytest.mark.parametrize("feature", SIGNS)
def test_a_feature_is_named_just_where_the_network_has_it(sample, feature):
    assert [feature in each.features for each in sample] == [SIGNS[feature](each.network) for each in sample]


def test_a_seed_gives_the_same_network_and_plan_again(sample):
    assert [(each.text, each.schedule) for each in map(planted, range(3))] == [
        (each.text, each.schedule) for each in sample[:3]
    ]


def test_a_month_has_more_runs(sample):
    *weeks, month = sample
    assert all(72 <= each.network.horizon.length <= 240 and 10 <= each.replay.runs <= 80 for each in weeks)
    assert month.network.horizon.length == 720
    assert month.replay.runs > weeks[0].replay.runs
