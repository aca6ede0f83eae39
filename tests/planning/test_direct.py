"""An answer that the replay refuses by a rounding is mended or passed over."""

from dataclasses import replace

import pytest

from pnetc.compiler.periods.build import CompiledPeriods
from pnetc.network.loader import loads
from pnetc.planning import direct
from pnetc.planning.search import Search, SearchOptions
from pnetc.planning.solve import find_schedule
from pnetc.schedule.model import Schedule

LINE = """
    horizon {{ length = 4 h; periods = 4 }}
    product a
    node X {{ tank a {{ stock = 900 m3 }} }}
    node Y {{ tank a; demand a {{ volume = {volume} m3 }} }}
    pipe P: X -> Y {{ fill = 10 m3 of a; rate = 10 m3/h; pumping = 1 USD/m3 }}
"""


def solved(volume):
    return find_schedule(Search(loads(LINE.format(volume=volume)), SearchOptions("direct")))


def with_a_solver_that_rounds_to(monkeypatch, volume):
    compile_network = direct.compile_network
    monkeypatch.setattr(
        direct, "compile_network", lambda _, build: compile_network(loads(LINE.format(volume=volume)), build)
    )


def test_lifts_that_are_a_little_short_are_worked_out_again(monkeypatch):
    decode = CompiledPeriods.decode

    def rounded(compiled, values):
        steps = decode(compiled, values).steps
        short = (tuple(replace(lift, volume=lift.volume * 0.999) for lift in step.lifts) for step in steps)
        return Schedule(tuple(replace(step, lifts=lifts) for step, lifts in zip(steps, short, strict=True)))

    monkeypatch.setattr(CompiledPeriods, "decode", rounded)
    result = solved(17.3)
    assert (result.status, result.objective) == ("optimal", 20)


def test_pumping_that_is_a_little_short_is_passed_over_and_proves_nothing(monkeypatch):
    with_a_solver_that_rounds_to(monkeypatch, 10)
    result = solved(10.001)
    assert (result.status, result.objective, result.bound) == ("feasible", 20, pytest.approx(10))
    assert "passed over" in result.notes[0]


def test_with_nothing_left_to_try_the_question_stays_open(monkeypatch):
    with_a_solver_that_rounds_to(monkeypatch, 40)
    assert solved(40.00005).status == "unknown"
