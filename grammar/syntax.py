"""A source text and its syntax tree. The classes are written out, since creating dataclasses would slow every start."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any, TypeAlias

from pnetc.grammar.diagnostics import Span


class SourceText:
    """The text of one file, with its line ends made alike."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        self._lines = self.text.split("\n")
        self._starts = list(accumulate((len(line) + 1 for line in self._lines), initial=0))

    def span(self, start: int, end: int) -> Span:
        """A stretch that runs over several lines is cut to the first."""
        index = bisect_right(self._starts, start) - 1
        line, column = self._lines[index], start - self._starts[index]
        return Span(self.name, index + 1, column + 1, max(1, min(end - start, len(line) - column)), line)


class Syntax:
    """Anything that covers a stretch of the source."""

    __slots__ = ("end", "source", "start")
    source: SourceText
    start: int
    end: int

    def cover(self, first: "Syntax", last: "Syntax") -> None:
        self.source, self.start, self.end = first.source, first.start, last.end

    @property
    def span(self) -> Span:
        return self.source.span(self.start, self.end)

    @property
    def spelling(self) -> str:
        return self.source.text[self.start : self.end]


class Token(Syntax):
    """A word, number or mark. `type` is a terminal of the grammar, or the mark. `text` is in NFC, without quotes."""

    __slots__ = ("text", "type")

    def __init__(self, type: str, text: str, source: SourceText, start: int, end: int) -> None:
        self.type, self.text, self.source, self.start, self.end = type, text, source, start, end


class Number(Syntax):
    """A number with its unit, if it has one: `5000 m3`."""

    def __init__(self, digits: Token, unit: Token | None) -> None:
        self.digits, self.unit = digits, unit
        self.cover(digits, unit or digits)


class Signed(Syntax):
    """An expression behind a `+` or `-`."""

    def __init__(self, sign: Token, operand: "Expression") -> None:
        self.sign, self.operand = sign, operand
        self.cover(sign, operand)


class ChainExpr(Syntax):
    """A sum or a product: `a + b - c`, `a * b / c`. It is flat, so that a long sum is not a deep one."""

    def __init__(self, first: "Expression", *rest: Any) -> None:
        self.first = first
        self.rest: list[tuple[Token, Expression]] = list(zip(rest[::2], rest[1::2], strict=True))
        self.cover(first, rest[-1])


class Bracketed(Syntax):
    """An expression in round brackets."""

    def __init__(self, opening: Token, inner: "Expression", closing: Token) -> None:
        self.inner = inner
        self.cover(opening, closing)


class RangeExpr(Syntax):
    """A range: `low..high`."""

    def __init__(self, low: "Expression", high: "Expression") -> None:
        self.low, self.high = low, high
        self.cover(low, high)


class Call(Syntax):
    """A function with its arguments: `uniform(a, b)`."""

    def __init__(self, function: Token, value: "Expression", closing: Token) -> None:
        self.function, self.arguments = function, value.items if isinstance(value, Items) else [value]
        self.cover(function, closing)


class ParcelExpr(Syntax):
    """A volume of a product: `60 kbbl of regular as R100`."""

    def __init__(self, volume: "Expression", product: Token, batch: Token | None) -> None:
        self.volume, self.product, self.batch = volume, product, batch
        self.cover(volume, batch or product)


class WeeklyExpr(Syntax):
    """A weekly window: `mon..fri 14:00..19:00`."""

    def __init__(self, days: "Expression | None", opens: Token, closes: Token) -> None:
        self.days, self.opens, self.closes = days, opens, closes
        self.cover(days or opens, closes)


class ColumnExpr(Syntax):
    """A table's column: `column "Terminal"`."""

    def __init__(self, word: Token, header: Token) -> None:
        self.word, self.header = word, header
        self.cover(word, header)


class Items(Syntax):
    """Two or more values with commas between them."""

    def __init__(self, items: Sequence["Expression"]) -> None:
        self.items = items
        self.cover(items[0], items[-1])


Expression: TypeAlias = (
    Token | Number | Signed | ChainExpr | Bracketed | RangeExpr | Call | ParcelExpr | WeeklyExpr | ColumnExpr | Items
)


def walk(expression: Expression) -> Iterator[Expression]:
    """An expression and all that it is computed from, each before its parts."""
    pending: list[Expression | None] = [expression]
    while pending:
        if (current := pending.pop()) is None:
            continue
        yield current
        part: Expression | None
        match current:
            case Number(unit=part) | Signed(operand=part) | Bracketed(inner=part):
                pending.append(part)
            case ParcelExpr(volume=part) | WeeklyExpr(days=part):
                pending.append(part)
            case ChainExpr(first=first, rest=rest):
                pending += [first, *(operand for _, operand in rest)]
            case RangeExpr(low=low, high=high):
                pending += [low, high]
            case Call(arguments=parts) | Items(items=parts):
                pending += parts


class Pair(Syntax):
    """Two names with an arrow between them: `A -> B`."""

    def __init__(self, first: Token, arrow: Token, second: Token) -> None:
        self.first, self.second, self.both_ways = first, second, arrow.text == "<->"
        self.cover(first, second)


class BlockStatement(Syntax):
    """Any statement that starts with its kind: `tank a, b { … }`, `pipe P: A -> B`, `include "file"`."""

    loop: tuple[tuple[str, str], ...] = ()  # the variables of the loops that it was spelt out of, with their values

    def __init__(
        self, keyword: Token, names: Sequence[Token] = (), body: Sequence["Statement"] = (), pairs: Sequence[Pair] = ()
    ) -> None:
        self.keyword, self.kind, self.names, self.pairs, self.body = keyword, keyword.text, names, pairs, body
        self.cover(keyword, pairs[-1] if pairs else names[-1] if names else keyword)


class Group(BlockStatement):
    """`group coast = Harbour, Bay`. Its one name is the group's."""

    def __init__(self, keyword: Token, name: Token, members: Sequence[Token]) -> None:
        super().__init__(keyword, [name])
        self.members = members


class Loop(BlockStatement):
    """`for n in coast { … }`. It has no names."""

    def __init__(self, keyword: Token, variable: Token, members: Sequence[Token], body: Sequence["Statement"]) -> None:
        super().__init__(keyword, (), body)
        self.variable, self.members = variable, members
        self.cover(keyword, members[-1])


class Inequality(BlockStatement):
    """`constraint name: left <= right { … }`. The relation is `<=`, `>=` or `=`."""

    def __init__(
        self,
        keyword: Token,
        name: Token,
        left: Expression,
        relation: Token,
        right: Expression,
        body: Sequence["Statement"],
    ) -> None:
        super().__init__(keyword, [name], body)
        self.left, self.relation, self.right = left, relation, right


class Definition(Syntax):
    """A `let` or `unit` statement."""

    def __init__(self, keyword: Token, name: Token, value: Expression) -> None:
        self.keyword, self.kind, self.name, self.value = keyword, keyword.text, name, value
        self.cover(keyword, value)


class Assignment(Syntax):
    """A setting with its value: `name = value`, or `name[a, b] = value`."""

    def __init__(self, name: Token, subscripts: Sequence[Token], value: Expression) -> None:
        self.name, self.subscripts, self.value = name, subscripts, value
        self.cover(name, value)


class Broken:
    """A statement with a syntax error. Its `words` may have declared something that now seems missing."""

    def __init__(self, words: frozenset[str]) -> None:
        self.words = words


Statement: TypeAlias = BlockStatement | Definition | Assignment | Broken
