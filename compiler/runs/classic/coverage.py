"""Which schedules the rows of `classic` leave out. With none, a proof about them is one about the network."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from pnetc.compiler.runs.classic.builder import ClassicBuilder
from pnetc.compiler.runs.classic.numbering import most_new_batches
from pnetc.network.analysis.phrases import joined
from pnetc.network.display import Formatter


def restrictions(builder: ClassicBuilder) -> Iterator[str]:
    """Each completes "schedules with"."""
    shape, network, new = builder.shape, builder.network, builder.numbering.new
    if new < most_new_batches(shape, len(builder.runs)):
        yield f"at most {new} new batch{'es' * (new != 1)}"
    if shape.fed_inside:
        yield "one order of all batches, with no new one ahead of or inside a batch of the first fill"
    inner = [pipe for pipe in shape.pipes if shape.junctions[pipe.source].arriving]
    depots = [pipe.source for pipe in inner if shape.receiving(pipe.source)]
    relays = [node for node in dict.fromkeys(depots) if any(tank.mode == "both" for tank in shape.receiving(node))]
    if relays:
        yield f"no more sent from a tank at {joined(relays)} than its stock"
    if mixed := [branch[0].name for branch in shape.branches if not branch[0].one_product_per_run]:
        yield f"one product a run entering {joined(mixed)}"
    if (depots or shape.branches) and _may_rejoin(builder):
        yield "two batches of one product kept apart, even once all between them has been drawn off"
    for pipe in inner if shape.is_line else ():
        if (sizes := network.nodes[pipe.target].receive_volume) and sizes.low:
            yield f"no less than {Formatter(network).volume(sizes.low)} of a batch passing into {pipe.name} in a run"


def _may_rejoin(builder: ClassicBuilder) -> bool:
    """Whether two batches on one route may have the same product, other than as neighbours from the source.

    A batch that starts in the last run is still tied to the source, so it joins none in time to matter.
    """
    numbering = builder.numbering
    early = np.arange(numbering.count) < len(numbering.old) + len(builder.runs) - 1
    for pipeline in (builder.shape.mainline, *builder.shape.branches):
        route = numbering.may_carry[numbering.through(pipeline[-1]) & early]
        if any(b > a + 1 and (route[a] & route[b]).any() for a, b in combinations(range(len(route)), 2)):
            return True
    return False
