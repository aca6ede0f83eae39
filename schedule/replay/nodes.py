"""What passes between the pipes and the tanks of each node."""

from collections import defaultdict
from collections.abc import Sequence
from math import isclose

from pnetc.network.model import INPUT_TOLERANCE, Node, Range, Tank
from pnetc.schedule.replay.findings import AmountUnit, Findings, ViolationKind
from pnetc.schedule.replay.measures import Measures
from pnetc.schedule.replay.steps import PumpingStep
from pnetc.schedule.result import Slice


class _Way:
    """The rules of one way through a node's valves: into its tanks, or out of them."""

    def __init__(self, sign: int, verb: str, surplus: str) -> None:
        def kind(rule: str, text: str, unit: AmountUnit = "m3") -> ViolationKind:
            return ViolationKind(rule.replace("VERB", verb), text.replace("VERB", verb), unit, adds_up=unit == "m3")

        off_rate = " VERBs {amount} outside its VERB_rate of {allowed:rate} {when}"
        self.sign = sign
        self.no_tank = kind("balance", surplus + ", and it has no tank of {product}")
        self.node_rate = kind("VERB_rate", "{place}" + off_rate, "m3/h")
        self.tank_rate = kind("VERB_rate", "the {product} tank at {place}" + off_rate, "m3/h")
        self.volume = kind(
            "VERB_volume",
            "{place} VERBs {total:volume} of {product} in the run from {run:window}, "
            "{amount} outside the VERB_volume of {allowed:volume}",
        )
        self.second_product = kind(
            "one_product", "{place} VERBs {amount} of {product} {when}, in the same run as {first}"
        )
        self.unsteady = kind(
            "one_product",
            "{place} changes the rate at which it VERBs {product} {when}, within the run from {run:window} "
            "({amount} off a steady flow)",
        )
        self.broken_off = kind(
            "VERB_volume",
            "{place} VERBs no more {product} in the run that is under way, which leaves it {amount} under the "
            "VERB_volume of {allowed:volume}",
        )

    def volume_of(self, holder: Node | Tank) -> Range | None:
        return holder.receive_volume if self.sign > 0 else holder.send_volume

    def done_by(self, tank: Tank) -> float:
        return tank.open_received if self.sign > 0 else tank.open_sent


RECEIVE = _Way(1, "receive", "{amount} more {product} reaches {place} than leaves it {when}")
SEND = _Way(-1, "send", "{amount} more {product} leaves {place} than reaches it {when}")
BOOST = ViolationKind(
    "boost", "{place} sends {amount} of {product} into the stream that flows through {when}, without boost"
)
SPLIT = ViolationKind(
    "split_streams", "what reaches {place} is split between {takers} {when} ({amount} beside the main flow)"
)
SMALL_DELIVERY = ViolationKind(
    "min_delivery",
    "the delivery of {volume:volume} of {product} that starts at {place} {when} is {amount} under its min_delivery of "
    "{least:volume}",
)


def check_deliveries(measures: Measures, findings: Findings) -> float:
    """Returns what they cost. One that was under way at time 0 is paid for."""
    cost, tolerance, network = 0.0, findings.tolerance, findings.network
    for tank in network.tanks():
        node = network.nodes[tank.node]
        if not (node.min_delivery or node.delivery_cost):
            continue
        deliveries = measures.deliveries(tank)
        cost += node.delivery_cost * (len(deliveries) - bool(tank.open_delivery))
        for start, end, volume in deliveries:
            unseen = start <= tolerance.hours and tank.open_delivery is None
            cut = unseen or end >= network.horizon.length - tolerance.hours
            if not cut and volume > tolerance.volume and (short := node.min_delivery - volume) > tolerance.volume:
                span, least = node.origin.of("min_delivery"), node.min_delivery
                findings.add(SMALL_DELIVERY, node.name, start, short, span, tank.product, volume=volume, least=least)
    return cost


def check_transfers(slices: Sequence[Slice], findings: Findings) -> float:
    """Checks tanks, modes and rates, and returns the cost of handling."""
    cost = 0.0
    for piece in slices:
        totals: dict[tuple[str, bool], float] = defaultdict(float)
        for (name, product), volume in piece.transfers.items():
            way = RECEIVE if volume > 0 else SEND
            node = findings.network.nodes[name]
            tank = node.tanks.get(product)
            if tank is None or (tank.implied and volume < 0):
                findings.add(way.no_tank, name, piece.window, abs(volume), node.origin.span, product)
                continue
            _check_rate(way, tank, piece, abs(volume), findings)
            totals[name, volume > 0] += abs(volume)
            cost += volume * tank.receiving if volume > 0 else -volume * tank.sending
        for (name, receiving), volume in totals.items():
            way, node = RECEIVE if receiving else SEND, findings.network.nodes[name]
            _check_rate(way, node, piece, volume, findings)
    return cost


def _check_rate(way: _Way, holder: Node | Tank, piece: Slice, volume: float, findings: Findings) -> None:
    allowed = holder.receive_rate if way.sign > 0 else holder.send_rate
    if allowed is None or volume <= findings.tolerance.volume:
        return
    if off := findings.tolerance.off_rate(volume, piece.end - piece.start, allowed):
        place, product = (holder.name, None) if isinstance(holder, Node) else (holder.node, holder.product)
        kind = way.node_rate if product is None else way.tank_rate
        findings.add(kind, place, piece.window, off, holder.origin.of(kind.rule), product, allowed=allowed)


def check_runs(runs: Sequence[PumpingStep], by_run: Sequence[Sequence[Slice]], findings: Findings) -> None:
    """The rules of nodes that only the run model has."""
    for run, slices in zip(runs, by_run, strict=True):
        for way in (RECEIVE, SEND):
            _check_volumes(way, run, slices, findings, first=run is runs[0])
        for piece in slices:
            _check_streams(piece, findings)
    _check_open_run(by_run[0] if runs else (), findings)


