"""How much of a steady flow has passed by a window's edge. `hours` is the part of the run before the edge.

    least <= flow,   least <= fastest hours,   least <= slowest hours + M (by + flat_out)
    flow - most <= fastest (length - hours),   flow - most <= slowest (length - hours) + M (starts_after + flat_out)

The true volume, flow × hours / length, is not linear. It lies between `least` and `most`, which meet if the run is on
one side of the edge, or flows at its slowest or its fastest rate, or has known times or rates. A relaxed model and a
loose run take one volume for both, and ask only that the rate between any two edges is within its range.
"""

from dataclasses import dataclass, replace

import numpy as np

from pnetc.compiler.ir import Expr, Family, Flags, Index, Indices
from pnetc.compiler.runs.core.timeline import Timeline
from pnetc.compiler.runs.prepare.capacity import SLACK

LEAST = Family("least_by", "at least this much of a run's flow has passed by an edge")
MOST = Family("most_by", "at most this much of a run's flow has passed by an edge")
FLAT_OUT = Family("flat_out", "a flow has its fastest rate for a whole run")
TOP_RATE = Family("top_rate", "a flow that is flat out has its fastest rate")
WITHIN = Family("least_within", "no more has passed by an edge than in the whole run")
FAST_BEFORE = Family("fast_before", "no more has passed by an edge than the fastest rate allows")
FAST_AFTER = Family("fast_after", "no more passes after an edge than the fastest rate allows")
SURE_BEFORE = Family("sure_before", "only the slowest rate is sure before an edge inside a run")
SURE_AFTER = Family("sure_after", "only the slowest rate is sure after an edge inside a run")
KNOWN_LEAST = Family("known_least", "a run with known times is shared pro rata")
KNOWN_MOST = Family("known_most", "a run with known times is shared pro rata")
FROZEN_BEFORE = Family("frozen_before", "a frozen run has its old rate before an edge")
FROZEN_AFTER = Family("frozen_after", "a frozen run has its old rate after an edge")
FAST_BETWEEN = Family("fast_between", "a flow keeps under its fastest rate between two edges")
SLOW_BETWEEN = Family("slow_between", "a flow keeps over its slowest rate between two edges")
FORWARD = Family("forward_between", "no flow between two edges is negative")


@dataclass(frozen=True, slots=True)
class Flow:
    label: tuple[str, ...]
    volume: Expr  # by run
    on: Expr
    slowest: float
    fastest: float
    frozen_rate: float  # in the run that the shape has `rates` for


@dataclass(frozen=True, slots=True)
class Progress:
    """By edge, over all runs."""

    least: Expr
    most: Expr


def add_progress(timeline: Timeline, flow: Flow, edges: Indices, *, exact: bool = False) -> Progress:
    """`edges` includes both ends of the horizon. `exact` forbids the runs in which `least` and `most` would differ."""
    return _add_progress(timeline, flow, edges, exact=exact, relaxed=timeline.frame.shape.variant.relaxed)


def add_passed(timeline: Timeline, flow: Flow, edges: Indices) -> Expr:
    """The one volume of a relaxed model, in any model. It rules nothing out, and may take the true value."""
    return _add_progress(timeline, replace(flow, label=("free", *flow.label)), edges, exact=True, relaxed=True).least


def _add_progress(timeline: Timeline, flow: Flow, edges: Indices, *, exact: bool, relaxed: bool) -> Progress:
    frame, model = timeline.frame, timeline.frame.model
    index = (*flow.label, [timeline.names[edge] for edge in edges], frame.runs)
    position = np.arange(len(edges))[:, None]
    last = position == len(edges) - 1
    inner = (position > 0) & ~last & flow.volume.varies
    least = most = model.variables(LEAST, index, where=inner) + flow.volume * last
    free_rates = ~frame.strict | relaxed
    if not exact:
        most = model.variables(MOST, index, where=inner & ~free_rates) + least * (last | free_rates)
    hours = timeline.hours[edges, :-1]
    if inner.any():
        model.require(WITHIN, index, least <= flow.volume, where=inner)
        model.require(FAST_BEFORE, index, least <= flow.fastest * hours, where=inner)
        model.require(FAST_AFTER, index, flow.volume - most <= flow.fastest * (frame.length - hours), where=inner)
        _add_known_shares(timeline, flow, edges, index, Progress(least, most))
        if free_rates.any():
            _add_rates_between(timeline, flow, edges, index, least, free_rates)
        if not relaxed:
            _add_sure_rates(timeline, flow, edges, index, Progress(least, most))
    return Progress(least.sum(1), most.sum(1))


def _add_known_shares(timeline: Timeline, flow: Flow, edges: Indices, index: Index, passed: Progress) -> None:
    frame = timeline.frame
    known = np.arange(len(frame.runs)) < len(frame.shape.ends)
    ends = np.array([*frame.shape.ends, *[0.0] * int((~known).sum())])
    starts = np.concatenate([[0.0], ends[:-1]])
    shares = np.clip((timeline.edges[edges, None] - starts) / np.maximum(ends - starts, 1e-12), 0.0, 1.0)
    shares[-1] = 1.0
    frame.model.require(KNOWN_LEAST, index, passed.least <= shares * flow.volume, where=known)
    frame.model.require(KNOWN_MOST, index, passed.most >= shares * flow.volume, where=known)


def _add_rates_between(timeline: Timeline, flow: Flow, edges: Indices, index: Index, passed: Expr, runs: Flags) -> None:
    model, hours = timeline.frame.model, timeline.hours[edges, :-1]
    volume, between = passed - passed.previous(axis=0), hours - hours.previous(axis=0)
    longest = np.diff(timeline.edges[edges], prepend=0.0)[:, None]
    model.require(FAST_BETWEEN, index, volume <= flow.fastest * between, where=runs)
    least = flow.slowest * (between - longest * (1 - flow.on))
    model.require(SLOW_BETWEEN, index, volume >= least, where=runs & timeline.frame.strict & (flow.slowest > 0))
    model.require(FORWARD, index, volume >= 0, where=runs)


def _add_sure_rates(timeline: Timeline, flow: Flow, edges: Indices, index: Index, passed: Progress) -> None:
    frame, model = timeline.frame, timeline.frame.model
    spread = (flow.fastest - flow.slowest) * frame.longest
    after_known = np.arange(len(frame.runs)) - len(frame.shape.ends)
    frozen = frame.strict & (after_known == 0) & bool(frame.shape.rates)
    unknown = frame.strict & (after_known >= 0) & ~frozen & (spread > 0)
    flat_out = frame.switch("marker", FLAT_OUT, flow.label, where=unknown)
    shortfall = flow.fastest * frame.length - flow.volume
    model.require(
        TOP_RATE, (*flow.label, frame.runs), shortfall <= flow.fastest * frame.longest * (1 - flat_out), where=unknown
    )
    hours, inner = timeline.hours[edges, :-1], timeline.by[edges].varies & unknown
    sure = flow.slowest * hours + spread * (timeline.by[edges] + flat_out)
    model.require(SURE_BEFORE, index, passed.least <= sure, where=inner)
    sure = flow.slowest * (frame.length - hours) + spread * (timeline.starts_after[edges] + flat_out)
    model.require(SURE_AFTER, index, flow.volume - passed.most <= sure, where=inner)
    inner = timeline.by[edges].varies & frozen
    model.require(FROZEN_BEFORE, index, passed.least <= flow.frozen_rate * hours + SLACK, where=inner)
    rest = flow.frozen_rate * (frame.length - hours) + SLACK
    model.require(FROZEN_AFTER, index, flow.volume - passed.most <= rest, where=inner)
