"""A model file with its name map, start and priorities, for `pnetc.write`."""

from collections.abc import Mapping
from io import BufferedIOBase
from pathlib import PurePath
from typing import Any, BinaryIO, Literal, cast, get_args

from pnetc.api.arguments import FilePath, OnNote, OptionError, path_text, require_choice
from pnetc.api.header import header, model_notes
from pnetc.api.outputs import Content, is_stream, write_outputs
from pnetc.api.solver_files import SolverFiles
from pnetc.compiler.compiled import Compiled
from pnetc.compiler.formats.name_map import name_map_text
from pnetc.compiler.formats.names import NameStyle
from pnetc.compiler.formats.starts import StartFormat
from pnetc.compiler.formats.write import ModelFormat, write_model

WriterName = Literal["pnetc", "mip"]

_FORMATS: dict[str, ModelFormat] = {".mps": "mps", ".lp": "lp"}


class ModelFile:
    """Where and how a model is to be written. Only the file's own name tells its format, never a folder's."""

    def __init__(
        self,
        place: object,
        format: ModelFormat | None,
        names: NameStyle,
        writer: WriterName,
        name_map: FilePath | None,
        start_file: FilePath | None,
        start_format: StartFormat | None,
        priorities: FilePath | None,
    ) -> None:
        self.stream = cast(BinaryIO, place) if isinstance(place, BufferedIOBase) else None
        self.path = None if self.stream else path_text("path", place)
        name = PurePath(self.path or "").name.lower()
        format = format or _FORMATS.get(PurePath(name.removesuffix(".gz")).suffix)
        if format is None:
            raise OptionError("format", "is needed unless the output's name ends in .mps, .lp, .mps.gz or .lp.gz")
        require_choice("format", format, get_args(ModelFormat))
        require_choice("names", names, get_args(NameStyle))
        require_choice("writer", writer, get_args(WriterName))
        self.solver_files = SolverFiles(start_file, priorities, start_format)
        if writer == "mip":
            if option := next(iter(self.solver_files.paths), None):
                raise OptionError(
                    option, "would not fit python-mip's file, which drops columns; omit {other}", "writer"
                )
            from pnetc.solvers.routes import require_mip

            require_mip("the writer `mip`")
        self.format, self.names, self.writer, self.compress = format, names, writer, name.endswith(".gz")
        beside = None if self.path is None or is_stream(self.path) else f"{self.path}.map.json"
        self.map_path = beside if name_map is None else path_text("name_map", name_map)
        self.paths = [path for path in (self.path, self.map_path) if path is not None]
        self.paths += self.solver_files.paths.values()

    def write(self, compiled: Compiled, others: Mapping[str, Content], on_note: OnNote) -> None:
        """Together with the `others`. The notes say what the model lacks."""
        contents = self.solver_files.contents(compiled, self.names)
        if self.stream:
            self._write_to(self.stream, compiled, on_note)
        if self.path is not None:
            contents[self.path] = lambda stream: self._write_to(stream, compiled, on_note)
        if self.map_path is not None:
            contents[self.map_path] = name_map_text(compiled, self.names)
        write_outputs({**contents, **others})
        for note in self.solver_files.notes:
            on_note(f"note: {note}")
        for note in model_notes(compiled):
            on_note(f"note: {note}")

    def _write_to(self, stream: BinaryIO, compiled: Compiled, on_note: OnNote) -> None:
        model, problem = compiled.model, compiled.problem
        how: dict[str, Any] = {"compress": self.compress, "header": header(compiled)}
        if self.writer == "mip":
            from pnetc.solvers.mip_writer import write_with_mip

            for warning in write_with_mip(model, problem, stream, self.format, self.names, **how):
                on_note(warning)
        else:
            write_model(model, problem, stream, self.format, self.names, **how)
