"""How soon plans are repaired, and how little they change.

    python benchmarks/repair.py [CASE ...] [--seeds 0 1 2] [--news outage drift gauge] [--seconds N] [--warm]

The case `morning` is the two mornings of the prairie line. Each other case is a month with a valid plan, to which a
seed brings one piece of news:

    outage  a pipe that moves is closed for 2 to 6 h
    drift   some days in, the line fill is 5 to 45 minutes ahead of the plan or behind it
    gauge   some days in, a terminal's tank holds a little less than the plan needs

Each repair is one `pnetc repair` in a fresh process with an empty kernel cache, timed from its start. The greatest
changes are shares of the old volumes: of a batch that is sent, and of what a terminal takes of one.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

from cases import NETWORKS, months

import pnetc
from pnetc.network.model import Network
from pnetc.network.printer import print_network
from pnetc.network.time.window import Window, merged
from pnetc.schedule.advance import advance
from pnetc.schedule.result import Replay

COLUMNS = ("Case", "News", "Seconds", "Status", "Same batches", "Batch", "Delivery", "Short", "Runs", "Cost")
MORNING = NETWORKS / "months" / "prairie" / "morning"
MONTHS = ("trunk", "branched", "two-refineries", "large", "prairie")


@dataclass(frozen=True)
class News:
    """A network that a plan no longer fits. Its start is so many `hours` into the plan."""

    title: str
    network: Network
    hours: float = 0.0


def outage(plan: Replay, random: Random) -> News:
    network, hours = plan.network, random.randint(2, 6)
    times = range(24, int(network.horizon.length) - 24)
    moving = ((int(each.start), name) for each in plan.slices for name in each.flows if int(each.start) in times)
    start, name = random.choice(sorted(set(moving)))
    pipe = replace(network.pipes[name], closed=(*network.pipes[name].closed, Window(start, start + hours)))
    return News(f"{name} closed for {hours} h at {start} h", replace(network, pipes={**network.pipes, name: pipe}))


def drift(plan: Replay, random: Random) -> News:
    hours, minutes = _now(plan, random), random.choice((-1, 1)) * random.randint(5, 45)
    planned, real = advance(plan, hours), advance(plan, hours + minutes / 60)
    title = f"{abs(minutes)} min {'ahead' if minutes > 0 else 'behind'} at {hours} h"
    pipes = {
        name: replace(pipe, fill=real.pipes[name].fill, open_batch=real.pipes[name].open_batch)
        for name, pipe in planned.pipes.items()
    }
    return News(title, replace(planned, pipes=pipes), hours)


def gauge(plan: Replay, random: Random) -> News:
    """The tank is one that the plan takes lowest after two days, and it would go 2% of its range under its least."""
    hours = _now(plan, random)
    network, rooms = advance(plan, hours), {}
    for tank in network.tanks():
        levels = [(each.levels[tank.node, tank.product], each.end) for each in plan.slices if each.end > hours]
        if tank.demands and (lowest := min(levels))[1] > hours + 48:
            rooms[tank.node, tank.product] = lowest[0] - tank.min
    name, product = random.choice(sorted(rooms, key=rooms.__getitem__)[:5])
    node, tank = network.nodes[name], network.nodes[name].tanks[product]
    stock = max(tank.min, tank.stock - rooms[name, product] - 0.02 * (tank.max - tank.min))
    node = replace(node, tanks={**node.tanks, product: replace(tank, stock=stock)})
    return News(f"less {product} at {name} at {hours} h", replace(network, nodes={**network.nodes, name: node}), hours)


def _now(plan: Replay, random: Random) -> int:
    """An hour of the plan's first half, before and after which it pumps."""
    pumping = merged(each.window for each in plan.slices if each.flows)
    hours = range(24, int(plan.network.horizon.length / 2))
    return random.choice([hour for hour in hours if any(each.start + 1 <= hour <= each.end - 1 for each in pumping)])


