"""Where pumping nothing is valid there is a schedule, whatever becomes of the search."""

from random import Random

import pytest

import pnetc
from pnetc.compiler.compiled import Frozen
from pnetc.network.loader import loads
from pnetc.network.model import Parcel
from pnetc.planning import solve as planning
from pnetc.planning.standstill import standstill
from pnetc.schedule.frozen import keeps_pumping
from pnetc.schedule.model import Pump, Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.solvers import SolverError
from support.lifts import Lifter
from support.shared import seeds

MODELS = ["periods = 10", "runs = 3", "runs = auto"]


def depot(model, tank, *parts):
    rate = "7 m3/h" if "periods" in model else "1 m3/h..7 m3/h"
    return loads(f"""
        horizon {{ length = 10 h; {model} }}
        product a
        node X {{ tank a {{ stock = 900 m3 }} }}
        node Y {{ tank a {{ {tank} }}; {"; ".join(parts)} }}
        pipe P: X -> Y {{ fill = 14 m3 of a; rate = {rate}; pumping = 1 USD/m3 }}
    """)


def sale(volume, start, end, more=""):
    return f"demand a {{ volume = {volume} m3; during = {start} h..{end} h; {more} }}"


def short_of_stock(model):
    return depot(model, "stock = 10 m3", sale(8, 0, 3, "shortage = 2 USD/m3"), sale(31.5, 6, 10, "shortage = 9 USD/m3"))


def drawn(random, model):
    def window():
        return sorted(random.sample(range(11), 2))

    def terms():
        rate = f"max_rate = {random.uniform(3, 9)} m3/h" * (random.random() < 0.5)
        return "; ".join(filter(None, [rate, f"shortage = {random.randint(1, 9)} USD/m3" * (random.random() < 0.8)]))

    sales = [sale(random.uniform(2, 25), *window(), terms()) for _ in range(random.randint(2, 5))]
    supply = "supply a {{ rate = {} m3/h; during = {} h..{} h }}".format(random.uniform(1, 6), *window())
    start, end = sorted(random.sample(range(2, 11), 2))
    limit = f"limit {{ max = {random.uniform(1, 12)} m3; during = {start} h..{end} h }}"
    return depot(model, f"stock = {random.uniform(1, 20)} m3; min = 1 m3; max = 25 m3; {limit}", supply, *sales)


def test_it_is_found_exactly_where_an_lp_finds_lifts():
    outcomes = []
    for seed in seeds(70):
        network = drawn(Random(seed), "periods = 10")
        best = Lifter(network).schedule([(None,)] * 10, [{}] * 10)
        still = standstill(network, None)
        assert (still is None) == (best is None), seed
        if still:
            assert still.costs.total >= replay(network, best).costs.total - 1e-6
            assert standstill(drawn(Random(seed), "runs = 2"), None), seed
        outcomes.append(still is None)
    assert min(outcomes.count(True), outcomes.count(False)) >= 10


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("strategy", ["auto", "direct"])
def test_with_no_time_the_stock_goes_to_the_dearest_demand(model, strategy):
    result = pnetc.solve(short_of_stock(model), time_limit=0, strategy=strategy)
    assert (result.status, result.objective) == ("feasible", pytest.approx(8 * 2 + 21.5 * 9))
    assert "pumps nothing" in result.notes[-1]


@pytest.mark.parametrize("model", MODELS)
def test_a_cheap_demand_gets_what_must_leave_the_tank(model):
    tank = "stock = 10 m3; limit { max = 3 m3; during = 4 h..5 h }"
    network = depot(model, tank, sale(8, 0, 3, "shortage = 2 USD/m3"), sale(10, 6, 10, "shortage = 9 USD/m3"))
    assert standstill(network, None).costs.total == pytest.approx(1 * 2 + 7 * 9)


@pytest.mark.parametrize("model", MODELS[:2])
def test_what_is_frozen_is_pumped_and_sold(model):
    network = short_of_stock(model)
    rows = [Pump("P", "forward", (Parcel("a", 7.0),))]
    steps = tuple(Step(hour, hour + 1.0, tuple(rows)) for hour in (0.0, 1.0, 2.0))
    frozen = Frozen(Schedule(steps), 1.5)
    still, pumped = standstill(network, frozen), 14 if "periods" in model else 10.5
    assert keeps_pumping(network, still.schedule, frozen.schedule, 1.5)
    assert still.costs.total == pytest.approx(pumped + 8 * 2 + (21.5 - pumped) * 9)


def failing(error):
    def strategy(_search):
        raise error

    return strategy


def test_a_search_that_runs_out_of_memory_leaves_a_schedule_and_says_why(monkeypatch):
    monkeypatch.setattr(planning, "run_methods", failing(MemoryError()))
    result = pnetc.solve(short_of_stock("runs = 3"))
    assert (result.status, "memory" in result.notes[0]) == ("feasible", True)


def test_so_does_an_interrupt(monkeypatch):
    monkeypatch.setattr(planning, "run_methods", failing(KeyboardInterrupt()))
    result = pnetc.solve(short_of_stock("periods = 10"))
    assert (result.status, result.interrupted) == ("feasible", True)


def test_it_hides_neither_a_solver_that_fails_nor_a_model_that_is_too_large():
    with pytest.raises(SolverError):
        pnetc.solve(short_of_stock("periods = 10"), solver_command="false {model} {solution}", strategy="direct")
    with pytest.raises(pnetc.InputError, match="the limit is 10"):
        pnetc.solve(short_of_stock("runs = 3"), max_size=10, strategy="direct")


def test_a_mistyped_option_is_still_an_error():
    with pytest.raises(SolverError, match="no option"):
        pnetc.solve(short_of_stock("periods = 10"), solver_options={"no_such": 1}, strategy="direct")


def test_no_strategy_takes_it_for_a_start(monkeypatch):
    seen = []
    monkeypatch.setattr(planning, "run_methods", lambda search: seen.append(search.best))
    assert (pnetc.solve(short_of_stock("periods = 10")).status, seen) == ("feasible", [None])
