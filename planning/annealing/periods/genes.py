"""A plan as the annealer sees it: one integer, a gene, for each pack.

A gene holds the way that its pack is pumped (none, for a period of standing), its product, and its route: the pipes
that it passes on into when it reaches them. Only packs taken from tanks have genes; the pipes downstream move when a
pack is routed into them. So a change to one pack delays or hastens the others, but leaves them their destinations.

A genome is a row of genes for each lane (mostly, a pipe that tanks can feed), then the packs of the first fills,
then the order in which the committed batches enter.
"""

import numpy as np
from numpy.typing import NDArray

from pnetc.network.model import Direction

Genome = NDArray[np.int64]

IDLE, FORWARD, BACKWARD = 0, 1, 2
WAYS: dict[Direction, int] = {"forward": FORWARD, "backward": BACKWARD}

PRODUCT_SHIFT = 2
ROUTE_SHIFT = 10
ROUTE_BITS = 52

WAY = (1 << PRODUCT_SHIFT) - 1
MOVE = (1 << ROUTE_SHIFT) - 1  # the way and the product
PRODUCT = MOVE - WAY
ROUTE = ((1 << ROUTE_BITS) - 1) << ROUTE_SHIFT
WHOLE = MOVE | ROUTE


def route_bit(pipe: int) -> int:
    """In a very large network pipes share bits, which at worst hides some plans from the search."""
    return 1 << (ROUTE_SHIFT + pipe % ROUTE_BITS)


def move_of(direction: Direction, product: int) -> int:
    return WAYS[direction] | product << PRODUCT_SHIFT
