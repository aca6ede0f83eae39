"""Scores a changed plan against the kept one, working out only what the change can reach, and keeps or undoes it."""

from pnetc.planning.annealing.kernels.memory import Memory, Record, copy_rows
from pnetc.planning.annealing.runs.kernels.allotments import check_allotments
from pnetc.planning.annealing.runs.kernels.batch_order import broken_commitments, charge_line
from pnetc.planning.annealing.runs.kernels.constraints import check_constraint
from pnetc.planning.annealing.runs.kernels.layout import HUGE, LEAST_FAULT, MOST_POINTS, NONE, RULE_FAULT
from pnetc.planning.annealing.runs.kernels.pipes import penalty_of, simulate
from pnetc.planning.annealing.runs.kernels.tanks import follow_quickly, follow_tank


def score_plan(w: Memory, limit: float) -> bool:
    """Whether the plan's energy is below a limit. It may give up early on one that seems not to be."""
    facts, chain, score, kept = w.facts[0], w.chain[0], w.score[0], w.kept_score[0]
    afresh = limit >= HUGE
    if not simulate(w, limit - kept.energy + _possible_gain(w) + facts.leeway):
        return False
    score.cost = score.nuisance = score.off_rate = score.broken = score.penalty = score.order_fault = 0.0
    score.missed, runs = NONE, 0
    for interval in range(facts.intervals + 1):
        tally = w.tallies[interval] if chain.first <= interval < chain.stop else w.kept_tallies[interval]
        score.cost += tally.cost
        score.nuisance += tally.nuisance
        score.off_rate += tally.off_rate
        score.broken += tally.broken
        score.penalty += penalty_of(w, tally, interval)
        runs += tally.runs
    score.cost += runs * facts.run_cost
    score.nuisance += runs * facts.nuisance_price
    # Polishing can take out some runs too many. Such a plan is not valid, but it is only pressed to have fewer.
    excess = max(0, runs - facts.most_runs)
    score.nuisance += min(excess, chain.spare_runs) * facts.spare_run_price * facts.nuisance_price
    too_many = max(0, excess - chain.spare_runs)
    score.order_fault += facts.dust * (excess > 0) + too_many * RULE_FAULT * facts.usual_batch / 4
    ended = chain.stop > facts.intervals
    clock = w.clock[0] if ended else w.kept_clocks_at[facts.intervals]
    score.makespan = clock.run_start if clock.idle else facts.horizon
    for line in range(facts.lines):
        charge_line(w, line, ended)
    for s in range(facts.sections):
        if w.sections[s].history != NONE:
            _splice(w, w.sections[s].history)
            score.order_fault += broken_commitments(w, s)
        if w.sections[s].meter != NONE:
            _splice(w, w.sections[s].meter)
    score.penalty += chain.order_weight * score.order_fault
    value = facts.cost_weight * score.cost + facts.hour_weight * score.makespan + score.nuisance
    energy = value + chain.crowding * chain.count + score.penalty
    if facts.names:
        check_allotments(w)
        for k in range(facts.named_outcome, facts.outcomes):
            energy += _name_energy(w, k, w.outcomes[k])
    # The tanks that are yet to be followed can at best lose their trouble, and a little of their cost.
    to_come = 0.0
    for k in range(facts.tanks):
        to_come += _least_energy(w, w.kept_outcomes[k])
    for turn in range(facts.tanks):
        if energy + to_come >= limit:
            return False
        k = (chain.focus + turn) % facts.tanks
        if _splice(w, k) or afresh or w.tanks[k].graced or w.tanks[k].lets_out:
            if not follow_quickly(w, k):
                follow_tank(w, k, clock.grace)
        else:
            copy_rows(w.outcomes, k, w.kept_outcomes, k, 1)
        to_come -= _least_energy(w, w.kept_outcomes[k])
        energy += _tank_energy(w, k, w.outcomes[k])
    for c in range(facts.constraints):
        if energy >= limit:
            return False
        energy += _constraint_energy(w, w.constraints[c], clock.grace, afresh)
    score.energy = energy
    return bool(energy < limit)


