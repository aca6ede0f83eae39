"""`--set` gives the network that the file would, if it said that."""

from pathlib import Path

import pytest

from pnetc import InputError, load, loads
from pnetc.network.printer import print_network
from pnetc.network.reading.setting_paths import FORMS, block_kind
from pnetc.network.settings import SETTINGS

TEXT = """
horizon { length = 47 h; runs = 3; start = 2027-03-13; zone = "UTC" }
let top = 913 m3/h
scenario fast { let top = 1207 m3/h }
product gas, jet, "95"
group coast = Bay, "St. Ives"
group light = gas, "95"
defaults tank { holding = 0.03 USD/m3/h }
defaults pipe { pumping = 2 USD/m3; tariff { pumping = 1 USD/m3; during = 0..8 h } }
interface gas <-> jet { cost = 700 USD; volume = 31 m3 }
node Works { tank gas, jet, "95" { stock = 9100 m3 } }
node coast {
  tank gas, jet { stock = 410 m3; max = 7300 m3 }
  demand gas { volume = 1900 m3 }
}
node Bay {
  tank jet { settling = 3 h; limit { max = 5000 m3; during = 3 h..9 h }; received { volume = 70 m3; during = -2 h..0 } }
  demand jet { volume = 300 m3; during = 0..20 h }
  demand jet { volume = 500 m3; during = 20 h..2027-03-14 12:00 }
  supply jet { rate = 3 m3/h }
}
pipe P: Works -> Bay {
  fill = 2100 m3 of gas; rate = 100 m3/h..top; closed = 5 h..6 h
  limit { rate = 200 m3/h; during = 9 h..12 h }
  interface gas <-> jet { volume = 44 m3 }
  batch A, B { product = jet; volume = 800 m3 }
}
pipe Q: Bay -> "St. Ives" { fill = gas; volume = 930 m3; rate = 400 m3/h }
line Trunk { pipes = P, Q }
for n in coast { constraint farm: level(n) <= 9000 m3 }
"""
FARM = "\nfor n in coast { constraint farm: level(n) <= 9000 m3 }"
DEMAND = "  demand gas { volume = 1900 m3 }\n}"

# Flags, and the change to the text that says the same. Without an old text, the new one is added.
CHANGES = [
    ("horizon.length=2 d", "47 h", "2 d"),
    ("horizon.zone=America/Chicago", '"UTC"', '"America/Chicago"'),
    ("rules.split_streams=false", "", "rules { split_streams = false }"),
    ("display.volume=bbl", "", "display { volume = bbl }"),
    ("defaults.tank.holding=none", "holding = 0.03 USD/m3/h", ""),
    ("defaults.demand.shortage=9 USD/m3", "", "defaults demand { shortage = 9 USD/m3 }"),
    ("node.coast.closed=1 h..2 h, 7 h..8 h", "", "node coast { closed = 1 h..2 h, 7 h..8 h }"),
    ("tank.coast.gas.min=10 m3", "", "node coast { tank gas { min = 10 m3 } }"),
    ("tank.Works.95.holding=none", "", 'node Works { tank "95" { holding = none } }'),
    ('tank."St. Ives".light.min=7 bbl', "", 'node "St. Ives" { tank gas { min = 7 bbl } }'),
    ("tank.Bay.jet.limit.max=4100 m3", "max = 5000 m3", "max = 4100 m3"),
    ("tank.Bay.jet.limit=none", "limit { max = 5000 m3; during = 3 h..9 h };", ""),
    ("tank.Bay.jet.received.1.volume=71 m3", "70 m3", "71 m3"),
    ("demand.Bay.jet.2.volume=501 m3", "500 m3;", "501 m3;"),
    ("demand.Bay.jet.optional=true", "demand jet {", "demand jet { optional = true;"),
    (
        "demand.Bay.gas.rate=11 m3/h",
        DEMAND,
        '}\nnode Bay { demand gas { rate = 11 m3/h } }\nnode "St. Ives" {' + DEMAND,
    ),
    ("supply.Bay.jet.volume=99 m3", "rate = 3 m3/h", "volume = 99 m3"),
    ("pipe.P.rate=1000 bbl/h..2 * top", "100 m3/h..top", "1000 bbl/h..2 * top"),
    ("pipe.P.rate[light, jet]=300 m3/h", "", "pipe P { rate[light, jet] = 300 m3/h }"),
    ("pipe.P.closed=none", "closed = 5 h..6 h", ""),
    ("pipe.Q.pumping=3 USD/m3", "", "pipe Q { pumping = 3 USD/m3 }"),
    ("pipe.Q.length=9 km|pipe.Q.diameter=0.3 m", "volume = 930 m3", "length = 9 km; diameter = 0.3 m"),
    ("pipe.Q.tariff=none", "", "pipe Q { tariff = none }"),
    ("pipe.Q.tariff.pumping=5 USD/m3", "", "pipe Q { tariff { pumping = 5 USD/m3; during = 0..8 h } }"),
    ("pipe.P.limit.rate=250 m3/h", "200 m3/h", "250 m3/h"),
    ("pipe.P.batch.A.volume=9 m3", "A, B {", "A { product = jet; volume = 9 m3 }; batch B {"),
    ("interface.jet<->gas.cost=9 USD/m3", "700 USD", "9 USD/m3"),
    ("interface.light->jet.cost=700 USD", "", 'interface "95" -> jet { cost = 700 USD }'),
    ("pipe.P.interface.gas->jet.cost=5 USD", "", "pipe P { interface gas -> jet { cost = 5 USD } }"),
    ("pipe.P.interface.gas<->jet.volume=45 m3", "44 m3", "45 m3"),
    ("line.Trunk.fill_paid=true", "", "line Trunk { fill_paid = true }"),
    ("constraint.farm.during=0..9 h", "<= 9000 m3", "<= 9000 m3 { during = 0..9 h }"),
    (
        "constraint.farm.coast.during=0..9 h|constraint.farm.Bay.during=none",
        FARM,
        FARM.replace("coast", "Bay") + FARM.replace("coast", '"St. Ives"').replace("m3", "m3 { during = 0..9 h }"),
    ),
]  # fmt: skip


