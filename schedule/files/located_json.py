"""Reads a JSON file, and finds the line and column of any value in it."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from pnetc.grammar.diagnostics import FileErrors, InputError, Span
from pnetc.grammar.syntax import SourceText

Route = tuple[str | int, ...]  # the keys and indices that lead to a value

MOST_BYTES = 256 * 2**20
_BETWEEN_VALUES = re.compile(r"[\s,:]*")


class JsonObject(dict[str, object]):
    """A JSON object, which remembers the keys that it was given twice."""

    __slots__ = ("repeated",)

    def __init__(self, pairs: list[tuple[str, object]]) -> None:
        super().__init__(pairs)
        keys = Counter(key for key, _ in pairs) if len(self) < len(pairs) else None
        self.repeated = tuple(key for key, count in keys.items() if count > 1) if keys else ()


class JsonFile:
    """A JSON file with its errors. In its `value`, every number is a float and every object a `JsonObject`."""

    def __init__(self, path: Path) -> None:
        self._source = SourceText(_text_of(path), str(path))
        self._decoder = json.JSONDecoder(object_pairs_hook=JsonObject, parse_int=float)
        self.errors = FileErrors()
        self._offsets: dict[int, dict[str | int, int]] = {}
        if not self._source.text.strip():
            raise InputError.at(Span(str(path)), "the file is empty")
        try:
            self.value: object = self._decoder.decode(self._source.text)
        except json.JSONDecodeError as error:
            cut_short = not self._source.text[error.pos :].strip()
            reason = error.msg[0].lower() + error.msg[1:].removesuffix(" at")
            message = "the file ends too soon" if cut_short else reason
            raise InputError.at(self._source.span(error.pos, error.pos + 1), f"this is not JSON: {message}") from None
        except RecursionError:
            raise InputError.at(Span(str(path)), "the JSON is nested too deeply") from None

    def span(self, route: Route) -> Span:
        start = self._skip(0)
        for key in route:
            if start not in self._offsets:
                self._offsets[start] = dict(self._children(start))
            start = self._offsets[start][key]
        return self._source.span(start, start + 1 if self._source.text[start] in "[{" else self._end(start))

    def _children(self, start: int) -> Iterator[tuple[str | int, int]]:
        text, position, index = self._source.text, self._skip(start + 1), 0
        while text[position] not in "]}":
            key: str | int = index
            if text[start] == "{":
                key, position = self._decoder.raw_decode(text, position)
                position = self._skip(position)
            yield key, position
            position, index = self._skip(self._end(position)), index + 1

    def _end(self, start: int) -> int:
        return self._decoder.raw_decode(self._source.text, start)[1]

    def _skip(self, position: int) -> int:
        between = _BETWEEN_VALUES.match(self._source.text, position)
        return between.end() if between else position


def _text_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError.at(Span(str(path)), f"cannot read the file: {error.strerror or error}") from None
    if len(data) > MOST_BYTES:
        raise InputError.at(Span(str(path)), f"the file is larger than {MOST_BYTES // 2**20} MB")
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")  # as Windows editors save it
