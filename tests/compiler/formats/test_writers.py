import gzip
import io
import re
from dataclasses import replace

import numpy as np
import pytest

from pnetc.compiler.formats import lp, text
from pnetc.compiler.formats.names import LONGEST_NAME, label_spellings, model_names
from pnetc.compiler.formats.python_mip import mip_values, to_mip
from pnetc.compiler.formats.write import write_model
from pnetc.compiler.ir import Axis, Expr, Family, Model
from pnetc.solvers.mip_writer import write_with_mip
from support.problems import CASES, ITEM, MIXED_OPTIMUM, RULE, awkward_names, fine_numbers, mixed_model
from support.readers import highs_model

both_formats = pytest.mark.parametrize("format", ["mps", "lp"])


def written(model, format, names="readable", problem=None, **options):
    stream = io.BytesIO()
    write_model(model, problem or model.problem(), stream, format, names, **options)
    return stream.getvalue()


def column_names(model, style="readable"):
    return model_names(model, model.problem(), style).columns.astype(str).tolist()


def random_model(seed):
    random = np.random.default_rng(seed)
    model = Model()
    lower = random.choice([0, -np.inf, -3, 2], 30)
    upper = np.maximum(lower, random.choice([1, np.inf, 7, -1], 30))
    x = model.variables(
        ITEM, [Axis.numbered("item", "x", 30)], lower=lower, upper=upper, integer=random.random(30) < 0.5
    )
    for name in ("most", "least", "equal"):
        weights = random.normal(size=(12, 30)) * 10.0 ** random.integers(-4, 9, (12, 30))
        weights *= random.random((12, 30)) < random.random((12, 1))
        sums, side = (x * Expr.of(weights, "row", "item")).sum("item"), random.normal(size=12)
        model.require(
            RULE,
            [name, Axis.numbered("row", "r", 12)],
            {"most": sums <= side, "least": sums >= side}.get(name, sums == side),
        )
    model.charge(x * random.normal(size=30) * (random.random(30) < 0.7))
    return model


@both_formats
@pytest.mark.parametrize("chunk", [1, 7, 8192])
@pytest.mark.parametrize("seed", range(4))
def test_every_number_reads_back_exactly(format, chunk, seed, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "CHUNK", chunk)
    monkeypatch.setattr(lp, "CHUNK", chunk)
    model = random_model(seed)
    problem = model.problem()
    path = tmp_path / f"m.{format}"
    path.write_bytes(written(model, format))
    read = highs_model(path).getLp()

    assert read.col_names_ == column_names(model)
    assert [kind.value == 1 for kind in read.integrality_] == problem.integer.tolist()
    for theirs, ours in [
        (read.col_cost_, problem.cost),
        (read.col_lower_, problem.lower),
        (read.col_upper_, problem.upper),
        (read.row_lower_, problem.row_lower),
        (read.row_upper_, problem.row_upper),
    ]:
        assert list(theirs) == ours.tolist()
    matrix = read.a_matrix_
    entries = zip(matrix.index_, np.repeat(range(30), np.diff(matrix.start_)), matrix.value_, strict=True)
    assert set(entries) == set(zip(problem.entry_row, problem.entry_column, problem.entry_weight, strict=True))


@both_formats
def test_small_and_long_numbers_are_not_rounded(format):
    words = written(fine_numbers()[0], format).replace(b"-4e", b"4e").split()
    assert b"4e-07" in words
    assert b"1234567.891" in words


@both_formats
@pytest.mark.parametrize("case", CASES)
def test_lines_are_short_ascii_and_signs_are_single(format, case):
    content = written(CASES[case]()[0], format).decode("ascii")
    assert max(map(len, content.splitlines())) <= 255
    assert not re.search(r"[-+] *[-+]|-0\b(?!\.)|\0|\n\n", content)


@both_formats
def test_negative_zero_has_no_sign(format):
    model = mixed_model()
    problem = model.problem()
    problem = replace(
        problem, cost=np.full(4, -0.0), row_upper=np.array([-0.0, np.inf, 1]), lower=-problem.lower, offset=-0.0
    )
    assert b"-0" not in written(model, format, problem=problem).replace(b" ", b"")


