"""The tables that the kernel reads and writes. Volumes are m3. A *fault* is a broken rule, counted in packs."""

import numpy as np

from pnetc.planning.annealing.kernels.loop import LOOP_LAYOUT
from pnetc.planning.annealing.kernels.memory import record

NONE = -1
FREE = -1  # a period in which the pipe is neither closed nor frozen
HASH = (1 << 62) - 1  # the bits of a sum of keys

# ---- The network

# The integers are sizes, but for `routed`: the bits of the pipes that packs may be routed into. `fills` and `order` are
# where those parts of a plan begin. `unit` is the volume that counts as one fault. A pack that `forks` feeds two pipes.
FACTS = record(
    integers="periods products pipes nodes tanks rows cells commitments constraints placed known lengths "
    "fills order plan routed",
    reals="hours unit tolerance",
    flags="forks",
)
# `cell` and `commitment` are the first of its own in those tables; `duty` is the number of periods that it must move.
# A first pack with `committed_pumping` must be of a committed batch, and one with `other_pumping` must not.
# `following` is its first row in that table. Its `state` must go on for `state_owed` periods, and the batch under way
# needs `owed` more packs.
PIPE = record(
    integers="source target cell cells state interfaces owed open_direction committed_pumping "
    "other_pumping duty commitment commitments sequenced following min_run min_stop state_owed",
    reals="pack start stop",
    flags="reversible keep_moving exclusive",
)
# `fixed` is FREE, or the pumping that must be done. `tariff` is its first row in that table.
PIPE_PERIOD = record(integers="fixed key tariff")
# A batch has from `least` to `most` packs. One that goes on from the fill may get `open_room` more.
ENTERING = record(integers="least most open_room", reals="cost fault")
FOLLOWING = record(reals="cost fault transmix")
EXIT = record(integers="pipe direction bit")
NODE = record(integers="exit exits", reals="receive_low receive_high send_low send_high", flags="rated")
COMMITMENT = record(integers="pipe pumping least most first end")
# There is a tank for each node and product; those that the network lacks allow no transfer. `period` and `demand` are
# the first of its own in those tables. Rates and prices are for a period, and `settling` is in periods. `reserve` is
# the stock that is worth keeping until a demand needs it, and `leeway` what one move may save of the tank's upkeep.
TANK = record(
    integers="period demand demands key",
    reals="stock final_min holding receiving sending safety below_safety reserve settling leeway "
    "receive_low receive_high send_low send_high",
    flags="sends receives open_delivery constrained",
)
# `drawn` goes to demands that leave no choice, and `gain` is supply less that. `low` includes what was received before
# time 0 and has not settled. Constraints on a `constrained` tank alone ask for a level of `least`.
TANK_PERIOD = record(reals="drawn gain low high least")
# It is open in the periods from `first` up to `end`. `least` is below `volume` where the demand is uncertain.
DEMAND = record(integers="first end offset", reals="volume least price", flags="required")
DEMAND_PERIOD = record(reals="limit later")  # the most that can be lifted in this period, and in all later ones
# Its terms and limits are those from `term` and `limit` on. `unit` counts as one fault. Other lifts may mend one that
# is `on_lifts`.
CONSTRAINT = record(integers="term terms limit limits", reals="unit tolerance", flags="on_lifts priced")
TERM = record(integers="measure place product", reals="weight")  # the place is a pipe or a tank
LIMIT = record(integers="share shares", reals="least most price")  # on a sum over some periods
SHARE = record(integers="period", reals="part", flags="begins")  # of a period: how much counts, and if its start does

# ---- What the moves draw from

PART = record(integers="first periods rows")  # of a plan, that may change: `rows` is the length of `row_choices`
STREAM = record(integers="path paths")
PATH = record(integers="route node")
PLACED = record(integers="position pipe")  # a pack of a first fill or of frozen pumping: only its route is free
NEED = record(integers="node product due")  # of a tank that lacks product under the kept plan
# What a move works on: the periods from `first` up to `end` of a row of `length`. It may ask for `another` move.
SPAN = record(integers="pipe length period first end", flags="another")

