"""A network's constraints, other than its bans, as the kernel's tables."""

from collections import Counter
from collections.abc import Iterator

from pnetc.network.constraints import Allowance, Constraint, Term
from pnetc.network.deadline import check_time
from pnetc.network.measures import MEASURES
from pnetc.network.model import Network
from pnetc.network.time.grid import PeriodGrid, whole_at_least
from pnetc.network.units import RATE, TIME, VOLUME
from pnetc.planning.annealing.kernels.memory import Records, table
from pnetc.planning.annealing.periods.kernels import layout
from pnetc.planning.annealing.periods.kernels.constraints import COUNTED

DUST = 1e-9  # of a period or a count: a sum of them is not exact in binary

Row = dict[str, float]


def depends_on_lifts(constraint: Constraint) -> bool:
    return any(term.measure in ("level", "lifted") for term in constraint.terms)


def constraint_tables(network: Network, unit: float, tolerance: float) -> dict[str, Records]:
    """`unit` is the volume of one fault. A period or a count of one is a fault too."""
    grid = PeriodGrid.of(network)
    constraints, terms, limits, shares = list[Row](), list[Row](), list[Row](), list[Row]()
    for constraint in network.rulebook.others:
        check_time()
        row: Row = {"term": len(terms), "limit": len(limits), "on_lifts": depends_on_lifts(constraint)}
        row["priced"] = constraint.price is not None
        for allowance in constraint.allowances:
            for own, hours in _sums(grid, allowance, constraint.instant):
                limit = {"least": allowance.least, "most": allowance.most, "price": (constraint.price or 0.0) * hours}
                limits.append(limit | {"share": len(shares), "shares": len(own)})
                shares += own
        terms += (_term(network, term) for term in constraint.terms)
        row["unit"] = one_step(grid, constraint, unit)
        row["tolerance"] = sum(_sizes(grid, constraint, tolerance, DUST))
        constraints.append(row | {"terms": len(constraint.terms), "limits": len(limits) - row["limit"]})
    rows = {"constraints": constraints, "terms": terms, "limits": limits, "shares": shares}
    return {name: table(layout.LAYOUT[name], own) for name, own in rows.items()}


def one_step(grid: PeriodGrid, constraint: Constraint, volume: float) -> float:
    """The most that this volume, one period or a count of one adds to a constraint's sum."""
    return max(_sizes(grid, constraint, volume, 1.0), default=0.0) or 1.0


def _sizes(grid: PeriodGrid, constraint: Constraint, volume: float, count: float) -> list[float]:
    sizes = {VOLUME: volume, RATE: volume / grid.hours, TIME: count * grid.hours}
    return [abs(term.weight) * sizes.get(MEASURES[term.measure].dimension, count) for term in constraint.terms]


def least_levels(network: Network) -> Iterator[tuple[int, range, float]]:
    """What hard constraints on the level of one tank ask of it: the tank's number, some periods and the least level."""
    grid = PeriodGrid.of(network)
    for constraint in (each for each in network.rulebook.others if each.price is None):
        if len(constraint.terms) == 1 and (term := constraint.terms[0]).measure == "level" and term.weight:
            for allowance in constraint.allowances:
                least = (allowance.least if term.weight > 0 else allowance.most) / term.weight
                yield from ((_place(network, term), grid.touched(window), least) for window in allowance.during)


def _sums(grid: PeriodGrid, allowance: Allowance, instant: bool) -> list[tuple[list[Row], float]]:
    """Each sum that an allowance limits, of one period or of all together: its shares, and what multiplies a price."""
    parts, begun = Counter[int](), set[int]()
    for window in allowance.during:
        parts.update(grid.overlaps(window))
        begun.update(range(whole_at_least(window.start / grid.hours), whole_at_least(window.end / grid.hours)))
    if instant:
        return [([{"period": period, "part": 1.0}], hours) for period, hours in parts.items()]
    return [([{"period": at, "part": hours / grid.hours, "begins": at in begun} for at, hours in parts.items()], 1.0)]


def _term(network: Network, term: Term) -> Row:
    product = network.products.index(term.product) if term.product else layout.NONE
    measure = COUNTED.index(term.measure)
    return {"measure": measure, "place": _place(network, term), "product": product, "weight": term.weight}


def _place(network: Network, term: Term) -> int:
    if MEASURES[term.measure].of == "pipe":
        return list(network.pipes).index(term.place)
    return list(network.nodes).index(term.place) * len(network.products) + network.products.index(term.product)
