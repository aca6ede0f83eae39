"""Fills the kernels' tables from a network."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import groupby, pairwise, takewhile
from typing import Any

import numpy as np

from pnetc.network.model import MOST_RUNS, Line, Network, Pipe
from pnetc.planning.annealing.kernels.records import Records, table
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.kernels import layout
from pnetc.planning.annealing.runs.kernels.layout import HUGE, LAYOUT, MOST_POINTS, NONE
from pnetc.planning.annealing.runs.kernels.moves import MOVES
from pnetc.planning.annealing.runs.preferences import brief_hours
from pnetc.planning.annealing.runs.sections import Section, Sections, least_rate, valve_rate
from pnetc.planning.annealing.runs.tank_tables import tank_tables

Row = dict[str, Any]

INTERVAL_HOURS, FEWEST_INTERVALS, MOST_INTERVALS = 6.0, 24, 160  # besides the edges of tariffs and closures
LONGEST_CYCLE = 62  # places are the bits of one integer


class TableBuilder:
    """`facts` and `tables` hold all that does not depend on how the search is tuned."""

    def __init__(self, network: Network, sections: Sections, frozen: FrozenPumping, capacity: int) -> None:
        self._network, self._sections, self._frozen = network, sections, frozen
        self._least = least_rate(network)
        self._tanks = {(tank.node, tank.product): k for k, tank in enumerate(network.tanks())}
        committed = [pipe.name for pipe in network.pipes.values() if pipe.has_promises]
        self._histories = {name: len(self._tanks) + at for at, name in enumerate(committed)}
        self.fed_lines = [line for line in network.lines.values() if self._fed_within(line)]
        self._cycles: list[int] = []
        self._commitments: list[Row] = []
        self._edges = self._interval_edges()
        self.tables = tank_tables(network) | self._pipe_tables()
        self.tables["facts"] = table(layout.FACTS, [self._facts(capacity)])
        self.tables |= self._work_tables()
        self._note_frozen()
        unpaid = (line for line in network.lines.values() if not line.fill_paid and line not in self.fed_lines)
        self.fixed_cost = sum(_fill_interfaces(network, frozen, line) for line in unpaid)  # that the kernels leave out

    def _fed_within(self, line: Line) -> bool:
        return any(len(self._sections[self._sections.of_pipe[name]].inlets) > 1 for name in line.pipes[1:])

    def _facts(self, capacity: int) -> Row:
        network, sections, tanks = self._network, self._sections, self.tables["tanks"]
        runs = network.horizon.runs
        senders = [section for section in sections if section.sender]
        meeting = len({section.node.name for section in sections}) < len(sections)
        sizes = np.concatenate([tanks["most_received"], tanks["most_sent"]])
        return {
            "sections": len(sections),
            "branches": len(self._sections.branches),
            "products": len(network.products),
            "intervals": len(self._edges) - 1,
            "tanks": len(self._tanks),
            "histories": len(self._tanks) + len(self._histories),
            "capacity": capacity,
            "lines": len(self.fed_lines),
            "most_runs": (runs if isinstance(runs, int) else MOST_RUNS) - self._frozen.runs,
            "origins": len(self.tables["origins"]),
            "begin": self._frozen.time,
            "horizon": network.horizon.length,
            "run_cost": network.horizon.run_cost,
            "dust": network.tolerance / 1000,
            "grain": 10 * network.tolerance,
            "merges": self.tables["sections"]["merges"].any(),
            "least_rate": self._least,
            "brief": brief_hours(network),
            "split": network.rules.split_streams,
            "together": network.rules.simultaneous_injections,
            "takes_turns": meeting or len(senders) > 1,
            "sized": (sizes < HUGE).any() or tanks["least_received"].any() or tanks["least_sent"].any(),
            "graced": tanks["graced"].any(),
            "committed": bool(self._histories),
        }

    def _interval_edges(self) -> list[float]:
        begin, end = self._frozen.time, self._network.horizon.length
        pipes = self._network.pipes.values()
        windows = [window for pipe in pipes for window in (*pipe.closed, *(each.during for each in pipe.tariffs))]
        windows += [each.during for pipe in pipes for each in pipe.commitments]
        fixed = sorted({begin, end, *(t for window in windows for t in (window.start, window.end) if begin < t < end)})
        hours = (end - begin) / min(max((end - begin) / INTERVAL_HOURS, FEWEST_INTERVALS), MOST_INTERVALS)
        parts = (np.linspace(a, b, max(1, round((b - a) / hours)), endpoint=False) for a, b in pairwise(fixed))
        return [*np.concatenate(list(parts)).tolist(), end]

    def _pipe_tables(self) -> dict[str, Records]:
        network, sections, products = self._network, self._sections, self._network.products
        starts, ends = np.array(self._edges[:-1]), np.array(self._edges[1:])
        middles, interval_pipes = (starts + ends) / 2, np.zeros((len(starts), len(sections)), layout.INTERVAL_PIPE)
        for s in self._sections.of_pipe.values():
            for window in sections[s].pipe.closed:
                interval_pipes["closed"][(window.start < middles) & (middles < window.end), s] = True
            for tariff in sections[s].pipe.tariffs:
                interval_pipes["tariff"][(tariff.during.start < middles) & (middles < tariff.during.end), s] += (
                    tariff.pumping
                )
        intervals, prices = np.zeros(len(starts), layout.INTERVAL), interval_pipes["tariff"].sum(axis=1)
        intervals["start"], intervals["end"], intervals["dear"] = starts, ends, prices > prices.min()
        intervals["shifts"][1:] = (interval_pipes["closed"][1:] != interval_pipes["closed"][:-1]).any(axis=1)
        interfaces = (
            {"cost": network.interface_cost(ahead, behind), "forbidden": network.forbids(ahead, behind)}
            for ahead in products
            for behind in products
        )
        origins = ({"section": s, "product": products.index(product)} for s, product in self._sections.origins)
        branches = ({"section": each.section, "target": each.target, "part": 1.0} for each in self._sections.branches)
        first_inlets = np.cumsum([0, *(len(section.inlets) for section in sections)])
        return {
            "sections": table(layout.SECTION, map(self._section, sections, first_inlets)),
            "branches": table(layout.BRANCH, branches),
            "inlets": np.array([j for section in sections for j in section.inlets]),
            "valves": table(layout.VALVE, (self._valve(each, product) for each in sections for product in products)),
            "interfaces": table(layout.INTERFACE, interfaces),
            "cycles": np.array(self._cycles),
            "commitments": table(layout.COMMITMENT, self._commitments),
            "intervals": intervals,
            "interval_pipes": interval_pipes.ravel(),
            "lines": table(layout.LINE, map(self._line, self.fed_lines)),
            "origins": table(layout.ORIGIN, origins),
            "reaches": np.array([s in section.below for section in sections for s in range(len(sections))]),
            "first_sections": table(layout.SECTION_STATE, map(self._first_state, sections)),
            "first_clock": table(layout.CLOCK, [self._first_clock()]),
        }

    def _section(self, section: Section, inlet: int) -> Row:
        network, pipe = self._network, section.pipe
        row = {"first": section.branches.start, "last": section.branches.stop, "inlet": inlet, "sender": section.sender}
        row |= {"node": list(network.nodes).index(section.node.name), "before": NONE, "line": NONE, "history": NONE}
        onward = [self._sections.branches[j].target for j in section.branches]
        entered = {self._sections[target].pipe.name for target in onward if target != NONE}
        outside = (line for line in self.fed_lines if section.sender or pipe.name not in line.pipes)
        row["feeds_line"] = any(entered & set(line.pipes) for line in outside)
        if section.sender:
            return row | {"fastest": HUGE}
        line = next((line for line in network.lines.values() if pipe.name in line.pipes), None)
        place = line.pipes.index(pipe.name) if line else 0
        if line in self.fed_lines and line:
            row |= {"line": self.fed_lines.index(line)}
            row |= {"before": self._sections.of_pipe[line.pipes[place - 1]] if place else NONE}
        cycle = [network.products.index(product) for product in pipe.cycle[:LONGEST_CYCLE]]
        below = (self._sections[s] for s in section.below - {self._sections.of_pipe[pipe.name]})
        at_inlet = network.products.index(pipe.fill[0].product)
        self._cycles += cycle
        self._commitments += self._commitments_of(pipe)
        return row | {
            "inlets": len(section.inlets),
            "merges": line not in self.fed_lines and any(len(each.inlets) > 1 for each in below),
            "history": self._histories.get(pipe.name, NONE),
            "cycle": len(self._cycles) - len(cycle),
            "cycles": len(cycle),
            "commitment": len(self._commitments) - len(pipe.commitments),
            "commitments": len(pipe.commitments),
            "sequenced": len(set(pipe.sequence) & {each.name for each in pipe.commitments}),
            "slowest": max(pipe.rate.low, self._least),
            "fastest": pipe.rate.high,
            "volume": pipe.volume,
            "start": pipe.start,
            "stop": pipe.stop,
            "min_batch": pipe.min_batch,
            "held": _at_inlet(pipe),
            "owed": pipe.owed,
            "committed_product": at_inlet if pipe.open_kind == "committed" else NONE,
            "other_product": at_inlet if pipe.open_kind == "other" else NONE,
            "pays": not place and line not in self.fed_lines,
            "boost": network.nodes[pipe.source].boost,
            "always_moving": pipe.always_moving,
            "keep_moving": pipe.keep_interfaces_moving,
            "one_product": pipe.one_product_per_run,
            "exclusive": not pipe.other_batches,
        }

    def _line(self, line: Line) -> Row:
        return {
            "fill_paid": line.fill_paid,
            "paid": _fill_interfaces(self._network, self._frozen, line) * line.fill_paid,
        }

    def _commitments_of(self, pipe: Pipe) -> Iterator[Row]:
        """Those of the sequence first."""
        places = {name: at for at, name in enumerate(pipe.sequence)}
        for each in sorted(pipe.commitments, key=lambda each: (places.get(each.name, len(places)), each.during.end)):
            row = {"product": self._network.products.index(each.product), "low": each.volume.low}
            for name, time in (("start_interval", each.during.start), ("end_interval", each.during.end)):
                row[name] = bisect_left(self._edges, time) if time >= self._edges[0] else NONE
            yield row | {"high": min(each.volume.high, HUGE), "start": each.during.start, "end": each.during.end}

    def _valve(self, section: Section, product: str) -> Row:
        row = {
            "tank": NONE,
            "pumping": section.pipe.pumping_price(product),
            "excluded": product in section.pipe.excludes,
        }
        tank = section.tank(product)
        if tank is None:
            return row
        rate = valve_rate(section.node, tank, section.sender)
        return row | {
            "tank": self._tanks[tank.node, product],
            "slowest": max(rate.low, self._least),
            "fastest": min(rate.high, HUGE) if rate.low <= rate.high else 0.0,
            "handling": tank.sending if section.sender else tank.receiving,
        }

    def _first_state(self, section: Section) -> Row:
        if section.sender:
            return {}
        pipe, batches = section.pipe, self._frozen.batches(section.pipe)
        product, places, entered, continues = pipe.fill[0].product, pipe.cycle_starts, _at_inlet(pipe), True
        for batch in batches:
            if batch.product != product:
                product, places = batch.product, pipe.cycle_after(places, batch.product)
                entered, continues = 0.0, False
            entered += batch.volume
        timed = pipe.name in self._histories and batches
        return {
            "product": self._network.products.index(product),
            "places": sum(1 << place for place in places if place < LONGEST_CYCLE),
            "entered": entered,
            "since": batches[-1].start if timed else -1.0 if pipe.name in self._histories else 0.0,
            "until": batches[-1].end if timed else 0.0,
            "moving": self._frozen.moving(pipe),
            "continues": continues,
        }

    def _first_clock(self) -> Row:
        frozen = self._frozen
        first = frozen.steps[0] if frozen.steps else None
        grace = (first.start or first.end) if first else self._network.horizon.length
        return {"run_start": frozen.makespan, "idle": True, "stale": True, "grace": grace}

    def _work_tables(self) -> dict[str, Records]:
        facts = self.tables["facts"][0]
        sections, branches, intervals, lots = (
            facts["sections"],
            facts["branches"],
            facts["intervals"] + 1,
            facts["capacity"] + 1,
        )
        points = facts["histories"] * MOST_POINTS
        sizes = {"lots": lots, "takes": lots * branches, "order": lots, "ranks": lots, "paces": intervals}
        sizes |= {
            "sections_at": intervals * sections,
            "branches_at": intervals * branches,
            "clocks_at": intervals,
            "tallies": intervals,
        }
        sizes |= {"section_states": sections, "branch_states": branches, "changes": sections, "touched": lots}
        sizes |= {"histories": facts["histories"], "points": points, "new_points": points, "fits": MOST_POINTS + 1}
        sizes |= {"pieces": 2 * MOST_POINTS + len(self.tables["spans"]) + len(self.tables["receipts"]) + 2}
        sizes |= {"outcomes": facts["tanks"], "weights": facts["tanks"], "odds": len(MOVES)}
        sizes |= {"segments": 4 * MOST_POINTS, "segment_pipes": 4 * MOST_POINTS * sections}
        sizes |= {"interval_weights": intervals}
        return {
            name: np.zeros(sizes.get(name.removeprefix("kept_").removeprefix("best_"), 1), kind)
            for name, kind in LAYOUT.items()
            if name not in self.tables
        }

    def _note_frozen(self) -> None:
        """What was pumped before the search begins stands in the lists of points, in an interval before the first."""
        rows: dict[int, list[Row]] = {}
        for key, k in self._tanks.items():
            slices = [each for each in self._frozen.slices if each.end > each.start]
            rates = [0.0, *(each.transfers.get(key, 0.0) / (each.end - each.start) for each in slices), 0.0]
            times = [*(each.start for each in slices), self._frozen.makespan]
            changes = zip(times, np.diff(rates), strict=True)
            rows[k] = [{"time": time, "amount": change} for time, change in changes if abs(change) > 1e-9 * self._least]
        for name, k in self._histories.items():
            rows[k] = [
                {"time": each.start, "amount": each.volume, "until": each.end}
                | {"product": self._network.products.index(each.product)}
                for each in self._frozen.batches(self._network.pipes[name])[:-1]
            ]
        for k, points in rows.items():
            kept = table(layout.POINT, (row | {"interval": NONE} for row in points[: MOST_POINTS - 1]))
            self.tables["kept_points"][k * MOST_POINTS : k * MOST_POINTS + len(kept)] = kept
            self.tables["histories"]["count"][k] = len(kept)


def _at_inlet(pipe: Pipe) -> float:
    return sum(each.volume for each in takewhile(lambda each: each.product == pipe.fill[0].product, pipe.fill))


def _fill_interfaces(network: Network, frozen: FrozenPumping, line: Line) -> float:
    """What the neighbours in a line's fill cost."""
    parcels = (parcel for name in line.pipes for parcel in frozen.fill(network.pipes[name]))
    products = [product for product, _ in groupby(parcel.product for parcel in parcels)]
    return sum(network.interface_cost(ahead, behind) for behind, ahead in pairwise(products))
