"""Schedules as a person types them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pnetc
from pnetc.grammar.diagnostics import InputError
from pnetc.network.loader import loads
from pnetc.network.tables.options import ReadOptions
from pnetc.schedule.replay import replay
from support.plans import read_plan

HEADER = "start,end,action,place,product,volume [m3],rate [m3/h]\n"
LINE = """
horizon { start = 2027-03-01 06:00; length = 40 h; runs = 8 }
product regular, ulsd
node Plant { tank regular, ulsd { stock = 90_000 m3 } }
node Lufkin, Memphis { tank regular, ulsd }
pipe S1: Plant -> Lufkin { fill = 1600 m3 of regular }
pipe S2: Lufkin -> Memphis { fill = 1200 m3 of regular }
pipe S1, S2 { rate = 100 m3/h..400 m3/h }
"""
FORK = (
    LINE
    + "node Spa { tank regular, ulsd }\npipe Spur: Lufkin -> Spa { fill = 900 m3 of ulsd; rate = 1 m3/h..400 m3/h }"
)
PERIODS = LINE.replace("runs = 8", "periods = 10").replace("1200 m3", "1600 m3").replace(" -> ", " <-> ")


@pytest.fixture
def read(tmp_path):
    def read(network, rows, header=HEADER, **options):
        network = loads(network)
        (tmp_path / "plan.csv").write_text(header + rows, encoding="utf-8")
        schedule, faults = read_plan(network, tmp_path / "plan.csv", **options)
        replayed = replay(network, schedule, tolerance=options.get("tolerance"))
        return replayed, [each.message for each in (*faults, *replayed.violations)]

    return read


def delivered(replayed):
    totals = {}
    for each in replayed.deliveries:
        totals[each.node, each.product] = round(totals.get((each.node, each.product), 0) + each.volume, 6)
    return totals


def lifted(replayed, key):
    return [(piece.start, piece.end, round(piece.lifts[key], 6)) for piece in replayed.slices if piece.lifts.get(key)]


@pytest.mark.parametrize("row", ["0,5,{},1500,", "0,5,{},,300", "0,,{},1500,300", ",5 h,{},1500,300"])
def test_any_two_of_end_volume_and_rate(read, row):
    replayed, faults = read(LINE, row.format("pump,S1,ulsd"))
    assert (faults, replayed.schedule.makespan, delivered(replayed)) == ([], 5, {("Memphis", "regular"): 1500})


def test_a_blank_start_follows_that_places_row_before(read):
    replayed, _ = read(LINE, "2,,pump,S1,ulsd,600,300\n2,3,deliver,Lufkin,regular,100,\n,,pump,S1,regular,400,200\n")
    assert [(step.start, step.end) for step in replayed.schedule.steps] == [(2, 3), (3, 4), (4, 6)]


def test_what_is_not_delivered_passes_on_and_the_last_node_takes_the_rest(read):
    rows = "2027-03-01 06:00,,pump,S1,ulsd,6000,400\n2027-03-01 11:00,2027-03-01 13:00,deliver,Lufkin,ulsd,500,\n"
    replayed, faults = read(LINE, rows)
    assert faults == []
    assert delivered(replayed) == {("Lufkin", "ulsd"): 500, ("Memphis", "regular"): 2800, ("Memphis", "ulsd"): 2700}
    assert [step.end for step in replayed.schedule.steps] == [5, 7, 8.25, 15]  # at 8.25 h Memphis changes product


@pytest.mark.parametrize(
    ("delivery", "message"),
    [
        ("3,7,deliver,Lufkin,ulsd,400,", "ulsd reaches Lufkin at 11:20, not 09:00"),
        ("3,7,deliver,Lufkin,regular,400,", "regular stops reaching Lufkin at 2027-03-01 11:20, not 2027-03-01 13:00"),
        ("8,9,deliver,Lufkin,regular,100,", "the last regular reaches Lufkin at 2027-03-01 11:20"),
        ("1,2,deliver,Lufkin,regular,350,", "only 300 m3/h of regular is left for this row at Lufkin, not 350 m3/h"),
        ("1,2,deliver,Plant,ulsd,350,", "ulsd never reaches Plant"),
    ],
)
def test_a_wrong_delivery_is_explained(read, delivery, message):
    _, faults = read(LINE, f"0,,pump,S1,ulsd,3000,300\n{delivery}\n")
    assert message in faults[0]


def test_tolerance_forgives_rounding(read):
    rows = "0,,pump,S1,ulsd,3000,350\n2027-03-01 10:34,2027-03-01 14:34,deliver,Lufkin,ulsd,1400,\n"
    assert "ulsd reaches Lufkin 17 s after 2027-03-01 10:34" in read(LINE, rows)[1][0]
    replayed, faults = read(LINE, rows, tolerance=5)
    assert (faults, replayed.runs) == ([], 2)


def test_a_branch_has_its_own_rows_and_the_rest_goes_on(read):
    replayed, faults = read(FORK, "0,4,pump,S1,ulsd,1600,\n1,3,pump,Spur,regular,500,\n")
    assert (faults, delivered(replayed)) == ([], {("Memphis", "regular"): 1100, ("Spa", "ulsd"): 500})


def test_a_fork_without_rows_is_not_guessed(read):
    _, faults = read(FORK, "0,4,pump,S1,ulsd,1600,\n")
    assert "a branch needs its own rows: pump S2 or Spur, or deliver at Lufkin" in faults[0]


def test_a_line_says_which_pipe_goes_on_at_a_fork(read):
    replayed, faults = read(FORK + "\nline Trunk { pipes = S1, S2 }", "0,4,pump,S1,ulsd,1200,\n")
    assert (faults, delivered(replayed)) == ([], {("Memphis", "regular"): 1200})


def test_a_row_without_volume_holds_a_pipe_still(read):
    replayed, faults = read(LINE, "0,4,pump,S1,ulsd,1200,\n0,4,pump,S2,regular,0,\n")
    assert (faults, delivered(replayed)) == ([], {("Lufkin", "regular"): 1200})


def test_rows_before_the_start_are_dropped_or_cut(read):
    rows = "2027-02-28 06:00,,pump,S1,regular,6000,300\n,,pump,S1,ulsd,1800,300\n"
    replayed, faults = read(LINE, rows)
    assert (faults, replayed.schedule.makespan, delivered(replayed)) == ([], 2, {("Memphis", "regular"): 600})


def test_a_row_past_the_horizon_breaks_a_rule(read):
    assert "but the horizon ends at 2027-03-02 22:00" in read(LINE, "39,41,pump,S1,regular,600,\n")[1][0]


def test_periods_follow_in_both_directions(read):
    replayed, faults = read(
        PERIODS, "0,,pump,S1,ulsd,3200,400\n4,8,deliver,Lufkin,ulsd,1600,\n8,12,reverse,S2,regular,1600,"
    )
    assert faults == []
    assert delivered(replayed) == {("Memphis", "regular"): 1600, ("Lufkin", "ulsd"): 1600, ("Plant", "ulsd"): 1600}


def test_a_period_balances_as_a_whole(read):
    replayed, faults = read(PERIODS, "0,4,pump,S1,ulsd,1600,\n1,2,deliver,Lufkin,regular,1600,\n")
    assert (faults, delivered(replayed)) == ([], {("Lufkin", "regular"): 1600})


@pytest.mark.parametrize(("row", "message"), [("0,2,{},1600,", "pumped at 800 m3/h"), ("1,5,{},1600,", "1 h off the")])
def test_rows_off_the_period_grid_break_a_rule(read, row, message):
    assert message in read(PERIODS, row.format("pump,S1,ulsd"))[1][0]


def test_a_plan_on_another_grid_says_how_far_to_move_the_horizon(read):
    _, messages = read(PERIODS, "3,7,pump,S1,regular,1600,\n11,15,pump,S1,regular,1600,\n")
    assert messages[0].endswith("like 1 more row; a horizon that starts 1 h earlier fits them")


def test_two_rows_may_share_a_period(read):
    assert read(PERIODS, "0,1,pump,S1,regular,400,\n,4,pump,S1,regular,1200,\n")[1] == []


def test_rounded_packs_do_not_drift(read):
    replayed, faults = read(PERIODS, ",,pump,S1,ulsd,1597,400\n" * 10, tolerance=4)
    assert (faults, replayed.schedule.makespan) == ([], 40)


def test_without_lift_rows_demands_lift_as_early_as_they_can(read):
    demand = "node Memphis { demand regular { volume = 2000 m3; max_rate = 300 m3/h } }"
    replayed, faults = read(PERIODS + demand, "4,12,pump,S1,ulsd,3200,\n")
    assert (faults, lifted(replayed, ("Memphis", "regular"))) == ([], [(4, 8, 1200), (8, 12, 800)])


@pytest.mark.parametrize("network", [LINE, PERIODS])
def test_an_early_lift_does_not_starve_a_demand_that_cannot_wait(read, network):
    demands = """node Memphis {
      tank regular { stock = 200 m3 }
      demand regular { volume = 500 m3; during = 0 h..30 h }
      demand regular { rate = 10 m3/h }
    }"""
    assert read(network + demands, "16,20,pump,S1,ulsd,1600,\n")[1] == []


def test_lifts_wait_for_settling(read):
    demand = "node Memphis { tank regular { settling = 8 h }; demand regular { volume = 900 m3 } }"
    replayed, faults = read(PERIODS + demand, "0,4,pump,S1,ulsd,1600,\n")
    assert (faults, lifted(replayed, ("Memphis", "regular"))) == ([], [(8, 12, 900)])


def test_with_lift_rows_only_steady_demand_lifts_by_itself(read):
    demands = "node Plant { demand regular { volume = 50 m3 }; demand ulsd { rate = 5 m3/h } }\n"
    demands += "node Lufkin { tank ulsd { stock = 70 m3 }; demand ulsd { volume = 70 m3 } }"
    _, faults = read(LINE + demands, "0,1,lift,Plant,regular,50,\n")
    assert len(faults) == 1 and "70 m3 of ulsd at Lufkin" in faults[0]
    assert read(LINE + demands, "0,1,lift,Plant,regular,999,\n", relift=True)[1] == []


def test_a_schedule_from_a_continental_spreadsheet(read):
    header = "Plan für Montag\n\nStart;End;Action;Place;Product;Volume (M3);Notes\n"
    replayed, faults = read(LINE, "01.03.2027 06:00;01.03.2027 11:00;PUMP;s1;ULSD;1.500,5;ok\n;;;;;;\n", header)
    assert (faults, delivered(replayed)) == ([], {("Memphis", "regular"): 1500.5})


def test_a_setting_decides_an_ambiguous_date(read):
    rows = "3/1/2027 6:00 AM,3/1/2027 11:00 AM,pump,S1,ulsd,1500,\n"
    assert read(LINE, rows)[0].schedule.makespan == 5  # January 3 is not in the horizon
    with pytest.raises(InputError) as caught:
        read(LINE, rows.replace("3/1", "5/1"))
    assert "`--dates mdy` reads it as 2027-05-01" in caught.value.diagnostics[0].hint
    assert read(LINE, rows, reading=ReadOptions(dates="mdy"))[0].schedule.makespan == 5


@pytest.mark.parametrize(
    ("rows", "error"),
    [
        ("0,5,pmp,S1,ulsd,1500,", "2:5: error: unknown action `pmp`"),
        ("0,5,pump,Lufkin,ulsd,1500,", "2:10: error: `pump` takes a pipe, but `Lufkin` is a node"),
        ("0,5,pump,S1,,1500,", "2:13: error: this row has no product"),
        ("0,,pump,S1,ulsd,1500,", "needs two of `end`, `volume` and `rate`"),
        ("0,5,pump,S1,ulsd,1500,400", "at this rate 2,000 m3 flows from start to end, not 1,500 m3"),
        ("5,5,pump,S1,ulsd,1500,", "2:3: error: this row ends at 2027-03-01 11:00, which is not after its start"),
        ("0,,pump,S1,ulsd,1500,0", "never ends"),
        ("0,5,pump,S1,ulsd,-1500,", "cannot be negative"),
        ("0,5,pump,S1,ulsd,15 h,", "`volume` must be a volume, but this is a time"),
        ("06:00,5,pump,S1,ulsd,1500,", "`06:00` could be a time of day"),
        ("0,5,pump,S1,ulsd,1500,\n4,6,pump,S1,ulsd,500,", "3:1: error: S1 is still busy until 2027-03-01 11:00"),
        ("0,5,pump,S1,ulsd,1,500,", "is `1,500` one number?"),
    ],
)
def test_bad_rows_are_located(read, rows, error):
    with pytest.raises(InputError) as caught:
        read(LINE, rows)
    assert error in str(caught.value)


TIMES = st.sampled_from(["", "0", "1", "4", "4.0000001", "39.9", "-3", "1e-12", "1e6", "9999-12-31", "0001-01-01"])
AMOUNTS = st.sampled_from(["", "", "0", "1e-300", "1e-6", "400", "1600", "1e15"])
DOINGS = st.sampled_from(["pump,S1", "pump,S2", "reverse,S1", "reverse,S2", "deliver,Lufkin", "lift,Memphis"])
ROWS = st.lists(st.tuples(TIMES, TIMES, DOINGS, st.sampled_from(["ulsd", "regular"]), AMOUNTS, AMOUNTS), max_size=2)
NETWORKS = [loads(text) for text in (FORK, PERIODS.replace("periods", 'zone = "Asia/Tokyo"; periods'))]


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.integers(0, 1), ROWS)
def test_odd_rows_give_a_verdict_or_a_located_error(tmp_path_factory, which, rows):
    network = NETWORKS[which]
    path = tmp_path_factory.getbasetemp() / "odd.csv"
    path.write_text(HEADER + "\n".join(map(",".join, rows)))
    try:
        schedule, _ = read_plan(network, path)
    except InputError as error:
        assert all(each.span.line > 1 for each in error.diagnostics)
    else:
        assert replay(network, schedule).costs.total >= 0


def test_lifts_that_no_row_gives_wait_for_settling(read):
    tank = "tank regular { stock = 100 m3; settling = 6 h; received { volume = 100 m3; during = -2 h..0 } }"
    network = (
        f"{LINE}node Lufkin {{ {tank}; demand regular {{ volume = 900 m3; during = 0..9 h; shortage = 1 USD/m3 }} }}"
    )
    replayed, faults = read(network, "0,4,pump,S1,regular,800,\n0,4,deliver,Lufkin,regular,800,\n")
    assert (faults, replayed.served[0].lifted) == ([], pytest.approx(100 + 600))


def test_a_plan_from_before_the_start_still_says_which_rows_are_too_early(tmp_path):
    network = loads("""
