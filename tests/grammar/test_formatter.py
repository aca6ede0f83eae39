import random

import pytest

from pnetc.grammar.diagnostics import InputError
from pnetc.grammar.formatter import format_source
from pnetc.grammar.lexer import scan
from pnetc.grammar.syntax import SourceText
from pnetc.network.loader import load, loads
from support.sources import EVERYTHING, NETWORKS, each


def comments(text):
    return [token.text.rstrip() for token in scan(SourceText(text, "")) if token.type == "COMMENT"]


@pytest.mark.parametrize(
    ("written", "formatted"),
    [
        ("", ""),
        ("\ufeff\r\n\r\nproduct a ,b\r\n\r\n\r\n\tnode   A", "product a, b\n\nnode A\n"),
        (
            "pipe P:A->B{rate=5m3 / h .. 2*x/3;;pumping [ a ]=- 1 USD/m3;}",
            "pipe P: A -> B { rate = 5 m3/h..2 * x / 3; pumping[a] = -1 USD/m3 }\n",
        ),
        ("let a=uniform ( 1 m3,(b-c) )", "let a = uniform(1 m3, (b - c))\n"),
        ("node A { ; }", "node A {}\n"),
        (
            "node A { tank a\n\n\ntank b{min=0;\n}}; node B",
            "node A {\n  tank a\n\n  tank b {\n    min = 0\n  }\n}\nnode B\n",
        ),
        ("node A {# why\n\n# so\ntank a;# that  \n\n}#end", "node A {  # why\n  # so\n  tank a  # that\n}  #end\n"),
        ("product a,# first\n# second\nb", "product a,  # first\n  # second\n  b\n"),
        ("let a = (\n1\n-2\n)", "let a = (\n  1\n  - 2\n)\n"),
        ("group  g=a ,b;for n in g{node n}", "group g = a, b; for n in g { node n }\n"),
        ("constraint c :-2*hours (P)/3>=-1h{each=1d}", "constraint c: -2 * hours(P) / 3 >= -1 h { each = 1 d }\n"),
        (
            "for n in g { constraint c:\n-a(n)+# one\nb\n# two\n-c\n= -1 }\n# three\nnode A",
            "for n in g {\n  constraint c:\n    -a(n) +  # one\n    b\n"
            "    # two\n    - c\n    = -1\n}\n# three\nnode A\n",
        ),
        ('title "a  #  {b}"', 'title "a  #  {b}"\n'),
        ("let w=mon .. fri   14:00 .. 19:00", "let w = mon..fri 14:00..19:00\n"),
    ],
)
def test_layout(written, formatted):
    assert format_source(written) == formatted
    assert format_source(formatted) == formatted


@pytest.mark.parametrize("path", each(NETWORKS))
def test_it_is_stable_and_keeps_meaning_and_comments(path):
    text = path.read_text(encoding="utf-8")
    formatted = format_source(text)
    assert format_source(formatted) == formatted
    assert comments(formatted) == comments(text)
    assert formatted == text or loads(formatted, str(path)) == load(path)


@pytest.mark.parametrize("seed", range(20))
def test_any_layout_of_the_same_tokens(seed):
    rng, path = random.Random(seed), EVERYTHING[seed % 2]
    text = ""
    for token in scan(SourceText(path.read_text(encoding="utf-8"), "")):
        text += token.spelling + rng.choice([" ", "\t", "   "])
        if token.type in ("{", ",", "_END"):
            text += rng.choice(["", "", "\n", "\n\n\n", "# note\n", ";" * (token.text in "{;")])
    formatted = format_source(text)
    assert format_source(formatted) == formatted
    assert comments(formatted) == comments(text)
    assert loads(formatted) == load(path)


def test_a_syntax_error_is_not_formatted_away():
    with pytest.raises(InputError, match="net.pnet:1:9"):
        format_source("let a = 5,000 m3", "net.pnet")
