"""Random numbers, from a state that each search owns, so that a seed fixes its course."""

from math import sqrt

from pnetc.planning.annealing.kernels.memory import Memory

# The linear congruential generator of drand48. Only its high bits are used.
MULTIPLIER, INCREMENT, MASK = 25214903917, 11, (1 << 48) - 1
FACES = 1 << 30
HALVINGS = 10  # of an exponent: enough for a logarithm that only shapes a distribution


def draw(w: Memory, count: int) -> int:
    """A whole number below `count`."""
    state = (int(w.loop[0].random) * MULTIPLIER + INCREMENT) & MASK
    w.loop[0].random = state
    return (state >> 18) * count >> 30


def chance(w: Memory, percent: int) -> bool:
    return draw(w, 100) < percent


def between(w: Memory, low: float, high: float) -> float:
    return low + (high - low) * (draw(w, FACES) + 0.5) / FACES


def of_any_scale(w: Memory, low: float, high: float) -> float:
    """Each order of magnitude is about as likely as the next."""
    factor = 1 + _logarithm(high / low) * between(w, 0.0, 1.0) / (1 << HALVINGS)
    for _ in range(HALVINGS):
        factor *= factor
    return low * factor


def exponential(w: Memory) -> float:
    return -_logarithm(between(w, 0.0, 1.0))


def _logarithm(number: float) -> float:
    for _ in range(HALVINGS):
        number = sqrt(number)
    return (number - 1) * (1 << HALVINGS)
