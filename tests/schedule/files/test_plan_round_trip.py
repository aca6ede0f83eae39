"""A schedule that is written as CSV and read back is the same schedule."""

import csv
import io
from dataclasses import astuple, replace

import pytest

from pnetc.api.report import file_content
from pnetc.api.verify import verify
from pnetc.network.loader import load, loads
from pnetc.network.model import Parcel
from pnetc.network.time.window import Window
from pnetc.schedule.files.plan.writer import write_plan
from pnetc.schedule.keep_names import with_names
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Result
from support.plans import read_plan
from support.planted import planted
from support.random_orders import period_replays, run_replays
from support.schedules import read_schedule
from support.shared import CASES, period_case

SEEDS = [(period_replays, seed) for seed in range(60)] + [(run_replays, seed) for seed in range(60)]


def assert_survives(original, folder):
    path = folder / "plan.csv"
    path.write_text(write_plan(original), encoding="utf-8")
    schedule, faults = read_plan(original.network, path)
    again = replay(original.network, schedule)
    assert astuple(again.costs) == pytest.approx(astuple(original.costs), rel=1e-7, abs=1e-4)
    assert (again.valid and not faults) == original.valid, (faults, again.violations)
    assert (again.runs, schedule.makespan) == pytest.approx((original.runs, original.schedule.makespan))
    assert again.slices[-1].levels == pytest.approx(original.slices[-1].levels, abs=1e-4)


@pytest.mark.parametrize(("replays", "seed"), SEEDS)
def test_random_schedules(replays, seed, tmp_path):
    for original in replays(seed):
        assert original.valid, original.violations
        assert_survives(original, tmp_path)


@pytest.mark.parametrize("left_out", ["lifts", "pumps"])
@pytest.mark.parametrize(("replays", "seed"), SEEDS[::5])
def test_schedules_without_lifts_or_without_pumping(replays, seed, left_out, tmp_path):
    for original in replays(seed):
        steps = tuple(replace(step, **{left_out: ()}) for step in original.schedule.steps)
        assert_survives(replay(original.network, Schedule(steps)), tmp_path)


@pytest.mark.parametrize("name", ["herran", "month-line", "month-tree"])
def test_given_schedules(name, tmp_path):
    network = load(period_case(name))
    assert_survives(replay(network, read_schedule(network, CASES / f"{name}.schedule.json")), tmp_path)


ODD_NAMES = """
horizon { length = 10 h; runs = 3 }
product "=1+1", "'@x"
node "+A, B", "-São Paulo" { tank "=1+1", "'@x" { stock = 5000 m3 } }
node "-São Paulo" { demand "'@x" { volume = 70 m3; during = 2 h..8 h } }
pipe "@P;1": "+A, B" -> "-São Paulo" { fill = 1000 m3 of "'@x"; rate = 100 m3/h }
"""


def test_names_like_formulas_stay_text_and_read_back(tmp_path):
    pump = Pump("@P;1", "forward", (Parcel("=1+1", 500.0, "=cmd|x"),))
    original = replay(loads(ODD_NAMES), Schedule((Step(0, 5, (pump,), (Lift("-São Paulo", "'@x", 70),)),)))
    rows = list(csv.reader(io.StringIO(write_plan(original))))
    assert rows[1] == ["0", "5", "pump", "'@P;1", "'=1+1", "500", "100", "'=cmd|x", ""]
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)
    assert_survives(original, tmp_path)
    assert read_plan(original.network, tmp_path / "plan.csv")[0].steps[0].pumps == (pump,)


def test_a_lift_that_takes_no_time(tmp_path):
    original = replay(loads(ODD_NAMES), Schedule((Step(0, 5, (), (Lift("-São Paulo", "'@x", 70, Window(3, 3)),)),)))
    assert original.valid
    assert_survives(original, tmp_path)


@pytest.mark.parametrize(("replays", "seed"), SEEDS[::2])
def test_early_lifts_meet_the_demands_and_lift_no_less(replays, seed, tmp_path):
    for original in replays(seed):
        (tmp_path / "plan.csv").write_text(write_plan(original), encoding="utf-8")
        early = replay(original.network, read_plan(original.network, tmp_path / "plan.csv", relift=True)[0])
        assert {each.rule for each in early.violations} <= {"max"}  # stock that is held back can overflow
        assert sum(each.lifted for each in early.served) >= sum(each.lifted for each in original.served) - 1e-3


@pytest.mark.parametrize(("seed", "suffix"), list(enumerate([".csv", ".csv", ".csv", ".xlsx", ".json"])))
def test_odd_rates_and_times_read_back_valid_at_the_same_cost(seed, suffix, tmp_path):
    plan, path = planted(seed), tmp_path / f"plan{suffix}"
    path.write_bytes(file_content(Result(plan.network, "feasible", plan.replay), str(path)))
    again = verify(plan.network, path).replay
    assert again.violations == ()
    assert again.costs.total == pytest.approx(plan.replay.costs.total, rel=1e-7)


def test_a_long_schedule_in_json_has_a_line_for_each_step_and_reads_back(tmp_path):
    network = loads(ODD_NAMES.replace("runs = 3", "runs = 5000"))
    pumps = (Pump("@P;1", "forward", (Parcel("=1+1", 100 / 30),)),)
    original = replay(network, Schedule(tuple(Step(run / 30, (run + 1) / 30, pumps) for run in range(300))))
    (tmp_path / "plan.json").write_bytes(written := file_content(Result(network, "invalid", original), "plan.json"))
    assert written.count(b"\n") < 3 * 300
    assert read_schedule(network, tmp_path / "plan.json") == with_names(original)
