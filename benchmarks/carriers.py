"""How soon all nominations are delivered on lines whose terminals have no tanks.

    python benchmarks/carriers.py [LINE ...] [--seeds 0 1 2] [--seconds N] [--price USD] [--keep FOLDER]

Each case is a month of `months.py` without its terminals' tanks and sales. Each delivery of its fixed cycle becomes one
to three nominations, with windows of whole days around it, so the cycle shows that all can be delivered. A seed draws
both the case and its search. A solve ends once all is delivered, and is timed from the start of its process.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from cases import Month, months
from solve import spread
from trial import Trial, run

import pnetc
from pnetc.network.loader import load
from pnetc.network.printer import print_network
from pnetc.schedule.result import Delivery

LINES = ("week", "trunk", "branched", "two-refineries", "large")
SHIPPERS = ("Apex", "Bluestem", "Cardinal")
BARREL = 0.158987294928  # m3


def carriers_month(month: Month, seed: int, price: float | None) -> str:
    """The text of its network."""
    network, random = load(month.path), Random(seed)
    nodes = {
        name: replace(node, tanks={product: tank for product, tank in node.tanks.items() if not tank.demands})
        for name, node in network.nodes.items()
    }
    assert month.cycle
    cycle, taken = pnetc.verify(pnetc.load(month.path), month.cycle).replay, defaultdict[object, list[Delivery]](list)
    assert cycle
    for each in cycle.deliveries:
        if each.product not in nodes[each.node].tanks:
            taken[each.node, each.product, each.batch].append(each)
    orders = (order for own in taken.values() for order in _orders(own, network.horizon.length, random))
    shortage = f"; shortage = {price} USD/bbl" if price else ""
    blocks = (f"nomination N{number} {{ {order}{shortage} }}\n" for number, order in enumerate(orders, 1))
    return print_network(replace(network, nodes=nodes)) + "".join(blocks)


def _orders(deliveries: list[Delivery], horizon: float, random: Random) -> Iterator[str]:
    """In whole barrels, but for the last, which keeps the cycle exact."""
    first, last, left = deliveries[0], deliveries[-1], sum(each.volume for each in deliveries) / BARREL
    shippers = random.sample(SHIPPERS, random.randint(1, 3) if left > 3000 else 1)
    for shipper in shippers:
        volume = left if shipper == shippers[-1] else round(left * random.uniform(0.3, 0.6))
        start = max(0.0, (first.start // 24 - random.randint(1, 2)) * 24)
        end = min(horizon, (last.end // 24 + random.randint(2, 3)) * 24)
        left -= volume
        yield (
            f'shipper = "{shipper}"; product = {first.product}; volume = {volume:.6f} bbl; '
            f'destination = "{first.node}"; during = {start:g} h..{end:g} h'
        )


def row(month: Month, folder: Path, options: argparse.Namespace) -> list[str]:
    records, counts, over = [], [], []
    for seed in options.seeds:
        path = folder / f"{month.title}-{seed}.pnet"
        path.write_text(text := carriers_month(month, seed, options.price), encoding="utf-8")
        assert month.cycle
        cycle = pnetc.verify(pnetc.load(path), month.cycle)
        if cycle.status != "feasible" or not cycle.objective:
            sys.exit(f"{month.cycle} breaks a rule of {path}")
        trial = Trial(str(path), None, {}, "tight", "auto", "highs", options.seconds, options.threads, seed, None, True)
        records.append(record := run(trial))
        counts.append(text.count("\nnomination "))
        over.append(record.objective and record.objective / cycle.objective - 1)
        print(f"{path.stem}: {record.status} in {record.seconds:.1f} s", file=sys.stderr)
    return [
        month.title,
        spread(counts, ",d"),
        f"{sum(record.served is not None for record in records)} of {len(records)}",
        spread([record.found[0][0] if record.found else None for record in records], ".1f"),
        spread([record.served for record in records], ".1f"),
        spread(over, "+z.1%"),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("lines", nargs="*", metavar="LINE", help=f"of {', '.join(LINES)}; all by default")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2], metavar="SEED")
    parser.add_argument("--seconds", type=float, default=120.0)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--price", type=float, metavar="USD", help="of each barrel short; without it, none may be")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="write the networks here")
    options = parser.parse_args()
    if unknown := set(options.lines).difference(LINES):
        parser.error(f"unknown line: {', '.join(sorted(unknown))}")
    columns = ("Line", "Nominations", "Delivered", "First schedule after", "All delivered after", "Over cycle")
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|", flush=True)
    with TemporaryDirectory(prefix="pnetc-") as scratch:
        (folder := options.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for month in (each for each in months() if each.title in (options.lines or LINES)):
            print(f"| {' | '.join(row(month, folder, options))} |", flush=True)


if __name__ == "__main__":
    main()
