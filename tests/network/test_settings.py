"""Each setting says what `explain` and `advance` do with it."""

import pytest

from pnetc.network.settings import KIND_OF, SETTINGS, Waiver, setting_fields
from pnetc.network.units import HOLDING_PRICE, MONEY, PRICE

# A `table` and its rows only say how a file is read.
ENTRIES = {
    f"{kind}.{name}": each for kind in SETTINGS.keys() - {"table", "fill"} for name, each in SETTINGS[kind].items()
}
FIELDS = {f"{kind}.{name}" for cls, kind in KIND_OF.items() for name in setting_fields(cls)}


@pytest.mark.parametrize("command", ["explain", "advance"])
def test_no_setting_leaves_a_command_out(command):
    assert [name for name, each in ENTRIES.items() if getattr(each, command) is None] == []


def test_what_takes_money_is_a_price():
    priced = {name for name, each in ENTRIES.items() if {MONEY, PRICE, HOLDING_PRICE} & set(each.dimensions)}
    assert {name for name, each in ENTRIES.items() if each.explain == "price"} == {*priced, "tank.safety"}


def test_what_the_table_alone_deals_with_has_its_field_in_the_model():
    waived = {name for name, each in ENTRIES.items() if isinstance(each.explain, Waiver) or each.explain == "price"}
    changed = {name for name, each in ENTRIES.items() if each.advance in ("shifted", "used up")}
    assert (waived | changed) - FIELDS == set()
