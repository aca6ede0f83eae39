"""What nominations and `deliver` blocks stand for, from the text and from tables."""

import pandas as pd
import pytest

from pnetc.grammar.diagnostics import InputError
from pnetc.network.loader import loads
from pnetc.network.lowering import as_written, with_nominations
from pnetc.network.model import Allotment, Commitment, Demand, Range, Supply, Tank
from pnetc.network.printer import print_network
from pnetc.network.time.window import Window

LINE = """\
horizon { start = 2027-06-07 07:00; length = 96 h; runs = 6 }
product a, b
defaults tank { holding = 1 USD/m3/d }
node R { tank a, b { stock = 900 m3; mode = send } }
node M { tank a }
node D, Side
node Side { tank a }
pipe P: R -> M { fill = 30 m3 of a as Old, 70 m3 of b; rate = 10 m3/h }
pipe Q: M -> D { fill = 20 m3 of a as Old, 30 m3 of b; rate = 10 m3/h }
pipe S: M -> Side { fill = 50 m3 of b; rate = 10 m3/h; excludes = a }
"""
ALWAYS = Window(0, 96)
HEADER = "shipper,cycle,node,product,volume [m3],from,to\n"
ROWS = ["Apex Oil,23,D,a,70,2027-06-07,2027-06-09 07:00\n", "Blue,23,M,a,30,2027-06-08,2027-06-10\n"]


def network(text, **options):
    """It has been seen to print and load back, and to be lowered alike a second time."""
    found = loads(LINE + text, **options)
    assert loads(print_network(found)) == found
    assert with_nominations(found, found.nominations) == found
    return found


def nominated(text, name="N", **options):
    return network(f"nomination {name} {{ product = a; volume = 80 m3; destination = D; {text} }}", **options)


def table(tmp_path, text, braces=""):
    (tmp_path / "n.csv").write_text(text, encoding="utf-8")
    return network(f'table nomination from "n.csv" {{ {braces} }}', name=str(tmp_path / "net.pnet"))


def test_a_destination_without_a_tank_gets_one_that_takes_no_defaults():
    found = nominated("during = -5 h..40 h; shortage = 3 USD/m3")
    demand = Demand(80, Window(0, 40), shortage=3, nomination="N")
    assert found.nodes["D"].tanks == {"a": Tank("D", "a", max=0, mode="receive", demands=(demand,), implied=True)}
    assert as_written(found).nodes == loads(LINE).nodes


def test_windows_are_clipped_as_a_demands_are():
    assert nominated("during = -9 h..0").nominations == ()
    (demand,) = nominated("during = 50 h..99 h").nodes["D"].tanks["a"].demands
    assert (demand.during, demand.optional) == (Window(50, 96), True)


def test_a_tender_counts_as_far_as_it_lies_in_the_horizon():
    found = nominated("origin = R; tendered = -10 h..30 h; during = 100 h..120 h")
    assert found.nodes["R"].tanks["a"].supplies == (Supply(2, Window(0, 30), "N"),)
    assert found.nodes["D"].tanks == {}


def test_the_origin_is_the_only_node_that_can_be_it():
    found = network("nomination N { product = b; volume = 80 m3; destination = D; tendered = 0..8 h }")
    assert found.nominations[0].source == "R"


def test_a_segregated_one_is_a_batch_that_no_other_tank_may_take():
    found = nominated("origin = R; segregated = true; tendered = 4 h..8 h; during = 10 h..60 h")
    assert found.pipes["P"].commitments == (Commitment("N", "a", Range(80, 80), Window(4, 96), True, True),)
    assert found.allotments == (
        Allotment("N", "a", "D", Range(80, 80), Window(10, 60), None, "N"),
        Allotment("N", "a", "M", Range(0, 0), ALWAYS, None, "N"),
    )


@pytest.mark.parametrize(
    ("settings", "taken", "price"),
    [("shortage = 3 USD/m3", Range(80, 80), 3), ("during = 0..99 h", Range(0, 80), None)],
)
def test_a_segregated_one_that_may_fall_short(settings, taken, price):
    found = nominated(f"origin = R; segregated = true; {settings}")
    assert found.pipes["P"].commitments[0].volume == Range(0, 80)
    assert (found.allotments[0].volume, found.allotments[0].shortage) == (taken, price)
    assert found.nodes["D"].tanks["a"].demands[0].optional


def test_what_is_in_the_fill_need_not_enter():
    assert nominated("origin = R; segregated = true", "Old").pipes["P"].commitments[0].volume == Range(30, 30)
    whole = nominated("segregated = true", "Old", settings={"nomination.Old.volume": "50 m3"})
    assert (whole.pipes["P"].commitments, whole.allotments[0].volume) == ((), Range(50, 50))


def test_a_batch_of_its_name_carries_it_and_a_sequence_may_name_it():
    found = network("""
        defaults nomination { product = a; volume = 80 m3; origin = R; destination = D; segregated = true }
        nomination N, Own
        nomination Past { during = -9 h..0 }
        pipe P { batch Own { product = a; volume = 70 m3..90 m3 }; sequence = Past, N, Own }""")
    batches = [(each.name, each.segregated, each.implied) for each in found.pipes["P"].commitments]
    assert (batches, found.pipes["P"].sequence) == ([("Own", True, False), ("N", True, True)], ("N", "Own"))


