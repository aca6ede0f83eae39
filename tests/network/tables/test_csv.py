"""CSV files as people save them: the same result as a clean one, or a message that names the doubt."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pnetc.grammar.diagnostics import InputError
from pnetc.network.time.window import Window

CLEAN = """node,product,from,to,volume [m3]
São Paulo,ulsd,2027-03-01,2027-03-13 18:00,1234.5
Plant,95,2027-03-02,2027-03-15,60000
"""
CONTINENTAL = CLEAN.replace(",", ";").replace("1234.5", "1.234,5").replace("60000", "60.000")
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "decomposed accents": CLEAN.replace("ã", "a\u0303"),
    "continental": CONTINENTAL,
    "french": CONTINENTAL.replace("1.234", "1\u202f234").replace("60.000", "60\xa0000"),
    "swiss": CLEAN.replace(",", ";").replace("1234", "1'234"),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"').replace("60000", '"60,000"'),
    "exponent": CLEAN.replace("60000", "6.0E+04"),
    "bars": CLEAN.replace(",", " | "),
    "quoted": "\n".join(", ".join(f'"{cell}"' for cell in line.split(",")) + " " for line in CLEAN.splitlines()),
    "capitals": CLEAN.upper(),
    "title": "Supplies, by product; March\n\n" + CLEAN,
    "separator line": "sep=;\n" + CONTINENTAL,
    "blank rows": CLEAN.replace("\n", "\n,,,,\n \n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "comment": CLEAN + "# checked on Monday\n",
    "total": CLEAN + "Total,,,,61234.5\n",
    "round brackets": CLEAN.replace(" [m3]", "(m³)"),
    "units row": CLEAN.replace(" [m3]\n", "\n-,-,,,[m3]\n"),
    "units in cells": CLEAN.replace(" [m3]", "").replace("1234.5", "1234.5 m3").replace("60000", "60000000 L"),
    "hours": CLEAN.replace("2027-03-02", "24").replace("2027-03-15", "335 h"),
}


@pytest.mark.parametrize("way", SAVED)
def test_any_usual_way_of_saving_gives_the_same_network(loaded, way):
    clean = loaded("supply", CLEAN)
    (supply,) = clean.nodes["Plant"].tanks["95"].supplies
    assert (supply.during, supply.rate) == (Window(24, 335), 60000 / 311)  # the clocks go forward on the 14th
    assert loaded("supply", SAVED[way]) == clean


def start_of(loaded, date, braces=""):
    network = loaded("supply", f"node;product;from;rate [m3/h]\nPlant;ulsd;{date};5", braces)
    return network.nodes["Plant"].tanks["ulsd"].supplies[0].during.start


@pytest.mark.parametrize(
    "date",
    [
        *("2027-03-13T18:00:00", "2027/3/13 18:00", "13.03.2027 18:00", "13/03/2027 18:00", "3/13/27 6:00 PM"),
        *("13-Mar-27 18:00", "13 March 2027 18:00", "Sat, Mar 13, 2027 6pm", "March 13th 2027, 6:00 p.m."),
        *("2027-03-14T00:00Z", "2027-03-14 05:30+05:30", "2027-03-13 18:00 CST", "46459.75", "46459,75"),
        *("13-Mar 18:00", "3/13 6:00 PM", "13.3. 18:00", "Sat 13/3 18:00", "2027-03-13 (Sat) 18:00", "306:00"),
    ],
)
def test_date_spellings(loaded, date):
    assert start_of(loaded, date) == 12 * 24 + 18


@pytest.mark.parametrize(("date", "order"), [("3/2/2027", "mdy"), ("2/3/2027", "dmy"), ("3.2.2027", "mdy")])
def test_a_setting_decides_the_order_of_a_date(loaded, date, order):
    assert start_of(loaded, date, f"dates = {order}") == 24


def test_one_plain_date_shows_the_order_for_the_whole_file(loaded):
    us = CLEAN.replace("2027-03-01", "3/1/2027").replace("2027-03-02", "3/2/2027").replace("2027-03-15", "3/15/2027")
    assert loaded("supply", us) == loaded("supply", CLEAN)


@pytest.mark.parametrize(
    ("date", "message"),
    [
        ("05/02/2027", "`dates = dmy` reads it as 2027-02-05, and `dates = mdy` reads it as 2027-05-02"),
        ("27/03/02", "would be 2002-03-27, which is years from the horizon"),
        ("2027-02-30", "is not a date"),
        ("2027-03-02 25:00", "is not a date"),
        ("next week", "is not a time"),
        ("06:00", "could be a time of day, or hours from the start"),
        ("1/1/1900 6:00", "is how a spreadsheet shows hours"),
        ("0600", "could be a date or a time of day"),
        ("02.03", "could be a date or a time of day"),
        ("Mar-27", "could be a day or a month"),
        ("2027-03-1¹", "is not a time"),
        ("20270302", "too large to be hours"),
        ("2027-03-14 02:30", "is skipped when the clocks go forward"),
        ("2027-11-07 01:30", "comes twice when the clocks go back"),
        ("2027-03-02 06:00 PST", "`PST` is not the horizon's zone"),
    ],
)
def test_doubtful_dates_are_refused(refused, date, message):
    found = refused("supply", f"node;product;from;rate [m3/h]\nPlant;ulsd;{date};5")
    assert "t.csv:2:12: error" in found and message in found


@pytest.mark.parametrize(
    ("rows", "braces", "stock"),
    [
        (";1.250;", "decimal = point", 1.25),
        (";1.250;", "decimal = comma", 1250),
        (";1.250;2000,5", "", 1250),
        (";1,250;2000.5", "", 1250),
        (";0,125;", "", 0.125),
        (";1.250.000;", "", 1_250_000),
        (",1.250,", "", 1.25),
        (',"12,000",', "", 12000),
    ],
)
def test_the_file_or_a_setting_decides_the_decimal_mark(loaded, rows, braces, stock):
    text = "node,product,stock [m3],max [m3]\nPlant,ulsd".replace(",", rows[0]) + rows
    assert loaded("tank", text, braces).nodes["Plant"].tanks["ulsd"].stock == stock


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (";1.250;", "`decimal = point` reads it as 1.25, and `decimal = comma` as 1250"),
        (',"1,125",', "is ambiguous"),
        (";1.250;2,5\nPlant;95;2.5;", "is ambiguous"),
        (",60,000", "`000` looks like the end of a number"),
        (",1,500,", "is `1,500` one number?"),
        (",5,9,7", "more cells than the header"),
        (";5;9;x", "this cell has no header"),
        (";#REF!;", "the spreadsheet had an error here"),
        (";n/a;", "write 0 if `n/a` means zero"),
        (";NaN;", "expected a number"),
        (";1e400;", "too large"),
        (";12 34;", "expected a number"),
        (";1.2.3;", "expected a number"),
        (";50%;", "volume"),
        (";(500);", "negative"),
        (';"5;', "quotes on this line do not pair up"),
    ],
)
def test_doubtful_numbers_are_refused(refused, rows, message):
    found = refused("tank", "node,product,stock [m3],max [m3]\nPlant,ulsd".replace(",", rows[0]) + rows)
    assert "t.csv:2:" in found and message in found


def test_another_encoding_can_be_named(loaded, refused):
    data = CLEAN.encode("mac_roman")
    assert "unknown node" in refused("supply", data)
    assert loaded("supply", data, 'encoding = "mac_roman"') == loaded("supply", CLEAN)
    assert "unknown encoding" in refused("supply", data, 'encoding = "rot13"')


def test_too_many_rows_are_refused(refused):
    assert "200,000" in refused("supply", "node,product\n" + "a,b\n" * 200_001)
    assert "200,000" in refused("supply", "node,product" + "\n" * 3_000_000)


PIECES = st.sampled_from([*',;"\n\r\t\0.-#[( ', "1e9", "..", "2027-", "9" * 30, "uniform(", "\udcff", "ÿ", "00:"])


@settings(derandomize=True, deadline=None, max_examples=150, database=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 6), PIECES), min_size=1, max_size=3))
def test_mangled_tables_load_or_give_a_located_error(loaded, edits):
    text = CLEAN
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    try:
        assert loaded("demand", text.encode("utf-8", "surrogateescape")).pipes
    except InputError as error:
        assert all(each.span for each in error.diagnostics)
