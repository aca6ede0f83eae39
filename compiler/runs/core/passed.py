"""How much of a steady flow has passed by a window's edge. `hours` is the part of the run before the edge.

    least <= flow,   least <= fastest hours,   least <= slowest hours + M (by + flat_out)
    flow - most <= fastest (length - hours),   flow - most <= slowest (length - hours) + M (starts_after + flat_out)

The true volume, flow × hours / length, is not linear. It lies between `least` and `most`, which meet if the run is on
one side of the edge, or flows at its slowest or its fastest rate, or has known times or rates, or is `on_time`
for the plan that the model holds. A run that may have any share takes one volume for both, and asks only that the
rate between any two edges is within its range.
"""

import numpy as np

from pnetc.compiler.ir import Expr, Family, Flags, Index, Indices
from pnetc.compiler.runs.builder import FlowByRun, ModelBuilder, VolumeByEdge
from pnetc.compiler.runs.prepare.capacity import SLACK

LEAST = Family("least_by", "at least this much of a run's flow has passed by an edge", "volume")
MOST = Family("most_by", "at most this much of a run's flow has passed by an edge", "volume")
FLAT_OUT = Family("flat_out", "a flow has its fastest rate for a whole run")
TOP_RATE = Family("top_rate", "a flow that is flat out has its fastest rate")
WITHIN = Family("least_within", "no more has passed by an edge than in the whole run")
FAST_BEFORE = Family("fast_before", "no more has passed by an edge than the fastest rate allows")
FAST_AFTER = Family("fast_after", "no more passes after an edge than the fastest rate allows")
SURE_BEFORE = Family("sure_before", "only the slowest rate is sure before an edge inside a run")
SURE_AFTER = Family("sure_after", "only the slowest rate is sure after an edge inside a run")
KNOWN_LEAST = Family("known_least", "a run with known times is shared pro rata")
KNOWN_MOST = Family("known_most", "a run with known times is shared pro rata")
PRO_RATA = Family("planned_share", "a run that is on time is shared pro rata")
FROZEN_BEFORE = Family("frozen_before", "a frozen run has its old rate before an edge")
FROZEN_AFTER = Family("frozen_after", "a frozen run has its old rate after an edge")
FAST_BETWEEN = Family("fast_between", "a flow keeps under its fastest rate between two edges")
SLOW_BETWEEN = Family("slow_between", "a flow keeps over its slowest rate between two edges")
FORWARD = Family("forward_between", "no flow between two edges is negative")


def add_passed(
    builder: ModelBuilder, flow: FlowByRun, edges: Indices, *purpose: str, exact: bool = False, any_share: bool = False
) -> VolumeByEdge:
    """`edges` includes both ends of the horizon. `exact` forbids the runs in which `least` and `most` would differ.

    With `any_share`, every run may have any: that rules nothing out, and the one volume may take the true value.
    """
    model, free, hours = builder.model, builder.any_share | any_share, builder.timeline.hours.at(edge=edges)
    index = (*purpose, *flow.label, builder.timeline.axis(edges), builder.runs)
    last = edges == edges[-1]
    inner = np.outer((edges > 0) & ~last, flow.volume.varies)
    least = most = model.variables(LEAST, index, where=inner) + flow.volume * Expr.of(last, "edge")
    if not exact:
        most = model.variables(MOST, index, where=inner & ~free) + least * np.logical_or.outer(last, free)
    if inner.any():
        model.require(WITHIN, index, least <= flow.volume, where=inner)
        model.require(FAST_BEFORE, index, least <= flow.fastest * hours, where=inner)
        model.require(FAST_AFTER, index, flow.volume - most <= flow.fastest * (builder.length - hours), where=inner)
        if builder.spec.ends:
            _add_known_shares(builder, flow, edges, index, VolumeByEdge(least, most))
        if free.any():
            _add_rates_between(builder, flow, edges, index, least, free)
        if not any_share:
            _add_sure_rates(builder, flow, edges, index, VolumeByEdge(least, most))
    return VolumeByEdge(least, most)


