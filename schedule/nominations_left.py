"""What is left of nominations and `deliver` blocks, part of the way through a schedule."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from pnetc.network.lowering import as_written, with_nominations
from pnetc.network.model import Allotment, Network, Nomination, Origin, Range, Supply, Tank
from pnetc.network.patches import map_parts
from pnetc.network.time.window import Window
from pnetc.network.ways import Ways
from pnetc.schedule.rest import SAME_TIME, share_done
from pnetc.schedule.result import Replay


def with_nominations_left(later: Network, replay: Replay, time: float) -> Network:
    """`later` has been advanced to that time in all else."""
    if not (replay.network.nominations or replay.network.allotments):
        return later
    progress, bare = _Progress(replay, time), as_written(_with_implied_tanks_kept(later))
    pairs = [(each, progress.nomination(each)) for each in replay.network.nominations]
    bare = replace(bare, allotments=tuple(progress.deliveries(Ways(bare.pipes))))
    bare = _with_tenders(bare, (old for old, new in pairs if new is None or new.tendered is None), time)
    segregated = {each.name for each in replay.network.nominations if each.segregated}
    # Any batch may follow a segregated one.
    ended = {
        name: replace(pipe, open_kind=None) for name, pipe in bare.pipes.items() if pipe.fill[0].batch in segregated
    }
    bare = replace(bare, pipes={**bare.pipes, **ended}, nominations=())
    return with_nominations(bare, [new for _, new in pairs if new])


class _Progress:
    """How far each nomination and allotment has got."""

    def __init__(self, replay: Replay, time: float) -> None:
        self.network, self.time = replay.network, time
        self.lifted: dict[str | None, float] = defaultdict(float)
        for served in replay.served:
            self.lifted[served.demand.nomination] += sum(volume * share_done(at, time) for at, volume in served.draws)
        self.received: dict[tuple[str, str], float] = defaultdict(float)
        for outcome in replay.allotments:
            done = (part.volume * share_done(Window(part.start, part.end), time) for part in outcome.parts)
            self.received[outcome.allotment.batch, outcome.allotment.node] = sum(done)

    def nomination(self, old: Nomination) -> Nomination | None:
        """None if it is over. The `volume` of a segregated one is what its batch has yet to bring."""
        tolerance, length = 2 * self.network.tolerance, self.network.horizon.length - self.time
        new = replace(old, during=self._during(old), tendered=old.tendered and self._shifted(old.tendered))
        is_tendered = bool(new.tendered and new.tendered.end > SAME_TIME and new.tendered.start < length)
        is_due = new.during.end > SAME_TIME and new.during.start < length
        lifted, received = self.lifted[old.name], self.received[old.name, old.destination]
        if not (is_due or is_tendered):
            return None
        if new.tendered and not is_tendered and self.network.horizon.start is None:
            new = replace(new, tendered=None)
        if max(lifted, received) <= tolerance:
            return new
        to_lift, to_bring = old.volume - old.lifted - lifted, old.volume - received
        if is_tendered:  # at the pace of the old volume, so it becomes a supply
            new = replace(new, tendered=None)
        if old.segregated and to_bring > tolerance:
            ahead = to_bring - (to_lift if to_lift > tolerance else 0.0)
            return replace(new, volume=to_bring, lifted=ahead if abs(ahead) > tolerance else 0.0) if is_due else None
        if old.segregated:  # what lies in the tank is like any other product, and its price has been settled
            new = replace(new, segregated=False, lifted=0.0, shortage=None if old.shortage is None else 0.0)
        return replace(new, volume=to_lift) if is_due and to_lift > tolerance else None

    def _during(self, nomination: Nomination) -> Window:
        """Dates stay as they were typed."""
        during = self._shifted(nomination.during)
        is_typed = self.network.horizon.start is not None and "during" in nomination.origin.settings
        return during if is_typed or during.end <= 0 else Window(max(0.0, during.start), during.end)

    def _shifted(self, window: Window) -> Window:
        return Window(window.start - self.time, window.end - self.time)

    def deliveries(self, ways: Ways) -> Iterator[Allotment]:
        """One that is complete stays for as long as more of its batch could come."""
        always, tolerance = Window(0.0, self.network.horizon.length - self.time), 2 * self.network.tolerance
        for each in self.network.allotments:
            if each.nomination is None and each.node in ways.reached_by_batch(each.batch, each.product):
                received = self.received[each.batch, each.node]
                left = (
                    end - received if end - received > tolerance else 0.0 for end in (each.volume.low, each.volume.high)
                )
                yield replace(each, volume=Range(*left) if received > tolerance else each.volume, during=always)


def _with_tenders(network: Network, nominations: Iterable[Nomination], time: float) -> Network:
    """What these shippers have yet to tender, as plain supplies."""
    nodes = dict(network.nodes)
    for each in nominations:
        if not (each.source and each.tendered and each.tendered.end > time + SAME_TIME):
            continue
        if during := Window(each.tendered.start - time, each.tendered.end - time).within(network.horizon.length):
            node, span = nodes[each.source], each.origin.of("volume")
            supply = Supply(
                each.volume / each.tendered.length, during, origin=Origin(span, {"volume": span} if span else {})
            )
            tank = replace(node.tanks[each.product], supplies=(*node.tanks[each.product].supplies, supply))
            nodes[each.source] = replace(node, tanks={**node.tanks, each.product: tank})
    return replace(network, nodes=nodes)


def _with_implied_tanks_kept(network: Network) -> Network:
    """They outlast their nominations, since constraints and the node's rules may still speak of them."""
    return map_parts(
        network, lambda _, part: replace(part, demands=()) if isinstance(part, Tank) and part.implied else part
    )
