"""The file that `advance` writes: round figures, the user's tables, and a plan that still holds."""

import os
import re
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import pnetc
from pnetc.network.units import BARREL
from pnetc.schedule.advance import advance
from pnetc.schedule.files.advanced.differences import same_networks
from support.command import run
from support.planted import planted
from support.shared import ROOT, seeds

LINE = """
let short = 12 USD/bbl
let peak = mon..fri 14:00..19:00
horizon { start = 2027-03-01 06:00; length = 4 d; runs = auto; run_cost = 50 USD; zone = "America/Chicago" }
display { volume = bbl; rate = bbl/h }
product regular, ulsd
interface regular <-> ulsd { volume = 310 bbl; cost = 11 USD/bbl }
node Refinery { tank regular, ulsd { mode = send } }
node Alden, Burdett { tank regular, ulsd { mode = receive } }
pipe T1: Refinery -> Alden { rate = 300 bbl/h..2 kbbl/h; pumping = 0.052 USD/bbl }
pipe T1 { tariff { pumping = 0.06 USD/bbl; during = peak } }
pipe T2: Alden -> Burdett { rate = 300 bbl/h..2 kbbl/h; closed = 23:00..01:00, 2027-03-04 08:00..2027-03-04 12:00 }
include "data/tables.pnet"
scenario dear { let short = 40 USD/bbl }
"""
FILES = {
    "data/tables.pnet": """
        table tank from "tanks.csv" { node = column "Terminal"; stock = column "Gauge" }
        table demand from "sales.csv" { across = bbl/d; shortage = short }
        table demand from "orders.csv" { ignore = "Customer"; max_rate = 77 bbl/h }
        table supply from "receipts.csv"
        table fill from "linefill.csv"
        table batch from "batches.csv"
    """,
    "data/tanks.csv": """Terminal,product,min [bbl],max [bbl],Gauge [bbl]
        Refinery,regular,1000,90000,61234
        Refinery,ulsd,1000,90000,50000
        Alden,regular,500,40000,9107
        Alden,ulsd,500,40000,8311
        Burdett,regular,500,40000,7013
        Burdett,ulsd,500,40000,6029
    """,
    "data/sales.csv": """node,product,2027-03-01,2027-03-02,2027-03-03,2027-03-04,2027-03-05
        Alden,regular,1201,1176,1307,1409,1103
        Burdett,ulsd,907,811,0,953,701
    """,
    "data/orders.csv": """node,product,volume [bbl],from,to,Customer
        Alden,ulsd,3001,2027-03-01 06:00,2027-03-04,=Apex
        Burdett,regular,2003,2027-03-03,2027-03-05,Bluestem
    """,
    "data/receipts.csv": "node,product,volume [bbl],from,to\nRefinery,ulsd,10007,2027-03-01 12:00,2027-03-02 19:00",
    "data/linefill.csv": "pipe,product,volume [bbl],batch\nT1,regular,9013,R1\nT2,regular,2011,R1\nT2,ulsd,3700,U0",
    "data/batches.csv": "pipe,batch,product,volume [bbl]\nT1,U2,ulsd,12000..13000",
    "plan.csv": """start,end,action,place,product,volume [bbl],batch
        2027-03-01 06:00,2027-03-01 13:00:07,pump,T1,regular,4321.7,R1
        2027-03-01 06:00,2027-03-01 13:00:07,pump,T2,regular,4321.7,R1
        2027-03-02 02:00,2027-03-02 21:30:11,pump,T1,ulsd,12345.6,U2
    """,
}
TUESDAY, WEDNESDAY = "2027-03-02 07:13", "2027-03-03 06:00"


@pytest.fixture
def line():
    Path("data").mkdir()
    for name, text in {"line.pnet": LINE, **FILES}.items():
        Path(name).write_text("".join(f"{each.strip()}\n" for each in text.strip().splitlines()))
    return pnetc.load("line.pnet")


def text_of(path):
    return Path(path).read_text(encoding="utf-8-sig")


def assert_as_planned(network, path, to, plan="plan.csv"):
    """The file is the exactly advanced network to within a barrel, and the plan holds on it at the same cost."""
    later = pnetc.load(path)
    hours = network.horizon.length - later.horizon.length
    exact = advance(pnetc.verify(network, plan).replay, hours)
    assert f"{later.horizon.start:%F %H:%M}" == to
    assert later.source.warnings == ()
    for one, other in zip(exact.tanks(), later.tanks(), strict=True):
        assert other.stock == pytest.approx(one.stock, abs=network.display.volume.size)
        assert (other.min, other.max, other.mode) == (pytest.approx(one.min), pytest.approx(one.max), one.mode)
        assert other.supplied == pytest.approx(one.supplied, abs=network.display.volume.size)
        wanted = (sorted((each.volume, each.price) for each in tank.demands if each.volume) for tank in (one, other))
        assert sum(next(wanted), ()) == pytest.approx(sum(next(wanted), ()), abs=network.display.volume.size)
    for name, pipe in exact.pipes.items():
        assert later.pipes[name].volume == pytest.approx(pipe.volume, rel=1e-7)
    rest = pnetc.verify(later, plan)
    assert rest.status == "feasible"
    assert rest.objective == pytest.approx(pnetc.verify(exact, plan).objective, rel=1e-4)
    return later


