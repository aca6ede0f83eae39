"""`loads`, and data frames in place of the files of tables."""

import io
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import pnetc
from pnetc.network.printer import print_network

TEXT = """
horizon { start = 2027-03-01; length = 2 d; periods = 8; zone = "America/Chicago" }
product diesel, "95"
node Plant { tank diesel, "95" { stock = 9000 m3 } }
node Depot { tank diesel, "95" }
pipe Main: Plant -> Depot { rate = 100 m3/h; fill = 1200 m3 of diesel; pumping = 1 USD/m3 }
"""
SALES = "node,product,to,volume [m3],shortage [USD/m3]\nDepot,95,2027-03-02,550.1,\nDepot,95,2027-03-03,1200,7\n"
DAYS = pd.to_datetime(["2027-03-02", "2027-03-03"])


def sales():
    return pd.read_csv(io.StringIO(SALES))


def loaded(frame, kind="demand", braces=""):
    return pnetc.loads(f'{TEXT}table {kind} from "t.csv" {{ {braces} }}', tables={"t.csv": frame})


def from_file(folder, content, kind="demand", braces=""):
    (folder / "t.csv").write_text(content)
    return print_network(pnetc.loads(f'{TEXT}table {kind} from "t.csv" {{ {braces} }}', folder / "n.pnet"))


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype({"volume [m3]": "float32", "product": "float64", "node": "category"}),
        lambda frame: frame.astype({"shortage [USD/m3]": "Float32", "product": "uint8"}),
        lambda frame: frame.assign(**{"volume [m3]": [Decimal("550.1"), np.int16(1200)]}),
        lambda frame: frame.assign(to=DAYS),
        lambda frame: frame.assign(to=DAYS.tz_localize("America/Chicago").tz_convert("UTC")),
        lambda frame: frame.assign(to=DAYS.to_period("D"), **{"from": pd.NaT}),
        lambda frame: frame.assign(to=[date(2027, 3, 2), np.datetime64("2027-03-03")]),
        lambda frame: frame.assign(to=pd.to_timedelta([1, 2], unit="D")),
        lambda frame: frame.set_index(["node", "product"]),
        lambda frame: frame.set_index("node", drop=False),
        lambda frame: frame.assign(to=DAYS).set_index("to"),
        lambda frame: frame.set_axis(["a", "b"]),
        lambda frame: frame.reindex([0, 5, 1]),
    ],
)
def test_a_frame_reads_as_its_file(tmp_path, change):
    assert print_network(loaded(change(sales()))) == from_file(tmp_path, SALES)


def test_a_pivot_a_series_and_a_matrix_fit_as_they_are(tmp_path):
    long = sales().assign(to=DAYS - pd.Timedelta(days=1))
    wide = long.pivot(index=["node", "product"], columns="to", values="volume [m3]")
    content, across = "node,product,2027-03-01,2027-03-02\nDepot,95,550.1,1200", "across = m3/d"
    assert print_network(loaded(wide, braces=across)) == from_file(tmp_path, content, braces=across)
    series = sales().groupby(["node", "product"])["volume [m3]"].max()
    assert print_network(loaded(series)) == from_file(tmp_path, "node,product,volume [m3]\nDepot,95,1200")
    matrix = pd.DataFrame([[np.nan, 2.5], ["forbidden", 0]], index=["diesel", 95], columns=["diesel", 95])
    pairs = "ahead,behind,cost [USD]\ndiesel,95,2.5\n95,diesel,forbidden"
    expected = from_file(tmp_path, pairs, "interface")
    assert sorted(print_network(loaded(matrix, "interface", "unit = USD")).split("\n")) == sorted(expected.split("\n"))


def test_a_frame_declares_pipes():
    row = {"from": "Depot", "to": "Plant", "reversible": np.True_, "rate [m3/h]": 10, "fill": "60 m3 of diesel"}
    pipe = loaded(pd.DataFrame([row], index=pd.Index([7], name="pipe")), "pipe").pipes["7"]
    assert (pipe.source, pipe.target, pipe.reversible) == ("Depot", "Plant", True)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda frame: frame.assign(node=["Depot", "Dep"]), "t.csv:row 1, column node: error: unknown node `Dep`"),
        (
            lambda frame: frame.assign(node=["Depot", None]).set_axis([8, 3]),
            "row 3, column node: error: this row has no",
        ),
        (
            lambda frame: frame.assign(**{"volume [m3]": [np.inf, 1]}),
            "row 0, column volume [m3]: error: this number is",
        ),
        (lambda frame: frame.assign(to=[[1, 2], 5]), "row 0, column to: error: this cell holds a list"),
        (lambda frame: frame.assign(node=[None, "Depot"], product=[None, "95"]), "row 0, column node: error"),
        (lambda frame: frame.assign(owner="x"), "t.csv:header, column owner: error: unknown column `owner`"),
        (
            lambda frame: frame.set_axis(range(5), axis=1),
            "t.csv: error: this DataFrame has none of the table's columns",
        ),
        (lambda frame: pd.DataFrame(), "t.csv: error: this DataFrame has none of the table's columns"),
        (lambda frame: pd.concat({"a": frame}, axis=1), "this DataFrame has 2 levels of headers"),
    ],
)
def test_a_fault_is_located_by_label(change, expected):
    with pytest.raises(pnetc.InputError) as caught:
        loaded(change(sales()))
    assert expected in str(caught.value.diagnostics[0])


def test_load_takes_a_frame_in_place_of_a_file_that_is_there(tmp_path):
    (tmp_path / "t.csv").write_text("not a table")
    (tmp_path / "n.pnet").write_text(f'{TEXT}table demand from "t.csv"')
    for key in ("t.csv", tmp_path / "t.csv"):
        assert print_network(pnetc.load(tmp_path / "n.pnet", tables={key: sales()})) == print_network(loaded(sales()))
    with pytest.raises(pnetc.InputError, match=r"`tables` has `tt\.csv`, which no `table` statement names"):
        pnetc.load(tmp_path / "n.pnet", tables={"tt.csv": sales()})


def test_wrong_arguments_are_named():
    with pytest.raises(TypeError, match="must be a pandas DataFrame, not a list"):
        loaded([1])
    with pytest.raises(TypeError, match="tables: must be a mapping"):
        pnetc.loads(TEXT, tables=sales())
    with pytest.raises(ValueError, match="name of a file"):
        pnetc.loads("first.pnet")


def test_a_network_without_files_is_solved_written_and_advanced(tmp_path):
    network = loaded(sales().assign(product="diesel"))
    result = pnetc.solve(network)
    pnetc.write(result, [tmp_path / "plan.html", tmp_path / "plan.csv"], depfile=tmp_path / "plan.d")
    assert (tmp_path / "plan.d").read_text().partition(": ")[2].strip() == ""
    assert pnetc.verify(network, tmp_path / "plan.csv").objective == result.objective == pytest.approx(1800)
    pnetc.advance(network, result, "1 d", output=tmp_path / "later.pnet")
    assert pnetc.load(tmp_path / "later.pnet").horizon.length == 24
