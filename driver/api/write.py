"""`pnetc.write`."""

import warnings
from dataclasses import dataclass, field
from os import PathLike
from pathlib import PurePath
from typing import BinaryIO, Literal, get_args

from pnetc.api.arguments import OptionError, path_text, require_choice, require_kind
from pnetc.api.exports import export
from pnetc.api.outputs import Content, check_outputs, is_stream, write_outputs
from pnetc.compiler.compiled import Compiled
from pnetc.compiler.formats.name_map import name_map_text
from pnetc.compiler.formats.names import NameStyle
from pnetc.compiler.formats.write import ModelFormat, write_model
from pnetc.grammar.diagnostics import Diagnostic
from pnetc.schedule.result import Result

WriterName = Literal["pnetc", "mip"]

_FORMATS: dict[str, ModelFormat] = {".mps": "mps", ".lp": "lp"}


def write(
    subject: Compiled | Result,
    path: str | PathLike[str],
    *,
    format: ModelFormat | None = None,
    names: NameStyle = "readable",
    writer: WriterName = "pnetc",
) -> None:
    """Write a result, or a model and its name map, in the format that the suffix names: whole or not at all."""
    require_kind("subject", subject, Compiled | Result, "a model from `pnetc.compile`, or a result")
    path = path_text("path", path)
    if isinstance(subject, Result):
        if (format, names, writer) != (None, "readable", "pnetc"):
            raise OptionError("format", "like `names` and `writer`, it applies only to a model")
        check_outputs([path], subject.network.source.files)
        write_outputs({path: export(subject, path)})
        return
    file = ModelFile.at(path, format, names, writer)
    check_outputs(file.paths, subject.network.source.files)
    write_outputs(file.contents(subject))
    for warning in file.warnings:
        warnings.warn(warning.message, stacklevel=2)


@dataclass
class ModelFile:
    path: str | None  # None for standard output
    map_path: str | None
    format: ModelFormat
    compress: bool
    names: NameStyle
    writer: WriterName
    warnings: list[Diagnostic] = field(default_factory=list)

    @classmethod
    def at(cls, path: str | None, format: ModelFormat | None, names: NameStyle, writer: WriterName) -> "ModelFile":
        """Only the file's own name tells its format, never a folder's."""
        name = PurePath(path or "").name.lower()
        format = format or _FORMATS.get(PurePath(name.removesuffix(".gz")).suffix)
        if format is None:
            raise OptionError("format", "is needed unless the output's name ends in .mps, .lp, .mps.gz or .lp.gz")
        require_choice("format", format, get_args(ModelFormat))
        require_choice("names", names, get_args(NameStyle))
        require_choice("writer", writer, get_args(WriterName))
        if writer == "mip":
            from pnetc.solvers.routes import require_mip

            require_mip("the writer `mip`")
        map_path = None if path is None or is_stream(path) else f"{path}.map.json"
        return cls(path, map_path, format, name.endswith(".gz"), names, writer)

    @property
    def paths(self) -> list[str]:
        return [path for path in (self.path, self.map_path) if path is not None]

    def contents(self, compiled: Compiled) -> dict[str, Content]:
        contents: dict[str, Content] = {}
        if self.path is not None:
            contents[self.path] = lambda stream: self.write_to(stream, compiled)
        if self.map_path is not None:
            contents[self.map_path] = name_map_text(compiled, self.names)
        return contents

    def write_to(self, stream: BinaryIO, compiled: Compiled) -> None:
        model, problem = compiled.model, compiled.problem
        if self.writer == "mip":
            from pnetc.solvers.mip_writer import write_with_mip

            self.warnings += write_with_mip(model, problem, stream, self.format, self.names, compress=self.compress)
        else:
            write_model(model, problem, stream, self.format, self.names, compress=self.compress)