def _add_known_shares(
    builder: ModelBuilder, flow: FlowByRun, edges: Indices, index: Index, passed: VolumeByEdge
) -> None:
    known = np.arange(len(builder.runs)) < len(builder.spec.ends)
    ends = np.array([*builder.spec.ends, *[0.0] * int((~known).sum())])
    starts = np.concatenate([[0.0], ends[:-1]])
    shares = np.clip((builder.timeline.edges[edges, None] - starts) / np.maximum(ends - starts, 1e-12), 0.0, 1.0)
    shares[-1] = 1.0
    pro_rata = flow.volume * Expr.of(shares, "edge", "run")
    builder.model.require(KNOWN_LEAST, index, passed.least <= pro_rata, where=known)
    builder.model.require(KNOWN_MOST, index, passed.most >= pro_rata, where=known)


def _add_rates_between(
    builder: ModelBuilder, flow: FlowByRun, edges: Indices, index: Index, passed: Expr, runs: Flags
) -> None:
    model, hours = builder.model, builder.timeline.hours.at(edge=edges)
    volume, between = passed - passed.shift(edge=1), hours - hours.shift(edge=1)
    longest = Expr.of(np.diff(builder.timeline.edges[edges], prepend=0.0), "edge")
    model.require(FAST_BETWEEN, index, volume <= flow.fastest * between, where=runs)
    least = flow.slowest * (between - longest * (1 - flow.on))
    model.require(SLOW_BETWEEN, index, volume >= least, where=runs & builder.strict & (flow.slowest > 0))
    model.require(FORWARD, index, volume >= 0, where=runs)


def _add_sure_rates(builder: ModelBuilder, flow: FlowByRun, edges: Indices, index: Index, passed: VolumeByEdge) -> None:
    model, timeline, spec, length = builder.model, builder.timeline, builder.spec, builder.length
    spread = (flow.fastest - flow.slowest) * builder.longest
    after_known = np.arange(spec.runs) - len(spec.ends)
    frozen = ~builder.any_share & (after_known == 0) & bool(spec.rates)
    unknown = ~builder.any_share & (after_known >= 0) & ~frozen & (spread > 0)
    flat_out = builder.switch("marker", FLAT_OUT, index[:-2], where=unknown)
    relation = flow.fastest * length - flow.volume <= flow.fastest * builder.longest * (1 - flat_out)
    model.require(TOP_RATE, (*index[:-2], builder.runs), relation, where=unknown)
    hours, by, rest = timeline.hours.at(edge=edges), timeline.by.at(edge=edges), flow.volume - passed.most
    shares, on_time = timeline.planned.shares(timeline.edges[edges]), timeline.planned.on_time
    planned = (shares > 0) & (shares < 1) & on_time.varies & unknown
    known = flat_out
    if planned.any():
        known = flat_out + on_time * Expr.of(planned, "edge", "run")
        pro_rata = flow.volume * Expr.of(shares, "edge", "run")
        waived = flow.fastest * builder.longest * (1 - on_time)
        model.require(PRO_RATA, ("least", *index), passed.least <= pro_rata + waived, where=planned)
        model.require(PRO_RATA, ("most", *index), passed.most >= pro_rata - waived, where=planned)
    sure = flow.slowest * hours + spread * (by + known)
    model.require(SURE_BEFORE, index, passed.least <= sure, where=by.varies & unknown)
    sure = flow.slowest * (length - hours) + spread * (timeline.starts_after.at(edge=edges) + known)
    model.require(SURE_AFTER, index, rest <= sure, where=by.varies & unknown)
    rate = spec.rates.get(flow.label, 0.0)
    model.require(FROZEN_BEFORE, index, passed.least <= rate * hours + SLACK, where=by.varies & frozen)
    model.require(FROZEN_AFTER, index, rest <= rate * (length - hours) + SLACK, where=by.varies & frozen)
