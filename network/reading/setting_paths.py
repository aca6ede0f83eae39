"""The text of a `--set`: a path such as `tank.Colby.regular.max`, and a value."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.names import fault_in, normal
from pnetc.grammar.parser import parse_leniently
from pnetc.grammar.suggest import did_you_mean, listed, quote
from pnetc.grammar.syntax import Token
from pnetc.network.settings import SETTINGS

SET_FLAG = "--set"  # stands for the file in the places of what it gives

# How a path names each kind of block. Capitals stand for names, and N is the place of a block among its like.
FORMS = {
    "horizon": "horizon",
    "rules": "rules",
    "display": "display",
    "defaults": "defaults.KIND",
    "node": "node.NODE",
    "tank": "tank.NODE.PRODUCT",
    "limit": "tank.NODE.PRODUCT.limit.N",
    "received": "tank.NODE.PRODUCT.received.N",
    "demand": "demand.NODE.PRODUCT.N",
    "supply": "supply.NODE.PRODUCT.N",
    "pipe": "pipe.PIPE",
    "tariff": "pipe.PIPE.tariff.N",
    "pipe limit": "pipe.PIPE.limit.N",
    "batch": "pipe.PIPE.batch.BATCH",
    "deliver": "pipe.PIPE.batch.BATCH.deliver.NODE",
    "nomination": "nomination.NAME",
    "interface": "interface.AHEAD->BEHIND",
    "pipe interface": "pipe.PIPE.interface.AHEAD->BEHIND",
    "line": "line.LINE",
    "constraint": "constraint.NAME",
}
_STEP = re.compile(r'\s*(?:"(?P<quoted>(?:[^"]|"")*)"|(?P<plain>(?:(?!<?->)[^."\[\]])*[^."\[\]\s<>-]))\s*')
_JOINT = re.compile(r"\.|<?->")


class SettingPath(NamedTuple):
    """Which blocks a `--set` is for, and what it says of them."""

    kind: str  # a key of FORMS
    names: Sequence[Token]  # those of its form, but for a pair; for a constraint, also the values of its loops
    pair: syntax.Pair | None
    number: Token | None
    assignment: syntax.Assignment
    span: Span


class _Flag(syntax.SourceText):
    """Its line is its place among the flags, so that no two have the same span."""

    def __init__(self, text: str, place: int) -> None:
        super().__init__(text, SET_FLAG)
        self._place = place

    def span(self, start: int, end: int) -> Span:
        return replace(super().span(start, end), line=self._place)


def is_path(name: str) -> bool:
    """As against the name of a parameter."""
    return "." in name


def block_kind(kind: str) -> str:
    """The key in the table of settings, for a key of FORMS."""
    return "interface" if kind == "pipe interface" else kind


def read_path(path: str, value: str, place: int) -> SettingPath:
    if fault := fault_in(path + value.replace("\t", " ")):
        raise InputError.at(Span(SET_FLAG), fault)
    source = _Flag(f"{path}={value}", place)
    steps, arrows = _steps(source, len(path))
    *blocks, setting = steps
    span = source.span(0, len(path))
    if not blocks:
        hint = "a path is such as `pipe.Main.rate`; `-D` overrides a parameter"
        raise InputError.at(span, f"{quote(path)} is no path to a setting", hint)
    kind, names, number = _match(blocks, arrows, setting, span)
    pair = None
    for arrow in arrows.values():
        *names, ahead, behind = names
        pair = syntax.Pair(ahead, arrow, behind)
    is_text = setting.text in SETTINGS.get(kind, ()) and SETTINGS[kind][setting.text].form in ("text", "label")
    return SettingPath(kind, names, pair, number, _assignment(path, value, setting, is_text, place), span)


def _steps(source: _Flag, end: int) -> tuple[list[Token], dict[int, Token]]:
    """The names up to that of the setting, and each arrow by the place of the name that follows it."""
    steps: list[Token] = []
    arrows: dict[int, Token] = {}
    position = 0
    while found := _STEP.match(source.text, position, end):
        spelling = "plain" if found["plain"] else "quoted"
        text = normal(found[spelling].replace('""', '"'))
        steps.append(Token("NAME" if found["plain"] else "STRING", text, source, *found.span(spelling)))
        position = found.end()
        if position == end or source.text[position] == "[":
            return steps, arrows
        if not (joint := _JOINT.match(source.text, position, end)):
            break
        if joint[0] != ".":
            arrows[len(steps)] = Token("ARROW", joint[0], source, *joint.span())
        position = joint.end()
    hint = "a path is names with dots between them, as in `pipe.Main.rate`; an unusual name goes in double quotes"
    raise InputError.at(source.span(position, position + 1), "this path cannot be read", hint)


def _match(
    blocks: Sequence[Token], arrows: dict[int, Token], setting: Token, span: Span
) -> tuple[str, list[Token], Token | None]:
    """The kind whose form the path has, the names in it, and its N."""
    first = blocks[0]
    forms = {kind: form for kind, form in FORMS.items() if form.partition(".")[0] == first.text}
    if not forms:
        raise InputError.at(first.span, f"a path cannot start with {quote(first.text)}", _other_start(first.text))
    for kind, form in forms.items():
        words, given = _JOINT.split(form), list(blocks)
        if list(arrows) != [len(words) - 1] * ("->" in form):
            continue
        number = None
        if words[-1] == "N":
            words.pop()
            number = given.pop() if re.fullmatch("[0-9]{1,9}", given[-1].text) and len(given) > len(words) else None
        if kind == "constraint":
            words += ["VALUE"] * (len(given) - len(words))
        if len(given) == len(words) and all(a.isupper() or a == b.text for a, b in zip(words, given, strict=True)):
            return kind, [name for word, name in zip(words, given, strict=True) if word.isupper()], number
    for step in blocks[1:]:  # as in `node.Colby.tank.regular.max`
        forms = {step.text: FORMS[step.text]} if step.text in FORMS and step.text not in forms else forms
    fitting = [form for kind, form in forms.items() if setting.text in SETTINGS.get(block_kind(kind), ())]
    shown = [f"{form.removesuffix('.N')}.{setting.text}" for form in fitting]
    shown = shown or [f"{next(iter(forms.values())).removesuffix('.N')}.SETTING"]
    raise InputError.at(span, "this path names no setting", f"write {listed(shown)}")


def _other_start(word: str) -> str:
    if word == "product":
        return "a product has no settings of its own; a pipe has some for it, as in `pipe.Main.pumping[jet]`"
    if inner := [f"{form.removesuffix('.N')}.SETTING" for form in FORMS.values() if word in form.split(".")[1:]]:
        return f"write {listed(inner)}"
    starts = dict.fromkeys(form.partition(".")[0] for form in FORMS.values())
    return did_you_mean(word, starts) or f"it starts with {listed(starts)}"


def _assignment(path: str, value: str, setting: Token, is_text: bool, place: int) -> syntax.Assignment:
    """Shells eat quotes, so a text needs none."""
    if is_text and not value.isidentifier() and not value.lstrip().startswith('"'):
        value = '"' + value.replace('"', '""') + '"'
    source = _Flag(f"{path}={value}", place)
    # The parser sees a plain setting, and messages show the whole flag.
    after = setting.end + (setting.type == "STRING")
    source.text = "_".rjust(after) + source.text[after:]
    statements, errors = parse_leniently(source)
    if errors:
        raise InputError(errors)
    match statements:
        case [syntax.Assignment() as given] if "#" not in source.text[given.end :]:
            return syntax.Assignment(setting, given.subscripts, given.value)
    raise InputError.at(source.span(len(path) + 1, len(source.text)), f"{quote(value)} is not one value")
