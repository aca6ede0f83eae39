"""CSV files: their encoding, their separator and their rows."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.network.tables.options import HEADER_SEARCH, MAX_ROWS, ReadOptions
from pnetc.network.tables.sheet import Cell, Sheet, SheetRow, clean

SEPARATORS = (",", ";", "\t", "|")
SEPARATOR_WORDS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t"}
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SAMPLE_SIZE = 1 << 18
MOST_LINES, MOST_SEPARATORS = 1_100_000, 20_000_000  # a spreadsheet may save a million empty rows

HeaderScore = Callable[[Sequence[Cell]], int]


def read_delimited(data: bytes, file: str, options: ReadOptions, score: HeaderScore, most_rows: int) -> Sheet:
    """`score` says how much a row looks like the header. The separator is the one that reveals the best header."""
    text = _decode(data, file, options)
    separator = _stated_separator(text, file, options) or max(
        SEPARATORS, key=lambda candidate: _best_score(text[:SAMPLE_SIZE], candidate, score)
    )
    if max(text.count("\n"), text.count("\r")) > MOST_LINES or text.count(separator) > MOST_SEPARATORS:
        raise InputError.at(Span(file), f"this file has too many lines or cells: the limit is {MAX_ROWS:,} rows")
    rows = list(islice(_rows(text, file, separator), most_rows + HEADER_SEARCH + 1))
    return Sheet(file, rows, separator=separator)


def _decode(data: bytes, file: str, options: ReadOptions) -> str:
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if data.startswith(mark)), None)
    encoding = encoding or options.encoding or _likely_encoding(data)
    example = options.spelled("encoding", '"cp1250"')
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        hint = f"save it as UTF-8, or name its encoding, as in {example}"
        raise InputError.at(Span(file, line, 1), f"this line is not {encoding} text", hint) from None
    except (LookupError, ValueError):
        raise InputError.at(Span(file), f"unknown encoding `{encoding}`", f"write it as in {example}") from None


def _likely_encoding(data: bytes) -> str:
    sample = data[:4096]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _stated_separator(text: str, file: str, options: ReadOptions) -> str | None:
    if options.separator is None:
        for_excel = re.match(r'"?sep=([,;\t|])"?[ ,;]*[\r\n]', text, re.IGNORECASE)
        return for_excel[1] if for_excel else None
    separator = SEPARATOR_WORDS.get(options.separator.lower(), options.separator)
    if len(separator) != 1 or separator.isalnum() or separator in ' "\r\n':
        raise InputError.at(Span(file), f"`{options.separator}` cannot separate cells", "give one mark, or `tab`")
    return separator


def _best_score(sample: str, separator: str, score: HeaderScore) -> int:
    best = 0
    with suppress(InputError):  # quotes need not pair up in a sample, or with the wrong separator
        for row in islice(_rows(sample, "", separator), HEADER_SEARCH):
            best = max(best, score(row.cells))
    return best


def _rows(text: str, file: str, separator: str) -> Iterator[SheetRow]:
    record: list[str] = []  # the lines of the row that is being read
    mark = re.escape(separator)
    # A quoted cell, or the end of one that began on an earlier line, and the padding after it.
    whole = re.compile(f'((?:^|(?<={mark})) *"(?:[^"]|"")*+") *(?=[{mark}\r\n]|$)')
    end = re.compile(f'(") +(?=[{mark}\r\n]|$)')

    def lines() -> Iterator[str]:
        for line in io.StringIO(text, newline=""):
            record.append(line)
            yield (end if len(record) > 1 else whole).sub(r"\1", line) if '" ' in line else line

    number, cleaned = 1, cache(clean)  # which also keeps one copy of a cell that repeats
    try:
        for fields in csv.reader(lines(), delimiter=separator, skipinitialspace=True, strict=True):
            cells = list(map(cleaned, fields))
            if any(cells):
                yield SheetRow(number, cells, record[0].rstrip("\r\n"))
            number += len(record)
            record.clear()
    except csv.Error as error:
        span = Span(file, number, record[0].find('"') + 1 or 1, 1, record[0].rstrip("\r\n"))
        if "field limit" in str(error) and '"' not in record[0]:
            raise InputError.at(span, "a cell on this line is too long") from None
        hint = 'a quoted cell ends with a quote, and a quote inside it is doubled: "a 12"" pipe"'
        raise InputError.at(span, "the quotes on this line do not pair up", hint) from None
