"""What a tank receives and sends in the LP: rates, volumes in a run, and deliveries."""

from collections.abc import Mapping
from itertools import groupby
from math import inf

from pnetc.network.model import Tank
from pnetc.planning.annealing.runs.kernels.layout import SLIVER
from pnetc.planning.annealing.runs.polish.linear import Linear, Ramp, total
from pnetc.planning.annealing.runs.polish.schedule_lp import ScheduleLP
from pnetc.planning.annealing.runs.preferences import sliver_volume
from pnetc.planning.annealing.runs.sections import valve_rate, valve_volume


def add_valve(lp: ScheduleLP, tank: Tank, transfers: Mapping[int, Linear], sending: bool, least: float) -> Ramp:
    """Gives the volume that has gone this way. `least` is the lowest rate where the network sets none."""
    node, horizon = lp.network.nodes[tank.node], lp.network.horizon.length
    volumes = {k: net * (-1.0 if sending else 1.0) for k, net in transfers.items() if (net.value < 0) == sending}
    rate, sizes = valve_rate(node, tank, sending), valve_volume(node, tank, sending)
    vanishing = set() if sending else _add_deliveries(lp, tank, volumes)
    for k, volume in volumes.items():
        hours, start, end = lp.hours[k], lp.moments[k], lp.moments[k + 1]
        done = 0.0 if k else tank.open_sent if sending else tank.open_received
        size = sizes.after(done)
        if volume.value < size.low / 2 and lp.free[k] and not done:
            lp.require(volume * -1.0)
            lp.pruned.add(k)
        elif size.low and k not in vanishing:
            lp.require(volume - size.low)
        slowest = 0.0 if k in vanishing else min(least, volume.value / max(hours.value, 1e-9))
        lp.require(volume.plus(hours, -max(rate.low, slowest)))
        if rate.high < inf:
            lp.require(hours * rate.high - volume)
        if size.high < inf:
            lp.require(Linear(size.high) - volume)
        if tank.holding:
            held = Linear(horizon) - (start.time + end.time) * 0.5
            lp.charge(volume * held * (-tank.holding if sending else tank.holding))
    ramp = lp.ramp_of(volumes)
    lp.charge(ramp.last * (tank.sending if sending else tank.receiving))
    return ramp


def _add_deliveries(lp: ScheduleLP, tank: Tank, volumes: Mapping[int, Linear]) -> set[int]:
    """Each stays no sliver, or grows out of being one, or is pressed towards nothing. Gives the runs of those."""
    network, tuning, price, vanishing = lp.network, lp.round.tuning, lp.scale.nuisance_price, set[int]()
    node, sliver = network.nodes[tank.node], sliver_volume(network, tank) if price else 2 * network.tolerance
    for _, group in groupby(enumerate(volumes), lambda pair: pair[1] - pair[0]):
        runs = [k for _, k in group]
        volume = total(volumes[k] for k in runs)
        at_end = lp.runs[runs[-1]].end >= network.horizon.length - lp.brief / 1000
        brought = 0.0 if runs[0] else node.min_delivery if tank.open_delivery is None else tank.open_delivery
        least = 0.0 if at_end else max(0.0, node.min_delivery - brought)
        if at_end and volume.value < node.min_delivery:
            lp.require_hours(lp.moments[runs[-1] + 1].time - network.horizon.length)
        if volume.value < least / 2 and not brought:
            lp.require(volume * -1.0)
        elif volume.value < tuning.small_delivery * max(sliver, least) and lp.random.random() < lp.round.prune:
            gain = lp.scale.cost_weight * node.delivery_cost + price * (1 + tuning.pressure * (volume.value < sliver))
            lp.program.charge(volume * (gain / volume.value))
        else:
            lp.require(volume - max(least, min(volume.value, sliver)))
            lp.program.require(volume - sliver, lp.unit, 2 * SLIVER * price / sliver)
            continue
        vanishing.update(runs)
    lp.pruned |= vanishing
    return vanishing
