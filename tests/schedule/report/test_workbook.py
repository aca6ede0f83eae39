from datetime import datetime, timedelta
from io import BytesIO

from openpyxl import load_workbook

from pnetc.network.tables.options import ReadOptions
from pnetc.schedule.replay import replay
from pnetc.schedule.report.workbook import render_workbook
from pnetc.schedule.result import Result
from support.plans import read_plan
from support.reports import NETWORK, result_of, with_depot_named
from support.schedules import RUNS, judge, pump, step

DATED = (
    NETWORK.replace("periods = 6", 'periods = 6; start = 2027-03-13 06:00; zone = "America/Chicago"')
    + "display { volume = L }"
)


def book_of(result):
    return load_workbook(BytesIO(render_workbook(result)))


def test_numbers_are_numbers_and_dates_are_on_the_wall_clock():
    book = book_of(result_of(DATED))
    header, first, *_ = book["Orders"].values
    assert header[:5] == ("Batch", "Product", "Volume [L]", "From", "To")
    assert first[:5] == ("R7", "b", 300_000, datetime(2027, 3, 13, 6), datetime(2027, 3, 14, 13))
    assert list(book["Deliveries"].values)[-1][:4] == ("T", "R7", "b", 100_000)
    header, *rows = book["Levels"].values
    assert [row[header.index("M a [L]")] for row in rows] == [0, 100_000, *[200_000] * 5]
    assert list(book["Costs"].values)[-1] == ("Total", 1300)


def test_cells_do_not_show_what_a_solver_leaves_in_the_last_digits():
    replayed = judge(RUNS + "pipe P { pumping = 2 USD/m3 }", step(0, 10, pump("P", "a", 99.9999999998)))
    book = book_of(Result(replayed.network, "feasible", replayed))
    assert list(book["Orders"].values)[1][2] == 100
    assert list(book["Costs"].values)[-1] == ("Total", 200)


def test_a_name_that_looks_like_a_formula_stays_text():
    book = book_of(with_depot_named("=1+1"))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert all(cell.data_type != "f" for cell in cells)


def test_the_workbook_reads_back_at_the_same_cost(tmp_path):
    result, path = result_of(DATED), tmp_path / "plan.xlsx"
    path.write_bytes(render_workbook(result))
    schedule, faults = read_plan(result.network, path, reading=ReadOptions(sheet="Schedule"))
    replayed = replay(result.network, schedule)
    assert (faults, replayed.violations, replayed.costs) == ((), (), result.replay.costs)


def test_each_station_has_a_sheet_that_prints_with_its_name():
    book = book_of(with_depot_named("Smith & Co"))
    assert book.sheetnames[-4:] == ["Control room", "At R", "At M", "At Smith & Co"]
    line, depot = book["Control room"], book["At Smith & Co"]
    assert line.auto_filter.ref == f"A1:K{line.max_row}"
    assert line.max_row - 1 == sum(book[name].max_row - 1 for name in book.sheetnames[-3:])
    assert (depot.print_title_rows, depot.page_setup.orientation) == ("$1:$1", "landscape")
    assert depot.oddHeader.left.text == "Control-room sheet: Smith && Co"
    assert list(depot.values)[-1][:2] == (timedelta(hours=50), "Close the b tank to Q")


def test_sheet_names_are_safe_and_distinct():
    names = [
        "a/b",
        "A:B",
        "'[x]'",
        "Terminal of the north-eastern division 1",
        "Terminal of the north-eastern division 2",
    ]
    names.append("\N{OIL DRUM}" * 20)
    pipes = "".join(
        f'node "{name}" {{ tank a }}\npipe L{at}: R -> "{name}" {{ fill = 100 m3 of a; rate = 10 m3/h }}\n'
        for at, name in enumerate(names)
    )
    replayed = judge(RUNS + pipes, step(0, 10, *(pump(f"L{at}", "a") for at in range(len(names)))))
    assert book_of(Result(replayed.network, "feasible", replayed)).sheetnames[-6:] == [
        *("At a b", "At A B (2)", "At x", "At Terminal of the north-easter", "At Terminal of the north-ea (2)"),
        "At " + "\N{OIL DRUM}" * 14,
    ]


def test_a_result_without_a_schedule_has_only_its_summary():
    book = book_of(Result(result_of(DATED).network, "infeasible"))
    assert book.sheetnames == ["Summary"]
    assert ("Status", "infeasible (no schedule exists)") in book["Summary"].values