def flags(text):
    return dict(each.split("=", 1) for each in text.split("|"))


@pytest.mark.parametrize(("given", "old", "new"), CHANGES, ids=[given for given, _, _ in CHANGES])
def test_a_flag_does_what_the_text_would(given, old, new):
    assert old in TEXT
    network = loads(TEXT, settings=flags(given))
    assert network == loads(TEXT.replace(old, new) if old else TEXT + new)
    assert network != loads(TEXT)
    assert loads(print_network(network)) == network


def test_every_block_with_settings_has_a_path():
    assert {block_kind(kind) for kind in FORMS} - {"defaults"} == set(SETTINGS) - {"table", "fill"}


def test_it_beats_a_scenario_a_define_and_an_earlier_flag():
    settings = flags("pipe.P.rate=top / 2|tank.coast.gas.max=600 m3|tank.Bay.gas.max=700 m3")
    assert loads(TEXT, scenario="fast", settings=settings).pipes["P"].rate.high == 603.5
    network = loads(TEXT, defines={"top": "500 m3/h"}, settings=settings)
    assert network.pipes["P"].rate.high == 250
    assert [tank.max for tank in network.tanks() if tank.node != "Works"] == [700, 7300, 600, 7300]


def test_it_changes_the_time_model():
    text = Path(__file__).parents[2].joinpath("examples/first.pnet").read_text()
    assert loads(text, settings={"horizon.runs": "4"}) == loads(text.replace("periods = 8", "runs = 4"))


