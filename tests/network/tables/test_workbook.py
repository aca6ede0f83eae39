"""Workbooks."""

import io
import zipfile
from datetime import datetime

import pytest
from openpyxl import Workbook

from pnetc.network.time.window import Window

HEADER = ["node", "product", "stock [m3]"]


def book(**sheets):
    made = Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return made


def patched(made, old, new, part="xl/worksheets/sheet1.xml"):
    saved, changed = io.BytesIO(), io.BytesIO()
    made.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as target:
        assert old in source.read(part)
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    return changed.getvalue()


def stock(network, product="ulsd"):
    return network.nodes["Plant"].tanks[product].stock


def test_numbers_dates_and_a_table_away_from_the_corner(loaded):
    rows = [
        ["March"],
        [],
        [None, "Node", "Product", "From", "Rate [m3/h]"],
        [None, "Plant", 95, datetime(2027, 3, 2, 6), 1.234],
    ]
    (supply,) = loaded("supply", book(Notes=[["hello"]], Data=rows)).nodes["Plant"].tanks["95"].supplies
    assert (supply.rate, supply.during) == (1.234, Window(30, 480))


def test_two_sheets_that_fit_need_a_choice(loaded, refused):
    made = book(Yesterday=[HEADER, ["Plant", "ulsd", 1]], Today=[HEADER, ["Plant", "ulsd", 2]])
    assert "could be on sheet `Yesterday` or `Today`" in refused("tank", made)
    assert stock(loaded("tank", made, 'sheet = "today"')) == 2
    assert "did you mean `Today`?" in refused("tank", made, 'sheet = "Todya"')


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("=1+1", "this formula has no saved result"),
        ("#DIV/0!", "spreadsheet error #DIV/0!"),
        (datetime(2027, 3, 1), "found the date 2027-03-01"),
        (True, "expected a number"),
        ("1.234", "is ambiguous"),
    ],
)
def test_cells_without_a_sure_value_are_located(refused, value, message):
    found = refused("tank", book(Today=[HEADER, ["Plant", "ulsd", value]]))
    assert "t.xlsx:Today!C2: error" in found and message in found


def test_a_formula_gives_its_saved_result_unless_that_is_a_placeholder(loaded, refused):
    made = book(Today=[[*HEADER, "Notes"], ["Plant", "ulsd", "=1+1", "=NOW()"]])
    assert stock(loaded("tank", patched(made, b"1+1</f><v />", b"1+1</f><v>2</v>"), 'ignore = "Notes"')) == 2
    assert "no saved result" in refused("tank", patched(made, b"1+1</f><v />", b"1+1</f><v>0</v>"), 'ignore = "Notes"')


def test_a_percentage_is_not_a_volume(refused):
    made = book(Today=[HEADER, ["Plant", "ulsd", 0.5]])
    made["Today"]["C2"].number_format = "0%"
    assert "percentage" in refused("tank", made)


def test_a_merged_name_holds_for_each_row_but_a_merged_number_is_refused(loaded, refused):
    made = book(Today=[HEADER, ["Plant", "ulsd", 1], [None, 95, 2]])
    made["Today"].merge_cells("A2:A3")
    assert stock(loaded("tank", made), "95") == 2
    made["Today"].merge_cells("C2:C3")
    assert "Today!C3: error: this cell is merged" in refused("tank", made)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"</sheetData>", b" " * 30_000_000 + b"</sheetData>", "unpacks to 29 MB"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "XML entities"),
        (b'<row r="2"', b'<row r="999999999999"', "spreads over"),
        (b"</sheetData>", b"<", "damaged"),
    ],
    ids=["padding", "entities", "far row", "cut short"],
)
def test_huge_and_damaged_workbooks_are_refused(refused, old, new, message):
    assert message in refused("tank", patched(book(Today=[HEADER, ["Plant", "ulsd", 1]]), old, new))


def test_too_many_rows_are_refused(refused):
    rows = b"".join(b'<row r="%d"><c><v>1</v></c></row>' % number for number in range(2, 200_200))
    made = patched(book(Today=[HEADER]), b"</sheetData>", rows + b"</sheetData>")
    assert "too many rows" in refused("tank", made)


@pytest.mark.parametrize("form", ["h:mm", "[h]:mm", "h:mm:ss AM/PM"])
def test_hours_in_any_format_of_time(loaded, form):
    made = book(Today=[["node", "product", "from", "to", "volume [m3]"], ["Plant", "ulsd", 0.25, 1.25, 9]])
    made["Today"]["C2"].number_format = made["Today"]["D2"].number_format = form
    assert loaded("demand", made).nodes["Plant"].tanks["ulsd"].demands[0].during == Window(6, 30)


def test_a_small_number_formatted_as_a_date_is_refused(refused):
    made = book(Today=[["node", "product", "to", "volume [m3]"], ["Plant", "ulsd", 30, 9]])
    made["Today"]["C2"].number_format = "d-mmm"
    assert "Today!C2: error: `1900-01-30` is how a spreadsheet shows" in refused("demand", made)


def test_a_header_of_three_rows_with_merged_cells(loaded):
    days = [datetime(2027, 3, day) for day in (1, 2)]
    made = book(
        Today=[["node", "product", *days], [None, None, *days], [None, None, "1000 m3/d"], ["Plant", "ulsd", 24, 48]]
    )
    for cells in ("A1:A3", "B1:B3", "C3:D3"):
        made["Today"].merge_cells(cells)
    demands = loaded("demand", made, "across = m3/d").nodes["Plant"].tanks["ulsd"].demands
    assert [demand.max_rate for demand in demands] == pytest.approx([1000, 2000])


def test_an_old_workbook_is_named_as_such(refused):
    assert "old .xls workbook" in refused("tank", b"\xd0\xcf\x11\xe0" + bytes(500))
