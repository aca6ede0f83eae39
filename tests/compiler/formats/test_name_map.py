import json

import pytest

from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions
from pnetc.compiler.formats.name_map import name_map_text, parse_name_map
from pnetc.compiler.formats.names import model_names
from pnetc.grammar.diagnostics import InputError
from pnetc.network.loader import loads

NETWORK = """
let price = 1 USD/m3
scenario dear { let price = 2 USD/m3 }
horizon { length = 4 h; periods = 4 }
product diesel
node A { tank diesel { stock = 900 m3; max = 900 m3 } }
node "São Paulo" {
  tank diesel { max = 900 m3 }
  demand diesel { volume = 100 m3 }
}
pipe Main: A -> "São Paulo" { volume = 200 m3; rate = 100 m3/h; fill = diesel; pumping = price }
"""


def compiled(text=NETWORK, formulation="tight", **options):
    return compile_network(loads(text, "n.pnet", **options), BuildOptions(formulation))


def test_it_records_how_the_model_was_compiled():
    model = compiled(formulation="classic", scenario="dear", defines={"price": "3 USD/m3"})
    content = name_map_text(model)
    read = parse_name_map(content, "m.map.json")
    assert (read.scenario, read.defines, read.formulation) == ("dear", {"price": "3 USD/m3"}, "classic")
    assert json.loads(content)["labels"]["Sao_Paulo"] == "São Paulo"
    read.check(model)


def test_it_spells_out_short_names():
    model = compiled()
    document, names = json.loads(name_map_text(model, "short")), model_names(model.model, model.problem)
    assert document["columns"] == names.columns.astype(str).tolist()
    assert document["rows"] == names.rows.astype(str).tolist()


def test_comments_and_layout_are_no_change():
    assert name_map_text(compiled("# new\n" + NETWORK.replace("; ", "\n "))) == name_map_text(compiled())


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        (lambda: compiled(NETWORK.replace("volume = 100 m3", "volume = 100.001 m3")), "has changed"),
        (lambda: compiled(scenario="dear"), "has changed"),
        (lambda: compiled(formulation="classic"), "other columns"),
    ],
)
def test_another_model_is_refused(changed, message):
    with pytest.raises(InputError, match=f"m.map.json: error: .*{message}"):
        parse_name_map(name_map_text(compiled()), "m.map.json").check(changed())


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content[:200], r"json:\d+:\d+: error: this is no name map"),
        (lambda content: b"\xff\xfe\xfd", "no name map"),
        (lambda content: b"[" * 100_000, "no name map"),
        (lambda content: b"[]", "no name map"),
        (lambda content: content.replace(b'"version": 1', b'"version": 2'), "version 2"),
        (lambda content: content.replace(b'"tight"', b"[]"), "`formulation` is missing or damaged"),
        (lambda content: content.replace(b'"defines": {}', b'"defines": {"a": 1}'), "`defines`"),
    ],
)
def test_a_damaged_map_is_an_input_error(damage, message):
    with pytest.raises(InputError, match=message):
        parse_name_map(damage(name_map_text(compiled())), "m.map.json")
