"""The one table of statements and settings.

It drives the checks, the printer, `explain`, `advance`, the language reference and editor help.
"""

# ruff: noqa: E501  (one entry a line reads best)

from collections.abc import Iterator
from dataclasses import fields
from functools import cache
from math import inf
from typing import Any, Literal, NamedTuple

from pnetc.network import model
from pnetc.network.model import MOST_RUNS, Network, Node, Part, Pipe, Range
from pnetc.network.units import HOLDING_PRICE, LENGTH, MONEY, PRICE, RATE, TIME, VOLUME, Dimension

# How a setting is written. reading/conversion.py turns each into a checked value.
Form = Literal[
    "quantity", "charge", "range", "uncertain", "count", "share", "level", "unit", "switch", "choice",
    "text", "texts", "name", "names", "order", "fill", "date", "windows", "scale", "scales", "duration", "amount",
    "label",
]  # fmt: skip
Models = Literal["PR", "P", "R"]  # which time models honour it: periods, runs
MODEL_NAMES = {"PR": "periods and runs", "P": "periods", "R": "runs"}


class Waiver(NamedTuple):
    """How `explain` sets a rule aside, and its words for it. They may use `{name}`, of the part, and `{value}`."""

    value: Any  # with which the setting asks for nothing; or a function of the part and the network that gives it
    stated: str
    waived: str
    eased: str = ""  # for a value part of the way there; without it, none is tried
    rank: int = 0  # of a part's settings, `explain` would rather blame a higher one, as easier to change


class Setting(NamedTuple):
    """One setting of a statement: how it is written, and what `explain` and `advance` do with it."""

    form: Form
    dimensions: tuple[Dimension, ...]
    help: str
    default: str | None = None  # as the reference words it
    models: Models = "PR"
    sign: Literal["positive", "not negative", "any"] = "not negative"
    words: tuple[str, ...] = ()  # the value words that it takes
    most: int = 0  # of a count
    refers_to: str = ""  # the kind of thing that it names
    by_product: bool = False  # it may be written `setting[product]`
    by_product_models: Models = "PR"  # which time models honour that
    transfer: Literal["receive", "send", None] = None  # it prices or limits what tanks take from pipes, or feed them
    # Its windows are `shifted` to the new time 0. A limit on a total is `used up` by what its constraint has counted.
    # What is `recomputed`, such as the state at time 0, has its own code in schedule/advance.py.
    advance: Literal["kept", "shifted", "used up", "recomputed", None] = None
    # What is `given` is never waived. A `price` rules out no schedule, and is set to 0. What is `indirect` goes with
    # another setting, or with its whole block.
    explain: Waiver | Literal["given", "price", "indirect", None] = None


class Kind(NamedTuple):
    """A kind of statement, such as `pipe`: where it may stand, and its help."""

    help: str
    example: str
    inside: str = ""  # the kind of block that it stands in; empty at the top of a file
    names: Literal["none", "one", "some"] = "some"
    models: Models = "PR"
    also_inside: str | None = None


