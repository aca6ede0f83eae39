"""Builds the syntax tree: one entry for each rule or alias of pnet.lark, given all that the rule matched."""

from collections.abc import Callable
from typing import Any

from pnetc.grammar import syntax


def _body(parts: list[Any]) -> list[syntax.Statement]:
    statements: list[syntax.Statement] = parts[0] if len(parts) > 1 else []
    if parts[-1] is not None:
        statements.append(parts[-1])
    return statements


def _chain(parts: list[Any]) -> syntax.ChainExpr:
    return syntax.ChainExpr(parts[0], list(zip(parts[1::2], parts[2::2], strict=True)))


def _pipe(parts: list[Any]) -> syntax.BlockStatement:
    keyword, names, _, ends, body = parts
    return syntax.BlockStatement(keyword, names, [ends] if ends else (), body or ())


def _call(parts: list[Any]) -> syntax.Call:
    function, _, value, closing = parts
    return syntax.Call(function, value.items if isinstance(value, syntax.Items) else [value], closing)


BUILDERS: dict[str, Callable[[list[Any]], object]] = {
    "start": lambda parts: parts[0],
    "body": _body,
    "let": lambda parts: syntax.Definition(parts[0], parts[1], parts[3]),
    "unit": lambda parts: syntax.Definition(parts[0], parts[1], parts[3]),
    "include": lambda parts: syntax.BlockStatement(parts[0], parts[1:]),
    "minimize": lambda parts: syntax.BlockStatement(parts[0], [name for name in parts[1::2] if name]),
    "interface": lambda parts: syntax.BlockStatement(parts[0], pairs=parts[1], body=parts[2] or ()),
    "forbid": lambda parts: syntax.BlockStatement(parts[0], pairs=parts[1]),
    "pipe": _pipe,
    "table": lambda parts: syntax.BlockStatement(parts[0], parts[1:4:2], body=parts[4] or ()),
    "block": lambda parts: syntax.BlockStatement(parts[0], parts[1] or (), body=parts[2] or ()),
    "setting": lambda parts: syntax.Assignment(parts[0], parts[2] or (), parts[5]),
    "broken": lambda parts: syntax.Broken(frozenset(parts[0].text.split("\n"))),
    "braces": lambda parts: parts[1],
    "several": lambda parts: parts[::2],
    "pair": lambda parts: syntax.Pair(*parts),
    "value": lambda parts: parts[0] if len(parts) == 1 else syntax.Items(parts[::2]),
    "portion": lambda parts: syntax.ParcelExpr(*parts[::2]),
    "weekly": lambda parts: syntax.WeeklyExpr(parts[0], parts[1], parts[3]),
    "column": lambda parts: syntax.ColumnExpr(*parts),
    "between": lambda parts: syntax.RangeExpr(parts[0], parts[2]),
    "sum": _chain,
    "product": _chain,
    "signed": lambda parts: syntax.Signed(*parts),
    "number": lambda parts: syntax.Number(*parts),
    "date": lambda parts: parts[0],
    "call": _call,
    "bracketed": lambda parts: syntax.Bracketed(*parts),
}
