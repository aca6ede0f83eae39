"""Rates are steady, so a stream that is tapped, joined or split holds one product for the whole run.

    flow[p,k] <= M (moves[k] - sum(on[p',k] for p' != p))        with one pipe on each side

There, `on` is what the node receives or sends. Elsewhere a pipe's end has its own binaries, and may be mixed if it
passes `whole`: if all that enters one pipe comes from one other, and that one gives to nothing else.

    flow[p,k] <= M (only[p,k] + whole[k]),   sum(only[.,k]) + whole[k] = moves[k]

A mixed stream `fans` out to several such pipes only where its shares are known, or may be any. In a model that
holds a plan, a run that the plan splits may be `shared` as it is there.
"""

from collections.abc import Sequence

import numpy as np

from pnetc.compiler.ir import Expr, Family, Flags, total
from pnetc.compiler.runs.builder import Link, ModelBuilder, Station, Stream, Transfers
from pnetc.compiler.runs.prepare.coverage import fanning_pipes

ONLY = Family("only", "one product alone passes a pipe's end in a run")
WHOLE = Family("whole", "all that enters a pipe in a run comes from one other, whatever its products")
FANS = Family("fans", "a stream of several products is split between pipes")
SHARED = Family("shared", "a stream of several products is split as in the plan that the model holds")
TAPPED = Family("tapped", "a stream that a tank draws from, or adds to, holds one product")
PURE = Family("pure", "a stream that is joined or split holds one product")
ONE_STATE = Family("one_state", "a pipe's end carries one product, or passes whole")
SOLE_GIVER = Family("sole_giver", "a pipe that takes a mixed stream takes nothing else")
SOLE_TAKERS = Family("sole_takers", "a mixed stream goes only to the pipes that take it whole")
UNTAPPED = Family("untapped", "no tank draws from a mixed stream")
FANNED = Family("fanned", "a pipe takes a stream whole only if that stream is mixed")
AS_PLANNED = Family("planned_split", "a stream of several products is split only in the shares of the plan")
PRO_RATA = Family("pro_rata", "each batch of a split stream divides in the same shares")


def add_purity(builder: ModelBuilder, station: Station) -> None:
    if not station.links:
        return
    if len(station.links) == 1 and not station.leaving[0].pipe.one_product_per_run:
        _add_tapped(builder, station.arriving[0], station.arriving[0].leaving, station.received)
        _add_tapped(builder, station.leaving[0], station.leaving[0].entering, station.sent)
        return
    whole = {link.label: _whole(builder, link) for link in station.links}
    for stream in station.arriving:
        _add_end(builder, station, stream, stream.leaving, _mixed(builder, station, stream, whole))
    for stream in station.leaving:
        if len(station.arriving) > 1 or station.fed[stream.name].varies.any():
            mixed = total(whole[link.label] for link in station.links_into[stream.name])
            _add_end(builder, station, stream, stream.entering, mixed)


def _add_tapped(builder: ModelBuilder, stream: Stream, flow: Expr, transfers: Transfers) -> None:
    by_product, others = flow.sum("slot"), transfers.on.sum("product") - transfers.on
    index = (transfers.label[1], stream.name, builder.products, builder.runs)
    where = by_product.varies & transfers.on.varies.any() & builder.strict
    builder.model.require(TAPPED, index, by_product <= stream.most * (stream.moves - others), where=where)


def _whole(builder: ModelBuilder, link: Link) -> Expr:
    possible = builder.strict & (not link.downstream.pipe.one_product_per_run)
    whole = builder.switch("valve", WHOLE, link.label, where=possible)
    relation = link.downstream.volume - link.volume <= link.downstream.most * (1 - whole)
    builder.model.require(SOLE_GIVER, (*link.label, builder.runs), relation, where=possible)
    return whole


def _mixed(builder: ModelBuilder, station: Station, stream: Stream, whole: dict[tuple[str, str], Expr]) -> Expr:
    model, links, splits = builder.model, station.links_from[stream.name], builder.spec.splits
    known = np.isin(range(len(builder.runs)), [run for upstream, _, run in splits if upstream == stream.name])
    planned = _add_planned_splits(builder, stream, links, whole, ~known)
    may_fan = (
        (builder.any_share | known | planned) & builder.strict & bool(fanning_pipes(builder.capacity, station.junction))
    )
    fans = builder.switch("valve", FANS, (stream.name,), where=may_fan)
    mixed = total(whole[link.label] * ~may_fan for link in links) + fans
    for link in links:
        index, own = (*link.label, builder.runs), whole[link.label]
        model.require(FANNED, index, own <= fans, where=may_fan)
        model.require(SOLE_TAKERS, index, link.volume <= stream.most * (1 - mixed + own), where=builder.strict)
        shares = np.array([splits.get((*link.label, run), np.nan) for run in range(len(builder.runs))])
        relation = link.taken.sum("product") == stream.leaving.sum("product") * np.nan_to_num(shares)
        model.require(PRO_RATA, (*link.label, stream.queue.names, builder.runs), relation, where=~np.isnan(shares))
    received = station.received.by_pipe[stream.name].sum("slot", "product")
    relation = received <= stream.most * (1 - mixed)
    model.require(UNTAPPED, (stream.name, builder.runs), relation, where=received.varies & builder.strict)
    return mixed


def _add_planned_splits(
    builder: ModelBuilder, stream: Stream, links: Sequence[Link], whole: dict[tuple[str, str], Expr], among: Flags
) -> Flags:
    """Gives the runs that have one."""
    model, runs, splits = builder.model, builder.runs, builder.options.planned.splits if builder.options.planned else {}
    shares = np.array([[splits.get((*link.label, run), 0.0) for run in range(len(runs))] for link in links])
    planned: Flags = shares.any(axis=0) & among
    if planned.any():
        shared = model.binaries(SHARED, (stream.name, runs), where=planned)
        relation = total(whole[link.label] for link in links) <= 1 + (len(links) - 1) * shared
        model.require(AS_PLANNED, (stream.name, runs), relation, where=planned)
        for link, share in zip(links, shares, strict=True):  # the shares add up to 1, so none can fall short
            relation = link.taken.sum("product") <= stream.leaving.sum("product") * share + stream.most * (1 - shared)
            model.require(AS_PLANNED, (*link.label, stream.queue.names, runs), relation, where=planned)
    return planned


def _add_end(builder: ModelBuilder, station: Station, stream: Stream, flow: Expr, mixed: Expr) -> None:
    model, by_product, label = builder.model, flow.sum("slot"), (station.name, stream.name)
    index, possible = (*label, builder.products, builder.runs), by_product.varies & builder.strict
    only = builder.switch("valve", ONLY, (*label, builder.products), where=possible)
    model.require(PURE, index, by_product <= stream.most * (only + mixed), where=possible)
    model.require(ONE_STATE, (*label, builder.runs), only.sum("product") + mixed == stream.moves, where=builder.strict)