KINDS = {
    "horizon": Kind("The time to schedule, and how it is divided.", "horizon { length = 60 h; periods = 12 }", "", "none"),
    "minimize": Kind("What makes a schedule best: `cost` or `makespan`.", "minimize cost then makespan"),
    "rules": Kind("Operating rules for the whole network.", "rules { split_streams = false }", "", "none"),
    "display": Kind("The units of all that people read.", "display { volume = bbl }", "", "none"),
    "title": Kind("Names the network in reports.", 'title "Northern line"', "", "one"),
    "currency": Kind("The one unit of money, in place of `USD`.", "currency EUR", "", "one"),
    "include": Kind("Reads another file, once, relative to this one.", 'include "tanks.pnet"', "", "one"),
    "table": Kind("Reads blocks from the rows of a CSV file or a workbook.", 'table tank from "tanks.csv"'),
    "unit": Kind("Adds a unit.", "unit pack = 5000 m3"),
    "let": Kind("A parameter, which a scenario or `-D` can override.", "let restart = 20_000 USD"),
    "scenario": Kind("A named set of overrides.", "scenario dear { let restart = 90_000 USD }", "", "one"),
    "group": Kind("A name for several nodes, pipes or products.", "group coast = Harbour, Bay", "", "one"),
    "defaults": Kind("Settings for each block of one kind that does not give its own.", "defaults tank { mode = receive }", "", "one"),
    "for": Kind("Says its body once for each name. It may stand in a block too.", "for n in coast { … }", "", "none"),
    "product": Kind("Declares products.", "product gasoline, diesel"),
    "interface": Kind("What it costs when one product enters a pipe behind another.", "interface a <-> b { cost = 900 USD }", also_inside="pipe"),
    "forbid": Kind("Bars the second product from entering a pipe behind the first.", "forbid diesel <-> jet", also_inside="pipe"),
    "node": Kind("A refinery, depot or junction.", "node Coast { tank diesel }"),
    "tank": Kind("A node's storage for one product.", "tank diesel { max = 9000 m3 }", "node"),
    "limit": Kind("Other limits for a tank in a window.", "limit { max = 4000 m3; during = 2 d..5 d }", "tank", "none"),
    "received": Kind("Product that arrived before time 0 and may still be settling.", "received { volume = 900 m3; during = -8 h..0 }", "tank", "none"),
    "supply": Kind("Production that flows steadily into a tank.", "supply diesel { rate = 500 m3/h }", "node"),
    "demand": Kind("Product to be lifted from a tank.", "demand diesel { volume = 5000 m3 }", "node"),
    "pipe": Kind("A pipe between two nodes. It is always full.", "pipe Main: Refinery -> Coast { … }"),
    "tariff": Kind("A surcharge on pumping in a window.", "tariff { pumping = 1 USD/m3; during = 0..8 h }", "pipe", "none"),
    "pipe limit": Kind("Another rate for a pipe in a window.", "limit { rate = 300 m3/h..500 m3/h; during = 2 d..5 d }", "pipe", "none", "R"),
    "batch": Kind("A promised batch, which enters forward and unbroken.", "batch D1 { product = diesel; volume = 5000 m3 }", "pipe"),
    "deliver": Kind("What a node takes of a batch.", "deliver Coast { volume = 2000 m3 }", "batch", models="R"),
    "nomination": Kind("A shipper's order: a volume to be delivered at a node.", "nomination A17 { product = diesel; volume = 900 m3; destination = Coast }"),
    "line": Kind("A chain of pipes whose batches keep one order and pay for each interface once.", "line Trunk { pipes = s1, s2 }", "", "one", "R"),
    "constraint": Kind("A rule of your own: a limit on a sum of measures.", "constraint feeder: moving(A) + moving(B) <= 1", "", "one"),
}  # fmt: skip


DEFAULTED_KINDS = ("tank", "pipe", "node", "demand", "supply", "nomination")  # what `defaults` takes
DEFAULTED_BLOCKS = ("limit", "pipe limit", "tariff")  # the inner blocks that it may hold


def kind_in(inside: str, word: str) -> str:
    """The key in these tables of a statement that begins with this word, in this kind of block."""
    return f"{inside} {word}" if f"{inside} {word}" in KINDS else word


def _any_transfer(verb: str, what: str) -> Waiver:
    value = "{value} a run" if what == "volume" else "{value}"
    return Waiver(None, f"{{name}}, when it {verb}s, {verb}s {value}", f"{{name}} may {verb} any {what}", f"{{name}} may {verb} {value}")  # fmt: skip


def _widest_rate(pipe: Pipe, network: Network) -> Range:
    return pipe.rate if network.uses_periods else Range(min(pipe.rate.low, pipe.rate.high / 1000), pipe.rate.high)


def _least_batch(pipe: Pipe, network: Network) -> float:
    return 0.0 if network.uses_periods else min(pipe.min_batch, pipe.volume / 1000)


