"""Tokens to statements. After a syntax error it skips that statement and goes on."""

from collections.abc import Callable
from itertools import islice
from typing import Any

from pnetc.grammar import syntax
from pnetc.grammar.automaton import Production, stored
from pnetc.grammar.diagnostics import Diagnostic, InputError
from pnetc.grammar.lexer import MAX_DEPTH, BadToken, significant_tokens
from pnetc.grammar.mistakes import explain_mistake
from pnetc.grammar.syntax import BlockStatement, SourceText, Statement, Token

MAX_ERRORS = 100


def parse(text: str, name: str = "<text>") -> list[Statement]:
    """The statements of a text that has no syntax error."""
    statements, errors = parse_leniently(SourceText(text, name))
    if errors:
        raise InputError(errors)
    return statements


def parse_leniently(source: SourceText) -> tuple[list[Statement], list[Diagnostic]]:
    """Each faulty statement is `Broken`. Where braces do not pair up, all structure is in doubt: that raises."""
    tokens = significant_tokens(source)
    unpaired = _unpaired_brace(tokens)
    if unpaired is not None:
        faults = (token.diagnostic for token in tokens if isinstance(token, BadToken))
        raise InputError([*islice(faults, MAX_ERRORS), unpaired])
    errors: list[Diagnostic] = []
    return _Parser(_with_braces_raised(tokens, errors)).run(errors), errors


def _with_braces_raised(tokens: list[Token], errors: list[Diagnostic]) -> list[Token]:
    """A `{` on the line below its header is an error, but its block is read as it was meant."""
    kept: list[Token] = []
    for token in tokens:
        is_below = token.type == "{" and len(kept) > 1 and kept[-1].text == "\n"
        if is_below and kept[-2].type in ("NAME", "STRING") and len(errors) < MAX_ERRORS:
            errors.append(Diagnostic("`{` must stay on the line of its header", token.span, "move it up"))
            kept.pop()
        kept.append(token)
    return kept


def _unpaired_brace(tokens: list[Token]) -> Diagnostic | None:
    opened: list[Token] = []
    for token in tokens:
        if token.type == "{":
            opened.append(token)
            if len(opened) > MAX_DEPTH:
                return Diagnostic(f"blocks are nested more than {MAX_DEPTH} deep", token.span)
        elif token.type == "}":
            if not opened:
                return Diagnostic("this `}` closes nothing", token.span, "remove it, or add the `{` that it belongs to")
            opened.pop()
    return Diagnostic("this `{` is never closed", opened[-1].span, "end its block with `}`") if opened else None


class _Repeat(list[Any]):
    """What a `(…)*` of the grammar has matched so far."""


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.automaton = stored()
        self.actions = self.automaton["actions"]
        self.states = [0]
        self.values: list[Any] = [None]

    def run(self, errors: list[Diagnostic]) -> list[Statement]:
        position = 0
        begun = [(0, 1)]  # for each open block: where its current statement began, and the stack's height there
        while self.states[-1] != self.automaton["accepting"]:
            token = self.tokens[position]
            if self._feed(token, self._terminal(position)):
                position += 1
                if token.type in ("_END", "}"):
                    begun.pop()
                if token.type in ("_END", "{"):
                    begun.append((position, len(self.states)))
                continue
            first, height = begun[-1]
            expected = list(filter(self._would_shift, self.actions[self.states[-1]]))
            errors.append(explain_mistake(self.tokens, first, position, expected))
            if len(errors) >= MAX_ERRORS:
                raise InputError(errors)
            del self.states[height:], self.values[height:]
            position = self._statement_end(position)
            self._feed(self._stand_in(first, position), "BROKEN")
        statements: list[Statement] = self.values[-1]
        return statements

    def _terminal(self, position: int) -> str:
        """A name is a keyword where the grammar can take that keyword, unless it is being given a value."""
        token = self.tokens[position]
        if token.type != "NAME" or token.text not in self.automaton["keywords"]:
            return token.type
        is_keyword = token.text in self.actions[self.states[-1]] and self.tokens[position + 1].type != "="
        return token.text if is_keyword else "NAME"

    def _feed(self, token: Token, terminal: str) -> bool:
        states, values, actions, rules = self.states, self.values, self.actions, self.automaton["rules"]
        while (action := actions[states[-1]].get(terminal)) is not None:
            if action >= 0:
                states.append(action)
                values.append(token)
                return True
            rule = rules[~action]
            kept = len(states) - rule["size"]
            states[kept:] = [actions[states[kept - 1]][rule["symbol"]]]
            if not rule["inline"]:
                values[kept:] = [_build(rule, values[kept:])]
        return states[-1] == self.automaton["accepting"]

    def _would_shift(self, terminal: str) -> bool:
        """An LALR state lists what may follow in any place that it serves, so try it on a copy of the stack."""
        states = self.states.copy()
        while (action := self.actions[states[-1]].get(terminal)) is not None and action < 0:
            rule = self.automaton["rules"][~action]
            kept = len(states) - rule["size"]
            states[kept:] = [self.actions[states[kept - 1]][rule["symbol"]]]
        return action is not None

    def _statement_end(self, position: int) -> int:
        depth = 0
        while depth or self.tokens[position].type not in ("_END", "}", "EOF"):
            depth += {"{": 1, "}": -1}.get(self.tokens[position].type, 0)
            position += 1
        return position

    def _stand_in(self, first: int, end: int) -> Token:
        words = "\n".join(token.text for token in self.tokens[first:end])
        return Token("BROKEN", words, self.tokens[first].source, self.tokens[first].start, self.tokens[end].start)


