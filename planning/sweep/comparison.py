"""The cases of a sweep side by side, as text, JSON and CSV."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, NamedTuple

from pnetc.network.model import INPUT_TOLERANCE, Network
from pnetc.network.tables.csv_text import csv_text, escaped
from pnetc.planning.sweep.cases import Case, CaseResult
from pnetc.schedule.report.text import aligned
from pnetc.schedule.result import Costs

COST_PARTS = tuple(part.name for part in fields(Costs))
_MOST_PIPES_SHOWN = 3
_UNEVEN_ROUNDING = (
    "`rounding` changes a pipe's volume by other amounts from case to case, so differences in cost may come from that. "
    "Choose values or `periods` that make each fill whole packs, or use `runs`."
)


class _Column(NamedTuple):
    heading: str
    cells: Sequence[str]
    numeric: bool = False


@dataclass(frozen=True, slots=True)
class Comparison:
    """What a sweep has found. `results` grows as the cases end."""

    title: str
    network: Network  # of the first case, which gives the currency and the objective
    planned: Sequence[Case]
    results: dict[Case, CaseResult]
    rounding: Mapping[Case, Mapping[str, float]] = field(default_factory=dict)  # see `uneven_rounding`

    def __repr__(self) -> str:
        return self.to_text()

    @property
    def finished(self) -> int:
        return len(self.results)

    @property
    def total(self) -> int:
        return len(self.planned)

    @property
    def rows(self) -> list[tuple[Case, CaseResult]]:
        return [(case, self.results[case]) for case in self.planned if case in self.results]

    @property
    def cases(self) -> list[dict[str, Any]]:
        return [
            {**asdict(case), "parameters": dict(case.parameters), **asdict(result)}
            | {"rounding": dict(self.rounding.get(case, {}))}
            for case, result in self.rows
        ]

    @property
    def caution(self) -> str:
        """Why the cases cannot be compared as they stand, if that is so."""
        return _UNEVEN_ROUNDING if self.rounding else ""

    @property
    def parameters(self) -> list[str]:
        return [name for name, _ in self.planned[0].parameters]

    @property
    def cost_parts(self) -> list[str]:
        """Those that some case pays."""
        return [part for part in COST_PARTS if any(result.costs.get(part) for result in self.results.values())]

    @property
    def remarks(self) -> list[tuple[Case, str]]:
        return [(case, result.message) for case, result in self.rows if result.message]

    def columns(self) -> list[_Column]:
        """For people. `change` compares the objective with that of the first case that has one."""
        cases, results = [case for case, _ in self.rows], [result for _, result in self.rows]
        first = next((result.objective for result in results if result.objective is not None), None)
        changes = [each.objective / first - 1 if first and each.objective is not None else None for each in results]
        rounded = [self._rounded(case, _MOST_PIPES_SHOWN) or "-" for case in cases]
        named = any(case.scenario for case in cases) or not self.parameters
        return [
            *([_Column("scenario", [case.scenario or "(base)" for case in cases])] if named else []),
            *(_Column(name, [dict(case.parameters)[name] for case in cases]) for name in self.parameters),
            _Column("status", [result.status for result in results]),
            _figures(f"cost [{self.network.currency}]", [result.costs.get("total") for result in results], ",.2f"),
            _figures("makespan [h]", [result.makespan for result in results], ",.2f"),
            _figures("change", changes, "+z.1%"),
            *([_Column("rounding", rounded)] if self.rounding else []),
            _figures("gap", [result.gap for result in results], ".2%"),
            *(_figures(part, [result.costs.get(part) for result in results], ",.2f") for part in self.cost_parts),
        ]

    def _rounded(self, case: Case, most: int | None = None) -> str:
        """Such as `Upper +12.5%`, the largest change first."""
        changes = sorted(self.rounding.get(case, {}).items(), key=lambda item: -abs(item[1]))
        shown = [f"{pipe} {100 * share:+.3g}%" for pipe, share in changes if share]
        rest = len(shown) - len(shown[:most])
        return ", ".join(shown[:most]) + (f" and {rest} more" if rest else "")

    def to_text(self) -> str:
        columns = self.columns()
        rows = list(zip(*([column.heading, *column.cells] for column in columns), strict=True))
        lines = aligned(rows, [column.numeric for column in columns])
        remarks = [*filter(None, [self.caution]), *(f"{case}: {message}" for case, message in self.remarks)]
        return "\n".join([*lines, *([""] if remarks else []), *remarks]) + "\n"

    def to_document(self) -> dict[str, Any]:
        return {"format": "pnet-sweep", "version": 1, "currency": self.network.currency, "cases": self.cases}

    def to_csv(self) -> str:
        figures = ["objective", "bound", "gap", "makespan [h]", "total", *COST_PARTS]
        rows = [["scenario", *map(escaped, self.parameters), "status", *figures, "message"]]
        rows[0] += ["rounding"] if self.rounding else []
        for case, result in self.rows:
            costs = [result.costs.get(part) for part in ("total", *COST_PARTS)]
            numbers = [result.objective, result.bound, result.gap, result.makespan, *costs]
            labels = [case.scenario or "", *(value for _, value in case.parameters), result.status]
            rounded = ["" if value is None else f"{value:z.6f}".rstrip("0").rstrip(".") for value in numbers]
            rows.append([*map(escaped, labels), *rounded, escaped(result.message)])
            rows[-1] += [escaped(self._rounded(case))] if self.rounding else []
        return csv_text(rows)


def uneven_rounding(networks: Mapping[Case, Network]) -> dict[Case, dict[str, float]]:
    """The share by which `rounding` changes each pipe's volume, for the pipes where that is not alike in all cases."""
    changes = {case: network.source.rounding for case, network in networks.items()}
    pipes = dict.fromkeys(pipe for each in changes.values() for pipe in each)
    shares = {pipe: [each.get(pipe, 0.0) for each in changes.values()] for pipe in pipes}
    uneven = [pipe for pipe, each in shares.items() if max(each) - min(each) > INPUT_TOLERANCE]
    return {case: {pipe: each.get(pipe, 0.0) for pipe in uneven} for case, each in changes.items() if uneven}


def _figures(heading: str, values: Sequence[float | None], style: str) -> _Column:
    cells = ["-" if value is None else format(value, style) for value in values]
    if all(cell == "-" or cell.endswith(".00") for cell in cells):
        cells = [cell.removesuffix(".00") for cell in cells]
    return _Column(heading, cells, numeric=True)
