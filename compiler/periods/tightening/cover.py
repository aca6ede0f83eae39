"""A region that needs a volume r of a product gets it from the first fills, or through a pipe that carries it.

    Σe (the first r that comes out of e's fill + size[e] x Σn useful[e,n,p]) + shortfall >= r

For a pipe that carries n packs from end to end, and whose fill lacks lack[p] packs of the need:

    useful[n,p] <= lack[p] x exactly[n],   Σp useful[n,p] <= n x exactly[n],   exactly[n] = beyond[L+n-1] - beyond[L+n]
    Σn useful[n,p] <= through[p],          Σn useful[n,p] <= lack[p] x carries[p]

Counting no more than r from one pipe stops a small share of a large delivery from meeting the whole need.
A pipe without `through` counts with all that leaves it. These rows include the delivery cuts of Rejowski and
Pinto (2004).
"""

from collections.abc import Mapping

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, Floats, total
from pnetc.compiler.periods.builder import ModelBuilder, Stream
from pnetc.compiler.periods.tightening.regions import Region
from pnetc.compiler.periods.tightening.through import ThroughPacks

USEFUL = Family("useful", "the packs that count towards a need, if the pipe carries n packs from end to end", "packs")
USING = Family("using", "a pipe meets a need only with what it carries, and by no more than the need")
COVER = Family("cover", "the pipes into a region bring what it needs, or the shortfall is counted")

_LEAST_PACKS = 1e-3  # solvers drop smaller coefficients, which would cut off schedules


def add_cover(builder: ModelBuilder, region: Region, carried: Mapping[Stream, ThroughPacks]) -> None:
    brought = [
        _towards_need(builder, stream, region, carried[stream])
        if stream in carried
        else stream.leaves.sum("period") * stream.size
        for stream in region.feeders
    ]
    index = (*region.label, builder.products)
    covered = total([*brought, region.shortfall]) >= region.need
    builder.model.require(COVER, index, covered, where=region.need > 0)


def lacking(stream: Stream, need: Floats) -> Floats:
    """By product: the packs of a need that a stream's first fill does not hold."""
    packs = need / stream.size - stream.fill.sum(axis=0)
    return np.where(packs > 0, np.maximum(packs, _LEAST_PACKS), 0.0)


def _towards_need(builder: ModelBuilder, stream: Stream, region: Region, carried: ThroughPacks) -> Expr:
    """By product: what a stream brings of the need, from its fill and from its inlet."""
    model, beyond, lack = builder.model, carried.timing.beyond, lacking(stream, region.need)
    volumes = np.diff(np.minimum(stream.fill.cumsum(axis=0) * stream.size, region.need), axis=0, prepend=0.0)
    from_fill = (beyond[: len(stream.fill)] * Expr.of(volumes, "move", "product")).sum("move")
    at_least = beyond[len(stream.fill) :].rename(move="packs")
    exactly = at_least - at_least.shift(packs=-1)  # the last stands for any more too
    label, counts = (*stream.label, "for", *region.label), Axis.numbered("packs", "n", exactly.length("packs"))
    index = (*label, counts, builder.products)
    useful = model.variables(USEFUL, index, where=lack > 0)
    model.require(USING, ("each", *index), useful <= exactly * Expr.of(lack, "product"), where=lack > 0)
    packs = np.arange(1, len(counts))
    within = useful.at(packs=slice(-1)).sum("product") <= exactly[:-1] * packs
    model.require(USING, ("all", *label, counts[:-1]), within, where=packs < lack.sum())
    index, counted = (*label, builder.products), useful.sum("packs")
    model.require(USING, ("carried", *index), counted <= carried.through, where=lack > 0)
    model.require(USING, ("needed", *index), counted <= carried.carries * lack, where=lack > 0)
    return from_fill + counted * stream.size
