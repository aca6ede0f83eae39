"""Annealing in rounds. Each round cools one genome; the rounds grow longer and vary their start and their heat."""

from collections.abc import Iterator
from random import Random

import numpy as np

from pnetc.planning.periods.anneal import BEST, FAULTS, Climate, Walk
from pnetc.planning.periods.prices import prices_of
from pnetc.planning.periods.simulator import Simulator
from pnetc.planning.search import Search
from pnetc.schedule.model import Schedule


class Annealer:
    def __init__(self, search: Search, seed: int) -> None:
        self._search = search
        self._random = Random(seed)
        self._prices = prices_of(search.network)
        self._simulator = Simulator(search.network, search.options.build.frozen)

    def work(self) -> Iterator[None]:
        """Anneal for ever, yielding every few milliseconds."""
        search, simulator, prices = self._search, self._simulator, self._prices
        size = len(search.network.pipes) * simulator.grid.count
        batch, batches = max(10, 1_000_000 // size), 30
        while True:
            start = search.best.schedule if search.best else search.options.start or Schedule()
            walk = simulator.start_walk(simulator.encode(start), self._random.getrandbits(64))
            for temperature in np.geomspace(prices.step, prices.step / 50, batches):
                simulator.anneal(walk, Climate(temperature, prices.fault, prices.period, prices.period_rank), batch)
                yield
            self._offer(walk)
            batches = min(2 * batches, 4000)

    def _offer(self, walk: Walk) -> None:
        if not walk.scores[BEST, FAULTS]:
            self._search.offer(self._simulator.decode(walk.genomes[BEST]))
