"""Groups, loops and defaults give the network that spelling them out gives."""

import pytest

from pnetc.network.loader import load, loads
from pnetc.network.printer import print_network
from pnetc.network.spared import without_spared_settings
from support.sources import errors

HORIZON = "horizon { length = 60 h; runs = 4; start = 2027-03-01 }\n"
PIPE = "{ fill = 900 m3 of a; rate = 100 m3/h }"
BASE = f"""{HORIZON}
product a, b, c
node R, X, Y {{ tank a, b, c }}
pipe P: R -> X {PIPE}
pipe Q: X -> Y {PIPE}
group ab = a, b; group bc = b, c; group all = ab, bc; group depots = X, Y; group mains = P, Q
"""
NEW_PIPE = "node Z; pipe S: Y -> Z"


def assert_same(short, spelt_out):
    network = loads(short)
    assert print_network(network) == print_network(loads(spelt_out))
    assert network.source.warnings == ()


@pytest.mark.parametrize(
    ("short", "spelt_out"),
    [
        ("node depots { tank ab { max = 5 m3 } }", "node X, Y { tank a, b { max = 5 m3 } }"),
        ("node depots, X { demand ab, bc { rate = 1 m3/h } }", "node X, Y { demand a, b, c { rate = 1 m3/h } }"),
        ("pipe mains { pumping[all, a] = 1 USD/m3 }", "pipe P, Q { pumping[a, b, c] = 1 USD/m3 }"),
        ("pipe P { excludes = bc, c }", "pipe P { excludes = b, c }"),
        ("let banned = bc; pipe P { excludes = banned }", "pipe P { excludes = b, c }"),
        ("let bc = 5 m3; pipe P { excludes = bc; min_batch = bc }", "pipe P { excludes = b, c; min_batch = 5 m3 }"),
        ("pipe P { cycle = ab, c, ab }", "pipe P { cycle = a, b, c, a, b }"),
        ("line L { pipes = mains }", "line L { pipes = P, Q }"),
        ("interface ab <-> all { cost = 1 USD }", "interface a <-> b, a <-> c, b <-> c { cost = 1 USD }"),
        ("interface a -> b, ab -> bc { cost = 1 USD }", "interface a -> b, a -> c, b -> c { cost = 1 USD }"),
        ("pipe Q { forbid ab -> b }", "pipe Q { forbid a -> b }"),
        ("group R = a, b; node R { tank R { min = 0 } }; pipe P { excludes = R }", "pipe P { excludes = a, b }"),
        ("product d; group d = X, Y; node d { tank d }", "product d; node X, Y { tank d }"),
        ("pipe mains { pumping[bc] = 1 USD/m3; excludes = c }", "pipe P, Q { pumping[b, c] = 1 USD/m3; excludes = c }"),
    ],
)
def test_groups(short, spelt_out):
    assert_same(BASE + short, BASE + spelt_out)


def test_a_header_declares_the_members_of_a_group():
    text = f"{HORIZON}product fuels; node ends {{ tank fuels }}; pipe twins: R -> X {PIPE}\n"
    spelt_out = text.replace("fuels", "b, a").replace("ends", "X, R").replace("twins", "Q, P")
    assert_same(text + "group fuels = b, a; group ends = X, R; group twins = Q, P", spelt_out)


def test_a_group_may_be_of_nodes_and_of_pipes_that_share_their_names():
    text = f"{HORIZON}product a; group g = X, Y; node R, g; for n in g {{ pipe n: R -> n }}; pipe g {PIPE}"
    assert_same(text, f"{HORIZON}product a; node R, X, Y; pipe X: R -> X; pipe Y: R -> Y; pipe X, Y {PIPE}")


def test_a_price_for_a_group_may_have_a_forbidden_pair():
    network = loads(BASE + "interface all <-> all { cost = 1 USD }; forbid a -> b")
    assert (network.interfaces["a", "b"].forbidden, network.source.warnings) == (True, ())


