"""The TextMate grammar keeps to the part of regular expressions that Python shares with editors."""

import json
import re

from pnetc.network.measures import MEASURES
from pnetc.network.reading.values import VALUE_WORDS
from pnetc.network.settings import KINDS
from support.shared import ROOT

EXTENSION = ROOT / "editors" / "vscode"
MANIFEST = json.loads((EXTENSION / "package.json").read_text(encoding="utf-8"))
GRAMMAR = json.loads((EXTENSION / MANIFEST["contributes"]["grammars"][0]["path"]).read_text(encoding="utf-8"))


def highlight(line):
    """As TextMate does it: the earliest match wins, and of those the first pattern."""
    scopes, position = {}, 0
    while found := [
        (m, rule) for rule in GRAMMAR["patterns"] if (m := re.compile(rule["match"]).search(line, position))
    ]:
        match, rule = min(found, key=lambda each: each[0].start())
        for group, scope in rule.get("captures", {"0": rule}).items():
            if match[int(group)]:
                scopes[match[int(group)]] = scope["name"].removesuffix(".pnet")
        position = match.end()
    return scopes


def test_it_knows_every_statement_and_value_word():
    assert all(highlight(f"{kind} x")[kind] == "keyword.control" for kind in KINDS if " " not in kind)
    assert all(highlight(f"x = {word}")[word] == "constant.language" for word in VALUE_WORDS)


def test_it_knows_every_measure_and_a_loop():
    assert all(highlight(f"  {name}(x)")[name] == "support.function" for name in MEASURES)
    assert highlight("for n in level { constraint c: 1 >= flow(n) }") == {
        **dict.fromkeys(("for", "in", "constraint"), "keyword.control"),
        "n": "variable.parameter",
        "1": "constant.numeric",
        ">=": "keyword.operator",
        "flow": "support.function",
    }


def test_a_line():
    assert highlight('pipe S1: tank -> "a # b" { product = 1.5e3 USD/m3 of x..2027-03-01 06:00 } # note') == {
        "pipe": "keyword.control",
        "->": "keyword.operator",
        '"a # b"': "string.quoted.double",
        "product": "support.type.property-name",
        "=": "keyword.operator",
        "1.5e3": "constant.numeric",
        "USD/m3": "keyword.other.unit",
        "of": "keyword.other",
        "..": "keyword.operator",
        "2027-03-01 06:00": "constant.numeric.date",
        "# note": "comment.line.number-sign",
    }


def test_the_extension_has_the_files_that_it_names():
    assert (EXTENSION / MANIFEST["main"]).is_file()
    configuration = EXTENSION / MANIFEST["contributes"]["languages"][0]["configuration"]
    assert json.loads(configuration.read_text(encoding="utf-8"))["comments"] == {"lineComment": "#"}
