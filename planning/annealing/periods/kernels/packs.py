"""A plan as the kernel sees it: one integer for each pack.

It holds the direction in which the pack is pumped (none, for a period of standing), its product, and its route: the
pipes that it passes on into when it reaches them. Only packs taken from tanks are in the plan; the pipes downstream
move when a pack is routed into them. So a change to one pack delays or hastens the others, but leaves them their
destinations.

A plan has a *row* of packs, one for each period, for each pipe that tanks can feed. Then come the packs of the first
fills, and then the order in which the committed batches enter.
"""

from pnetc.network.model import Direction

IDLE, FORWARD, BACKWARD = 0, 1, 2
DIRECTIONS: dict[Direction, int] = {"forward": FORWARD, "backward": BACKWARD}

PRODUCT_SHIFT = 2
ROUTE_SHIFT = 10
ROUTE_BITS = 52

# Masks for the parts of a pack.
DIRECTION = (1 << PRODUCT_SHIFT) - 1
PUMPING = (1 << ROUTE_SHIFT) - 1  # the direction and the product
PRODUCT = PUMPING - DIRECTION
ROUTE = ((1 << ROUTE_BITS) - 1) << ROUTE_SHIFT
WHOLE = PUMPING | ROUTE


def route_bit(pipe: int) -> int:
    """In a very large network pipes share bits, which at worst hides some plans from the search."""
    return 1 << (ROUTE_SHIFT + pipe % ROUTE_BITS)


def pumping_of(direction: Direction, product: int) -> int:
    return DIRECTIONS[direction] | product << PRODUCT_SHIFT


def product_of(pack: int) -> int:
    return (pack & PRODUCT) >> PRODUCT_SHIFT
