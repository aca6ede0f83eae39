from pathlib import Path

import pytest
from openpyxl import load_workbook

import pnetc
from support.command import run


def titles(text):
    return [line for line in text.splitlines() if line.startswith("Control-room")]


def test_report_and_a_text_file_have_the_sheets_and_verify_points_to_them(plan):
    printed = run("verify", "first.pnet", plan, "-o", "plan.txt").out
    assert not titles(printed)
    assert "`pnetc report`" in printed
    full = run("report", "first.pnet", plan).out
    assert full == Path("plan.txt").read_text(encoding="utf-8")
    stations = pnetc.load("first.pnet").nodes
    assert titles(full) == ["Control-room sheet", *(f"Control-room sheet: {name}" for name in stations)]


def test_one_stations_sheet(plan):
    text = run("report", "first.pnet", plan, "--station", "Harbour").out
    assert titles(text) == ["Control-room sheet: Harbour"]
    assert text.partition("\n\n")[2] in run("report", "first.pnet", plan).out
    assert not run("report", "first.pnet", plan, "--station", "Harbour", "-o", "a.txt", "-o", "a.xlsx").out
    assert Path("a.txt").read_text(encoding="utf-8") == text
    assert load_workbook("a.xlsx").sheetnames == ["At Harbour"]


@pytest.mark.parametrize(
    ("flags", "problem"), [(["Harbor"], "Harbour"), (["Harbour", "-o", "a.html"], ".txt or .xlsx")]
)
def test_a_station_that_cannot_be_shown(plan, flags, problem):
    assert problem in run("report", "first.pnet", plan, "--station", *flags, exits=2).err


def test_a_short_plan_from_each_command(plan):
    run("solve", "first.pnet", "--short", "-o", "solved.csv", "-o", "solved.xlsx", "-q")
    run("report", "first.pnet", plan, "--short", "-o", "short.csv")
    run("report", "first.pnet", plan, "-o", "full.csv")
    assert len(Path("short.csv").read_bytes().splitlines()) < len(Path("full.csv").read_bytes().splitlines())
    assert load_workbook("solved.xlsx")["Schedule"].max_row == len(Path("solved.csv").read_bytes().splitlines())
    for path in ("solved.csv", "solved.xlsx", "short.csv"):
        assert run("verify", "first.pnet", path, "--json").json["objective"] == pytest.approx(85_200)
    assert ".csv or .xlsx" in run("solve", "first.pnet", "--short", "-o", "plan.html", exits=2).err
