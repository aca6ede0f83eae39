"""An edit changes the one part that its patch is for, also in a file with groups, defaults and loops."""

from math import inf

import pytest

from pnetc.network.loader import loads
from pnetc.network.patches import Patch, patched
from pnetc.planning.explain.edits import Editor
from support.edits import apply_edits

TEXT = """\
horizon { length = 10 h; periods = 10 }
product a, b
group depots = X, Y
defaults tank { max = 50 m3 }
defaults pipe { rate = 10 m3/h; min_batch = 20 m3 }
node R { tank a { max = 70 m3 } }
node depots { tank a }
for n in depots {
  node n { tank b { max = 60 m3 } }
}
pipe P: R -> X { fill = 10 m3 of a }
for n in Y {
  pipe n: R -> n { fill = 10 m3 of a }
}
"""
NETWORK = loads(TEXT)


def patch(address, **fields):
    kind, name, *product = address
    part = NETWORK.pipes[name] if kind == "pipe" else NETWORK.nodes[name].tanks[product[0]]
    return Patch(address, fields, part.origin)


@pytest.mark.parametrize(
    "change",
    [
        patch(("tank", "X", "a"), max=80.0),
        patch(("tank", "X", "a"), max=inf),
        patch(("tank", "R", "a"), max=inf),  # without its own, it would take the default
        patch(("pipe", "P"), min_batch=10.0),
    ],
)
def test_a_default_is_overridden_for_the_one_part(change):
    edited = apply_edits(TEXT, Editor(NETWORK).edits([change]))
    assert loads(edited) == patched(NETWORK, [change])


@pytest.mark.parametrize("change", [patch(("tank", "X", "b"), max=80.0), patch(("pipe", "Y"), min_batch=10.0)])
def test_a_loop_is_left_alone(change):
    assert Editor(NETWORK).edits([change]) is None
