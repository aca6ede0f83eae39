"""Cuts the horizon into intervals, and fills the tables of what holds in each."""

from bisect import bisect_left
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pnetc.network.time.edges import edges_within, segregated_spans
from pnetc.network.time.window import Window
from pnetc.planning.annealing.kernels.memory import Records
from pnetc.planning.annealing.runs.constraint_tables import caps_of, of_flows, shut_valves
from pnetc.planning.annealing.runs.kernels import layout
from pnetc.planning.annealing.runs.kernels.layout import HUGE
from pnetc.planning.annealing.runs.sections import Sections, least_rate
from pnetc.planning.annealing.runs.tuning import Tuning


class Intervals:
    """The `edges` of the intervals from `begin` on, and their `tables`."""

    def __init__(self, sections: Sections, begin: float, tuning: Tuning) -> None:
        self._network, self._sections = sections.network, sections
        self._caps, self._shut = list(caps_of(sections)), list(shut_valves(sections))
        self.edges = self._find_edges(begin, tuning)
        self.tables = self._tables()

    def _find_edges(self, begin: float, tuning: Tuning) -> list[float]:
        network, end = self._network, self._network.horizon.length
        windows = [window for pipe in network.pipes.values() for window in network.rulebook.closed(pipe)]
        for pipe in network.pipes.values():
            windows += [each.during for own in (pipe.tariffs, pipe.commitments, pipe.limits) for each in own]
        windows += [each.during for each in network.allotments if each.volume.high]
        windows += [
            span for tank in network.tanks() for own in segregated_spans(network, tank).values() for span in own
        ]
        windows += [*(cap.during for cap in self._caps), *(window for _, _, window in self._shut)]
        fixed = [begin, *(edge for edge in edges_within(windows, end) if edge > begin)]
        hours = (end - begin) / np.clip((end - begin) / tuning.interval_hours, *tuning.intervals)
        parts = (np.linspace(a, b, max(1, round((b - a) / hours)), endpoint=False) for a, b in pairwise(fixed))
        return [*np.concatenate(list(parts)).tolist(), end]

    def _within(self, window: Window) -> slice:
        return slice(bisect_left(self.edges, window.start), bisect_left(self.edges, window.end))

    def _tables(self) -> dict[str, Records]:
        sections, count = self._sections, len(self.edges) - 1
        intervals, pipes = np.zeros(count, layout.INTERVAL), np.zeros((count, len(sections)), layout.INTERVAL_PIPE)
        intervals["start"], intervals["end"] = self.edges[:-1], self.edges[1:]
        for s in sections.of_pipe.values():
            for window in self._network.rulebook.closed(sections[s].pipe):
                pipes["closed"][self._within(window), s] = True
        caps, conditions = self._cap_table(), self._conditions()
        prices = conditions["tariff"].max(axis=2).sum(axis=1)
        intervals["dear"] = prices > prices.min()
        others = self._network.rulebook.others
        on_flows = [True] * len(sections) + [of_flows(each) for each in others]
        rates = (caps["most"][:, :, on_flows], conditions["slowest"], conditions["fastest"])
        intervals["new_rates"] = _changes(*rates)
        intervals["shifts"] = _changes(*rates, caps["most"], pipes["closed"], conditions["shut"], conditions["limited"])
        barred = self._barred(pipes["closed"] | (caps["most"][:, 1, : len(sections)] <= 0), conditions)
        pipes["closes"] = np.minimum.accumulate(np.where(barred, intervals["start"][:, None], HUGE)[::-1])[::-1]
        # Few of them differ, and a short table stays in the processor's cache.
        rows = conditions.reshape(-1, conditions.shape[2])
        places: dict[bytes, int] = {}
        alike = [places.setdefault(row.tobytes(), at) for at, row in enumerate(rows)]
        kept, numbers = np.unique(alike, return_inverse=True)
        pipes["conditions"] = numbers.reshape(pipes.shape) * rows.shape[1]
        tables = {"intervals": intervals, "interval_pipes": pipes, "caps": caps, "conditions": rows[kept]}
        return {name: own.ravel() for name, own in tables.items()}

    def _cap_table(self) -> Records:
        columns = len(self._sections) + len(self._network.rulebook.others)
        caps = np.zeros((len(self.edges) - 1, 2, columns), layout.CAP)
        caps["most"] = HUGE
        for cap in self._caps:
            own = caps["most"][self._within(cap.during), : 1 if cap.priced else 2, cap.column]
            own.clip(max=cap.most, out=own)
        caps["lifted"] = np.maximum.accumulate(caps["most"][::-1])[::-1] > caps["most"]
        return caps

    def _conditions(self) -> Records:
        """By interval, section and product."""
        products, sections, least = self._network.products, self._sections, least_rate(self._network)
        conditions = np.zeros((len(self.edges) - 1, len(sections), len(products)), layout.CONDITION)
        middles = [(start + end) / 2 for start, end in pairwise(self.edges)]
        for s in sections.of_pipe.values():
            pipe, own = sections[s].pipe, conditions[:, s]
            for tariff in pipe.tariffs:
                own["tariff"][self._within(tariff.during)] += [tariff.price(product) for product in products]
            for limit in pipe.limits:
                own["limited"][self._within(limit.during)] |= limit.during.end < self.edges[-1]
            rates = [[pipe.rate_at(time, each) for each in products] for time in middles[: None if pipe.limits else 1]]
            own["slowest"] = [[max(rate.low, least) for rate in row] for row in rates]
            own["fastest"] = [[rate.high for rate in row] for row in rates]
        for s, product, window in self._shut:
            conditions["shut"][self._within(window), s, products.index(product)] = True
        return conditions

    def _barred(self, closed: NDArray[np.bool_], conditions: Records) -> NDArray[np.bool_]:
        """By interval and section: whether it cannot flow, whatever the plan."""
        sections, products, barred = self._sections, self._network.products, closed.copy()
        for s, section in reversed(list(enumerate(sections))):
            shut = conditions["shut"][:, s, [products.index(product) for product in section.tanks]].all(axis=1)
            if section.sender:
                barred[:, s] |= shut
            else:
                barred[:, s] |= shut & barred[:, section.onward].all(axis=1)
                barred[:, s] |= (conditions["slowest"][:, s] > conditions["fastest"][:, s]).all(axis=1)
        for s in sections.of_pipe.values():
            barred[:, s] |= barred[:, [sections.branches[j].section for j in sections[s].inlets]].all(axis=1)
        return barred


def _changes(*tables: Records) -> NDArray[np.bool_]:
    """By interval: whether any of them differs from what it was in the one before."""
    rows = np.concatenate([each.reshape(len(each), -1) for each in tables], axis=1)
    return np.append(False, (rows[1:] != rows[:-1]).any(axis=1))