def test_deliveries_of_a_new_batch_and_of_one_in_the_fill(tmp_path):
    (tmp_path / "d.csv").write_text("batch,node,volume [m3]\nNew,D,5..9\n")
    text = """
        node D { tank a }
        group both = M, D
        pipe P { batch New { product = a; volume = 40 m3 }; batch New { deliver M { volume = 0 } } }
        pipe Q { batch Old { deliver both { volume = 20 m3 } } }
        table deliver from "d.csv" """
    settings = {"pipe.Q.batch.Old.deliver.D.volume": "30 m3", "pipe.P.batch.New.deliver.D.volume": "6 m3"}
    found = network(text, name=str(tmp_path / "net.pnet"), settings=settings)
    taken = [(each.batch, each.node, each.volume.high) for each in found.allotments]
    assert taken == [("New", "M", 0), ("New", "D", 6), ("Old", "M", 20), ("Old", "D", 30)]
    assert found.pipes["Q"].commitments == ()


def test_loops_scenarios_and_labels():
    text = """
        let ordered = 5 m3
        scenario more { let ordered = 7 m3 }
        for n in M, D { nomination n { shipper = n; cycle = 23; product = a; volume = ordered; destination = n } }"""
    found = network(text, scenario="more", settings={"nomination.D.shipper": 'O"Neil; Sons'})
    said = [(each.name, each.shipper, each.cycle, each.volume) for each in found.nominations]
    assert said == [("M", "M", "23", 7), ("D", 'O"Neil; Sons', "23", 7)]


def test_the_new_words_are_not_reserved():
    found = network("""
        let nomination = 5 m3
        product deliver
        node nomination { tank deliver }
        pipe deliver: D -> nomination { fill = nomination of deliver as nomination; rate = 1 m3/h }
        nomination deliver { product = deliver; volume = nomination; destination = nomination }""")
    assert found.nodes["nomination"].tanks["deliver"].demands == (Demand(5, ALWAYS, nomination="deliver"),)


def test_measures_and_final_cover_count_nominations():
    found = network("""
        node M { tank a { final_cover = 1 d } }
        for n in M, D { nomination n { product = a; volume = 80 m3; destination = n } }
        constraint c: received(D) <= 90 m3""")
    assert found.nodes["M"].tanks["a"].final_min == pytest.approx(20)
    assert [(term.place, term.product) for term in found.constraint_statements[0].terms] == [("D", "a")]


def test_the_name_of_a_row_depends_on_no_other_row(tmp_path):
    names = ["Apex_Oil_23_a_D_Jun09", "Blue_23_a_M_Jun10"]
    assert [each.name for each in table(tmp_path, HEADER + "".join(ROWS)).nominations] == names
    assert [each.name for each in table(tmp_path, HEADER + ROWS[1]).nominations] == names[1:]


def test_a_repeated_row_is_numbered_and_warned_of(tmp_path):
    found = table(tmp_path, HEADER + ROWS[1] * 2)
    assert [each.name for each in found.nominations] == ["Blue_23_a_M_Jun10", "Blue_23_a_M_Jun10_2"]
    assert [each.message for each in found.source.warnings] == ["this nomination repeats another, so the two add up"]


def test_every_column(tmp_path):
    header = (
        "Nomination,Origin,Destination,product,volume [m3],Tendered from,Tendered to,segregated,shortage [USD/m3]\n"
    )
    found = table(tmp_path, header + "1017,R,D,a,70,2027-06-07 09:00,2027-06-07 16:00,yes,4\n,,M,a,5,,,no,\n")
    said = [(each.name, each.tendered, each.segregated, each.shortage) for each in found.nominations]
    assert said == [("1017", Window(2, 9), True, 4), ("a_M", None, False, None)]
    assert found.nodes["R"].tanks["a"].supplies == (Supply(10, Window(2, 9), "1017"),)


@pytest.mark.parametrize(
    ("text", "place", "message"),
    [
        ("node,product,volume [m3]\nDd,a,5\n", (2, 1), "unknown node `Dd`"),
        ("node,product,volume [m3]\nD,a,\n", (2, 1), "nomination `a_D` has no `volume`"),
        ("name,node,product,volume [m3]\nN,D,a,5\nN,M,a,5\n", (3, 1), "nomination `N` is declared twice"),
        ("origin,node,product,volume [m3]\nR,Side,a,5\n", (2, 3), "has no way from `R` to `Side`"),
        ("node,product,volume [m3],tendered from,tendered to\nD,a,5,9,3\n", (2, 9), "ends before it starts"),
    ],
)
def test_a_faulty_row_is_located(tmp_path, text, place, message):
    with pytest.raises(InputError) as raised:
        table(tmp_path, text)
    (found,) = raised.value.diagnostics
    assert message in found.message
    assert (found.span.line, found.span.column) == place


@pytest.mark.parametrize(("cell", "cycle"), [("23.0", "23"), ("023", "023"), ("23.10", "23.10"), ("v1.0", "v1.0")])
def test_a_whole_number_is_one_label_however_it_was_saved(tmp_path, cell, cycle):
    (tmp_path / "n.csv").write_text(HEADER + ROWS[1].replace("23", cell), encoding="utf-8")
    (found,) = network(f'table nomination from "{(tmp_path / "n.csv").as_posix()}"').nominations
    assert found.cycle == cycle


def test_a_data_frame_stands_in_for_the_file():
    frame = pd.DataFrame({"shipper": ["Apex"], "cycle": [23.0], "node": ["D"], "product": ["a"], "volume [m3]": [7.5]})
    (found,) = network('table nomination from "n.csv"', frames={"n.csv": frame}).nominations
    assert (found.name, found.cycle, found.volume) == ("Apex_23_a_D", "23", 7.5)
