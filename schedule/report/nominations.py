"""The tables of shippers: their totals, their nominations and their deliveries."""

from collections import defaultdict

from pnetc.schedule.report.tables import (
    BATCH,
    FROM,
    NOMINATION,
    PRODUCT,
    SHIPPER,
    TO,
    VOLUME,
    Cell,
    ReportColumn,
    ReportTable,
)
from pnetc.schedule.result import NominationOutcome, Replay

DESTINATION, CYCLE = ReportColumn("Destination"), ReportColumn("Cycle")
DELIVERED, SHORT = ReportColumn("Delivered", "volume"), ReportColumn("Short", "volume")
START, END = ReportColumn("Start", "time"), ReportColumn("End", "time")
FROM_STOCK = "(stock)"


def by_shipper(replay: Replay) -> dict[str | None, list[NominationOutcome]]:
    """Shippers in the order of their first mention, and the nominations of each as they were written."""
    shippers: dict[str | None, list[NominationOutcome]] = defaultdict(list)
    for each in replay.nominations:
        shippers[each.nomination.shipper].append(each)
    return dict(shippers)


def shippers(replay: Replay) -> ReportTable:
    """A row for each shipper, and one for all if there are several."""
    groups = [(shipper or "(no shipper)", own) for shipper, own in by_shipper(replay).items()]
    groups += [("Total", list(replay.nominations))] * (len(groups) > 1)
    sliver = 2 * replay.network.tolerance
    rows: list[tuple[Cell, ...]] = [
        (
            name,
            len(own),
            sum(each.delivered >= each.nomination.volume - sliver for each in own),
            sum(each.nomination.volume for each in own),
            sum(each.delivered for each in own),
            sum(each.short for each in own),
            min((each.start for each in own if each.start is not None), default=None),
            max((each.end for each in own if each.end is not None), default=None),
        )
        for name, own in groups
    ]
    counts = (ReportColumn("Nominations", "count"), ReportColumn("In full", "count"))
    return ReportTable("Shippers", (SHIPPER, *counts, VOLUME, DELIVERED, SHORT, START, END), rows)


def nominations(replay: Replay) -> ReportTable:
    """Shipper by shipper. `From` and `To` are the window, and `Start` and `End` are those of the deliveries."""
    rows = [_row(each) for own in by_shipper(replay).values() for each in own]
    columns = (SHIPPER, NOMINATION, CYCLE, DESTINATION, PRODUCT, VOLUME, DELIVERED, SHORT, FROM, TO, START, END)
    return _without_unused(ReportTable("Nominations", (*columns, ReportColumn("Batches")), rows), replay)


def _row(outcome: NominationOutcome) -> tuple[Cell, ...]:
    own = outcome.nomination
    batches = ", ".join([FROM_STOCK] * bool(outcome.from_stock) + list(outcome.batches))
    volumes, times = (own.volume, outcome.delivered, outcome.short), (outcome.start, outcome.end)
    what = (own.shipper, own.name, own.cycle, own.destination, own.product)
    return (*what, *volumes, own.during.start, own.during.end, *times, batches or None)


def shipper_deliveries(replay: Replay) -> ReportTable:
    """Shipper by shipper, in order of time: a row for each unbroken flow of one batch to one nomination."""
    rows: list[tuple[Cell, ...]] = []
    for shipper, own in by_shipper(replay).items():
        parts = [(each.nomination.name, part) for each in own for part in (*each.from_stock, *each.deliveries)]
        rows += [
            (shipper, name, part.node, part.product, part.batch or FROM_STOCK, part.volume, part.start, part.end)
            for name, part in sorted(parts, key=lambda each: each[1].start)
        ]
    columns = (SHIPPER, NOMINATION, DESTINATION, PRODUCT, BATCH, VOLUME, START, END)
    return _without_unused(ReportTable("Shippers' deliveries", columns, rows), replay)


def _without_unused(table: ReportTable, replay: Replay) -> ReportTable:
    written = replay.network.nominations
    table = table if any(each.shipper for each in written) else table.without(SHIPPER.name)
    return table if any(each.cycle for each in written) else table.without(CYCLE.name)
