"""The one way into the period kernel from Python."""

from math import inf

from pnetc.planning.annealing.kernels.loop import try_moves
from pnetc.planning.annealing.kernels.memory import Memory, copy_rows
from pnetc.planning.annealing.periods.kernels.layout import NONE
from pnetc.planning.annealing.periods.kernels.moves import make_moves
from pnetc.planning.annealing.periods.kernels.scoring import score_plan
from pnetc.planning.annealing.periods.kernels.tanks import follow_tank


def anneal_periods(w: Memory, moves: int, tank: int) -> int:
    """Tries so many moves on the kept plan, and gives their number. The tables then describe the kept plan.

    With NONE for `moves` it only scores `plan`. With a `tank` it only follows that one again.
    """
    if tank != NONE:
        follow_tank(w, tank, w.outcome[0])
    elif moves == NONE:
        score_plan(w, inf, inf)
    else:
        _score_kept(w)
        moves = try_moves(w, moves, _change, _settle)
        _score_kept(w)
    return moves


def _change(w: Memory, move: int) -> bool:
    copy_rows(w.plan, 0, w.kept_plan, 0, w.facts[0].plan)
    make_moves(w, move)
    for position in range(w.facts[0].plan):  # noqa: SIM110 (`any` cannot be compiled)
        if w.plan[position] != w.kept_plan[position]:
            return True
    return False


def _settle(w: Memory, margin: float) -> None:
    kept, prices = w.kept_score[0], w.prices[0]
    most_faults = kept.faults + kept.lift_faults + prices.give_up * w.loop[0].temperature / prices.fault
    _try_plan(w, kept.energy + margin, most_faults)


def _score_kept(w: Memory) -> None:
    copy_rows(w.plan, 0, w.kept_plan, 0, w.facts[0].plan)
    _try_plan(w, inf, inf)


def _try_plan(w: Memory, most_energy: float, most_faults: float) -> None:
    if not score_plan(w, most_energy, most_faults):
        return
    if _is_best(w):
        copy_rows(w.best_plan, 0, w.plan, 0, w.facts[0].plan)
        copy_rows(w.best_score, 0, w.score, 0, 1)
    if w.score[0].energy <= most_energy:
        copy_rows(w.kept_plan, 0, w.plan, 0, w.facts[0].plan)
        copy_rows(w.kept_score, 0, w.score, 0, 1)
        _note_needs(w)


def _is_best(w: Memory) -> bool:
    score, best = w.score[0], w.best_score[0]
    if score.faults != best.faults:
        return bool(score.faults < best.faults)
    if score.lift_faults != best.lift_faults:
        return bool(score.lift_faults < best.lift_faults)
    return bool(best.cost - score.cost + w.prices[0].period_rank * (best.makespan - score.makespan) > 0)


def _note_needs(w: Memory) -> None:
    """What the next moves should know of the plan that was just kept."""
    count, products = 0, w.facts[0].products
    for k in range(w.facts[0].tanks):
        penalty = w.penalties[k]
        penalty.least_cost = penalty.upkeep - w.tanks[k].leeway
        if penalty.due:
            need = w.needs[count]
            need.node, need.product, need.due = k // products, k % products, penalty.due
            count += 1
    w.need_count[0] = count
