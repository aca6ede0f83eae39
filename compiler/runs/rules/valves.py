"""The file's `rules`, and runs in which nothing moves.

split_streams = false:             receives + sum(takes[b] over leaving pipes) <= 1,   passing[.,b] <= M takes[b]
simultaneous_injections = false:   sum(sends over nodes) <= 1
exists[k] <= sends[k] over all nodes, or, where waiting can help, <= sends[k] + sends[k+1]
"""

from collections.abc import Collection

import numpy as np

from pnetc.compiler.ir import Expr, Family, concatenate, total
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.nodes import Station
from pnetc.compiler.runs.core.pipes import Stream

TAKES = Family("takes", "a pipe takes from what reaches its node")
TAKING = Family("taking", "only a taker gets what reaches a node")
ONE_TAKER = Family("one_taker", "what reaches a node goes to one taker")
ONE_SENDER = Family("one_sender", "one node sends at a time")
SENDERS_IN_TURN = Family("senders_in_turn", "nodes that send in turn share the time")
NO_WAITING = Family("no_waiting", "something moves in a run, or in the one after it where waiting can help")


def add_rules(frame: Frame, stations: Collection[Station]) -> None:
    rules = frame.network.rules
    if not rules.split_streams:
        for station in stations:
            _add_one_taker(frame, station)
    if not rules.simultaneous_injections:
        sending = total(station.sent.on.sum(0) for station in stations)
        frame.model.require(ONE_SENDER, (frame.runs,), sending <= frame.exists, where=frame.strict)
        hours = total(station.sent.hours_at(station.sent.valve.fastest) for station in stations)
        frame.model.require(SENDERS_IN_TURN, (frame.runs,), hours <= frame.length)
    _add_activity(frame, stations)


def _add_one_taker(frame: Frame, station: Station) -> None:
    if station.links:
        takers = total(_takes(frame, station, stream) for stream in station.leaving) + station.received.on.sum(0)
        frame.model.require(ONE_TAKER, (station.name, frame.runs), takers <= 1, where=frame.strict)


def _takes(frame: Frame, station: Station, stream: Stream) -> Expr:
    if not station.junction.node.boost:
        return stream.moves - station.fed[stream.name]
    takes = frame.switch("valve", TAKES, (stream.name,), where=frame.strict)
    relation = station.passing_into(stream) <= stream.most * takes
    frame.model.require(TAKING, (stream.name, frame.runs), relation, where=frame.strict)
    return takes


def _add_activity(frame: Frame, stations: Collection[Station]) -> None:
    if frame.may_idle and frame.shape.variant.gaps:
        return
    # Whatever moves is pushed by some tank, so a run is active exactly if a node sends.
    active = total(station.sent.on.sum(0) for station in stations).broadcast((len(frame.runs),))
    if frame.may_idle:
        active = active + concatenate([active[1:], np.zeros(1)])
    frame.model.require(NO_WAITING, (frame.runs,), frame.exists <= active)
