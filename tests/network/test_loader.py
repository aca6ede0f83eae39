"""What a file means."""

import re
from datetime import datetime
from math import pi
from zoneinfo import ZoneInfo

import pytest
from pytest import approx

from pnetc.grammar.diagnostics import InputError
from pnetc.network.loader import load, loads, quantity, scenario_names
from pnetc.network.measures import MEASURES
from pnetc.network.model import Parcel, Range
from pnetc.network.settings import KINDS, SETTINGS
from pnetc.network.time.window import Window
from support.sources import EVERYTHING, LAYOUT, PERIODS, errors

BARREL = 0.158987294928
PACK = 6000 * BARREL


@pytest.fixture(scope="module")
def network():
    return load(EVERYTHING[0])


def tank(settings, prelude="", **options):
    return loads(f"{PERIODS}\n{prelude}\nnode B {{ {settings} }}", **options).nodes["B"].tanks["diesel"]


def stock(expression, prelude="", **options):
    return tank(f"tank diesel {{ stock = {expression} }}", prelude, **options).stock


def test_the_fixtures_use_every_statement_setting_and_measure():
    words = set(re.findall(r"\w+", "".join(path.read_text(encoding="utf-8") for path in EVERYTHING)))
    settings = {name for kind, table in SETTINGS.items() if kind != "table" for name in table}
    assert (settings | MEASURES.keys() | {kind.split()[-1] for kind in KINDS}) - words == {"include", "table"}


def test_heading(network):
    assert network.title == 'The "Northern" line'
    assert (network.currency, network.objectives) == ("EUR", ("makespan", "cost"))
    assert network.horizon.start == datetime(2027, 3, 26, 6, tzinfo=ZoneInfo("Europe/Berlin"))
    assert (network.display.rate.name, network.display.rate.size) == ("bbl/h", BARREL)
    assert network.products == ("regular", "95", "jet")
    assert list(network.nodes) == ["Werk", "Köln Süd", "Küste"]


def test_interfaces(network):
    assert network.interface_cost("95", "regular") == network.interface_cost("regular", "95") == 3000
    assert (network.interface_cost("regular", "jet"), network.interface_cost("jet", "regular")) == (1500, 0)
    assert network.forbids("jet", "95") and not network.forbids("95", "jet")


def test_a_supplied_volume_is_spread_before_it_is_clipped(network):
    (supply,) = network.nodes["Werk"].tanks["jet"].supplies
    assert (supply.rate, supply.during) == (approx(10 * PACK / 120), Window(0, 96))


def test_tank(network):
    regular = network.nodes["Küste"].tanks["regular"]
    assert (regular.max, regular.holding) == approx((5 * PACK, 0.01 / BARREL / 24))
    assert regular.limits[0].during == Window(18, 65)  # the clocks go forward on the 28th
    assert regular.receipts[0].during == Window(-6, 0)
    (demand,) = regular.demands
    assert demand.steady and (demand.volume, demand.max_rate) == approx((4 * 480 * BARREL, 20 * BARREL))


def test_uncertain_demand_less_what_was_lifted(network):
    demand = network.nodes["Küste"].tanks["jet"].demands[1]
    assert (demand.uniform_low, demand.volume, demand.shortage) == (-200, 600, 200)


def test_pipe(network):
    main, spur = network.pipes.values()
    assert main.fill == (Parcel("regular", PACK, "R100"), Parcel("95", 2 * PACK))
    assert (main.pumping_price("jet"), main.pumping_price("95")) == (4, 3)
    assert (main.start, main.stop) == approx((2000, 3 * PACK))
    assert [each.during for each in main.tariffs if each.pumping > 0] == [Window(8, 13), Window(79, 84)]
    assert [each.during.length for each in main.tariffs if each.pumping < 0] == [8, 7, 8, 8]
    assert [(each.name, each.during) for each in main.commitments] == [("R101", Window(0, 96)), ("J102", Window(0, 65))]
    assert spur.closed == (Window(30, 36), Window(6, 7))


def test_rounding_is_applied_and_reported(network):
    assert pi / 4 * 0.508**2 * 9400 != approx(2 * PACK)
    assert network.pipes["Spur"].volume == approx(2 * PACK)
    assert ["rounded" in warning.message for warning in network.source.warnings] == [True]


def test_rounding_adds_changes_without_sign():
    text = PERIODS + "pipe Q: A -> B { fill = 5400 m3 of diesel, 4600 m3 of gasoline; rate = 1000 m3/h }\n"
    assert [each.volume for each in loads(text + "horizon { rounding = 8 % }").pipes["Q"].fill] == [5000, 5000]
    assert "rounding = 8 %" in errors(text + "horizon { rounding = 7.9 % }")[0].hint