def _constraint_energy(w: Memory, constraint: Record, grace: float, changed: bool) -> float:
    first, count, energy = w.facts[0].tanks + constraint.first, constraint.last - constraint.first, 0.0
    for t in range(constraint.first_term, constraint.last_term):
        term = w.terms[t]
        changed = changed or w.histories[term.history].changed or (term.tank != NONE and w.tanks[term.tank].graced)
    if changed:
        check_constraint(w, constraint, grace)
    else:
        copy_rows(w.outcomes, first, w.kept_outcomes, first, count)
    for k in range(first, first + count):
        energy += _penalty(w, k, w.outcomes[k].fault) + w.facts[0].cost_weight * w.outcomes[k].cost
    return energy


def _penalty(w: Memory, k: int, fault: float) -> float:
    return float(w.weights[k] * (fault + LEAST_FAULT * w.facts[0].usual_batch * (fault > 0)))


def _possible_gain(w: Memory) -> float:
    """All the trouble of the tanks whose volumes the move changed, and a little of the rest, which times may mend."""
    facts, chain, kept = w.facts[0], w.chain[0], w.kept_score[0]
    gain = chain.penalty * chain.expected_gain + (kept.penalty if chain.reordered else 0.0)
    for k in range(facts.tanks):
        if w.histories[k].aimed:
            gain += _tank_energy(w, k, w.kept_outcomes[k]) - _least_energy(w, w.kept_outcomes[k])
    gain += facts.cost_weight * chain.dearest_breach
    return float(gain + chain.order_weight * kept.order_fault + chain.constraint_penalty + chain.name_penalty)


def _tank_energy(w: Memory, k: int, outcome: Record) -> float:
    """Shortage counts as a fault does, but unless the chain is strict, at no more than its price."""
    scale, weight, short = w.facts[0].cost_weight, w.weights[k], outcome.short + outcome.unserved
    trouble = _penalty(w, k, outcome.fault + short * w.chain[0].strict)
    if not w.chain[0].strict:
        trouble += min(weight * short, scale * (outcome.short * w.tanks[k].price + outcome.lost))
    return float(scale * (outcome.cost + outcome.expected) + outcome.nuisance + trouble)


def _name_energy(w: Memory, k: int, outcome: Record) -> float:
    """Shortage counts as it does in a tank."""
    if w.chain[0].strict:
        return _penalty(w, k, outcome.fault + outcome.unserved)
    price = min(w.weights[k] * outcome.unserved, w.facts[0].cost_weight * outcome.lost)
    return float(_penalty(w, k, outcome.fault) + price)


def _least_energy(w: Memory, outcome: Record) -> float:
    return float(0.9 * w.facts[0].cost_weight * outcome.cost + 0.7 * outcome.nuisance)


def _splice(w: Memory, k: int) -> bool:
    """Puts a history's new points among the kept ones. Tells whether any of them differs."""
    chain, history, base = w.chain[0], w.histories[k], k * MOST_POINTS
    first, after = 0, history.count
    while first < after:  # the points are in the order of their intervals
        middle = (first + after) >> 1
        if w.kept_points[base + middle].interval < chain.first:
            first = middle + 1
        else:
            after = middle
    stop, same = first, True
    while stop < history.count and w.kept_points[base + stop].interval < chain.stop:
        old, new = w.kept_points[base + stop], w.new_points[base + stop - first]
        same = same and old.time == new.time and old.amount == new.amount and old.interval == new.interval
        same = same and old.product == new.product and old.until == new.until
        stop += 1
    added = min(history.new, MOST_POINTS - history.count + stop - first)
    history.changed = not same or added != stop - first
    history.merged = history.count + added - (stop - first)
    copy_rows(w.points, base, w.kept_points, base, first)
    copy_rows(w.points, base + first, w.new_points, base, added)
    copy_rows(w.points, base + first + added, w.kept_points, base + stop, history.count - stop)
    return bool(history.changed)


