"""Each file in snapshots/ lists cases: `=== title`, a source, `---`, and all that reading it reports.

After changing a message, run this test with UPDATE_SNAPSHOTS=1 and read the diff.
"""

import os
import re
from pathlib import Path

import pytest

from pnetc.grammar.diagnostics import InputError
from pnetc.grammar.render import render
from pnetc.network.loader import loads

FOLDER = Path(__file__).with_name("snapshots")
CASE = re.compile(r"^=== (.*?)\n(.*?)^---\n(.*?)(?=^=== |\Z)", re.MULTILINE | re.DOTALL)


def snapshots():
    for path in sorted(FOLDER.glob("*.txt")):
        for case in CASE.finditer(path.read_text(encoding="utf-8")):
            yield pytest.param(path, case, id=f"{path.stem}: {case[1]}")


def report(source):
    try:
        diagnostics = loads(source, "net.pnet").source.warnings
    except InputError as error:
        diagnostics = error.diagnostics
    return "".join(f"{render(diagnostic)}\n" for diagnostic in diagnostics)


@pytest.mark.parametrize(("path", "case"), list(snapshots()))
def test_snapshot(path, case, monkeypatch):
    monkeypatch.chdir(FOLDER)
    title, source, expected = case.groups()
    actual = report(source)
    if os.environ.get("UPDATE_SNAPSHOTS"):
        updated = path.read_text(encoding="utf-8").replace(case[0], f"=== {title}\n{source}---\n{actual}\n")
        path.write_text(updated, encoding="utf-8")
        expected = actual
    assert actual
    assert actual.rstrip() == expected.rstrip()


@pytest.mark.parametrize("name", ["periods.pnet", "runs.pnet", "dated.pnet"])
def test_the_included_networks_are_clean(name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    assert report(f'include "{name}"') == ""
