"""The annealer's settings. Money is in units of what one delivery costs in a first plan, all told."""

from collections.abc import Mapping
from dataclasses import dataclass, field

_ODDS = {
    "resize": 12, "shift": 14, "trade": 6, "serve": 14, "strip": 26, "time": 8,
    "pace": 4, "hand_over": 4, "drop": 3, "join": 3, "carve": 3, "reorder": 3, "start": 2,
}  # fmt: skip


@dataclass(frozen=True, slots=True)
class Tuning:
    hot: float = 0.4  # lets a batch or a stop come and go
    cold: float = 0.004  # below what a run costs
    crowding: float = 1.5  # times the heat: the price of each lot, without which heat would cut them ever finer
    # Penalties for each m3 of trouble, in units of the cost of a m3. Each rises while its trouble lasts, and then falls.
    least_penalty: float = 2.0
    first_penalty: float = 20.0
    most_penalty: float = 5000.0
    rise: float = 1.08
    fall: float = 0.97
    careful: int = 80  # percent of the changes of volume that keep within what their tank allows
    chunk: int = 300  # moves between two looks at the penalties
    leeway: float = 3.0  # a trial is given up once it is so much dearer than it may be
    odds: Mapping[str, float] = field(default_factory=lambda: _ODDS)
