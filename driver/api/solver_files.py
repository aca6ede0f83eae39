"""The start and the branching order that go with a model file, each in one solver's format."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import PurePath
from typing import BinaryIO, get_args

from pnetc.api.arguments import FilePath, OptionError, path_text, require_choice
from pnetc.api.outputs import Content
from pnetc.compiler.compiled import Compiled
from pnetc.compiler.formats.names import NameStyle, model_names
from pnetc.compiler.formats.priorities import priorities_text
from pnetc.compiler.formats.starts import StartFormat, start_text
from pnetc.compiler.formats.write import gzipped

# The suffixes that each solver is used to. A suffix stands for the first solver that has it.
_SUFFIXES: dict[str, dict[StartFormat, tuple[str, ...]]] = {
    "start_file": {
        "highs": (".sol",),
        "cbc": (".sol",),
        "scip": (".sol",),
        "gurobi": (".mst", ".sol"),
        "cplex": (".mst", ".sol"),
        "xpress": (".slx",),
    },
    "priorities": {"cbc": (".csv",), "gurobi": (".ord",), "cplex": (".ord",), "xpress": (".dir",)},
}
_ANY_SUFFIX = ("highs", "cbc")  # the others tell a file's kind by its name


class SolverFiles:
    """Where they are to be written, if at all, and for which solver."""

    def __init__(self, start_file: FilePath | None, priorities: FilePath | None, format: StartFormat | None) -> None:
        given = {"start_file": start_file, "priorities": priorities}
        self.paths = {option: path_text(option, path) for option, path in given.items() if path is not None}
        for option, path in self.paths.items():
            if path == "-":
                raise OptionError(option, "needs the name of a file; only the model can be printed")
        self.notes: list[str] = []
        self.format = self._by_suffix() if format is None else self._checked(format)

    def contents(self, compiled: Compiled, names: NameStyle) -> dict[str, Content]:
        if self.format is None:
            return {}
        problem, texts = compiled.problem, {}
        columns = model_names(compiled.model, problem, names).columns
        if path := self.paths.get("start_file"):
            if compiled.start is None:
                raise OptionError("start_file", "needs a model that holds the whole of a valid plan: {other}", "start")
            texts[path] = start_text(problem, columns, compiled.start, self.format)
        if path := self.paths.get("priorities"):
            texts[path] = priorities_text(compiled.model, problem, columns, self.format)
        return {path: partial(_write, text, path.lower().endswith(".gz")) for path, text in texts.items()}

    def _checked(self, format: StartFormat) -> StartFormat:
        require_choice("start_format", format, get_args(StartFormat))
        if not self.paths:
            raise OptionError("start_format", "applies only to the file of {other}, or to priorities", "start_file")
        for option, path in self.paths.items():
            if (usual := _SUFFIXES[option].get(format)) is None:
                raise OptionError(option, f"{format} reads no branching order; {', '.join(_SUFFIXES[option])} do")
            if format not in _ANY_SUFFIX and _suffix(path) not in usual:
                self.notes.append(f"{format} goes by a file's suffix, and expects {usual[0]} where it is {path}")
        return format

    def _by_suffix(self) -> StartFormat | None:
        if not self.paths:
            return None
        fitting: list[StartFormat] = [each for each in get_args(StartFormat) if _fits(each, self.paths)]
        files = " and ".join(self.paths.values())
        if not fitting:
            raise OptionError("start_format", f"is needed, since no solver is known by the suffix of {files}")
        if others := fitting[1:]:
            self.notes.append(f"wrote {files} for {fitting[0]}; `--start-format` also takes {', '.join(others)}")
        return fitting[0]


def _fits(format: StartFormat, paths: Mapping[str, str]) -> bool:
    return all(_suffix(path) in _SUFFIXES[option].get(format, ()) for option, path in paths.items())


def _suffix(path: str) -> str:
    return PurePath(path.lower().removesuffix(".gz")).suffix


def _write(text: Iterable[bytes], compress: bool, stream: BinaryIO) -> None:
    stream.writelines(gzipped(text) if compress else text)
