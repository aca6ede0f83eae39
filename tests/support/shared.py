"""The cases with known answers, and how many random ones to try."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests" / "cases"
NETWORKS = ROOT / "benchmarks" / "networks"
# These problems state no licence, so they are not in the repository.
PIPESWORLD = Path(os.environ.get("PNETC_PIPESWORLD", ROOT.parent / "shared" / "cases" / "pipesworld"))


def cases(pattern, folder=CASES):
    """Parameters for `parametrize`, one for each matching case file."""
    return [pytest.param(path, id=path.stem) for path in sorted(folder.glob(pattern))]


def stated_optimum(path):
    """The figure after `# optimum:`, or None for `infeasible`."""
    stated = path.read_text(encoding="utf-8").split("# optimum:")[1].split()[0]
    return None if stated == "infeasible" else float(stated)


def period_case(name):
    """The network that a schedule among the cases belongs to."""
    return (ROOT / "examples" if name == "herran" else NETWORKS) / f"{name}.pnet"


def seeds(usual):
    """Of random networks. PNETC_SEEDS asks for more."""
    return range(int(os.environ.get("PNETC_SEEDS", usual)))