# ---- What the simulation finds

# `head` is the cell at the source. It was last `taken` for a pack, and last `moved`, in those periods. It may
# not stand before the period `run_until`. The open batch is `lacking` so many packs, and has `room` for so many.
PIPE_STATE = record(integers="head packs taken moved direction interfaces run_until lacking room")
PUSH = record(integers="pipe pack")
ENTERED = record(integers="period pumping ahead")
TRANSFER = record(integers="period previous", reals="volume")
TRANSFER_LIST = record(integers="last key")  # of a tank: its last transfer, and a hash of them all
TANK_STATE = record(reals="net level floor cap")
# Of a tank. `upkeep` (holding and handling) and `loss` (shortage) are parts of `cost`. `shortfall` is what priced
# demands lack, measured like a fault. A tank that lacks product needs it before the period `due`, which is otherwise 0.
OUTCOME = record(integers="due key", reals="cost upkeep loss fault shortfall")
# What is broken, and the weight and price that the annealer puts on it.
# `least_cost` is what a tank is expected to cost at least after a move: its upkeep now, less its `leeway`.
PENALTY = record(integers="due", reals="fault fault_weight shortfall shortfall_price upkeep least_cost")
# Faults are by their weights, and `lift_faults` are those of constraints `on_lifts`. The makespan is in periods.
SCORE = record(integers="makespan", reals="energy cost faults lift_faults")
# energy = cost + `fault` x faults + `period` x makespan. `PriceScale` and `Tuning` say what the others are.
PRICES = record(reals="fault period period_rank urgency give_up")

_INTEGER, _REAL = np.dtype(np.int64), np.dtype(np.float64)

# Moves change `plan`. `kept_` is as it was before, and `best_` the best so far.
LAYOUT = {
    "facts": FACTS,
    "rows": _INTEGER,  # the pipe of each
    "pipes": PIPE,
    "pipe_periods": PIPE_PERIOD,
    "entering": ENTERING,  # by pipe and product
    "following": FOLLOWING,  # by the product ahead and the product behind; pipes with the same interfaces share rows
    "tariffs": _REAL,  # for a pack, by product; periods with the same tariffs share rows
    "nodes": NODE,
    "exits": EXIT,
    "commitments": COMMITMENT,
    "tanks": TANK,  # node by node, then by product
    "tank_periods": TANK_PERIOD,
    "demands": DEMAND,  # each tank's, the dearest first
    "demand_periods": DEMAND_PERIOD,
    "constraints": CONSTRAINT,
    "terms": TERM,
    "limits": LIMIT,
    "shares": SHARE,
    "part": PART,
    "row_choices": _INTEGER,  # rows, repeated by their weight
    "lengths": _INTEGER,  # of spans that just suit a pipe's rule
    "streams": STREAM,  # by pipe and direction, IDLE included
    "paths": PATH,
    "placed": PLACED,
    "needs": NEED,
    "need_count": _INTEGER,
    "span": SPAN,
    "other_span": SPAN,
    **dict.fromkeys(("plan", "kept_plan", "best_plan"), _INTEGER),
    **dict.fromkeys(("score", "kept_score", "best_score"), SCORE),
    "pipe_states": PIPE_STATE,
    "cells": _INTEGER,  # a ring of packs for each pipe
    "pushes": PUSH,
    "entered": ENTERED,  # by pipe, in order
    "transfers": TRANSFER,
    "transfer_lists": TRANSFER_LIST,
    "states": TANK_STATE,  # by period, of the tank that was followed last
    "lifted": _REAL,  # by demand
    "series": _REAL,  # room to work in: twice one more than the periods
    "known": OUTCOME,  # by the hash of the transfers; its length is a power of 2
    "outcome": OUTCOME,
    "unknown": _INTEGER,  # the tanks that `known` does not have
    "penalties": PENALTY,  # for each tank, then for the rules of pipes and nodes together, then for each constraint
    "prices": PRICES,
    **LOOP_LAYOUT,
}