def test_it_beats_tables_and_reaches_what_they_declare(tmp_path):
    files = {
        "net.pnet": "horizon { length = 9 h; runs = 2 }\nproduct gas, jet\n"
        + "".join(f'table {kind} from "{kind}.csv"\n' for kind in ("node", "pipe", "tank", "fill", "demand", "limit")),
        "node.csv": "node\nA\nB-2\n",
        "pipe.csv": "pipe,from,to,rate [m3/h]\nP,A,B-2,90\n",
        "tank.csv": "node,product,max [m3]\nA,gas,500\nB-2,gas,700\n",
        "fill.csv": "pipe,product,volume [m3]\nP,gas,50\nP,jet,60\n",
        "demand.csv": "node,product,from [h],to [h],rate [m3/h]\nB-2,gas,0,4,3\nB-2,gas,4,9,5\n",
        "limit.csv": "node,product,from [h],to [h],max [m3]\nA,gas,1,2,400\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    given = "pipe.P.rate=70 m3/h|pipe.P.fill=80 m3 of jet|tank.B-2.gas.max=1 m3|demand.B-2.gas.2.volume=7 m3"
    network = load(tmp_path / "net.pnet", settings=flags(given + "|tank.A.gas.limit=none"))
    first, second = network.tanks()
    assert (network.pipes["P"].rate.high, network.pipes["P"].volume) == (70, 80)
    assert (first.max, first.limits, second.max) == (500, (), 1)
    assert [(demand.volume, demand.during.start) for demand in second.demands] == [(12, 0), (7, 4)]


@pytest.mark.parametrize(
    ("given", "marked", "said"),
    [
        ("top=1 m3/h", "top", "`-D` overrides a parameter"),
        ("pipes.P.rate=1 m3/h", "pipes", "did you mean `pipe`?"),
        ("product.jet.rate=1 m3/h", "product", "`pipe.Main.pumping[jet]`"),
        ("batch.A.volume=1 m3", "batch", "write `pipe.PIPE.batch.BATCH.SETTING`"),
        ("pipe..rate=1 m3/h", ".", "cannot be read"),
        ("pipe.R.rate=1 m3/h", "R", "the file has `P` and `Q`"),
        ("pipe.coast.rate=1 m3/h", "coast", "is a group of nodes"),
        ("pipe.P.rat=1 m3/h", "rat", "did you mean `rate`?"),
        ("pipe.P.rate=7 m3", "7 m3", "but this is a volume"),
        ("pipe.P.rate=7", "7", "add a unit"),
        ("pipe.P.rate=1,000 m3/h", "1,000", "may not hold a comma"),
        ("pipe.P.rate=1 m3/h; start = 0", "1 m3/h; start = 0", "is not one value"),
        ("pipe.P.rate=1 m3/h # slow", "1 m3/h # slow", "is not one value"),
        ("pipe.P.rate[jett]=1 m3/h", "jett", "did you mean `jet`?"),
        ("pipe.P.start[jet]=1 USD", "jet", "cannot be set for one product"),
        ("pipe.P.batch.C.volume=1 m3", "pipe.P.batch.C.volume", "it has `A` and `B`"),
        ("pipe.Q.limit.rate=1 m3/h", "pipe.Q.limit.rate", "pipe `Q` has no `limit`"),
        ("tank.Bay.max=1 m3", "tank.Bay.max", "write `tank.NODE.PRODUCT.max`"),
        ("node.Bay.tank.jet.max=1 m3", "node.Bay.tank.jet.max", "write `tank.NODE.PRODUCT.max`"),
        ("tank.bay.gas.max=1 m3", "bay", "did you mean `Bay`?"),
        ("tank.Bay.95.max=1 m3", "tank.Bay.95.max", "it has `gas` and `jet`"),
        ("tank.Bay.gas.min=8000 m3", "8000 m3", "`min` is above `max`"),
        ("demand.Bay.jet.volume=1 m3", "demand.Bay.jet.volume", "as in `demand.Bay.jet.2.volume`"),
        ("demand.Bay.jet.3.volume=1 m3", "3", "has just 2"),
        ("demand.Bay.gas.volume=1 m3|demand.Bay.gas.rate=2 m3/h", "2 m3/h", "cannot go with `volume`"),
        ("interface.gas.jet.cost=1 USD", "interface.gas.jet.cost", "write `interface.AHEAD->BEHIND.cost`"),
        ("interface.gas->gas.cost=1 USD", "gas->gas", "no interface with itself"),
        ("horizon.rounding=5 %", "5 %", "works only with periods"),
        ("defaults.tanks.max=1 m3", "tanks", "did you mean `tank`?"),
        ("line.Trunc.fill_paid=true", "Trunc", "did you mean `Trunk`?"),
        ("constraint.farm.limit=1 m3", "limit", "write it as a parameter"),
        ("constraint.farm.Works.during=0..1 h", "Works", "it has `Bay` and `St. Ives`"),
    ],
)
def test_a_mistake_is_one_error_at_its_place(given, marked, said):
    with pytest.raises(InputError) as caught:
        loads(TEXT, settings=flags(given))
    (error,) = (each for each in caught.value.diagnostics if each.severity == "error")
    span = error.span
    assert said in f"{error.message} {error.hint}"
    assert (span.file, span.line) == ("--set", len(flags(given)))
    assert span.source_line[span.column - 1 :][: span.length] == marked


def test_a_damaged_flag_is_never_a_crash():
    outcomes = set()
    for given in (
        'pipe."P".interface.gas<->jet.cost=1 USD',
        "pipe.P.rate[jet]=1 m3/h",
        "demand.Bay.jet.2.during=0..1 h",
    ):
        for place in range(0, len(given), 3):
            for mark in ("", "\n", '"', "[", "->", "{"):
                path, _, value = (given[:place] + mark + given[place + 1 :]).partition("=")
                try:
                    outcomes.add(type(loads(TEXT, settings={path: value})).__name__)
                except InputError as error:
                    outcomes.add(error.diagnostics[0].span.file)
    assert outcomes == {"Network", "--set"}
