"""A plan as it was meant: replayed on the fill that its rows expect, where the network's has moved from that."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from pnetc.network.model import Parcel, Pipe
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.repair.intent import intent_of
from pnetc.planning.rounded.given import ASTRAY, GivenPlan
from pnetc.schedule.pairing import paired_in_order
from pnetc.schedule.result import Replay


def goes_astray(replayed: Replay) -> bool:
    return any(each.rule in ASTRAY for each in replayed.violations)


def as_planned(given: GivenPlan, verdict: Replay, tolerance: float | None) -> Replay:
    """It is the verdict itself, unless another fill explains some of the rules that the plan breaks."""
    network = verdict.network
    if verdict.valid or network.uses_periods:
        return verdict
    fills = intent_of(network, given, FrozenPumping()).fills
    pipes = {name: _refilled(pipe, fills[name], verdict) for name, pipe in network.pipes.items()}
    if pipes == network.pipes:
        return verdict
    planned = given.on(replace(network, pipes=pipes)).verdict(tolerance).replay
    return planned if planned and len(planned.violations) < len(verdict.violations) else verdict


def for_comparison(planned: Replay, verdict: Replay) -> Replay:
    """The volumes and times that the plan meant, with the standing that it has now."""
    return replace(planned, network=verdict.network, costs=verdict.costs, violations=verdict.violations)


def _refilled(pipe: Pipe, planned: Sequence[Parcel], verdict: Replay) -> Pipe:
    """Each batch has the name that it has in the real fill, or next beyond the nearer end of this pipe."""
    fills, dust = verdict.first_fills, verdict.network.tolerance
    real = [list(same) for _, same in groupby(fills[pipe.name][::-1], lambda each: each.product)]
    sizes = [Parcel(same[0].product, sum(each.volume for each in same)) for same in real]
    if len(planned) == len(sizes) and all(
        one.product == other.product and abs(one.volume - other.volume) <= dust
        for one, other in zip(planned, sizes, strict=True)
    ):
        return pipe
    pairs = paired_in_order(
        list(enumerate(planned)),
        list(enumerate(sizes)),
        lambda each: each[1].volume,
        lambda a, b: a[1].product == b[1].product,
    )
    known, others = {one[0]: real[other[0]] for one, other in pairs}, verdict.network.pipes.values()
    ahead = [parcel for each in others if each.source == pipe.target for parcel in fills[each.name]]
    behind = [parcel for each in others if each.target == pipe.source for parcel in fills[each.name][::-1]]
    fill: list[Parcel] = []
    for at, parcel in enumerate(planned):
        beyond = behind if any(earlier < at for earlier in known) else ahead
        alike = known.get(at) or [each for each in beyond if each.product == parcel.product][:1] or [parcel]
        fill += _resized(alike, parcel.volume)
    return replace(pipe, fill=tuple(fill[::-1]))


def _resized(parcels: Sequence[Parcel], volume: float) -> Iterator[Parcel]:
    whole = sum(each.volume for each in parcels)
    return (replace(each, volume=each.volume * volume / whole) for each in parcels)
