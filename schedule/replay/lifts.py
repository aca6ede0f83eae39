"""When lifts draw on their tanks, and how the demands fare."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, pairwise

from pnetc.network.model import Demand, Tank
from pnetc.network.time.window import Window
from pnetc.schedule.model import Step
from pnetc.schedule.replay.allotments import owed
from pnetc.schedule.replay.findings import Findings, ViolationKind
from pnetc.schedule.replay.plug_flow import TankKey
from pnetc.schedule.replay.sharing import DUST, share
from pnetc.schedule.replay.windows import Periods, edges_of, merged, overlapping, overlaps, shared_hours, spread
from pnetc.schedule.result import AllotmentOutcome, DemandOutcome, Slice

Draw = tuple[Window, float]  # a volume that leaves a tank steadily
Draws = Mapping[TankKey, Sequence[Draw]]

NO_TANK = ViolationKind("lift", "{amount} of {product} is lifted at {place} {when}, where there is no tank of it")
UNWANTED = ViolationKind("lift", "{amount} of {product} is lifted at {place} {when} that no demand can take")
UNMET = ViolationKind(
    "demand", "the demand for {volume:volume} of {product} at {place}, due by {due:time}, is {amount} short"
)
UNMET_STEADY = ViolationKind("demand", "the steady demand for {product} at {place} is {amount} short {when}")
UNDELIVERED = ViolationKind(
    "nomination", "nomination {name} for {volume:volume} of {product} at {place}, due by {due:time}, is {amount} short"
)
UNNOMINATED = ViolationKind(
    "unnominated", "no nomination at {place} takes this {product}: {amount} arrives {when}, and there is no tank for it"
)


def draws_of(steps: Sequence[Step], findings: Findings) -> Draws:
    network = findings.network
    draws: dict[TankKey, list[Draw]] = defaultdict(list)
    open_times: dict[TankKey, list[Window]] = {}
    instant, in_periods = findings.tolerance.instant, network.uses_periods
    for step in steps:
        start, end, whole = step.start, step.end, _window(step, None, findings)
        for lift in step.lifts:
            key, during = (lift.node, lift.product), lift.during
            if during and start <= during.start < during.end - 4 * instant and during.end <= end and key in draws:
                draws[key].append((during, lift.volume))  # the usual case, which needs none of the care below
                continue
            node, window = network.nodes[lift.node], _window(step, during, findings) if during else whole
            if lift.product not in node.tanks:
                if lift.volume > findings.tolerance.volume:
                    findings.add(NO_TANK, lift.node, window, lift.volume, node.origin.span, lift.product)
            elif node.tanks[lift.product].implied:
                continue  # it is no decision: see `lift_arrivals`
            elif in_periods or (during and window.length > 3 * instant):
                draws[key].append((window, lift.volume))
            else:
                if key not in open_times:
                    open_times[key] = merged(demand.during for demand in node.tanks[lift.product].demands)
                draws[key] += _while_open(window, lift.volume, open_times[key], instant / 2)
    return draws


def lift_arrivals(tank: Tank, slices: Sequence[Slice], findings: Findings) -> list[Draw]:
    """An implied tank lifts exactly what it receives, whatever the schedule says, and has nothing to send."""
    key, draws = (tank.node, tank.product), []
    for piece in slices:
        if (volume := piece.transfers.get(key, 0.0)) > 0:
            draws.append((_window(Step(piece.start, piece.end), None, findings), volume))
        elif volume:
            piece.transfers = {other: each for other, each in piece.transfers.items() if other != key}
    return draws


def _window(step: Step, during: Window | None, findings: Findings) -> Window:
    start, end = step.start, step.end
    if during:
        start, end = (min(max(time, step.start), step.end) for time in (during.start, during.end))
    instant, length = findings.tolerance.instant, findings.network.horizon.length
    if end - start >= instant:
        return Window(start, end)
    return Window(max(0.0, start - instant), min(length, start + instant))


def _while_open(window: Window, volume: float, open_times: Sequence[Window], shortest: float) -> list[Draw]:
    if len(open_times) == 1 and open_times[0].start <= window.start and window.end <= open_times[0].end:
        return [(window, volume)]
    parts = [
        Window(max(window.start, each.start), min(window.end, each.end))
        for each in overlapping(open_times, window.start, window.end)
        if shared_hours(each, window) > shortest
    ] or [window]
    hours = sum(part.length for part in parts)
    return [(part, volume * (part.length / hours)) for part in parts]


def serve_demands(
    tank: Tank, draws: Sequence[Draw], batches: Mapping[int, AllotmentOutcome], last_level: float, findings: Findings
) -> list[DemandOutcome]:
    """`batches` are those of the tank's segregated nominations, by the index of the demand."""
    if not (tank.demands or draws):
        return []
    if tank.implied and batches:
        apart = {
            at: [(Window(part.start, part.end), part.volume) for part in each.parts] for at, each in batches.items()
        }
        return serve_apart(tank, draws, apart, findings)
    if findings.network.uses_periods:
        grid = Periods(findings.network)
        edges, limits = grid.edges, [*map(grid.lift_limits, tank.demands)]
    else:
        edges = edges_of([window for window, _ in draws] + [demand.during for demand in tank.demands])
        if not batches and (in_turn := _served_in_turn(tank, edges, draws, findings)):
            return in_turn
        limits = [  # the most that each demand can take in each interval
            {at: min(demand.volume, demand.max_rate * hours) for at, hours in overlaps(edges, demand.during)}
            for demand in tank.demands
        ]
    lifted = {interval: volume for interval, volume in enumerate(spread(edges, draws)) if volume > 0}
    usable = [{interval: most for interval, most in limit.items() if interval in lifted} for limit in limits]
    node, product, sliver = tank.node, tank.product, findings.tolerance.volume
    claims, demands = {at: owed(batch, tank.demands[at]) for at, batch in batches.items()}, list(tank.demands)
    for at, batch in batches.items():
        if batch.allotment.shortage is not None:  # what it goes short of lets no other product out
            demands[at] = replace(demands[at], volume=min(demands[at].volume, max(batch.received, claims[at])))
    sharing = share(demands, usable, lifted, DUST * findings.network.tolerance, claims, last_level)

    def open_part(demand: Demand, first: int, last: int) -> Window:
        return Window(max(edges[first], demand.during.start), min(edges[last + 1], demand.during.end))

    # A lift that nobody wants points at a demand that was open then, or else at the tank.
    open_in = {interval: demand for demand, limit in zip(tank.demands, usable, strict=True) for interval in limit}
    for interval, volume in sharing.spare.items():
        if volume > sliver:
            window, span = Window(edges[interval], edges[interval + 1]), open_in.get(interval, tank).origin.span
            findings.add(UNNOMINATED if tank.implied else UNWANTED, node, window, volume, span, product)
    served = []
    for index, demand in enumerate(tank.demands):
        taken = ((at, sharing.taken[at].get(index, 0.0)) for at in usable[index])
        own = tuple((open_part(demand, at, at), volume) for at, volume in taken if volume > 0)
        served.append(DemandOutcome(node, product, demand, sharing.served[index], own))
    for index, demand in sorted(enumerate(tank.demands), key=lambda each: each[1].during.start):
        short, span, due = demand.volume - sharing.served[index], demand.origin.span, demand.during.end
        if not demand.required or short <= sliver:
            continue
        if demand.nomination:
            if index not in batches or not batches[index].short:  # which has been said already
                name = findings.with_shipper(demand.nomination)
                findings.add(UNDELIVERED, node, due, short, span, product, name=name, volume=demand.volume, due=due)
        elif demand.steady:
            missed = [at for at, most in limits[index].items() if sharing.taken[at].get(index, 0.0) < most - sliver]
            window = open_part(demand, missed[0], missed[-1]) if missed else demand.during
            findings.add(UNMET_STEADY, node, window, short, span, product)
        else:
            findings.add(UNMET, node, due, short, span, product, volume=demand.volume, due=due)
    return served


