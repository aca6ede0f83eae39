"""Fills the kernels' tables from a network."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby, pairwise, takewhile

import numpy as np

from pnetc.network.model import Interface, Line, Pipe
from pnetc.planning.annealing.kernels.memory import Records, table
from pnetc.planning.annealing.runs.allotment_tables import allotment_tables
from pnetc.planning.annealing.runs.constraint_tables import constraint_tables
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.interval_tables import Intervals
from pnetc.planning.annealing.runs.kernels import layout
from pnetc.planning.annealing.runs.kernels.layout import BITS, HUGE, LAYOUT, MOST_POINTS, NONE, Row, tables_of
from pnetc.planning.annealing.runs.kernels.moves import MOVES
from pnetc.planning.annealing.runs.preferences import brief_hours
from pnetc.planning.annealing.runs.sections import Section, Sections, least_rate, valve_rate
from pnetc.planning.annealing.runs.tank_tables import tank_tables
from pnetc.planning.annealing.runs.tuning import Tuning
from pnetc.schedule.replay.findings import Tolerance

PIPE_FIELDS = ("volume", "start", "stop", "min_run", "min_stop", "owed", "always_moving", "keep_interfaces_moving")


class TableBuilder:
    """Makes the `tables` of one simulator, but for the prices and penalties that its `AnnealingChain` sets."""

    def __init__(self, sections: Sections, frozen: FrozenPumping, tuning: Tuning, capacity: int) -> None:
        self._network = network = sections.network
        self._sections, self._frozen, self._tuning = sections, frozen, tuning
        self._least = least_rate(network)
        self._tanks = {(tank.node, tank.product): k for k, tank in enumerate(network.tanks())}
        committed = [pipe.name for pipe in network.pipes.values() if pipe.has_promises]
        self._histories = {name: len(self._tanks) + at for at, name in enumerate(committed)}
        measured = network.pipes.keys() & {term.place for each in network.rulebook.others for term in each.terms}
        self._meters = {name: len(self._tanks) + len(committed) + at for at, name in enumerate(sorted(measured))}
        self._with_interfaces = [pipe for pipe in network.pipes.values() if pipe.interfaces]
        self._fed_lines = [line for line in network.lines.values() if self._fed_within(line)]
        self._cycles: list[int] = []
        self._commitments: list[Row] = []
        intervals = Intervals(sections, frozen.time, tuning)
        self._edges = intervals.edges
        self.tables = tank_tables(network) | constraint_tables(sections, self._meters, tuning)
        self.tables |= intervals.tables | self._pipe_tables()
        self.tables |= allotment_tables(sections, frozen, self._edges, self.tables["tanks"], self.tables["demands"])
        self.tables |= tables_of(facts=[self._facts(capacity)])
        self.tables |= self._work_tables()
        self._note_frozen()

    def _fed_within(self, line: Line) -> bool:
        return any(len(self._sections[self._sections.of_pipe[name]].inlets) > 1 for name in line.pipes[1:])

    def _facts(self, capacity: int) -> Row:
        network, sections, tanks = self._network, self._sections, self.tables["tanks"]
        senders, pipes = [section for section in sections if section.sender], network.pipes.values()
        meeting = len({section.node.name for section in sections}) < len(sections)
        sizes = np.concatenate([tanks["most_received"], tanks["most_sent"]])
        counted = ("sections", "branches", "intervals", "tanks", "constraints", "lines", "origins")
        row: Row = {name: len(self.tables[name]) for name in counted}
        row |= {name: getattr(self._tuning, name) for name in ("careful", "soon", "spare_run_price")}
        return row | {
            "products": len(network.products),
            "histories": len(self._tanks) + len(self._histories) + len(self._meters),
            "names": len(sections.names),
            "named_outcome": len(self._tanks) + len(self.tables["allowances"]),
            "outcomes": len(self._tanks) + len(self.tables["allowances"]) + len(sections.names),
            "capped": (self.tables["caps"]["most"] < HUGE).any(),
            "timed": any(pipe.min_run or pipe.min_stop for pipe in pipes),
            "varied": self.tables["conditions"]["shut"].any() or any(p.rate_by_product or p.limits for p in pipes),
            "no_time": Tolerance.of(network).hours,
            "capacity": capacity,
            "most_runs": network.horizon.most_runs - self._frozen.runs,
            "begin": self._frozen.time,
            "horizon": network.horizon.length,
            "run_cost": network.horizon.run_cost,
            "dust": network.tolerance / 1000,
            "grain": 10 * network.tolerance,
            "merges": self.tables["sections"]["merges"].any(),
            "least_rate": self._least,
            "brief": brief_hours(network),
            "split": network.rules.split_streams,
            "together": not network.rulebook.one_sender,
            "takes_turns": meeting or len(senders) > 1,
            "sized": (sizes < HUGE).any() or tanks["least_received"].any() or tanks["least_sent"].any(),
            "graced": tanks["graced"].any(),
            "committed": bool(self._histories),
        }

    def _pipe_tables(self) -> dict[str, Records]:
        network, sections, products = self._network, self._sections, self._network.products
        first_inlets = np.cumsum([0, *(len(section.inlets) for section in sections)])
        matrices = [network.interfaces, *map(network.interfaces_in, self._with_interfaces)]
        interfaces = (each.get((a, b), Interface()) for each in matrices for a in products for b in products)
        return tables_of(
            sections=list(map(self._section, sections, first_inlets)),  # which also lists commitments and cycles
            commitments=self._commitments,
            branches=(asdict(each) | {"part": 1.0} for each in sections.branches),
            valves=(self._valve(each, product) for each in sections for product in products),
            interfaces=({"cost": each.cost, "volume": each.volume, "forbidden": each.forbidden} for each in interfaces),
            lines=map(self._line, self._fed_lines),
            origins=({"section": s, "product": products.index(product)} for s, product in sections.origins),
            first_sections=map(self._first_state, sections),
            first_clock=[self._first_clock()],
        ) | {
            "cycles": np.array(self._cycles),
            "inlets": np.array([j for section in sections for j in section.inlets]),
            "reaches": np.array([s in section.below for section in sections for s in range(len(sections))]),
        }

    def _first_interface(self, pipe: Pipe) -> int:
        """The network's table comes first, and then one for each pipe that has its own."""
        return (1 + self._with_interfaces.index(pipe)) * len(self._network.products) ** 2 if pipe.interfaces else 0

    def _section(self, section: Section, inlet: int) -> Row:
        network, pipe = self._network, section.pipe
        row = {"first": section.branches.start, "last": section.branches.stop, "inlet": inlet, "sender": section.sender}
        row |= {"node": list(network.nodes).index(section.node.name), "before": NONE, "line": NONE, "history": NONE}
        row["meter"] = NONE if section.sender else self._meters.get(pipe.name, NONE)
        entered = {self._sections[s].pipe.name for s in section.onward}
        outside = (line for line in self._fed_lines if section.sender or pipe.name not in line.pipes)
        row["feeds_line"] = any(entered & set(line.pipes) for line in outside)
        if section.sender:
            return row | {"fastest": HUGE, "top": HUGE}
        line = next((line for line in network.lines.values() if pipe.name in line.pipes), None)
        place = line.pipes.index(pipe.name) if line else 0
        if line and line in self._fed_lines:
            row["line"] = self._fed_lines.index(line)
            row["before"] = self._sections.of_pipe[line.pipes[place - 1]] if place else NONE
        cycle = [network.products.index(product) for product in pipe.cycle[:BITS]]
        below = (self._sections[s] for s in section.below - {self._sections.of_pipe[pipe.name]})
        at_inlet = network.products.index(pipe.fill[0].product)
        segregated = {each.name for each in network.nominations if each.segregated}
        open_kind = None if pipe.fill[0].batch in segregated else pipe.open_kind
        self._cycles += cycle
        self._commitments += self._commitments_of(pipe)
        row |= {name: getattr(pipe, name) for name in PIPE_FIELDS}
        slowest, fastest = max(pipe.any_rate.low, self._least), pipe.any_rate.high
        return row | {
            "slowest": slowest,
            "floor": slowest,
            "fastest": fastest,
            "top": fastest,
            "stream": section.stream,
            "inlets": len(section.inlets),
            "merges": line not in self._fed_lines and any(len(each.inlets) > 1 for each in below),
            "history": self._histories.get(pipe.name, NONE),
            "cycle": len(self._cycles) - len(cycle),
            "cycles": len(cycle),
            "commitment": len(self._commitments) - len(pipe.commitments),
            "commitments": len(pipe.commitments),
            "sequenced": len(set(pipe.sequence) & {each.name for each in pipe.commitments}),
            "held": _at_inlet(pipe),
            "room": min(max(0.0, pipe.batch_sizes(pipe.fill[0].product).high - (pipe.open_batch or 0.0)), HUGE),
            "interfaces": self._first_interface(pipe),
            "committed_product": at_inlet if open_kind == "committed" else NONE,
            "other_product": at_inlet if open_kind == "other" else NONE,
            "pays": not place and line not in self._fed_lines,
            "boost": network.nodes[pipe.source].boost,
            "one_product_per_run": pipe.one_product_per_run,
            "named": any(each.name in self._sections.names for each in pipe.commitments),
            "exclusive": not pipe.other_batches,
        }

    def _line(self, line: Line) -> Row:
        """If its fill is paid for, so are the neighbours in that."""
        parcels = (parcel for name in line.pipes for parcel in self._frozen.fill(self._network.pipes[name]))
        products = [product for product, _ in groupby(parcel.product for parcel in parcels)]
        first = self._network.pipes[line.pipes[0]]
        interfaces = self._network.interfaces_in(first)
        cost = sum(interfaces.get((ahead, behind), Interface()).cost for behind, ahead in pairwise(products))
        return {"fill_paid": line.fill_paid, "paid": cost * line.fill_paid, "interfaces": self._first_interface(first)}

    def _commitments_of(self, pipe: Pipe) -> Iterator[Row]:
        """Those of the sequence first."""
        places = {name: at for at, name in enumerate(pipe.sequence)}
        for each in sorted(pipe.commitments, key=lambda each: (places.get(each.name, len(places)), each.during.end)):
            row = {"kind": self._kind(each.product, each.name), "low": each.volume.low}
            for name, time in (("start_interval", each.during.start), ("end_interval", each.during.end)):
                row[name] = bisect_left(self._edges, time) if time >= self._edges[0] else NONE
            yield row | asdict(each.during) | {"high": min(each.volume.high, HUGE)}

    def _kind(self, product: str, name: str | None) -> int:
        products = self._network.products
        return products.index(product) + len(products) * self._sections.names.get(name, 0)

    def _valve(self, section: Section, product: str) -> Row:
        excluded, tank = not self._network.rulebook.may_enter(section.pipe, product), section.tanks.get(product)
        row = {"tank": NONE, "pumping": section.pipe.pumping_price(product), "excluded": excluded}
        sizes = section.pipe.batch_sizes(product)
        row |= {"min_batch": sizes.low, "max_batch": min(sizes.high, HUGE)}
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
        pipe, batches = section.pipe, list(self._frozen.batches(section.pipe, self._sections.names))
        product, places, entered, continues = pipe.fill[0].product, pipe.cycle_starts, _at_inlet(pipe), True
        mark = entered
        for batch in batches:
            if batch.product != product:
                product, places = batch.product, pipe.cycle_after(places, batch.product)
                entered, continues = 0.0, False
            mark, entered = entered, entered + batch.volume
        timed = pipe.name in self._histories and batches
        moving, since = self._frozen.state(pipe)
        return {
            "product": self._network.products.index(product),
            "places": sum(1 << place for place in places if place < BITS),
            "entered": entered,
            "mark": mark,
            "name": self._sections.names.get(batches[-1].name, 0) if batches else 0,
            "since": batches[-1].start if timed else -1.0 if pipe.name in self._histories else 0.0,
            "until": batches[-1].end if timed else 0.0,
            "moving": moving,
            "bound": max(0.0, since + (pipe.min_run if moving else pipe.min_stop)),
            "continues": continues,
        }

    def _first_clock(self) -> Row:
        frozen = self._frozen
        first = frozen.steps[0] if frozen.steps else None
        grace = (first.start or first.end) if first else self._network.horizon.length
        return {"run_start": frozen.makespan, "idle": True, "stale": True, "grace": grace}

    def _work_tables(self) -> dict[str, Records]:
        facts = self.tables["facts"][0]
        sections, branches, lots = facts["sections"], facts["branches"], facts["capacity"] + 1
        edges, points = len(self._edges), facts["histories"] * MOST_POINTS
        pieces = 2 * MOST_POINTS + len(self.tables["spans"]) + len(self.tables["receipts"]) + 2
        terms = max((len(each.terms) for each in self._network.rulebook.others), default=0)
        sizes = {"lots": lots, "takes": lots * branches, "order": lots, "ranks": lots, "touched": lots}
        sizes |= {"paces": edges, "waivers": edges}
        sizes |= {"sections_at": edges * sections, "branches_at": edges * branches, "clocks_at": edges}
        sizes |= {"section_states": sections, "branch_states": branches, "changes": sections, "tallies": edges}
        sizes |= {"histories": facts["histories"], "points": points, "new_points": points, "fits": MOST_POINTS + 1}
        sizes |= {"outcomes": facts["outcomes"], "weights": facts["outcomes"], "interval_weights": edges}
        sizes |= {"pieces": pieces, "curves": terms * (pieces + 1), "odds": len(MOVES)}
        sizes |= {"segments": 4 * MOST_POINTS, "segment_pipes": 4 * MOST_POINTS * sections}
        return {
            name: np.zeros(sizes.get(name.removeprefix("kept_").removeprefix("best_"), 1), kind)
            for name, kind in LAYOUT.items()
            if name not in self.tables
        }

    def _note_frozen(self) -> None:
        """What was pumped before the search begins stands in the lists of points, in an interval before the first."""
        rows: dict[int, list[Row]] = {}
        slices = [each for each in self._frozen.slices if each.end > each.start]
        times = [*(each.start for each in slices), self._frozen.makespan]
        for name, k in self._meters.items():
            rows[k], row = [], {"product": self._network.products.index(self._network.pipes[name].fill[0].product)}
            for each in slices:
                entered = each.flows[name][1] if name in each.flows else None
                row = {"product": self._network.products.index(entered.product)} if entered else row
                rate = entered.volume / (each.end - each.start) if entered else 0.0
                rows[k].append(row | {"time": each.start, "amount": rate})
            rows[k].append(row | {"time": times[-1]})
        for key, k in self._tanks.items():
            rates = [0.0, *(each.transfers.get(key, 0.0) / (each.end - each.start) for each in slices), 0.0]
            changes = zip(times, np.diff(rates), strict=True)
            rows[k] = [{"time": time, "amount": change} for time, change in changes if abs(change) > 1e-9 * self._least]
        for name, k in self._histories.items():
            rows[k] = [
                {"time": each.start, "amount": each.volume, "until": each.end}
                | {"product": self._kind(each.product, each.name)}
                for each in self._frozen.batches(self._network.pipes[name], self._sections.names)
            ][:-1]  # the last is in the first state
        for k, points in rows.items():
            kept = table(layout.POINT, (row | {"interval": NONE} for row in points[: MOST_POINTS - 1]))
            self.tables["kept_points"][k * MOST_POINTS : k * MOST_POINTS + len(kept)] = kept
            self.tables["histories"]["count"][k] = len(kept)


def _at_inlet(pipe: Pipe) -> float:
    return sum(each.volume for each in takewhile(lambda each: each.product == pipe.fill[0].product, pipe.fill))
