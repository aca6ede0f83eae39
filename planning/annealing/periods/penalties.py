"""What the walk pays for a broken rule or a shortage, tank by tank.

Both start cheap, so that the walk can pass through them. What stays broken grows dearer until the walk would rather
break something else, which gets it out of dead ends. What is mended grows cheaper, but slowly, so that the walk
remembers which tanks are hard to serve.
"""

import numpy as np

from pnetc.planning.annealing.kernels.records import Records
from pnetc.planning.annealing.periods.layout import Reals
from pnetc.planning.annealing.periods.prices import Prices

RISE = 1.1  # for each batch of steps
FALL = 0.995
MOST_WEIGHT = 1e4
URGENCY = 4.0  # the most that a shortage counts, as a multiple of its cost


class Penalties:
    def __init__(self, blame: Records, prices: Prices) -> None:
        self._blame = blame
        self._prices = prices
        self.forget(1.0)

    def forget(self, share: float) -> None:
        """Go back to the first price of faults, and this share of the way to the first price of shortages."""
        blame, least = self._blame, self._prices.shortfall
        blame["fault_weight"] = 1.0
        blame["shortfall_price"] = least * (blame["shortfall_price"] / least) ** (1 - share)

    def adapt(self, forgive: bool) -> None:
        """Follow the genome that was priced last."""
        blame, prices, fall = self._blame, self._prices, FALL if forgive else 1.0
        _shift(blame["fault_weight"], blame["fault"], fall, 1.0, MOST_WEIGHT)
        _shift(blame["shortfall_price"], blame["shortfall"], fall, prices.shortfall, prices.most_shortfall)


def _shift(weights: Reals, breaches: Reals, fall: float, least: float, most: float) -> None:
    weights[:] = np.clip(weights * np.where(breaches > 0, RISE, fall), least, most)
