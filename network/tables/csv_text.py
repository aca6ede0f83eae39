"""Writes CSV files, in which no name is run as a formula when a spreadsheet opens them."""

import csv
import io
import re
from collections.abc import Iterable

_FORMULA_START = r" *[=+\-@'\t\r]"


def csv_text(rows: Iterable[Iterable[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def escaped(name: str) -> str:
    return f"'{name}" if re.match(_FORMULA_START, name) else name


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and re.match(_FORMULA_START, text[1:]) else text
