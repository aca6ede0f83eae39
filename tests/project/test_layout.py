"""The order of the folders, and what the wheel will hold."""

import ast
import runpy
import shutil
import tomllib
from collections import defaultdict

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


def public_classes():
    for path in (path for folder in ORDER for path in sorted((ROOT / folder).rglob("*.py"))):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                yield path.relative_to(ROOT), node


def test_every_public_class_says_what_it_is():
    assert [f"{path}: {node.name}" for path, node in public_classes() if not ast.get_docstring(node)] == []


def test_a_name_is_shared_only_by_the_same_thing_in_the_two_time_models():
    paths = defaultdict(list)
    for path, node in public_classes():
        paths[node.name].append(path)
    models = {name: sorted(("periods" in p.parts, "runs" in p.parts) for p in each) for name, each in paths.items()}
    twins = [(False, True), (True, False)]
    assert {name: each for name, each in paths.items() if len(each) > 1 and models[name] != twins} == {}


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


def test_the_links_for_type_checkers_lead_to_every_module(tmp_path):
    """`.ci/try-pyright` proves the rest with Pyright itself."""
    for folder in [*ORDER, "examples"]:
        (tmp_path / folder).symlink_to(ROOT / folder)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    for _ in range(2):  # the second time, it replaces its links
        runpy.run_path(str(ROOT / ".ci/link_imports.py"))["link_all"](tmp_path)
    for path in (path for folder in ORDER for path in (ROOT / folder).rglob("*.py")):
        assert tmp_path.joinpath(".imports", *package_of(path).split("."), path.name).samefile(path)