def test_runs():
    network = load(EVERYTHING[1])
    assert (network.horizon.runs, network.rules.split_streams) == ("auto", False)
    assert [pipe.min_batch for pipe in network.pipes.values()] == [0, 0.02]
    assert network.nodes["D"].tanks["a"].receive_volume == Range(10, 10)
    assert network.lines["Trunk"].fill_paid


@pytest.mark.parametrize(
    ("expression", "m3"),
    [
        ("1_000.5 m3", 1000.5),
        ("2m³", 2),
        ("1e3 L", 1),
        ("42 gal", BARREL),
        ("1 Mbbl", 1000 * BARREL),
        ("1 m3 + 2 m3 * 3", 7),
        ("(1 m3 + 2 m3) * 3", 9),
        ("10 m3 - 2 m3 - 3 m3", 5),
        ("10 m3 - -2 m3", 12),
        ("12 m3 / 2 / 3", 2),
        ("100 m3 / 5 m3/h * 1 m3/h", 20),
        ("100 m3/h * 90 min", 150),
        ("10 % * 50 m3", 5),
        ("1 mi * 1 in * 1000 mm", 1609.344 * 0.0254),
        ("0.3 m3 - 0.1 m3 - 0.2 m3", 0),
        ("(\n1 m3 +\n2 m3\n)", 3),
        ("(2027-03-02 - 2027-03-01 12:00) * 1 m3/h", 12),
        ("(2027-3-1 24:00 - 2027-03-01T6:00:00) * 1 m3/h", 18),
    ],
)
def test_arithmetic(expression, m3):
    assert stock(expression) == approx(m3)


def test_order_is_free():
    assert stock("a", "let a = 2 lot\nunit lot = b / n\nlet b = 10 m3\nlet n = 4") == 5


def test_defines_beat_the_scenario_which_beats_the_file():
    prelude = "let a = 1 m3; let b = 2 * a; scenario s { let a = 2 m3 }"
    assert stock("b", prelude) == 2
    assert stock("b", prelude, scenario="s") == 4
    assert stock("b", prelude, scenario="s", defines={"a": "3 m3"}) == 6
    assert stock("b", prelude, scenario="s", defines={"a": "5 * a"}) == 20


def test_a_parameter_holds_anything_that_a_setting_can():
    text = """let f = 5000 m3 of diesel, 5000 m3 of gasoline; let x = diesel; let r = 1 m3/h..1000 m3/h; let shut = none
        pipe Q: A -> B { fill = f, f; excludes = x; rate = r; closed = shut }"""
    pipe = loads(PERIODS + text).pipes["Q"]
    assert (len(pipe.fill), pipe.excludes, pipe.rate, pipe.closed) == (4, {"diesel"}, Range(1, 1000), ())
    assert loads(PERIODS + text, defines={"shut": "1 h..2 h"}).pipes["Q"].closed == (Window(1, 2),)


def test_a_text_needs_no_quotes_in_a_define():
    text = PERIODS + 'let where = "UTC"; horizon { start = 2027-03-01; zone = where }'
    assert loads(text, defines={"where": "Asia/Tokyo"}).horizon.start.tzinfo == ZoneInfo("Asia/Tokyo")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"defines": {"b": "1 m3"}}, "unknown parameter `b`"),
        ({"defines": {"a": "1 h"}}, "`a` is a volume, but this is a time"),
        ({"defines": {"a": "5"}}, "`a` is a volume, but this is a plain number"),
        ({"defines": {"a": ""}}, "expected a value, found the end of the file"),
        ({"defines": {"a": "1 m3; node X"}}, "`a=1 m3; node X` is not one `NAME=value`"),
        ({"scenario": "t"}, "unknown scenario `t`"),
    ],
)
def test_faulty_overrides(options, message):
    assert [each.message for each in errors(PERIODS + "let a = 1 m3", **options)] == [message]


WORDS = [
    *("min", "start", "end", "h", "m3", "of", "as", "pipe", "let", "then", "true", "none", "column", "uniform"),
    *("constraint", "group", "defaults", "for", "in", "each", "price", "used", "limit", "min_run", *MEASURES),
]


@pytest.mark.parametrize("word", WORDS)
def test_any_word_can_be_a_name(word):
    network = loads(
        f"""horizon {{ length = 1 h; runs = 1 }}; product {word}, x; forbid {word} -> x
        node {word}, B {{ tank {word} }}; line {word} {{ pipes = {word} }}
        pipe {word}: {word} -> B {{ fill = 1 m3 of {word} as {word}; rate = 1 m3/h; excludes = {word} }}"""
    )
    assert network.pipes[word].fill == (Parcel(word, 1, word),)
    assert (network.pipes[word].excludes, network.lines[word].pipes) == ({word}, (word,))


