"""`pnetc.write` and `pnetc.check_outputs`."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from pnetc.api.arguments import FilePath, OnNote, OptionError, path_text, path_texts, require_callbacks, warn
from pnetc.api.depfile import render_depfile
from pnetc.api.outputs import Content, InUse, check_paths, write_outputs
from pnetc.api.report import Subject, file_content, format_of, formats_for, require_station, short_form
from pnetc.grammar.diagnostics import InputError
from pnetc.schedule.result import Result

if TYPE_CHECKING:  # these import NumPy, which a result does not need
    from pnetc.api.model_file import WriterName
    from pnetc.compiler.compiled import Compiled
    from pnetc.compiler.formats.names import NameStyle
    from pnetc.compiler.formats.starts import StartFormat
    from pnetc.compiler.formats.write import ModelFormat


def write(
    subject: "Compiled | Subject",
    path: FilePath | Sequence[FilePath] | BinaryIO,
    *,
    format: "ModelFormat | None" = None,
    names: "NameStyle" = "readable",
    writer: "WriterName" = "pnetc",
    name_map: FilePath | None = None,
    start_file: FilePath | None = None,
    start_format: "StartFormat | None" = None,
    priorities: FilePath | None = None,
    chart: str | None = None,
    station: str | None = None,
    short: bool = False,
    depfile: FilePath | None = None,
    inputs: Sequence[FilePath] = (),
    on_note: OnNote | None = None,
) -> None:
    """Write a model and its name map; or a result, an explanation or a sweep, to one path or several: all or none.

    The suffix names the format. `inputs` are files that were read besides the network's: none of them is overwritten,
    and `depfile` lists them. With a model, `start_file` gets the plan that it was compiled from and `priorities` a
    branching order, both for the solver of `start_format`.
    """
    require_callbacks(on_note=on_note)
    on_note, others = on_note or warn, path_texts("inputs", inputs)
    if not isinstance(subject, Result):
        from pnetc.api.model_file import ModelFile
        from pnetc.compiler.compiled import Compiled

        if isinstance(subject, Compiled):
            require_drawing(chart, [])
            require_station(subject, station, [])
            short_form(subject, short, [], on_note)
            file = ModelFile(path, format, names, writer, name_map, start_file, start_format, priorities)
            sources = [*subject.network.source.files, *others]
            check_outputs(file.paths, inputs=sources, depfile=depfile)
            file.write(subject, _depfile(depfile, [file.path] if file.path else [], sources, on_note), on_note)
            return
    formats, paths = formats_for(subject), path_texts("path", path)
    if (format, names, writer, name_map) != (None, "readable", "pnetc", None):
        raise OptionError("format", "like `names`, `writer` and `name_map`, it applies only to a model")
    if (start_file, start_format, priorities) != (None, None, None):
        raise OptionError("start_file", "like `start_format` and `priorities`, it applies only to a model")
    written = [format_of(each, formats) for each in paths]
    require_drawing(chart, written)
    require_station(subject, station, written)
    sources = [*subject.network.source.files, *others]
    plan = short_form(subject, short, written, on_note)
    files = {each: file_content(subject, each, chart, station, plan) for each in paths}
    try:
        check_outputs(paths, inputs=sources, depfile=depfile)
        write_outputs({**files, **_depfile(depfile, paths, sources, on_note)})
    except InputError as error:
        if isinstance(error.__cause__, InUse):
            _set_aside(files, error)
        raise


def check_outputs(
    path: FilePath | Sequence[FilePath], *, inputs: Sequence[FilePath] = (), depfile: FilePath | None = None
) -> None:
    """Refuse, before any long work, a path that cannot be written, is given twice, or names one of the inputs."""
    paths, sources = path_texts("path", path), path_texts("inputs", inputs)
    check_paths([*paths, *([] if depfile is None else [path_text("depfile", depfile)])], sources)
    _depfile(depfile, paths, sources, lambda _: None)  # it refuses a name that Make cannot read


def require_drawing(chart: str | None, formats: Sequence[str]) -> None:
    if chart is not None and "svg" not in formats:
        raise OptionError("chart", "needs an output that ends in .svg")


def _depfile(depfile: FilePath | None, targets: list[str], sources: list[str], on_note: OnNote) -> dict[str, Content]:
    if depfile is None:
        return {}
    if not targets:
        raise OptionError("depfile", "needs an output file to name as its target")
    path = path_text("depfile", depfile)
    return {path: render_depfile(path, targets, sources, on_note)}


def _set_aside(files: Mapping[str, bytes], error: InputError) -> None:
    """Opening yesterday's plan in Excel during a long solve must not cost today's."""
    with suppress(OSError, InputError):
        folder = Path(tempfile.mkdtemp(prefix="pnetc-unsaved-"))
        write_outputs({str(folder / Path(path).name): content for path, content in files.items()})
        error.add_note(f"no output was replaced; the new files are in {folder}")
