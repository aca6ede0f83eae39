"""Nominations and deliveries whose windows are too short, or too early, for what must arrive in them."""

from collections.abc import Iterator, Mapping
from math import inf

from pnetc.network.analysis.arrivals import Arrivals
from pnetc.network.analysis.phrases import Obstacle, joined, nomination_name, obstacle
from pnetc.network.deadline import check_time
from pnetc.network.display import Formatter
from pnetc.network.model import Allotment, Network
from pnetc.network.time.window import Window
from pnetc.network.ways import Ways


def late_batches(network: Network, arrivals: Arrivals, margin: float) -> Iterator[Obstacle]:
    """Unlike product that a tank may keep, these count only what comes through the pipes within the window."""
    show, ways = Formatter(network), Ways(network.pipes)
    nominations = {each.name: each for each in network.nominations}

    def reason(volume: float, during: Window, firsts: Mapping[str, float]) -> str | None:
        """`firsts` says when it can first leave each pipe into the node."""
        first = min(firsts.values(), default=inf)
        if first >= during.end:
            return "it cannot get there" if first == inf else f"it cannot arrive before {show.time(first)}"
        starts = {pipe: max(time, during.start) for pipe, time in firsts.items() if time < during.end}
        capacities = ((arrivals.capacities[pipe], start) for pipe, start in starts.items())
        most = sum(capacity.before(during.end) - capacity.before(start) for capacity, start in capacities)
        if volume <= most * (1 + 1e-9) + margin:
            return None
        return f"from {show.time(min(starts.values()))} {joined(list(starts))} can bring only {show.volume(most)}"

    for each in network.allotments:
        if each.volume.low > margin and each.shortage is None:
            check_time()
            if why := reason(each.volume.low, each.during, _first_arrivals(each, ways, arrivals)):
                name = nomination_name(nominations[each.nomination]) if each.nomination else f"batch {each.batch}"
                claim = f"{name} must bring {show.volume(each.volume.low)} of {each.product} to {each.node}"
                yield obstacle(f"{claim} by {show.time(each.during.end)}", why, each.origin.span)
    # With periods, a lift is free within its period, so the window's edges are not sharp.
    for tank in () if network.uses_periods else (tank for tank in network.tanks() if tank.implied):
        at_once = {stream.pipe.name: 0.0 for stream in arrivals.into[tank.node]}
        for demand in tank.demands:
            nomination = nominations.get(demand.nomination or "")
            if not nomination or nomination.segregated or not demand.required or not demand.during.start:
                continue
            if at_once and (why := reason(demand.volume, demand.during, at_once)):
                claim = f"{nomination_name(nomination)} must bring {show.volume(demand.volume)} of {tank.product}"
                claim += f" to {tank.node}, which has no tank for it, by {show.time(demand.during.end)}"
                yield obstacle(claim, why, demand.origin.span)


def _first_arrivals(allotment: Allotment, ways: Ways, arrivals: Arrivals) -> dict[str, float]:
    """When the batch can first leave each pipe that leads to the node. Allotments go with runs, so there is no loop."""
    name, product = allotment.batch, allotment.product
    leaves: dict[str, float] = {}
    waiting = []
    for pipe, batch in ways.committed.get(name, ()):
        capacity, ready = arrivals.capacities[pipe.name], arrivals.earliest(pipe.source, product).time
        if ready < inf:
            waiting.append((pipe, capacity.passes(capacity.before(max(ready, batch.during.start)) + pipe.volume)))
    for pipe, _ in ways.filled.get(name, ()):
        last = max(at for at, parcel in enumerate(pipe.fill) if parcel.batch == name)
        waiting.append((pipe, arrivals.capacities[pipe.name].passes(sum(p.volume for p in pipe.fill[last + 1 :]))))
    for pipe, time in waiting:
        if time < leaves.get(pipe.name, inf):
            leaves[pipe.name] = time
            onward = (each for each in arrivals.out_of[pipe.target] if product in each.admitted)
            waiting += [(s.pipe, s.capacity.passes(s.capacity.before(time) + s.pipe.volume)) for s in onward]
    return {each.pipe.name: leaves.get(each.pipe.name, inf) for each in arrivals.into[allotment.node]}
