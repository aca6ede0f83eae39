"""What a schedule has begun by some time and not finished: batches, deliveries and the run."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby, takewhile

from pnetc.network.model import Pipe, Tank
from pnetc.schedule.replay.findings import Tolerance
from pnetc.schedule.replay.stretches import continues_fill
from pnetc.schedule.rest import SAME_TIME
from pnetc.schedule.result import Replay, Slice

Past = Sequence[tuple[Slice, float]]  # each slice that has begun, with the share of it that is done


def with_open_batch(later: Pipe, pipe: Pipe, past: Past, tolerance: float) -> Pipe:
    """`later` is `pipe` with its new fill and commitments. It gets the settings that some rule still needs."""
    entries = [(*piece.flows[pipe.name][:2], share) for piece, share in past if pipe.name in piece.flows]
    if not entries:
        return later
    direction, last, _ = entries[-1]
    own = list(takewhile(lambda each: (each[0], each[1].product) == (direction, last.product), reversed(entries)))
    volume = sum(parcel.volume * share for _, parcel, share in own)
    if len(own) == len(entries) and continues_fill(pipe, direction, last.product):
        volume += pipe.min_batch if pipe.open_batch is None else pipe.open_batch
    later = replace(
        later,
        open_batch=volume if volume < pipe.min_batch - tolerance else None,
        open_direction=direction if pipe.reversible and pipe.min_batch else None,
        open_kind=None,
    )
    if direction == "backward" or not pipe.other_batches:
        return later
    if any(batch.name == last.batch for batch in pipe.commitments):
        return replace(later, open_kind="committed")
    return replace(later, open_kind="other") if any(b.product == last.product for b in later.commitments) else later


def cycle_place(later: Pipe, pipe: Pipe, replay: Replay, done: int) -> int | None:
    """Where the first `done` slices leave the cycle, if the new fill alone does not tell.

    Of several places, it is the one from which the rest of the schedule keeps to the cycle longest.
    """

    def new_batches(slices: Sequence[Slice]) -> list[str]:
        entered = (piece.flows[pipe.name][1].product for piece in slices if pipe.name in piece.flows)
        return [product for product, _ in groupby((pipe.fill[0].product, *entered))][1:]

    before = new_batches(replay.slices[:done])
    after, places = new_batches(replay.slices)[len(before) :], reduce(pipe.cycle_after, before, pipe.cycle_starts)
    fitting = [place for place in places if pipe.cycle[place - 1] == later.fill[0].product]
    if not fitting or set(places) == set(later.cycle_starts):
        return None
    count = len(pipe.cycle)
    best = max(fitting, key=lambda place: [pipe.cycle[(place + at) % count] == each for at, each in enumerate(after)])
    return best or count


def with_open_transfers(later: Tank, tank: Tank, replay: Replay, past: Past, time: float) -> Tank:
    node, key = replay.network.nodes[tank.node], (tank.node, tank.product)
    steps = (step for step in replay.schedule.steps if step.pumps)
    run = next((step for step in steps if step.start + SAME_TIME < time < step.end - SAME_TIME), None)
    received = sent = 0.0
    if run:
        volumes = [piece.transfers.get(key, 0.0) * share for piece, share in past if piece.end > run.start + SAME_TIME]
        first = run.start <= SAME_TIME
        if any(each.receive_volume and each.receive_volume.low for each in (node, tank)):
            received = sum(each for each in volumes if each > 0) + tank.open_received * first
        if any(each.send_volume and each.send_volume.low for each in (node, tank)):
            sent = sum(-each for each in volumes if each < 0) + tank.open_sent * first
    return replace(later, open_delivery=_open_delivery(tank, replay, past), open_received=received, open_sent=sent)


def _open_delivery(tank: Tank, replay: Replay, past: Past) -> float | None:
    node, key, instant = replay.network.nodes[tank.node], (tank.node, tank.product), Tolerance.of(replay.network).hours
    rulebook = replay.network.rulebook
    terms = (term for each in rulebook.others for term in each.terms if term.measure == "deliveries")
    counted = node.min_delivery or node.delivery_cost or any((term.place, term.product) == key for term in terms)
    if not (counted and rulebook.may_receive(tank)):
        return None
    volume = 0.0
    for piece, share in reversed(past):
        if piece.transfers.get(key, 0.0) > 0:
            volume += piece.transfers[key] * share
        elif piece.end - piece.start > instant:
            return volume if volume or node.min_delivery else None
    return max(volume, node.min_delivery) if tank.open_delivery is None else volume + tank.open_delivery
