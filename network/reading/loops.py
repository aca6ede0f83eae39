"""Spells out `for` loops, as copies of their bodies with a name in place of the variable."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import Note, Span, Use
from pnetc.grammar.suggest import quote
from pnetc.grammar.syntax import BlockStatement, Loop, SourceText, Statement, Syntax, Token
from pnetc.network.reading.groups import Groups, report_repeats
from pnetc.network.units import BUILT_IN, SPARE

# What is needed before any loop is spelt out, or stands once in a file.
_NOT_IN_LOOPS = ("let", "unit", "include", "group", "scenario", "title", "currency", "minimize")
# The parts of the syntax tree that hold words of the language, and never a name.
_FIXED = ("keyword", "name", "variable", "function", "word", "unit")


def spell_out_loops(statements: Sequence[Statement], groups: Groups) -> list[Statement]:
    own_units = (each.name.text for each in statements if isinstance(each, syntax.Definition) and each.kind == "unit")
    loops = _Loops(groups, {*BUILT_IN, *SPARE, *own_units})
    return loops.spelt_out(loops.checked(statements, {}, 0), None)


class _Turn(SourceText):
    """A file as one turn of a loop reads it. Its spans tell which turn that is."""

    def __init__(self, source: SourceText, values: Mapping[str, Token], among: int) -> None:
        vars(self).update(vars(source))
        self.values, self.among = values, among
        self.loop = tuple((variable, value.text) for variable, value in values.items())
        self._use = Use(quote(", ".join(map(" = ".join, self.loop))), among)

    def span(self, start: int, end: int) -> Span:
        return replace(super().span(start, end), use=self._use)


class _Loops:
    def __init__(self, groups: Groups, units: Collection[str]) -> None:
        """A variable may be called as one of the `units` is: `d` in `USD/bbl/d` is still a day."""
        self.groups, self.log, self.units = groups, groups.log, units

    def checked(self, statements: Sequence[Statement], around: Mapping[str, Loop], turns: int) -> list[Statement]:
        """With each faulty one as `Broken`. All turns are counted here, so that too many are refused before any."""
        kept = []
        for each in statements:
            if around and isinstance(each, BlockStatement | syntax.Definition) and each.kind in _NOT_IN_LOOPS:
                self.log.error(each.keyword.span, f"`{each.kind}` cannot stand in a loop", "move it out")
                each = _broken(each)
            elif isinstance(each, Loop):
                each = self._checked_loop(each, around, turns or 1)
            elif isinstance(each, BlockStatement) and each.body:
                each.body = self.checked(each.body, around, turns)
            kept.append(each)
        return kept

    def _checked_loop(self, loop: Loop, around: Mapping[str, Loop], turns: int) -> Statement:
        variable = loop.variable
        if variable.text in around:
            note = Note("that loop is here", around[variable.text].variable.span)
            message = f"{quote(variable.text)} is already the variable of a loop around this one"
            self.log.error(variable.span, message, "choose another name", note)
            return _broken(loop)
        outer = [each for each in loop.members if each.type == "NAME" and each.text in around]
        listed = [each for each in loop.members if each not in outer] if outer else loop.members
        values = self._values(listed)
        if report_repeats(loop.members, self.log) or values is None:
            return _broken(loop)
        turns *= len(values) + len(outer)
        self.log.count_parts(turns * (1 + sum(1 for _ in _tokens(loop.body, into_loops=False))), loop.span)
        loop.body = self.checked(loop.body, {**around, variable.text: loop}, turns)
        is_used = any(_is_variable(each, [variable.text]) for each in _tokens(loop.body))
        if len(values) > 1 and not is_used and not self.log.error_count:
            hint = "every turn says the same; a name in quotes is never the variable"
            self.log.warn(variable.span, f"the loop does not use {quote(variable.text)}", hint)
        return loop

    def _values(self, members: Sequence[Token]) -> list[Token] | None:
        """None if a group among them is faulty."""
        found: dict[str, Token] = {}
        for member in members:
            leaves = self.groups.leaves(member.text, member.span) if member.text in self.groups else [member]
            if not leaves:
                return None
            for leaf in leaves:
                found.setdefault(leaf.text, leaf)
        return list(found.values())

    def spelt_out(self, statements: Sequence[Statement], turn: _Turn | None) -> list[Statement]:
        found: list[Statement] = []
        for statement in statements:
            each = statement if turn is None or isinstance(statement, syntax.Broken) else self._copy(statement, turn)
            if isinstance(each, Loop):
                values = self._values(each.members) or ()
                outer, among = (turn.values, turn.among) if turn else ({}, 1)
                for value in values:
                    inner = _Turn(each.source, {**outer, each.variable.text: value}, among * len(values))
                    found += self.spelt_out(each.body, inner)
                continue
            if isinstance(each, BlockStatement) and each.body:
                each.body = self.spelt_out(each.body, turn)
            found.append(each)
        return found

    def _copy(self, statement: Syntax, turn: _Turn) -> Any:
        """All but its body. It keeps a stack of its own, since an expression may be deep."""
        pending: list[Syntax] = []

        def copied(part: Any, is_arithmetic: bool) -> Any:
            if isinstance(part, list | tuple):
                return type(part)(copied(each, is_arithmetic) for each in part)
            if isinstance(part, Token):
                stays = not _is_variable(part, turn.values) or (is_arithmetic and part.text in self.units)
                return _token(part, part if stays else turn.values[part.text], turn)
            if not isinstance(part, Syntax):
                return part
            twin = object.__new__(type(part))
            vars(twin).update(vars(part))
            twin.source, twin.start, twin.end = turn, part.start, part.end
            pending.append(twin)
            return twin

        whole = copied(statement, False)
        while pending:
            twin = pending.pop()
            parts, is_arithmetic = vars(twin), isinstance(twin, syntax.ChainExpr)
            for role, part in parts.items():
                if role in _FIXED:
                    parts[role] = part and _token(part, part, turn)
                elif role == "names" and parts["kind"] in ("table", "defaults"):
                    parts[role] = [_token(each, each, turn) for each in part]
                elif role != "body":
                    parts[role] = copied(part, is_arithmetic)
        if isinstance(whole, BlockStatement):
            whole.loop = turn.loop
        return whole


def _token(place: Token, word: Token, turn: _Turn) -> Token:
    return Token(word.type, word.text, turn, place.start, place.end)


def _is_variable(token: Token, variables: Collection[str]) -> bool:
    return token.type == "NAME" and token.text in variables


def _tokens(statements: Sequence[Statement], into_loops: bool = True) -> Iterator[Token]:
    """The words and numbers of statements, in no order."""
    pending: list[Any] = list(statements)
    while pending:
        part = pending.pop()
        if isinstance(part, Token):
            yield part
        elif isinstance(part, list | tuple):
            pending += part
        elif isinstance(part, Loop) and not into_loops:
            pending += part.members
        elif isinstance(part, Syntax):
            pending += vars(part).values()


def _broken(statement: Statement) -> syntax.Broken:
    return syntax.Broken(frozenset(token.text for token in _tokens([statement])))
