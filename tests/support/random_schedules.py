"""Random schedules that the replay accepts, for the networks of `random_periods`."""

from random import Random

from pnetc.network.loader import loads
from pnetc.schedule.replay import replay
from support.lifts import Lifter
from support.pumping import possible_moves, trace, wander
from support.random_periods import drawn_around


def random_schedules(text, count=5, seed=0, tries=150):
    """Up to `count` valid schedules with different pumping and arbitrary lifts; a strict network may give none.

    They come from a random walk that starts at the pumping which the network was drawn around.
    """
    network, random = loads(text), Random(seed)
    lifter = Lifter(network, random)
    found, seen = {}, set()
    pumping = drawn_around(text)
    for _ in range(tries):
        if pumping not in seen:
            seen.add(pumping)
            schedule = lifter.schedule(pumping)
            if schedule and replay(network, schedule).valid:
                found[pumping] = schedule
        if len(found) == count:
            break
        pumping = _changed(network, random, random.choice(list(found) or [drawn_around(text)]))
    return list(found.values())


def _changed(network, random, pumping):
    periods = list(pumping)
    period, other = random.randrange(len(periods)), random.randrange(len(periods))
    kind = random.choice(("shift", "redraw", "redraw", "one pipe"))
    if kind == "shift":
        periods.insert(other, periods.pop(period))
    elif kind == "redraw":
        length = random.choice((1, len(periods) - period))
        periods[period : period + length] = wander(network, random, length, trace(network, pumping)[0][period])
    else:
        position, pipe = random.choice(list(enumerate(network.pipes.values())))
        moves = list(periods[period])
        moves[position] = random.choice(possible_moves(network, pipe))
        periods[period] = tuple(moves)
    return tuple(periods)