NEWS: dict[str, Callable[[Replay, Random], News]] = {"outage": outage, "drift": drift, "gauge": gauge}


def plans() -> dict[str, tuple[Path, Path]]:
    """By case: a network and a valid plan."""
    chosen = (month for month in months() if month.title in MONTHS)
    return {f"{m.title}/{plan.stem}": (m.path, plan) for m in chosen for plan in (m.cycle, m.best) if plan}


def trials(options: argparse.Namespace, folder: Path) -> Iterator[tuple[str, str, Path, Path]]:
    if "morning" in options.cases:
        for name in ("scada", "outage"):
            yield "morning", name, MORNING / f"tue-{name}.pnet", MORNING / "approved.csv"
    for case, (path, plan) in plans().items():
        if case in options.cases:
            verified = pnetc.verify(pnetc.load(path), plan)
            assert verified.replay
            pnetc.write(verified, [folder / "plan.csv"])  # with dates, names and lifts, as a plan from `solve` has
            for kind in options.news:
                for seed in options.seeds:
                    news = NEWS[kind](verified.replay, Random(f"{case} {kind} {seed}"))
                    (folder / "news.pnet").write_text(print_network(news.network), encoding="utf-8")
                    yield case, news.title, folder / "news.pnet", folder / "plan.csv"


def repaired(network: Path, plan: Path, options: argparse.Namespace) -> list[str]:
    command = [sys.executable, "-m", "pnetc", "repair", str(network), str(plan), "--json", "--quiet"]
    command += ["--threads", str(options.threads), "--time-limit", str(options.seconds)]
    with TemporaryDirectory(prefix="pnetc-") as cache:
        began, variables = time.monotonic(), {} if options.warm else {"NUMBA_CACHE_DIR": cache}
        ended = subprocess.run(command, stdout=subprocess.PIPE, env=os.environ | variables, check=False)
        seconds = f"{time.monotonic() - began:.1f}"
    result = json.loads(ended.stdout or '{"status": "failed"}')
    return [seconds, result["status"], *(figures(result) if result.get("diff") else [""] * 6)]


def figures(result: dict[str, Any]) -> list[str]:
    diff = result["diff"]

    def greatest(action: str) -> str:
        sides = ((each["old"], each["new"]) for each in diff["changes"] if each["action"] == action)
        shares = (abs(new["volume"] / old["volume"] - 1) if old and new else 1.0 for old, new in sides)
        return f"{max(shares, default=0.0):.1%}"

    runs = sum(bool(step["pumps"]) for step in result["steps"])
    same, short = "yes" if diff["same_batches"] else "no", f"{diff['new']['shortfall']:,.0f} m3"
    return [same, greatest("pump"), greatest("deliver"), short, f"{runs:,}", f"{diff['new']['cost']:,.0f}"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    titles = ["morning", *plans()]
    parser.add_argument(
        "cases", nargs="*", metavar="CASE", default=titles, help=f"of {', '.join(titles)}; all by default"
    )
    parser.add_argument("--news", nargs="+", choices=NEWS, default=list(NEWS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2], metavar="SEED")
    parser.add_argument("--seconds", type=float, default=60, help="the time limit of each repair")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--warm", action="store_true", help="use the kernel cache as it is")
    options = parser.parse_args()
    if unknown := set(options.cases).difference(titles):
        parser.error(f"unknown case: {', '.join(sorted(unknown))}")
    return options


def main() -> None:
    options = parse_arguments()
    print(f"Threads: {options.threads}. Kernel cache: {'as it is' if options.warm else 'empty'}.\n")
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|", flush=True)
    with TemporaryDirectory(prefix="pnetc-") as folder:
        for case, title, network, plan in trials(options, Path(folder)):
            print(f"| {' | '.join([case, title, *repaired(network, plan, options)])} |", flush=True)


if __name__ == "__main__":
    main()
