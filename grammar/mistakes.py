"""Words for a syntax error: what was expected, and what the writer probably meant."""

import re
from collections.abc import Collection, Sequence

from pnetc.grammar.diagnostics import Diagnostic
from pnetc.grammar.lexer import OPERATORS, BadToken
from pnetc.grammar.suggest import did_you_mean, quote
from pnetc.grammar.syntax import Token

_SHAPES = {
    "let": "let NAME = value",
    "unit": "unit NAME = quantity",
    "include": 'include "file.pnet"',
    "minimize": "minimize cost then makespan",
    "interface": "interface a -> b { cost = … }",
    "forbid": "forbid a -> b",
    "pipe": "pipe NAME: FROM -> TO { … }",
    "table": 'table tank from "tanks.csv"',
    "group": "group NAME = a, b",
    "for": "for n in GROUP { … }",
    "constraint": "constraint NAME: sum <= sum { … }",
}
_ENDS = ("_END", "}", "EOF")
_RELATIONS = ("RELATION", "=")
_TWO_LIMITS = "for a lower and an upper limit, write two constraints"
_RELATION_HINTS = {
    **dict.fromkeys(("!=", "<>", "≠"), "no linear constraint can say that two things differ"),
    **dict.fromkeys(("=<", "≤", "< ="), "write `<=`"),
    **dict.fromkeys(("=>", "≥", "> ="), "write `>=`"),
    "==": "write `=`",
    "<": "the limit itself is always allowed: for a count, `< 3` is `<= 2`",
    ">": "the limit itself is always allowed: for a count, `> 0` is `>= 1`",
}
_WRONG_RELATION = re.compile(f"(?![<>]=|<->)(?:{'|'.join(_RELATION_HINTS)})")


def explain_mistake(tokens: Sequence[Token], first: int, position: int, expected: Collection[str]) -> Diagnostic:
    """`tokens[position]` cannot go on with the statement that begins at `tokens[first]`."""
    token, before = tokens[position], tokens[first:position]
    if _is_in_comparison(before) and (mistake := _comparison_mistake(before, token)):
        return mistake
    if isinstance(token, BadToken):
        return token.diagnostic
    if not before:
        hint = "`{` stays on the line of its header" if token.type == "{" else None
        return Diagnostic(f"a statement cannot start with {_found(token)}", token.span, hint)
    if comma := _dangling_comma(before):
        return Diagnostic("this comma joins its line to the next statement", comma.span, "remove it")
    at_end = token.type == "EOF" or token.text == "\n"
    span = token.source.span(before[-1].end, before[-1].end) if at_end else token.span
    return Diagnostic(f"expected {_wanted(expected, before)}, found {_found(token)}", span, _hint(before, token))


def _is_in_comparison(before: Sequence[Token]) -> bool:
    is_constraint = len(before) > 2 and before[0].text == "constraint" and before[2].type == ":"
    return is_constraint and not any(each.type == "{" for each in before)


def _comparison_mistake(before: Sequence[Token], token: Token) -> Diagnostic | None:
    previous, operator = before[-1], before[-2]
    is_second_half = previous.type == "=" and previous.end == token.start
    start = previous.start if is_second_half else token.start
    if found := _WRONG_RELATION.match(token.source.text, start):
        message = f"a constraint compares with `<=`, `>=` or `=`, not with {quote(found[0])}"
        return Diagnostic(message, token.source.span(*found.span()), _RELATION_HINTS[found[0]])
    is_header = previous.type == "NAME" and token.type in ("NAME", "STRING", "{")
    if is_header and operator.type in (*OPERATORS, ":") and _on_two_lines(operator, previous):
        return Diagnostic(f"this `{operator.text}` joins its line to the next statement", operator.span)
    if token.type in _RELATIONS and previous.type not in OPERATORS and any(each.type in _RELATIONS for each in before):
        return Diagnostic("a constraint has only one comparison", token.span, _TWO_LIMITS)
    return None


def _on_two_lines(first: Token, second: Token) -> bool:
    return "\n" in first.source.text[first.end : second.start]


def _found(token: Token) -> str:
    if token.type == "EOF":
        return "the end of the file"
    return "the end of the line" if token.text == "\n" else quote(token.spelling)