@pytest.mark.parametrize("word", WORDS)
def test_any_word_can_be_a_name_in_a_constraint(word):
    network = loads(f"""{PERIODS}product {word}; node {word} {{ tank {word} }}; group g = {word}
        for n in g {{ constraint {word}: level({word}, n) <= 0 }}""")
    (constraint,) = network.constraint_statements
    assert [(constraint.name, term.place, term.product) for term in constraint.terms] == [(word, word, word)]


@pytest.mark.parametrize("word", ["constraint", "group", "defaults", "for", "each", "price", *MEASURES])
def test_a_parameter_may_have_the_name_of_a_statement_or_a_measure(word):
    network = loads(f"{PERIODS}let {word} = 2 h\nconstraint c: hours(P) <= {word} {{ each = 3 * {word} }}")
    assert [(each.limit.high, each.each) for each in network.constraint_statements] == [(2, 6)]


def test_a_product_may_share_its_name_with_a_parameter():
    pipe = loads(PERIODS + "let diesel = 5000 m3\npipe Q: A -> B { fill = diesel; volume = diesel; rate = 1000 m3/h }")
    assert pipe.pipes["Q"].fill == (Parcel("diesel", 5000),)


def test_names_are_compared_after_nfc():
    assert list(loads(PERIODS + 'node Sa\u0303o\nnode "S\u00e3o"\nnode दिल्ली').nodes) == ["A", "B", "S\u00e3o", "दिल्ली"]


def test_windows_are_clipped_to_the_horizon():
    demands = tank(
        """demand diesel { volume = 1 m3; during = -5 h..60 h }
        demand diesel { volume = 2 m3; during = 50 h..70 h }
        demand diesel { volume = 3 m3; during = 60 h..70 h }
        demand diesel { rate = 4 m3/h; during = 50 h..70 h }"""
    ).demands
    found = [(each.volume, each.during, each.optional) for each in demands]
    assert found == [(1, Window(0, 60), False), (2, Window(50, 60), True), (40, Window(50, 60), False)]


def test_overlapping_windows_of_one_block_count_once():
    supplies = tank("supply diesel { rate = 1 m3/h; during = 5 h..20 h, 0..10 h }").supplies
    assert [each.during for each in supplies] == [Window(0, 20)]


def test_the_horizon_knows_whether_it_cuts_a_window():
    assert not loads(PERIODS + "pipe P { closed = 0..60 h }").horizon.clips
    assert loads(PERIODS + "pipe P { closed = 0..61 h }").horizon.clips


def test_a_batch_outside_the_horizon_leaves_the_sequence():
    size = "product = diesel; volume = 5000 m3"
    batches = f"batch X, Y {{ {size} }}; batch Z {{ {size}; during = 3 d..4 d }}"
    assert loads(PERIODS + f"pipe P {{ {batches}; sequence = Y, Z, X }}").pipes["P"].sequence == ("Y", "X")


def test_parts_know_where_they_were_written():
    span = loads(PERIODS, "net.pnet").pipes["P"].origin.of("rate")
    assert (span.file, span.line, span.source_line[span.column - 1 :][: span.length]) == ("net.pnet", 4, "1000 m3/h")


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("  ", "\t").rstrip().encode(),
        lambda text: text.replace(" = ", "\u00a0=\u00a0").encode(),
    ],
)
def test_ordinary_ways_of_saving_a_file(network, tmp_path, saved):
    (tmp_path / "net.pnet").write_bytes(saved(EVERYTHING[0].read_text(encoding="utf-8")))
    assert load(tmp_path / "net.pnet") == network


