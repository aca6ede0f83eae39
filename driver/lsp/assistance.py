"""Completion, hover text and definitions, from the table of settings and the file's own declarations."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

from pnetc.grammar.syntax import Token
from pnetc.lsp.outline import Declaration, Phrase, leaves
from pnetc.network import spelling, units
from pnetc.network.measures import MEASURES, signature
from pnetc.network.reading.conversion import takes
from pnetc.network.reading.groups import GROUP_KINDS
from pnetc.network.settings import DEFAULTED_KINDS, KINDS, MODEL_NAMES, SETTINGS, TABLE_KEYS, Setting, kind_in
from pnetc.network.time.clock import WEEKDAYS

Role = Literal["statement", "setting", "word", "unit", "name", "measure"]
_NAMES_AFTER = {
    **dict.fromkeys(("tank", "supply", "demand", "interface", "forbid", "product"), "product"),
    "deliver": "node",
    **{kind: kind for kind in ("node", "pipe", "batch", "nomination", "line", "scenario", "let", "unit", "currency")},
}
_VALUES = ("let", "unit", "currency")
_WORDS_AFTER = {"minimize": ("cost", "makespan", "then"), "table": (*TABLE_KEYS, "from"), "defaults": DEFAULTED_KINDS}


class Suggestion(NamedTuple):
    """A word that the editor offers for completion."""

    text: str
    role: Role
    detail: str = ""
    help: str = ""


def suggestions(phrase: Phrase, offset: int, declared: list[Declaration]) -> list[Suggestion]:
    """What may be typed at the offset. The editor narrows it by the word begun there."""
    before = [each for each in phrase.tokens if each.end < offset or (each.end == offset and each.type != "NAME")]
    if not before:
        return list(_openings(phrase))
    kinds, declared = _kinds_after(phrase, before), [*phrase.variables, *declared]
    if _is_in_sum(phrase, before):
        return _in_sum(before, kinds, declared)
    if phrase.opening == "for" and len(before) == 2:
        return [Suggestion("in", "word")]
    if not any(token.type == "=" for token in before):
        words = _WORDS_AFTER.get(phrase.opening, ())
        return [*(Suggestion(word, "word") for word in words), *_names(declared, kinds)]
    if before[-1].text in ("of", "as"):
        return _names(declared, kinds)
    if before[-1].type == "NUMBER":
        return [*_built_in_units(declared), *_names(declared, ("unit", "currency"))]
    setting = _settings(phrase).get(phrase.opening)
    found = [*(Suggestion(word, "word") for word in _words(setting)), *_names(declared, kinds)]
    wants_unit = before[-1].type == "TIMES" or (setting is not None and setting.form in ("unit", "scale", "scales"))
    return [*found, *_built_in_units(declared)] if wants_unit else found


def hover_text(phrase: Phrase, token: Token, declared: list[Declaration]) -> str | None:
    """In Markdown."""
    if token is phrase.tokens[0]:
        setting, kind = _settings(phrase).get(token.text), KINDS.get(kind_in(phrase.inside, token.text))
        if setting is not None and (phrase.is_setting or kind is None):
            return f"**{token.text}**: {takes(setting)}\n\n{_explained(setting)}"
        return kind and f"**{token.text}**\n\n{kind.help}\n\n{_code(kind.example)}"
    if token.text in MEASURES and _is_called(phrase, token):
        return (
            f"**{signature(token.text)}**: {units.describe(MEASURES[token.text].dimension)}\n\n{_measured(token.text)}"
        )
    if declaration := definition(phrase, token, declared):
        first, last = declaration.phrase.tokens[0], declaration.phrase.tokens[-1]
        return _code(first.source.text[first.start : last.end][:400])
    if unit := units.BUILT_IN.get(token.text):
        return f"**{token.text}**: {units.describe(unit.dimension)}, {units.roughly(unit.amount, unit.dimension)}"
    return None


def definition(phrase: Phrase, token: Token, declared: list[Declaration]) -> Declaration | None:
    """A product, a node and a pipe may share a name, so the place decides which is meant."""
    before = phrase.tokens[: phrase.tokens.index(token)]
    if not before or _is_called(phrase, token) or _is_keyword(token, before):
        return None
    if len(before) == 1 and phrase.opening in ("group", "constraint", "for"):
        return Declaration("variable" if phrase.opening == "for" else phrase.opening, token, phrase)
    kinds = _kinds_after(phrase, before)
    if set(kinds) & set(GROUP_KINDS):
        kinds = (*kinds, "group")
    if token.type == "STRING":
        kinds = tuple(kind for kind in kinds if kind not in _VALUES)
    elif before[-1].type not in ("NUMBER", "TIMES", "SIGN") and phrase.opening not in _WORDS_AFTER:
        kinds = ("variable", *kinds)
    for kind in kinds:
        for declaration in (*phrase.variables, *declared):
            if (declaration.kind, declaration.name.text) == (kind, token.text):
                return declaration
    return None


def _is_keyword(token: Token, before: list[Token]) -> bool:
    """The `in` of a loop, and the `of` and `as` of a fill, which may be names elsewhere."""
    if before[0].text == "for" and len(before) == 2 and before[1].type != "=":
        return True
    is_keyword = False
    for previous, each in pairwise([*before[1:], token]):
        is_keyword = not is_keyword and each.text in ("of", "as") and previous.type in ("NAME", "STRING", ")")
    return is_keyword


def _is_called(phrase: Phrase, token: Token) -> bool:
    return [each.type for each in phrase.tokens[phrase.tokens.index(token) + 1 :][:1]] == ["("]


def _is_in_sum(phrase: Phrase, before: list[Token]) -> bool:
    return phrase.opening == "constraint" and len(before) > 2 and before[2].type == ":"


def _in_sum(before: list[Token], kinds: tuple[str, ...], declared: list[Declaration]) -> list[Suggestion]:
    if kinds != _VALUES:
        return _names(declared, kinds)
    if before[-1].type == "NUMBER" or before[-1].text == "/":
        return [*_built_in_units(declared), *_names(declared, _VALUES[before[-1].type == "NUMBER" :])]
    return [
        *(Suggestion(name, "measure", signature(name), _measured(name)) for name in MEASURES),
        *_names(declared, kinds),
    ]


def _kinds_in_sum(before: list[Token]) -> tuple[str, ...]:
    marks = [token.source.text[token.start] for token in before]  # a `(` that is still open has no type of its own
    opening = next((index for index in range(len(marks) - 1, 0, -1) if marks[index] in "()"), 0)
    measure = MEASURES.get(before[opening - 1].text) if marks[opening] == "(" else None
    if measure is None:
        return _VALUES
    kinds = (measure.of, *["product"] * measure.by_product)
    argument = sum(token.type == "," for token in before[opening:])
    return (kinds[argument], "let") if argument < len(kinds) else ()


def _kinds_after(phrase: Phrase, before: list[Token]) -> tuple[str, ...]:
    """The kinds of declared name that can follow these tokens, likeliest first."""
    kinds = _own_kinds_after(phrase, before)
    return tuple(each for kind in kinds for each in ((kind, "nomination") if kind == "batch" else (kind,)))


def _own_kinds_after(phrase: Phrase, before: list[Token]) -> tuple[str, ...]:
    marks = {token.type for token in before}
    if not before:
        return ()
    if _is_in_sum(phrase, before):
        return _kinds_in_sum(before)
    if phrase.opening in ("group", "for", "constraint") and not phrase.is_setting:
        return GROUP_KINDS if len(before) > 2 else ()
    if "=" not in marks:
        kind = "product" if "[" in marks else "node" if ":" in marks else _NAMES_AFTER.get(phrase.opening)
        return (kind,) if kind else ()
    if before[-1].text in ("of", "as"):
        return ("product",) if before[-1].text == "of" else ("batch",)
    if before[-1].type in ("NUMBER", "TIMES", "SIGN"):
        return _VALUES
    if phrase.opening in _VALUES:
        return (*_VALUES, "product", "node", "pipe", "batch")
    setting = _settings(phrase).get(phrase.opening)
    kind = setting.refers_to if setting else phrase.opening
    return (kind, *_VALUES) if kind else _VALUES


def _settings(phrase: Phrase) -> dict[str, Setting]:
    if phrase.inside == "table" and len(phrase.header) > 1:
        return SETTINGS["table"] | SETTINGS.get(phrase.header[1].text, {})
    return SETTINGS.get(phrase.inside, {})


def _openings(phrase: Phrase) -> Iterator[Suggestion]:
    for name, setting in _settings(phrase).items():
        yield Suggestion(name, "setting", takes(setting), _explained(setting))
    for name, kind in KINDS.items():
        if phrase.inside == "scenario":
            fits = name == "let"
        else:
            fits = name == "for" or phrase.inside in (kind.inside, kind.also_inside)
        if fits:
            yield Suggestion(name.split()[-1], "statement", kind.example, kind.help)


def _words(setting: Setting | None) -> tuple[str, ...]:
    if setting is None:
        return ()
    by_form = {"switch": ("true", "false"), "windows": WEEKDAYS, "uncertain": ("uniform",), "fill": ("of", "as")}
    return by_form.get(setting.form, setting.words)


def _names(declared: list[Declaration], kinds: Iterable[str]) -> list[Suggestion]:
    """With the groups and loop variables that stand for such names."""
    names = {(each.name.text, each.kind): None for each in declared if each.kind in kinds}
    groups = {each.name.text: each for each in declared if each.kind in ("group", "variable")}
    fitting = {name for name, kind in names if kind in GROUP_KINDS}
    for name, each in groups.items():
        if any(leaf.text in fitting for leaf in leaves(each, groups)):
            names[name, each.kind] = None
    return [Suggestion(spelling.name(name), "unit" if kind == "unit" else "name", kind) for name, kind in names]


def _built_in_units(declared: list[Declaration]) -> list[Suggestion]:
    known = units.BUILT_IN if any(each.kind == "currency" for each in declared) else units.standard_units()
    return [Suggestion(name, "unit", units.describe(unit.dimension)) for name, unit in known.items()]


def _explained(setting: Setting) -> str:
    parts = [setting.help, f"Default: {setting.default}." if setting.default else ""]
    if setting.models != "PR":
        parts.append(f"Only with {MODEL_NAMES[setting.models]}.")
    return " ".join(filter(None, parts))


def _measured(name: str) -> str:
    measure = MEASURES[name]
    kind = "It holds at each instant." if measure.instant else "It adds up over a time."
    return f"{measure.help} {kind}{' Without a product, it is of all.' * measure.by_product}"


def _code(text: str) -> str:
    """Indented, since a name could close a fence."""
    return "\n".join(f"    {line}" for line in text.split("\n"))
