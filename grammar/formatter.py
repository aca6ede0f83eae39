"""One layout for .pnet files. It settles spacing and indentation, and keeps comments, order and spellings."""

from collections.abc import Iterator
from itertools import pairwise

from pnetc.grammar.lexer import OPERATORS, scan
from pnetc.grammar.parser import parse
from pnetc.grammar.syntax import SourceText, Token

INDENT = "  "
_NO_SPACE_BEFORE = (",", "_END", ":", ")", "[", "]", "..")
_NO_SPACE_AFTER = ("(", "[", "..")
_TIGHT_PAIRS = (("NAME", "("), ("{", "}"))
_OPERAND_ENDS = ("NAME", "STRING", "NUMBER", "DATE", ")")

Line = list[Token]


def format_source(text: str, name: str = "<text>") -> str:
    """Raises InputError if the text has a syntax error."""
    parse(text, name)
    tokens = list(scan(SourceText(text, name)))
    lines = _without_spare_blanks([_without_spare_semicolons(line) for line in _lines(tokens)])
    return "".join(f"{line}\n" for line in _indented(lines))


def _lines(tokens: list[Token]) -> list[Line]:
    """The writer's own lines, but a block that spans several has its braces apart from its statements."""
    tall = _braces_of_tall_blocks(tokens)
    lines: list[Line] = [[]]
    for token in tokens[:-1]:
        line = lines[-1]
        if token.text == "\n":
            lines.append([])
        elif line and _starts_a_line(token, line, tall):
            lines.append([token])
        elif token.type != "_END" or (line and line[-1].type not in ("_END", "{")):
            line.append(token)
    return lines


def _starts_a_line(token: Token, line: Line, tall: set[Token]) -> bool:
    if token.type in ("COMMENT", "_END"):
        return False
    last = line[-2] if line[-1].type == "_END" else line[-1]
    return last in tall or (token.type == "}" and token in tall)


def _braces_of_tall_blocks(tokens: list[Token]) -> set[Token]:
    tall: set[Token] = set()
    opened: list[tuple[Token, int]] = []
    line = 0
    for token in tokens:
        line += token.text == "\n"
        if token.type == "{":
            opened.append((token, line))
        elif token.type == "}":
            opening, first_line = opened.pop()
            if first_line < line:
                tall |= {opening, token}
    return tall


def _without_spare_semicolons(line: Line) -> Line:
    pairs = zip(line, [*(token.type for token in line[1:]), "COMMENT"], strict=False)
    return [token for token, after in pairs if token.type != "_END" or after not in ("}", "COMMENT")]


def _without_spare_blanks(lines: list[Line]) -> list[Line]:
    """At most one blank line in a row, and none at the edges of a block or of the file."""
    kept: list[Line] = []
    for above, line in pairwise([[], *lines]):
        if line and not above and kept and line[0].type != "}" and _last_type(kept[-1]) != "{":
            kept.append([])
        if line:
            kept.append(line)
    return kept


def _last_type(line: Line) -> str | None:
    return next((token.type for token in reversed(line) if token.type != "COMMENT"), None)


def _indented(lines: list[Line]) -> Iterator[str]:
    braces = brackets = 0
    last: Token | None = None
    for line, opening in zip(lines, _openings(lines), strict=True):
        if not line:
            yield ""
            continue
        is_joined = opening in OPERATORS or (last is not None and last.type in (",", ":", *OPERATORS))
        goes_on = is_joined or brackets > (line[0].type == ")")
        yield INDENT * (braces - (line[0].type == "}") + goes_on) + _spaced(line, last if goes_on else None)
        for token in line:
            braces += {"{": 1, "}": -1}.get(token.type, 0)
            brackets += {"(": 1, ")": -1}.get(token.type, 0)
            last = last if token.type == "COMMENT" else token


def _openings(lines: list[Line]) -> list[str | None]:
    """The type of each line's first token. A comment has that of the line which it stands above."""
    found: list[str | None] = [None]
    for line in reversed(lines):
        found.append(line[0].type if line and line[0].type != "COMMENT" else found[-1])
    return found[:0:-1]


def _spaced(line: Line, before: Token | None) -> str:
    """`before` ends the line above, where an expression goes on from there."""
    tokens = [before, *line, None]
    parts = [line[0].spelling]
    for index, token in enumerate(line[1:]):
        parts += [_gap(tokens[index], line[index], token, tokens[index + 3]), token.spelling]
    return "".join(parts).rstrip()


def _gap(before: Token | None, left: Token, right: Token, after: Token | None) -> str:
    if right.type == "COMMENT":
        return "  "
    is_sign = left.type == "SIGN" and (before is None or before.type not in _OPERAND_ENDS)
    is_in_unit = _is_unit_slash(before, left, right) or _is_unit_slash(left, right, after)
    is_tight = right.type in _NO_SPACE_BEFORE or left.type in _NO_SPACE_AFTER or (left.type, right.type) in _TIGHT_PAIRS
    return "" if is_sign or is_in_unit or is_tight else " "


def _is_unit_slash(left: Token | None, token: Token, right: Token | None) -> bool:
    return token.type == "TIMES" and token.text == "/" and all(each and each.type == "NAME" for each in (left, right))
