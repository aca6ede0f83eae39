"""`min_run` and `min_stop`. A pipe that starts or stops is *bound* to stay so until a time.

The dispatcher always waits out a stop. It draws a movement out as far as rates and volumes let it, and one that still
ends too soon is a fault.
"""

from pnetc.planning.annealing.kernels.memory import Memory, Record
from pnetc.planning.annealing.runs.kernels.layout import END, HUGE, NONE, RULE_FAULT


def hours_bound(w: Memory, s: int, time: float) -> float:
    """For how much longer a pipe must move, or stand."""
    hours = w.section_states[s].bound - time
    return float(hours if hours > w.facts[0].no_time / 4 else 0.0)


def may_not_start(w: Memory, s: int, interval: int, time: float) -> bool:
    """It has not stood long enough, or a closure would stop it too soon."""
    closes = w.interval_pipes[interval * w.facts[0].sections + s].closes
    late = time + w.sections[s].min_run > closes + w.facts[0].no_time / 4
    return bool(not w.section_states[s].moving and (late or hours_bound(w, s, time) > 0))


def hours_to_go(w: Memory, s: int, time: float) -> float:
    """For how much longer a section must flow: for its own sake, or for a pipe that it feeds."""
    section, hours = w.sections[s], hours_bound(w, s, time) * w.section_states[s].moving
    for j in range(section.first, section.last):
        if w.branches[j].target != NONE and w.branch_states[j].flow > 0:
            hours = max(hours, w.sections[w.branches[j].target].to_go)
    return float(hours)


def lasting_flow(w: Memory, j: int, time: float) -> float:
    """The most at which what this lot and the next have for a pipe lasts as long as the pipe must move."""
    target, now = w.branches[j].target, w.branch_states[j]
    pipe = w.sections[target]
    hours = min(pipe.to_go if w.section_states[target].moving else pipe.min_run, w.facts[0].horizon - time)
    return float((now.left + now.coming) / hours if hours > 0 else HUGE)


def look_ahead(w: Memory, s: int, rank: int) -> None:
    """Notes a section's first lot from a rank on as the one that follows, and what that has for each branch."""
    section, state = w.sections[s], w.section_states[s]
    state.follows = END
    while state.follows == END and rank < w.chain[0].count:
        for j in range(section.first, section.last):
            if w.takes[w.order[rank] * w.facts[0].branches + j].pushed > 0:
                state.follows = w.order[rank]
        rank += 1
    for j in range(section.first, section.last):
        w.branch_states[j].coming = w.takes[state.follows * w.facts[0].branches + j].pushed


def start_or_stop(w: Memory, s: int, tally: Record, time: float) -> None:
    """Call it before the pipe's state changes."""
    section, state, short = w.sections[s], w.section_states[s], hours_bound(w, s, time)
    if short > 0:  # a very short movement is nearly mended too, since it may go altogether
        hours = min(short + section.min_run / 50, 4 * (section.min_run - short) + section.min_run / 8)
        tally.broken += RULE_FAULT * section.fastest * hours
        tally.at_fault = s
    state.bound = time + (section.min_stop if state.moving else section.min_run)


def first_release(w: Memory, time: float) -> float:
    """The hours until the next pipe is free to start or stop."""
    soonest = HUGE
    for s in range(w.facts[0].sections):
        hours = hours_bound(w, s, time)
        soonest = min(soonest, hours if hours > 0 else HUGE)
    return soonest
