"""Units as trade sheets spell them: `BBLS`, `$/bbl`, `1000 m3/d`, `thousand barrels per day`."""

import re

from pnetc.grammar.suggest import quote
from pnetc.network.tables.sheet import CellError, plain, quoted
from pnetc.network.units import MONEY, SPARE, Quantity, Units, parse_unit, unit_hint

SYMBOL = r"(?:[A-Z]{1,2}\$|[$€£¥₹¢])"
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN", "BRL", "ARS", "CLP", "COP")
_CURRENCIES = {
    "$": _DOLLARS, "¢": (*_DOLLARS, "EUR"), "US$": ("USD",), "C$": ("CAD",), "CA$": ("CAD",), "A$": ("AUD",),
    "R$": ("BRL",), "MX$": ("MXN",), "€": ("EUR",), "£": ("GBP",), "¥": ("JPY", "CNY"), "₹": ("INR",),
}  # fmt: skip
_SPELLINGS = {
    (1, "bbl"): "bbls barrel barrels",
    (1, "kbbl"): "kb kbbls mbbls",
    (1, "MMbbl"): "mmb mmbbls",
    (1, "bbl/d"): "bpd bbld",
    (1, "kbbl/d"): "kbd kbpd",
    (1, "bbl/h"): "bph",
    (1, "m3"): "m^3 cbm",
    (1, "L"): "litre litres liter liters",
    (100, "L"): "hl",
    (1, "gal"): "gals gallon gallons",
    (1000, "gal"): "kgal",
    (1, "gal/min"): "gpm",
    (1, "min"): "mins minute minutes",
    (1, "h"): "hr hrs hour hours",
    (1, "d"): "day days",
    (7, "d"): "wk week weeks",
}
_MEANINGS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
_MILLION = r"millions?|1[,.' ]?000[,.' ]?000|10\^6|e6"
_SCALE = rf"(?:[x×] ?|in )?(?:({_MILLION})|thousands?|1[,.' ]?000(?:'?s)?|'?000(?:'?s)?|10\^3|e3)"
_SCALE_AHEAD = re.compile(rf"{_SCALE}(?: of)? ?(?=[^0-9])", re.IGNORECASE)
_SCALE_BEHIND = re.compile(rf"(?<=[^/ ]),? {_SCALE}$", re.IGNORECASE)


def currency_of(units: Units) -> str:
    return next(name for name, unit in units.items() if unit == Quantity(1.0, MONEY))


def read_unit(text: str, units: Units) -> Quantity:
    spelled = plain(text.replace("10³", "10^3").replace("10⁶", "10^6").replace("³", "3"))
    spelled = re.sub(r"\bper\b", "/", spelled, flags=re.IGNORECASE)
    spelled = re.sub(r"^b(?= ?/)", "bbl", spelled, flags=re.IGNORECASE)  # alone, it may be a footnote's mark
    if behind := _SCALE_BEHIND.search(spelled):
        spelled = spelled[: behind.start()]
    total = parse_unit(spelled, lambda factor: _factor(factor or text, {**SPARE, **units}), _scale(behind))
    return total._replace(label="¢" if "¢" in spelled else "")  # a column in cents is no unit for `$40`


def _scale(match: re.Match[str] | None) -> float:
    return 1.0 if match is None else 1e6 if match[1] else 1e3


def _factor(text: str, units: Units) -> Quantity:
    if text in units:
        return units[text]
    ahead = _SCALE_AHEAD.match(text)
    name = text[ahead.end() :].strip() if ahead else text
    alike = [unit for unit in units if plain(unit).casefold() == name.casefold()]
    scale: float = 1
    if name in units or len({units[unit] for unit in alike}) == 1:
        name = name if name in units else alike[0]
    elif re.fullmatch(SYMBOL, name):
        scale, name = 0.01 if name == "¢" else 1, _currency(name, units)
    else:
        scale, name = _MEANINGS.get(name.lower(), (1, name))

    def size_of(factor: str) -> Quantity:
        if factor not in units:
            raise CellError(f"unknown unit {quote(factor or name)}", _doubt(name) or unit_hint(factor, units))
        return units[factor]

    size = parse_unit(name, size_of)
    return Quantity(_scale(ahead) * scale * size.amount, size.dimension)


def _currency(symbol: str, units: Units) -> str:
    currency = currency_of(units)
    if currency not in _CURRENCIES.get(symbol, ()):
        codes = _CURRENCIES.get(symbol)
        hint = f"a file has one currency; `currency {codes[0]}` chooses this one" if codes else f"write `{currency}`"
        raise CellError(f"{quoted(symbol)} is not the network's currency, {currency}", hint)
    return currency


def _doubt(name: str) -> str | None:
    if name.lower() in ("mb", "mbd", "mbpd", "mm3", "km3", "mgal", "ml"):
        return "its first letter is read in several ways: write the number, as in `1000 m3` or `million bbl`"
    if name.lower() in ("mo", "month", "yr", "year"):
        return "its length varies: give a rate per day, or a `volume` with `from` and `to`"
    return None
