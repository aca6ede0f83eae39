"""The cheapest order of lots, given which must be ahead of which.

All orders grow a lot at a time. Those with the same lots and the same last product are alike from there on. A lot of
the last product is placed at once, with no other choice tried, unless it might save money between two other products.
So the work grows with the batches, not with the runs into which they are cut.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import permutations
from operator import itemgetter
from typing import TypeAlias

Prices = Mapping[tuple[str, str], float]  # of the interfaces, by (ahead, behind)
_Trail: TypeAlias = "tuple[int, _Trail] | None"  # the lots that are placed, and those that were a step before

MOST_ORDERS = 5000  # partial orders kept at each length; real lines have a few dozen


def cheapest_order(prices: Prices, products: Sequence[str], behind: Mapping[int, Collection[int]]) -> float:
    """Its cost. `products` is by lot, and `behind` has the lots that must follow each."""
    return _search(prices, products, behind)[0]


def cheapest_lots(prices: Prices, products: Sequence[str], behind: Mapping[int, Collection[int]]) -> list[int]:
    """The lots in that order, but for neighbours of one product, which come in any."""
    trail, lots = _search(prices, products, behind)[1], list[int]()
    while trail:
        placed, trail = trail
        step = placed ^ (trail[0] if trail else 0)
        lots += (lot for lot in range(step.bit_length()) if step >> lot & 1)
    return lots[::-1]


def _search(prices: Prices, products: Sequence[str], behind: Mapping[int, Collection[int]]) -> tuple[float, _Trail]:
    spacers = _spacers(prices, set(products))
    ahead = [0] * len(products)  # sets of lots that must be placed, or are placed, are bit masks
    for lot, followers in behind.items():
        for follower in followers:
            ahead[follower] |= 1 << lot

    def place(lot: int, placed: int, ready: frozenset[int]) -> tuple[int, frozenset[int]]:
        """The lots that are placed and those that are ready, after one more or after all of its product that can go."""
        kind = None if products[lot] in spacers else products[lot]
        going = [each for each in ready if each == lot or products[each] == kind]
        staying = set(ready).difference(going)
        while going:
            lot = going.pop()
            placed |= 1 << lot
            for follower in behind.get(lot, ()):
                if ahead[follower] & placed == ahead[follower]:
                    if products[follower] == kind:
                        going.append(follower)
                    else:
                        staying.add(follower)
        return placed, frozenset(staying)

    # By the number of lots placed, then by those lots and the last product: the cost, and the lots that may come next.
    orders: list[dict[tuple[int, str], tuple[float, frozenset[int], _Trail]]] = [{} for _ in range(len(products) + 1)]
    orders[0][0, ""] = (0.0, frozenset(lot for lot, mask in enumerate(ahead) if not mask), None)
    least: tuple[float, _Trail] = (0.0, None)
    for alike in filter(None, orders):
        kept = sorted(((*order, key) for key, order in alike.items()), key=itemgetter(0))[:MOST_ORDERS]
        least = kept[0][0], kept[0][2]
        alike.clear()
        for cost, ready, trail, (placed, last) in kept:
            for lot in ready:
                product = products[lot]
                total = cost + (prices.get((last, product), 0.0) if last != product else 0.0)
                now_placed, now_ready = place(lot, placed, ready)
                longer, key = orders[now_placed.bit_count()], (now_placed, product)
                if key not in longer or total < longer[key][0]:
                    longer[key] = (total, now_ready, (now_placed, trail))
    return least


def _spacers(prices: Prices, products: Collection[str]) -> set[str]:
    """The products that make some interface cheaper by standing in it."""

    def cost(ahead: str, behind: str) -> float:
        return prices.get((ahead, behind), 0.0)

    return {
        p for ahead, p, behind in permutations(products, 3) if cost(ahead, p) + cost(p, behind) < cost(ahead, behind)
    }