def test_an_integer_without_a_bound_gets_one():
    assert b" PL BND item.x\n" in written(mixed_model(), "mps")
    assert b" item.x >= 0\n" in written(mixed_model(), "lp")


@both_formats
def test_gzip_holds_the_same_text_and_no_time_or_name(format):
    packed = written(mixed_model(), format, compress=True)
    assert gzip.decompress(packed) == written(mixed_model(), format)
    assert packed[3:8] == bytes(5)


@both_formats
def test_a_number_that_is_not_finite_is_refused(format):
    model = mixed_model()
    with pytest.raises(ValueError, match="not finite"):
        written(model, format, problem=replace(model.problem(), offset=np.nan))


def test_names_are_the_family_and_the_labels():
    model = Model()
    model.binaries(
        Family("pump", ""),
        ["Main", Axis("product", ["diesel", "jet"]), Axis.numbered("period", "t", 3)],
        where=[[0, 0, 1], [1, 1, 0]],
    )
    assert column_names(model) == ["pump.Main.diesel.t03", "pump.Main.jet.t01", "pump.Main.jet.t02"]


def test_labels_that_look_alike_stay_apart_and_a_safe_one_keeps_its_spelling():
    model = Model()
    model.variables(ITEM, [Axis("label", ["T-1", "T_1", "T_1_2", "São Paulo", "Płock", "x[a,1]"])])
    assert [name[5:] for name in column_names(model)] == ["T_1_3", "T_1", "T_1_2", "Sao_Paulo", "Plock", "x_a_1"]
    respelt = {safe: label for label, safe in label_spellings(model).items() if safe != label}
    assert respelt == {"T_1_3": "T-1", "Sao_Paulo": "São Paulo", "Plock": "Płock", "x_a_1": "x[a,1]"}


def test_awkward_names_become_unique_and_safe():
    names = column_names(awkward_names()[0])
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[a-z_]\w*\.[\w.]+", name, re.ASCII) and len(name) <= LONGEST_NAME for name in names)


@pytest.mark.parametrize("count", [0, 1, 9, 10, 11, 100, 1234])
def test_short_names_count_from_one(count):
    model = Model()
    model.variables(ITEM, [Axis.numbered("item", "x", count)])
    assert column_names(model, "short") == [f"c{number}" for number in range(1, count + 1)]


def test_to_mip_takes_a_row_of_ones_own_and_gives_values_back():
    model = mixed_model()
    problem = model.problem()
    target = to_mip(model, problem)
    assert mip_values(target, problem) is None
    target.optimize()
    assert target.objective_value == pytest.approx(MIXED_OPTIMUM)
    target += target.var_by_name("item.x") + target.add_var(lb=1) <= 6
    target.optimize()
    assert mip_values(target, problem) == pytest.approx([5, 1, 2.5, 0])


def test_python_mip_warns_where_it_rounds_and_only_there():
    model, exact = fine_numbers()[0], mixed_model()
    (warning,) = write_with_mip(model, model.problem(), io.BytesIO(), "lp")
    assert warning.severity == "warning"
    assert "-4e-07, a weight in row rule.small" in warning.message
    model.charge(model.variables(ITEM, ["dear"]) * -123456789)
    assert "-123456789, the cost of item.dear" in write_with_mip(model, model.problem(), io.BytesIO(), "mps")[0].message
    assert not any(write_with_mip(exact, exact.problem(), io.BytesIO(), format) for format in ("mps", "lp"))


def test_python_mip_ignores_a_format_in_the_scratch_folders_name(tmp_path, monkeypatch):
    (tmp_path / "a.lp.mps.d").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "a.lp.mps.d"))
    for format, word in (("mps", b"COLUMNS"), ("lp", b"Subject To")):
        stream = io.BytesIO()
        write_with_mip(mixed_model(), mixed_model().problem(), stream, format)
        assert word in stream.getvalue()
