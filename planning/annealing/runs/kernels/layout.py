"""The tables that the kernels read and write. Volumes are m3 and times are hours.

A *plan* is one list of *lots*. A lot is a volume of one product that starts in a pipe's first fill or in a tank, and
every pipe takes its lots in the order of the list. A *section* is what lots pass through: a pipe, or the tanks that
feed one pipe (a *sender*). A *branch* leads from a section into a pipe, or into the tanks at its outlet.
The plan says how much of each lot goes down each branch, so a lot is as large as all that is taken from it.
A lot of a batch that has allotments, or is segregated, has that batch's *name*: its number, from 1.
Sections are in order, upstream first. The horizon is cut into *intervals*, in which prices, closures and caps stay the
same. In the kernels `w` is these tables, `s` numbers a section, `j` a branch, and `k` a tank or a history.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pnetc.planning.annealing.kernels.loop import LOOP_LAYOUT
from pnetc.planning.annealing.kernels.memory import Records, record, table

Row = dict[str, Any]  # a record that is being drawn up

NONE = -1
END = 0  # the lot that a section is at once it has no more
LAST = 1 << 40  # its rank
HUGE = 1e30
CLOSE = 1e-9
LEAST_FAULT = 5e-4  # of a usual batch: added to any fault, or the search would shrink faults for ever and end none
BRIEF, SLIVER = 8.0, 16.0  # the nuisance of the shortest of runs and of the smallest of deliveries
RULE_FAULT = 0.25  # of a usual batch: the fault of a rule that has no volume
BITS = 62  # that an integer can hold as a set
MOST_POINTS = 6007  # of one tank or pipe; odd, so that their lists do not share cache sets

# ---- The network

FACTS = record(
    integers="sections branches products intervals tanks histories capacity lines most_runs origins "
    "constraints names outcomes named_outcome careful soon",
    # The outcomes of the named batches come last, from `named_outcome` on.
    # `dust` is a volume too small to count, and `grain` the least that the replay is sure to see. A run under `brief`
    # hours, or a delivery under a tank's `sliver`, is a nuisance: that has a price in the search, but is no cost.
    # The replay overlooks what lasts `no_time`. Those that `Tuning` names are explained there.
    reals="begin horizon run_cost dust grain least_rate brief nuisance_price usual_batch cost_weight hour_weight "
    "leeway eagerness spare_run_price no_time",
    # `split` and `together` are the network's rules. It `takes_turns` if two flows can be in each other's way, and is
    # `sized` if a tank limits its volume in a run. It is `timed` if a pipe has a `min_run` or `min_stop`, and `varied`
    # if rates or valves depend on the product or the time. The others hold if they do for any tank or pipe.
    flags="split together takes_turns sized timed varied graced merges committed capped",
)
# Its branches are those from `first` up to `last`: the main pipe, then laterals, then the tanks. `inlets` lists the
# branches into a pipe. `before` is the pipe before it in a `line`, and `held` is the fill's batch at its inlet.
# It `pays` for its interfaces unless a line does, is `exclusive` to its commitments, and `merges` if several branches
# enter a pipe below it. The reals from `low` on are the dispatcher's: the flows that suit the plan, those that are
# possible at all, and the one that it chose. It `waits` if something below is shut for now; `alone` bars a second feed.
# It also notes the pipe's rates as they are now, `floor..top`, and the hours `to_go` before the flow may stop.
# A cap on a sum of flows has `allowed` it so much. `stream` is as in `sections.py`.
# The fill's batch is `owed` so much, and has `room` for so much. Its table of `interfaces` begins at that row.
# A first batch of `committed_product` is committed; of `other_product`, not.
# It is `named` if a batch with a name is committed to it.
# If it has commitments, its batches go to a `history`; if a constraint measures it, its flows go to another, `meter`.
SECTION = record(
    integers="place first last node inlet inlets before line history meter cycle cycles commitment commitments "
    "sequenced committed_product other_product interfaces",
    reals="slowest fastest volume start stop min_run min_stop held owed room stream "
    "low high least most flow floor top to_go allowed",
    flags="sender pays boost always_moving keep_interfaces_moving one_product_per_run exclusive waits alone merges "
    "feeds_line named",
)
# `part` is the share of its pipe's range that it may use. `rest_` is of the branches before it, taken together.
BRANCH = record(
    integers="section target mode",
    reals="part need low high least most rest_low rest_high rest_least rest_most flow",
    flags="blocked capped",
)
# By section and product: the valve to or from the tank, and what holds for the product at the pipe's inlet.
VALVE = record(integers="tank", reals="slowest fastest handling pumping min_batch max_batch", flags="excluded")
INTERFACE = record(reals="cost volume", flags="forbidden")
# As it starts, a closure, a limit or a cap `shifts`; if that is on a flow, there may be `new_rates`.
INTERVAL = record(reals="start end", flags="shifts new_rates dear")
# By interval and section. Its `conditions` begin at that row, and it `closes` next at that time, whatever the plan.
INTERVAL_PIPE = record(integers="conditions", reals="closes", flags="closed")
# By product: what holds while it enters the pipe, and whether the valve of its tank is `shut`. The rates are `limited`
# if they are those of a window that will end.
CONDITION = record(reals="tariff slowest fastest", flags="limited shut")
# A batch's `kind` in the pipe to which it is committed is `product + products * name`.
COMMITMENT = record(integers="kind start_interval end_interval", reals="low high start end")
# By name, with the rows of its allotments. It is committed to `section` and sent from `origin`; either may be NONE.
NAME = record(integers="product section origin first last", flags="segregated")
# `low..high` is what the tank has yet to receive; `price` is negative if it must. A plan has `taken` so much, some
# `early` or `late`. Its outlets are the rows `first..last`.
ALLOTMENT = record(
    integers="branch first last start_interval end_interval", reals="low high price start end taken early late"
)
# A `demand` that only lets a batch out of a tank: what came `before` the search begins, and what the plan adds to the
# outlet ahead of it. All that is `taken` before its `end_interval`.
OUTLET = record(integers="demand end_interval", reals="before taken")
LINE = record(integers="interfaces", reals="paid", flags="fill_paid")
# `price` is that of its steady demand's shortage, and negative if that must be met. A `plain` tank needs no foresight,
# a `simple` one has only steady demand and fixed limits, and a `graced` one starts outside its limits.
# One that `lets_out` a named batch has a demand that follows an allotment.
# A `watched` one has been `delivered` so much at time 0. It `owes` the first run a receipt, or if negative a sending.
TANK = record(
    integers="product span demand demands receipt receipts",
    reals="stock final_min price holding safety below_safety settling min_delivery delivery_cost sliver "
    "drawn unsettled least_received most_received least_sent most_sent delivered open_received open_sent owes",
    flags="plain simple graced watched lets_out",
)
# A time in which a tank's data stays the same. `due` is the volume of the demands that end with it.
SPAN = record(reals="end supply draw low high due")
# Those that are not steady, by their end. `least` is below `volume` if it is uncertain; none after it opens before
# `soonest`; a `spare` one gets only what no other needs.
DEMAND = record(reals="start end soonest volume least rate price left", flags="required spare")
# As in `network/constraints.py`, with the rows of its allowances and terms. `fault` turns its unit into m3, and
# `price` into money; one of the two is 0. One `of_flows` adds up nothing else.
CONSTRAINT = record(integers="first last first_term last_term", reals="fault price forgiven", flags="instant of_flows")
# Of a `tank`, or else of a `section`. Its `history` starts from `first_product` and `was_on`. `part` is of its curve.
TERM = record(integers="counter tank section history product first_product part", reals="weight", flags="sends was_on")
ALLOWANCE = record(integers="constraint first last", reals="least most")  # with the rows of its windows
WINDOW = record(reals="start end")
# What the dispatcher keeps by itself. By interval, by whether the plan waives priced caps, and by *column*: that of a
# section (its flow) or then of a constraint (its open valves). One that is `lifted` later is worth waiting for.
CAP = record(reals="most", flags="lifted")

# ---- A plan

# A new lot is paced to have left its tank by `due`. With `hours`, it does not begin more than that long before.
# With `joins`, it flows into a pipe together with the lot before it, in that share. `batch` numbers a line's fill,
# and `place` the fill of a pipe, from its outlet.
LOT = record(integers="product origin batch place name", reals="due hours joins", flags="fill moved touched")
# By lot and branch. The branch opens `at` that point (0 to 1) of its leeway, and takes at least `share` of the flow.
# `pushed` is the part of `volume` that enough is pumped to bring there.
TAKE = record(reals="volume pushed share at")

# ---- The state of the simulation, which is saved at the start of each interval

# `rest` is what has yet to come out of `lot`, and `hours` is the time that a sender has for it. The others are of the
# batch that is entering the pipe; `places` are the bits of the places in its cycle that may follow. The pipe is
# `bound` to move or stand until that time. In a `timed` network, the lot that `follows` is known. It waits for a
# shut valve once `rest` is down to `holds`. The part of the batch that has one `name`, or none, began at `mark`.
SECTION_STATE = record(
    integers="lot product places follows name",
    reals="rest hours flow entered since until bound holds mark",
    flags="moving continues",
)
# It wants to open once its section's `rest` is down to `opens`. The lot that follows has `coming` for it.
BRANCH_STATE = record(integers="tank", reals="left opens share flow coming")
# While all pipes stand, costs are `owed`: they count only if pumping goes on. `seen` is the latest `due` looked at.
# When `stale`, the dispatcher must look again; when `fresh`, it may change the rates; when `parted`, a run must end.
CLOCK = record(
    reals="run_start pace seen least_flow off_rate owed owed_fault grace",
    integers="owed_runs at_fault waivers",
    flags="running idle stale fresh parted",
)
# Of one interval, in money and m3: flow that is `off_rate`, and what breaks other rules of the pipes.
TALLY = record(reals="cost nuisance off_rate broken", integers="runs at_fault")  # `at_fault`: a section at fault

# ---- What the simulation finds

# For a tank: its inflow changes by `amount` at `time`. For a pipe with commitments: a batch of that volume, with its
# kind as `product`.
# For a meter: from `time` on, the flow is `amount`, of that product.
POINT = record(integers="interval product", reals="time amount until")
# The list of points of a tank or pipe: so many are kept, are `new` from a trial, and are the two `merged`.
HISTORY = record(integers="count new merged", flags="changed aimed")
# How a batch suits the commitments that it is given: the last of them can end within `low..high` of it.
BATCH_FIT = record(reals="low high fault", flags="committed")
# A time in which all the rates of a tank stay the same. `hard`, `full` and `spare` are levels that it must keep.
PIECE = record(integers="span", reals="end flow unsettled hard full spare lifted level slack room")
CURVE_PART = record(reals="start value slope")
# Of each tank, then of each allowance, and then of each named batch.
# `short` is steady demand not met, `unserved` is other demand not met, at the cost `lost`, and `fault` is a broken
# rule; `expected` is the cost of uncertain demand.
# For the moves: how much is lacking or in excess and from when, and what the last delivery could do without.
OUTCOME = record(reals="cost lost expected nuisance short unserved fault lack lack_time excess excess_time surplus")
# `order_fault` is broken commitments, lines and counts of runs. `energy` has the penalties, and `value` has not.
# A commitment of the pipe `missed` would be kept with `missing` more in the lot that is entering at `missed_time`.
SCORE = record(
    integers="missed",
    reals="missing missed_time cost nuisance off_rate broken order_fault penalty makespan total energy value",
    flags="valid served",
)
# The time between two events, logged only to make a schedule. It `opens` a run, or ends one that has so many `parts`.
SEGMENT = record(integers="parts", reals="start end", flags="opens")
SEGMENT_PIPE = record(integers="product name", reals="flow")

# The state of the annealing. `count` lots are in the plan; the others in `order` are free. A *trial* simulates a
# changed plan, in the intervals from `first` up to `stop`.
CHAIN = record(
    integers="count kept_count best_count touched interval first stop focus segments spare_runs",
    reals="expected_gain crowding order_weight best penalty constraint_penalty dearest_breach name_penalty",
    flags="reordered logging strict aiming best_served",
)
# The ranks of the first and the last lot that a move changed in a section.
CHANGE = record(integers="first last")
# Where a move is to change the plan. `way` is 1 for later and -1 for earlier. One that leaves all volumes and the order
# alone sets `same_volumes`. It may aim at the `outcome` of a broken constraint, with a `term` and that one's `place`.
AIM = record(integers="lot rank section interval way outcome term place", reals="time", flags="same_volumes")
ORIGIN = record(integers="section product")  # a sender, and a product that it can send

_INTEGER, _REAL = np.dtype(np.int64), np.dtype(np.float64)
# The `waivers` of an interval are the bits of the columns whose priced caps the dispatcher does not keep in it.
PLAN = {"lots": LOT, "takes": TAKE, "order": _INTEGER, "ranks": _INTEGER, "paces": _REAL, "waivers": _INTEGER}
SAVED = {"sections_at": SECTION_STATE, "branches_at": BRANCH_STATE, "clocks_at": CLOCK, "tallies": TALLY}
FOUND = {"points": POINT, "outcomes": OUTCOME, "score": SCORE}

# A move changes the plan in place. `kept_` is as it was before, and `best_` the best so far.
LAYOUT = {
    "facts": FACTS,
    "sections": SECTION,
    "branches": BRANCH,
    "inlets": _INTEGER,
    "valves": VALVE,
    "interfaces": INTERFACE,
    "cycles": _INTEGER,
    "intervals": INTERVAL,
    "interval_pipes": INTERVAL_PIPE,
    "conditions": CONDITION,
    "commitments": COMMITMENT,
    "names": NAME,
    "allotments": ALLOTMENT,
    "outlets": OUTLET,
    "allotted": _INTEGER,  # by name and branch: its allotment, or NONE
    "lines": LINE,
    "tanks": TANK,
    "spans": SPAN,
    "demands": DEMAND,
    "receipts": POINT,
    "constraints": CONSTRAINT,
    "terms": TERM,
    "allowances": ALLOWANCE,
    "windows": WINDOW,
    "caps": CAP,
    "origins": ORIGIN,
    "reaches": np.dtype(np.bool_),  # by section and section
    "first_sections": SECTION_STATE,
    "first_clock": CLOCK,
    **{prefix + name: kind for name, kind in PLAN.items() for prefix in ("", "kept_", "best_")},
    "section_states": SECTION_STATE,
    "branch_states": BRANCH_STATE,
    "clock": CLOCK,
    **{prefix + name: kind for name, kind in (SAVED | FOUND).items() for prefix in ("", "kept_")},
    "histories": HISTORY,
    "new_points": POINT,
    "pieces": PIECE,
    "curves": CURVE_PART,
    "weights": _REAL,  # by outcome: the penalty for each m3 of trouble
    "interval_weights": _REAL,
    "segments": SEGMENT,
    "segment_pipes": SEGMENT_PIPE,
    "fits": BATCH_FIT,
    "chain": CHAIN,
    "changes": CHANGE,
    "aim": AIM,
    "touched": _INTEGER,
    **LOOP_LAYOUT,
}


def tables_of(**rows: Iterable[Row]) -> dict[str, Records]:
    """The tables of these names in `LAYOUT`, from their rows."""
    return {name: table(LAYOUT[name], own) for name, own in rows.items()}
