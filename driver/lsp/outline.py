"""A text's statements and declarations, found from its tokens alone, since a text being typed seldom parses."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from pnetc.grammar.diagnostics import InputError
from pnetc.grammar.lexer import significant_tokens
from pnetc.grammar.syntax import SourceText, Token
from pnetc.network.reading.sources import path_beside, read_source

_MOST_FILES = 100


class Phrase(NamedTuple):
    """A statement up to its `{` or its end."""

    tokens: list[Token]
    header: list[Token]  # of the block that it stands in
    end: int

    @property
    def opening(self) -> str:
        return self.tokens[0].text if self.tokens else ""

    @property
    def inside(self) -> str:
        return self.header[0].text if self.header else ""

    @property
    def is_setting(self) -> bool:
        return len(self.tokens) > 1 and self.tokens[1].type in ("=", "[")


class Declaration(NamedTuple):
    """Where a file gives a name to a product, a node, a parameter or the like."""

    kind: str
    name: Token
    phrase: Phrase


def phrases(source: SourceText) -> Iterator[Phrase]:
    """Every offset of the text lies in one, so some have no tokens."""
    headers: list[list[Token]] = []
    tokens: list[Token] = []
    for token in significant_tokens(source):
        if token.type not in ("_END", "{", "}", "EOF"):
            tokens.append(token)
            continue
        yield Phrase(tokens, headers[-1] if headers else [], token.start)
        if token.type == "{":
            headers.append(tokens)
        elif token.type == "}" and headers:
            headers.pop()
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


def declarations(statements: list[Phrase]) -> Iterator[Declaration]:
    for phrase in statements:
        kind, rest = phrase.opening, phrase.tokens[1:]
        marks = [token.type for token in rest]
        if phrase.is_setting:
            names = []
        elif kind in ("let", "unit", "currency"):
            names = [] if phrase.header else rest[:1]
        elif kind == "pipe":
            names = rest[: marks.index(":")] if ":" in marks else []
        else:
            names = rest if kind in ("product", "node", "batch", "line", "scenario") else []
        yield from (Declaration(kind, name, phrase) for name in names if name.type in ("NAME", "STRING"))
