"""Results in a notebook: data frames, the display, and short reprs."""

import sys

import pandas
import pytest

import pnetc

DATED = """
title "<b>Line</b>"
horizon { start = 2027-03-14 00:00; zone = "America/Chicago"; length = 8 h; runs = 2 }
display { volume = bbl }
product "<jet>"
node A { tank "<jet>" { stock = 9000 bbl } }
node B { tank "<jet>"; demand "<jet>" { volume = 1234.5 bbl; during = 2 h..3 h } }
pipe P: A -> B { fill = 700 bbl of "<jet>"; rate = 411.5 bbl/h; pumping = 0.3 USD/bbl }
"""


def loaded(tmp_path, text):
    (tmp_path / "n.pnet").write_text(text, encoding="utf-8")
    return pnetc.load(tmp_path / "n.pnet")


@pytest.fixture(scope="module")
def first():
    return pnetc.solve(pnetc.load(pnetc.example("first")))


def test_the_frames_hold_the_replay(first):
    assert first.costs()["Cost [USD]"].sum() == pytest.approx(85_200)
    assert first.orders().groupby("Pipe")["Volume [m3]"].sum().to_dict() == {"Upper": 20_000, "Lower": 12_000}
    assert first.deliveries()["Volume [m3]"].sum() == 20_000
    assert first.levels()["Refinery", "diesel"].loc[[0.0, 32.0]].tolist() == [24_000, 4000]


def test_the_frames_are_in_the_display_units_and_the_files_zone(tmp_path):
    (delivery,) = pnetc.solve(loaded(tmp_path, DATED)).deliveries().to_dict("records")
    assert delivery["Volume [bbl]"] == 1234.5
    assert delivery["To"] == pandas.Timestamp("2027-03-14 04:00", tz="America/Chicago")  # the clocks skip an hour


def test_the_control_room_frame_is_rounded_to_the_minute_and_the_unit(first, tmp_path):
    last = pnetc.solve(loaded(tmp_path, DATED)).control_room().iloc[-1]
    assert (last["Time"], last["Reading [bbl]"]) == (pandas.Timestamp("2027-03-14 04:00", tz="America/Chicago"), 1235)
    assert first.control_room().groupby("Meter")["Moved [m3]"].sum()["Lower out"] == 12_000
    assert first.control_room()["Time [h]"].max() == 32


def test_a_schedule_that_pumps_nothing_gives_the_same_columns(tmp_path):
    busy, idle = (pnetc.solve(loaded(tmp_path, DATED.replace("1234.5", volume))) for volume in ("1000", "0"))
    assert idle.orders().empty
    assert idle.orders().dtypes.index.equals(busy.orders().dtypes.index)


def test_without_a_schedule_or_pandas_it_says_so(first, tmp_path, monkeypatch):
    none = pnetc.solve(loaded(tmp_path, DATED.replace("1234.5", "8000")))
    with pytest.raises(ValueError, match="no schedule.*infeasible"):
        none.levels()
    assert "infeasible" in none._repr_html_()
    assert repr(pnetc.explain(none)).startswith("<Explanation: infeasible")
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        first.orders()


def test_the_display_is_the_chart_and_keeps_names_as_text(tmp_path):
    shown = pnetc.solve(loaded(tmp_path, DATED))._repr_html_()
    assert "<svg" in shown
    assert "&lt;b&gt;Line" in shown
    assert "<jet>" not in shown


def test_reprs_are_short(first):
    assert repr(first) == "<Result: optimal, cost 85,200 USD>"
    others = first.network, pnetc.compile(first.network), pnetc.advance(first.network, first, 8)
    assert max(len(repr(each)) for each in others) < 200
