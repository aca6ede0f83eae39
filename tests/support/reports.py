"""Results for the tests of the text, the charts, the page and the workbook."""

from pnetc.schedule.result import Result
from support.schedules import PERIODS, into_p, judge, lift, pump, step

NETWORK = (
    PERIODS
    + """
title "Two depots"
pipe P { pumping = 2 USD/m3; batch R7 { product = b; volume = 300 m3 } }
node T { demand b { volume = 150 m3; shortage = 10 USD/m3 } }
"""
)


def result_of(text=NETWORK, depot="T", **standing):
    steps = [
        *into_p("bb"),
        step(20, 30, pump("P", "b"), pump("Q", "b")),
        step(40, 50, pump("P", "a"), pump("Q", "b"), lift(depot, "b", 100)),
    ]
    replayed = judge(text, *steps)
    return Result(replayed.network, "feasible" if replayed.valid else "invalid", replayed, **standing)


def with_depot_named(name, extra=""):
    text = (NETWORK + extra).replace("Two depots", name).replace(" T ", f' "{name}" ')
    return result_of(text, name)
