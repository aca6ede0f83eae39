"""Have python-mip write a model file, behind guards against what it loses, renames and misplaces."""

import gzip
import pickle
import re
import sys
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from pnetc.compiler.formats import portable
from pnetc.compiler.formats.comments import comments
from pnetc.compiler.formats.names import CONSTANT, NameStyle, model_names
from pnetc.compiler.formats.portable import Portable
from pnetc.compiler.formats.python_mip import build_mip
from pnetc.compiler.formats.text import number
from pnetc.compiler.formats.write import ModelFormat, gzipped
from pnetc.compiler.ir import Floats, Model, Problem
from pnetc.grammar.diagnostics import Diagnostic
from pnetc.solvers.processes.child import ChildProcess, python_environment

_NUMBER = re.compile(rb"(?<!\S)[-+]?((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?!\S)")
_NOISE = 1e-13  # relative: a difference this small is the arithmetic's own


def write_with_mip(
    model: Model,
    problem: Problem,
    stream: IO[bytes],
    format: ModelFormat,
    names: NameStyle = "readable",
    *,
    compress: bool = False,
    header: Iterable[str] = (),
) -> list[Diagnostic]:
    """Like `write_model`. Returns a warning if a number was rounded."""
    source = portable.portable(problem, model_names(model, problem, names))
    source = _without_gaps(source, portable.has_constant_column(problem))
    text = _written(source, format)
    if format == "lp":
        text = _mended_lp(text, source.columns[0])
    parts = [comments(header, format), text]
    stream.writelines(gzipped(parts) if compress else parts)
    return _rounding_warnings(source, text)


def _without_gaps(source: Portable, has_constant: bool) -> Portable:
    """GLPK refuses python-mip's LP text for an empty row, so the constant column stands in each."""
    problem = source.problem
    empty = np.diff(problem.row_start) == 0
    if not empty.any():
        return source
    if not has_constant:
        problem = portable.with_constant_column(problem)
    problem = portable.without_empty_rows(problem, problem.column_count - 1, 1.0)
    problem = replace(problem, row_lower=problem.row_lower + empty, row_upper=problem.row_upper + empty)
    return Portable(problem, source.columns if has_constant else np.append(source.columns, CONSTANT), source.rows)


def _written(source: Portable, format: ModelFormat) -> bytes:
    """CBC takes the format from any part of a path, cuts the path there, and aborts on a fault.

    So it writes under a bare name, in a process and a folder of its own.
    """
    with closing(ChildProcess()) as child:
        (child.folder / "rows").write_bytes(pickle.dumps(source))
        command = [sys.executable, "-P", "-m", "pnetc.solvers.mip_writer", format]
        failed = child.start(command, cwd=child.folder, environment=python_environment()).wait()
        path = next(child.folder.glob("model.*"), None)
        if failed or path is None:
            raise child.failure("python-mip could not write the model")
        return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def _mended_lp(text: bytes, any_column: bytes) -> bytes:
    text = re.sub(rb"(?m)^Integers(?= *$)", b"Generals", text)  # CPLEX and Xpress read `Integers` as binaries
    text = re.sub(rb"(?m)^(\S+) <= (\S+)\n \1 Free$", rb" -inf <= \1 <= \2", text)  # `Free` undoes the bound
    # An objective without costs, or a row whose weights were all rounded away.
    return re.sub(rb"(?m)^(\S+:) *(?=[<>=]|\nSubject To)", rb"\1 0 %s " % any_column, text)


def _rounding_warnings(source: Portable, text: bytes) -> list[Diagnostic]:
    written = np.unique([0.0, 1.0, *map(float, set(_NUMBER.findall(text)))])
    problem = source.problem
    places = (
        ("the cost of", problem.cost, source.columns, None),
        ("a weight in row", problem.entry_weight, source.rows, problem.entry_row),
        ("the side of row", source.sides, source.rows, None),
        ("the lower bound of", problem.lower, source.columns, None),
        ("the upper bound of", problem.upper, source.columns, None),
    )
    count, worst, example = 0, 0.0, ""
    for what, values, names, owners in places:
        errors = _relative_errors(np.abs(np.where(np.isfinite(values), values, 0.0)), written)
        count += int((errors > _NOISE).sum())
        if len(errors) and errors.max() > worst:
            position = int(errors.argmax())
            name = names[position if owners is None else owners[position]].decode()
            worst, example = errors[position], f"{number(float(values[position]))}, {what} {name}"
    if not count:
        return []
    message = f"python-mip rounded {count:,} of the model's numbers, which can move the optimum; for one, {example}"
    return [Diagnostic(message, hint="the default writer keeps every digit", severity="warning")]


def _relative_errors(sizes: Floats, written: Floats) -> Floats:
    """How far each size is from the nearest number in the file."""
    above = np.searchsorted(written, sizes).clip(1, len(written) - 1)
    distances = np.minimum(np.abs(written[above] - sizes), np.abs(sizes - written[above - 1]))
    return np.asarray(distances / np.where(sizes > 0, sizes, 1.0))


if __name__ == "__main__":
    build_mip(pickle.loads(Path("rows").read_bytes())).write(f"model.{sys.argv[1]}")
