"""What passes between the pipes and the tanks of each node."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from pnetc.network.model import Node, Range, Tank
from pnetc.schedule.replay.findings import Fault, Findings
from pnetc.schedule.replay.motion import Move
from pnetc.schedule.replay.stages import Stage


@dataclass(frozen=True, slots=True)
class _Way:
    """The rules of one way through a node's valves: into its tanks, or out of them."""

    sign: int
    no_tank: Fault
    mode: Fault
    node_rate: Fault
    tank_rate: Fault
    volume: Fault
    second_product: Fault
    unsteady: Fault
    broken_off: Fault

    def rate_of(self, holder: Node | Tank) -> Range | None:
        return holder.receive_rate if self.sign > 0 else holder.send_rate

    def volume_of(self, holder: Node | Tank) -> Range | None:
        return holder.receive_volume if self.sign > 0 else holder.send_volume

    def done_by(self, tank: Tank) -> float:
        return tank.open_received if self.sign > 0 else tank.open_sent


def _way(sign: int, verb: str, flow: str) -> _Way:
    outside = f"{{amount}} outside its {verb}_rate of {{allowed:rate}} {{when}}"
    return _Way(
        sign,
        Fault("balance", f"{flow}, and it has no tank of {{product}}"),
        Fault("mode", f"{flow}, and its tank of {{product}} may not {verb}"),
        Fault(f"{verb}_rate", f"{{place}} {verb}s {outside}", "m3/h", adds_up=False),
        Fault(f"{verb}_rate", f"the {{product}} tank at {{place}} {verb}s {outside}", "m3/h", adds_up=False),
        Fault(
            f"{verb}_volume",
            f"{{place}} {verb}s {{total:volume}} of {{product}} in the run from {{run:window}}, "
            f"{{amount}} outside the {verb}_volume of {{allowed:volume}}",
        ),
        Fault("one_product", f"{{place}} {verb}s {{amount}} of {{product}} {{when}}, in the same run as {{first}}"),
        Fault(
            "one_product",
            f"{{place}} changes the rate at which it {verb}s {{product}} {{when}}, within the run from {{run:window}} "
            "({amount} off a steady flow)",
        ),
        Fault(
            f"{verb}_volume",
            f"{{place}} {verb}s no more {{product}} in the run that is under way, which leaves it {{amount}} under the "
            f"{verb}_volume of {{allowed:volume}}",
        ),
    )


RECEIVE = _way(1, "receive", "{amount} more {product} reaches {place} than leaves it {when}")
SEND = _way(-1, "send", "{amount} more {product} leaves {place} than reaches it {when}")
BOOST = Fault("boost", "{place} sends {amount} of {product} into the stream that flows through {when}, without boost")
SPLIT = Fault("split_streams", "what reaches {place} is split between {takers} {when} ({amount} beside the main flow)")
TOGETHER = Fault("simultaneous_injections", "{place} sends {amount} {when}, while {other} is sending too")


def check_transfers(moves: Sequence[Move], findings: Findings) -> float:
    """Checks tanks, modes and rates, and returns the cost of handling."""
    cost = 0.0
    for move in moves:
        totals: dict[tuple[str, bool], float] = defaultdict(float)
        for (name, product), volume in move.transfers.items():
            way = RECEIVE if volume > 0 else SEND
            node = findings.network.nodes[name]
            tank = node.tanks.get(product)
            if tank is None:
                findings.add(way.no_tank, name, move.window, abs(volume), node.origin.span, product)
                continue
            if not (tank.receives if volume > 0 else tank.sends):
                findings.add(way.mode, name, move.window, abs(volume), tank.origin.of("mode"), product)
            _check_rate(way.tank_rate, way.rate_of(tank), tank, move, abs(volume), findings)
            totals[name, volume > 0] += abs(volume)
            cost += volume * tank.receiving if volume > 0 else -volume * tank.sending
        for (name, receiving), volume in totals.items():
            way, node = RECEIVE if receiving else SEND, findings.network.nodes[name]
            _check_rate(way.node_rate, way.rate_of(node), node, move, volume, findings)
    return cost


def _check_rate(
    fault: Fault, allowed: Range | None, holder: Node | Tank, move: Move, volume: float, findings: Findings
) -> None:
    if allowed is None or volume <= findings.slack.volume:
        return
    if off := findings.slack.off_rate(volume, move.end - move.start, allowed):
        place, product = (holder.name, None) if isinstance(holder, Node) else (holder.node, holder.product)
        findings.add(fault, place, move.window, off, holder.origin.of(fault.rule), product, allowed=allowed)