def _check_open_run(slices: Sequence[Slice], findings: Findings) -> None:
    """A tank that is short of its least volume in the run under way goes on in the first run: these slices."""
    for tank in findings.network.tanks():
        for way in (RECEIVE, SEND):
            done, key = way.done_by(tank), (tank.node, tank.product)
            if not done or any(way.sign * piece.transfers.get(key, 0.0) > 0 for piece in slices):
                continue
            for holder in (findings.network.nodes[tank.node], tank):
                if (allowed := way.volume_of(holder)) and (short := allowed.low - done) > findings.tolerance.volume:
                    span = holder.origin.of(way.volume.rule)
                    findings.add(way.broken_off, tank.node, 0.0, short, span, tank.product, allowed=allowed)


def _check_volumes(way: _Way, run: PumpingStep, slices: Sequence[Slice], findings: Findings, first: bool) -> None:
    nodes = findings.network.nodes
    firsts: dict[str, str] = {}
    totals: dict[str, float] = defaultdict(float)
    for piece in slices:
        for (name, product), net in piece.transfers.items():
            volume = net * way.sign
            if volume > 0 and product in nodes[name].tanks:
                totals[name] += volume
                if firsts.setdefault(name, product) != product:
                    span = nodes[name].origin.span
                    findings.add(way.second_product, name, piece.window, volume, span, product, first=firsts[name])
    for name, total in totals.items():
        node, product = nodes[name], firsts[name]
        _check_steady(way, node, product, run, slices, findings)
        done = way.done_by(node.tanks[product]) * first
        for holder in (node, node.tanks[product]):
            allowed = way.volume_of(holder)
            if allowed and (off := findings.tolerance.off_volume(total, _still_allowed(allowed, done))):
                span, whole = holder.origin.of(way.volume.rule), total + done
                findings.add(
                    way.volume, name, run.start, off, span, product, total=whole, run=run.window, allowed=allowed
                )


def _still_allowed(allowed: Range, done: float) -> Range:
    """A run that is under way must end within the range. If it has done enough, the first run may be a new one."""
    enough = done >= allowed.low or isclose(done, allowed.low, rel_tol=INPUT_TOLERANCE)
    return Range(0.0, allowed.high) if enough else Range(allowed.low - done, allowed.high - done)


def _check_steady(
    way: _Way, node: Node, product: str, run: PumpingStep, slices: Sequence[Slice], findings: Findings
) -> None:
    """Valves stay as they are for a whole run."""
    if len(slices) == 1 or run.end <= run.start:
        return
    volumes = [
        sum(max(0.0, way.sign * piece.transfers.get((node.name, each), 0.0)) for each in node.tanks) for piece in slices
    ]
    rate = sum(volumes) / (run.end - run.start)
    surpluses = [volume - rate * (piece.end - piece.start) for volume, piece in zip(volumes, slices, strict=True)]
    off = sum(map(abs, surpluses)) / 2
    if off > findings.tolerance.volume:
        change = next((at for at, each in enumerate(surpluses) if each * surpluses[0] < 0), 0)
        findings.add(way.unsteady, node.name, slices[change].start, off, node.origin.span, product, run=run.window)


def _check_streams(piece: Slice, findings: Findings) -> None:
    network, sliver = findings.network, findings.tolerance.volume
    arriving: dict[tuple[str, str], float] = defaultdict(float)
    leaving: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for name, (direction, entered, left) in piece.flows.items():
        if entered.volume > sliver:
            pipe = network.pipes[name]
            arriving[pipe.outlet(direction), left.product] += left.volume
            leaving[pipe.inlet(direction), entered.product][name] = entered.volume
    takers: dict[str, dict[str, float]] = defaultdict(dict)
    for (name, product), volume in arriving.items():
        node, pipes, net = network.nodes[name], leaving[name, product], piece.transfers.get((name, product), 0.0)
        if net > sliver:
            takers[name]["its tanks"] = takers[name].get("its tanks", 0.0) + net
        elif net < -sliver and product in node.tanks:
            fed = _fed_by_stream(pipes, volume, sliver)
            if fed is None and not node.boost:
                findings.add(BOOST, name, piece.window, -net, node.origin.of("boost"), product)
            pipes = fed or _fewest_for(pipes, volume - sliver)
        takers[name].update(pipes)
    if network.rules.split_streams:
        return
    for name, shares in takers.items():
        if len(shares) > 1:
            beside, span = sum(shares.values()) - max(shares.values()), network.rules.origin.of("split_streams")
            findings.add(SPLIT, name, piece.window, beside, span, takers=" and ".join(shares))


def _fed_by_stream(pipes: dict[str, float], stream: float, sliver: float) -> dict[str, float] | None:
    """The fewest pipes that take exactly what arrives, so that the tank feeds only the others."""
    grain = sliver / (4 * len(pipes) + 4)  # sums that are closer count as one, which bounds their number
    fewest: dict[int, dict[str, float]] = {0: {}}
    for name, volume in pipes.items():
        for subset in [each | {name: volume} for each in fewest.values()]:
            total = sum(subset.values())
            if total <= stream + sliver and len(subset) <= len(fewest.get(round(total / grain), subset)):
                fewest[round(total / grain)] = subset
    return min((each for each in fewest.values() if abs(sum(each.values()) - stream) <= sliver), key=len, default=None)


def _fewest_for(pipes: dict[str, float], stream: float) -> dict[str, float]:
    chosen: dict[str, float] = {}
    for name in sorted(pipes, key=lambda name: -pipes[name]):
        if sum(chosen.values()) < stream:
            chosen[name] = pipes[name]
    return chosen
