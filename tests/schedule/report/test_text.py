from pnetc.network.loader import loads
from pnetc.network.model import Parcel
from pnetc.schedule.model import Pump, Schedule, Step
from pnetc.schedule.replay import replay
from pnetc.schedule.report.text import render_text
from pnetc.schedule.result import Result
from support.reports import NETWORK, result_of

EXPECTED = """\
Two depots: 60 h in 6 periods of 10 h

Pumping orders
  Batch  Product  Volume [m3]  From [h]  To [h]  Station  Pipe  Rate [m3/h]  The batch goes to
  R7     b                300         0      30  R        P              10  T 100 m3; 200 m3 stays in the line
  B1     a                100        40      50  R        P              10  100 m3 stays in the line
"""


def test_it_reads_like_pumping_orders():
    text = NETWORK.replace("R <-> M", "R -> M")
    shown = render_text(result_of(text, bound=1170.0, solver="highs", timings={"total": 1.25}, notes=("a note",)))
    assert shown.startswith(EXPECTED)
    assert "  T        R7     b                100        40      50           10\n" in shown
    assert "Shortfalls" in shown
    assert shown.endswith(
        "  Total       1,300.00\n\n"
        "Status:   feasible (verified, but not proven best)\n"
        "Cost:     1,300 USD\n"
        "Makespan: 50 h\n"
        "Bound:    1,170 USD (gap 10%)\n"
        "Solver:   highs, 1.2 s\n"
        "Note:     a note\n"
    )


def test_dates_and_display_units():
    text = NETWORK.replace("periods = 6", "periods = 6; start = 2027-03-01") + "display { volume = L }"
    assert "R7     b           300,000  2027-03-01 00:00  2027-03-02 06:00" in render_text(result_of(text))


def test_broken_rules_name_their_line():
    shown = render_text(result_of(NETWORK + "pipe Q { excludes = b }"))
    assert "  excludes: 100 m3 of b enters Q from 20 h to 30 h, but the pipe excludes it (<text>:11:" in shown
    assert "invalid (2 broken rules)" in shown


def test_without_a_schedule():
    assert render_text(Result(loads(NETWORK), "infeasible")).endswith("infeasible (no schedule exists)\n")


def test_on_a_screen_a_long_schedule_has_a_row_for_each_batch():
    network = loads("""
        horizon { length = 200 h; runs = auto }
        product a
        node S, T { tank a { stock = 5000 m3 } }
        pipe P: S -> T { fill = 100 m3 of a; rate = 5 m3/h..20 m3/h }
    """)
    pumps = [(Pump("P", "forward", (Parcel("a", volume),)),) for volume in (10, 15)]
    steps = [Step(hour, hour + 1, pumps[hour % 2]) for hour in (*range(40), *range(50, 90))]
    result = Result(network, "feasible", replay(network, Schedule(tuple(steps))))
    rows = [line.split() for line in render_text(result, brief=True).splitlines() if "F1" in line]
    assert rows == [
        ["S", "P", "F1", "a", "1,000", "0", "90", "1", "10", "15"],
        ["T", "F1", "a", "1,000", "0", "90", "1", "12.5"],
    ]
    assert render_text(result).count("F1") == 80 + 2