@pytest.mark.parametrize(
    ("short", "spelt_out"),
    [
        (
            "for n in depots { for p in ab, bc { node n { supply p { rate = 1 m3/h } } } }",
            "node X, Y { supply a, b, c { rate = 1 m3/h } }",
        ),
        ("node X { for p in ab { tank p { max = 5 m3 } } }", "node X { tank a, b { max = 5 m3 } }"),
        ("pipe P { for p in ab { max_batch[p] = 5 m3 } }", "pipe P { max_batch[a, b] = 5 m3 }"),
        (
            "pipe P { for p in ab { batch p { product = p; volume = 5 m3 } } }",
            "pipe P { batch a { product = a; volume = 5 m3 }; batch b { product = b; volume = 5 m3 } }",
        ),
        (
            'for p in b { pipe p: R -> Y { fill = 5 m3 of p as p, 5 m3 of a as "p"; rate = 1 m3/h } }',
            "pipe b: R -> Y { fill = 5 m3 of b as b, 5 m3 of a as p; rate = 1 m3/h }",
        ),
        ("for p in all { forbid p -> b }", "forbid a -> b, c -> b"),
        (
            "for d in depots { node d { tank a { holding = 1 USD/m3/d; settling = 1 d } } }",
            "node X, Y { tank a { holding = 1 USD/m3/d; settling = 1 d } }",
        ),
        ("for max in ab { node X { tank max { max = 5 m3 } } }", "node X { tank a, b { max = 5 m3 } }"),
        (
            "pipe P { for day in mon, tue { tariff { pumping = 1 USD/m3; during = day 06:00..08:00 } } }",
            "pipe P { tariff { pumping = 1 USD/m3; during = mon..tue 06:00..08:00 } }",
        ),
        ("for p in ab { defaults pipe { pumping[p] = 1 USD/m3 } }", "pipe P, Q { pumping[a, b] = 1 USD/m3 }"),
    ],
)
def test_loops(short, spelt_out):
    assert_same(BASE + short, BASE + spelt_out)


def test_a_fault_in_thousands_of_turns_is_one_error():
    many = ", ".join(f"n{number}" for number in range(1500))
    (error,) = errors(BASE + f"for n in {many} {{ node n {{ tank a {{ max = 5 h }} }} }}")
    assert (error.span.line, error.notes) == (BASE.count("\n") + 1, ())


@pytest.mark.parametrize(
    ("short", "spelt_out"),
    [
        (
            "node R { tank all { max = none } }; node X { tank all { max = 7 m3 } }; defaults tank { max = 5 m3 }",
            "node X { tank all { max = 7 m3 } }; node Y { tank all { max = 5 m3 } }",
        ),
        (
            "defaults demand { rate = 1 m3/h; max_rate = 9 m3/h }; node X { demand a; demand b { volume = 5 m3 } }",
            "node X { demand a { rate = 1 m3/h }; demand b { volume = 5 m3; max_rate = 9 m3/h } }",
        ),
        (
            "defaults supply { volume = 60 m3 }; node R { supply a; supply b { rate = 2 m3/h } }",
            "node R { supply a { rate = 1 m3/h }; supply b { rate = 2 m3/h } }",
        ),
        (
            f"defaults pipe {{ diameter = 1 m; rate = 5 m3/h }}; {NEW_PIPE} {{ fill = b; length = 1 km }}",
            f"{NEW_PIPE} {{ fill = b; length = 1 km; diameter = 1 m; rate = 5 m3/h }}",
        ),
        (
            f"defaults pipe {{ volume = 900 m3; fill = c }}\n"
            f"{NEW_PIPE} {{ length = 1 km; diameter = 1 m; rate = 5 m3/h }}",
            f"{NEW_PIPE} {{ fill = c; length = 1 km; diameter = 1 m; rate = 5 m3/h }}",
        ),
        (
            "defaults pipe { pumping[ab] = 1 USD/m3 }; pipe P { pumping = 3 USD/m3; pumping[a] = none }",
            "pipe P { pumping = 3 USD/m3; pumping[b] = 1 USD/m3 }; pipe Q { pumping[ab] = 1 USD/m3 }",
        ),
        (
            "defaults pipe { tariff { pumping = 1 USD/m3 }; limit { rate = 5 m3/h } }\n"
            "pipe P { tariff { pumping = 2 USD/m3 } }; pipe Q { limit = none }",
            "pipe P { tariff { pumping = 2 USD/m3 }; limit { rate = 5 m3/h } }\n"
            "pipe Q { tariff { pumping = 1 USD/m3 } }",
        ),
    ],
)
def test_defaults(short, spelt_out):
    assert_same(BASE + short, BASE + spelt_out)


