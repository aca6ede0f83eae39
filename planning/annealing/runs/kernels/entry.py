"""The one way into the run kernel from Python."""

from pnetc.planning.annealing.kernels.loop import try_moves
from pnetc.planning.annealing.kernels.memory import Memory
from pnetc.planning.annealing.runs.kernels.changes import find_changes, set_pushed_volumes
from pnetc.planning.annealing.runs.kernels.layout import HUGE, NONE
from pnetc.planning.annealing.runs.kernels.moves import make_move
from pnetc.planning.annealing.runs.kernels.scoring import keep_trial, score_plan, settle_plans
from pnetc.planning.annealing.runs.kernels.tanks import follow_tank


def anneal_runs(w: Memory, moves: int, tank: int) -> int:
    """Scores the plan from the start, and tries so many moves. Gives their number, or -1 if the plan has no score.

    With a `tank` it only follows that one again, and gives the number of its pieces.
    """
    chain = w.chain[0]
    if tank != NONE:
        return follow_tank(w, tank, w.clock[0].grace)
    set_pushed_volumes(w)
    settle_plans(w, True)
    chain.first, chain.interval, chain.segments = 0, w.facts[0].intervals, 0
    scored = _try_plan(w, HUGE)
    chain.interval = NONE
    return try_moves(w, moves * (w.facts[0].origins > 0), _change, _settle) if scored else -1


def _change(w: Memory, move: int) -> bool:
    make_move(w, move)
    changed = find_changes(w)
    if not changed:
        settle_plans(w, False)
    return changed


def _settle(w: Memory, margin: float) -> None:
    settle_plans(w, _try_plan(w, w.kept_score[0].energy + margin))


def _try_plan(w: Memory, limit: float) -> bool:
    better = score_plan(w, limit)
    if better:
        keep_trial(w)
    return better
