"""The network that an open file belongs to."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path

from pnetc.grammar.diagnostics import Diagnostic, InputError, Span
from pnetc.grammar.syntax import SourceText
from pnetc.lsp.outline import Declaration, Phrase, declarations, with_includes, without_stand_ins
from pnetc.network.analysis.obstacles import obstacles
from pnetc.network.loader import loads
from pnetc.network.reading.sources import read_source

_MOST_NEIGHBOURS = 40


class Project:
    """The files of one network. One without a `horizon` is read as part of a file nearby that includes it."""

    def __init__(self, source: SourceText, unsaved: Mapping[str, str]) -> None:
        self.unsaved = unsaved
        self.root, self.files = source, with_includes(source, unsaved)
        for other in () if _has_horizon(self.files) else self._neighbours(source):
            files = with_includes(other, unsaved)
            if os.path.realpath(source.name) in files and _has_horizon(files):
                self.root, self.files = other, files
                break

    def phrases(self) -> Iterator[Phrase]:
        return (phrase for statements in self.files.values() for phrase in statements)

    def declarations(self) -> list[Declaration]:
        return without_stand_ins(list(declarations(self.phrases())))

    def first_error(self) -> Diagnostic | None:
        """Of those that keep the network from being read."""
        try:
            loads(self.root.text, self.root.name, unsaved=self.unsaved)
        except InputError as error:
            return next(each for each in error.diagnostics if each.severity == "error")
        return None

    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """What `pnetc check` would say."""
        try:
            network = loads(self.root.text, self.root.name, unsaved=self.unsaved)
        except InputError as error:
            return error.diagnostics
        return (*network.source.warnings, *obstacles(network))

    def _neighbours(self, source: SourceText) -> Iterator[SourceText]:
        yield from (SourceText(text, path) for path, text in self.unsaved.items())
        for folder in Path(source.name).parents[:2]:
            for path in sorted(islice(folder.glob("*.pnet"), _MOST_NEIGHBOURS)):
                with suppress(InputError):
                    text = read_source(path, Span(source.name))
                    if os.path.realpath(path) not in self.unsaved and "include" in text:
                        yield SourceText(text, str(path))


def _has_horizon(files: Mapping[str, list[Phrase]]) -> bool:
    return any(phrase.opening == "horizon" for statements in files.values() for phrase in statements)
