"""The rate of a pipe in a run: its usual one, those of its products, and its dated limits."""

from collections.abc import Iterator
from itertools import pairwise

from pnetc.network.model import Pipe, RateLimit
from pnetc.network.time.window import Window
from pnetc.schedule.model import Pump
from pnetc.schedule.replay.findings import Findings, Tolerance, ViolationKind
from pnetc.schedule.replay.steps import timed_parcels
from pnetc.schedule.replay.windows import edges_of

_OUTSIDE = "{place} runs {amount} outside its "
RATE = ViolationKind("rate", _OUTSIDE + "rate of {allowed:rate} {when}", "m3/h", adds_up=False)
OWN_RATE = ViolationKind("rate", _OUTSIDE + "rate for {product} of {allowed:rate} {when}", "m3/h", adds_up=False)
LIMIT = ViolationKind("limit", _OUTSIDE + "limit of {allowed:rate} {when}", "m3/h", adds_up=False)


def check_rate(pipe: Pipe, pump: Pump, run: Window, findings: Findings) -> None:
    """The run's one rate must suit, at each instant, the product that enters and the limits in force."""
    tolerance, volume, hours = findings.tolerance, pump.volume, run.length
    parts = _parts(pipe, pump, run, tolerance) if pipe.limits or pipe.rate_by_product else [(run, "", [])]
    for part, product, limits in parts:
        for limit in limits:
            if off := tolerance.off_rate(volume, hours, limit.rate):
                findings.add(LIMIT, pipe.name, part, off, limit.origin.of("rate"), which=limit, allowed=limit.rate)
        if own := pipe.rate_by_product.get(product):
            if off := tolerance.off_rate(volume, hours, own):
                findings.add(OWN_RATE, pipe.name, part, off, pipe.origin.of(f"rate[{product}]"), product, allowed=own)
        elif not limits and (off := tolerance.off_rate(volume, hours, pipe.rate)):
            findings.add(RATE, pipe.name, part, off, pipe.origin.of("rate"), allowed=pipe.rate)


def _parts(pipe: Pipe, pump: Pump, run: Window, tolerance: Tolerance) -> Iterator[tuple[Window, str, list[RateLimit]]]:
    """The times with one product and the same limits. A sliver across the edge of a window is left out."""
    near = [each for each in pipe.limits if each.during.start <= run.end and run.start <= each.during.end]
    edges = edges_of([each.during for each in near])
    shortest = max(tolerance.hours, tolerance.volume * run.length / pump.volume)
    for parcel, during in timed_parcels(pump, run):
        cuts = [during.start, *(edge for edge in edges if during.start < edge < during.end), during.end]
        parts = [Window(start, end) for start, end in pairwise(cuts)]
        for part in [each for each in parts if each.length > shortest] or [max(parts, key=lambda each: each.length)]:
            middle = (part.start + part.end) / 2
            yield part, parcel.product, [each for each in near if each.during.start <= middle <= each.during.end]
