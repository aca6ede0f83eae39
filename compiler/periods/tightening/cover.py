"""A region that needs a volume r of a product gets it from the first fills, or through a pipe that carries it.

    Σe (the first r that comes out of e's fill + size[e] x Σn useful[e,n,p]) + shortfall >= r

For a pipe that carries n packs from end to end, and whose fill lacks lack[p] packs of the need:

    useful[n,p] <= lack[p] x exactly[n],   Σp useful[n,p] <= n x exactly[n],   exactly[n] = beyond[L+n-1] - beyond[L+n]
    Σn useful[n,p] <= through[p],          Σn useful[n,p] <= lack[p] x carries[p]

Counting no more than r from one pipe stops a small share of a large delivery from meeting the whole need.
These rows include the delivery cuts of Rejowski and Pinto (2004).
"""

from collections.abc import Mapping

import numpy as np

from pnetc.compiler.ir import Expr, Family, Floats, concatenate, numbered, total
from pnetc.compiler.periods.builder import ModelBuilder, Stream
from pnetc.compiler.periods.tightening.regions import Region
from pnetc.compiler.periods.tightening.through import Haul
from pnetc.compiler.periods.tightening.timing import Timing

USEFUL = Family("useful", "the packs that count towards a need, if the pipe carries n packs from end to end")
USING = Family("using", "a pipe meets a need only with what it carries, and by no more than the need")
COVER = Family("cover", "the pipes into a region bring what it needs, or the shortfall is counted")

_LEAST_PACKS = 1e-3  # solvers drop smaller coefficients, which would cut off schedules


def add_cover(
    builder: ModelBuilder, region: Region, timings: Mapping[Stream, Timing], hauls: Mapping[Stream, Haul]
) -> None:
    brought = [
        _from_fill(builder, flow.stream, region.need, timings[flow.stream])
        + _carried(builder, flow.stream, region, timings[flow.stream], hauls[flow.stream])
        if flow.stream in hauls
        else flow.leaves.sum(1) * flow.stream.size
        for flow in region.feeders
    ]
    index = (*region.label, builder.products)
    covered = total(brought) + region.shortfall >= region.need
    builder.model.require(COVER, index, covered, where=region.need > 0)


def lacking(builder: ModelBuilder, stream: Stream, need: Floats) -> Floats:
    """By product: the packs of a need that a stream's first fill does not hold."""
    packs = need / stream.size - builder.leaving_order(stream).sum(axis=0)
    return np.where(packs > 0, np.maximum(packs, _LEAST_PACKS), 0.0)


def _from_fill(builder: ModelBuilder, stream: Stream, need: Floats, timing: Timing) -> Expr:
    fill = builder.leaving_order(stream)
    volumes: Floats = np.diff(np.minimum(fill.cumsum(axis=0) * stream.size, need), axis=0, prepend=0.0)
    return (timing.beyond[: len(fill), None] * volumes).sum(0)


def _carried(builder: ModelBuilder, stream: Stream, region: Region, timing: Timing, haul: Haul) -> Expr:
    model = builder.model
    lack = lacking(builder, stream, region.need)
    at_least = timing.beyond[len(builder.cells(stream.pipe)) :]
    exactly = at_least - concatenate([at_least[1:], np.zeros(1)], axis=0)  # the last stands for any more too
    label, counts = (*stream.label, "for", *region.label), numbered("n", exactly.shape[0])
    index = (*label, counts, builder.products)
    useful = model.variables(USEFUL, index, where=lack > 0)
    model.require(USING, ("each", *index), useful <= exactly[:, None] * lack, where=lack > 0)
    packs = np.arange(1, len(counts))
    within = useful[:-1].sum(1) <= exactly[:-1] * packs
    model.require(USING, ("all", *label, counts[:-1]), within, where=packs < lack.sum())
    index, carried = (*label, builder.products), useful.sum(0)
    model.require(USING, ("carried", *index), carried <= haul.through, where=lack > 0)
    model.require(USING, ("needed", *index), carried <= haul.carries * lack, where=lack > 0)
    return carried * stream.size
