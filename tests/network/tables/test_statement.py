"""What the rows and columns of a table mean."""

import pytest

from pnetc.grammar.diagnostics import InputError
from pnetc.network.loader import load
from pnetc.network.model import Parcel, Range
from pnetc.network.time.window import Window

BARREL = 0.158987294928


def test_a_row_is_a_block_and_a_blank_cell_is_unset(loaded):
    text = "Terminal,product,Gauge [bbl],Final Min [m3],mode,send_rate [m3/h],Notes\nPlant,ulsd,100,,SEND,10..100,x\n"
    braces = 'node = column "Terminal"; stock = column "Gauge"; ignore = "Notes"; max = 70 m3'
    tank = loaded("tank", text, braces).nodes["Plant"].tanks["ulsd"]
    assert (tank.stock, tank.final_min, tank.mode, tank.max) == (100 * BARREL, None, "send", 70)
    assert tank.send_rate == Range(10, 100)


def test_the_braces_can_say_whose_rows_they_are(loaded):
    network = loaded("demand", "to,volume [m3]\n48,uniform(5; 9)", "node = Plant; product = ulsd; shortage = 2 USD/m3")
    (demand,) = network.nodes["Plant"].tanks["ulsd"].demands
    assert (demand.uniform_low, demand.volume, demand.during) == (5, 9, Window(0, 48))


@pytest.mark.parametrize(
    "text",
    [
        "node,product,2027-03-12,2027-03-13,2027-03-14\nPlant,ulsd,24,48,72",
        "3/14/2027,3/13/2027,3/12/2027,product,node\n72,48,24,ulsd,Plant",
        "node,product,46458,46459,46460\nPlant,ulsd,24,48,72",
    ],
)
def test_across_gives_a_rate_until_the_next_date_and_the_last_repeats_the_spacing(loaded, text):
    demands = loaded("demand", text, "across = m3/d").nodes["Plant"].tanks["ulsd"].demands
    windows = [Window(264, 288), Window(288, 312), Window(312, 335)]  # the last day has 23 hours
    assert [(each.max_rate, each.during) for each in demands] == list(zip((1, 2, 3), windows, strict=True))


def test_fill_rows_run_from_the_first_node_to_the_second(loaded):
    network = loaded("fill", "pipe,product,volume [m3],batch\nmain,95,2400,R1\nMain,ulsd,4800,")
    assert network.pipes["Main"].fill == (Parcel("95", 2400, "R1"), Parcel("ulsd", 4800))


def test_batches_and_limits_can_be_tables(loaded):
    (batch,) = loaded("batch", "pipe,batch,product,volume [m3]\nMain,7,95,2400..4800").pipes["Main"].commitments
    assert (batch.name, batch.product, batch.volume) == ("7", "95", Range(2400, 4800))
    network = loaded("limit", "node,product,max [m3],during\nPlant,ulsd,9,2027-03-02..2027-03-03")
    assert [(each.max, each.during) for each in network.nodes["Plant"].tanks["ulsd"].limits] == [(9, Window(24, 48))]


def test_a_table_without_rows_is_a_warning(loaded):
    assert "has no rows" in loaded("tank", "node,product,stock [m3]\n").source.warnings[0].message


@pytest.mark.parametrize(
    ("text", "braces", "message"),
    [
        ("node,product,volme [m3]", "", "t.csv:1:14: error: unknown column `volme [m3]` (did you mean `volume`?)"),
        ("node,product,volume [m3],Volume [L]", "", "t.csv:1:26: error: two columns give `volume`"),
        ("node,volume [m3]", "", "there is no `product` column"),
        ("node,product", 'volume = column "Sales"', "has no column `Sales` for `volume`"),
        ("node,product,volume\nPlant,ulsd,5", "", "t.csv:1:14: error: column `volume` has no unit"),
        ("node,product,volume [tons]\nPlant,ulsd,5", "", "t.csv:1:14: error: unknown unit `tons`"),
        ("node,product,volume [m3]\nPlnt,ulsd,5", "", "t.csv:2:1: error: unknown node `Plnt` (did you mean `Plant`?)"),
        ("node,product,volume [m3]\n,ulsd,5", "", "t.csv:2:1: error: this row has no node"),
        ("Plant,ulsd,5", "", "found no header row"),
        ("", "", "found no header row"),
        ("node,product,2027-03-01,2027-03-02", "", "add its unit: `across = bbl/d`"),
        ("node,product,2027-03-01", "across = m3/d", "at least two columns headed by dates"),
        ("node,product,2027-03-01,1 Mar 2027", "across = m3/d", "two columns are headed"),
        ("node,product,0,24\nPlant,ulsd,,5", "across = m3/d", "t.csv:2:12: error: there is no rate for 0"),
    ],
)
def test_faults_are_located(refused, text, braces, message):
    assert message in refused("demand", text, braces)


def test_only_flows_go_across(refused):
    assert "goes only with `demand` and `supply`" in refused(
        "tank", "node,product,0,24\nPlant,ulsd,1,2", "across = m3/d"
    )


def test_one_run_reports_several_cells(refused):
    assert refused("tank", "node,product,min [m3]\nPlant,jet,x\nNowhere,ulsd,1").count("error") == 3


def test_a_bad_gauge_is_not_also_blamed_for_an_empty_tank(refused):
    table = "node,product,min [bbl],stock [bbl]\nPlant,ulsd,100,\nPlant,95,,n/a\n"
    assert "expected a number" in refused("tank", table)
    assert "starts with" not in refused("tank", table)


def test_dates_in_a_table_are_not_blamed_for_a_faulty_start(tmp_path):
    (tmp_path / "t.csv").write_text("node,product,from,to,volume [m3]\nA,jet,2027-03-01,2027-03-02,5\n")
    (tmp_path / "n.pnet").write_text("""
        horizon { start = 2027-02-30; length = 2 d; runs = 2 }; product jet; node A, B { tank jet }
        pipe P: A -> B { fill = 9 m3 of jet; rate = 1 m3/h }; table supply from "t.csv"
    """)
    with pytest.raises(InputError) as caught:
        load(tmp_path / "n.pnet")
    assert [each.span.line for each in caught.value.diagnostics] == [2]


def test_final_levels_as_shares_and_as_cover(loaded):
    text = (
        "node,product,stock [m3],min [m3],final_min [%],final_cover [d]\nPlant,ulsd,200,,90,\nPlant,95,200,8,5 m3,3\n"
    )
    assert [tank.final_min for tank in loaded("tank", text).nodes["Plant"].tanks.values()] == [180, 5]
