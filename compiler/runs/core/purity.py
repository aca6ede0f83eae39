"""Rates are steady, so a stream that is tapped, joined or split holds one product for the whole run.

    flow[p,k] <= M (1 - sum(only[p',k] for p' != p))

With one pipe on each side, `only` is what the node receives or sends. Elsewhere a pipe's end has its own, and may be
mixed if it is `whole`: if all that enters one pipe comes from one other, and that one gives to nothing else.

    flow[p,k] <= M (only[p,k] + whole[k]),   sum(only[.,k]) + whole[k] <= moves[k]

A mixed stream may go to several such pipes where its shares are known, and in a relaxed model.
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family, Flags, total
from pnetc.compiler.runs.builder import Frame
from pnetc.compiler.runs.core.links import Link
from pnetc.compiler.runs.core.nodes import Station
from pnetc.compiler.runs.core.pipes import Stream
from pnetc.compiler.runs.prepare.coverage import fanning_pipes

ONLY = Family("only", "one product alone passes a pipe's end in a run")
WHOLE = Family("whole", "all that enters a pipe in a run comes from one other, whatever its products")
FANS = Family("fans", "a stream of several products is split between pipes")
TAPPED = Family("tapped", "a stream that a tank draws from, or adds to, holds one product")
PURE = Family("pure", "a stream that is joined or split holds one product")
ONE_STATE = Family("one_state", "a pipe's end carries one product, or passes whole")
SOLE_GIVER = Family("sole_giver", "a pipe that takes a mixed stream takes nothing else")
SOLE_TAKERS = Family("sole_takers", "a mixed stream goes only to the pipes that take it whole")
UNTAPPED = Family("untapped", "no tank draws from a mixed stream")
FANNED = Family("fanned", "a pipe takes a stream whole only if that stream is mixed")
PRO_RATA = Family("pro_rata", "each batch of a split stream divides in the same shares")


def add_purity(frame: Frame, station: Station) -> None:
    if not station.links:
        return
    if len(station.links) == 1 and not station.leaving[0].pipe.one_product_per_run:
        for stream, flow, on in (
            (station.arriving[0], station.arriving[0].leaving, station.received.on),
            (station.leaving[0], station.leaving[0].entering, station.sent.on),
        ):
            by_product, others = flow.sum(0), on.sum(0) - on
            index = (station.name, stream.name, frame.products, frame.runs)
            where = by_product.varies & on.varies.any() & frame.strict
            frame.model.require(TAPPED, index, by_product <= stream.most * (stream.moves - others), where=where)
        return
    whole = {link.label: _whole(frame, link) for link in station.links}
    for stream in station.arriving:
        mixed = _mixed(frame, station, stream, whole)
        _add_end(frame, station, stream, stream.leaving, mixed)
    for stream in station.leaving:
        if len(station.arriving) > 1 or station.fed[stream.name].varies.any():
            mixed = total(whole[link.label] for link in station.links_into(stream))
            _add_end(frame, station, stream, stream.entering, mixed)


def _whole(frame: Frame, link: Link) -> Expr:
    downstream = link.downstream
    possible = frame.strict & (not downstream.pipe.one_product_per_run)
    whole = frame.switch("valve", WHOLE, link.label, where=possible)
    relation = downstream.volume - link.volume <= downstream.most * (1 - whole)
    frame.model.require(SOLE_GIVER, (*link.label, frame.runs), relation, where=possible)
    return whole


def _mixed(frame: Frame, station: Station, stream: Stream, whole: dict[tuple[str, str], Expr]) -> Expr:
    model, links = frame.model, station.links_from(stream)
    fans = frame.switch("valve", FANS, (stream.name,), where=_may_fan(frame, station, stream))
    mixed = total(whole[link.label] * ~fans.varies for link in links) + fans
    for link in links:
        index, own = (*link.label, frame.runs), whole[link.label]
        model.require(FANNED, index, own <= fans, where=fans.varies)
        model.require(SOLE_TAKERS, index, link.volume <= stream.most * (1 - mixed + own), where=frame.strict)
        shares = np.array([frame.shape.splits.get((*link.label, run), np.nan) for run in range(len(frame.runs))])
        relation = link.taken.sum(1) == stream.leaving.sum(1) * np.nan_to_num(shares)
        model.require(PRO_RATA, (*link.label, stream.queue.names, frame.runs), relation, where=~np.isnan(shares))
    received = station.received.by_pipe[stream.name].sum((0, 1))
    relation = received <= stream.most * (1 - mixed)
    model.require(UNTAPPED, (stream.name, frame.runs), relation, where=received.varies & frame.strict)
    return mixed


def _may_fan(frame: Frame, station: Station, stream: Stream) -> Flags:
    known = {run for upstream, _, run in frame.shape.splits if upstream == stream.name}
    allowed = np.array([frame.shape.variant.relaxed or run in known for run in range(len(frame.runs))])
    return np.asarray(allowed & frame.strict & bool(fanning_pipes(frame.capacity, station.junction)))


def _add_end(frame: Frame, station: Station, stream: Stream, flow: Expr, mixed: Expr) -> None:
    by_product, label = flow.sum(0), (station.name, stream.name)
    possible = by_product.varies & frame.strict
    only = frame.switch("valve", ONLY, (*label, frame.products), where=possible)
    index = (*label, frame.products, frame.runs)
    frame.model.require(PURE, index, by_product <= stream.most * (only + mixed), where=possible)
    frame.model.require(ONE_STATE, (*label, frame.runs), only.sum(0) + mixed == stream.moves, where=frame.strict)
