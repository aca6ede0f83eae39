"""Open a solution file and recognise its format by what it holds, whatever its name."""

import codecs
import gzip
import os
import zlib
from pathlib import Path

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.solvers.readers import cbc, cplex, glpk, gurobi, highs, pairs, scip, xpress
from pnetc.solvers.readers.file import SolutionFile, StatedSolution

_READERS = (cbc, highs, scip, glpk, gurobi, cplex, xpress, pairs)
_LARGEST = 1 << 30
_FORMATS = "pnetc reads those of CBC, HiGHS, SCIP, GLPK, Gurobi, CPLEX and Xpress, and lines of `name value`"


def open_solution(path: str | os.PathLike[str]) -> SolutionFile:
    name = os.fspath(path)
    try:
        content = _content(Path(path))
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError.at(Span(name), "the compressed file is cut short or damaged") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError.at(Span(name), f"cannot read the solution file: {reason}") from None
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as PowerShell's `>` writes
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return SolutionFile(name, text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"))


def read_stated(file: SolutionFile) -> StatedSolution:
    line, first = file.first
    if not first:
        raise file.error(0, "the solution file is empty", "the solver may have failed: see its log")
    for reader in _READERS:
        if reader.recognises(file):
            stated: StatedSolution = reader.read(file)
            return stated
    if first.split()[0] in ("NAME", "Minimize") or first.startswith(("* Written by pnetc", "\\ Written by pnetc")):
        raise file.error(line, "this is a model file, not a solution", "give it to a solver, and decode its answer")
    if '"pnet-schedule"' in file.text[:200]:
        raise file.error(0, "this is a schedule, not a solver's solution", "`pnetc verify` reads it")
    raise file.error(line if first.isprintable() else 0, "this is no solution file of a known format", _FORMATS)


def _content(path: Path) -> bytes:
    with path.open("rb") as stream:
        packed = stream.peek(2).startswith(b"\x1f\x8b")
        reading = gzip.GzipFile(fileobj=stream) if packed else stream
        parts = []
        while part := reading.read(1 << 24):
            parts.append(part)
            if len(parts) << 24 > _LARGEST or (b"\0" * 64) in part[:4096]:
                raise ValueError("it is too large, or is not text")
    return b"".join(parts)
