"""Text to tokens. A faulty stretch becomes a `BadToken`, which carries its own message."""

import re
from collections.abc import Callable, Iterator

from pnetc.grammar.diagnostics import Diagnostic
from pnetc.grammar.names import JOINERS, fault_in, normal
from pnetc.grammar.suggest import quote
from pnetc.grammar.syntax import SourceText, Token

MAX_DEPTH = 100
OPERATORS = ("SIGN", "TIMES", "RELATION", "=")

_TOKEN = re.compile(
    r"""[^\S\n]*(?:
      (?P<NAME>[A-Za-z_]\w*|%)
    | (?P<RELATION>[<>]=)
    | (?P<MARK>\.\.|[{}()\[\],:=])
    | (?P<_END>[\n;])
    | (?P<DATE>\d{4}-\d\d?-\d\d?(?:(?:T|[ \t\xa0]+)\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)?)?(?!\d))
    | (?P<CLOCK>\d\d?:\d\d(?!\d))
    | (?P<SLASHED>\d\d?/\d\d?/\d{4}(?!\d)|\d{4}/\d\d?/\d\d?(?!\d)|\d\d?\.\d\d?\.\d{4})
    | (?P<NUMBER>\.?\d(?:[\d_]|,\d|\.(?!\.))*(?:[eE][+-]?\d+)?)
    | (?P<ARROW><->|->)
    | (?P<SIGN>[+-])
    | (?P<SLASHES>//[^\n]*)
    | (?P<TIMES>[*/])
    | (?P<COMMENT>\#[^\n]*)
    | (?P<STRING>"(?:[^"\n]|"")*+")
    | (?P<UNCLOSED>"[^\n{};]*)
    | (?P<OTHER>.)
    | (?P<EOF>\Z)
    )""",
    re.VERBOSE | re.ASCII,
)
_WELL_FORMED_NUMBER = re.compile(r"\d+(_\d+)*(\.\d+(_\d+)*)?([eE][+-]?\d+)?")
_REPLACEMENTS = {
    "“”„‘’«»'`": 'names and texts go in straight double quotes: `"…"`',
    "–—−": "write a minus as `-`, and a range as `a..b`",
    "→>↔←<": "write an arrow as `->` or `<->`",
    "….": "write a range as `a..b`; a name with a dot goes in double quotes",
    "×·": "write a product as `*`",
    "^": "there are no powers: a cubic metre is `m3`",
    "$€£¥": "write the currency's code after the number: `100 USD`",
}


class BadToken(Token):
    """A stretch of text that is no token."""

    def __init__(self, token: Token, message: str, hint: str | None = None) -> None:
        super().__init__("FAULT", token.text, token.source, token.start, token.end)
        self.message, self.hint = message, hint

    @property
    def diagnostic(self) -> Diagnostic:
        return Diagnostic(self.message, self.span, self.hint)


def scan(source: SourceText) -> Iterator[Token]:
    """Every token, comments and all line ends included, and last an EOF."""
    text, position, kind = source.text, 0, ""
    while kind != "EOF":
        match = _TOKEN.match(text, position)
        assert match and match.lastgroup
        kind = match.lastgroup
        start, position = match.span(kind)
        spelled = match[kind]
        if kind == "OTHER" and spelled.isspace():
            continue
        if kind in ("NAME", "OTHER") and not text[start : position + 1].isascii() and spelled.isidentifier():
            kind, position = "NAME", _name_end(text, position)
            spelled = normal(text[start:position])
        token = Token(spelled if kind == "MARK" else kind, spelled, source, start, position)
        check = _CHECKS.get(kind)
        yield check(token) if check else token


def significant_tokens(source: SourceText) -> list[Token]:
    """What the parser reads: no comments, and only the line ends that end a statement."""
    tokens: list[Token] = []
    open_brackets: list[int] = []
    first = 0  # where the current statement begins
    constraint: tuple[int, int] | None = None  # the start and end of one that only line ends have followed
    for token in scan(source):
        kind = token.type
        if kind == "COMMENT":
            continue
        if token.text == "\n" and tokens:
            is_constraint = _is_constraint(tokens, first)
            if open_brackets or tokens[-1].type == "," or (is_constraint and tokens[-1].type in (*OPERATORS, ":")):
                continue
            constraint = (first, len(tokens)) if is_constraint else constraint
        elif constraint:
            if kind in OPERATORS:
                first, end = constraint
                del tokens[end:]
            constraint = None
        if kind == "(":
            open_brackets.append(len(tokens))
            if len(open_brackets) == MAX_DEPTH + 1:
                token = BadToken(token, f"brackets are nested more than {MAX_DEPTH} deep")
        elif kind == ")" and open_brackets:
            open_brackets.pop()
        elif open_brackets and kind in ("=", "RELATION", "{", "}", "_END", "EOF"):
            tokens[open_brackets[0]] = BadToken(tokens[open_brackets[0]], "this `(` is never closed")
            open_brackets.clear()
        tokens.append(token)
        if kind in ("_END", "{", "}"):
            first = len(tokens)
    return tokens


def _is_constraint(tokens: list[Token], first: int) -> bool:
    """Such a statement goes on over each line's end that has an operator on either side."""
    return len(tokens) > first + 2 and tokens[first].text == "constraint" and tokens[first + 2].type == ":"


def _name_end(text: str, position: int) -> int:
    while position < len(text) and (text[position] in "³" + JOINERS or f"a{text[position]}".isidentifier()):
        position += 1
    return position


def _check_number(token: Token) -> Token:
    digits = token.text
    if _WELL_FORMED_NUMBER.fullmatch(digits):
        return token
    if "," in digits:
        return BadToken(token, "a number may not hold a comma", _comma_hint(digits))
    if digits.count(".") == 1 and (digits[0] == "." or digits[-1] == "."):
        mended = f"0{digits}" if digits[0] == "." else f"{digits}0"
        return BadToken(token, "a number needs digits on both sides of its point", f"write {quote(mended)}")
    return BadToken(token, f"{quote(digits)} is not a number", "numbers look like `5000`, `5_000.5` or `1.5e3`")


def _comma_hint(digits: str) -> str:
    grouped, decimal = quote(digits.replace(",", "_")), quote(digits.replace(".", "_").replace(",", "."))
    if not re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", digits):
        return f"write {decimal} for a decimal; in a list, put a space after the comma"
    if digits.count(",") == 1 and "." not in digits:
        return f"write {grouped} for thousands, or {decimal} for a decimal"
    return f"write {grouped}"


def _check_string(token: Token) -> Token:
    token.text = normal(token.text[1:-1].replace('""', '"'))
    fault = fault_in(token.text)
    return token if fault is None else BadToken(token, fault)


def _stray_character(token: Token) -> Token:
    character = token.text
    shown = quote(character) if character.isprintable() else f"U+{ord(character):04X}"
    hint = next((hint for characters, hint in _REPLACEMENTS.items() if character in characters), None)
    return BadToken(token, f"unexpected character {shown}", hint)


_CHECKS: dict[str, Callable[[Token], Token]] = {
    "NUMBER": _check_number,
    "STRING": _check_string,
    "OTHER": _stray_character,
    "UNCLOSED": lambda token: BadToken(token, "this quote is never closed", 'a name or text ends with `"` on its line'),
    "SLASHES": lambda token: BadToken(token, "unexpected `//`", "a comment starts with `#`"),
    "SLASHED": lambda token: BadToken(token, "a date is written year first, with dashes", "as in `2027-03-01`"),
}
