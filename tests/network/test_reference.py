"""The tables of docs/language.md come from the table of settings. UPDATE_SNAPSHOTS=1 writes them again."""

import os
import re

from pnetc.network.measures import MEASURES, signature
from pnetc.network.reading.conversion import takes
from pnetc.network.settings import KINDS, MODEL_NAMES, SETTINGS
from pnetc.network.units import BUILT_IN, describe
from support.shared import ROOT

PAGE = ROOT / "docs" / "language.md"
GENERATED = re.compile(r"<!-- ([\w ]+) -->\n.*?<!-- end -->", re.DOTALL)


def only_with(key, setting):
    if setting.by_product_models != "PR":
        return f"{MODEL_NAMES[setting.by_product_models]}, for `{key}[…]`"
    return "" if setting.models == "PR" else MODEL_NAMES[setting.models]


def inside(kind):
    return f"the file, or `{kind.also_inside}`" if kind.also_inside else kind.inside and f"`{kind.inside}`"


def table(name):
    if name == "statements":
        header = ("Statement", "Purpose", "Inside")
        rows = [(f"`{kind.example}`", kind.help, inside(kind)) for kind in KINDS.values()]
    elif name == "measures":
        header = ("Measure", "Is", "Kind", "Meaning")
        rows = [
            (f"`{signature(key)}`", describe(each.dimension), "instant" if each.instant else "total", each.help)
            for key, each in MEASURES.items()
        ]
    else:
        header = ("Setting", "Takes", "Meaning", "Default", "Only with")
        rows = [
            (
                f"`{key}`",
                takes(each),
                each.help,
                each.default or "",
                only_with(key, each),
            )
            for key, each in SETTINGS[name].items()
        ]
    used = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    first, *rest = (f"| {' | '.join(row)} |" for row in zip(*used, strict=True))
    return "\n".join([f"<!-- {name} -->", first, "|---" * len(used) + "|", *rest, "<!-- end -->"])


def test_the_tables_are_up_to_date():
    text = PAGE.read_text(encoding="utf-8")
    expected = GENERATED.sub(lambda found: table(found[1]), text)
    if os.environ.get("UPDATE_SNAPSHOTS"):
        PAGE.write_text(expected, encoding="utf-8")
    assert PAGE.read_text(encoding="utf-8") == expected


def test_nothing_is_left_out():
    text = PAGE.read_text(encoding="utf-8")
    assert set(GENERATED.findall(text)) == {"statements", "measures", *(SETTINGS.keys() & KINDS.keys())}
    assert [unit for unit in BUILT_IN if f"`{unit}`" not in text] == []
