"""What a sweep has finished, kept so that the next one need not solve it again."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from pnetc.api.arguments import OnNote
from pnetc.api.outputs import check_paths, json_text, text_bytes, write_outputs
from pnetc.grammar.diagnostics import Diagnostic, InputError, Span
from pnetc.planning.sweep.cases import CaseResult
from pnetc.solvers.folders import user_cache


class SweepCache:
    """The results of finished cases. Each is a file named by its fingerprint, so sweeps can share a folder."""

    def __init__(self, folder: str | None, on_note: OnNote) -> None:
        """A folder that the user names keeps its results; the usual one only until the sweep is complete."""
        self._lasting = folder is not None
        self._folder = user_cache() / "sweeps" if folder is None else Path(folder)
        self._writable = True
        self._on_note = on_note
        if self._lasting:
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError.at(Span(str(folder)), f"cannot make this folder: {error.strerror}") from error
            check_paths([str(self._file("probe"))])

    def find(self, fingerprint: str) -> CaseResult | None:
        try:
            return CaseResult(**json.loads(self._file(fingerprint).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def record(self, fingerprint: str, result: CaseResult) -> None:
        """A failure is not kept, so the next sweep tries it again."""
        if result.fault or not self._writable:
            return
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            write_outputs({str(self._file(fingerprint)): text_bytes(json_text(asdict(result)))})
        except (OSError, InputError):
            self._writable = False
            message = f"cannot write to {self._folder}, so this sweep could not be resumed"
            self._on_note(Diagnostic(message, severity="warning"))

    def complete(self, fingerprints: Iterable[str]) -> None:
        for fingerprint in () if self._lasting else fingerprints:
            with suppress(OSError):
                self._file(fingerprint).unlink()

    def _file(self, fingerprint: str) -> Path:
        return self._folder / f"{fingerprint}.json"
