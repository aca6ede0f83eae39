"""An aggregate plan as text and as JSON."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from pnetc.network.display import Formatter
from pnetc.schedule.aggregate_plan import AggregatePlan, PlannedBatch, objective_text
from pnetc.schedule.report.summary import horizon_of, title_of
from pnetc.schedule.report.tables import BATCH, PIPE, PRODUCT, STATION, VOLUME, ReportColumn, ReportTable
from pnetc.schedule.report.text import table_lines

FORMAT = "pnet-aggregate-plan"
VERSION = 1

MEANINGS = {
    "aggregate": "no schedule: it has no runs or times, and has not been replayed",
    "infeasible": "no schedule exists",
    "unknown": "no aggregate plan was found",
}


def to_document(plan: AggregatePlan) -> dict[str, Any]:
    """Volumes are m3. The keys are the same with and without a plan."""
    network = plan.network
    return {
        "format": FORMAT,
        "version": VERSION,
        "status": plan.status,
        "replayed": False,
        "estimate": plan.estimate,
        "bound": plan.bound,
        "title": network.title,
        "scenario": network.source.scenario,
        "minimize": list(network.objectives),
        "currency": network.currency,
        "interrupted": plan.interrupted,
        "notes": list(plan.notes),
        "batches": [asdict(batch) for batch in plan.batches],
        "order": {pipe: list(names) for pipe, names in plan.order.items()},
        "shortfalls": [asdict(each) for each in plan.shortfalls],
    }


def render_text(plan: AggregatePlan) -> str:
    network, show = plan.network, Formatter(plan.network)
    sections = [[f"{title_of(network)}: an aggregate plan for {horizon_of(network)}"]]
    sections += [table_lines(table, show) for table in _tables(plan, show)]
    sections.append([f"{label + ':':<10}{fact}" for label, fact in _facts(plan)])
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _tables(plan: AggregatePlan, show: Formatter) -> list[ReportTable]:
    batches = [(each.name, each.product, *_ends(each, show)) for each in plan.batches]
    order = [(pipe, ", ".join(names)) for pipe, names in plan.order.items()]
    short = [(each.node, each.product, each.volume) for each in plan.shortfalls]
    return [
        ReportTable("Batches", (BATCH, PRODUCT, ReportColumn("Comes from"), ReportColumn("Goes to")), batches),
        ReportTable("Order", (PIPE, ReportColumn("Batches, outlet first")), order),
        ReportTable("Shortfalls", (STATION, PRODUCT, VOLUME), short),
    ]


def _ends(batch: PlannedBatch, show: Formatter) -> tuple[str, str]:
    def listed(*kinds: tuple[str, Mapping[str, float]]) -> str:
        return ", ".join(f"{word}{name} {show.volume(m3)}" for word, volumes in kinds for name, m3 in volumes.items())

    return (
        listed(("fill of ", batch.at_start), ("", batch.sent), ("pipe ", batch.from_pipes)),
        listed(("", batch.received), ("pipe ", batch.to_pipes), ("stays in ", batch.at_end)),
    )


def _facts(plan: AggregatePlan) -> list[tuple[str, str]]:
    interrupted = "; the search was interrupted" if plan.interrupted else ""
    facts = [("Status", f"{plan.status} ({MEANINGS[plan.status]}{interrupted})")]
    if plan.estimate is not None:
        facts.append(("Estimate", f"{objective_text(plan.network, plan.estimate)}, without what only runs decide"))
    if plan.bound is not None:
        facts.append(("Bound", objective_text(plan.network, plan.bound)))
    return facts + [("Note", note) for note in plan.notes]