def serve_apart(
    tank: Tank, arrivals: Sequence[Draw], batches: Mapping[int, Sequence[Draw]], findings: Findings
) -> list[DemandOutcome]:
    """In an implied tank nothing mixes. Each segregated nomination gets its batch, and the others share the rest."""
    own = list(chain.from_iterable(batches.values()))
    edges, dust = edges_of([window for window, _ in (*arrivals, *own)]), DUST * findings.network.tolerance
    volumes = zip(pairwise(edges), spread(edges, arrivals), spread(edges, own), strict=True)
    rest = [(Window(*times), arrived - apart) for times, arrived, apart in volumes if arrived - apart > dust]
    others = replace(tank, demands=tuple(each for at, each in enumerate(tank.demands) if at not in batches))
    served = serve_demands(others, rest, {}, 0.0, findings)
    for at, draws in sorted(batches.items()):
        lifted = sum(volume for _, volume in draws)
        served.insert(at, DemandOutcome(tank.node, tank.product, tank.demands[at], lifted, tuple(draws)))
    return served


def _served_in_turn(
    tank: Tank, edges: Sequence[float], draws: Sequence[Draw], findings: Findings
) -> list[DemandOutcome]:
    """Demands that are open one at a time, such as daily sales, have nothing to share.

    It gives nothing if they overlap or if a rule is broken, which `serve_demands` then words.
    """
    windows = sorted((demand.during.start, demand.during.end) for demand in tank.demands)
    if any(later[0] < earlier[1] for earlier, later in pairwise(windows)):
        return []
    spare, served, dust = spread(edges, draws), [], DUST * findings.network.tolerance
    drawn = {window.start: window for window, _ in draws}
    for demand in tank.demands:
        lifted, taken, volume, rate = 0.0, [], demand.volume, demand.max_rate
        for interval in range(bisect_left(edges, demand.during.start), bisect_left(edges, demand.during.end)):
            start, end, part = edges[interval], edges[interval + 1], spare[interval]
            if part > volume - lifted:
                part = volume - lifted
            if part > rate * (end - start):
                part = rate * (end - start)
            if part > 0 and volume - lifted > dust:
                lifted += part
                spare[interval] -= part
                window = drawn.get(start)
                taken.append((window if window and window.end == end else Window(start, end), part))
        if demand.required and volume - lifted > findings.tolerance.volume:
            return []
        served.append(DemandOutcome(tank.node, tank.product, demand, lifted, tuple(taken)))
    return served if max(spare, default=0.0) <= findings.tolerance.volume else []


def shortage_cost(served: DemandOutcome, sliver: float) -> float:
    """For uncertain demand, its expectation."""
    demand, short = served.demand, served.demand.volume - served.lifted
    if short <= sliver:
        return 0.0
    doubt = 0.0 if demand.uniform_low is None else demand.volume - demand.uniform_low
    return demand.price * (short - doubt / 2 if short >= doubt else short**2 / (2 * doubt))
