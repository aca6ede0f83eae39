"""A pipe's rules on batch sizes, rates and run times that contradict each other, or can have no effect."""

from collections.abc import Iterator, Mapping, Sequence
from heapq import heappop, heappush
from math import inf

from pnetc.grammar.diagnostics import Note, Span
from pnetc.grammar.suggest import quote
from pnetc.network.model import INPUT_TOLERANCE, Pipe, Range, RateLimit, Tariff
from pnetc.network.reading.blocks import Block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.diagnostic_log import DiagnosticLog
from pnetc.network.settings import by_product_in


def check_operating_rules(pipe: Pipe, block: Block, context: Context) -> None:
    if block.faulty:
        return
    _check_batch_sizes(pipe, block, context)
    _warn_of_no_rate(pipe, block, context.log)
    if "state_for" in block and not pipe.min_run and not pipe.min_stop:
        context.log.no_effect(block.at("state_for"), "`state_for` has no effect without `min_run` or `min_stop`")


def size_setting(name: str, product: str, block: Block) -> str:
    """Which of `max_batch[jet]` and `max_batch` holds for a product."""
    return own if (own := f"{name}[{product}]") in block else name


def bounded_sizes(pipe: Pipe, block: Block, context: Context) -> dict[tuple[str, str], Range]:
    """The sizes that have an upper end, by the two settings that give them, for the products that may enter."""
    if pipe.max_batch == inf and not pipe.max_batch_by_product:
        return {}
    return {
        (size_setting("min_batch", product, block), size_setting("max_batch", product, block)): sizes
        for product in context.names["product"]
        if product not in pipe.excludes and (sizes := pipe.batch_sizes(product)).high < inf
    }


def _exceeds(value: float, limit: float) -> bool:
    return value > limit * (1 + INPUT_TOLERANCE)


def _check_batch_sizes(pipe: Pipe, block: Block, context: Context) -> None:
    log, name = context.log, f"pipe {quote(pipe.name)}"
    for (least, most), sizes in bounded_sizes(pipe, block, context).items():
        if _exceeds(sizes.low, sizes.high) and least in block:
            log.error(block.at(least), f"{quote(least)} is above {quote(most)} in {name}", None, block.note(most))
        elif _exceeds(sizes.low, sizes.high):
            message = f"{quote(most)} is below the smallest batch of {name}, {context.volume(sizes.low)}"
            log.error(block.at(most), message, "that is 0.1 % of the pipe, unless you give `min_batch`")
    for batch in pipe.commitments:
        if _exceeds(batch.volume.low, pipe.batch_sizes(batch.product).high):
            most = size_setting("max_batch", batch.product, block)
            message = f"batch {quote(batch.name)} is larger than {quote(most)} of {name}"
            log.error(batch.origin.of("volume"), message, None, block.note(most))


def _leave_no_rate(one: Range, other: Range) -> bool:
    return _exceeds(max(one.low, other.low), min(one.high, other.high))


def _warn_of_no_rate(pipe: Pipe, block: Block, log: DiagnosticLog) -> None:
    limits = [limit for limit in pipe.limits if limit.rate.high]  # a rate of 0 is meant to stop the pipe
    if not limits:
        return
    extremes = (max(limits, key=lambda limit: limit.rate.low), min(limits, key=lambda limit: limit.rate.high))
    for product, rate in pipe.rate_by_product.items():
        limit = next((each for each in extremes if _leave_no_rate(each.rate, rate)), None)
        if limit and product not in pipe.excludes:
            message = f"{quote(product)} cannot enter pipe {quote(pipe.name)} during this limit"
            hint = "a product's own rate and a limit both hold, and these have no rate in common"
            log.warn(limit.origin.of("rate"), message, hint, block.note(f"rate[{product}]"))
    for first, second in _clashing(limits):
        message = f"pipe {quote(pipe.name)} must stand where this limit overlaps another"
        hint, note = "both hold, and they have no rate in common", Note("the other is here", first.origin.of("rate"))
        log.warn(second.origin.of("rate"), message, hint, note)


def _clashing(limits: Sequence[RateLimit]) -> Iterator[tuple[RateLimit, RateLimit]]:
    """Each is compared with the fastest and the slowest that is in force when it begins."""
    ordered = sorted(limits, key=lambda limit: limit.during.start)
    fastest: list[tuple[float, int]] = []
    slowest: list[tuple[float, int]] = []
    for index, limit in enumerate(ordered):
        for heap, rank in ((fastest, -limit.rate.low), (slowest, limit.rate.high)):
            while heap and not _exceeds(ordered[heap[0][1]].during.end, limit.during.start):
                heappop(heap)
            if heap and _leave_no_rate(ordered[heap[0][1]].rate, limit.rate):
                yield ordered[heap[0][1]], limit
            heappush(heap, (rank, index))


def warn_of_excluded_products(pipes: Mapping[str, Pipe], log: DiagnosticLog) -> None:
    """A text that serves several products or pipes is spared if it has an effect on any."""
    idle: list[tuple[Span, Pipe, str, str]] = []
    useful: set[Span | None] = set()
    for pipe in pipes.values() if any(pipe.excludes for pipe in pipes.values()) else ():
        parts: tuple[Pipe | Tariff, ...] = (pipe, *pipe.tariffs)
        for part in parts:
            for name, _, product, _ in by_product_in(part):
                span = part.origin.of(key := f"{name}[{product}]")
                if span and product in pipe.excludes:
                    idle.append((span, pipe, key, product))
                else:
                    useful.add(span)
    warned: set[Span] = set()
    for span, pipe, key, product in idle:
        if span in useful:
            log.spared.add((span, span.use))
        elif span not in warned:
            warned.add(span)
            message = f"{quote(key)} has no effect: pipe {quote(pipe.name)} excludes {quote(product)}"
            log.warn(span, message, None, Note("`excludes` is set here", pipe.origin.of("excludes")))
