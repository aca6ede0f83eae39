"""The networks of the solve benchmarks: suites with the best value known for each case, and the months with runs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
NETWORKS = ROOT / "benchmarks" / "networks"
STANDING = {"no_standing_interfaces": "false"}


@dataclass(frozen=True)
class Case:
    path: Path
    known: float
    scenario: str | None = None
    defines: Mapping[str, str] = field(default_factory=dict)
    name: str | None = None  # in place of the file's

    @property
    def title(self) -> str:
        return " ".join(filter(None, (self.name or self.path.stem, self.scenario)))


@dataclass(frozen=True)
class Suite:
    cases: list[Case]
    ways: tuple[str, ...]  # formulation/strategy
    seconds: float
    threads: int
    races: bool = False  # the other ways stop at a multiple of the first one's time to proof
    stops_at_known: bool = False  # the aim is the known value, not a proof


@dataclass(frozen=True)
class Month:
    title: str
    path: Path
    seconds: float
    cycle: Path | None  # a fixed cycle that meets every demand, and keeps the rules
    best: Path | None = None  # the cheapest schedule known
    defines: Mapping[str, str] = field(default_factory=dict)


def suites(reference: Path = NETWORKS) -> dict[str, Suite]:
    """The Pipesworld problems are not shipped, and are looked for in `reference`."""
    herran = {None: 2_739_875, "simplified": 3_512_275, "costly_stops": 4_312_275, "high_demand": 3_202_425}
    osbra = {None: 3_104_250, "medium": 3_140_162.5, "high": 3_019_622.5}
    standing = {None: 2_504_362.5, "medium": 2_928_785, "high": 2_881_297.5}
    cycles = {"month-line": 1_993_053, "month-tree": 1_991_475}  # the plans that they were drawn around
    small_runs = [
        Case(EXAMPLES / "mostafaei-small.pnet", 102, name="motivating"),
        Case(EXAMPLES / "mostafaei-small.pnet", 165, "one_delivery", name="motivating"),
        Case(EXAMPLES / "tree.pnet", 8, name="tree-1"),
        Case(EXAMPLES / "mostafaei.pnet", 12_470, name="line-1"),
    ]
    large_runs = [
        Case(EXAMPLES / "mostafaei-2.pnet", 446_300),
        Case(EXAMPLES / "mostafaei-3.pnet", 245_660),
        Case(EXAMPLES / "mostafaei-4.pnet", 1_453_991),
        Case(EXAMPLES / "taherkhani.pnet", 168_500, name="refineries-1"),
        Case(EXAMPLES / "taherkhani-uncertain.pnet", 1_486_002, name="refineries-2"),
    ]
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
            ("tight/auto", "tight/direct", "first/direct", "M2/direct", "M3/direct"),
            seconds=60,
            threads=1,
        ),
        "standing": Suite(
            [Case(EXAMPLES / "osbra.pnet", cost, scenario, STANDING) for scenario, cost in standing.items()],
            ("tight/auto", "M1/direct", "M4/direct"),
            seconds=300,
            threads=2,
            races=True,
        ),
        "period-months": Suite(
            [Case(NETWORKS / f"{name}.pnet", cost) for name, cost in cycles.items()], ("tight/auto",), 120, threads=2
        ),
        "pipesworld": Suite(
            [Case(path, _stated_optimum(path)) for path in plans], ("tight/auto",), 60, threads=2, stops_at_known=True
        ),
        "small-runs": Suite(small_runs, ("tight/auto", "tight/direct"), seconds=120, threads=2),
        "large-runs": Suite(large_runs, ("tight/auto", "tight/direct"), seconds=120, threads=2),
    }


def months() -> list[Month]:
    plain, ruled = [], []
    for name, seconds in {"week": 30, "trunk": 120, "branched": 120, "two-refineries": 120, "large": 300}.items():
        folder = NETWORKS / "months" / name
        home, best = EXAMPLES / "month" if name == "trunk" else folder, folder / "best.csv"
        plain.append(Month(name, home / "month.pnet", seconds, home / "cycle.csv", best if best.exists() else None))
        ruled.append(Month(f"{name}/stock-rules", folder / "stock-rules.pnet", max(120, seconds), home / "cycle.csv"))
    prairie = NETWORKS / "months" / "prairie"
    return [
        *plain,
        Month("prairie", prairie / "month.pnet", 120, prairie / "cycle.csv"),
        Month("prairie/week", prairie / "month.pnet", 120, prairie / "cycle-week.csv", defines={"days": "7 d"}),
        Month("prairie/nominations", prairie / "nominations" / "month.pnet", 60, None),
        *ruled,
        Month("trunk/operating-rules", NETWORKS / "months" / "trunk" / "operating-rules.pnet", 60, None),
    ]


def _stated_optimum(path: Path) -> float:
    return float(re.findall(r"# optimum: (\d+)", path.read_text(encoding="utf-8"))[0])
