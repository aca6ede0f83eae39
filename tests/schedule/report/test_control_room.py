from collections import Counter, defaultdict
from itertools import pairwise

import pytest
from pytest import approx

from pnetc.network.display import Formatter
from pnetc.schedule.report.control_room import control_room_sheet, station_sheets
from pnetc.schedule.report.meters import rate_grain, volume_grain
from support.planted import planted
from support.random_orders import period_replays, run_replays
from support.schedules import PERIODS, RUNS, judge, pump, reverse, step
from support.shared import seeds


def shown(replayed, *names, station=None):
    sheet, show = control_room_sheet(replayed), Formatter(replayed.network)
    sheet = station_sheets(sheet, replayed.network)[station] if station else sheet
    columns = {column.name: (at, column) for at, column in enumerate(sheet.columns)}
    return [tuple(column.text(row[at], show) for at, column in map(columns.get, names)) for row in sheet.rows]


def stripping(text=RUNS):
    steps = [step(0, 12.51, pump("P", "b", 200), pump("Q", "a", 150)), step(12.51, 22.51, pump("P", "b", 70.4))]
    return judge(text, *steps)


def test_a_strip_becomes_full_stream_as_a_head_arrives():
    columns = ("Time", "Action", "Stream", "Rate", "Meter", "Reading", "Moved", "Line reading")
    assert shown(stripping(), *columns, station="M") == [
        ("0:00", "F1 is at the end of P", "", "", "P in", "0", "", ""),
        ("0:00", "Have the a tank open for delivery from P", "strip", "4.0", "P to tanks", "0", "", "0"),
        ("0:00", "Start Q from P", "", "12.0", "Q out", "0", "", "0"),
        ("12:31", "Head of B1 arrives from P", "", "", "P in", "200", "200", ""),
        ("12:31", "Switch delivery from P to the b tank", "full stream", "7.0", "P to tanks", "50", "50", "200"),
        ("12:31", "Stop Q", "", "0.0", "Q out", "150", "150", "200"),
        ("22:31", "Close the b tank to P", "", "0.0", "P to tanks", "120", "70", "270"),
    ]


def test_valves_open_before_pumps_start_and_close_after_they_stop():
    replayed = judge(RUNS, step(1, 11, pump("P", "a"), pump("Q", "a")))
    assert [action for time, action in shown(replayed, "Time", "Action") if time != "0:00"] == [
        *("Open the a tank for delivery from Q", "Start Q from P", "Start P from the a tank"),
        *("Stop P", "Stop Q", "Close the a tank to Q"),
    ]


def test_a_pipe_stops_before_it_reverses():
    replayed = judge(PERIODS, step(0, 10, pump("P", "b")), step(10, 20, reverse("P", "a")))
    assert [row[1:] for row in shown(replayed, "Time", "Station", "Action", "Meter") if row[0] == "10:00"] == [
        ("R", "B1 is at the end of P", "P in"),
        ("R", "Stop P, to reverse it", "P out"),
        ("M", "Close the a tank to P", "P to tanks"),
        ("R", "Open the b tank for delivery from P", "P to tanks"),
        ("M", "Reverse P towards R from the a tank", "P out"),
    ]


def test_what_vanishes_in_rounding_makes_no_row_but_a_short_batch_is_cut():
    fast = RUNS.replace("2 m3/h..20 m3/h", "100 m3/h..2000 m3/h")
    replayed = judge(
        fast,
        step(0, 0.1, pump("P", "a", 100)),
        step(0.1, 0.102, pump("P", "a", 3)),  # faster, for seven seconds
        step(0.103, 0.2, pump("P", "a", 97.02)),  # after a pause of four, a fifth of a m3/h faster
        step(0.2, 0.3, pump("P", "b", 5, "c", 95)),
    )
    assert shown(replayed, "Time", "Product", "Rate", "Reading", "Moved", station="R") == [
        ("0:00", "a", "1,000", "0", ""),
        ("0:12", "b", "1,000", "200", "200"),
        ("0:12", "c", "1,000", "205", "5"),
        ("0:18", "c", "0", "300", "95"),
    ]


