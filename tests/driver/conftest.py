import shutil
from pathlib import Path

import pytest

from support.command import EXAMPLES, run


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in a folder of its own that holds first.pnet."""
    work = tmp_path / "work"
    work.mkdir()
    shutil.copy(EXAMPLES / "first.pnet", work)
    monkeypatch.chdir(work)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("PNETC_TRACEBACK", raising=False)
    return work


@pytest.fixture(scope="session")
def first_plan():
    return run("solve", EXAMPLES / "first.pnet", "--json").data


@pytest.fixture
def plan(first_plan):
    """plan.json, the optimal schedule of first.pnet."""
    path = Path("plan.json")
    path.write_bytes(first_plan)
    return path
