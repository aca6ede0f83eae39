"""What differs between two plans of one network: the batches that are sent, and what each station takes of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Literal

from pnetc.network.model import Network
from pnetc.network.time.window import Window
from pnetc.schedule.files.plan.rounding import MINUTE
from pnetc.schedule.frozen import Flow, greatest_lead
from pnetc.schedule.pairing import may_be_sent, paired_in_order, sent_batches
from pnetc.schedule.result import Batch, Replay

BY_NAME = 1e6  # how much a common name outweighs a like place and volume

Action = Literal["pump", "deliver"]
Kind = Literal["added", "dropped", "order", "name", "volume", "time", "rate"]
_Key = tuple[Action, str, str, str]  # with the place, the batch and its product


@dataclass(frozen=True, slots=True)
class Extent:
    """All that one pipe or one station takes of a batch in one plan."""

    batch: str
    volume: float
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class BatchChange:
    """How the pumping or the delivery of one batch differs. The kind `rate` is given only where no other is."""

    action: Action
    place: str  # a pipe or a node
    product: str
    kinds: tuple[Kind, ...]
    old: Extent | None
    new: Extent | None

    @property
    def latest(self) -> Extent:
        extent = self.new or self.old
        assert extent
        return extent


@dataclass(frozen=True, slots=True)
class Diff:
    """Two plans, and their changes: first those of the pumping, then those of the deliveries, each in order of time."""

    old: Replay
    new: Replay
    changes: tuple[BatchChange, ...]

    @property
    def network(self) -> Network:
        return self.new.network

    @property
    def same_batches(self) -> bool:
        """Whether the same batches are sent, in the same order."""
        return not any({"added", "dropped", "order"} & {*each.kinds} for each in self.changes if each.action == "pump")

    def __repr__(self) -> str:
        return f"<Diff: changes={len(self.changes)}>"


def compare(old: Replay, new: Replay) -> Diff:
    """Differences of up to a minute, and of what a typed volume is rounded by, are none."""
    network = new.network
    least = max(network.tolerance, min(network.display.volume.size, 100 * network.tolerance)) * (1 + 1e-6)
    olds, news = sent_batches(old), sent_batches(new)
    successors, moved = _successors(olds, news, old, new)
    before, after = _flows(old, least), _flows(new, least)
    sent = {(each.pipe, successors.get(each.name)) for batches in olds.values() for each in batches}
    sent |= {(each.pipe, each.name) for batches in news.values() for each in batches}
    listed: list[BatchChange] = []
    passing: list[BatchChange] = []
    for key in [*before, *after]:
        action, place, name, product = key
        if key in before:
            was, now = (name, before.pop(key)), successors.get(name, "")
            change = _change(key, was, (now, after.pop((action, place, now, product), [])), now in moved, least)
            is_sent = (place, now) in sent or any(each.name == name for each in olds.get(place, ()))
        else:
            change = _change(key, ("", []), (name, after.pop(key)), False, least) if key in after else None
            is_sent = (place, name) in sent
        if change:
            (listed if action == "deliver" or is_sent else passing).append(change)
    # What passes on from pipe to pipe follows from the rest, but for the branch in which product stays at the end.
    changes = sorted(listed or passing, key=lambda each: (each.action != "pump", round(each.latest.start, 6)))
    return Diff(old, new, tuple(changes))


def _successors(
    olds: Mapping[str, Sequence[Batch]], news: Mapping[str, Sequence[Batch]], old: Replay, new: Replay
) -> tuple[dict[str, str], set[str]]:
    """The new name of each old batch that has one, and the new names of those that changed their place in the order."""
    successors = {parcel.batch or "": parcel.batch or "" for fill in old.first_fills.values() for parcel in fill}
    products = {batch.name: batch.product for batch in old.batches}
    # Two solves number their batches from 1 alike. A name that changes its product gives that away.
    by_name = all(products.get(batch.name, batch.product) == batch.product for batch in new.batches)

    def affinity(one: Batch, other: Batch) -> float:
        if (one.product, one.direction) != (other.product, other.direction):
            return 0.0
        if one.name == other.name and (by_name or one.name in in_fill):
            return BY_NAME
        return float(not {one.name, other.name} & (in_fill | common))

    in_fill, moved = set(successors), set()
    common = {batch.name for batch in new.batches if batch.name in products} if by_name else set()
    for pipe in olds.keys() & news.keys():
        pairs = paired_in_order(olds[pipe], news[pipe], attrgetter("volume"), affinity)
        successors |= {one.name: other.name for one, other in pairs}
        moved |= ({each.name for each in olds[pipe]} & {each.name for each in news[pipe]} & common) - {
            one.name for one, _ in pairs
        }
    return {name: name for name in common} | successors, moved


def _flows(replay: Replay, least: float) -> dict[_Key, Flow]:
    flows: dict[_Key, Flow] = defaultdict(list)
    sent: dict[_Key, float] = defaultdict(float)
    for piece in replay.slices:
        for pipe, (_, entered, _) in piece.flows.items():
            flows["pump", pipe, entered.batch or "", entered.product].append((piece.window, entered.volume))
    for each in replay.deliveries:
        flows["deliver", each.node, each.batch, each.product].append((Window(each.start, each.end), each.volume))
    for batch in () if replay.valid else replay.batches:
        if not may_be_sent(replay.network, batch):
            node = replay.network.pipes[batch.pipe].inlet(batch.direction)
            sent["deliver", node, batch.name, batch.product] += batch.from_tanks
    meant = {key: _less(flow, sent[key]) for key, flow in flows.items()}
    return {key: flow for key, flow in meant.items() if _volume(flow) > least}


def _less(flow: Flow, sent: float) -> Flow:
    """Where a plan is off its fill, a station takes in a little of each batch and sends as much. Neither was meant."""
    if not sent:
        return flow
    volume, kept = _volume(flow) - sent, [each for each in flow if each[1] > sent * (1 + 1e-6)] or flow
    return [(window, part * volume / _volume(kept)) for window, part in kept]


def _volume(flow: Flow) -> float:
    return sum(volume for _, volume in flow)


def _change(key: _Key, old: tuple[str, Flow], new: tuple[str, Flow], moved: bool, least: float) -> BatchChange | None:
    action, place, _, product = key
    was, now = (
        Extent(name, _volume(flow), flow[0][0].start, flow[-1][0].end) if flow else None for name, flow in (old, new)
    )
    change = BatchChange(action, place, product, ("added",) if now else ("dropped",), was, now)
    if not (was and now):
        return change
    kinds = tuple(_kinds(was, now, action == "pump", moved, least))
    if not kinds and greatest_lead(new[1], old[1], max(was.end, now.end)) > least + MINUTE * _fastest(
        [*old[1], *new[1]]
    ):
        kinds = ("rate",)
    return replace(change, kinds=kinds) if kinds else None


def _kinds(was: Extent, now: Extent, pumped: bool, moved: bool, least: float) -> Iterator[Kind]:
    if pumped and moved:
        yield "order"
    if pumped and was.batch != now.batch:
        yield "name"
    if abs(now.volume - was.volume) > least:
        yield "volume"
    if max(abs(now.start - was.start), abs(now.end - was.end)) > MINUTE * (1 + 1e-6):
        yield "time"


def _fastest(flow: Iterable[tuple[Window, float]]) -> float:
    return max((volume / window.length for window, volume in flow if window.length > 0), default=0.0)