def test_a_large_unit_keeps_its_digits():
    replayed = stripping(RUNS + "display { volume = kbbl; rate = kbbl/h }")
    assert shown(replayed, "Rate", "Reading", station="R")[1] == ("0.044", "1.258")


def test_the_hour_that_comes_twice_is_in_order_and_names_its_zone():
    dated = RUNS.replace("runs = 4", 'runs = 4; start = 2027-11-07 00:00; zone = "America/Chicago"')
    replayed = judge(dated, step(1.75, 2.25, pump("P", "a", 5)))
    assert shown(replayed, "Time", "Action", station="R")[1:] == [
        ("2027-11-07 01:45 CDT", "Start P from the a tank"),
        ("2027-11-07 01:15 CST", "Stop P"),
    ]


def test_a_pipe_that_runs_at_either_end_of_the_plan_is_not_started_or_stopped():
    replayed = judge(RUNS + "pipe P, Q { state = forward }", step(0, 60, pump("P", "a", 600)))
    pumps = [row[1:] for row in shown(replayed, "Meter", "Time", "Action", "Reading") if row[0].endswith("out")]
    assert pumps == [
        ("0:00", "Keep P running from the a tank", "0"),
        ("0:00", "Stop Q", "0"),
        ("60:00", "The plan ends: read the meter", "600"),
    ]


def any_replays(seed):
    return [planted(seed).replay, *period_replays(seed), *run_replays(seed)]


@pytest.mark.parametrize("seed", seeds(8))
def test_the_rates_and_readings_add_up_to_the_replay(seed):
    for replayed in any_replays(seed):
        network, sheet = replayed.network, control_room_sheet(replayed)
        unit, rate_unit = volume_grain(network).size, rate_grain(network).size
        rows = [dict(zip([column.name for column in sheet.columns], row, strict=True)) for row in sheet.rows]
        assert [row["Time"] for row in rows] == sorted(row["Time"] for row in rows)
        by_meter, on_sheet, cuts = defaultdict(list), Counter(), Counter()
        for row in rows:
            by_meter[row["Station"], row["Meter"]].append(row)
        for (station, meter), own in by_meter.items():
            assert own[0]["Reading"] == 0
            for before, row in pairwise(own):
                moved, hours = row["Moved"] or 0, row["Time"] - before["Time"]
                assert before["Reading"] + moved == approx(row["Reading"])
                if before["Rate"] is not None:
                    slack = network.top_rate / 60 + rate_unit * hours + unit
                    assert before["Rate"] * hours == approx(moved, abs=slack)
                # A pipe that only tanks feed has no second meter for them.
                fed = meter.endswith(" out") and (station, f"tanks to {meter[:-4]}") not in by_meter
                sent = meter.startswith("tanks to ") or (fed and "tank" in own_source(own))
                if before["Rate"] and (sign := meter.endswith(" to tanks") - sent):
                    on_sheet[station, before["Product"]] += sign * moved
                    cuts[station, before["Product"]] += 1
            if meter.endswith(" out"):
                assert own[-1]["Reading"] == approx(entered(replayed, station, meter[:-4]), abs=unit)
        for tank in network.tanks():
            key = (tank.node, tank.product)
            net = sum(piece.transfers.get(key, 0) for piece in replayed.slices)
            assert on_sheet[key] == approx(net, abs=unit * (1 + cuts[key])), key


def own_source(rows):
    return next((row["Action"] for row in rows if row["Rate"]), "")


def entered(replayed, station, pipe):
    flows = (piece.flows[pipe] for piece in replayed.slices if pipe in piece.flows)
    return sum(parcel.volume for way, parcel, _ in flows if replayed.network.pipes[pipe].inlet(way) == station)
