"""The balance at a node, by slot, product and run.

leaving[a] = received[a] + sum(passing[a,b] over leaving pipes b)
entering[b] = sent[b] + sum(passing[a,b] over arriving pipes a)
receives[p] + sends[p] <= 1                              a tank sees only the net flow
sent[b] <= M fed[b];   without boost,  passing[.,b] <= M (moves[b] - fed[b])
sent[b,s,k] <= M (begun[s,k] - begun[s+1,k])             one slot a run
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.fifo import behind
from pnetc.compiler.runs.core.links import Link, add_link
from pnetc.compiler.runs.core.pipes import Stream
from pnetc.compiler.runs.core.transfers import Transfers, add_transfers
from pnetc.network.topology import Junction

FED = Family("fed", "a node's tanks feed a pipe in a run")
ARRIVALS = Family("arrivals", "what leaves a pipe goes into a tank or another pipe")
DEPARTURES = Family("departures", "what enters a pipe comes from a tank or another pipe")
NET_FLOW = Family("net_flow", "a tank does not receive and send in one run")
FEEDS = Family("feeds", "a tank sends only into the pipes that it feeds")
FED_BY_TANK = Family("fed_by_tank", "a pipe is fed only while the node sends")
NO_BOOST = Family("no_boost", "without boost, a pipe takes from the tanks or from the stream")
ONE_SLOT = Family("one_slot", "what a node sends in a run is one slot")
SUPPLIED = Family("supplied", "a pipe moves only if something flows into it")
DRAINED = Family("drained", "a pipe moves only if something takes its flow")


@dataclass(frozen=True)
class Station:
    junction: Junction
    arriving: Sequence[Stream]
    leaving: Sequence[Stream]
    links: Sequence[Link]
    received: Transfers
    sent: Transfers
    fed: Mapping[str, Expr]  # by leaving pipe

    @property
    def name(self) -> str:
        return self.junction.name

    def links_from(self, stream: Stream) -> list[Link]:
        return self._links_by_ends.get((stream.name, None), [])

    def links_into(self, stream: Stream) -> list[Link]:
        return self._links_by_ends.get((None, stream.name), [])

    @cached_property
    def _links_by_ends(self) -> dict[tuple[str | None, str | None], list[Link]]:
        found: dict[tuple[str | None, str | None], list[Link]] = {}
        for link in self.links:
            for ends in ((link.upstream.name, None), (None, link.downstream.name)):
                found.setdefault(ends, []).append(link)
        return found

    def passing_into(self, stream: Stream) -> Expr:
        return total(link.volume for link in self.links_into(stream))


def add_station(frame: Frame, junction: Junction, streams: Mapping[str, Stream], begun: Mapping[str, Expr]) -> Station:
    arriving = [streams[pipe.name] for pipe in junction.arriving]
    leaving = [streams[pipe.name] for pipe in junction.leaving]
    links = [add_link(frame, upstream, downstream) for upstream in arriving for downstream in leaving]
    received = add_transfers(frame, junction.node, "receive", arriving)
    sent = add_transfers(frame, junction.node, "send", leaving)
    fed = {stream.name: _fed(frame, sent, stream, len(leaving)) for stream in leaving}
    station = Station(junction, arriving, leaving, links, received, sent, fed)
    both = received.on.varies & sent.on.varies & frame.strict
    frame.model.require(NET_FLOW, (junction.name, frame.products, frame.runs), received.on + sent.on <= 1, where=both)
    for stream in arriving:
        _add_arrivals(frame, station, stream)
    for stream in leaving:
        _add_departures(frame, station, stream)
        if stream.name in begun:
            require_one_slot(frame, ("tank", stream.name), stream, sent.by_pipe[stream.name], begun[stream.name])
    return station


def require_one_slot(frame: Frame, label: tuple[str, str], stream: Stream, flow: Expr, begun: Expr) -> None:
    by_slot, index = flow.sum(1), (*label, stream.queue.names, frame.runs)
    current = begun - behind(begun)
    frame.model.require(ONE_SLOT, index, by_slot <= stream.most * current, where=by_slot.varies & frame.strict)


def _fed(frame: Frame, sent: Transfers, stream: Stream, pipes: int) -> Expr:
    sending = sent.on.sum(0)
    if pipes == 1 or not sending.varies.any():
        return sending
    fed, index = frame.switch("valve", FED, (stream.name,), where=frame.strict), (stream.name, frame.runs)
    frame.model.require(FEEDS, index, sent.by_pipe[stream.name].sum((0, 1)) <= stream.most * fed, where=frame.strict)
    frame.model.require(FED_BY_TANK, index, fed <= sending, where=frame.strict)
    return fed


def _add_arrivals(frame: Frame, station: Station, stream: Stream) -> None:
    taken = total([station.received.by_pipe[stream.name], *(link.taken for link in station.links_from(stream))])
    index = (stream.name, stream.queue.names, frame.products, frame.runs)
    frame.model.require(ARRIVALS, index, stream.leaving == taken)
    boost = station.junction.node.boost
    takers = total(each.moves - (0.0 if boost else station.fed[each.name]) for each in station.leaving)
    relation = stream.moves <= takers + station.received.on.sum(0)
    frame.model.require(DRAINED, (stream.name, frame.runs), relation, where=frame.strict)


def _add_departures(frame: Frame, station: Station, stream: Stream) -> None:
    model, node, fed = frame.model, station.junction.node, station.fed[stream.name]
    given = total([station.sent.by_pipe[stream.name], *(link.given for link in station.links_into(stream))])
    index = (stream.name, stream.queue.names, frame.products, frame.runs)
    model.require(DEPARTURES, index, stream.entering == given)
    by_run = (stream.name, frame.runs)
    givers = total(each.moves for each in station.arriving)
    model.require(SUPPLIED, by_run, stream.moves <= givers + fed, where=frame.strict)
    if not node.boost:
        relation = station.passing_into(stream) <= stream.most * (stream.moves - fed)
        model.require(NO_BOOST, by_run, relation, where=frame.strict & fed.varies)