def _boost(node: Node, network: Network) -> bool:
    """True, unless the node could not boost anyway."""
    if network.uses_periods or node.boost or not any(map(network.rulebook.may_send, node.tanks.values())):
        return node.boost
    pipes = network.pipes.values()
    return any(pipe.target == node.name for pipe in pipes) and any(pipe.source == node.name for pipe in pipes)


_DURING = Setting("windows", (TIME,), "When it applies.", "the whole horizon", advance="shifted", explain="indirect")

SETTINGS: dict[str, dict[str, Setting]] = {
    "horizon": {
        "length": Setting("quantity", (TIME,), "How much time to schedule.", sign="positive", advance="recomputed", explain="given"),
        "periods": Setting("count", (), "Cuts the horizon into so many equal periods.", "use `runs`", "P", most=5000, advance="recomputed", explain="given"),
        "rounding": Setting("share", (), "How much of a pipe's volume may change when its fill is rounded to whole packs.", "0", "P", advance="kept", explain="given"),
        "runs": Setting("count", (), "The most pumping runs; `auto` adds runs while they gain something.", "use `periods`", "R", words=("auto",), most=MOST_RUNS, advance="recomputed", explain="given"),
        "batches": Setting("count", (), "Sizes the file that `compile` writes: room for so many new batches at each inlet and in each gap of a line's fill. It is no rule, so `verify` ignores it, and so does `solve` but with `classic`.", "by analysis", "R", most=MOST_RUNS, advance="kept", explain="given"),
        "run_cost": Setting("quantity", (MONEY,), "Charged for each run.", "0", "R", advance="kept", explain="price"),
        "start": Setting("date", (), "The date and time of hour 0. It lets the file use dates.", "no dates", advance="recomputed", explain="given"),
        "zone": Setting("text", (), 'The time zone of all dates, such as `"America/Chicago"`.', "no clock changes", advance="kept", explain="given"),
    },
    "rules": {
        "split_streams": Setting("switch", (), "Whether what reaches a node may feed several takers at once: its tanks, or pipes.", "true", "R", advance="kept", explain=Waiver(True, "what reaches a node goes to one taker at a time", "streams may split")),
        "simultaneous_injections": Setting("switch", (), "Whether several nodes may send from their tanks at once.", "true", "R", advance="kept", explain=Waiver(True, "only one node sends at a time", "several nodes may send at once")),
    },
    "display": {
        "volume": Setting("unit", (VOLUME,), "The unit in which volumes are shown.", "m3", advance="kept", explain="given"),
        "rate": Setting("unit", (RATE,), "The unit in which rates are shown.", "that of `volume`, per hour", advance="kept", explain="given"),
    },
    "interface": {
        "cost": Setting("charge", (MONEY, PRICE), "Charged each time. A price is multiplied by `volume`.", "0", advance="kept", explain="price"),
        "volume": Setting("quantity", (VOLUME,), "How much mixed product each contact makes.", "0", advance="kept", explain="given"),
    },
    "node": {
        "receive_rate": Setting("range", (RATE,), "The flow into all its tanks together, whenever there is any.", "any", transfer="receive", advance="kept", explain=_any_transfer("receive", "rate")),
        "send_rate": Setting("range", (RATE,), "The flow out of all its tanks together, whenever there is any.", "any", transfer="send", advance="kept", explain=_any_transfer("send", "rate")),
        "receive_volume": Setting("range", (VOLUME,), "What its tanks take in one run, if they take anything.", "any", "R", transfer="receive", advance="kept", explain=_any_transfer("receive", "volume")),
        "send_volume": Setting("range", (VOLUME,), "What its tanks send in one run, if they send anything.", "any", "R", transfer="send", advance="kept", explain=_any_transfer("send", "volume")),
        "boost": Setting("switch", (), "Whether it may add to a passing stream of the same product. With periods it always may.", "false", "R", advance="kept", explain=Waiver(_boost, "{name} may not send into a stream that flows through it", "{name} may send into a stream that flows through it", rank=1)),
        "min_delivery": Setting("quantity", (VOLUME,), "The smallest delivery: one unbroken flow of one product into its tanks.", "0", "R", transfer="receive", advance="kept", explain=Waiver(0.0, "{name} takes no delivery under {value}", "{name} takes deliveries of any size", "{name} takes deliveries of {value}")),
        "delivery_cost": Setting("quantity", (MONEY,), "Charged for each delivery.", "0", "R", transfer="receive", advance="kept", explain="price"),
        "closed": Setting("windows", (TIME,), "When its tanks neither receive nor send. Product may still pass it.", "never", advance="shifted", explain=Waiver((), "{name} is closed {value}", "{name} is open {value}", rank=4)),
    },
    "tank": {
        "stock": Setting("quantity", (VOLUME,), "The level at time 0.", "0", advance="recomputed", explain="given"),
        "min": Setting("quantity", (VOLUME,), "The lowest level allowed.", "0", advance="kept", explain=Waiver(0.0, "{name} keeps at least {value}", "{name} may run empty", "{name} may fall to {value}", rank=2)),
        "max": Setting("quantity", (VOLUME,), "The highest level allowed.", "no limit", advance="kept", explain=Waiver(inf, "{name} holds at most {value}", "{name} has no upper limit", "{name} may hold {value}", rank=1)),
        "final_min": Setting("level", (VOLUME,), "The lowest level allowed when the horizon ends. A percentage is of `stock`.", "that of `min`", advance="kept", explain=Waiver(0.0, "{name} ends with at least {value}", "{name} may end at its `min`", "{name} may end with {value}", rank=3)),
        "final_cover": Setting("quantity", (TIME,), "It ends with this much time of its average demand above `min`.", "0", advance="recomputed", explain="indirect"),
        "mode": Setting("choice", (), "Whether it takes from pipes, feeds them, or does both.", "both", words=("receive", "send", "both"), advance="kept", explain=Waiver("both", "{name} can only {value}", "{name} can both receive and send")),
        "holding": Setting("quantity", (HOLDING_PRICE,), "Charged on the level, for as long as it is held. With periods, on each closing level.", "0", advance="kept", explain="price"),
        "receiving": Setting("quantity", (PRICE,), "Charged on what it takes from pipes, as `handling`.", "0", transfer="receive", advance="kept", explain="price"),
        "sending": Setting("quantity", (PRICE,), "Charged on what it feeds into pipes, as `handling`.", "0", transfer="send", advance="kept", explain="price"),
        "receive_rate": Setting("range", (RATE,), "The flow from pipes into this tank, whenever there is any.", "any", transfer="receive", advance="kept", explain=_any_transfer("receive", "rate")),
        "send_rate": Setting("range", (RATE,), "The flow from this tank into pipes, whenever there is any.", "any", transfer="send", advance="kept", explain=_any_transfer("send", "rate")),
        "receive_volume": Setting("range", (VOLUME,), "What this tank takes in one run, if it takes anything.", "any", "R", transfer="receive", advance="kept", explain=_any_transfer("receive", "volume")),
        "send_volume": Setting("range", (VOLUME,), "What this tank sends in one run, if it sends anything.", "any", "R", transfer="send", advance="kept", explain=_any_transfer("send", "volume")),
        "safety": Setting("quantity", (VOLUME,), "A level under which stock may fall only at a price.", "0", advance="kept", explain="price"),
        "below_safety": Setting("quantity", (HOLDING_PRICE,), "Charged on the volume missing from `safety`, for as long as it is missing.", "0", advance="kept", explain="price"),
        "settling": Setting("quantity", (TIME,), "How long product from a pipe must rest before it counts towards `min`.", "0", transfer="receive", advance="kept", explain=Waiver(0.0, "{name} lets receipts settle for {value}", "{name} needs no settling", "{name} settles in {value}")),
        "implied": Setting("switch", (), "Whether it stands for no tank, as at a nomination's destination. It then takes only `open_delivery` and `open_received`.", "false", advance="kept", explain="given"),
        "open_delivery": Setting("quantity", (VOLUME,), "What a delivery that is under way at time 0 has brought so far; 0 if there is none.", "not known", advance="recomputed", explain="given"),
        "open_received": Setting("quantity", (VOLUME,), "What it has taken in a run that is under way at time 0.", "0", "R", advance="recomputed", explain="given"),
        "open_sent": Setting("quantity", (VOLUME,), "What it has sent in a run that is under way at time 0.", "0", "R", advance="recomputed", explain="given"),
    },
    "limit": {
        "min": Setting("quantity", (VOLUME,), "Stands in for the tank's `min`.", "the tank's", advance="kept", explain=Waiver(0.0, "{name} keeps at least {value} {when}", "{name} may run empty {when}", "{name} may fall to {value} {when}", rank=1)),
        "max": Setting("quantity", (VOLUME,), "Stands in for the tank's `max`.", "the tank's", advance="kept", explain=Waiver(inf, "{name} holds at most {value} {when}", "{name} has no upper limit {when}", "{name} may hold {value} {when}")),
        "during": _DURING,
    },
    "received": {
        "volume": Setting("quantity", (VOLUME,), "How much arrived. It is part of `stock`.", advance="recomputed", explain="given"),
        "during": Setting("windows", (TIME,), "When it arrived, at a steady rate. This ends at time 0 or before.", advance="recomputed", explain="given"),
    },
    "supply": {
        "rate": Setting("quantity", (RATE,), "The steady inflow.", "from `volume`", advance="kept", explain="given"),
        "volume": Setting("quantity", (VOLUME,), "In place of `rate`: a total, spread evenly over the window.", "from `rate`", advance="recomputed", explain="given"),
        "during": _DURING,
    },
    "demand": {
        "volume": Setting("uncertain", (VOLUME,), "The total to lift in the window, at any pace. `uniform(a, b)` makes it uncertain.", "from `rate`", advance="recomputed", explain="indirect"),
        "rate": Setting("quantity", (RATE,), "In place of `volume`: a steady draw all through the window.", "from `volume`", advance="kept", explain="indirect"),
        "during": _DURING,
        "max_rate": Setting("quantity", (RATE,), "The fastest that a `volume` can be lifted.", "no limit", sign="positive", advance="kept", explain="indirect"),
        "shortage": Setting("quantity", (PRICE,), "Charged on what is not lifted.", "all must be lifted", advance="kept", explain="price"),
        "optional": Setting("switch", (), "Whether any shortfall is free.", "true for a `volume` whose window outlasts the horizon", advance="kept", explain="indirect"),
        "lifted": Setting("quantity", (VOLUME,), "How much of a `uniform` demand was lifted before time 0.", "0", advance="recomputed", explain="given"),
    },
    "pipe": {
        "fill": Setting("fill", (VOLUME,), "What it holds at time 0, from its first node to its second.", refers_to="product", advance="recomputed", explain="given"),
        "volume": Setting("quantity", (VOLUME,), "Its capacity, which the fill must match.", "that of the fill", sign="positive", advance="kept", explain="given"),
        "length": Setting("quantity", (LENGTH,), "With `diameter`, in place of `volume`.", "not given", sign="positive", advance="kept", explain="given"),
        "diameter": Setting("quantity", (LENGTH,), "The inner diameter.", "not given", sign="positive", advance="kept", explain="given"),
        "rate": Setting("range", (RATE,), "Its flow while it moves. With periods it moves at the top of the range. With runs, `rate[jet]` holds instead while that product enters.", by_product=True, by_product_models="R", advance="kept", explain=Waiver(_widest_rate, "{name} moves at {value} or more", "{name} may move at {value}", "{name} may move {value}")),
        "pumping": Setting("quantity", (PRICE,), "Charged on what enters. `pumping[jet]` sets another price for one product.", "0", by_product=True, advance="kept", explain="price"),
        "state": Setting("choice", (), "What it was doing just before time 0.", "stopped", words=("forward", "backward", "stopped"), advance="recomputed", explain="given"),
        "start": Setting("charge", (MONEY, PRICE), "Charged whenever a direction starts. A price is multiplied by the pipe's volume.", "0", advance="kept", explain="price"),
        "stop": Setting("charge", (MONEY, PRICE), "Charged whenever a direction stops, but not when the schedule ends.", "0", advance="kept", explain="price"),
        "closed": Setting("windows", (TIME,), "When it must stand.", "never", advance="shifted", explain=Waiver((), "{name} is closed {value}", "{name} is open {value}", rank=4)),
        "excludes": Setting("names", (), "Products that may not enter it.", "no product", refers_to="product", advance="kept", explain=Waiver(frozenset(), "{name} excludes {value}", "{name} excludes no product", "{name} takes {value}", rank=-1)),
        "min_batch": Setting("quantity", (VOLUME,), "The smallest new batch. `min_batch[jet]` sets another for one product.", "0; with runs, 0.1 % of the pipe", by_product=True, advance="kept", explain=Waiver(_least_batch, "{name} takes no new batch under {value}", "{name} takes batches of any size", "{name} takes batches of {value}")),
        "max_batch": Setting("quantity", (VOLUME,), "The largest batch. `max_batch[jet]` sets another for one product.", "no limit", sign="positive", by_product=True, advance="kept", explain=Waiver(inf, "{name} takes no batch over {value}", "{name} takes batches however large", "{name} takes batches of {value}")),
        "min_run": Setting("quantity", (TIME,), "Once it starts, it moves that way for at least this long, or until the horizon ends.", "0", advance="kept", explain=Waiver(0.0, "{name}, once started, moves for at least {value}", "{name} may stop at any time", "{name} may stop after {value}", rank=1)),
        "min_stop": Setting("quantity", (TIME,), "Once it stops, it stands for at least this long. It also stands so long before it reverses.", "0", advance="kept", explain=Waiver(0.0, "{name}, once stopped, stands for at least {value}", "{name} may start again at any time", "{name} may start again after {value}", rank=1)),
        "state_for": Setting("quantity", (TIME,), "How long it has been in its `state` at time 0.", "enough for `min_run` and `min_stop`", advance="recomputed", explain="indirect"),
        "one_product_per_run": Setting("switch", (), "Whether only one product may enter in a run.", "false", "R", advance="kept", explain=Waiver(False, "{name} takes one product in a run", "{name} may take several products in a run", rank=2)),
        "always_moving": Setting("switch", (), "Whether it must move in every period or run in which it is open.", "false", advance="kept", explain=Waiver(False, "{name} must always move", "{name} may stand", rank=3)),
        "keep_interfaces_moving": Setting("switch", (), "Whether it must move while it holds more than one product.", "false", advance="kept", explain=Waiver(False, "{name} may stand only while it holds a single product", "{name} may stand with an interface in it", rank=2)),
        "sequence": Setting("names", (), "The committed batches that enter first, in order and back to back.", "any order", refers_to="batch", advance="recomputed", explain=Waiver((), "{name} takes {value} first", "{name} takes its batches in any order", rank=6)),
        "other_batches": Setting("switch", (), "Whether anything but its committed batches may enter.", "true", advance="kept", explain=Waiver(True, "{name} takes only its committed batches", "{name} may take other batches", rank=5)),
        "cycle": Setting("order", (), "The order in which new batches enter, round and round.", "any order", "R", refers_to="product", advance="kept", explain=Waiver((), "{name} follows the cycle {value}", "{name} takes products in any order", rank=1)),
        "cycle_place": Setting("count", (), "The place in `cycle`, from 1, of the batch at its inlet.", "one that suits the fill", "R", most=1_000_000, advance="recomputed", explain="indirect"),
        "open_batch": Setting("quantity", (VOLUME,), "How much has entered of the batch that is under way at time 0.", "enough for `min_batch`", sign="positive", advance="recomputed", explain="indirect"),
        "open_direction": Setting("choice", (), "The way in which that batch entered a reversible pipe.", "either; with `open_batch`, that of `state` or else `forward`", words=("forward", "backward"), advance="recomputed", explain="indirect"),
        "open_kind": Setting("choice", (), "Whether that batch is a committed one.", "not known", words=("committed", "other"), advance="recomputed", explain=Waiver(None, "{value} may continue the {part.fill[0].product} that is entering {name}", "any batch may continue the {part.fill[0].product} in {name}", rank=6)),
    },
    "tariff": {
        "pumping": Setting("quantity", (PRICE,), "Added to the pipe's price. A negative one is a rebate. `pumping[jet]` sets another for one product.", "0, if a product has its own", sign="any", by_product=True, advance="kept", explain="price"),
        "during": _DURING,
    },
    "pipe limit": {
        "rate": Setting("range", (RATE,), "Stands in for the pipe's `rate`. A product's own rate holds as well.", models="R", advance="kept", explain="indirect"),
        "during": _DURING,
    },
    "batch": {
        "product": Setting("name", (), "What it is made of.", refers_to="product", advance="kept", explain="indirect"),
        "volume": Setting("range", (VOLUME,), "Its size, exactly or as a range.", sign="positive", advance="recomputed", explain="indirect"),
        "during": _DURING._replace(help="The window in which all of it enters."),
    },
    "deliver": {
        "volume": Setting("range", (VOLUME,), "What its tank receives of the batch by the end of the horizon, exactly or as a range.", models="R", advance="recomputed", explain="indirect"),
    },
    "nomination": {
        "shipper": Setting("label", (), "Whose order it is.", "nobody's", advance="kept", explain="given"),
        "product": Setting("name", (), "What is to be delivered.", refers_to="product", advance="kept", explain="given"),
        "volume": Setting("quantity", (VOLUME,), "How much is to be delivered.", advance="recomputed", explain="indirect"),
        "origin": Setting("name", (), "The node whose tank it starts in. `tendered` and `segregated` need it.", "the only node that can be it", refers_to="node", advance="kept", explain="given"),
        "destination": Setting("name", (), "The node that takes it. Without a tank there, the product leaves as it arrives.", refers_to="node", advance="kept", explain="given"),
        "during": _DURING._replace(help="The window in which it is delivered."),
        "tendered": Setting("windows", (TIME,), "The window in which the shipper's product flows steadily into the origin's tank.", "it is in `stock`", advance="shifted", explain="indirect"),
        "shortage": Setting("quantity", (PRICE,), "Charged on what is not delivered.", "all must be delivered", advance="kept", explain="price"),
        "segregated": Setting("switch", (), "Whether it travels as a batch of its own, to its destination alone. Only runs can keep that.", "false", advance="kept", explain="indirect"),
        "lifted": Setting("quantity", (VOLUME,), "How much of a segregated `volume` left the destination's tank before time 0, ahead of its batch. If negative, so much more has arrived and waits to be lifted.", "0", "R", sign="any", advance="recomputed", explain="given"),
        "cycle": Setting("label", (), "A label, such as the number of the carrier's cycle.", "no label", advance="kept", explain="given"),
    },
    "line": {
        "pipes": Setting("names", (), "Its pipes, upstream first.", models="R", refers_to="pipe", advance="kept", explain="given"),
        "fill_paid": Setting("switch", (), "Whether the interfaces in the first fill were charged in an earlier plan.", "false", "R", advance="recomputed", explain="given"),
    },
    "constraint": {
        "during": Setting("windows", (TIME,), "When it holds, or the time over which it adds up.", "the whole horizon", advance="shifted", explain="indirect"),
        "each": Setting("quantity", (TIME,), "It adds up anew over each stretch of this length, from time 0.", "once, over `during`", sign="positive", advance="kept", explain="indirect"),
        "price": Setting("amount", (), "It may be broken at this much a unit; if it holds at each instant, also an hour.", "it must hold", advance="kept", explain="indirect"),
        "elapsed": Setting("quantity", (TIME,), "How much of the first `each` passed before time 0.", "0", advance="recomputed", explain="given"),
        "used": Setting("amount", (), "What its measures had added up to before time 0. With some on each side, those on the right are subtracted.", "0", sign="any", advance="recomputed", explain="given"),
    },
    "table": {
        "sheet": Setting("text", (), "The sheet of a workbook.", "detected"),
        "header": Setting("count", (), "The number of the header row.", "detected", most=1_000_000),
        "ignore": Setting("texts", (), "Headers of columns to skip.", "no column"),
        "across": Setting("scale", (RATE,), "Reads one column for each date, as steady rates in this unit.", "one block a row"),
        "numbered": Setting("choice", (), "What plain numbers in the headers under `across` count.", "hours, unless they look like days or times of day", words=("hours", "days", "month_days", "clock")),
        "lasts": Setting("duration", (TIME,), "How long a row without `to`, or a column under `across`, holds. `next` is until the next date.", "a row: to the end; a column: `next`", sign="positive", words=("next",)),
        "unit": Setting("scales", (VOLUME, RATE, TIME, MONEY, PRICE, HOLDING_PRICE), "For columns whose header has none: `bbl, USD/bbl`, or `1000 m3`.", "the header's"),
        "gaps": Setting("switch", (), "Whether its rows are meant to leave out some or all of the horizon.", "false"),
        "overlaps": Setting("switch", (), "Whether rows for one tank are meant to overlap and add up.", "false"),
        "separator": Setting("text", (), 'What stands between cells: `";"`, or `"tab"`.', "detected"),
        "encoding": Setting("text", (), 'The encoding of a text file, such as `"cp1252"`.', "detected"),
        "decimal": Setting("choice", (), "The decimal mark.", "detected", words=("point", "comma")),
        "dates": Setting("choice", (), "The order of day and month in dates such as 03/04/2027.", "detected", words=("dmy", "mdy")),
    },
    # A row of `table fill`: one batch of a pipe's fill.
    "fill": {
        "product": Setting("name", (), "What the batch is made of.", refers_to="product"),
        "volume": Setting("quantity", (VOLUME,), "Its size.", sign="positive"),
        "batch": Setting("text", (), "Its name.", "no name"),
    },
}  # fmt: skip

