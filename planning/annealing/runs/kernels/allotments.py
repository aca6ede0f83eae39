"""What the tanks receive of the named batches. Their windows begin and end with intervals, so saved states tell."""

from pnetc.planning.annealing.kernels.memory import Memory, Record
from pnetc.planning.annealing.runs.kernels.layout import NONE


def check_allotments(w: Memory) -> None:
    """Writes the outcome of each named batch."""
    facts = w.facts[0]
    measure_allotments(w)
    for name in range(1, facts.names + 1):
        outcome = w.outcomes[facts.named_outcome + name - 1]
        outcome.fault = outcome.unserved = outcome.lost = outcome.lack = outcome.excess = 0.0
        for a in range(w.names[name].first, w.names[name].last):
            _judge(w, w.allotments[a], outcome)


def measure_allotments(w: Memory) -> None:
    """Notes in each what is taken, and when."""
    facts = w.facts[0]
    for a in range(w.names[facts.names].last):
        w.allotments[a].taken = w.allotments[a].early = w.allotments[a].late = 0.0
        for at in range(w.allotments[a].first, w.allotments[a].last):
            w.outlets[at].taken = 0.0
    for rank in range(w.chain[0].count):
        lot = w.order[rank]
        for j in range(facts.branches if w.lots[lot].name else 0):
            a = w.allotted[w.lots[lot].name * facts.branches + j]
            if a != NONE and w.takes[lot * facts.branches + j].pushed > 0:
                allotment, taken = w.allotments[a], _taken_by(w, lot, j, facts.intervals)
                allotment.taken += taken
                allotment.early += _taken_by(w, lot, j, allotment.start_interval)
                allotment.late += taken - _taken_by(w, lot, j, allotment.end_interval)
                for at in range(allotment.first, allotment.last):
                    w.outlets[at].taken += _taken_by(w, lot, j, w.outlets[at].end_interval)


def _taken_by(w: Memory, lot: int, j: int, interval: int) -> float:
    """Before an interval."""
    facts, tried = w.facts[0], w.chain[0].first <= interval < w.chain[0].stop
    sections, branches = w.sections_at if tried else w.kept_sections_at, w.branches_at if tried else w.kept_branches_at
    reached = sections[interval * facts.sections + w.branches[j].section].lot
    if w.ranks[reached] < w.ranks[lot]:
        return 0.0
    left = branches[interval * facts.branches + j].left if reached == lot else 0.0
    return float(w.takes[lot * facts.branches + j].pushed - left)


def _judge(w: Memory, allotment: Record, outcome: Record) -> None:
    dust, mistimed = w.facts[0].dust, allotment.early + allotment.late
    short, excess = allotment.low - allotment.taken, allotment.taken - allotment.high
    let_out = 0.0
    for at in range(allotment.first, allotment.last):
        demand, taken = w.demands[w.outlets[at].demand], min(w.outlets[at].taken, allotment.high)
        demand.volume = demand.least = max(0.0, w.outlets[at].before + taken - let_out)
        let_out = taken
    if short > 10 * dust:
        outcome.lack += short
        if allotment.price < 0:
            outcome.fault += short
        else:
            outcome.unserved += short
            outcome.lost += short * allotment.price
    if max(excess, mistimed) > 10 * dust:
        outcome.excess += max(excess, mistimed)
        outcome.fault += max(excess, mistimed)
