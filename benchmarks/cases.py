"""The networks of the solve benchmark, in suites, with the best value known for each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
REFERENCE = ROOT.parent / "shared" / "cases"
STANDING = {"no_standing_interfaces": "false"}


@dataclass(frozen=True)
class Case:
    path: Path
    known: float
    scenario: str | None = None
    defines: Mapping[str, str] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return " ".join(filter(None, (self.path.stem, self.scenario)))


@dataclass(frozen=True)
class Suite:
    cases: list[Case]
    ways: tuple[str, ...]  # formulation/strategy
    seconds: float
    threads: int
    races: bool = False  # the other ways stop at a multiple of the first one's time to proof
    stops_at_known: bool = False  # the aim is the known value, not a proof


def suites(reference: Path) -> dict[str, Suite]:
    herran = {None: 2_739_875, "simplified": 3_512_275, "costly_stops": 4_312_275, "high_demand": 3_202_425}
    osbra = {None: 3_104_250, "medium": 3_140_162.5, "high": 3_019_622.5}
    standing = {None: 2_504_362.5, "medium": 2_928_785, "high": 2_881_297.5}
    months = {"month-line": 1_993_053, "month-tree": 1_991_475}  # the cycle plans that they were drawn around
    small_runs = [("motivating", 102, None), ("motivating", 165, "one_delivery"), ("tree-1", 8, None)]
    small_runs.append(("line-1", 12_470, None))
    large_runs = {"line-2": 654_100, "line-3": 249_513, "line-4": 1_488_963}
    large_runs |= {"refineries-1": 168_500, "refineries-2": 1_611_725}
    plans = sorted((reference / "pipesworld").glob("*.pnet"))
    return {
        "herran": Suite(
            [Case(EXAMPLES / "herran.pnet", cost, scenario) for scenario, cost in herran.items()],
            ("tight/auto", "tight/direct", "classic/direct"),
            seconds=300,
            threads=1,
            races=True,
        ),
        "osbra": Suite(
            [Case(EXAMPLES / "osbra.pnet", cost, scenario) for scenario, cost in osbra.items()],
            ("tight/auto", "tight/direct", "first/direct", "classic/direct"),
            seconds=60,
            threads=1,
        ),
        "standing": Suite(
            [Case(EXAMPLES / "osbra.pnet", cost, scenario, STANDING) for scenario, cost in standing.items()],
            ("tight/auto",),
            seconds=300,
            threads=2,
        ),
        "months": Suite(
            [Case(reference / f"{name}.pnet", cost) for name, cost in months.items()], ("tight/auto",), 120, threads=2
        ),
        "pipesworld": Suite(
            [Case(path, _stated_optimum(path)) for path in plans], ("tight/auto",), 60, threads=2, stops_at_known=True
        ),
        "small-runs": Suite(
            [Case(reference / "runs" / f"{name}.pnet", cost, scenario) for name, cost, scenario in small_runs],
            ("tight/auto", "tight/direct"),
            seconds=120,
            threads=2,
        ),
        "large-runs": Suite(
            [Case(reference / "runs" / f"{name}.pnet", cost) for name, cost in large_runs.items()],
            ("tight/auto", "tight/direct"),
            seconds=120,
            threads=2,
        ),
    }


def _stated_optimum(path: Path) -> float:
    return float(re.findall(r"# optimum: (\d+)", path.read_text(encoding="utf-8"))[0])
