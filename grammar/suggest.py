"""Spelling suggestions, and the small phrases that messages share."""

from collections.abc import Iterable
from itertools import islice

_MOST_OPTIONS = 2000  # comparing is slow, and a suggestion is only a courtesy
_LONGEST_WORD = 80


def did_you_mean(word: str, options: Iterable[str]) -> str | None:
    """A whole hint, such as "did you mean `diesel`?", or None if no option is close."""
    match = closest(word, options)
    if match is None:
        return None
    unseen = sorted(each for each in set(word) ^ set(match) if not each.isprintable())
    return f"did you mean {quote(match)}?" + (f" Only one of the two holds U+{ord(unseen[0]):04X}" if unseen else "")


def closest(word: str, options: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    if len(word) > _LONGEST_WORD:
        return None
    folded = {option.casefold(): option for option in islice(options, _MOST_OPTIONS) if option != word}
    matches = get_close_matches(word.casefold(), folded, n=1, cutoff=0.7)
    return folded[matches[0]] if matches else None


def quote(text: str) -> str:
    """The user's text in backticks, cut short if it is long."""
    return f"`{text}`" if len(text) <= _LONGEST_WORD else f"`{text[:_LONGEST_WORD]}…`"


def listed(words: Iterable[str], last: str = "or") -> str:
    """Words as in a sentence: `a`, `b` or `c`."""
    *most, final = map(quote, words)
    return f"{', '.join(most)} {last} {final}" if most else final
