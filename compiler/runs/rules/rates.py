"""Rates by product, and in windows. The pipe's own rows allow any of them. Each holds in the runs where it `applies`:

    low (length - longest (1 - applies)) <= volume <= high length + M (1 - applies)
    applies = admits[p],   entering[p] <= M admits[p]             for a product's own rate
    applies = moves - outside[w]                                  for a limit
    applies = admits[the other products] - outside[w]             for `rate`, in each window w between the limits

The last is too strict for a run that crosses a limit's edge if the other products enter only within the limit. So a
relaxed model asks for `rate` only where no product with its own enters, or the run overlaps no limit.

Two tightenings hold in the loose run too:

    sum(entering[p] / top[p]) <= length,   volume <= sum(top[w] hours[w])
"""

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, total
from pnetc.compiler.runs.builder import ModelBuilder, Stream
from pnetc.compiler.runs.prepare.capacity import reciprocal
from pnetc.compiler.runs.prepare.rates import has_own_rates, outside_limits, steady_windows, top_rates_by_window
from pnetc.network.model import Range

ADMITS = Family("admits", "a product enters a pipe in a run")
ADMITTING = Family("admitting", "a product enters a pipe only in the runs that suit its rate")
FASTEST = Family("max_own_rate", "a pipe keeps under the fastest rate of a product or a window")
SLOWEST = Family("min_own_rate", "a moving pipe keeps over the slowest rate of a product or a window")
TIME_TAKEN = Family("time_taken", "what enters a pipe takes the time that its top rates need")


def add_own_rates(builder: ModelBuilder, stream: Stream) -> None:
    model, pipe, timeline, products = builder.model, stream.pipe, builder.timeline, builder.products
    if not has_own_rates(pipe):
        return
    _add_time_taken(builder, stream)
    for name, limit in zip(Axis.numbered("limit", "l", len(pipe.limits)), pipe.limits, strict=True):
        _add_rate(builder, stream, ("limit", name), limit.rate, stream.moves - timeline.outside(limit.during))
    cases: dict[tuple[str, ...], Expr] = {(): stream.moves}
    if pipe.rate_by_product:
        entering, index = stream.entering.sum("slot"), (stream.name, products, builder.runs)
        where = entering.varies & builder.strict
        admits = builder.switch("valve", ADMITS, (stream.name, products), where=where)
        model.require(ADMITTING, index, entering <= stream.most * admits, where=where)
        by_product = {product: admits.at(product=at) for at, product in enumerate(products) if where[at].any()}
        own = {product: by_product.pop(product) for product in pipe.rate_by_product if product in by_product}
        for product, applies in own.items():
            _add_rate(builder, stream, ("product", product), pipe.rate_by_product[product], applies)
        cases = {(product,): applies for product, applies in by_product.items()}
        if builder.spec.variant.relaxed and pipe.limits:
            _add_rate_where_sure(builder, stream, cases, total(own.values()))
            return
    windows = outside_limits(builder.network, pipe)
    for name, window in zip(Axis.numbered("window", "w", len(windows)), windows, strict=True):
        for label, applies in cases.items():
            _add_rate(builder, stream, ("usual", name, *label), pipe.rate, applies - timeline.outside(window))


def _add_rate_where_sure(builder: ModelBuilder, stream: Stream, cases: dict[tuple[str, ...], Expr], own: Expr) -> None:
    timeline, rate, windows = builder.timeline, stream.pipe.rate, outside_limits(builder.network, stream.pipe)
    for name, window in zip(Axis.numbered("window", "w", len(windows)), windows, strict=True):
        _add_rate(builder, stream, ("usual", name), rate, stream.moves - own - timeline.outside(window))
        before, after = (timeline.edge(time) for time in (window.start, window.end))
        # A run that has ended by neither edge, or starts after neither, reaches past the window.
        reaches_past = 2 - timeline.starts_after.at(edge=before) - timeline.by.at(edge=after)
        for label, applies in cases.items():
            _add_rate(builder, stream, ("usual", name, *label), rate, applies - reaches_past)


def _add_rate(builder: ModelBuilder, stream: Stream, label: tuple[str, ...], rate: Range, applies: Expr) -> None:
    model, index, length = builder.model, (stream.name, *label, builder.runs), builder.length
    low, high, waived = rate.low / builder.unit, rate.high / builder.unit, 1 - applies
    if high < stream.fastest:
        spare = np.minimum(stream.most, (stream.fastest - high) * builder.longest)
        model.require(FASTEST, index, stream.volume <= high * length + waived * spare, where=builder.strict)
    if low > stream.slowest:
        model.require(SLOWEST, index, stream.volume >= low * (length - builder.longest * waived), where=builder.strict)


def _add_time_taken(builder: ModelBuilder, stream: Stream) -> None:
    model, pipe, index = builder.model, stream.pipe, (stream.name, builder.runs)
    top = top_rates_by_window(builder.network, pipe) / builder.unit
    if pipe.rate_by_product:
        hours = (stream.entering * Expr.of(reciprocal(top.max(axis=0)), "product")).sum("slot", "product")
        model.require(TIME_TAKEN, ("products", *index), hours <= builder.length)
    if pipe.limits:
        windows = zip(steady_windows(builder.network, pipe), np.minimum(stream.fastest, top.max(axis=1)), strict=True)
        most = total(builder.timeline.hours_in(window) * rate for window, rate in windows)
        model.require(TIME_TAKEN, ("windows", *index), stream.volume <= most)
