"""The comparison as one self-contained page, with a plot."""

from collections.abc import Mapping
from itertools import accumulate
from math import ceil
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from pnetc.network.display import number
from pnetc.planning.sweep.cases import Case
from pnetc.planning.sweep.comparison import COST_PARTS, Comparison

# Okabe and Ito's colours, two greys and a wine red, which colour-blind readers can tell apart.
_PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#555", "#aaa", "#882255")
_COLOURS = {**dict(zip(COST_PARTS, _PALETTE, strict=True)), "makespan": _PALETTE[0]}
_MOST_COSTS = 6  # columns of one table, which then fits a printed page
_CENT = 0.005


def render_page(comparison: Comparison) -> str:
    plots = [_plot(comparison, "Cost", comparison.cost_parts, comparison.network.currency)]
    if comparison.network.objectives[0] == "makespan":
        plots.insert(0, _plot(comparison, "Makespan", ["makespan"], "h"))
    templates = Environment(
        loader=PackageLoader("pnetc.planning.sweep"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    page = templates.get_template("sweep.html")
    columns = comparison.columns()
    content = {
        "comparison": comparison,
        "columns": columns[: len(columns) - len(comparison.cost_parts)],
        "plots": plots,
        "colours": _COLOURS,
        "cheapest": _cheapest(comparison),
        "first": next((case for case, result in comparison.rows if result.costs), None),
        "costs": _cost_tables(comparison),
    }
    return page.render(content) + "\n"


def _cheapest(comparison: Comparison) -> set[Case]:
    """Several may tie. If all do, none is marked."""
    totals = {case: result.costs["total"] for case, result in comparison.rows if result.costs}
    least = min(totals.values(), default=0.0)
    cheapest = {case for case, total in totals.items() if total < least + _CENT}
    return cheapest if len(cheapest) < len(comparison.rows) else set()


def _cost_tables(comparison: Comparison) -> list[dict[str, Any]]:
    """Each cost of each case that has a schedule, with its change from the first of them."""
    priced, parts = [(case, result.costs) for case, result in comparison.rows if result.costs], comparison.cost_parts
    parts = ["total", *parts] if priced else []
    whole = all(abs(amount - round(amount)) < _CENT for _, costs in priced for amount in costs.values())
    style, count = ",.0f" if whole else ",.2f", ceil(len(parts) / _MOST_COSTS)

    def cell(part: str, costs: Mapping[str, float]) -> dict[str, Any]:
        amount, is_first = costs.get(part, 0.0), costs is priced[0][1]
        change = amount - priced[0][1].get(part, 0.0)
        kind = "same" if abs(change) < _CENT else "more" if change > 0 else "less"
        shown = "" if is_first else "same" if kind == "same" else format(change, f"+{style}").replace("-", "\u2212")
        return {"part": part, "figure": format(amount, f"z{style}"), "change": shown, "kind": kind}

    groups = (parts[at * len(parts) // count : (at + 1) * len(parts) // count] for at in range(count))
    return [
        {"parts": group, "rows": [(case, [cell(part, costs) for part in group]) for case, costs in priced]}
        for group in groups
    ]


def _plot(comparison: Comparison, heading: str, parts: list[str], unit: str) -> dict[str, Any]:
    """A bar for each case, with a piece for each part."""
    figures = [{**result.costs, "makespan": result.makespan or 0.0} for _, result in comparison.rows]
    amounts = [[known.get(part, 0.0) for part in parts] for known in figures]
    scale = 100 / (max(map(sum, amounts), default=0.0) or 1.0)
    bars = []
    for (case, result), sizes in zip(comparison.rows, amounts, strict=True):
        pieces = [
            {"name": part, "figure": f"{number(size)} {unit}", "left": (end - size) * scale, "width": size * scale}
            for part, size, end in zip(parts, sizes, accumulate(sizes), strict=True)
            if size > 0
        ]
        figure = f"{format(sum(sizes), ',.2f').removesuffix('.00')} {unit}" if result.costs else result.status
        bars.append({"case": case, "pieces": pieces, "figure": figure, "end": sum(sizes) * scale})
    return {"heading": heading, "parts": parts, "bars": bars}
