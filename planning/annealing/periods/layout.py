"""The arrays that the kernels read and write. Volumes are m3; an arc is a pipe in one direction."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pnetc.planning.annealing.kernels.records import Records, record

Integers = NDArray[np.int64]
Reals = NDArray[np.float64]

FREE = -1  # a period in which the pipe is neither closed nor frozen
NOTHING = -1


def random_keys(count: int, seed: int) -> NDArray[np.uint64]:
    """Odd numbers whose sums, which wrap around, serve as hashes."""
    keys: NDArray[np.uint64] = np.random.default_rng(seed).integers(0, 1 << 64, count, np.uint64) | np.uint64(1)
    return keys


# `cell` and `promise` are the first of its own in the flat tables; `duty` is the number of periods that it must move.
# A first pack with `committed_move` must be of a committed batch, and one with `other_move` must not.
PIPE = record(
    indices="source target cell cells",
    integers="state joints min_batch open_batch open_way committed_move other_move duty promise promises sequenced",
    reals="pack start stop",
    flags="reversible keep_moving exclusive",
)
# `fixed` is FREE or the move that must be made.
PIPE_PERIOD = record(integers="fixed", reals="tariff", keys="key")
CHARGE = record(reals="cost fault")
EXIT = record(indices="pipe way", integers="bit")
NODE = record(indices="exit exits", reals="receive_low receive_high send_low send_high", flags="rated")
# There is a tank for each node and product; those that the network lacks allow no transfer. Rates and prices are for
# a period, `settling` is in periods, and `reserve` is the stock that is worth keeping until a demand needs it.
TANK = record(
    indices="row demand demands",
    reals="stock final_min holding receiving sending safety below_safety reserve settling leeway "
    "receive_low receive_high send_low send_high",
    keys="key",
)
# `gain` is supply less steady demand; `low` includes what was received before time 0 and has not settled.
TANK_PERIOD = record(reals="gain low high")
# It is open in the periods from `first` up to `end`. `least` is below `volume` where the demand is uncertain.
DEMAND = record(indices="first end", integers="offset", reals="volume least price", flags="required")
DEMAND_PERIOD = record(reals="limit later")  # the most that can be lifted in this period, and in all later ones
PROMISE = record(integers="pipe move least most first end")
PATH = record(integers="route node")
PLACED = record(integers="gene pipe")  # a pack of a first fill or of frozen pumping: only its route is free

PIPE_STATE = record(indices="head moves", integers="taken moved way batch joints")
PUSH = record(indices="pipe", integers="gene")
ENTERED = record(integers="period move")
TRANSFER = record(integers="period previous", reals="volume")
LEDGER = record(integers="last", keys="key")
# `upkeep` (holding and handling) and `loss` (shortage) are parts of `cost`. A tank that lacks product needs it before
# the period `due`, which is otherwise 0.
MEMO = record(integers="due", reals="cost upkeep loss fault shortfall", keys="key")
# `shortfall` is what priced demands lack, measured like a fault. The annealer sets the weight and the price.
# `hope` is the least that the tank is expected to cost after a change: its upkeep now, less its `leeway`.
BLAME = record(integers="due", reals="fault fault_weight shortfall shortfall_price upkeep hope")
NEED = record(integers="node product due")
TANK_STATE = record(reals="net level floor cap")


class Tables(NamedTuple):
    """A network, which the kernels only read."""

    periods: int
    products: int
    unit: float  # the volume that counts as one fault
    tolerance: float
    chained: int  # the bits of the pipes that packs may be routed into
    lanes: Integers
    pipes: Records
    pipe_periods: Records  # by pipe and period
    entering: Records  # CHARGE by pipe and product
    following: Records  # CHARGE by the product ahead and the product behind
    nodes: Records
    exits: Records
    promises: Records


class Stores(NamedTuple):
    """A network's tanks and demands."""

    unit: float
    tolerance: float
    tanks: Records  # node by node, then by product
    tank_periods: Records  # by row and period
    demands: Records  # each tank's, the dearest first
    demand_periods: Records


class Choices(NamedTuple):
    """What the moves draw from."""

    first: int  # the periods that may change are those from `first` up to `end`
    end: int
    lanes: Integers  # positions in Tables.lanes, repeated by their weight
    paths: Records  # by pipe, way and a number below `path_counts`
    path_counts: Integers
    offers: NDArray[np.bool_]  # by node and product: a tank may send it
    takes: NDArray[np.bool_]  # by node and product: a tank may receive it
    placed: Records
    forks: bool  # some pack can feed two pipes at once


class Flows(NamedTuple):
    """What running the pipes leaves behind."""

    pipes: Records
    cells: Integers  # a ring of genes for each pipe
    pushes: Records
    entered: Records  # by pipe, in order
    transfers: Records  # chained tank by tank
    ledgers: Records  # by tank: its last transfer, and a hash of them all


class Scratch(NamedTuple):
    tanks: Records  # TANK_STATE by tank and period; one row serves for all if their levels are not wanted
    lifted: Reals  # by demand
    rows: Reals  # two rows, each one longer than the horizon
    needs: Records  # of the tanks that lack product under the current genome
    unknown: Integers  # the tanks that `memo` does not have
    memo: Records  # what tanks cost, by the hash of their transfers; its length is a power of 2
    blame: Records  # for each tank, and last for all other rules


class Climate(NamedTuple):
    """A walk minimises its energy: cost + `fault_price` x faults + `period_price` x makespan, all in money."""

    temperature: float
    fault_price: float
    period_price: float
    period_rank: float  # stands for `period_price` when the best genome is chosen
    urgency: float  # a shortage counts at its tank's `shortfall_price`, but at most at this multiple of its cost
