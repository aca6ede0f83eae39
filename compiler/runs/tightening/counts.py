"""How many runs a node's transfers take. A total Q in lots of at most L fills n - 1 of them, and leaves r for the last.

sum(useful) <= r sum(receives[p,.]) + (n - 1) (L - r)        for a tank's need
sum(transfer[p,.]) <= r sum(sends[p,.]) + (n - 1) (L - r)    for all that it has to send
"""

from math import ceil

from pnetc.compiler.ir import Expr, Family, total
from pnetc.compiler.runs.builder import ModelBuilder, Station, Transfers

RUNS_FOR = Family("runs_for_total", "the rest of a total that whole lots leave over takes a run of its own")

LEAST_REST = 0.01  # of a lot. A row for less is all but a bound, and has a weight that troubles solvers


def add_counts(builder: ModelBuilder, station: Station) -> None:
    for need in builder.needs[station.name]:
        useful = total(each.sum() for each in need.useful.values())
        _add_count(builder, station.received, need.product, useful, need.volume)
    for product, most in enumerate(station.sent.valve.total):
        _add_count(builder, station.sent, product, station.sent.volume.at(product=product).sum(), most)


def _add_count(builder: ModelBuilder, transfers: Transfers, product: int, volume: Expr, most: float) -> None:
    runs = transfers.on.at(product=product).sum()
    lot = min(most, transfers.valve.largest[product], sum(builder.capacity.per_run[name] for name in transfers.by_pipe))
    if not runs.varies or lot <= 0 or (whole := ceil(most / lot - 1e-9) - 1) >= len(builder.runs):
        return
    rest = max(most - whole * lot, LEAST_REST * lot)
    if rest < lot or not whole:
        label = (*transfers.label, builder.products[product])
        builder.model.require(RUNS_FOR, label, volume <= rest * runs + whole * (lot - rest))
