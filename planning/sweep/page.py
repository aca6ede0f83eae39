"""The comparison as one self-contained page, with a plot."""

from itertools import accumulate
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from pnetc.network.display import number
from pnetc.planning.sweep.comparison import COST_PARTS, Comparison

# Okabe and Ito's colours, two greys and a wine red, which colour-blind readers can tell apart.
_PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#555", "#aaa", "#882255")
_COLOURS = {**dict(zip(COST_PARTS, _PALETTE, strict=True)), "makespan": _PALETTE[0]}
_LONGEST_BAR = 78.0  # per cent of the plot; the rest is for the figure at its end


def render_page(comparison: Comparison) -> str:
    plots = [_plot(comparison, "Cost", comparison.cost_parts, comparison.network.currency)]
    if comparison.network.objectives[0] == "makespan":
        plots.insert(0, _plot(comparison, "Makespan", ["makespan"], "h"))
    templates = Environment(
        loader=PackageLoader("pnetc.planning.sweep"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    page = templates.get_template("sweep.html")
    return page.render(comparison=comparison, columns=comparison.columns(), plots=plots, colours=_COLOURS) + "\n"


def _plot(comparison: Comparison, heading: str, parts: list[str], unit: str) -> dict[str, Any]:
    """A bar for each case, with a piece for each part."""
    figures = [{**result.costs, "makespan": result.makespan or 0.0} for _, result in comparison.rows]
    amounts = [[known.get(part, 0.0) for part in parts] for known in figures]
    scale = _LONGEST_BAR / (max(map(sum, amounts), default=0.0) or 1.0)
    bars = []
    for (case, result), sizes in zip(comparison.rows, amounts, strict=True):
        pieces = [
            {"name": part, "figure": f"{number(size)} {unit}", "left": (end - size) * scale, "width": size * scale}
            for part, size, end in zip(parts, sizes, accumulate(sizes), strict=True)
            if size > 0
        ]
        figure = f"{number(sum(sizes))} {unit}" if result.costs else result.status
        bars.append({"label": str(case), "pieces": pieces, "figure": figure, "end": sum(sizes) * scale})
    return {"heading": heading, "parts": parts, "bars": bars}
