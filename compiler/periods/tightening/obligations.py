"""What every schedule must have done by the end of each period. It follows from the tanks alone, with no solver.

A tank's need falls on a pipe once the other pipes into its node cannot cover it in time. What that pipe's fill lacks
must pass through the whole pipe, and so becomes a need at its inlet, a pipe's length earlier.
"""

from heapq import heappop, heappush

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.compiler.periods.builder import ModelBuilder, Station, Stream
from pnetc.compiler.periods.needs import moves_to_deliver, needed_by, whole_packs
from pnetc.network.deadline import check_time


class Obligation:
    """The least that one stream must have done by each period, in packs. The last axis is the period."""

    def __init__(self, builder: ModelBuilder, stream: Stream) -> None:
        periods, length = np.arange(builder.grid.count), len(stream.fill)
        first_through = builder.entries[stream.pipe.name, stream.direction] + length
        # By product: the most that it can have delivered of its fill, and in all.
        self.from_fill: Floats = stream.fill.cumsum(axis=0)[np.minimum(periods, length - 1)].T
        self.most = self.from_fill + np.maximum(0.0, periods + 1 - first_through[:, None])
        self.delivered = np.zeros_like(self.most)  # by product; in a reversible pipe, net of what goes back in there
        self.through = np.zeros_like(self.most)  # by product: carried from end to end
        self.moves = np.zeros(len(periods))


class Obligations:
    """Works out the obligation of every stream, by passing the tanks' needs upstream."""

    def __init__(self, builder: ModelBuilder) -> None:
        self._builder, stations = builder, list(builder.stations.values())
        self.own_needs = {station: self._tank_needs(station) for station in stations}
        self.of = {stream: Obligation(builder, stream) for station in stations for stream in station.arriving}
        # Each round carries a need at least one pipe further upstream. It visits only the nodes that have news.
        places = {station.node.name: at for at, station in enumerate(stations)}
        visits, last = [(0, at) for at in range(len(stations))], None
        while visits and visits[0][0] < len(self.of):
            visit = heappop(visits)
            if visit != last:
                check_time()
                round_, at = last = visit
                for stream in self._raise_all(stations[at]):
                    heappush(visits, (round_ + (places[stream.inlet] <= at), places[stream.inlet]))

    def needs(self, station: Station) -> Floats:
        """By product and period: the least volume that the pipes into a node have brought, for it and beyond it."""
        onward = (stream for stream in station.leaving if not stream.pipe.reversible)
        return self.own_needs[station] + sum(self._least_entered(stream) * stream.size for stream in onward)

    def _raise_all(self, station: Station) -> list[Stream]:
        """Gives the streams into the node whose obligations have grown."""
        streams, periods = station.arriving, np.arange(1, self._builder.grid.count + 1)
        onward = sum(self.of[stream].moves * stream.size for stream in station.leaving)
        # What would be lacking even if every pipe brought all that it can: by product, and in all.
        lack = self.needs(station) - sum(self.of[stream].most * stream.size for stream in streams)
        whole = self.own_needs[station].sum(axis=0) + onward - station.most_in * periods
        return [
            stream
            for stream in streams
            if self._raise(stream, lack + self.of[stream].most * stream.size, whole + stream.size * periods)
        ]

    def _raise(self, stream: Stream, uncovered: Floats, volume: Floats) -> bool:
        """Both are what the other pipes into its node cannot bring."""
        obligation, count = self.of[stream], self._builder.grid.count
        delivered = _running(whole_packs(uncovered, stream.size, count))
        through = _running(np.maximum(0.0, delivered - obligation.from_fill))
        moves = np.maximum(whole_packs(volume, stream.size, count), moves_to_deliver(stream, delivered))
        moves = _one_a_period(_running(moves))
        raised = bool((delivered > obligation.delivered).any() or (moves > obligation.moves).any())
        obligation.delivered, obligation.through, obligation.moves = delivered, through, moves
        return raised

    def _tank_needs(self, station: Station) -> Floats:
        check_time()
        builder = self._builder
        needs = np.zeros((len(builder.products), builder.grid.count))
        for tank in station.node.tanks.values():
            need, sends = needed_by(builder, tank), builder.network.rulebook.may_send(tank)
            needs[builder.position[tank.product]] = need if sends else _running(np.maximum(0.0, need))
        return needs

    def _least_entered(self, stream: Stream) -> Floats:
        count = self._builder.grid.count
        leaving = np.minimum(np.arange(count) + len(stream.fill), count - 1)
        return self.of[stream].through[:, leaving]


def _running(totals: Floats) -> Floats:
    return np.maximum.accumulate(totals, axis=-1)


def _one_a_period(moves: Floats) -> Floats:
    """What is due by one period leaves only one move to make after the period before."""
    periods = np.arange(len(moves))
    return np.asarray(_running((moves - periods)[::-1])[::-1] + periods)
