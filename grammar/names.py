"""The one rule for names, which every reader and writer follows.

A name is any text that is not blank and has no unprintable character. Two are the same if `normal` makes them equal.
"""

import unicodedata

JOINERS = "\u200c\u200d"  # part of the spelling of words in Persian and in the scripts of India
_NON_CHARACTERS = "\ufffe\uffff"
_REORDERING_MARKS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


def normal(text: str) -> str:
    """The form in which names are kept and compared: each accent has one encoding."""
    return unicodedata.normalize("NFC", text)


def fault_in(text: str) -> str | None:
    """Why no name can hold this text."""
    character = unprintable(text)
    return None if character is None else f"a name or text may not hold the control character U+{ord(character):04X}"


def is_plain_name(text: str) -> bool:
    """Whether a name can be written without quotes."""
    return text.isidentifier() and unprintable(text) is None


def unprintable(text: str) -> str | None:
    """The first character that could break a line, steer a terminal or disguise the text around it."""
    if text.isprintable():
        return None
    marks, controls = _REORDERING_MARKS + _NON_CHARACTERS, ("Cc", "Cs", "Zl", "Zp")
    return next((each for each in text if each in marks or unicodedata.category(each) in controls), None)
