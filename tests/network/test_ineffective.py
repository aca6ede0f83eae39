"""Warnings for parts that cannot do what they were written for."""

import pytest

from pnetc.network.loader import loads
from support.sources import PERIODS

FORK = """
horizon {{ length = 10 h; periods = 10 }}
product ulsd, jet
node A {{ tank ulsd, jet {{ stock = 9000 m3; mode = send }} }}
node B {{ tank ulsd; {tank} }}
node C, D {{ tank ulsd, jet {{ mode = receive }} }}
pipe In: A -> B {{ fill = 600 m3 of ulsd; rate = {rates[0]} m3/h }}
pipe On: B -> C {{ fill = 600 m3 of ulsd; rate = {rates[1]} m3/h }}
pipe Off: B -> D {{ fill = 600 m3 of ulsd; rate = {rates[2]} m3/h; {off} }}
"""


def warnings(text):
    return [f"{each.message} ({each.hint})" for each in loads(text).source.warnings]


@pytest.mark.parametrize(
    ("rates", "tank", "off", "blocked"),
    [
        ((300, 200, 100), "", "", []),  # both together take what comes
        ((300, 200, 100), "", "excludes = jet", ["On"]),
        ((300, 300, 100), "", "", ["Off"]),
        ((300, 200, 200), "tank jet", "", []),
        ((300, 200, 200), "tank jet { mode = receive }", "", []),
        ((300, 200, 200), "tank jet { mode = receive; receive_rate = 0..50 m3/h }", "", ["On", "Off"]),
        ((200, 300, 200), "tank jet { mode = receive }", "", ["On"]),
        ((200, 300, 200), "tank jet { mode = send }", "", []),
    ],
)
def test_packs_that_no_tank_or_other_pipe_can_balance(rates, tank, off, blocked):
    said = warnings(FORK.format(rates=rates, tank=tank, off=off))
    expected = [f"with periods, `jet` can never pass from pipe `In` into `{pipe}`" for pipe in blocked]
    assert [each.partition(":")[0] for each in said] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node b { tank diesel }", "node `b` has no pipe (did you mean `B`?)"),
        ("let both_ends = A, B; node both_ends", "a header does not spell out a parameter: write `node A, B`"),
        ("let fuels = gasoline, diesel; product fuels", "this makes a product called `fuels`"),
        ("let far = B; node far; pipe Q: A -> far { fill = 5000 m3 of diesel; rate = 1000 m3/h }", "write `node B`"),
    ],
)
def test_stray_names(text, message):
    (said,) = warnings(PERIODS + text)
    assert message in said


def test_a_number_may_share_its_name_with_a_product():
    assert warnings(PERIODS + "let diesel = 5 m3") == []
