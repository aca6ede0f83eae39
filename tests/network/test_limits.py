"""Input that asks for too much is refused with a message that names the cause."""

import os

import pytest

from pnetc.grammar.diagnostics import InputError
from pnetc.network.loader import load, loads
from support.sources import PERIODS, errors


def names(prefix, count):
    return ", ".join(f"{prefix}{number}" for number in range(count))


def chain(step, count):
    return "\n".join(f"let a{number + 1} = {step.replace('@', f'a{number}')}" for number in range(count))


def groups(step, count):
    return "group a0 = diesel\ngroup b0 = gasoline\n" + "\n".join(step.format(n + 1, n) for n in range(count))


def loops(depth, count, body):
    return f"group g = {names('n', count)}\n" + "".join(f"for v{n} in g {{" for n in range(depth)) + body + "}" * depth


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        pytest.param("#" * 2_100_000, "larger than 2 MB", id="source"),
        pytest.param("let a = " + "(" * 101 + "1" + ")" * 101, "more than 100 deep", id="brackets"),
        pytest.param("node A {" * 5000, "more than 100 deep", id="braces"),
        pytest.param(f"product {names('p', 199)}", "limit is 200", id="products"),
        pytest.param("let a0 = 1 h..2 h\n" + chain("@, @", 60), "spells out to more", id="doubling lists"),
        pytest.param("let a0 = 2\n" + chain("@ * @", 60), "too large", id="squaring"),
        pytest.param("let a0 = 1 m\n" + chain("@ * @", 60), "more units", id="squaring units"),
        pytest.param(f"node {names('n', 2000)} {{ {'demand diesel;' * 2000} }}", "spells out to more", id="blocks"),
        pytest.param(loops(5, 100, "node v0"), "spells out to more", id="nested loops"),
        pytest.param(loops(5, 100, ""), "spells out to more", id="empty loops"),
        pytest.param(loops(1, 900, f"pipe v0 {{ start = 0{' + 0' * 900} }}"), "spells out to more", id="long body"),
        pytest.param(
            groups("group a{0} = a{1}, b{1}; group b{0} = a{1}, b{1}", 60), "more than 16 deep", id="doubling groups"
        ),
        pytest.param(groups("group a{0} = a{1}", 10_000), "more than 16 deep", id="deep groups"),
        pytest.param(groups("group c{1} = c{0}", 10_000), "more than 16 deep", id="deep groups, outermost first"),
        pytest.param(f"group g = {names('n', 2000)}" + "\nnode g" * 2000, "spells out to more", id="uses of a group"),
        pytest.param(loops(3, 200, "constraint c: level(v0) <= 0"), "spells out to more", id="constraints"),
        pytest.param(
            f"product {names('p', 150)}; constraint c: pumped(P) <= 0 {{ each = 0.1 min }}",
            "spells out to more",
            id="measures in stretches",
        ),
        pytest.param("pipe Q: A -> B { fill = 1e15 m3 of diesel; rate = 1e-9 m3/h }", "variables", id="packs"),
        pytest.param("pipe P { start = 1e15 USD/m3 }", "too large", id="price times volume"),
        pytest.param("node A { supply diesel { volume = 1 m3; during = 0..1e-320 h } }", "empty", id="instant"),
        pytest.param("let a = " + "9" * 5000, "too large", id="digits"),
    ],
)
def test_refused(text, cause):
    (error,) = errors(PERIODS + text)
    assert cause in error.message


def test_the_deepest_expression_allowed():
    text = "1 m3"
    for _ in range(100):
        text = f"0 + 1 * -({text})"
    assert loads(PERIODS + f"pipe P {{ min_batch = {text} }}").pipes["P"].min_batch == 1


def test_the_deepest_expression_in_the_deepest_loops():
    text = "1 m3"
    for _ in range(100):
        text = f"0 + 1 * -({text})"
    text = f"pipe P {{ min_batch[v98] = {text} }}"
    for depth in range(98, -1, -1):
        text = f"for v{depth} in {f'v{depth - 1}' if depth else 'diesel'} {{ {text} }}"
    assert loads(PERIODS + text).pipes["P"].min_batch_by_product == {"diesel": 1}


def test_long_sums_and_chains_of_parameters_are_not_deep():
    text = f"pipe P {{ min_batch = a3000{' + 1 m3' * 3000} }}\n{chain('@ + 1 m3', 3000)}\nlet a0 = 0"
    assert loads(PERIODS + text).pipes["P"].min_batch == 6000


def test_the_size_limit_can_be_moved():
    estimate = 12 * (2 * (2 * 2 + 4 * 1) + 4 * 4)
    assert loads(PERIODS, max_size=estimate).horizon.periods == 12
    assert f"about {estimate} variables" in errors(PERIODS, max_size=estimate - 1)[0].message


def test_errors_are_capped():
    found = errors(PERIODS + "nonsense\n" * 500)
    assert (len(found), found[-1].message) == (101, "stopped after 100 errors")


def test_includes_sixteen_deep(tmp_path):
    for depth in range(17):
        (tmp_path / f"{depth}.pnet").write_text(f'include "{depth + 1}.pnet"')
    (tmp_path / "17.pnet").write_text(PERIODS)
    assert load(tmp_path / "1.pnet") == loads(PERIODS)
    with pytest.raises(InputError, match="more than 16 deep"):
        load(tmp_path / "0.pnet")


def test_includes_count_towards_the_size(tmp_path):
    (tmp_path / "big.pnet").write_text("#" * 1_500_000)
    (error,) = errors("#" * 1_000_000 + '\ninclude "big.pnet"', str(tmp_path / "net.pnet"))
    assert ("2 MB" in error.message, error.span.line) == (True, 2)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_without_a_writer_does_not_block(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    assert "not a regular file" in errors('include "fifo"', str(tmp_path / "net.pnet"))[0].message
    with pytest.raises(InputError, match="no `horizon`"):
        load(tmp_path / "fifo")


def test_a_device_is_not_read():
    with pytest.raises(InputError, match="not a regular file"):
        load(os.devnull)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("\nnode Köln".encode("cp1252"), "net.pnet:2:7: error: the file is not UTF-8"),
        ("node A".encode("utf-16-le"), "net.pnet:1:2: .* zero byte"),
    ],
)
def test_other_encodings_are_named(tmp_path, data, message):
    (tmp_path / "net.pnet").write_bytes(data)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "net.pnet")