def test_it_keeps_the_users_tables_and_figures_and_rounds_the_rest(line):
    Path("days").mkdir()
    before = {name: Path(name).read_bytes() for name in FILES}
    run("advance", "line.pnet", "plan.csv", "--to", TUESDAY, "-o", "days/tue.pnet")
    assert_as_planned(line, "days/tue.pnet", TUESDAY)
    assert before == {name: Path(name).read_bytes() for name in FILES}
    text = text_of("days/tue.pnet")
    for kept in ("300 bbl/h..2 kbbl/h", "cost = 11 USD/bbl", "during = mon..fri 14:00..19:00", "70 h + 47 min"):
        assert kept in text
    assert "closed = 23:00..01:00, 2027-03-04 08:00..2027-03-04 12:00" in text
    assert "min_batch" not in text
    assert text.partition("\ntable ")[2].split("\ntable ") == [
        'tank from "../data/tanks.csv" { node = column "Terminal"; ignore = "Gauge" }',
        'demand from "../data/sales.csv" { across = bbl/d; shortage = 12 USD/bbl }',
        'demand from "tue.demands.csv" { ignore = "Customer"; max_rate = 77 bbl/h }',
        'supply from "../data/receipts.csv" { gaps = true }',
        'batch from "tue.batches.csv"',
        'tank from "tue.gauges.csv"',
        'fill from "tue.linefill.csv"\n',
    ]
    assert text_of("days/tue.linefill.csv").splitlines()[1:] == [
        "T1,ulsd,3302,U2",
        "T1,regular,5711,R1",
        "T2,regular,5711,R1",
    ]
    assert text_of("days/tue.batches.csv").splitlines()[1] == "T1,U2,ulsd,8697..9698"
    assert text_of("days/tue.demands.csv").splitlines()[1:] == [
        "Alden,ulsd,1059,2027-03-02 07:13,2027-03-04 00:00,'=Apex",
        "Burdett,regular,2003,2027-03-03 00:00,2027-03-05 00:00,Bluestem",
    ]
    assert not re.search(r"\d\.\d", text_of("days/tue.gauges.csv"))

    Path("data/sales.csv").write_text(text_of("data/sales.csv").replace("1409", "2400"))
    rates = [each.max_rate / BARREL for each in pnetc.load("days/tue.pnet").nodes["Alden"].tanks["regular"].demands]
    assert rates[2] == pytest.approx(100)


def test_an_advanced_file_advances_again_even_to_the_name_of_its_own_tables(line):
    run("advance", "line.pnet", "plan.csv", "--to", TUESDAY, "-o", "next.pnet")
    Path("next.pnet").rename("today.pnet")
    gauges = text_of("next.gauges.csv")
    run("advance", "today.pnet", "plan.csv", "--to", WEDNESDAY, "-o", "next.pnet")
    assert text_of("next.gauges.csv") == gauges
    assert '"next.gauges-2.csv"' in text_of("next.pnet")
    assert 'table demand from "data/sales.csv"' in text_of("next.pnet")
    assert_as_planned(pnetc.load("today.pnet"), "next.pnet", WEDNESDAY)


def test_it_replaces_no_table_and_says_which_it_reads_instead(line):
    Path("tue.linefill.csv").write_text("my own notes")
    pnetc.advance(line, "plan.csv", TUESDAY, output="tue.pnet")
    readings = text_of("tue.gauges.csv").replace("Burdett,regular,", "Burdett,regular,1")
    Path("tue.gauges.csv").write_text(readings)
    later = pnetc.advance(line, "plan.csv", TUESDAY, output="tue.pnet")
    assert (text_of("tue.linefill.csv"), text_of("tue.gauges.csv")) == ("my own notes", readings)
    assert set(later.tables) == {"tue.demands.csv", "tue.batches.csv", "tue.gauges-2.csv", "tue.linefill-2.csv"}
    assert "tue.gauges.csv is left as it is; the new file reads tue.gauges-2.csv in its place" in later.notes
    assert later.network == assert_as_planned(line, "tue.pnet", TUESDAY)

    shutil.copy("tue.pnet", "archived.pnet")
    pnetc.advance(line, "plan.csv", WEDNESDAY, output="tue.pnet")
    assert pnetc.load("archived.pnet") == later.network


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such names")
@pytest.mark.parametrize("output", ['my days/the "2nd" isn\'t.pnet', "my days/a\\b\n\udce9.pnet"])
def test_the_file_and_the_text_load_whatever_the_output_is_called(line, output):
    Path("my days").mkdir()
    later = pnetc.advance(line, "plan.csv", TUESDAY, output=output, gauges="gauges.csv")
    assert pnetc.load(output) == later.network == pnetc.loads(later.text) == pnetc.loads(later.text, "data/x.pnet")


