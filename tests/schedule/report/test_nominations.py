from io import BytesIO

import pytest
from openpyxl import load_workbook
from pytest import approx

from pnetc.network.loader import loads
from pnetc.schedule.files.json_writer import to_document
from pnetc.schedule.report import tables
from pnetc.schedule.report.text import render_text
from pnetc.schedule.report.workbook import render_workbook
from pnetc.schedule.result import Result
from support.schedules import judge, lift, pump, step

LINE = """
horizon { length = 100 h; runs = 20 }
product a, b
node R { tank a { stock = 5000 m3 } }
node M { tank a { stock = 40 m3 } }
pipe P: R -> M { fill = 200 m3 of b as Old; rate = 1 m3/h..50 m3/h; min_batch = 1 m3 }
"""
NOMINATIONS = """
nomination A1 { shipper = "Apex"; product = b; volume = 50 m3; destination = M; shortage = 2 USD/m3 }
nomination B1 { shipper = "=1+1"; product = b; volume = 150 m3; destination = M; shortage = 2 USD/m3 }
nomination A2 { shipper = "Apex"; product = a; volume = 25 m3; destination = M; during = 20 h..40 h }
"""
STEPS = (step(0, 10, pump("P", "a", 120)), step(20, 25, lift("M", "a", 25)))


def result_of(text, *steps):
    replayed = judge(text, *steps)
    return Result(replayed.network, replayed.status, replayed)


RESULT = result_of(LINE + NOMINATIONS, *STEPS)


def test_the_json_has_each_nomination():
    first, _, last = to_document(RESULT)["nominations"]
    assert first == {
        **{"name": "A1", "shipper": "Apex", "product": "b", "destination": "M", "volume": 50},
        **{"delivered": approx(30), "start": 0, "end": 10, "batches": ["Old"]},
    }
    assert (last["delivered"], last["start"], last["end"], last["batches"]) == (25, 20, 25, [])
    assert to_document(Result(loads(LINE + NOMINATIONS), "unknown"))["nominations"] == []


def test_the_workbook_has_them_by_shipper_and_no_implied_tank():
    book = load_workbook(BytesIO(render_workbook(RESULT)))
    assert list(book["Shippers"].values)[1:] == [
        ("Apex", 2, 1, 75, 55, 20, 0, 25),
        ("=1+1", 1, 0, 150, 90, 60, 0, 10),
        ("Total", 3, 1, 225, 145, 80, 0, 25),
    ]
    assert book["Shippers"]["A3"].data_type == "s"
    assert list(book["Nominations"].values)[2] == ("Apex", "A2", "M", "a", 25, 25, 0, 20, 40, 20, 25, "(stock)")
    assert list(book["Shippers' deliveries"].values)[-1] == ("=1+1", "B1", "M", "b", "Old", 90, 0, 10)
    assert next(book["Levels"].values) == ("Time [h]", "R a [m3]", "M a [m3]")


def test_shortfalls_name_the_nomination():
    assert tables.shortfalls(RESULT.replay).rows == [
        approx(("M", "b", "A1", "Apex", 0, 100, 30, 20, 40)),
        approx(("M", "b", "B1", "=1+1", 0, 100, 90, 60, 120)),
    ]


def test_on_a_screen_many_nominations_give_totals_and_what_is_short():
    many = "".join(
        f'nomination N{at} {{ shipper = "Cy"; product = b; volume = 1 m3; destination = M }}\n' for at in range(40)
    )
    result = result_of(LINE + NOMINATIONS + many, *STEPS)
    brief, whole = render_text(result, brief=True), render_text(result)
    assert [name in brief for name in ("Cy", "B1", "N17")] == [True, True, False]
    assert whole.count("N17") == 2
    assert "Shipper" not in render_text(result_of(LINE))


def test_data_frames():
    pytest.importorskip("pandas")
    assert RESULT.nominations().groupby("Shipper")["Delivered [m3]"].sum().to_dict() == {"Apex": 55, "=1+1": 90}
    assert list(RESULT.levels().columns) == [("R", "a"), ("M", "a")]
    assert result_of(LINE).nominations().empty
