"""Kernels that push a genome's packs through the pipes. A fault is a broken rule, counted in packs."""

from math import inf

import numpy as np

from pnetc.planning.annealing.kernels.records import Record
from pnetc.planning.annealing.periods.genes import FORWARD, IDLE, MOVE, PRODUCT, PRODUCT_SHIFT, ROUTE, WAY, Genome
from pnetc.planning.annealing.periods.jit import inlined, kernel
from pnetc.planning.annealing.periods.layout import FREE, NOTHING, Flows, Tables


@kernel
def run_pipes(tables: Tables, flows: Flows, genome: Genome, most_faults: float) -> tuple[float, float, int]:
    """Fill in `flows`. Returns the pipes' own cost and faults, and the number of periods up to the last move.

    It gives up, with an infinite cost, once the faults pass `most_faults`.
    """
    _reset(tables, flows, genome)
    cost = faults = 0.0
    transfers = makespan = 0
    for period in range(tables.periods):
        if faults > most_faults:
            return inf, faults, makespan
        waiting = _inject(tables, flows, genome, period)
        while waiting:
            waiting -= 1
            index, gene = flows.pushes[waiting].pipe, flows.pushes[waiting].gene
            pipe, state, now = tables.pipes[index], flows.pipes[index], tables.pipe_periods[index, period]
            way, product = gene & WAY, (gene & PRODUCT) >> PRODUCT_SHIFT
            if period > state.moved + 1 or way != state.way:
                cost += pipe.start + (pipe.stop if state.way != IDLE else 0.0)
                faults += state.joints * (period - state.moved - 1) > 0
            ahead, leaving = _push(pipe, state, flows.cells, gene)
            entering, following = tables.entering[index, product], tables.following[ahead, product]
            cost += entering.cost + following.cost + now.tariff
            faults += entering.fault + following.fault + _extend_batch(pipe, state, way, ahead == product)
            record = flows.entered[index, state.moves]
            record.period, record.move = period, gene & MOVE
            state.moved, state.way, state.moves = period, way, state.moves + 1

            inlet, outlet = (pipe.source, pipe.target) if way == FORWARD else (pipe.target, pipe.source)
            arriving = outlet * tables.products + ((leaving & PRODUCT) >> PRODUCT_SHIFT)
            _book(flows, transfers, inlet * tables.products + product, period, -pipe.pack, -now.key)
            _book(flows, transfers + 1, arriving, period, pipe.pack, now.key)
            transfers += 2
            makespan = period + 1
            if leaving & tables.chained:
                waiting = _pass_on(tables, flows, waiting, outlet, leaving, period)
    for index in range(len(tables.pipes)):
        pipe, state = tables.pipes[index], flows.pipes[index]
        if state.moved < tables.periods - 1:
            cost += pipe.stop if state.way != IDLE else 0.0
            faults += state.joints > 0
        if pipe.duty > state.moves:
            faults += pipe.duty - state.moves
    return cost, faults, makespan


@inlined
def _reset(tables: Tables, flows: Flows, genome: Genome) -> None:
    fills = len(tables.lanes) * tables.periods
    for cell in range(len(flows.cells)):
        flows.cells[cell] = genome[fills + cell]
    for index in range(len(tables.pipes)):
        pipe, state = tables.pipes[index], flows.pipes[index]
        state.head = state.moves = 0
        state.taken = state.moved = -1
        state.way, state.batch, state.joints = pipe.state, pipe.open_batch, pipe.joints
    for tank in range(len(flows.ledgers)):
        flows.ledgers[tank].last = NOTHING
        flows.ledgers[tank].key = 0


@inlined
def _inject(tables: Tables, flows: Flows, genome: Genome, period: int) -> int:
    """Queue the packs that the lanes take from tanks, and return their number."""
    waiting = 0
    for lane in range(len(tables.lanes)):
        index, gene = tables.lanes[lane], genome[lane * tables.periods + period]
        fixed = tables.pipe_periods[index, period].fixed
        if fixed != FREE:
            gene = gene & ROUTE | fixed
        if gene & WAY:
            flows.pipes[index].taken = period
            flows.pushes[waiting].pipe, flows.pushes[waiting].gene = index, gene
            waiting += 1
    return waiting


@inlined
def _pass_on(tables: Tables, flows: Flows, waiting: int, node: int, gene: int, period: int) -> int:
    """Queue an arriving pack for each free pipe on its route."""
    first = tables.nodes[node].exit
    for position in range(first, first + tables.nodes[node].exits):
        onward = tables.exits[position]
        state = flows.pipes[onward.pipe]
        if gene & onward.bit and state.taken != period and tables.pipe_periods[onward.pipe, period].fixed == FREE:
            state.taken = period
            flows.pushes[waiting].pipe = onward.pipe
            flows.pushes[waiting].gene = gene & ~(WAY | onward.bit) | onward.way
            waiting += 1
    return waiting


@inlined
def _push(pipe: Record, state: Record, cells: Genome, gene: int) -> tuple[int, int]:
    """Returns the product that the pack enters behind, and the gene that leaves. `head` is the cell at the source."""
    tail = state.head - 1 if state.head else pipe.cells - 1
    if gene & WAY == FORWARD:
        inlet, outlet = state.head, tail
        state.head = tail
        new_outlet = tail - 1 if tail else pipe.cells - 1
    else:
        inlet, outlet = tail, state.head
        state.head = new_outlet = outlet + 1 if outlet + 1 < pipe.cells else 0
    ahead, leaving = cells[pipe.cell + inlet] & PRODUCT, cells[pipe.cell + outlet]
    cells[pipe.cell + outlet] = gene
    if pipe.keep_moving:
        state.joints += int(ahead != gene & PRODUCT) - int((leaving ^ cells[pipe.cell + new_outlet]) & PRODUCT != 0)
    return ahead >> PRODUCT_SHIFT, leaving


@inlined
def _extend_batch(pipe: Record, state: Record, way: int, same_product: bool) -> int:
    """Count a pack into its batch. Returns the packs that the batch before it lacks, if that one ends here."""
    last = state.way if state.moves else pipe.open_way
    if same_product and (way == last or last == IDLE):
        state.batch += 1
        return 0
    lacking: int = pipe.min_batch - state.batch
    state.batch = 1
    return lacking if lacking > 0 else 0


@inlined
def _book(flows: Flows, number: int, tank: int, period: int, volume: float, key: np.uint64) -> None:
    transfer, ledger = flows.transfers[number], flows.ledgers[tank]
    transfer.period, transfer.volume, transfer.previous = period, volume, ledger.last
    ledger.last = number
    ledger.key += key