def keep_trial(w: Memory) -> None:
    """The scored plan becomes the kept one, and the best one if it is valid and better."""
    facts, chain, score = w.facts[0], w.chain[0], w.kept_score[0]
    first, count = chain.first, chain.stop - chain.first
    copy_rows(w.kept_sections_at, first * facts.sections, w.sections_at, first * facts.sections, count * facts.sections)
    copy_rows(w.kept_branches_at, first * facts.branches, w.branches_at, first * facts.branches, count * facts.branches)
    copy_rows(w.kept_clocks_at, first, w.clocks_at, first, count)
    copy_rows(w.kept_tallies, first, w.tallies, first, count)
    copy_rows(w.kept_outcomes, 0, w.outcomes, 0, facts.outcomes)
    copy_rows(w.kept_score, 0, w.score, 0, 1)
    for k in range(facts.histories):
        history = w.histories[k]
        if history.changed:
            copy_rows(w.kept_points, k * MOST_POINTS, w.points, k * MOST_POINTS, history.merged)
            history.count = history.merged
    cost, nuisance, fault, short = score.cost, score.nuisance, score.off_rate + score.broken + score.order_fault, 0.0
    chain.penalty = score.penalty
    for k in range(facts.tanks):
        outcome = w.outcomes[k]
        cost += outcome.cost + outcome.lost + outcome.expected + outcome.short * w.tanks[k].price
        nuisance += outcome.nuisance
        fault += outcome.fault
        short += outcome.short + outcome.unserved
        chain.penalty += _tank_energy(w, k, outcome) - _least_energy(w, outcome)
    chain.constraint_penalty = chain.dearest_breach = chain.name_penalty = 0.0
    for k in range(facts.named_outcome, facts.outcomes):
        outcome = w.outcomes[k]
        cost, fault, short = cost + outcome.lost, fault + outcome.fault, short + outcome.unserved
        chain.name_penalty += _name_energy(w, k, outcome)
    for k in range(facts.tanks, facts.named_outcome):
        cost, chain.dearest_breach = cost + w.outcomes[k].cost, max(chain.dearest_breach, w.outcomes[k].cost)
        fault += w.outcomes[k].fault
        chain.constraint_penalty += _penalty(w, k, w.outcomes[k].fault)
    score.total, score.valid, score.served = cost, fault <= 0, short <= 0
    score.value = facts.cost_weight * cost + facts.hour_weight * score.makespan + nuisance
    serves_more = chain.strict and score.served != chain.best_served and chain.best < HUGE and not chain.logging
    if score.valid and (score.served if serves_more else score.value < chain.best):
        chain.best, chain.best_count, chain.best_served = score.value, chain.count, score.served
        copy_rows(w.best_order, 0, w.order, 0, chain.count)
        copy_rows(w.best_paces, 0, w.paces, 0, facts.intervals)
        copy_rows(w.best_waivers, 0, w.waivers, 0, facts.intervals)
        for rank in range(chain.count):
            number = w.order[rank]
            copy_rows(w.best_lots, number, w.lots, number, 1)
            copy_rows(w.best_takes, number * facts.branches, w.takes, number * facts.branches, facts.branches)


def settle_plans(w: Memory, keep: bool) -> None:
    """Makes the plan and the kept one the same again, by keeping a move or by undoing it."""
    facts, chain = w.facts[0], w.chain[0]
    lots, other_lots = w.kept_lots if keep else w.lots, w.lots if keep else w.kept_lots
    takes, other_takes = w.kept_takes if keep else w.takes, w.takes if keep else w.kept_takes
    for at in range(chain.touched):
        number = w.touched[at]
        w.lots[number].touched = w.lots[number].moved = False
        copy_rows(lots, number, other_lots, number, 1)
        copy_rows(takes, number * facts.branches, other_takes, number * facts.branches, facts.branches)
    if chain.reordered:
        copy_rows(w.kept_order if keep else w.order, 0, w.order if keep else w.kept_order, 0, facts.capacity)
        copy_rows(w.kept_ranks if keep else w.ranks, 0, w.ranks if keep else w.kept_ranks, 0, facts.capacity + 1)
        chain.count = chain.kept_count = chain.count if keep else chain.kept_count
    if chain.interval != NONE:
        pace = w.paces[chain.interval] if keep else w.kept_paces[chain.interval]
        w.paces[chain.interval] = w.kept_paces[chain.interval] = pace
        waivers = w.waivers[chain.interval] if keep else w.kept_waivers[chain.interval]
        w.waivers[chain.interval] = w.kept_waivers[chain.interval] = waivers
    chain.touched, chain.reordered, chain.interval = 0, False, NONE
