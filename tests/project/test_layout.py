"""The order of the folders, and what the wheel will hold."""

import ast
import tomllib

import pytest

from support.shared import ROOT

ORDER = ["grammar", "network", "schedule", "compiler", "solvers", "planning", "driver"]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]


def package_of(path):
    parts = path.parent.relative_to(ROOT).parts
    return ".".join(["pnetc", *(parts[1:] if parts[0] == "driver" else parts)])


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}:{node.lineno} imports relatively"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def folder_of(module):
    top, _, rest = module.partition(".")
    if top != "pnetc" or not rest:
        return None
    name = rest.partition(".")[0]
    return name if name in ORDER else "driver"


@pytest.mark.parametrize("folder", ORDER)
def test_a_folder_imports_only_from_those_before_it(folder):
    later = ORDER[ORDER.index(folder) + 1 :]
    files = list((ROOT / folder).rglob("*.py"))
    assert files
    assert [(path, name) for path in files for name in imported_modules(path) if folder_of(name) in later] == []


def test_every_package_is_listed():
    # An editable install finds a package that is not listed, but the wheel leaves it out in silence.
    found = {package_of(path) for folder in ORDER for path in (ROOT / folder).rglob("*.py")}
    assert sorted(SETUP["packages"]) == sorted({*found, "pnetc.examples"})


def test_every_data_file_is_shipped():
    patterns = SETUP["package-data"]
    folders = {path.parent for folder in ORDER for path in (ROOT / folder).rglob("__init__.py")}
    shipped = {path for folder in folders for pattern in patterns["*"] for path in folder.glob(pattern)}
    shipped |= {path for pattern in patterns["pnetc.examples"] for path in (ROOT / "examples").glob(pattern)}
    files = {path for folder in [*ORDER, "examples"] for path in (ROOT / folder).rglob("*") if path.is_file()}
    assert {path for path in files - shipped if path.suffix != ".py" and "__pycache__" not in path.parts} == set()
