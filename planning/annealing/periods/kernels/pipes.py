"""Pushes a plan's packs through the pipes."""

from pnetc.planning.annealing.kernels.memory import Memory, Record, copy_rows
from pnetc.planning.annealing.periods.kernels.layout import FREE, HASH, NONE
from pnetc.planning.annealing.periods.kernels.packs import DIRECTION, FORWARD, IDLE, PRODUCT, PUMPING, ROUTE, product_of


def run_pipes(w: Memory, most_faults: float) -> bool:
    """Fills in `entered` and `transfers`, and in `score` the pipes' own cost and faults, and the makespan.

    It gives up, and gives False, once the faults pass `most_faults`.
    """
    facts, score = w.facts[0], w.score[0]
    _reset(w)
    cost = faults = 0.0
    transfers = makespan = 0
    for period in range(facts.periods):
        if faults > most_faults:
            return False
        waiting = _inject(w, period)
        while waiting:
            waiting -= 1
            p, pack = w.pushes[waiting].pipe, w.pushes[waiting].pack
            pipe, state, now = w.pipes[p], w.pipe_states[p], w.pipe_periods[p * facts.periods + period]
            direction, product = pack & DIRECTION, product_of(pack)
            if period > state.moved + 1 or direction != state.direction:
                cost += pipe.start + (pipe.stop if state.direction != IDLE else 0.0)
                faults += state.interfaces * (period - state.moved - 1) > 0
                faults += _restart(pipe, state, period)
            entered = w.entered[p * facts.periods + state.packs]
            entered.period, entered.pumping = period, pack & PUMPING
            leaving = _push(w, pipe, state, pack, entered)
            entering = w.entering[p * facts.products + product]
            following = w.following[pipe.following + entered.ahead * facts.products + product]
            cost += entering.cost + following.cost + w.tariffs[now.tariff + product]
            faults += entering.fault + following.fault
            faults += _extend_batch(pipe, state, entering, direction, entered.ahead == product)
            state.moved, state.direction, state.packs = period, direction, state.packs + 1

            inlet = pipe.source if direction == FORWARD else pipe.target
            outlet = pipe.target if direction == FORWARD else pipe.source
            _transfer(w, transfers, inlet * facts.products + product, period, -pipe.pack, -now.key)
            _transfer(w, transfers + 1, outlet * facts.products + product_of(leaving), period, pipe.pack, now.key)
            transfers += 2
            makespan = period + 1
            if leaving & facts.routed:
                waiting = _pass_on(w, waiting, w.nodes[outlet], leaving, period)
    for p in range(facts.pipes):
        pipe, state = w.pipes[p], w.pipe_states[p]
        if state.moved < facts.periods - 1:
            cost += pipe.stop if state.direction != IDLE else 0.0
            faults += state.interfaces > 0
            faults += max(0, min(state.run_until, facts.periods) - state.moved - 1)
        faults += max(0, pipe.duty - state.packs)
    score.cost, score.faults, score.makespan = cost, faults, makespan
    return True


def _reset(w: Memory) -> None:
    facts = w.facts[0]
    copy_rows(w.cells, 0, w.plan, facts.fills, facts.cells)
    for p in range(facts.pipes):
        pipe, state = w.pipes[p], w.pipe_states[p]
        state.head = state.packs = 0
        state.taken = state.moved = NONE
        state.direction, state.lacking, state.interfaces = pipe.state, pipe.owed, pipe.interfaces
        state.run_until = pipe.state_owed if pipe.state != IDLE else 0
    for k in range(facts.tanks):
        w.transfer_lists[k].last, w.transfer_lists[k].key = NONE, 0


def _inject(w: Memory, period: int) -> int:
    """Queues the packs that the plan's rows take from tanks, and gives their number."""
    waiting, periods = 0, w.facts[0].periods
    for row in range(w.facts[0].rows):
        p, pack = w.rows[row], w.plan[row * periods + period]
        fixed = w.pipe_periods[p * periods + period].fixed
        if fixed != FREE:
            pack = pack & ROUTE | fixed
        if pack & DIRECTION:
            w.pipe_states[p].taken = period
            w.pushes[waiting].pipe, w.pushes[waiting].pack = p, pack
            waiting += 1
    return waiting


def _pass_on(w: Memory, waiting: int, node: Record, pack: int, period: int) -> int:
    """Queues an arriving pack for each free pipe on its route."""
    for position in range(node.exit, node.exit + node.exits):
        onward = w.exits[position]
        state, now = w.pipe_states[onward.pipe], w.pipe_periods[onward.pipe * w.facts[0].periods + period]
        if pack & onward.bit and state.taken != period and now.fixed == FREE:
            state.taken = period
            w.pushes[waiting].pipe = onward.pipe
            w.pushes[waiting].pack = pack & ~(DIRECTION | onward.bit) | onward.direction
            waiting += 1
    return waiting


def _push(w: Memory, pipe: Record, state: Record, pack: int, entered: Record) -> int:
    """Notes the product that the pack enters behind, and gives the pack that leaves."""
    cells, tail = w.cells[pipe.cell :], state.head - 1 if state.head else pipe.cells - 1
    if pack & DIRECTION == FORWARD:
        inlet, outlet = state.head, tail
        state.head = tail
        new_outlet = tail - 1 if tail else pipe.cells - 1
    else:
        inlet, outlet = tail, state.head
        state.head = new_outlet = outlet + 1 if outlet + 1 < pipe.cells else 0
    entered.ahead, leaving = product_of(cells[inlet]), cells[outlet]
    cells[outlet] = pack
    if pipe.keep_moving:
        state.interfaces += (entered.ahead != product_of(pack)) - ((leaving ^ cells[new_outlet]) & PRODUCT != 0)
    return int(leaving)


def _restart(pipe: Record, state: Record, period: int) -> int:
    """Begins a movement. Gives the periods that the one before it, and the standstill between them, lack."""
    stopped, least_stop = state.moved + 1, pipe.min_stop if state.direction != IDLE else pipe.state_owed
    lacking = max(0, state.run_until - stopped) + max(0, stopped + least_stop - period)
    state.run_until = period + pipe.min_run
    return int(lacking)


def _extend_batch(pipe: Record, state: Record, entering: Record, direction: int, same_product: bool) -> int:
    """Counts a pack into its batch. Gives 1 if it is too many, and the packs that a batch which it ends lacks."""
    last = state.direction if state.packs else pipe.open_direction
    if same_product and (direction == last or last == IDLE):
        state.lacking, state.room = state.lacking - 1, (state.room if state.packs else entering.open_room) - 1
        return int(state.room < 0)
    lacking = max(0, state.lacking)
    state.lacking, state.room = entering.least - 1, entering.most - 1
    return int(lacking + (state.room < 0))


def _transfer(w: Memory, number: int, k: int, period: int, volume: float, key: int) -> None:
    transfer, own = w.transfers[number], w.transfer_lists[k]
    transfer.period, transfer.volume, transfer.previous = period, volume, own.last
    own.last, own.key = number, (own.key + key) & HASH