# For each kind of table, the columns that say which block a row is.
TABLE_KEYS = {
    "tank": ("node", "product"),
    "supply": ("node", "product"),
    "demand": ("node", "product"),
    "limit": ("node", "product"),
    "fill": ("pipe",),
    "batch": ("pipe", "batch"),
    "deliver": ("batch", "node"),
    "nomination": ("destination", "product"),
    "node": ("node",),
    "pipe": ("pipe",),
    "interface": ("ahead", "behind"),
}

# The kind of statement behind each part of a network.
KIND_OF: dict[type, str] = {
    model.Horizon: "horizon", model.OperatingRules: "rules", model.Interface: "interface", model.Line: "line",
    model.Node: "node", model.Tank: "tank", model.Limit: "limit", model.Receipt: "received", model.Supply: "supply",
    model.Demand: "demand", model.Pipe: "pipe", model.Tariff: "tariff", model.Commitment: "batch",
    model.RateLimit: "pipe limit", model.ConstraintStatement: "constraint", model.Nomination: "nomination",
    model.Allotment: "deliver",
}  # fmt: skip


@cache
def setting_fields(cls: type) -> dict[str, tuple[Setting, Any]]:
    """The fields of a part that hold the setting of the same name, each with that setting and its default."""
    settings = SETTINGS[KIND_OF[cls]]
    own = (each for each in fields(cls) if each.name != "origin")  # a nomination's `origin` is its field `source`
    return {each.name: (settings[each.name], each.default) for each in own if each.name in settings}


def by_product_in(part: Part) -> Iterator[tuple[str, Setting, str, Any]]:
    """The name, entry, product and value of each `setting[product]` of a part."""
    cls: type = type(part)
    for name, (setting, _) in setting_fields(cls).items():
        for product, value in getattr(part, f"{name}_by_product").items() if setting.by_product else ():
            yield name, setting, product, value


def settings_in(part: Part) -> Iterator[tuple[str, Setting, Any]]:
    """The name, entry and value of each of a part's settings that is not at its default."""
    cls: type = type(part)
    for name, (setting, default) in setting_fields(cls).items():
        if (value := getattr(part, name)) != default:
            yield name, setting, value
