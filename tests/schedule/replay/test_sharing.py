import random
from itertools import product
from math import inf

import pytest
from pytest import approx

from pnetc.network.model import Demand
from pnetc.network.time.window import Window
from pnetc.schedule.replay.sharing import share
from support.schedules import PERIODS, broken, judge, lift, step


def lifted(demands, *steps):
    replayed = judge(PERIODS + "".join(f"node R {{ demand a {{ {each} }} }}\n" for each in demands), *steps)
    assert broken(replayed) == []
    return [each.lifted for each in replayed.served], replayed.costs.shortage


def test_a_required_demand_comes_before_a_dear_one():
    demands = ["volume = 30 m3; shortage = 900 USD/m3", "volume = 30 m3"]
    assert lifted(demands, step(0, 10, lift("R", "a", 40))) == ([10, 30], 18000)


def test_a_dear_demand_makes_room_for_one_with_a_narrow_window():
    demands = ["volume = 30 m3; shortage = 9 USD/m3", "volume = 30 m3; during = 0..10 h; shortage = 1 USD/m3"]
    assert lifted(demands, step(0, 20, lift("R", "a", 60))) == ([30, 30], 0)


@pytest.mark.parametrize(("volume", "shortfall"), [(0, 30), (10, 20), (30, 2.5), (40, 0)])
def test_the_expected_shortfall_of_an_uncertain_demand(volume, shortfall):
    demand = "volume = uniform(20 m3, 40 m3); shortage = 2 USD/m3"
    assert lifted([demand], step(0, 10, lift("R", "a", volume)))[1] == approx(2 * shortfall)


def test_an_uncertain_demand_is_served_until_a_fixed_one_saves_more():
    demands = ["volume = uniform(20 m3, 40 m3); shortage = 4 USD/m3", "volume = 50 m3; shortage = 1 USD/m3"]
    assert lifted(demands, step(0, 10, lift("R", "a", 60)))[0] == approx([35, 25])


def random_case(rng):
    lifts = {spell: rng.randint(1, 5) for spell in range(3)}
    demands, reaches = [], []
    for _ in range(3):
        volume, first = rng.randint(1, 6), rng.randrange(3)
        price = rng.choice([None, 0, 1, 2, 3, 5])
        low = rng.randint(-1, volume - 1) if price and rng.random() < 0.6 else None
        demands.append(Demand(volume, Window(0, 1), shortage=price, uniform_low=low))
        reaches.append({spell: rng.choice([1, 2, volume]) for spell in range(first, rng.randint(first, 2) + 1)})
    return demands, reaches, lifts


def can_get(volumes, reaches, lifts):
    """Hall's condition: no group of demands gets more than the spells can give it."""
    return all(
        sum(volumes[i] for i in group)
        <= 1e-7 + sum(min(lifts[spell], sum(reaches[i].get(spell, 0) for i in group)) for spell in lifts)
        for group in ([0], [1], [2], [0, 1], [0, 2], [1, 2], [0, 1, 2])
    )


@pytest.mark.parametrize("seed", range(80))
def test_no_sharing_on_a_fine_grid_is_better(seed):
    demands, reaches, lifts = random_case(random.Random(seed))

    def cost(volumes):
        return sum((1e3 if d.required else d.price) * d.shortfall(x) for d, x in zip(demands, volumes, strict=True))

    served = share(demands, reaches, lifts, 1e-12).served
    found = [served[index] for index in range(3)]
    assert can_get(found, reaches, lifts)
    best, most = inf, 0
    for volumes in product(*([half / 2 for half in range(2 * each.volume + 1)] for each in demands)):
        if can_get(volumes, reaches, lifts):
            best, most = min(best, cost(volumes)), max(most, sum(volumes))
    assert sum(found) == approx(most)
    assert cost(found) <= best + 1e-6
