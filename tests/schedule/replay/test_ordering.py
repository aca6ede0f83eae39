"""The cheapest order of a line's lots, against every order."""

from itertools import pairwise, permutations
from random import Random

import pytest

from pnetc.schedule.replay import ordering
from pnetc.schedule.replay.ordering import cheapest_order


@pytest.mark.parametrize("seed", range(40))
def test_it_is_the_least_of_all_orders_even_where_a_spacer_saves_money(seed):
    random = Random(seed)
    costs = {pair: random.choice([0, 1, 3, 10]) for pair in permutations("abc", 2)}
    products = random.choices("abc", k=6)
    behind = {lot: {later for later in range(lot + 1, 6) if random.random() < 0.3} for lot in range(6)}
    least = min(
        sum(costs.get((products[one], products[other]), 0) for one, other in pairwise(order))
        for order in permutations(range(6))
        if all(order.index(lot) < order.index(later) for lot in behind for later in behind[lot])
    )
    assert cheapest_order(costs, products, behind) == least


def test_batches_that_are_cut_into_many_lots_leave_few_orders_to_compare(monkeypatch):
    monkeypatch.setattr(ordering, "MOST_ORDERS", 20)
    upstream, inner = ([product for product in order for _ in range(200)] for order in ("abcabc", "cabcab"))
    behind = {lot: {lot + 1} for lot in range(2399) if lot != 1199}
    prices = dict.fromkeys(permutations("abc", 2), 1)
    assert cheapest_order(prices, upstream + inner, behind) == 6  # c a b c a b c
