"""The annealing loop, which is the one way in from Python."""

from pnetc.planning.annealing.native.memory import Memory
from pnetc.planning.annealing.runs.kernels.chance import between, exponential
from pnetc.planning.annealing.runs.kernels.layout import HUGE, NONE
from pnetc.planning.annealing.runs.kernels.moves import make_move
from pnetc.planning.annealing.runs.kernels.reach import find_changes, set_pushed_volumes
from pnetc.planning.annealing.runs.kernels.tanks import follow_tank
from pnetc.planning.annealing.runs.kernels.trial import keep_trial, score_plan, settle_plans

MOST_DRAWS = 1000  # in a row that change nothing


def anneal(w: Memory, steps: int, tank: int) -> int:
    """Scores the plan from the start, and tries so many moves. Gives their number, or -1 if the plan has no score.

    With a `tank` it only follows that one again, and gives the number of its steps.
    """
    walk, kept = w.walk[0], w.kept_score[0]
    if tank != NONE:
        return follow_tank(w, tank, w.clock[0].grace)
    set_pushed_volumes(w)
    settle_plans(w, True)
    walk.first, walk.slot, walk.segments = 0, w.facts[0].slots, 0
    scored = _try_plan(w, HUGE)
    walk.slot = NONE
    if not scored:
        return -1
    for step in range(steps):
        if not _draw_move(w):
            return step
        better = _try_plan(w, kept.energy + walk.heat * exponential(w))
        settle_plans(w, better)
        walk.steps += 1
        walk.accepted += better
    return steps


def _try_plan(w: Memory, limit: float) -> bool:
    better = score_plan(w, limit)
    if better:
        keep_trial(w)
    return better


def _draw_move(w: Memory) -> bool:
    for _ in range(MOST_DRAWS * (w.facts[0].origins > 0)):
        move, chance = 0, between(w, 0.0, 1.0)
        while w.odds[move] < chance:
            move += 1
        make_move(w, move)
        if find_changes(w):
            return True
        settle_plans(w, False)
    return False
