"""The generator of networks around a known plan."""

import pytest

from support.planted import FEATURES, planted

SEEDS = range(60)


@pytest.fixture(scope="module")
def sample():
    return [planted(seed) for seed in SEEDS]


def test_every_plan_is_valid(sample):
    assert {each.network.title: each.replay.violations for each in sample if not each.replay.valid} == {}


def test_every_feature_occurs(sample):
    assert set().union(*(each.features for each in sample)) == FEATURES
