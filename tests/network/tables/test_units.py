"""Units and money as sheets spell them."""

import pytest

from pnetc.network.loader import loads
from support.sources import PERIODS

BARREL = 0.158987294928


def tank(network):
    return network.nodes["Plant"].tanks["ulsd"]


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        *((unit, 1000) for unit in ("1000 m3", "1,000 m³", "10³ m³", "10^3 m3", "e3m3", "x1000 m3", "m3 x 1000")),
        *((unit, 1000 * BARREL) for unit in ("'000 bbl", "000s bbls", "Thousand Barrels", "kb", "MBBL")),
        *((unit, 1e6 * BARREL) for unit in ("MMbbl", "MMBBL", "million barrels")),
        *(("kL", 1), ("KL", 1), ("litres", 0.001)),
    ],
)
def test_a_unit_in_the_header_or_under_it(loaded, unit, size):
    for header in (f"stock ({unit})", f"stock\n;;{unit}"):
        assert tank(loaded("tank", f"node;product;{header}\nPlant;ulsd;2,5")).stock == pytest.approx(2.5 * size)


@pytest.mark.parametrize(
    ("header", "cell", "braces"),
    [
        *((" [USD/bbl]", cell, "") for cell in ("$40", "$ 40.00", "40 $", "US$40", "USD 40", "40 USD")),
        *((header, "40", "") for header in (" ($/bbl)", " [$ per barrel]", "\n;;$/bbl")),
        *(("", cell, "") for cell in ("$40/bbl", "40 $/bbl", "$40 per bbl")),
        (" [¢/bbl]", "4000", ""),
        (" [$/1000 bbl]", "$40,000.00", ""),
        ("", "$40", "unit = bbl, USD/bbl"),
        ("\n;;$", "40", "unit = USD/bbl"),
        *((f" [USD/bbl]\n;;{below}", "40", "") for below in ("$", "$/barrel")),
    ],
)
def test_money(loaded, header, cell, braces):
    network = loaded("tank", f"node;product;receiving{header}\nPlant;ulsd;{cell}", braces)
    assert tank(network).receiving == pytest.approx(40 / BARREL)


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        ("receiving", "$40", "does not say per what (name it in the header, as in `receiving [USD/m3]`"),
        ("receiving\n;;$", "40", "does not say per what"),
        ("receiving [USD/bbl]", "€40", "`€` is not the network's currency, USD"),
        ("receiving [¢/gal]", "$0.40", "does not say per what"),
        ("receiving [USD/bbl]", "($40)", "cannot be negative"),
        ("stock [bbl]", "$40", "takes a volume, but this is money"),
        ("stock [bbl]\n;;m3", "4", "two units, `bbl` and `m3`"),
        ("stock [m3]", "900b", "unknown unit `b`"),
        ("stock [Mm3]", "4", "read in several ways"),
        ("stock [103 m3]", "4", "unknown unit"),
        ("stock [m3]", "12½", "expected a number"),
        ("stock [m3]", "1200.5²", "footnote"),
        ("max [m3]", "-", "write 0 if `-` means zero"),
    ],
)
def test_what_is_in_doubt_is_refused(refused, header, cell, message):
    assert message in refused("tank", f"node;product;{header}\nPlant;ulsd;{cell}")


def test_the_braces_give_each_column_the_unit_that_suits_it_unless_it_has_one(loaded):
    text = "node,product,stock,max [m3],settling\nPlant,ulsd,۲,9000,2"
    found = tank(loaded("tank", text, "unit = 1000 kL, d"))
    assert (found.stock, found.max, found.settling) == (2000, 9000, 48)


def test_a_dash_is_no_flow(loaded):
    network = loaded("demand", "node,product,1-Mar,2-Mar,3-Mar\nPlant,ulsd,-,24, – ", "across = 1000 m3/d")
    assert [demand.max_rate for demand in tank(network).demands] == pytest.approx([0, 1000, 0])


@pytest.mark.parametrize(("declared", "stock"), [("", 2e6 * BARREL), ("unit MMbbl = 7 m3; let kL = 3", 14)])
def test_a_file_may_keep_the_names_of_trade_units_for_itself(declared, stock):
    network = loads(f"{PERIODS}{declared}\nnode A {{ tank diesel {{ stock = 2 MMbbl }} }}")
    assert network.nodes["A"].tanks["diesel"].stock == pytest.approx(stock)
