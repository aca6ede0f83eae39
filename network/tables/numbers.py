"""Numbers as they are written in any country. `1,234` is read only where the rest of the file says how."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime
from functools import cached_property

from pnetc.network.reading.arithmetic import LARGEST
from pnetc.network.tables.dates import looks_like_date
from pnetc.network.tables.options import DecimalMark, ReadOptions
from pnetc.network.tables.sheet import Cell, CellError, as_text, plain, quoted
from pnetc.network.tables.units import SYMBOL

_DIGITS = r"[.,]?[0-9](?:[0-9.,'_]|[ ](?=[0-9]))*+(?:[eE][-+]?[0-9]+)?"
_AMOUNT = re.compile(rf"([-+]?) ?({_DIGITS}) ?((?:[^\W\d]|%|{SYMBOL}).*)?")
_MONEY = re.compile(rf"([-+(]?) ?({SYMBOL}|[A-Z]{{3}}(?= )) *([-(]?[0-9.,][-0-9.,' _)]*?) ?((?:/|per ).+)?")
# The usual numbers, each under the decimal mark that it shows. They are read without trying both marks.
_USUAL = re.compile(
    r"(?P<whole>(?!0[0-9]{2}$)[0-9]+)|(?P<either>[1-9][0-9]{0,2}[.,][0-9]{3})"
    r"|(?P<point>(?:[0-9]+|[1-9][0-9]{0,2}(?:,[0-9]{3})+)\.[0-9]+)"
    r"|(?P<comma>(?:[0-9]+|[1-9][0-9]{0,2}(?:\.[0-9]{3})+),[0-9]+)"
)
SPLIT_HINT = 'put the number in quotes ("60,000"), or leave out the comma'


def _form(decimal: str, group: str) -> re.Pattern[str]:
    """The whole part, the fraction and the exponent. Digits may be grouped in threes, or as in India."""
    in_threes = rf"[1-9][0-9]{{0,2}}(?:[{group} '_][0-9]{{3}})+"
    indian = rf"[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}}"
    return re.compile(rf"([0-9]*|{in_threes}|{indian})(?:{decimal}([0-9]*))?([eE][-+]?[0-9]+)?")


_FORMS: dict[DecimalMark, re.Pattern[str]] = {"point": _form(r"\.", ","), "comma": _form(",", r"\.")}
Amount = tuple[float, str | None]  # a number, and the unit that is written beside it


class NumberReader:
    """Reads the numbers of one file. `cells` gives all of them, and is called only if one is in doubt."""

    def __init__(self, options: ReadOptions, separator: str | None, cells: Callable[[], Iterable[Cell]]) -> None:
        self._options, self._separator, self._cells = options, separator, cells

    def read(self, cell: str | float | datetime) -> Amount:
        if isinstance(cell, datetime):
            raise CellError(f"expected a number, found the date {as_text(cell)}")
        amount = (cell, None) if isinstance(cell, float) else self._parse(cell)
        if not abs(amount[0]) <= LARGEST:
            raise CellError(f"{quoted(as_text(cell))} is too large: the limit is 1e15")
        return amount

    def plain(self, cell: Cell) -> float | None:
        """The usual number, with nothing beside it, unless it is in doubt."""
        if not isinstance(cell, str):
            return cell if isinstance(cell, float) else None
        usual, stated = _USUAL.fullmatch(cell), self._options.decimal
        if usual is None or usual.lastgroup == "whole":
            return usual and float(cell)
        mark = (stated or self._mark) if usual.lastgroup == "either" else usual.lastgroup
        if mark is None or stated not in (None, mark):
            return None
        return float(cell.replace(",", "") if mark == "point" else cell.replace(".", "").replace(",", "."))

    def _parse(self, text: str) -> Amount:
        if (number := self.plain(text)) is not None:
            return number, None
        if re.fullmatch("0[0-9]{2}", text) and self._separator == ",":
            raise CellError(f"`{text}` looks like the end of a number that a comma has split", SPLIT_HINT)
        match = _AMOUNT.fullmatch(_signed(text))
        values = _readings(match[2]) if match else {}
        if not match or not values or (match[3] and match[3][0].isnumeric()):
            raise CellError(f"expected a number, found {quoted(text)}", _hint_for(text))
        value = self._choose(text, values)
        return -value if match[1] == "-" else value, match[3]

    def _choose(self, text: str, values: dict[DecimalMark, float]) -> float:
        stated = self._options.decimal
        if stated and stated not in values:
            raise CellError(f"{quoted(text)} is not a number with {self._options.spelled('decimal', stated)}")
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        if mark := stated or self._mark:
            return values[mark]
        point, comma = (self._options.spelled("decimal", mark) for mark in _FORMS)
        raise CellError(
            f"{quoted(text)} is ambiguous: the file does not show whether its decimal mark is a point or a comma",
            f"{point} reads it as {values['point']:.15g}, and {comma} as {values['comma']:.15g}",
        )

    @cached_property
    def _mark(self) -> DecimalMark | None:
        shown: set[DecimalMark] = set()
        doubtful: set[str] = set()
        for text in {cell for cell in self._cells() if isinstance(cell, str)}:
            if usual := _USUAL.fullmatch(text):
                if usual["either"]:
                    doubtful.add(text)
                elif not usual["whole"]:
                    shown.add("point" if usual["point"] else "comma")
                continue
            if looks_like_date(text):
                continue
            for digits in re.findall(_DIGITS, plain(text).replace("..", ";")):
                values = _readings(digits)
                if len(values) == 1:
                    shown.update(values)
                elif len(set(values.values())) > 1:
                    doubtful.add(digits)
        if shown:
            return shown.pop() if len(shown) == 1 else None
        # Commas separate cells where the point is the decimal mark. A quoted "1,125" still leaves room for doubt.
        commas = [digits for digits in doubtful if "," in digits]
        if self._separator == "," and (not commas or any(digits.endswith("00") for digits in commas)):
            return "point"
        return None


def _signed(text: str) -> str:
    """With its sign first and its currency last. Accountants write -12 as (12) or 12-."""
    text, unit = plain(text), ""
    if money := _MONEY.fullmatch(text):
        text, unit = money[1] + money[3], f" {money[2]}{money[4] or ''}"
    negative = re.fullmatch(r"\(([0-9., ]+)\)|([0-9., ]+)-", text)
    return (f"-{negative[1] or negative[2]}" if negative else text) + unit


def _readings(digits: str) -> dict[DecimalMark, float]:
    """The value under each decimal mark that fits."""
    values: dict[DecimalMark, float] = {}
    for mark, form in _FORMS.items():
        match = form.fullmatch(digits)
        if match and not (match[3] and not (match[1] or "0").isdigit()):
            values[mark] = float(f"{re.sub('[^0-9]', '', match[1]) or 0}.{match[2] or 0}{match[3] or ''}")
    return values


def _hint_for(text: str) -> str | None:
    if text.startswith("#"):
        return "the spreadsheet had an error here when it was saved"
    if re.search(r"[0-9] ?[¹²³⁰⁴-⁹*†‡]+$", text):
        return "take the footnote's mark out of the cell"
    if blank := re.fullmatch(r"-+|n/?a|none|null|nan", plain(text), re.IGNORECASE):
        return f"write 0 if `{blank[0]}` means zero, or leave the cell blank if it means no value"
    return None
