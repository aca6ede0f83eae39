import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pnetc.grammar.formatter import format_source
from pnetc.network import spelling
from pnetc.network.loader import load, loads
from pnetc.network.measures import MEASURES
from pnetc.network.printer import print_network
from pnetc.network.units import NUMBER, RATE, TIME, VOLUME
from support.sources import EVERYTHING, LAYOUT, NETWORKS, each

NAMES = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=6) | st.sampled_from(
    ["none", "true", "h", "of", "pipe", "a b", 'a"b', "a]", "#", "m³"]
)
AMOUNTS = st.floats(1e-3, 1e7) | st.integers(1, 10**6)


@pytest.mark.parametrize("path", each(NETWORKS))
def test_a_printed_network_loads_back_equal(path):
    network = load(path)
    printed = print_network(network)
    assert loads(printed) == network
    assert format_source(printed) == printed


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(NAMES, st.lists(AMOUNTS, min_size=5, max_size=5), st.sampled_from(["m3", "bbl", "kbbl", "gal"]))
def test_any_names_and_amounts_survive(word, amounts, unit):
    name = spelling.text(word)
    fill, rate, price, hours, stock = amounts
    network = loads(f"""
        horizon {{ start = 2027-10-31; length = 2e3 h; runs = 3; zone = "America/Chicago" }}
        display {{ volume = {unit} }}; title {name}; product {name}; line {name} {{ pipes = {name} }}
        node {name}, "the end" {{ tank {name} {{ stock = {stock} bbl }} }}
        pipe {name}: {name} -> "the end" {{
          fill = {fill} {unit} of {name} as {name}; rate = {rate} bbl/d; excludes = {name}
          pumping[{name}] = {price} USD/{unit}; closed = 0..{hours} min
        }}""")
    assert loads(print_network(network)) == network


@pytest.mark.parametrize("start", ["2027-11-07 01:30-06:00", "2027-11-07 01:30-05:00", "2027-11-07 00:00:07.5"])
@pytest.mark.parametrize("zone", ['"America/Chicago"', "none"])
def test_starts_and_windows_around_a_clock_change(start, zone):
    heading = f"horizon {{ start = {start}; zone = {zone}; length = 60 h; periods = 12 }}"
    network = loads(heading + LAYOUT + "pipe P { closed = 1 h..2 h }")
    again = loads(print_network(network))
    assert again == network
    assert again.horizon.start.utcoffset() == network.horizon.start.utcoffset()


def test_it_writes_the_dates_and_units_that_people_read():
    printed = print_network(load(EVERYTHING[0]))
    assert "limit { max = 24000 bbl; during = 2027-03-27 00:00..2027-03-29 00:00 }" in printed


def test_rounded_it_hides_what_arithmetic_left():
    text = """
        horizon { start = 2027-03-01; length = 2 d; runs = 2 }; display { volume = bbl }; product jet
        node A, B { tank jet { stock = 0.1 bbl + 0.2 bbl; max = 1000 bbl / 3 }; demand jet { rate = 5000 bbl/d } }
        pipe P: A -> B { fill = 9 bbl of jet; rate = 2500 bbl/h; closed = 0.1 h + 0.2 h..1 h / 7 + 1 h }
    """
    printed = print_network(loads(text), rounded=True)
    assert "tank jet { stock = 0.3 bbl; max = 333.333333333 bbl }" in printed
    assert "demand jet { rate = 5000 bbl/d }" in printed
    assert "rate = 2500 bbl/h" in printed
    assert "closed = 2027-03-01 00:18..1.14285714286 h" in printed


@pytest.mark.parametrize("seed", range(60))
def test_a_pipes_own_interfaces_and_tariffs_load_back_equal(seed):
    dice = random.Random(seed)

    def some(*options):
        return "; ".join(option for option in options if dice.random() < 0.4)

    def pairs(may_cost):
        for pair in dice.choice([["a <-> b"], ["a -> b", "b -> a"], ["b -> a", "a <-> c"]]):
            cost = dice.choice(["0", f"{dice.random()} USD", f"{dice.random()} USD/m3"])
            volume = f"volume = {dice.choice([0, dice.random()])} m3"
            settings = some(f"cost = {cost}; {volume}" if "/" in cost else f"cost = {cost}") if may_cost else ""
            yield some(f"interface {pair} {{ {settings if '/' in settings else settings + '; ' + some(volume)} }}")
            yield some(f"forbid {pair}")

    def tariff():
        prices = some(f"pumping = {dice.choice([0, -0.3])} USD/m3", f"pumping[a] = {dice.choice([0, 0.7])} USD/m3")
        return f"tariff {{ {prices or 'pumping[b, c] = -1 USD/m3'}; {some('during = 1 h..2 h, 5 h..6 h')} }}"

    is_line = seed % 2
    network = loads(f"""
        horizon {{ length = 9 h; runs = 2 }}; product a, b, c; node R, X, Y; {"; ".join(pairs(True))}
        defaults pipe {{ fill = 9 m3 of a; rate = 1 m3/h }}
        pipe P: R -> X {{ {"; ".join(pairs(True))}; {tariff()}; {tariff()} }}
        pipe Q: X -> Y {{ {"; ".join(pairs(not is_line))} }}
        {"line L { pipes = P, Q }" * is_line}
    """)
    assert loads(print_network(network)) == network


@pytest.mark.parametrize("seed", range(60))
def test_constraints_load_back_equal_in_loops_too(seed):
    """The variables have the names of a node, a unit and a product, which the printer must keep apart."""
    dice, instant = random.Random(seed), seed % 2 == 0
    loops = dice.sample([("X", "node", "depots"), ("h", "pipe", 'P, "Q 2"'), ("a", "product", "b, a")], seed % 4)
    names = {"node": ['"X"', "Y", "depots"], "pipe": ["P", '"Q 2"'], "product": ['"a"', "b"]}
    for variable, kind, _ in loops:
        names[kind] += [variable] * 3
    per_volume = {VOLUME: "", RATE: " h", NUMBER: " bbl", TIME: " bbl/d"}

    def term(key):
        kinds = [MEASURES[key].of, *["product"] * (MEASURES[key].by_product and dice.random() < 0.6)]
        factor = f"{dice.choice([1, dice.random()])}{per_volume[MEASURES[key].dimension]}"
        return f"{dice.choice('+-')}{factor} * {key}({', '.join(dice.choice(names[kind]) for kind in kinds)})"

    keys = dice.sample([key for key, measure in MEASURES.items() if measure.instant == instant], dice.randint(1, 5))
    options = ["during = 19:00..06:00", f"price = {dice.random()} USD/bbl{'/d' * instant}"]
    options += [] if instant else ["each = 7 h; elapsed = 10 min"]
    text = f"""constraint {dice.choice(["c", '"X"', '"by day"', "X"])}: {" ".join(map(term, keys))}
        {dice.choice(["<=", ">=", "="])} {dice.choice([0, dice.uniform(-9, 9)])} bbl {{
        {"; ".join(dice.sample(options, dice.randint(0, 2)))} }}"""
    for variable, _, members in loops:
        text = f"for {variable} in {members} {{ {text} }}"
    network = loads(f"""
        horizon {{ start = 2027-03-01; length = 2 d; runs = 2 }}; product a, b; group depots = X, Y
        node R, depots {{ tank a, b }}; defaults pipe {{ fill = 9 m3 of a; rate = 1 m3/h }}
        pipe P: R -> X; pipe "Q 2": X -> Y; {text}
    """)
    printed = print_network(network)
    assert len(network.constraint_statements) == 2 ** len(loops)
    assert loads(printed) == network
    assert format_source(printed) == printed