def check_open_run(moves: Sequence[Move], findings: Findings) -> None:
    """A tank that is short of its least volume in the run under way goes on in the first run, which has these moves."""
    for tank in findings.network.tanks():
        for way in (RECEIVE, SEND):
            done, key = way.done_by(tank), (tank.node, tank.product)
            if not done or any(way.sign * move.transfers.get(key, 0.0) > 0 for move in moves):
                continue
            for holder in (findings.network.nodes[tank.node], tank):
                if (allowed := way.volume_of(holder)) and (short := allowed.low - done) > findings.slack.volume:
                    span = holder.origin.of(way.volume.rule)
                    findings.add(way.broken_off, tank.node, 0.0, short, span, tank.product, allowed=allowed)


def check_run(run: Stage, moves: Sequence[Move], findings: Findings, first: bool) -> None:
    """The rules of nodes that only the run model has."""
    for way in (RECEIVE, SEND):
        _check_lots(way, run, moves, findings, first)
    for move in moves:
        _check_streams(move, findings)
        if not findings.network.rules.simultaneous_injections:
            _check_one_sender(move, findings)


def _check_lots(way: _Way, run: Stage, moves: Sequence[Move], findings: Findings, first: bool) -> None:
    nodes = findings.network.nodes
    firsts: dict[str, str] = {}
    totals: dict[str, float] = defaultdict(float)
    for move in moves:
        for (name, product), net in move.transfers.items():
            volume = net * way.sign
            if volume > 0 and product in nodes[name].tanks:
                totals[name] += volume
                if firsts.setdefault(name, product) != product:
                    span = nodes[name].origin.span
                    findings.add(way.second_product, name, move.window, volume, span, product, first=firsts[name])
    for name, total in totals.items():
        node, product = nodes[name], firsts[name]
        _check_steady(way, node, product, run, moves, findings)
        done = way.done_by(node.tanks[product]) * first
        for holder in (node, node.tanks[product]):
            allowed = way.volume_of(holder)
            if allowed and (off := findings.slack.off_volume(total, allowed.after(done))):
                span, whole = holder.origin.of(way.volume.rule), total + done
                findings.add(
                    way.volume, name, run.start, off, span, product, total=whole, run=run.window, allowed=allowed
                )


def _check_steady(way: _Way, node: Node, product: str, run: Stage, moves: Sequence[Move], findings: Findings) -> None:
    """Valves stay as they are for a whole run."""
    if len(moves) == 1 or run.end <= run.start:
        return
    volumes = [
        sum(max(0.0, way.sign * move.transfers.get((node.name, each), 0.0)) for each in node.tanks) for move in moves
    ]
    rate = sum(volumes) / (run.end - run.start)
    surpluses = [volume - rate * (move.end - move.start) for volume, move in zip(volumes, moves, strict=True)]
    off = sum(map(abs, surpluses)) / 2
    if off > findings.slack.volume:
        change = next((move for move, each in zip(moves, surpluses, strict=True) if each * surpluses[0] < 0), moves[0])
        findings.add(way.unsteady, node.name, change.start, off, node.origin.span, product, run=run.window)


def _check_streams(move: Move, findings: Findings) -> None:
    network, sliver = findings.network, findings.slack.volume
    arriving: dict[tuple[str, str], float] = defaultdict(float)
    leaving: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for name, (direction, entered, left) in move.flows.items():
        if entered.volume > sliver:
            pipe = network.pipes[name]
            arriving[pipe.outlet(direction), left.product] += left.volume
            leaving[pipe.inlet(direction), entered.product][name] = entered.volume
    takers: dict[str, dict[str, float]] = defaultdict(dict)
    for (name, product), volume in arriving.items():
        node, pipes, net = network.nodes[name], leaving[name, product], move.transfers.get((name, product), 0.0)
        if net > sliver:
            takers[name]["its tanks"] = takers[name].get("its tanks", 0.0) + net
        elif net < -sliver and product in node.tanks:
            fed = _fed_by_stream(pipes, volume, sliver)
            if fed is None and not node.boost:
                findings.add(BOOST, name, move.window, -net, node.origin.of("boost"), product)
            pipes = fed or _fewest_for(pipes, volume - sliver)
        takers[name].update(pipes)
    if network.rules.split_streams:
        return
    for name, shares in takers.items():
        if len(shares) > 1:
            beside, span = sum(shares.values()) - max(shares.values()), network.rules.origin.of("split_streams")
            findings.add(SPLIT, name, move.window, beside, span, takers=" and ".join(shares))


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


def _check_one_sender(move: Move, findings: Findings) -> None:
    network = findings.network
    senders = {
        name: -net
        for (name, product), net in move.transfers.items()
        if net < -findings.slack.volume and product in network.nodes[name].tanks
    }
    in_order = [name for name in network.nodes if name in senders]
    for name in in_order[1:]:
        span = network.rules.origin.of("simultaneous_injections")
        findings.add(TOGETHER, name, move.window, senders[name], span, other=in_order[0])
