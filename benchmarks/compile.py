"""How fast `pnetc compile` and `pnetc check` are, as ratios measured side by side.

    python benchmarks/compile.py [PART ...] [--clock cpu] [--network NET --tenth NET]

pnetc is timed as a whole process, from start-up to the written model and name map. The other tools are timed only
while they build and write the same rows (see rivals.py). Pyomo and linopy are in the dependency group `benchmarks`.
The exit status is 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import shapes

HERE = Path(__file__).resolve().parent
SMALL = HERE.parent / "examples" / "first.pnet"
PNETC = Path(sys.executable).with_name("pnetc")
FORMATS = ("mps", "lp")
PARTS = ("mip", "xsum", "pyomo", "linopy", "highs", "memory", "horizon", "growth", "check")
RIVALS = {  # title, package, and how many times as fast pnetc should be
    "mip": ("python-mip with LinExpr", "mip", 10),
    "xsum": ("python-mip with xsum", "mip", 10),
    "pyomo": ("Pyomo", "pyomo", 10),
    "linopy": ("linopy", "linopy", None),
}
BUILDING = """
import gc, sys, time, pnetc, pnetc.compiler.runs.build
network, compile = pnetc.load(sys.argv[1]), pnetc.compile
gc.disable()
began = time.{clock}()
compile(network).problem
print(time.{clock}() - began)
"""


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    megabytes: float


def measure(*command):
    began = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {' '.join(process.args)}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak / 1e6)


class Benchmark:
    def __init__(self, options, folder):
        self.options, self.folder = options, folder
        self.missed = False
        self.compiled = cache(self._compile)

    def seconds(self, usage):
        return getattr(usage, self.options.clock)

    def row(self, what, figures, value, least=None, most=None):
        holds = (least is None or value >= least) and (most is None or value <= most)
        self.missed |= not holds
        target = f"at least {least}" if least else f"at most {most:,}" if most else ""
        verdict = "" if not target else "holds" if holds else "MISSED"
        print(f"| {what} | {figures} | {value:,.2f} | {target} | {verdict} |", flush=True)

    def rival(self, tool):
        name, package, least = RIVALS[tool]
        if not find_spec(package):
            print(f"| {name} | not installed | | | |")
            return
        phases = self._phases(tool)
        for format in FORMATS:
            ours, theirs = self.seconds(self.compiled(self.options.network, format)), phases["build"] + phases[format]
            self.row(f"{name} / pnetc, {format}", f"{theirs:.2f} s / {ours:.2f} s", theirs / ours, least=least)

    def highs(self):
        ours = {format: self.seconds(self.compiled(self.options.network, format)) for format in FORMATS}
        for format, theirs in self._phases("highs").items():
            figures = f"{ours[format]:.2f} s / {theirs:.2f} s"
            self.row(f"pnetc / HiGHS reading it, {format}", figures, ours[format] / theirs, most=3)

    def memory(self):
        for format in FORMATS:
            self.row(
                f"peak memory in MB, {format}", "", self.compiled(self.options.network, format).megabytes, most=1000
            )

    def horizon(self):
        for format in FORMATS:
            long, short = (self.compiled(network, format) for network in (self.options.network, self.options.tenth))
            times, sizes = (self.seconds(long), self.seconds(short)), (long.megabytes, short.megabytes)
            for what, unit, (large, small) in (("time", "s", times), ("memory", "MB", sizes)):
                figures = f"{large:.2f} {unit} / {small:.2f} {unit}"
                self.row(f"ten times the horizon, {what}, {format}", figures, large / small, most=12)

    def growth(self):
        for (shape, text), (model, setting) in product(shapes.SHAPES.items(), shapes.MODELS.items()):
            times = []
            for size in (4 * self.options.size, self.options.size):
                path = self.folder / f"{shape}-{model}-{size}.pnet"
                path.write_text(text(setting, size), encoding="utf-8")
                times.append(min(self._building(path) for _ in range(self.options.repeat)))
            figures = f"{times[0]:.2f} s / {times[1]:.2f} s"
            self.row(f"building four times the size, {shape}, {model}", figures, times[0] / times[1], most=5.5)

    def check(self):
        commands = ((PNETC, "check", SMALL), (sys.executable, "-c", "import lark, typer"))
        rounds = [[self.seconds(measure(*command)) for command in commands] for _ in range(5 * self.options.repeat)]
        ours, bare = map(min, zip(*rounds, strict=True))
        self.row("`pnetc check` / `import lark, typer`", f"{ours:.3f} s / {bare:.3f} s", ours / bare, most=1.5)

    def _compile(self, network, format):
        output = self.folder / f"{'pnetc' if network == self.options.network else 'tenth'}.{format}"
        return min(
            (measure(PNETC, "compile", network, "-o", output) for _ in range(self.options.repeat)), key=self.seconds
        )

    def _building(self, path):
        """Without start-up and reading, which would hide how it grows."""
        clock = "process_time" if self.options.clock == "cpu" else "perf_counter"
        command = [sys.executable, "-P", "-c", BUILDING.format(clock=clock), path]
        return float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)

    def _phases(self, tool):
        command = [sys.executable, "-P", HERE / "rivals.py", tool, self.folder, self.options.network]
        output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
        return {phase: seconds[self.options.clock] for phase, seconds in json.loads(output.splitlines()[-1]).items()}


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument("--network", type=Path, default=HERE / "networks" / "ten-months.pnet")
    parser.add_argument("--tenth", type=Path, default=HERE / "networks" / "month-line.pnet", help="a tenth as long")
    parser.add_argument("--size", type=int, default=100, help="for `growth`: the pipes of the smaller network")
    parser.add_argument("--clock", choices=("wall", "cpu"), default="wall", help="cpu is steadier on a busy machine")
    parser.add_argument("--repeat", type=int, default=3, help="pnetc's time is the best of so many; a rival runs once")
    options = parser.parse_args()
    if unknown := set(options.parts).difference(PARTS):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    return options


def main():
    options = parse_arguments()
    print(f"{options.network.name}, {options.clock} time\n")
    print("| Measure | Figures | Value | Target | |\n|---|---|---|---|---|")
    with TemporaryDirectory(prefix="pnetc-") as folder:
        benchmark = Benchmark(options, Path(folder))
        for part in options.parts or PARTS:
            if part in RIVALS:
                benchmark.rival(part)
            else:
                getattr(benchmark, part)()
    return int(benchmark.missed)


if __name__ == "__main__":
    sys.exit(main())
