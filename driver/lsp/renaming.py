"""Where a name is used, and whether it can be changed there without changing what the network means."""

import os
from collections import defaultdict

from pnetc.grammar.names import fault_in, is_plain_name, normal
from pnetc.grammar.suggest import quote
from pnetc.grammar.syntax import SourceText, Token
from pnetc.lsp.assistance import definition
from pnetc.lsp.outline import Declaration
from pnetc.lsp.project import Project
from pnetc.network import spelling, units
from pnetc.network.reading.values import VALUE_WORDS

_WORDS_ONLY = ("let", "unit", "currency", "variable")  # in quotes, such a name would be a text
_IN_TABLES = ("product", "node", "pipe", "batch", "nomination", "group")

_NAMESPACE = {"nomination": "batch"}  # a batch carries the nomination of its name


class CannotRename(Exception):
    """Its message says why."""


def uses(target: Declaration, project: Project) -> list[Token]:
    """In all files of the network, with the declaration itself."""
    declared = [each for each in project.declarations() if each.name.text == target.name.text]
    return [
        token
        for phrase in project.phrases()
        for token in phrase.tokens
        if token.text == target.name.text
        and token.type in ("NAME", "STRING")
        and (found := definition(phrase, token, declared))
        and _NAMESPACE.get(found.kind, found.kind) == _NAMESPACE.get(target.kind, target.kind)
        and (target.kind != "variable" or place_of(found.name) == place_of(target.name))
    ]


def place_of(token: Token) -> tuple[str, int]:
    return os.path.realpath(token.source.name), token.start


def renamed(target: Declaration, typed: str, project: Project) -> tuple[list[Token], str]:
    """The tokens to replace, and what to write for each."""
    is_quoted = len(typed) > 1 and typed[0] == typed[-1] == '"'
    name = normal(typed[1:-1].replace('""', '"') if is_quoted else typed.strip())
    if name == target.name.text:
        return [], name
    if reason := _fault_in_name(name, target, project) or _fault_in_network(target, project):
        raise CannotRename(reason)
    tokens, written = uses(target, project), spelling.name(name)
    if error := _edited(project, tokens, written).first_error():
        raise CannotRename(f"the new name would cause an error: {error}")
    return tokens, written


def _fault_in_name(name: str, target: Declaration, project: Project) -> str | None:
    if not name.strip():
        return "a name cannot be empty"
    if target.kind in _WORDS_ONLY and not is_plain_name(name):
        return "this name must be one plain word"
    if target.kind in _WORDS_ONLY and name in (*VALUE_WORDS, *units.BUILT_IN, *units.SPARE):
        return f"{quote(name)} is a word of the language"
    variables = (variable for phrase in project.phrases() for variable in phrase.variables)
    if any(each.name.text == name for each in (*project.declarations(), *variables)):
        return f"{quote(name)} is already a name in this network"
    return fault_in(name)


def _fault_in_network(target: Declaration, project: Project) -> str | None:
    if target.kind in _IN_TABLES and any(phrase.opening == "table" for phrase in project.phrases()):
        return f"a table may hold {quote(target.name.text)} too, and renaming does not change tables"
    error = project.first_error()
    return f"mend the network's errors first: {error}" if error else None


def _edited(project: Project, tokens: list[Token], written: str) -> Project:
    by_file: dict[str, list[Token]] = defaultdict(list)
    for token in tokens:
        by_file[place_of(token)[0]].append(token)
    texts = dict(project.unsaved)
    for path, found in by_file.items():
        starts, ends = [0, *(each.end for each in found)], [*(each.start for each in found), None]
        texts[path] = written.join(found[0].source.text[start:end] for start, end in zip(starts, ends, strict=True))
    root = project.root
    return Project(SourceText(texts.get(os.path.realpath(root.name), root.text), root.name), texts)
