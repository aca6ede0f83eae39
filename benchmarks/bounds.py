"""What each tightening adds to the LP bound. The figures do not depend on the machine.

python benchmarks/bounds.py
"""

from cases import suites

from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions
from pnetc.network.loader import load
from pnetc.solvers import SolverOptions
from pnetc.solvers.solve import solve

EVERY = BuildOptions().tightenings
BUILDS = {
    "classic": BuildOptions("classic"),
    "first layer": BuildOptions(tightenings=frozenset()),
    "timing alone": BuildOptions(tightenings=frozenset({"timing"})),
    **{f"no {name}": BuildOptions(tightenings=EVERY - {name}) for name in sorted(EVERY - {"timing"})},
    "tight": BuildOptions(),
}


def main() -> None:
    print("The gap between the LP bound and the optimum.\n")
    print(f"| Case | {' | '.join(BUILDS)} |\n{'|---' * (len(BUILDS) + 1)}|")
    for name in ("herran", "standing"):
        for case in suites()[name].cases:
            network = load(case.path, scenario=case.scenario, defines=case.defines)
            problems = (compile_network(network, build).problem.relaxed() for build in BUILDS.values())
            gaps = (f"{1 - solve(problem, SolverOptions()).objective / case.known:z.2%}" for problem in problems)
            print(f"| {case.title} | {' | '.join(gaps)} |", flush=True)


if __name__ == "__main__":
    main()
