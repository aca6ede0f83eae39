"""The user's constraints in each report."""

from io import BytesIO

from openpyxl import load_workbook
from pytest import approx

from pnetc.schedule.files.json_writer import to_document
from pnetc.schedule.report.charts import render_charts
from pnetc.schedule.report.page import render_page
from pnetc.schedule.report.text import render_text
from pnetc.schedule.report.workbook import render_workbook
from support.reports import NETWORK, result_of

LIMITS = (
    NETWORK
    + """
display { volume = L }
constraint "=<b>": pumped(P) <= 150 m3 { each = 20 h; price = 3 USD/m3 }
constraint farm: level(M, a) <= 500 m3
"""
)


def table_in(text):
    return [line.split() for line in text.split("\nConstraints\n")[1].split("\n\n")[0].splitlines()[1:]]


def test_the_text_has_the_tightest_limit_of_each_in_display_units():
    text = render_text(result_of(LIMITS))
    assert [row[:-1] for row in table_in(text)] == [
        ["=<b>", "0", "20", "150,000", "200,000", "50,000", "L", "150.00", "2", "of", "3"],
        ["farm", "20", "500,000", "200,000", "300,000", "L"],
    ]
    assert ["Constraints", "150.00"] in map(str.split, text.splitlines())


def test_a_long_loop_is_one_row():
    hours = ", ".join(f"h{at}" for at in range(30))
    text = NETWORK + f"node {hours} {{ tank a }}\ngroup all = {hours}\n"
    text += "for n in all { constraint cap: received(n, a) <= 5 m3 { each = 2 h } }"
    [row] = table_in(render_text(result_of(text)))
    assert " ".join(row).startswith("cap (n = h0) 0 2 5 0 5 m3 900 of 900")


def test_the_other_reports_have_every_limit_and_keep_names_as_text():
    result = result_of(LIMITS)
    listed = to_document(result)["constraints"]
    assert [(each["name"], each["most"], each["value"], each["room"], each["cost"]) for each in listed] == [
        ("=<b>", 150, 200, -50, approx(150)),
        ("=<b>", 150, 100, 50, 0),
        ("=<b>", 150, 100, 50, 0),
        ("farm", 500, 200, 300, None),
    ]
    assert LIMITS.splitlines()[listed[-1]["source"]["line"] - 1].startswith("constraint farm")
    sheet = load_workbook(BytesIO(render_workbook(result)))["Constraints"]
    assert (sheet.max_row, sheet["A2"].value, sheet["A2"].data_type, sheet["D2"].value) == (5, "=<b>", "s", 150_000)
    page = render_page(result)
    assert "Every limit" in page and r'"=\u003cb\u003e"' in page and "=<b>" not in page


def test_a_closed_node_is_on_the_batch_chart():
    charts = render_charts(result_of(NETWORK + "node M { closed = 50 h..60 h }"))
    assert "M is closed from 50 h to 60 h" in charts["batches-1"]
