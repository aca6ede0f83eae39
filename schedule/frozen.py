"""Whether a new schedule keeps the pumping of an old one for a while."""

from collections import defaultdict
from itertools import accumulate
from operator import sub

from pnetc.network.model import Direction, Network
from pnetc.network.time.window import Window
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay.findings import Tolerance
from pnetc.schedule.replay.steps import timed_parcels
from pnetc.schedule.replay.windows import spread

Flow = list[tuple[Window, float]]
Flows = dict[tuple[str, Direction, str], Flow]


def keeps_pumping(network: Network, schedule: Schedule, original: Schedule, until: float) -> bool:
    """True if, at every time before `until`, each pipe has taken the same volume of each product in both."""
    slack = Tolerance.of(network)
    new, old = _flows(schedule), _flows(original)
    for key in new.keys() | old.keys():
        pipe = network.pipes.get(key[0])
        allowed = slack.volume + (pipe.any_rate.high * slack.hours if pipe else 0.0)
        if greatest_lead(new[key], old[key], until) > allowed:
            return False
    return True


def greatest_lead(one: Flow, other: Flow, until: float) -> float:
    """The most volume by which either is ahead of the other at any time before `until`."""
    times = {time for window, _ in one + other for time in (window.start, window.end)}
    edges = sorted({0.0, until, *(time for time in times if 0 < time < until)})
    return max(map(abs, accumulate(map(sub, spread(edges, one), spread(edges, other)))), default=0.0)


def _flows(schedule: Schedule) -> Flows:
    flows: Flows = defaultdict(list)
    for step in schedule.steps:
        for pump in step.pumps:
            if pump.volume > 0:
                for parcel, during in timed_parcels(pump, Window(step.start, step.end)):
                    flows[pump.pipe, pump.direction, parcel.product].append((during, parcel.volume))
    return flows
