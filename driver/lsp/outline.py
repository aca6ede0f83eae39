"""A text's statements and declarations, found from its tokens alone, since a text being typed seldom parses."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from pnetc.grammar.diagnostics import InputError
from pnetc.grammar.lexer import MAX_DEPTH, significant_tokens
from pnetc.grammar.syntax import SourceText, Token
from pnetc.network.reading.groups import GROUP_KINDS
from pnetc.network.reading.sources import path_beside, read_source
from pnetc.network.settings import kind_in

_MOST_FILES = 100


class Phrase(NamedTuple):
    """A statement up to its `{` or its end."""

    tokens: list[Token]
    around: tuple["Phrase", ...]  # the blocks and loops that it stands in, outermost first
    end: int

    @property
    def opening(self) -> str:
        return self.tokens[0].text if self.tokens else ""

    @property
    def header(self) -> list[Token]:
        """Of the block that it stands in. A loop is none."""
        return next((each.tokens for each in reversed(self.around) if each.opening != "for"), [])

    @property
    def inside(self) -> str:
        """The key of that block in the table of settings."""
        kind = ""
        for each in self.around:
            if each.opening == "defaults":
                kind = each.tokens[-1].text
            elif each.opening != "for":
                kind = kind_in(kind, each.opening)
        return kind

    @property
    def variables(self) -> list["Declaration"]:
        """Those of the loops around it."""
        loops = (each for each in self.around if each.opening == "for" and len(each.tokens) > 1)
        return [Declaration("variable", loop.tokens[1], loop) for loop in loops]

    @property
    def is_setting(self) -> bool:
        return len(self.tokens) > 1 and self.tokens[1].type in ("=", "[")


class Declaration(NamedTuple):
    """Where a file gives a name to a product, a node, a parameter or the like."""

    kind: str
    name: Token
    phrase: Phrase

    @property
    def members(self) -> list[Token]:
        """What a group or a loop's variable stands for."""
        return [each for each in self.phrase.tokens[3:] if each.type in ("NAME", "STRING")]


def phrases(source: SourceText) -> Iterator[Phrase]:
    """Every offset of the text lies in one, so some have no tokens."""
    around: list[Phrase] = []
    tokens: list[Token] = []
    for token in significant_tokens(source):
        if token.type not in ("_END", "{", "}", "EOF"):
            tokens.append(token)
            continue
        phrase = Phrase(tokens, tuple(around[-MAX_DEPTH:]), token.start)
        yield phrase
        if token.type == "{":
            around.append(phrase)
        elif token.type == "}" and around:
            around.pop()
        tokens = []


def phrase_at(source: SourceText, offset: int) -> Phrase:
    return next(phrase for phrase in phrases(source) if phrase.end >= offset)


def with_includes(source: SourceText, unsaved: Mapping[str, str]) -> dict[str, list[Phrase]]:
    """The statements of this text and of each file that it includes, by real path."""
    found: dict[str, list[Phrase]] = {}
    pending = [source]
    while pending and len(found) < _MOST_FILES:
        current = pending.pop()
        statements = found[os.path.realpath(current.name)] = [each for each in phrases(current) if each.tokens]
        for phrase in statements:
            if phrase.opening == "include" and phrase.tokens[-1].type == "STRING":
                path = os.path.realpath(path_beside(phrase.tokens[-1]))
                if path not in found and len(pending) < _MOST_FILES:
                    with suppress(InputError):
                        text = unsaved[path] if path in unsaved else read_source(path, phrase.tokens[-1].span)
                        pending.append(SourceText(text, path))
    return found


def declarations(statements: Iterable[Phrase]) -> Iterator[Declaration]:
    for phrase in statements:
        kind, rest = phrase.opening, phrase.tokens[1:]
        marks = [token.type for token in rest]
        if phrase.is_setting:
            names = []
        elif kind in ("let", "unit", "currency"):
            names = [] if phrase.header else rest[:1]
        elif kind in ("group", "constraint"):
            names = rest[:1]
        elif kind == "pipe":
            names = rest[: marks.index(":")] if ":" in marks else []
        else:
            names = rest if kind in ("product", "node", "batch", "nomination", "line", "scenario") else []
        yield from (Declaration(kind, name, phrase) for name in names if name.type in ("NAME", "STRING"))


def without_stand_ins(written: list[Declaration]) -> list[Declaration]:
    """A header that names a group or a loop's variable declares the members, where nothing else does."""
    groups = {each.name.text: each for each in written if each.kind == "group"}
    own, stand_ins = [], []
    for each in written:
        several = groups | {variable.name.text: variable for variable in each.phrase.variables}
        if each.kind in GROUP_KINDS and each.name.text in several:
            stand_ins.append((each, leaves(several[each.name.text], several)))
        else:
            own.append(each)
    known = {each.name.text: each.kind for each in own if each.kind in GROUP_KINDS}
    for each, members in stand_ins:
        if members and known.get(members[0].text, each.kind) != each.kind:  # a group of another kind shares its name
            own.append(each)
        else:
            own += (each._replace(name=member) for member in members if member.text not in known)
    return own


def leaves(declaration: Declaration, groups: Mapping[str, Declaration]) -> list[Token]:
    """All that it stands for, through the groups that it holds."""
    found, pending, seen = [], declaration.members, set()
    for member in pending:
        if member.text not in seen:
            seen.add(member.text)
            if member.text in groups:
                pending += groups[member.text].members
            else:
                found.append(member)
    return found
