"""Whatever the text, the answer is a network or a located error; and what loads can be printed and formatted."""

import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pnetc.grammar.diagnostics import InputError
from pnetc.grammar.formatter import format_source
from pnetc.grammar.render import render
from pnetc.network.loader import loads
from pnetc.network.printer import print_network
from support.sources import EVERYTHING, PERIODS

TEXTS = [path.read_text(encoding="utf-8") for path in EVERYTHING]
PIECE = re.compile(r'"[^"\n]*"|\d[\d:.-]*\d|\w+|\.\.|<?->|\s+|.')
ODD = [
    *'{}()[],;:=\n"#%-/*\0\t\u202e\ud800é🛢',
    *("0", "-1", "1e15", "1e-15", "1e-320", "1e999", "none", "auto", "true", "2999-12-31", "1900-01-01T00:00Z"),
    *('""', "sat", "24:00", 'column "x"', 'include "x"', 'table fill from "x"', "uniform(0, 0)", "0..0"),
]


def mangled(rng):
    """Swapping like for like gets past the parser, to the checks behind it."""
    text = rng.choice(TEXTS)
    values = re.findall(r"= ([^;\n{}]+)", text)
    for _ in range(rng.randint(1, 3)):
        pattern, others = rng.choice(
            [
                (PIECE, [*PIECE.findall(text), *ODD * 10]),
                (PIECE, [""]),
                (r"(?<== )[^;\n{}]+", [*values, *ODD]),
                (r"\b\d[\d_.]*\b", ["0", "1", "7", "1e15", "1e-9", "1e-320", "-3", "0.333"]),
                (r"\b[A-Za-z]\w*", re.findall(r"\b[A-Za-z]\w*", text)),
                (r"\w+ = [^;\n{}]+", ["", *re.findall(r"\w+ = [^;\n{}]+", text)]),
                (r"(?m)^.*\n", ["", *text.splitlines(keepends=True)]),
            ]
        )
        spot = rng.choice(list(re.finditer(pattern, text)))
        text = text[: spot.start()] + rng.choice(others) + text[spot.end() :]
    return text


def judge(text):
    try:
        network = loads(text)
    except InputError as error:
        faults = [each for each in error.diagnostics if each.severity == "error"]
        assert faults and faults[0].span is not None
        assert all(render(each).encode() for each in error.diagnostics)
        return False
    assert loads(format_source(text)) == network
    assert loads(print_network(network)).horizon == network.horizon
    return True


@pytest.mark.parametrize("seed", range(4))
def test_mangled_files(seed):
    rng = random.Random(seed)
    assert {judge(mangled(rng)) for _ in range(200)} == {True, False}


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.text() | st.lists(st.sampled_from(sorted({*PIECE.findall(TEXTS[0]), *ODD})), max_size=12).map(" ".join))
def test_random_text(text):
    judge(PERIODS + text)
