"""Every solver reads our files to the optimum that was worked out by hand."""

import io
from functools import cache

import pytest

from pnetc.compiler.build import compile_network
from pnetc.compiler.formats.write import write_model
from pnetc.network.loader import load
from pnetc.solvers import SolverOptions
from pnetc.solvers.mip_writer import write_with_mip
from pnetc.solvers.solve import solve
from support.problems import CASES, approx
from support.readers import READERS
from support.shared import ROOT

pytestmark = [pytest.mark.parametrize("reader", READERS), pytest.mark.parametrize("format", ["mps", "lp"])]

# What a user's names could bring into a header, at the start of a line too.
WORDS = ["Maximize", "OBJSENSE MAX", "SENSE:Maximize", "ENCODING=UTF-16", "Problem name: x", "\\* *\\", "End", "ENDATA"]
HEADER = [
    *(f"note: {'x' * 71} {word} \\" for word in WORDS),
    "note: São 油 \nEnd\rENDATA\0\x1a\x85\u2028\t$ / 'MARKER' " + "y" * 1200,
]


def optimum_read(reader, path, model, problem, names="readable"):
    with path.open("wb") as stream:
        write_model(model, problem, stream, path.suffix[1:], names, header=HEADER)
    return READERS[reader](path)


@pytest.mark.parametrize("case", CASES)
def test_readable_names(reader, format, case, tmp_path):
    model, optimum = CASES[case]()
    assert optimum_read(reader, tmp_path / f"m.{format}", model, model.problem()) == approx(optimum)


@pytest.mark.parametrize("case", ["every bound", "positive constant"])
def test_short_names(reader, format, case, tmp_path):
    model, optimum = CASES[case]()
    assert optimum_read(reader, tmp_path / f"m.{format}", model, model.problem(), "short") == approx(optimum)


@cache
def written_by_mip(case, format):
    model, optimum = CASES[case]()
    stream = io.BytesIO()
    write_with_mip(model, model.problem(), stream, format, header=HEADER)
    return stream.getvalue(), optimum


@pytest.mark.parametrize("case", ["negative constant", "every bound", "impossible empty row", "no costs"])
def test_python_mip_as_the_writer(reader, format, case, tmp_path):
    content, optimum = written_by_mip(case, format)
    path = tmp_path / f"m.{format}"
    path.write_bytes(content)
    assert READERS[reader](path) == approx(optimum)


@pytest.fixture(scope="module")
def network():
    compiled = compile_network(load(ROOT / "examples" / "first.pnet"))
    return compiled, solve(compiled.problem, SolverOptions(gap=0)).objective


def test_a_network(reader, format, network, tmp_path):
    compiled, optimum = network
    assert optimum_read(reader, tmp_path / f"m.{format}", compiled.model, compiled.problem) == pytest.approx(optimum)
