"""How the time and memory of `pnetc check` grow with the rows of a table, for CSV and xlsx in both layouts.

    python benchmarks/tables.py [--rows 20000 200000]

Each network is checked in a fresh process. Its start-up is included.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path

import openpyxl

NODES, PRODUCTS = 50, 10
TANKS = NODES * PRODUCTS
START = datetime(2027, 3, 1)
# Linux hands a parent's peak on to its child in `ru_maxrss`, so the child asks /proc for its own.
CHECK = """
import pathlib, re, sys, time
from pnetc.cli import main
assert main(["check", "--strict", sys.argv[1]]) == 0
peak = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(time.process_time(), int(peak) / 1024)
"""


def rows(layout: str, days: int) -> Iterator[list[object]]:
    """A number for each tank and day, no two alike: in a row of its own, or under its date."""
    dates = [START + timedelta(days=day) for day in range(days + 1)]
    tanks = [[f"n{tank // PRODUCTS}", f"p{tank % PRODUCTS}"] for tank in range(TANKS)]
    if layout == "wide":
        yield ["node", "product", *dates[:-1]]
        for tank, names in enumerate(tanks):
            yield [*names, *(100.5 + day * TANKS + tank for day in range(days))]
        return
    yield ["node", "product", "from", "to", "volume [gal]"]
    for day, tank in product(range(days), range(TANKS)):
        yield [*tanks[tank], dates[day], dates[day + 1], 100.5 + day * TANKS + tank]


def write_table(path: Path, layout: str, days: int) -> None:
    if path.suffix == ".csv":
        with path.open("w", newline="") as stream:
            csv.writer(stream).writerows(rows(layout, days))
        return
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows(layout, days):
        sheet.append(row)
    book.save(path)


def write_network(path: Path, table: Path, layout: str, days: int) -> None:
    """Every demand must be met, so `check` follows each tank's level through the horizon."""
    products = ", ".join(f"p{number}" for number in range(PRODUCTS))
    lines = [
        f"horizon {{ start = {START:%Y-%m-%d}; length = {days} d; runs = 5 }}",
        f"product {products}",
        *(f"node n{number} {{ tank {products} {{ stock = 200_000 m3 }} }}" for number in range(NODES)),
        *(f"pipe s{at}: n{at - 1} -> n{at} {{ fill = 900 m3 of p0; rate = 90 m3/h }}" for at in range(1, NODES)),
        f'table demand from "{table.name}" {{ {"across = gal/d" if layout == "wide" else ""} }}',
    ]
    path.write_text("\n".join(lines))


def measure(folder: Path, suffix: str, layout: str, count: int) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    table, network = folder / f"sales.{suffix}", folder / "network.pnet"
    write_table(table, layout, count // TANKS)
    write_network(network, table, layout, count // TANKS)
    output = subprocess.run([sys.executable, "-c", CHECK, network], check=True, stdout=subprocess.PIPE).stdout
    seconds, megabytes = map(float, output.split())
    return seconds, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description="Time and memory of checking tables of two sizes.")
    parser.add_argument("--rows", type=int, nargs=2, default=(20_000, 200_000), help="rows, or cells if wide")
    few, many = parser.parse_args().rows
    print(f"| File | {few:,} demands | {many:,} demands | Time ratio | Memory ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for suffix, layout in product(("csv", "xlsx"), ("long", "wide")):
            small, large = (measure(Path(folder), suffix, layout, count) for count in (few, many))
            cells = " | ".join(f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in (small, large))
            print(
                f"| {suffix}, {layout} | {cells} | {large[0] / small[0]:.1f} | {large[1] / small[1]:.1f} |", flush=True
            )


if __name__ == "__main__":
    main()
