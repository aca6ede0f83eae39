"""Schedules written by hand, in few words."""

from pytest import approx

from pnetc.network.loader import loads
from pnetc.network.model import Parcel
from pnetc.network.time.window import Window
from pnetc.schedule.files.json_reader import read_rest
from pnetc.schedule.model import Lift, Pump, Schedule, Step
from pnetc.schedule.replay import replay

# R sends through P to M, and on through Q to T. P holds two packs of 100 m3, and Q holds one.
PLANT = """
product a, b, c
node R { tank a, b, c { stock = 1000 m3 } }
node M, T { tank a, b }
pipe P: R <-> M { fill = 200 m3 of a; rate = 10 m3/h }
pipe Q: M -> T { fill = 100 m3 of a; rate = 10 m3/h }
"""
PERIODS = "horizon { length = 60 h; periods = 6 }" + PLANT
RUNS = "horizon { length = 60 h; runs = 4 }" + PLANT.replace("<->", "->").replace("= 10 m3/h", "= 2 m3/h..20 m3/h")


def pump(pipe, *contents, direction="forward"):
    """`pump("P", "a", 100, "b", 50)`; a product alone is 100 m3."""
    contents = (*contents, 100) if len(contents) == 1 else contents
    return Pump(pipe, direction, tuple(map(Parcel, contents[::2], contents[1::2])))


def reverse(pipe, *contents):
    return pump(pipe, *contents, direction="backward")


def lift(node, product, volume, during=None):
    return Lift(node, product, volume, during and Window(*during))


def step(start, end, *actions):
    pumps = tuple(each for each in actions if isinstance(each, Pump))
    return Step(start, end, pumps, tuple(each for each in actions if isinstance(each, Lift)))


def into_p(products):
    """One letter for each period of 10 h; a dot stands."""
    return [step(10 * at, 10 * at + 10, pump("P", each)) for at, each in enumerate(products) if each != "."]


def read_schedule(network, path):
    return read_rest(network, path)[0]


def judge(text, *steps, **options):
    return replay(loads(text), Schedule(steps), **options)


def broken(replayed):
    """Rule, place, time and amount of each violation."""
    return [(each.rule, each.place, approx(each.time), approx(each.amount)) for each in replayed.violations]
