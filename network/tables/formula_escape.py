"""Keeps a name from being run as a formula when its CSV file is opened in a spreadsheet."""

import re

_FORMULA_START = r" *[=+\-@'\t\r]"


def guarded(name: str) -> str:
    return f"'{name}" if re.match(_FORMULA_START, name) else name


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and re.match(_FORMULA_START, text[1:]) else text
