"""`check`, `fmt`, `stats`, `solvers` and `example`."""

from pathlib import Path

import highspy
import pytest

import pnetc
from support.command import run, run_process

UNTIDY = "product   a,b # kept\nnode N{tank a{stock=1 m3}}"


def test_check_is_silent_on_a_good_file():
    done = run("check", "first.pnet", "--strict")
    assert (done.out, done.err) == ("", "")


def test_check_reports_every_file():
    text = Path("first.pnet").read_text()
    Path("a.pnet").write_text(text.replace("demand diesel", "demand disel"))
    Path("b.pnet").write_text(text.replace("pumping =", "pumpin ="))
    done = run("check", "a.pnet", "first.pnet", "b.pnet", exits=1)
    assert "did you mean `diesel`?" in done.err
    assert "did you mean `pumping`?" in done.err
    assert "\x1b" not in done.err
    listed = run("check", "a.pnet", "b.pnet", "--json", exits=1).json
    assert not listed["ok"]
    assert {diagnostic["file"] for diagnostic in listed["diagnostics"]} == {"a.pnet", "b.pnet"}


def test_an_obstacle_is_a_warning_unless_strict():
    flags = ("first.pnet", "-D", "harbour_diesel=90000 m3")
    assert ": warning: " in run("check", *flags).err
    assert ": error: " in run("check", *flags, "--strict", exits=1).err


def test_fmt_changes_only_what_needs_it():
    path = Path("untidy.pnet")
    path.write_text(UNTIDY)
    assert "untidy.pnet" in run("fmt", "--check", path, exits=1).err
    assert path.read_text() == UNTIDY
    run("fmt", path)
    assert "product a, b" in path.read_text()
    assert "# kept" in path.read_text()
    inode = path.stat().st_ino
    run("fmt", path)
    run("fmt", "--check", path)
    assert path.stat().st_ino == inode
    assert run_process("fmt", "-", input=UNTIDY.encode()).stdout == path.read_bytes()


def test_fmt_leaves_a_broken_file_and_goes_on():
    Path("broken.pnet").write_text("node {{")
    Path("untidy.pnet").write_text(UNTIDY)
    assert run("fmt", "broken.pnet", "untidy.pnet", exits=1).err.startswith("broken.pnet:1:")
    assert Path("broken.pnet").read_text() == "node {{"
    run("fmt", "--check", "untidy.pnet")


def test_stats_counts_what_compile_writes():
    stats = run("stats", "first.pnet", "--json").json
    run("compile", "first.pnet", "-o", "m.mps")
    highs = highspy.Highs()
    highs.readModel("m.mps")
    assert highs.getNumRow() == stats["rows"] == sum(family["count"] for family in stats["row_families"])
    assert highs.getNumNz() == stats["nonzeros"] == sum(family["nonzeros"] for family in stats["row_families"])
    assert highs.getNumCol() - stats["variables"] in (0, 1)  # the constant cost has a column
    assert f"{stats['nonzeros']:,}" in run("stats", "first.pnet").out


def test_the_bundled_solvers_are_available():
    assert {"highs", "cbc"} <= {solver["name"] for solver in run("solvers", "--json").json if solver["available"]}
    assert "gurobi" in run("solvers").out


@pytest.mark.parametrize("name", [each["name"] for each in pnetc.list_examples()])
def test_an_example_stands_alone_once_copied(name):
    assert f"\n{name} " in "\n" + run("example").out
    copied = [Path(line) for line in run("example", name, "-o", "copy").out.splitlines()]
    networks = [path for path in copied if path.suffix == ".pnet"]
    assert run("example", name).data in [path.read_bytes() for path in networks]
    run("check", *networks)
    run("fmt", "--check", *networks)


def test_an_edited_copy_is_not_replaced():
    Path("first.pnet").write_text("mine")
    run("example", "first", "-o", ".", exits=1)
    assert Path("first.pnet").read_text() == "mine"
    assert "did you mean `osbra`?" in run("example", "osbar", exits=1).err
