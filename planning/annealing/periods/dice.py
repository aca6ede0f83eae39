"""Random numbers for the kernels, from a state that each search owns, so that a seed fixes its course."""

import numpy as np
from numpy.typing import NDArray

from pnetc.planning.annealing.periods.jit import inlined

Dice = NDArray[np.uint64]  # one number

# Knuth's linear congruential generator for MMIX. Only its high bits are used.
_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_SHIFT = np.uint64(33)
FACES = 1 << 31


@inlined
def below(dice: Dice, count: int) -> int:
    dice[0] = dice[0] * _MULTIPLIER + _INCREMENT
    return (int(np.int64(dice[0] >> _SHIFT)) * count) >> 31


@inlined
def chance(dice: Dice, percent: int) -> bool:
    return below(dice, 100) < percent
