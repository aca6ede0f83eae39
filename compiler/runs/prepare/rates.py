"""Where a pipe's rate depends on the product or the time: which rate holds when, and the most that it allows."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.network.model import INPUT_TOLERANCE, Network, Pipe
from pnetc.network.time.edges import edges_within
from pnetc.network.time.window import Window, merged


def has_own_rates(pipe: Pipe) -> bool:
    return bool(pipe.rate_by_product or pipe.limits)


def top_rates(network: Network, pipe: Pipe, times: Iterable[float]) -> Floats:
    """By time and product, in m3/h. It is 0 where the product cannot enter."""
    rates = [[pipe.rate_at(time, product) for product in network.products] for time in times]
    return np.array([[each.high * (each.low <= each.high * (1 + INPUT_TOLERANCE)) for each in row] for row in rates])


def steady_windows(network: Network, pipe: Pipe) -> list[Window]:
    """The horizon, cut at the edges of the pipe's limits."""
    edges = edges_within((limit.during for limit in pipe.limits), network.horizon.length)
    return [Window(start, end) for start, end in pairwise(edges)]


def top_rates_by_window(network: Network, pipe: Pipe) -> Floats:
    """By steady window and product."""
    return top_rates(network, pipe, (each.start for each in steady_windows(network, pipe)))


def outside_limits(network: Network, pipe: Pipe) -> list[Window]:
    """When no limit stands in for `rate`."""
    length = network.horizon.length
    times = [0.0, *(time for each in merged(one.during for one in pipe.limits) for time in (each.start, each.end))]
    gaps = zip(times[::2], [*times[1::2], length], strict=True)
    return [Window(start, end) for start, end in gaps if end - start > INPUT_TOLERANCE * length]
