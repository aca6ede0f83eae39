"""Reference material that may lie beside the checkout. Tests that need it skip without it."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
CASES = SHARED / "cases"

needs_shared = pytest.mark.skipif(not CASES.is_dir(), reason="the reference cases are absent")


def cases(pattern):
    """Parameters for `parametrize`, one for each matching case file."""
    return [pytest.param(path, id=path.stem) for path in sorted(CASES.glob(pattern))]


def stated_optimum(path):
    """The figure after `# optimum:`, or None for `infeasible`."""
    stated = path.read_text(encoding="utf-8").split("# optimum:")[1].split()[0]
    return None if stated == "infeasible" else float(stated)


def seeds(usual):
    """Of random networks. PNETC_SEEDS asks for more."""
    return range(int(os.environ.get("PNETC_SEEDS", usual)))
