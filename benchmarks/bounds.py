"""What each tightening adds to the LP bound, and the bounds of `classic` beside the published ones.

python benchmarks/bounds.py

The figures do not depend on the machine.
"""

from cases import EXAMPLES, suites

from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions
from pnetc.network.loader import load
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve

EVERY = BuildOptions().tightenings
BUILDS = {
    "classic, no cuts": BuildOptions("classic", delivery_cuts=False),
    "classic": BuildOptions("classic"),
    "first layer": BuildOptions(tightenings=frozenset()),
    "timing alone": BuildOptions(tightenings=frozenset({"timing"})),
    **{f"no {name}": BuildOptions(tightenings=EVERY - {name}) for name in sorted(EVERY - {"timing"})},
    "tight": BuildOptions(),
}
# Rejowski and Pinto's tables 7, 9, 11 and 12, by case and model: the scenario of osbra.pnet, and the bound.
RELAXATIONS = {
    ("S1", "M1"): ("standing", 2_474_085),
    ("S1", "M2"): (None, 2_749_544),
    ("S1", "M3"): (None, 2_749_544),
    ("S2", "M1"): ("medium_standing", 2_566_902),
    ("S2", "M2"): ("medium", 2_712_549),
    ("S2", "M3"): ("medium", 2_807_247),
    ("S2", "M4"): ("medium_standing", 2_678_909),
    ("S3.1", "M1"): ("high_standing", 2_517_036),
    ("S3.1", "M2"): ("high", 2_648_534),
    ("S3.1", "M3"): ("high", 2_742_325),
    ("S3.1", "M4"): ("high_standing", 2_628_680),
    ("S3.2", "M1"): ("high_2_standing", 2_499_960),
    ("S3.2", "M2"): ("high_2", 2_608_280),
    ("S3.2", "M3"): ("high_2", 2_727_789),
    ("S3.2", "M4"): ("high_2_standing", 2_614_389),
}


def print_published() -> None:
    print("The LP bounds of OSBRA, beside those of Rejowski and Pinto (2004).\n")
    print("| Case | Model | Published | classic | Difference |\n|---|---|---|---|---|")
    for (case, model), (scenario, published) in RELAXATIONS.items():
        network, build = (
            load(EXAMPLES / "osbra.pnet", scenario=scenario),
            BuildOptions("classic", delivery_cuts=model in ("M3", "M4")),
        )
        ours = solve(compile_network(network, build).problem.relaxed(), SolverOptions()).objective
        print(f"| {case} | {model} | {published:,} | {ours:,.0f} | {ours / published - 1:+z.2%} |", flush=True)


def print_gaps() -> None:
    print("\nThe gap between the LP bound and the optimum.\n")
    print(f"| Case | {' | '.join(BUILDS)} |\n{'|---' * (len(BUILDS) + 1)}|")
    for name in ("herran", "osbra", "standing"):
        for case in suites()[name].cases:
            network = load(case.path, scenario=case.scenario, defines=case.defines)
            problems = (compile_network(network, build).problem.relaxed() for build in BUILDS.values())
            gaps = (f"{1 - solve(problem, SolverOptions()).objective / case.known:z.2%}" for problem in problems)
            title = case.title.replace("osbra", "osbra standing") if name == "standing" else case.title
            print(f"| {title} | {' | '.join(gaps)} |", flush=True)


if __name__ == "__main__":
    print_published()
    print_gaps()
