"""Cooling and penalties, and what a tuning refuses."""

import numpy as np
import pytest

from pnetc.planning.annealing.periods.tuning import Tuning as PeriodTuning
from pnetc.planning.annealing.runs.tuning import Tuning as RunTuning
from pnetc.planning.annealing.tuning import Cooling, Penalties


def test_a_round_cools_by_equal_factors_and_then_quenches():
    cooling = Cooling(hot=100, cold=1, quench_at=0.8, quench=16)
    assert [cooling.temperature(at) for at in (0, 0.4, 0.8, 0.9)] == pytest.approx([100, 10, 1, 0.25])


@pytest.mark.parametrize(("forgive", "expected"), [(True, [8, 10, 2, 1]), (False, [8, 10, 4, 1.5])])
def test_a_penalty_rises_with_its_breach_and_else_falls_within_its_limits(forgive, expected):
    penalties = np.array([4, 8, 4, 1.5])
    Penalties(first=2, least=1, most=10, rise=2, fall=0.5).adapt(penalties, np.array([0.1, 3, 0, 0]), forgive)
    assert penalties.tolist() == expected


@pytest.mark.parametrize(
    ("kind", "fields", "message"),
    [
        (PeriodTuning, {"first_round": 0}, "`first_round` must be above 0"),
        (PeriodTuning, {"hastes": (1.0, -4.0)}, "`hastes` must be above 0"),
        (PeriodTuning, {"part_periods": (48, 12)}, "range"),
        (RunTuning, {"hot": 0.001}, "cold <= warm <= hot"),
        (Penalties, {"first": 1, "least": 2, "most": 3, "rise": 1.1, "fall": 0.9}, "least <= first"),
    ],
)
def test_tuning_that_makes_no_sense_is_refused(kind, fields, message):
    with pytest.raises(ValueError, match=message):
        kind(**fields)