def test_a_default_need_not_suit_every_block():
    text = """
    defaults tank { mode = receive; sending = 1 USD/m3; final_cover = 1 h; below_safety = 1 USD/m3/d }
    defaults node { min_delivery = 5 m3; closed = 1 h..2 h }
    defaults pipe { state_for = 1 h; cycle_place = 1; pumping[c] = 1 USD/m3 }
    node R { tank all { mode = send } }
    node X { demand a { rate = 1 m3/h }; tank a { safety = 1 m3 } }
    pipe P { min_run = 2 h; cycle = ab; excludes = c }
    """
    network = loads(f"{BASE}{text}{NEW_PIPE} {PIPE}")
    assert network.source.warnings == ()
    cleared = loads(print_network(without_spared_settings(network)))
    assert cleared.source.warnings == ()
    assert [node.min_delivery for node in cleared.nodes.values()] == [0, 5, 5, 0]
    assert [pipe.pumping_price("c") for pipe in cleared.pipes.values()] == [0, 1, 1]


def test_rows_of_tables_take_and_override_defaults(tmp_path):
    (tmp_path / "tanks.csv").write_text("node,product,max [m3]\nX,a,7\nX,b,\n")
    (tmp_path / "sales.csv").write_text("node,product,volume [m3],shortage [USD/m3]\nX,a,5,\nX,b,,3\n")
    (tmp_path / "limits.csv").write_text("node,product,min [m3]\nX,a,0\n")
    (tmp_path / "fill.csv").write_text("pipe,product,volume [m3]\nS,b,40\n")
    (tmp_path / "net.pnet").write_text(f"""{BASE}{NEW_PIPE}
    defaults tank {{ max = 5 m3; limit {{ max = 4 m3 }} }}
    defaults demand {{ rate = 1 m3/h; shortage = 9 USD/m3 }}
    defaults pipe {{ fill = 10 m3 of c; rate = 1 m3/h }}
    table tank from "tanks.csv"; table demand from "sales.csv"
    table limit from "limits.csv"; table fill from "fill.csv"
    """)
    network = load(tmp_path / "net.pnet")
    a, b, _ = network.nodes["X"].tanks.values()
    assert (a.max, a.limits[0].max, a.demands[0].volume, a.demands[0].shortage) == (7, None, 5, 9)
    assert (b.max, b.limits[0].max, b.demands[0].volume, b.demands[0].shortage) == (5, 4, 60, 3)
    assert (len(a.limits), network.pipes["S"].volume) == (1, 40)


def test_a_groups_price_for_a_forbidden_pair_is_spared_when_spelt_out():
    network = loads("""
        horizon { length = 8 h; periods = 2 }
        product a, b, c; group all = a, b, c
        interface all <-> all { cost = 70 USD; volume = 3 m3 }; forbid a -> b
        node R, D { tank all }
        pipe P: R -> D { fill = 400 m3 of a; rate = 100 m3/h; forbid b -> c }
    """)
    cleared = loads(print_network(without_spared_settings(network)))
    assert network.source.warnings == cleared.source.warnings == ()
    assert cleared.interfaces["a", "b"].forbidden
    assert cleared.interfaces_in(cleared.pipes["P"])["b", "c"].forbidden
    assert cleared.interfaces["b", "c"].cost == 70
