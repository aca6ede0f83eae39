"""Fills the kernels' tables from a network."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import groupby, pairwise, takewhile
from typing import Any

import numpy as np

from pnetc.network.model import MOST_RUNS, Line, Network, Pipe
from pnetc.planning.annealing.kernels.records import Records, table
from pnetc.planning.annealing.runs.fitness import brief_hours
from pnetc.planning.annealing.runs.kernels import layout
from pnetc.planning.annealing.runs.kernels.layout import HUGE, LAYOUT, MOST_POINTS, NONE
from pnetc.planning.annealing.runs.kernels.moves import MOVES
from pnetc.planning.annealing.runs.opening import Opening
from pnetc.planning.annealing.runs.streams import Stream, Streams, least_rate, valve_rate
from pnetc.planning.annealing.runs.tank_tables import tank_tables

Row = dict[str, Any]

SLOT_HOURS, FEWEST_SLOTS, MOST_SLOTS = 6.0, 24, 160  # besides the edges of tariffs and closures
LONGEST_CYCLE = 62  # places are the bits of one integer


class TableBuilder:
    """`facts` and `tables` hold all that does not depend on how the search is tuned."""

    def __init__(self, network: Network, streams: Streams, opening: Opening, capacity: int) -> None:
        self._network, self._streams, self._opening = network, streams, opening
        self._least = least_rate(network)
        self._tanks = {(tank.node, tank.product): k for k, tank in enumerate(network.tanks())}
        promising = [pipe.name for pipe in network.pipes.values() if pipe.has_promises]
        self._channels = {name: len(self._tanks) + at for at, name in enumerate(promising)}
        self.fed_lines = [line for line in network.lines.values() if self._fed_within(line)]
        self._cycles: list[int] = []
        self._promises: list[Row] = []
        self._edges = self._slot_edges()
        self.tables = tank_tables(network) | self._pipe_tables()
        self.tables["facts"] = table(layout.FACTS, [self._facts(capacity)])
        self.tables |= self._work_tables()
        self._note_frozen()
        unpaid = (line for line in network.lines.values() if not line.fill_paid and line not in self.fed_lines)
        self.fixed_cost = sum(_fill_contacts(network, opening, line) for line in unpaid)  # that the kernels leave out

    def _fed_within(self, line: Line) -> bool:
        return any(len(self._streams.streams[self._streams.of_pipe[name]].inlets) > 1 for name in line.pipes[1:])

    def _facts(self, capacity: int) -> Row:
        network, streams, tanks = self._network, self._streams.streams, self.tables["tanks"]
        runs = network.horizon.runs
        senders = [stream for stream in streams if stream.sender]
        meeting = len({stream.node.name for stream in streams}) < len(streams)
        sizes = np.concatenate([tanks["most_received"], tanks["most_sent"]])
        return {
            "streams": len(streams),
            "branches": len(self._streams.branches),
            "products": len(network.products),
            "slots": len(self._edges) - 1,
            "tanks": len(self._tanks),
            "channels": len(self._tanks) + len(self._channels),
            "capacity": capacity,
            "lines": len(self.fed_lines),
            "most_runs": (runs if isinstance(runs, int) else MOST_RUNS) - self._opening.runs,
            "origins": len(self.tables["origins"]),
            "begin": self._opening.time,
            "horizon": network.horizon.length,
            "run_cost": network.horizon.run_cost,
            "dust": network.tolerance / 1000,
            "grain": 10 * network.tolerance,
            "merges": self.tables["streams"]["merges"].any(),
            "least_rate": self._least,
            "brief": brief_hours(network),
            "split": network.rules.split_streams,
            "together": network.rules.simultaneous_injections,
            "crowded": meeting or len(senders) > 1,
            "sized": (sizes < HUGE).any() or tanks["least_received"].any() or tanks["least_sent"].any(),
            "graced": tanks["graced"].any(),
        }

    def _slot_edges(self) -> list[float]:
        begin, end = self._opening.time, self._network.horizon.length
        pipes = self._network.pipes.values()
        windows = [window for pipe in pipes for window in (*pipe.closed, *(each.during for each in pipe.tariffs))]
        windows += [each.during for pipe in pipes for each in pipe.commitments]
        fixed = sorted({begin, end, *(t for window in windows for t in (window.start, window.end) if begin < t < end)})
        hours = (end - begin) / min(max((end - begin) / SLOT_HOURS, FEWEST_SLOTS), MOST_SLOTS)
        parts = (np.linspace(a, b, max(1, round((b - a) / hours)), endpoint=False) for a, b in pairwise(fixed))
        return [*np.concatenate(list(parts)).tolist(), end]

    def _pipe_tables(self) -> dict[str, Records]:
        network, streams, products = self._network, self._streams.streams, self._network.products
        starts, ends = np.array(self._edges[:-1]), np.array(self._edges[1:])
        middles, slot_pipes = (starts + ends) / 2, np.zeros((len(starts), len(streams)), layout.SLOT_PIPE)
        for s in self._streams.of_pipe.values():
            for window in streams[s].pipe.closed:
                slot_pipes["closed"][(window.start < middles) & (middles < window.end), s] = True
            for tariff in streams[s].pipe.tariffs:
                slot_pipes["tariff"][(tariff.during.start < middles) & (middles < tariff.during.end), s] += (
                    tariff.pumping
                )
        slots, prices = np.zeros(len(starts), layout.SLOT), slot_pipes["tariff"].sum(axis=1)
        slots["start"], slots["end"], slots["dear"] = starts, ends, prices > prices.min()
        slots["shifts"][1:] = (slot_pipes["closed"][1:] != slot_pipes["closed"][:-1]).any(axis=1)
        contacts = (
            {"cost": network.interface_cost(ahead, behind), "forbidden": network.forbids(ahead, behind)}
            for ahead in products
            for behind in products
        )
        origins = ({"stream": s, "product": products.index(product)} for s, product in self._streams.origins)
        branches = ({"stream": each.stream, "target": each.target, "part": 1.0} for each in self._streams.branches)
        first_inlets = np.cumsum([0, *(len(stream.inlets) for stream in streams)])
        return {
            "streams": table(layout.STREAM, map(self._stream, streams, first_inlets)),
            "branches": table(layout.BRANCH, branches),
            "inlets": np.array([j for stream in streams for j in stream.inlets]),
            "grades": table(layout.GRADE, (self._grade(each, product) for each in streams for product in products)),
            "contacts": table(layout.CONTACT, contacts),
            "cycles": np.array(self._cycles),
            "promises": table(layout.PROMISE, self._promises),
            "slots": slots,
            "slot_pipes": slot_pipes.ravel(),
            "lines": table(layout.LINE, map(self._line, self.fed_lines)),
            "origins": table(layout.ORIGIN, origins),
            "reaches": np.array([s in stream.below for stream in streams for s in range(len(streams))]),
            "first_streams": table(layout.STREAM_STATE, map(self._first_state, streams)),
            "first_clock": table(layout.CLOCK, [self._first_clock()]),
        }

    def _stream(self, stream: Stream, inlet: int) -> Row:
        network, pipe = self._network, stream.pipe
        row = {"first": stream.branches.start, "last": stream.branches.stop, "inlet": inlet, "sender": stream.sender}
        row |= {"node": list(network.nodes).index(stream.node.name), "before": NONE, "line": NONE, "channel": NONE}
        onward = [self._streams.branches[j].target for j in stream.branches]
        entered = {self._streams.streams[target].pipe.name for target in onward if target != NONE}
        outside = (line for line in self.fed_lines if stream.sender or pipe.name not in line.pipes)
        row["feeds_line"] = any(entered & set(line.pipes) for line in outside)
        if stream.sender:
            return row | {"fastest": HUGE}
        line = next((line for line in network.lines.values() if pipe.name in line.pipes), None)
        place = line.pipes.index(pipe.name) if line else 0
        if line in self.fed_lines and line:
            row |= {"line": self.fed_lines.index(line)}
            row |= {"before": self._streams.of_pipe[line.pipes[place - 1]] if place else NONE}
        cycle = [network.products.index(product) for product in pipe.cycle[:LONGEST_CYCLE]]
        below = (self._streams.streams[s] for s in stream.below - {self._streams.of_pipe[pipe.name]})
        at_inlet = network.products.index(pipe.fill[0].product)
        self._cycles += cycle
        self._promises += self._promises_of(pipe)
        return row | {
            "inlets": len(stream.inlets),
            "merges": line not in self.fed_lines and any(len(each.inlets) > 1 for each in below),
            "channel": self._channels.get(pipe.name, NONE),
            "cycle": len(self._cycles) - len(cycle),
            "cycles": len(cycle),
            "promise": len(self._promises) - len(pipe.commitments),
            "promises": len(pipe.commitments),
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
            "paid": _fill_contacts(self._network, self._opening, line) * line.fill_paid,
        }

    def _promises_of(self, pipe: Pipe) -> Iterator[Row]:
        """Those of the sequence first."""
        places = {name: at for at, name in enumerate(pipe.sequence)}
        for each in sorted(pipe.commitments, key=lambda each: (places.get(each.name, len(places)), each.during.end)):
            row = {"product": self._network.products.index(each.product), "low": each.volume.low}
            for name, time in (("start_slot", each.during.start), ("end_slot", each.during.end)):
                row[name] = bisect_left(self._edges, time) if time >= self._edges[0] else NONE
            yield row | {"high": min(each.volume.high, HUGE), "start": each.during.start, "end": each.during.end}

    def _grade(self, stream: Stream, product: str) -> Row:
        row = {"tank": NONE, "pumping": stream.pipe.pumping_price(product), "excluded": product in stream.pipe.excludes}
        tank = stream.tank(product)
        if tank is None:
            return row
        rate = valve_rate(stream.node, tank, stream.sender)
        return row | {
            "tank": self._tanks[tank.node, product],
            "slowest": max(rate.low, self._least),
            "fastest": min(rate.high, HUGE) if rate.low <= rate.high else 0.0,
            "handling": tank.sending if stream.sender else tank.receiving,
        }

    def _first_state(self, stream: Stream) -> Row:
        if stream.sender:
            return {}
        pipe, stretches = stream.pipe, self._opening.stretches(stream.pipe)
        product, places, entered, continues = pipe.fill[0].product, pipe.cycle_starts, _at_inlet(pipe), True
        for stretch in stretches:
            if stretch.product != product:
                product, places = stretch.product, pipe.cycle_after(places, stretch.product)
                entered, continues = 0.0, False
            entered += stretch.volume
        timed = pipe.name in self._channels and stretches
        return {
            "product": self._network.products.index(product),
            "places": sum(1 << place for place in places if place < LONGEST_CYCLE),
            "entered": entered,
            "since": stretches[-1].start if timed else -1.0 if pipe.name in self._channels else 0.0,
            "until": stretches[-1].end if timed else 0.0,
            "moving": self._opening.moving(pipe),
            "continues": continues,
        }

    def _first_clock(self) -> Row:
        opening = self._opening
        first = opening.steps[0] if opening.steps else None
        grace = (first.start or first.end) if first else self._network.horizon.length
        return {"run_start": opening.makespan, "idle": True, "stale": True, "grace": grace}

    def _work_tables(self) -> dict[str, Records]:
        facts = self.tables["facts"][0]
        streams, branches, slots, lots = facts["streams"], facts["branches"], facts["slots"] + 1, facts["capacity"] + 1
        points = facts["channels"] * MOST_POINTS
        sizes = {"lots": lots, "takes": lots * branches, "order": lots, "ranks": lots, "paces": slots}
        sizes |= {"streams_at": slots * streams, "branches_at": slots * branches, "clocks_at": slots, "tallies": slots}
        sizes |= {"stream_states": streams, "branch_states": branches, "changes": streams, "touched": lots}
        sizes |= {"channels": facts["channels"], "points": points, "new_points": points, "stretches": MOST_POINTS + 1}
        sizes |= {"steps": 2 * MOST_POINTS + len(self.tables["spans"]) + len(self.tables["receipts"]) + 2}
        sizes |= {"outcomes": facts["tanks"], "weights": facts["tanks"], "odds": len(MOVES)}
        sizes |= {"segments": 4 * MOST_POINTS, "segment_pipes": 4 * MOST_POINTS * streams}
        sizes |= {"slot_weights": slots}
        return {
            name: np.zeros(sizes.get(name.removeprefix("kept_").removeprefix("best_"), 1), kind)
            for name, kind in LAYOUT.items()
            if name not in self.tables
        }

    def _note_frozen(self) -> None:
        """What was pumped before the search begins stands in the lists of points, in a slot before the first."""
        rows: dict[int, list[Row]] = {}
        for key, k in self._tanks.items():
            slices = [each for each in self._opening.slices if each.end > each.start]
            rates = [0.0, *(each.transfers.get(key, 0.0) / (each.end - each.start) for each in slices), 0.0]
            times = [*(each.start for each in slices), self._opening.makespan]
            changes = zip(times, np.diff(rates), strict=True)
            rows[k] = [{"time": time, "amount": change} for time, change in changes if abs(change) > 1e-9 * self._least]
        for name, k in self._channels.items():
            rows[k] = [
                {"time": each.start, "amount": each.volume, "until": each.end}
                | {"product": self._network.products.index(each.product)}
                for each in self._opening.stretches(self._network.pipes[name])[:-1]
            ]
        for k, points in rows.items():
            kept = table(layout.POINT, (row | {"slot": NONE} for row in points[: MOST_POINTS - 1]))
            self.tables["kept_points"][k * MOST_POINTS : k * MOST_POINTS + len(kept)] = kept
            self.tables["channels"]["count"][k] = len(kept)


def _at_inlet(pipe: Pipe) -> float:
    return sum(each.volume for each in takewhile(lambda each: each.product == pipe.fill[0].product, pipe.fill))


def _fill_contacts(network: Network, opening: Opening, line: Line) -> float:
    """What the neighbours in a line's fill cost."""
    parcels = (parcel for name in line.pipes for parcel in opening.fill(network.pipes[name]))
    products = [product for product, _ in groupby(parcel.product for parcel in parcels)]
    return sum(network.interface_cost(ahead, behind) for behind, ahead in pairwise(products))