def test_a_script_advances_its_own_result_to_the_same_files_each_morning(line):
    network, plan = pnetc.load("line.pnet", scenario="dear"), "plan.csv"
    for to in (TUESDAY, WEDNESDAY):
        later = pnetc.advance(network, plan, to, output="today.pnet", gauges="today.csv")
        network, plan = later.network, later.rest
        assert (pnetc.load("today.pnet"), plan.status) == (network, "feasible")
    assert pnetc.to_dict(plan)["scenario"] == "dear"
    with pytest.raises(pnetc.InputError, match="is an input"):
        pnetc.advance(network, plan, 1, output="line.pnet")


def test_no_file_appears_unless_all_do(line, monkeypatch):
    def refuse(source, target):
        if Path(target).name == "tue.pnet":
            raise OSError(28, "No space left on device")
        return real(source, target)

    real, before = Path.replace, set(Path().iterdir())
    monkeypatch.setattr(Path, "replace", refuse)
    assert "No space left" in run("advance", "line.pnet", "plan.csv", "--to", TUESDAY, "-o", "tue.pnet", exits=1).err
    assert set(Path().iterdir()) == before


def test_on_standard_output_it_writes_no_table_and_reads_the_users_from_any_folder(line):
    before = set(Path().iterdir())
    text = run("advance", "line.pnet", "plan.csv", "--to", TUESDAY).out
    assert set(Path().iterdir()) == before
    Path("data/elsewhere.pnet").write_text(text)
    assert_as_planned(line, "data/elsewhere.pnet", TUESDAY)
    assert f'table demand from "{Path("data/sales.csv").resolve().as_posix()}"' in text
    assert "supply" not in text.partition("\ntable ")[0]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"scenario": "dear"}, '"data/sales.csv" { across = bbl/d; shortage = 40 USD/bbl }'),
        ({"settings": {"display.volume": "m3"}}, "max_rate = 77 bbl/h }"),
        ({"defines": {"short": "none"}}, '"data/sales.csv" { across = bbl/d }'),
        ({"defines": {"short": "none"}, "settings": {"defaults.demand.optional": "true"}}, "bbl/d; optional = true }"),
        ({"settings": {"tank.Alden.ulsd.max": "33 kbbl"}}, 'ignore = "max", "Gauge" }'),
        ({"settings": {"demand.Alden.regular.shortage": "3 USD/bbl"}}, '"tue.demands.csv" { across = bbl/d }'),
    ],
)
def test_overrides_are_in_the_new_file(line, options, expected):
    network = pnetc.load("line.pnet", **options)
    pnetc.advance(network, "plan.csv", TUESDAY, output="tue.pnet")
    assert expected in text_of("tue.pnet")
    assert_as_planned(network, "tue.pnet", TUESDAY)


def test_a_frame_and_a_table_that_has_changed_since_are_written_out(line):
    frame = pd.read_csv("data/sales.csv").replace(1307, 1500)
    network = pnetc.load("line.pnet", tables={"sales.csv": frame})
    Path("data/receipts.csv").unlink()
    pnetc.advance(network, "plan.csv", TUESDAY, output="tue.pnet")
    assert text_of("tue.demands.csv").splitlines()[1] == "Alden,regular,1176,1500,1409,1103"
    assert text_of("tue.supplies.csv").splitlines()[1] == "Refinery,ulsd,3804,2027-03-02 07:13,2027-03-02 19:00"
    assert_as_planned(network, "tue.pnet", TUESDAY)


def test_the_sheets_of_a_workbook_each_have_their_own_fate(line):
    book, statements = openpyxl.Workbook(), text_of("data/tables.pnet")
    for name in ("sales", "orders"):
        sheet = book.create_sheet(name)
        for row in text_of(f"data/{name}.csv").replace("=", "").splitlines():
            sheet.append([int(cell) if cell.isdigit() else cell for cell in row.split(",")])
        statements = statements.replace(f'"{name}.csv" {{', f'"book.xlsx" {{ sheet = "{name}";')
    book.save("data/book.xlsx")
    Path("data/tables.pnet").write_text(statements)
    network = pnetc.load("line.pnet")
    text = pnetc.advance(network, "plan.csv", TUESDAY, output="tue.pnet").text
    assert (text.count("book.xlsx"), text.count('sheet = "sales"'), text.count("tue.demands.csv")) == (1, 1, 1)
    assert_as_planned(network, "tue.pnet", TUESDAY)