def _wanted(expected: Collection[str], before: Sequence[Token]) -> str:
    if "NUMBER" in expected:
        return "a value"
    if sum({"(": 1, ")": -1}.get(token.type, 0) for token in before) > 0:
        return "`)`"
    if "RELATION" in expected:
        return "`<=`, `>=` or `=`"
    if _is_in_comparison(before):
        return "`{` or the end of the statement"
    if len(before) == 1 and "=" in expected:
        return "`=`, a name or `{`"
    if "_END" in expected:
        return "`:` or `{`" if ":" in expected else "`,` or `{`" if "{" in expected else "the end of the statement"
    words = {"NAME": "a name", "STRING": "a file name in quotes", "ARROW": "`->` or `<->`", "CLOCK": "a time of day"}
    words |= {mark: f"`{mark}`" for mark in ("=", "]", "from", "..", "in", ":", "{")}
    return next((word for terminal, word in words.items() if terminal in expected), "something else")


def _dangling_comma(before: Sequence[Token]) -> Token | None:
    """A comma that ends a line, where the mistake comes right after the next line's first word."""
    if len(before) < 3 or before[-2].type != ",":
        return None
    comma, word = before[-2:]
    return comma if word.type == "NAME" and _on_two_lines(comma, word) else None


def _hint(before: Sequence[Token], token: Token) -> str | None:
    opening, previous = before[0].text, before[-1]
    if _is_in_comparison(before):
        return _comparison_hint(previous, token)
    if len(before) == 1 and token.type in ("(", "RELATION"):
        return f"a setting is written with `=`, and a rule of your own as `{_SHAPES['constraint']}`"
    has_value = (
        opening != "group" and any(each.type == "=" for each in before) and not any(each.type == "{" for each in before)
    )
    if previous.type == "}" or (has_value and token.type == "="):
        return "put `;` or a new line between two statements"
    if previous.type == "," and token.type in _ENDS:
        return "remove the last comma"
    if has_value:
        return _value_hint(previous, token)
    if len(before) == 1 and opening not in _SHAPES and token.type in (":", "NUMBER", "DATE"):
        if opening in (
            "product",
            "node",
            "tank",
            "supply",
            "demand",
            "batch",
            "deliver",
            "nomination",
            "line",
            "scenario",
        ):
            return "a name that starts with a digit goes in double quotes" if token.type == "NUMBER" else None
        return f"a setting is written {quote(f'{opening} = …')}"
    if token.type == "NUMBER" or (token.type in ("SIGN", "TIMES") and token.start == previous.end):
        return "a name that is not one plain word goes in double quotes"
    if opening in _SHAPES and not (opening == "group" and len(before) > 3 and token.type == "NAME"):
        return f"the form is `{_SHAPES[opening]}`"
    if token.type == "NAME" and len(before) > 1:
        return "put a comma between two names; a name with a space goes in double quotes"
    return did_you_mean(opening, _SHAPES)


def _comparison_hint(previous: Token, token: Token) -> str | None:
    if token.type == "..":
        return _TWO_LIMITS
    if previous.type == "(" and token.type == ")":
        return "a measure names its pipe or node, as in `hours(Main)`"
    if previous.type == token.type == "NUMBER":
        return _value_hint(previous, token)
    if token.text in ("during", "each", "price", "per"):
        return "its settings go in braces, as in `{ each = 1 d }`"
    if token.type in ("(", "NAME", "NUMBER"):
        return "is a `*` or a `+` missing? A factor is written as in `2 * hours(Main)`"
    return f"the form is `{_SHAPES['constraint']}`"


def _value_hint(previous: Token, token: Token) -> str | None:
    if token.type == "ARROW" or token.text == "to":
        return "write a range as `a..b`"
    if previous.type == "NUMBER" and token.type == "NUMBER":
        return "group digits with `_`, as in `5_000`"
    if previous.type == "CLOCK":
        return "a daily window looks like `14:00..19:00`, and a date like `2027-03-01 14:00`"
    if token.type in ("NAME", "STRING", "NUMBER") and previous.type == "NAME":
        return "is a `,`, a `;` or an `of` missing before it?"
    return None