horizon { start = 2027-03-01 06:00; length = 20 h; runs = auto }
product a, b
node R { tank a, b { stock = 9000 m3; mode = send } }
node M, T { tank a, b { mode = receive } }
node T { tank a { max = 1000.4 m3 } }
pipe P: R -> M { fill = 430 m3 of b, 570 m3 of a; rate = 50 m3/h..200 m3/h }
pipe Q: M -> T { fill = 2000 m3 of a; rate = 50 m3/h..200 m3/h }
""")
    (path := tmp_path / "plan.csv").write_text(
        "start,end,action,place,product,volume [m3]\n"
        "2027-03-01 05:00,2027-03-01 16:00,pump,P,b,1101.1\n"
        "2027-03-01 05:00,2027-03-01 11:00,pump,Q,a,600.6\n"
        "2027-03-01 11:00,2027-03-01 16:00,pump,Q,b,500.5\n"
    )
    assert [each.rule for each in pnetc.verify(network, path).replay.violations] == ["delivery", "min", "mode"]


@pytest.mark.parametrize(("over", "status"), [(0.4, "feasible"), (9, "invalid")])
def test_a_plan_from_before_the_start_is_forgiven_only_the_rounding_of_the_gauges(tmp_path, over, status):
    network = loads(f"""
horizon {{ start = 2027-03-02; length = 2 d; runs = auto }}
product a
node R {{ tank a {{ stock = 90000 m3 }} }}
node T {{ tank a {{ stock = {1000 + over} m3; max = 4000 m3 }} }}
pipe P: R -> T {{ fill = 5000 m3 of a; rate = 10 m3/h..200 m3/h }}
""")
    (path := tmp_path / "plan.csv").write_text(
        "start,end,action,place,product,volume [m3]\n"
        "2027-03-01 00:00,2027-03-01 10:00,pump,P,a,1000.001\n"
        "2027-03-02 00:00,2027-03-03 06:00,pump,P,a,3000.000\n"
    )
    assert pnetc.verify(network, path).status == status
