"""Packs pushed through pipes, period by period. It shares no code with the replay or the compiler.

A move is `(direction, product)`, or None for a pipe that stands. A pumping has a tuple of moves for each period, with
one move for each pipe. Fills are tuples of products, one for each pack, from source to target.
"""

from collections import Counter

from pnetc.network.time.grid import PeriodGrid


def first_fills(network):
    grid = PeriodGrid.of(network)
    return tuple(tuple(grid.cells(pipe)) for pipe in network.pipes.values())


def push(fill, move):
    """The new fill, and the product that leaves."""
    direction, product = move
    return ((product, *fill[:-1]), fill[-1]) if direction == "forward" else ((*fill[1:], product), fill[0])


def advance(network, fills, moves):
    """The fills after one period, and the net volume that reaches each (node, product)."""
    grid = PeriodGrid.of(network)
    after, net = list(fills), Counter()
    for position, (pipe, move) in enumerate(zip(network.pipes.values(), moves, strict=False)):
        if move:
            after[position], left = push(fills[position], move)
            net[pipe.inlet(move[0]), move[1]] -= grid.pack(pipe)
            net[pipe.outlet(move[0]), left] += grid.pack(pipe)
    return tuple(after), {key: volume for key, volume in net.items() if abs(volume) > 1e-6}


def trace(network, pumping):
    """The fills before each period, and each period's net volumes."""
    fills, before, nets = first_fills(network), [], []
    for moves in pumping:
        before.append(fills)
        fills, net = advance(network, fills, moves)
        nets.append(net)
    return before, nets


def possible_moves(network, pipe):
    return [None, *((direction, product) for direction in pipe.directions for product in network.products)]


def balanced_moves(network, fills, options, moves=()):
    """Each pick of one option for each pipe that leaves no product at a node without a tank to take or give it."""
    pipes = list(network.pipes.values())
    still_open = {node for pipe in pipes[len(moves) :] for node in (pipe.source, pipe.target)}
    for (node, product), volume in advance(network, fills, moves)[1].items():
        tank = network.nodes[node].tanks.get(product)
        if node not in still_open and not (tank and tank.mode != ("send" if volume > 0 else "receive")):
            return
    if len(moves) == len(pipes):
        yield moves
        return
    for move in options[len(moves)]:
        yield from balanced_moves(network, fills, options, (*moves, move))


def wander(network, random, periods, fills=None, last=None):
    """A random balanced pumping in which pipes mostly move, and mostly go on as they did."""
    fills, last = fills or first_fills(network), last or (None,) * len(network.pipes)
    pumping = []
    for _ in range(periods):
        options = [
            _shuffled(possible_moves(network, pipe), before, random)
            for pipe, before in zip(network.pipes.values(), last, strict=True)
        ]
        last = next(balanced_moves(network, fills, options))
        fills = advance(network, fills, last)[0]
        pumping.append(last)
    return tuple(pumping)


def _shuffled(moves, before, random):
    def weight(move):
        if move is None:
            return 1.0
        return (3.0 if move == before else 1.0) * (1.0 if move[0] == "forward" else 0.6)

    return sorted(moves, key=lambda move: random.expovariate(weight(move)))


def stretches(moves):
    """One pipe's batches, each as its move and its periods."""
    found = []
    for period, move in enumerate(moves):
        if move and found and found[-1][0] == move:
            found[-1][1].append(period)
        elif move:
            found.append((move, [period]))
    return found
