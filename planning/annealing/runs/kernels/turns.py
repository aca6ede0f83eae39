"""Who goes first where two flows are in each other's way: at a merge, at a node's tanks, or among the senders."""

from pnetc.planning.annealing.kernels.memory import Memory
from pnetc.planning.annealing.runs.kernels.layout import CLOSE, LAST, NONE


def next_rank(w: Memory, j: int, after: int) -> int:
    """The rank of the first lot behind a rank that has a volume for a branch."""
    for rank in range(after + 1, w.chain[0].count):
        if w.takes[w.order[rank] * w.facts[0].branches + j].pushed > 0:
            return rank
    return LAST


def take_turns(w: Memory) -> None:
    """Of the branches into one pipe, the one with the earliest lot may flow. The next may join it."""
    for s in range(w.facts[0].sections):
        section = w.sections[s]
        if section.inlets < 2:
            continue
        first = second = NONE
        first_rank = second_rank = LAST
        for at in range(section.inlet, section.inlet + section.inlets):
            j = w.inlets[at]
            branch = w.branches[j]
            branch.part = 0.0
            rank = w.ranks[w.section_states[branch.section].lot]
            if w.branch_states[j].left <= 0:
                rank = next_rank(w, j, rank)
            if rank < first_rank:
                first, first_rank, second, second_rank = j, rank, first, first_rank
            elif rank < second_rank:
                second, second_rank = j, rank
        if first == NONE:
            continue
        leader = w.branches[first]
        leader.part = 1.0
        # What joins a line waits until all that is ahead of it has come this far.
        if section.before != NONE and leader.section != section.before:
            leader.part = 1.0 * (w.ranks[w.section_states[section.before].lot] > first_rank)
        if second == NONE or section.alone or leader.part == 0:
            continue
        follower, lot = w.branches[second], w.lots[w.order[second_rank]]
        fed = w.sections[leader.section].sender or w.sections[follower.section].sender
        ready = w.branch_states[first].left > 0 and w.branch_states[second].left > 0
        ahead = w.lots[w.order[first_rank]]
        alike = lot.product == ahead.product and (section.boost or not fed) and lot.name + ahead.name == 0
        behind = next_rank(w, first, first_rank) if section.line == NONE else first_rank + 2
        if lot.joins > 0 and ready and alike and behind > second_rank:
            leader.part, follower.part = 1 - lot.joins, lot.joins


def settle_a_conflict(w: Memory) -> bool:
    """If two flows may not go on at once, the later lot gives way. Tells whether any had to."""
    facts = w.facts[0]
    for i in range(facts.branches):
        one = w.branches[i]
        if one.flow <= 0:
            continue
        section, lot = w.sections[one.section], w.section_states[one.section].lot
        if one.target != NONE and one.part < 1 and w.sections[one.target].flow <= one.flow:
            w.sections[one.target].alone = True
            return True
        product, total = w.lots[lot].product, one.flow
        for j in range(section.last, facts.branches):
            two = w.branches[j]
            if two.flow <= 0:
                continue
            other, other_lot = w.sections[two.section], w.section_states[two.section].lot
            alike = w.lots[other_lot].product == product
            if other.node != section.node:
                clash = section.sender and other.sender and not facts.together
            elif section.sender != other.sender:
                clash = alike and (one.target == NONE or two.target == NONE)
            elif section.sender or (one.target == NONE and two.target == NONE):
                total += two.flow
                clash = not alike or total > w.valves[one.section * facts.products + product].fastest + CLOSE
            else:
                clash = not facts.split and one.target != two.target
            if clash:
                w.branches[j if w.ranks[other_lot] > w.ranks[lot] else i].blocked = True
                return True
    return False
