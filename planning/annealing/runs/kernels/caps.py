"""How the dispatcher keeps the caps of constraints: it chooses flows, narrows what breaks a cap, and chooses again."""

from pnetc.planning.annealing.kernels.memory import Memory, Record
from pnetc.planning.annealing.runs.kernels.layout import BITS, CLOSE, HUGE, NONE

HOLD_MARGIN = 1.1  # the pipes beyond a terminal may not be able to run at their very least


def cap_of(w: Memory, interval: int, column: int) -> Record:
    waived = w.waivers[interval] >> column % BITS & 1
    return w.caps[(2 * interval + waived) * (w.facts[0].sections + w.facts[0].constraints) + column]


def throttle(w: Memory, constraint: Record, most: float) -> bool:
    """Slows the pipes of a sum of flows that is too high, each by the same part of what it can spare. Tells if so."""
    total = least = 0.0
    for t in range(constraint.first_term, constraint.last_term):
        section = w.sections[w.terms[t].section]
        total += w.terms[t].weight * section.flow
        least += w.terms[t].weight * min(section.flow, _least_flow(w, section))
    if total <= most + 100 * CLOSE or least > most:
        return False
    for t in range(constraint.first_term, constraint.last_term):
        section = w.sections[w.terms[t].section]
        if section.flow > 0:
            floor = min(section.flow, _least_flow(w, section))
            section.allowed = floor + (section.flow - floor) * (most - least) / (total - least)
    return True


def _least_flow(w: Memory, section: Record) -> float:
    """What a pipe must carry of what comes from above, if it goes on alone."""
    least = section.least
    for at in range(section.inlet, section.inlet + section.inlets):
        branch = w.branches[w.inlets[at]]
        above = w.sections[branch.section]
        if branch.flow > 0 and branch.flow >= above.flow and not above.sender:
            least = max(least, above.least)
    return float(least)


def hold_point(section: Record, now: Record, fastest: float, onward: float) -> float:
    """How much of a lot must stay behind a shut valve, for the tank to get its part later at no more than `fastest`.

    A tank that is too slow for the whole stream can only strip it, while at least `onward` goes past.
    """
    if fastest >= section.stream or now.share >= 1 or fastest <= 0:
        return 0.0
    return float(HOLD_MARGIN * now.left * max(section.stream, fastest + onward) / fastest)


def shut_a_valve(w: Memory, constraint: Record, most: float) -> bool:
    """Tells whether too many are open, even at their least flows.

    One that is yet to open gives way first, then the one that can best wait.
    """
    total, chosen, least_need = 0.0, NONE, HUGE
    for t in range(constraint.first_term, constraint.last_term):
        term, is_open = w.terms[t], False
        for j in range(w.facts[0].branches):
            branch, now = w.branches[j], w.branch_states[j]
            own = branch.target == term.section
            if term.tank != NONE:
                own = tank_of(w, branch) == term.tank and w.sections[branch.section].sender == term.sends
            if own and branch.flow > 0:
                is_open, need = True, now.left / w.section_states[branch.section].rest + (now.flow > 0)
                need += 2.0 * (branch.target != NONE and w.sections[branch.target].to_go > 0)
                if term.weight > 0 and need <= least_need:
                    chosen, least_need = j, need
        total += term.weight * (w.sections[term.section].least if constraint.of_flows and is_open else is_open)
    if total <= most + 100 * CLOSE or chosen == NONE:
        return False
    w.branches[chosen].blocked = w.branches[chosen].capped = True
    return True


def tank_of(w: Memory, branch: Record) -> int:
    s = branch.section
    if branch.flow <= 0 or (branch.target != NONE and not w.sections[s].sender):
        return NONE
    return int(w.valves[s * w.facts[0].products + w.lots[w.section_states[s].lot].product].tank)
