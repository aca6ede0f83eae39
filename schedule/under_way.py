"""What a schedule has begun by some time and not finished: batches, movements, deliveries and the run."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import groupby, takewhile
from math import inf

from pnetc.network.model import Direction, Parcel, Pipe, Tank
from pnetc.schedule.replay.findings import Tolerance
from pnetc.schedule.replay.spells import spells_of
from pnetc.schedule.replay.stretches import continues_fill
from pnetc.schedule.rest import SAME_TIME
from pnetc.schedule.result import Replay, Slice

Past = Sequence[tuple[Slice, float]]  # each slice that has begun, with the share of it that is done


def state_for(pipe: Pipe, replay: Replay, past: Past, time: float) -> float:
    """How long it has moved or stood, unless that is long enough."""
    if not (pipe.min_run or pipe.min_stop):
        return inf
    spell = spells_of(pipe, (piece for piece, _ in past), Tolerance.of(replay.network).hours)[-1]
    least = pipe.min_stop if spell.state == "stopped" else pipe.min_run
    return time - spell.start if time - spell.start < least - SAME_TIME else inf


def with_open_batch(later: Pipe, pipe: Pipe, replay: Replay, past: Past) -> Pipe:
    """`later` is `pipe` with its new fill and commitments. It gets the settings that some rule still needs."""
    entries = [(*piece.flows[pipe.name][:2], share) for piece, share in past if pipe.name in piece.flows]
    if not entries:
        return later
    direction, last, _ = entries[-1]

    def goes_on(entry: tuple[Direction, Parcel, object]) -> bool:
        return (entry[0], entry[1].product) == (direction, last.product)

    own, sizes = list(takewhile(goes_on, reversed(entries))), pipe.batch_sizes(last.product)
    volume = sum(parcel.volume * share for _, parcel, share in own)
    if len(own) == len(entries) and continues_fill(pipe, direction, last.product):
        if pipe.open_batch is not None:
            volume += pipe.open_batch
        elif sizes.high == inf:
            volume += sizes.low
        else:
            # The fill's part was enough for `min_batch` and nothing to `max_batch`, which no one figure can say.
            # It is taken as the least with which this schedule keeps both.
            flows = (piece.flows[pipe.name] for piece in replay.slices if pipe.name in piece.flows)
            volume += max(0.0, sizes.low - sum(parcel.volume for _, parcel, _ in takewhile(goes_on, flows)))
    matters = volume < sizes.low - replay.network.tolerance or sizes.high < inf
    sized = matters or pipe.min_batch or pipe.min_batch_by_product
    later = replace(
        later,
        open_batch=volume if matters else None,
        open_direction=direction if pipe.reversible and sized else None,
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
