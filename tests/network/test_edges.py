from dataclasses import replace

from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.loader import loads
from pnetc.network.time.edges import edges_within, window_edges
from pnetc.network.time.window import Window

TEXT = """
horizon { length = 20 h; runs = 3 }
product oil
node A { tank oil { stock = 900 m3 } }
node B { tank oil; demand oil { volume = 100 m3; during = 2 h..5 h } }
pipe P: A -> B { fill = 100 m3 of oil; rate = 50 m3/h; closed = 5 h..7 h }
"""


def test_a_network_has_the_edges_of_its_settings_and_of_its_constraints():
    network = loads(TEXT)
    assert window_edges(network) == [0, 2, 5, 7, 20]
    limit = Constraint("constraint", (Term("hours", "P"),), (Allowance((Window(9, 11),), most=1),))
    assert window_edges(replace(network, constraints=(limit,))) == [0, 2, 5, 7, 9, 11, 20]


def test_edges_that_are_close_or_outside_are_left_out():
    assert edges_within([Window(-1, 3), Window(3.05, 9.95), Window(4, 12)], 10, apart=0.1) == [0, 3, 4, 10]