def test_includes_are_relative_and_read_once(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/layout.pnet").write_text(LAYOUT + 'include "../net.pnet"\ninclude "more.pnet"')
    (tmp_path / "parts/more.pnet").write_text("scenario s")
    (tmp_path / "net.pnet").write_text(
        'horizon { length = 60 h; periods = 12 }\ninclude "parts/layout.pnet"\ninclude "parts\\..\\parts\\layout.pnet"'
    )
    network = load(tmp_path / "net.pnet")
    assert network == loads(PERIODS)
    assert network.source.files == tuple(
        str(tmp_path / name) for name in ("net.pnet", "parts/layout.pnet", "parts/more.pnet")
    )
    assert scenario_names(tmp_path / "net.pnet") == ("s",)


def test_rows_and_text_meet_the_same_checks(tmp_path):
    (tmp_path / "t.csv").write_text("node,product,max [m3]\nB,diesel,5\n")
    text = PERIODS + 'table tank from "t.csv" { stock = 2 m3 }\n'
    assert loads(text, str(tmp_path / "net.pnet")) == loads(
        PERIODS + "node B { tank diesel { max = 5 m3; stock = 2 m3 } }"
    )
    (error,) = errors(text + "node B { tank diesel { max = 6 m3 } }", str(tmp_path / "net.pnet"))
    assert error.message == "`max` of the `diesel` tank at `B` is set twice"


def test_values_of_flags(network):
    assert quantity(network, "2 pack", "volume") == approx(2 * PACK)
    assert quantity(network, "2 d", "time") == 48
    assert quantity(network, "2027-03-28 06:00", "time") == 47
    for faulty in ("5", "5 m3", "-1 h", "soon", "1 h, 2 h", "", "1 h; x = 2", "2027-03-01"):
        with pytest.raises(InputError):
            quantity(loads(PERIODS), faulty, "time")


def test_a_window_left_open_in_a_table_runs_to_the_horizons_end(tmp_path):
    (tmp_path / "t.csv").write_text("node,product,from [h],to [h],volume [m3]\nB,diesel,10,,5\nB,diesel,70,,5\n")
    network = loads(PERIODS + 'table demand from "t.csv"', str(tmp_path / "net.pnet"))
    (demand,) = network.nodes["B"].tanks["diesel"].demands
    assert (demand.during, demand.optional, network.horizon.clips) == (Window(10, 60), False, True)


def test_messages_give_volumes_in_the_display_unit():
    with pytest.raises(InputError) as caught:
        loads("""
            horizon { length = 12 h; periods = 2 }; display { volume = bbl }; product jet
            node A, B { tank jet { stock = 900 bbl; min = 1 kbbl } }
            pipe P: A -> B { fill = 9 kbbl of jet; rate = 1000 bbl/h; batch J { product = jet; volume = 7 kbbl } }
        """)
    messages = "\n".join(each.message for each in caught.value.diagnostics)
    assert "starts with 900 bbl, below its `min` of 1000 bbl" in messages
    assert "is not whole packs of 6000 bbl: 9000 bbl of `jet` is 1.5 packs" in messages
    assert "cannot be made of whole packs of 6000 bbl" in messages


@pytest.mark.parametrize(
    ("cycle", "fill", "starts"),
    [
        ("ajarpr", "aj", (3,)),
        ("ajarpr", "aarp", (1,)),
        ("ajarpr", "a", (1, 3)),
        ("ajarpr", "ap", (1, 3)),
        ("ajarpr", "rpraja", (0,)),
        ("aj", "ajaja", (1,)),
        ("ajr", "pa", (0, 1, 2)),
    ],
)
def test_the_place_in_a_cycle_that_suits_the_fill(cycle, fill, starts):
    portions = ", ".join(f"5 m3 of {product}" for product in fill)
    network = loads(f"""
        horizon {{ length = 9 h; runs = 5000 }}; product a, j, r, p; node A, B
        pipe P: A -> B {{ fill = {portions}; rate = 1 m3/h; cycle = {", ".join(cycle)} }}""")
    assert network.pipes["P"].cycle_starts == starts


@pytest.mark.parametrize(
    ("settings", "demand", "days", "setting"),
    [
        ("final_min = 200 %", "rate = 24 m3/d", None, "final_min"),
        ("final_min = 200 %; final_cover = 1 d", "rate = 24 m3/d", None, "final_min"),
        ("final_min = 20 m3; final_cover = 2 d", "rate = 24 m3/d", 2, "final_cover"),
        ("final_cover = 2 d", "volume = uniform(0, 240 m3); shortage = 1 USD/m3", 2, "final_cover"),
        ("final_cover = 2 d", "volume = 240 m3; during = 0..10 d", 2, "final_cover"),
    ],
)
def test_the_final_level_is_the_greater_of_share_and_cover(settings, demand, days, setting):
    network = loads(f"""
        horizon {{ length = 5 d; periods = 5 }}; product a; node A
        node B {{ tank a {{ stock = 30 m3; min = 10 m3; {settings} }}; demand a {{ {demand} }} }}
        pipe P: A -> B {{ fill = 24 m3 of a; rate = 1 m3/h }}""")
    (built,) = network.tanks()
    assert (built.final_min, built.final_setting) == (approx(10 + 24 * days if days else 60), setting)


@pytest.mark.parametrize(
    ("parts", "level"),
    [
        ("limit { min = 800 m3; during = 1 d..2 d } }; demand a { rate = 10 m3/h", 1040),
        ("limit { min = 800 m3; during = 0..1 d } }; demand a { rate = 10 m3/h", 340),
        ("limit { min = 0 m3; during = 1 d..2 d }", None),
    ],
)
def test_the_cover_lies_above_the_least_level_at_the_end(parts, level):
    network = loads(f"""
        horizon {{ length = 2 d; periods = 2 }}; product a; node A
        node B {{ tank a {{ stock = 900 m3; min = 100 m3; final_cover = 1 d; {parts} }} }}
        pipe P: A -> B {{ fill = 24 m3 of a; rate = 1 m3/h }}""")
    assert network.nodes["B"].tanks["a"].final_min == level
