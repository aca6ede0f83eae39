"""Whatever the language takes as a name, every file that pnetc writes gives back unchanged."""

import json
import unicodedata

import pytest

import pnetc
from pnetc.network.loader import loads
from pnetc.network.spelling import text
from support.command import run

NAMES = {
    "half-spaces and joiners": ("خرم\u200cآباد", "نفت\u200cگاز", "क्\u200dष", "می\u200cرود"),
    "decomposed accents": ("Sa\u0303o", "e\u0301", "\u0301a", "A\u030a"),
    "invisible marks": ("חיפה\u200f", "\u200eA", "a\xadb", "b\u200bc"),
    "padding": (" B ", "A\xa0", "P ", "x\u3000"),
    "twins": ("A ", "a", "A", "A\u200e"),
    "numbers": ("007", "1e3", "1,250", "95.0"),
    "dates": ("2027-03-01", "1-Mar", "3/1", "06:00"),
    "formulas": ("=1+1", "-x", "@A1", "'+1"),
    "spreadsheet words": ("#N/A", "TRUE", "Total", "_x005F_x0041_"),
    "keywords": ("none", "of", "pipe", "as"),
    "units and headers": ("node", "m3", "column", "bbl"),
    "separators": ('a" ,b', "a;b", "a|b\\", '"'),
    "beyond the first plane": ("🛢️", "𠮷", "\ue000", "\U0001fae9"),
}


def source(node, product, pipe, batch):
    return f"""
        horizon {{ length = 4 h; periods = 4 }}
        product other, {product}
        node A {{ tank other, {product} {{ stock = 900 m3 }} }}
        node {node} {{ tank other, {product} }}
        pipe {pipe}: A -> {node} {{
          fill = 100 m3 of other; rate = 100 m3/h; pumping[{product}] = 1 USD/m3; sequence = {batch}
          batch {batch} {{ product = {product}; volume = 200 m3; during = 2 h..4 h }}
        }}
    """


@pytest.mark.parametrize("kind", NAMES)
def test_names_come_back_from_every_format(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "n.pnet").write_text(source(*map(text, NAMES[kind])), encoding="utf-8")
    node, product, pipe, batch = (unicodedata.normalize("NFC", name) for name in NAMES[kind])
    pump = {"pipe": NAMES[kind][2], "parcels": [{"product": NAMES[kind][1], "volume": 100, "batch": NAMES[kind][3]}]}
    steps = [{"start": hour, "end": hour + 1, "pumps": [pump] * (hour > 1)} for hour in range(4)]
    (tmp_path / "typed.json").write_text(json.dumps({"steps": steps}))
    network = pnetc.load("n.pnet")
    for plan in ("plan.json", "plan.csv", "plan.xlsx"):
        run("report", "n.pnet", "typed.json", "-o", plan)
        result = pnetc.verify(network, plan)
        (last,) = result.replay.schedule.steps[-1].pumps
        assert not result.replay.violations
        assert (last.pipe, last.parcels[0].product, last.parcels[0].batch) == (pipe, product, batch)
    run("advance", "n.pnet", "plan.csv", "--to", "1 h", "-o", "next.pnet", "--gauges", "gauges.csv")
    later = pnetc.load("next.pnet")
    assert (list(later.nodes), later.products, later.pipes[pipe].sequence) == (
        ["A", node],
        ("other", product),
        (batch,),
    )
    assert later.nodes["A"].tanks[product].stock == 900
    assert later.nodes[node].tanks[product].stock == 0


def test_a_half_space_needs_no_quotes():
    names = NAMES["half-spaces and joiners"]
    assert loads(source(*names)) == loads(source(*map(text, names)))
