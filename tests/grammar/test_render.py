from pnetc.grammar.diagnostics import Diagnostic, Note, Span
from pnetc.grammar.render import render, to_json


def marking(line, word):
    return Diagnostic("wrong", Span("a.pnet", 7, line.index(word) + 1, len(word), line))


def test_the_caret_follows_tabs_wide_characters_and_accents():
    _, line, carets = render(marking("\t東京 a\u0303 灯油", "灯油")).split("\n")
    assert line == " 7 |     東京 a\u0303 灯油"
    assert carets == "   | " + " " * (4 + 4 + 1 + 1 + 1) + "^^^^"


def test_a_huge_line_is_cut_around_the_caret():
    _, line, carets = render(marking("x" * 100_000 + "here" + "y" * 100_000, "here")).split("\n")
    assert len(line) < 130 and line.count("…") == 2
    assert line.index("here") == carets.index("^^^^")


def test_users_text_cannot_steer_the_terminal():
    span = Span("a\x1b.pnet", 1, 1, 1, "\x1b[2J\u202e")
    assert not set("\x1b\u202e\x07") & set(render(Diagnostic("bad \x07", span, "try \x1b")))


def test_colour_only_on_request():
    assert "\x1b[1;31merror:\x1b[0m" in render(marking("abc", "b"), color=True)


def test_places_without_a_line():
    assert render(Diagnostic("gone", Span("a.pnet"))) == "a.pnet: error: gone"
    assert render(Diagnostic("odd", Span("a.xlsx", 17, 3, cell="Today!C17"))) == "a.xlsx:Today!C17: error: odd"


def test_json():
    place = {"file": "a.pnet", "line": 2, "column": 3, "length": 4, "cell": None}
    span = Span("a.pnet", 2, 3, 4)
    assert to_json(Diagnostic("wrong", span, "mend it", (Note("see", span),), "warning")) == {
        "severity": "warning",
        "message": "wrong",
        **place,
        "hint": "mend it",
        "notes": [{"message": "see", **place}],
    }
