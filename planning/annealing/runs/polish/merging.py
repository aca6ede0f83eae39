"""Joins runs that differ only in their rates."""

from bisect import bisect_left
from random import Random

from pnetc.network.model import Network, Range
from pnetc.planning.annealing.runs.lifts import lifted_in, with_lifts
from pnetc.planning.annealing.runs.polish.schedule_lp import NUDGE, runs_of
from pnetc.schedule.model import Pump, Schedule, Step
from pnetc.schedule.replay.steps import without_slivers
from pnetc.schedule.result import Replay, Slice


def merged(replayed: Replay, frozen: float, random: Random, chance: float) -> Schedule | None:
    """Each such pair, with a chance. The result may break a limit or two; None if no pair was joined."""
    network, ends = replayed.network, [each.end for each in replayed.slices]
    windows = [each.during for pipe in network.pipes.values() for each in pipe.tariffs]
    windows += [each.during for pipe in network.pipes.values() for each in pipe.limits]
    edges = [edge for window in windows for edge in (window.start, window.end)]
    runs: list[Step] = []
    joined = False
    for run in runs_of(network, replayed.schedule.steps):
        at = bisect_left(ends, run.start - NUDGE)
        alike = bool(runs) and at + 1 < len(ends) and _valves(replayed.slices[at]) == _valves(replayed.slices[at + 1])
        useful = any(abs(edge - run.start) < 1e-4 for edge in edges)
        chosen = alike and runs[-1].start >= frozen and not useful and random.random() < chance
        if chosen and _rates(network, runs[-1]) == _rates(network, run):
            later = {pump.pipe: pump.parcels for pump in run.pumps}
            parcels = {each.pipe: without_slivers(each.parcels + later[each.pipe], 0.0) for each in runs[-1].pumps}
            pumps = (Pump(pipe, "forward", own) for pipe, own in parcels.items())
            runs[-1], joined = Step(runs[-1].start, run.end, tuple(pumps)), True
        else:
            runs.append(run)
    return with_lifts(network, [run for run in runs if run.pumps], lifted_in(replayed)) if joined else None


def _rates(network: Network, run: Step) -> dict[str, set[Range | None]]:
    """By pipe that moves: the own rates of the products that enter it."""
    own = {pump.pipe: network.pipes[pump.pipe].rate_by_product for pump in run.pumps}
    return {pump.pipe: {own[pump.pipe].get(each.product) for each in pump.parcels} for pump in run.pumps}


def _valves(piece: Slice) -> tuple[object, ...]:
    products = {name: (entered.product, left.product) for name, (_, entered, left) in piece.flows.items()}
    return products, {key: volume > 0 for key, volume in piece.transfers.items()}
