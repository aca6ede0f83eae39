"""What the tuning of both annealers is made of."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray


def require_positive(tuning: Any) -> None:
    """Of every number in a dataclass."""
    for field in fields(tuning):
        value = getattr(tuning, field.name)
        for number in value if isinstance(value, tuple) else [value]:
            if type(number) in (int, float) and not number > 0:
                raise ValueError(f"`{field.name}` must be above 0, not {value}")


@dataclass(frozen=True, slots=True)
class Cooling:
    """How the temperature falls in a round: by one factor in each equal part of it, and faster in a last quench."""

    hot: float
    cold: float
    quench_at: float = 1.0  # the share of the round that comes before the quench
    quench: float = 1.0  # the factor by which the quench cools

    def temperature(self, progress: float) -> float:
        if progress < self.quench_at:
            return float(self.hot * (self.cold / self.hot) ** (progress / self.quench_at))
        return float(self.cold / self.quench ** ((progress - self.quench_at) / (1 - self.quench_at)))


@dataclass(frozen=True, slots=True)
class Penalties:
    """What a plan pays for each thing that it breaks, and how that adapts after each burst of moves.

    It starts cheap, so that plans can pass through a breach. What stays broken grows dearer until they would rather
    break something else, which leads out of dead ends. What is mended grows cheaper, but slowly, so that the search
    remembers what is hard to keep.
    """

    first: float
    least: float
    most: float
    rise: float
    fall: float

    def __post_init__(self) -> None:
        require_positive(self)
        if not (self.least <= self.first <= self.most and self.fall <= 1 <= self.rise):
            raise ValueError("penalties need least <= first <= most, and fall <= 1 <= rise")

    def adapt(self, penalties: NDArray[np.float64], breaches: NDArray[np.float64], forgive: bool = True) -> None:
        penalties *= np.where(breaches > 0, self.rise, self.fall if forgive else 1.0)
        np.clip(penalties, self.least, self.most, out=penalties)
