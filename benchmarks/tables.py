"""How the time and memory of reading a table grow with its rows, for CSV and xlsx.

    python benchmarks/tables.py [--rows 10000 100000]

Each network is loaded in a fresh process. The cost of a one-row table is taken off, which leaves that of the rows.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl

NODES, PRODUCTS = 50, 10
START = datetime(2027, 3, 1)
# Linux hands a parent's peak on to its child in `ru_maxrss`, so the child asks /proc for its own.
LOAD = """
import pathlib, re, sys, time
from pnetc.network.loader import load
network = load(sys.argv[1])
seconds = time.process_time()
peak = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(seconds, int(peak) / 1024, sum(len(tank.demands) for tank in network.tanks()))
"""


def rows(count: int) -> Iterator[list[object]]:
    yield ["node", "product", "from", "to", "volume [bbl]"]
    for index in range(count):
        day, tank = divmod(index, NODES * PRODUCTS)
        start = START + timedelta(days=day)
        yield [f"n{tank // PRODUCTS}", f"p{tank % PRODUCTS}", start, start + timedelta(days=1), 100.5 + index]


def write_table(path: Path, count: int) -> None:
    if path.suffix == ".csv":
        with path.open("w", newline="") as stream:
            csv.writer(stream).writerows(rows(count))
        return
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows(count):
        sheet.append(row)
    book.save(path)


def write_network(path: Path, table: Path) -> None:
    products = ", ".join(f"p{number}" for number in range(PRODUCTS))
    lines = [
        f"horizon {{ start = {START:%Y-%m-%d}; length = 400 d; runs = 5 }}",
        f"product {products}",
        *(f"node n{number} {{ tank {products} }}" for number in range(NODES)),
        *(f"pipe s{at}: n{at - 1} -> n{at} {{ fill = 900 m3 of p0; rate = 90 m3/h }}" for at in range(1, NODES)),
        f'table demand from "{table.name}" {{ shortage = 5 USD/bbl }}',
    ]
    path.write_text("\n".join(lines))


def measure(folder: Path, suffix: str, count: int) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    table, network = folder / f"sales.{suffix}", folder / "network.pnet"
    write_table(table, count)
    write_network(network, table)
    output = subprocess.run([sys.executable, "-c", LOAD, network], check=True, stdout=subprocess.PIPE).stdout
    seconds, megabytes, demands = map(float, output.split())
    assert demands == count
    return seconds, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description="Time and memory of reading tables of two sizes.")
    parser.add_argument("--rows", type=int, nargs=2, default=(10_000, 100_000))
    few, many = parser.parse_args().rows
    print(f"| File | {few:,} rows | {many:,} rows | Time ratio | Memory ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("csv", "xlsx"):
            base, *sized = (measure(Path(folder), suffix, count) for count in (1, few, many))
            small, large = ((seconds - base[0], megabytes - base[1]) for seconds, megabytes in sized)
            cells = " | ".join(f"{seconds:.2f} s, {megabytes:.0f} MB" for seconds, megabytes in (small, large))
            print(f"| {suffix} | {cells} | {large[0] / small[0]:.1f} | {large[1] / small[1]:.1f} |", flush=True)


if __name__ == "__main__":
    main()
