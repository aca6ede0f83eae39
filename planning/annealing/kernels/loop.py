"""The inner loop of annealing, and the table of moves that it draws from."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from pnetc.planning.annealing.kernels.draws import between, exponential
from pnetc.planning.annealing.kernels.memory import Memory, record

Move = Callable[..., None]

MOST_DRAWS = 1000  # in a row that change nothing

# Part of every kernel's layout. `random` is the state of the random numbers; `odds` come from `Moves.odds`.
LOOP_LAYOUT = {"loop": record(integers="random tried", reals="temperature"), "odds": np.dtype(np.float64)}


class Moves(tuple[Move, ...]):
    """The changes that a kernel tries, each with a weight for how often it is drawn.

    A new move is a function with the same parameters as the others, and a line in the table:

        MOVES = Moves({resize: 12, shift: 14})
        MOVES[move](w, aim)  # in the kernel for runs; that for periods passes (w, row, span)
    """

    def __init__(self, weights: Mapping[Move, float]) -> None:
        self._weights = weights

    def odds(self, factors: Mapping[Move, float] | None = None) -> NDArray[np.float64]:
        """For each move, the chance that it or one before it is drawn, with some weights multiplied."""
        sums = np.cumsum([weight * (factors or {}).get(move, 1.0) for move, weight in self._weights.items()])
        return np.asarray(sums / sums[-1])


def pick_move(w: Memory) -> int:
    move, chance = 0, between(w, 0.0, 1.0)
    while w.odds[move] < chance:
        move += 1
    return move


def try_moves(
    w: Memory, count: int, change: Callable[[Memory, int], bool], settle: Callable[[Memory, float], None]
) -> int:
    """Tries so many moves, and gives their number. That is less if the plan can hardly be changed.

    `change` makes a move and tells whether the plan now differs. `settle` keeps the changed plan if its energy has
    risen by no more than a margin, and else undoes it. The margin is drawn first, so a simulation can give up early.
    """
    loop = w.loop[0]
    for tried in range(count):
        draws = 1
        while not change(w, pick_move(w)):
            if draws == MOST_DRAWS:
                return tried
            draws += 1
        settle(w, loop.temperature * exponential(w))
        loop.tried += 1
    return count
