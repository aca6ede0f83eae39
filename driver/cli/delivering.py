"""The flags of every command that gives a schedule, and the way it is handed over."""

import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from pnetc.api.arguments import OptionError
from pnetc.api.exports import export, renderer_for
from pnetc.api.outputs import check_outputs, write_outputs
from pnetc.api.replacement import InUse
from pnetc.cli import console
from pnetc.cli.depfile import DepfileFlag, render_depfile
from pnetc.cli.exits import BY_STANDING, Status
from pnetc.cli.signals import uninterrupted
from pnetc.grammar.diagnostics import InputError
from pnetc.schedule.result import Replay, Result

_MOST_LISTED = 10


@dataclass
class Delivering:
    outputs: Annotated[
        list[str] | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="Write .json, .csv, .xlsx, .html, .svg or .txt. Repeatable."
        ),
    ] = None
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")] = False
    quiet: Annotated[bool, typer.Option("-q", "--quiet", help="Print neither the text nor progress.")] = False
    depfile: DepfileFlag = None

    def __post_init__(self) -> None:
        for path in self.outputs or ():
            renderer_for(path)
        if self.depfile is not None and not self.outputs:
            raise OptionError("depfile", "needs an output file, given with -o")
        self._dependencies: dict[str, bytes] = {}

    def prepare(self, inputs: Sequence[str], replaceable: Sequence[str] = ()) -> None:
        """Refuse bad paths before the work. The schedule may take the place of a `replaceable` input."""
        outputs = self.outputs or []
        if self.depfile is not None:
            check_outputs([self.depfile], [*inputs, *replaceable])
            sources = [*inputs, *(path for path in replaceable if path not in outputs)]
            self._dependencies = {self.depfile: render_depfile(self.depfile, outputs, sources)}
        check_outputs([*outputs, *self._dependencies], inputs)

    def deliver(self, result: Result) -> Status:
        """Files come first, so that a closed pipe cannot lose them; and a full disk does not lose the printout."""
        try:
            with uninterrupted() as pressed:
                files = {path: export(result, path) for path in self.outputs or ()}
                try:
                    write_outputs({**files, **self._dependencies})
                except InputError as error:
                    if isinstance(error.__cause__, InUse):
                        _set_aside(files)
                    raise
        finally:
            self._print(result)
        return Status.INTERRUPTED if result.interrupted or pressed.is_set() else BY_STANDING[result.status]

    def decline(self, result: Result, more: Mapping[str, object] | None = None) -> Status:
        """There is no schedule to hand over, so existing files stay as they are."""
        if self.as_json:
            from pnetc.schedule.files.json_writer import to_document

            console.emit_json({**to_document(result), **(more or {})})
        return Status.INTERRUPTED if result.interrupted else BY_STANDING[result.status]

    def _print(self, result: Result) -> None:
        if self.as_json:
            console.emit(export(result, "result.json"))
        elif not self.quiet:
            from pnetc.schedule.report.text import render_text

            console.show(render_text(result, brief=sys.stdout.isatty()))
        elif result.replay and not result.replay.valid:
            tell_broken_rules("the schedule", result.replay)


def _set_aside(files: Mapping[str, bytes]) -> None:
    """Opening yesterday's plan in Excel during a long solve must not cost today's."""
    with suppress(OSError, InputError):
        folder = Path(tempfile.mkdtemp(prefix="pnetc-unsaved-"))
        write_outputs({str(folder / Path(path).name): content for path, content in files.items()})
        console.note(f"no output was replaced; the new files are in {folder}")


def tell_broken_rules(subject: str, replay: Replay, most: int = _MOST_LISTED) -> None:
    count = len(replay.violations)
    verdict = f"breaks {count} rule{'s' * (count > 1)}" if replay.status == "invalid" else "could not be fully checked"
    console.note(f"{subject} {verdict}:")
    for violation in replay.violations[:most]:
        console.tell(f"  {violation.message}")
    if count > most:
        console.tell(f"  and {count - most} more")