def test_tables_without_dates_are_written_anew_and_those_of_pipes_are_kept():
    Path("sales.csv").write_text("node,product,0,24,48\nB,jet,100,130,170\n")
    Path("pipes.csv").write_text(
        "pipe,from,to,length [km],diameter [mm],rate [m3/h],fill,state\nP,A,B,31,254,20..90,oil,stopped\n"
    )
    Path("plan.csv").write_text("start,end,action,place,product,volume [m3]\n0,30.5,pump,P,jet,1234.56\n")
    Path("net.pnet").write_text("""
        horizon { length = 72 h; runs = 2 }
        product jet, oil
        node A, B { tank jet, oil { stock = 5000 m3 } }
        table pipe from "pipes.csv"
        table demand from "sales.csv" { across = m3/d }
    """)
    run("advance", "net.pnet", "plan.csv", "--to", "26 h + 13 min", "-o", "next.pnet", "--rest", "rest.csv")
    assert text_of("next.demands.csv").splitlines() == ["node,product,0,1307 min,2747 min", "B,jet,130,170,0"]
    assert 'table pipe from "pipes.csv" { ignore = "fill", "state" }' in text_of("next.pnet")
    assert text_of("next.linefill.csv").splitlines()[1:] == ["P,jet,1061,B1", "P,oil,509.7932,F1"]
    run("verify", "next.pnet", "rest.csv")


@pytest.mark.parametrize(("limits", "stock"), [("min = 333.3 m3", "667"), ("min = 333.3 m3; max = 1333.4 m3", "666.7")])
def test_a_tank_that_rides_a_limit_is_rounded_to_the_safe_side_or_gets_a_digit_more(limits, stock):
    Path("plan.csv").write_text("start,end,action,place,product,volume [m3]\n20,30,pump,P,jet,1000.05\n")
    network = pnetc.loads(f"""
        horizon {{ length = 30 h; periods = 3 }}
        product jet
        node A {{ tank jet {{ stock = 9000 m3 }} }}
        node B {{ tank jet {{ stock = 1000 m3; {limits} }}; demand jet {{ rate = 33.335 m3/h; during = 0..20 h }} }}
        pipe P: A -> B {{ fill = 2000.1 m3 of jet; rate = 100.005 m3/h }}
    """)
    later = pnetc.advance(network, "plan.csv", 10)
    assert later.rest.status == "feasible"
    assert float(re.findall(r"stock = ([\d.]+)", later.text)[1]) == pytest.approx(float(stock), abs=0.051)


@pytest.mark.parametrize("seed", seeds(3))
def test_the_rest_of_a_planted_plan_holds_on_the_file(seed):
    case = planted(seed, days=3, rules=True)
    result = pnetc.Result(case.network, "feasible", case.replay)
    later = pnetc.advance(case.network, result, 26 + 13 / 60, output="later.pnet", rest="rest.json")
    read = pnetc.load("later.pnet")
    assert same_networks(later.network, read, 0.0)
    assert pnetc.verify(read, "rest.json").status == "feasible"


@pytest.mark.parametrize("approved", ["approved.csv", "approved.json"])
def test_a_week_verifies_on_whole_barrels_and_stays_frozen_when_a_gauge_is_off(approved):
    shutil.copytree(ROOT / "benchmarks/networks/months/prairie", ".", dirs_exist_ok=True)
    week = pnetc.load("month.pnet", defines={"days": "7 d"})
    pnetc.write(pnetc.verify(week, "cycle-week.csv"), approved)
    pnetc.advance(week, approved, "2027-06-08 07:00", output="tue.pnet")
    assert not re.search(r"\d\.\d", text_of("tue.gauges.csv") + text_of("tue.linefill.csv"))
    planned = pnetc.verify(assert_as_planned(week, "tue.pnet", "2027-06-08 07:00", approved), approved)
    assert "rounded" in planned.notes[0]

    Path("tue.gauges.csv").write_text(re.sub(r"Burdett,ulsd,\d+", "Burdett,ulsd,12000", text_of("tue.gauges.csv")))
    given, _ = pnetc.api.verify.given_plan(pnetc.load("tue.pnet"), approved, "start")
    broken = given.start(None, 48.0).replay.violations
    assert {(each.place, each.product) for each in broken} == {("Burdett", "ulsd")}


@pytest.mark.slow
def test_a_rounding_that_saves_some_tiny_runs_is_kept():
    month = ROOT / "benchmarks/networks/months/branched"
    later = pnetc.advance(pnetc.load(month / "month.pnet"), month / "cycle.csv", 30, output="tue.pnet")
    assert later.rest.status == "feasible"
    assert not re.search(r"\d\.\d", text_of("tue.gauges.csv") + text_of("tue.linefill.csv"))
