"""Source texts for the tests of the language."""

import pytest

from pnetc.grammar.diagnostics import InputError
from pnetc.network.loader import loads
from support.shared import CASES, ROOT

EVERYTHING = sorted((ROOT / "tests" / "network").glob("everything-*.pnet"))
SAMPLES = [*EVERYTHING, *sorted((ROOT / "examples").rglob("*.pnet")), *sorted(CASES.rglob("*.pnet"))]
NETWORKS = [path for path in SAMPLES if "horizon" in path.read_text(encoding="utf-8")]

LAYOUT = """
product gasoline, diesel
node A, B { tank gasoline, diesel }
pipe P: A -> B { fill = 10_000 m3 of gasoline; rate = 1000 m3/h }
"""
PERIODS = "horizon { length = 60 h; periods = 12 }" + LAYOUT


def each(paths):
    return [pytest.param(path, id=f"{path.parent.name}/{path.stem}") for path in paths]


def errors(text, *arguments, **options):
    with pytest.raises(InputError) as raised:
        loads(text, *arguments, **options)
    return [diagnostic for diagnostic in raised.value.diagnostics if diagnostic.severity == "error"]
