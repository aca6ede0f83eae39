"""The comparison of a sweep's cases, as text, JSON and CSV."""

import csv
import io
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields

from pnetc.network.model import Objective
from pnetc.network.tables.csv_text import escaped
from pnetc.planning.sweep.cases import Case, Summary
from pnetc.schedule.result import Costs

COST_PARTS = tuple(part.name for part in fields(Costs))


@dataclass(frozen=True, slots=True)
class Column:
    heading: str
    cells: Sequence[str]
    numeric: bool = False


@dataclass(frozen=True, slots=True)
class Comparison:
    title: str
    currency: str
    objective: Objective
    rows: Sequence[tuple[Case, Summary]]

    @property
    def parameters(self) -> list[str]:
        return [name for name, _ in self.rows[0][0].parameters]

    @property
    def cost_parts(self) -> list[str]:
        """Those that some case pays."""
        return [part for part in COST_PARTS if any(summary.costs.get(part) for _, summary in self.rows)]

    @property
    def remarks(self) -> list[tuple[Case, str]]:
        return [(case, summary.message) for case, summary in self.rows if summary.message]

    def columns(self) -> list[Column]:
        """For people. `change` compares the objective with that of the first case that has one."""
        cases, summaries = [case for case, _ in self.rows], [summary for _, summary in self.rows]
        first = next((summary.objective for summary in summaries if summary.objective is not None), None)
        changes = [
            summary.objective / first - 1 if first and summary.objective is not None else None for summary in summaries
        ]
        named = any(case.scenario for case in cases) or not self.parameters
        return [
            *([Column("scenario", [case.scenario or "(base)" for case in cases])] if named else []),
            *(Column(name, [dict(case.parameters)[name] for case in cases]) for name in self.parameters),
            Column("status", [summary.status for summary in summaries]),
            _figures(f"cost [{self.currency}]", [summary.costs.get("total") for summary in summaries], ",.2f"),
            _figures("makespan [h]", [summary.makespan for summary in summaries], ",.2f"),
            _figures("change", changes, "+z.1%"),
            _figures("gap", [summary.gap for summary in summaries], ".2%"),
            *(_figures(part, [summary.costs.get(part) for summary in summaries], ",.2f") for part in self.cost_parts),
        ]


def render_text(comparison: Comparison) -> str:
    padded = []
    for column in comparison.columns():
        cells = [column.heading, *column.cells]
        width = max(map(len, cells))
        padded.append([cell.rjust(width) if column.numeric else cell.ljust(width) for cell in cells])
    lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    remarks = [f"{case}: {message}" for case, message in comparison.remarks]
    return "\n".join([*lines, *([""] if remarks else []), *remarks]) + "\n"


def to_document(comparison: Comparison) -> dict[str, object]:
    cases = [
        {"scenario": case.scenario, "parameters": dict(case.parameters), **asdict(summary)}
        for case, summary in comparison.rows
    ]
    return {"format": "pnet-sweep", "version": 1, "currency": comparison.currency, "cases": cases}


def render_csv(comparison: Comparison) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    figures = ["objective", "bound", "gap", "makespan [h]", "total", *COST_PARTS]
    writer.writerow(["scenario", *map(escaped, comparison.parameters), "status", *figures, "message"])
    for case, summary in comparison.rows:
        costs = [summary.costs.get(part) for part in ("total", *COST_PARTS)]
        numbers = [summary.objective, summary.bound, summary.gap, summary.makespan, *costs]
        labels = [case.scenario or "", *(value for _, value in case.parameters), summary.status]
        rounded = ["" if value is None else f"{value:z.6f}".rstrip("0").rstrip(".") for value in numbers]
        writer.writerow([*map(escaped, labels), *rounded, escaped(summary.message)])
    return stream.getvalue()


def _figures(heading: str, values: Sequence[float | None], style: str) -> Column:
    cells = ["-" if value is None else format(value, style) for value in values]
    if all(cell == "-" or cell.endswith(".00") for cell in cells):
        cells = [cell.removesuffix(".00") for cell in cells]
    return Column(heading, cells, numeric=True)