def _build(rule: Production, parts: list[Any]) -> object:
    if rule["symbol"].startswith("__"):
        repeat = parts.pop(0) if isinstance(parts[0], _Repeat) else _Repeat()
        repeat.extend(parts)
        return repeat
    if parts and isinstance(parts[-1], _Repeat):
        parts[-1:] = parts[-1]
    for index in rule["absent"]:
        parts.insert(index, None)
    return _BUILDERS[rule["builder"]](*parts)


def _body(*parts: Any) -> list[Statement]:
    statements: list[Statement] = parts[0] if len(parts) > 1 else []
    if parts[-1] is not None:
        statements.append(parts[-1])
    return statements


# One entry for each rule or alias of pnet.lark. It is given all that the rule matched, with None for what was left out.
_BUILDERS: dict[str, Callable[..., object]] = {
    "body": _body,
    "definition": lambda keyword, name, _, value: syntax.Definition(keyword, name, value),
    "include": lambda keyword, file: BlockStatement(keyword, [file]),
    "minimize": lambda keyword, first, _, second: BlockStatement(keyword, [first, second] if second else [first]),
    "interface": lambda keyword, pairs, body: BlockStatement(keyword, (), body or (), pairs),
    "forbid": lambda keyword, pairs: BlockStatement(keyword, pairs=pairs),
    "pipe": lambda keyword, names, _, ends, body: BlockStatement(keyword, names, body or (), [ends] if ends else ()),
    "table": lambda keyword, kind, _, file, body: BlockStatement(keyword, [kind, file], body or ()),
    "group": lambda keyword, name, _, members: syntax.Group(keyword, name, members),
    "loop": lambda keyword, variable, _, members, body: syntax.Loop(keyword, variable, members, body),
    "constraint": lambda keyword, name, _, left, relation, right, body: syntax.Inequality(
        keyword, name, left, relation, right, body or ()
    ),
    "block": lambda keyword, names, body: BlockStatement(keyword, names or (), body or ()),
    "setting": lambda name, _open, subscripts, _close, _equals, value: syntax.Assignment(name, subscripts or (), value),
    "broken": lambda stand_in: syntax.Broken(frozenset(stand_in.text.split("\n"))),
    "braces": lambda _open, body, _close: body,
    "several": lambda *parts: parts[::2],
    "pair": syntax.Pair,
    "value": lambda *parts: parts[0] if len(parts) == 1 else syntax.Items(parts[::2]),
    "parcel": lambda volume, _of, product, _as, batch: syntax.ParcelExpr(volume, product, batch),
    "weekly": lambda days, opens, _, closes: syntax.WeeklyExpr(days, opens, closes),
    "column": syntax.ColumnExpr,
    "between": lambda low, _, high: syntax.RangeExpr(low, high),
    "sum": syntax.ChainExpr,
    "product": syntax.ChainExpr,
    "signed": syntax.Signed,
    "number": syntax.Number,
    "call": lambda function, _, value, closing: syntax.Call(function, value, closing),
    "bracketed": syntax.Bracketed,
}
