"""The comparison as one self-contained page, with a plot."""

from dataclasses import dataclass
from itertools import accumulate

from jinja2 import Environment, PackageLoader, StrictUndefined

from pnetc.network.display import number
from pnetc.planning.sweep.cases import Summary
from pnetc.planning.sweep.table import COST_PARTS, Comparison

# Okabe and Ito's colours and two greys, which colour-blind readers can tell apart.
_PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#555555", "#aaaaaa")
_COLOURS = {**dict(zip(COST_PARTS, _PALETTE, strict=True)), "makespan": _PALETTE[0]}
_LONGEST_BAR = 78.0  # per cent of the plot; the rest is for the figure at its end


@dataclass(frozen=True, slots=True)
class Piece:
    name: str
    figure: str
    left: float
    width: float


@dataclass(frozen=True, slots=True)
class Bar:
    label: str
    pieces: list[Piece]
    figure: str
    end: float


@dataclass(frozen=True, slots=True)
class Plot:
    heading: str
    parts: list[str]
    bars: list[Bar]


def render_page(comparison: Comparison) -> str:
    plots = [_plot(comparison, "Cost", comparison.cost_parts, comparison.currency)]
    if comparison.objective == "makespan":
        plots.insert(0, _plot(comparison, "Makespan", ["makespan"], "h"))
    templates = Environment(
        loader=PackageLoader("pnetc.planning.sweep"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    page = templates.get_template("sweep.html")
    return page.render(comparison=comparison, columns=comparison.columns(), plots=plots, colours=_COLOURS) + "\n"


def _plot(comparison: Comparison, heading: str, parts: list[str], unit: str) -> Plot:
    amounts = [_amounts(summary, parts) for _, summary in comparison.rows]
    scale = _LONGEST_BAR / (max(map(sum, amounts)) or 1.0)
    bars = []
    for (case, summary), sizes in zip(comparison.rows, amounts, strict=True):
        pieces = [
            Piece(part, f"{number(size)} {unit}", (end - size) * scale, size * scale)
            for part, size, end in zip(parts, sizes, accumulate(sizes), strict=True)
            if size > 0
        ]
        figure = f"{number(sum(sizes))} {unit}" if summary.costs else summary.status
        bars.append(Bar(str(case), pieces, figure, sum(sizes) * scale))
    return Plot(heading, parts, bars)


def _amounts(summary: Summary, parts: list[str]) -> list[float]:
    known = {**summary.costs, "makespan": summary.makespan or 0.0}
    return [known.get(part, 0.0) for part in parts]
