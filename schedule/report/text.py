"""The schedule for a terminal."""

from collections.abc import Sequence
from dataclasses import replace

from pnetc.grammar.render import terminal_width
from pnetc.network.display import Formatter
from pnetc.schedule.changes import Diff
from pnetc.schedule.report import changes, constraints, nominations, tables
from pnetc.schedule.report.control_room import control_room_sheet, station_sheets
from pnetc.schedule.report.summary import horizon_of, summary_facts, title_of
from pnetc.schedule.result import Replay, Result

MOST_LISTED = 50  # broken rules, shortfalls or constraints; the other outputs list them all
MOST_ORDERS = 60  # on a screen; more are summed up by batch
MOST_NOMINATIONS = 30  # on a screen

NOMINATIONS_ELSEWHERE = "  Each shipper's deliveries and their times are in -o's .txt, .xlsx or .html."
SHEET_ELSEWHERE = "Each valve move, rate and meter reading is in `pnetc report`, and in -o's .txt, .xlsx or .html."


def render_text(result: Result, *, brief: bool = False, sheets: bool = False) -> str:
    """The verdict comes last, where it stays on the screen.

    If `brief`, a long schedule has a row for each batch. `sheets` adds those of the control room.
    """
    network = result.network
    sections = [[f"{title_of(network)}: {horizon_of(network)}"]]
    if result.replay:
        sections += _schedule(result.replay, Formatter(network), brief, sheets)
    if result.changes:
        sections += _changes(result.changes, brief)
    return _joined([*sections, _fact_lines(summary_facts(result))])


def render_diff(diff: Diff) -> str:
    return _joined([[f"{title_of(diff.network)}: {horizon_of(diff.network)}"], *_changes(diff, brief=False)])


def _joined(sections: Sequence[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _fact_lines(facts: Sequence[tuple[str, str]]) -> list[str]:
    return [f"{label + ':':<10}{fact}" for label, fact in facts]


def _changes(diff: Diff, brief: bool) -> list[list[str]]:
    table = changes.changes_in_brief(diff)
    shown = replace(table, rows=table.rows[:MOST_LISTED]) if brief else table
    listed = table_lines(shown, Formatter(diff.network)) + _more(len(table.rows)) * brief
    return [listed, _fact_lines(changes.facts(diff))]


def render_station(replay: Replay, station: str) -> str:
    """One station's sheet. It goes out alone, so it says if the schedule is not known to be valid."""
    network = replay.network
    sheet = station_sheets(control_room_sheet(replay), network)[station]
    sections = [[f"{title_of(network)}: {horizon_of(network)}"]]
    sections += [table_lines(sheet, Formatter(network)) or [sheet.title, "  Nothing flows here."], _violations(replay)]
    return _joined(sections)


def _schedule(replay: Replay, show: Formatter, brief: bool, sheets: bool) -> list[list[str]]:
    orders, shortfalls, costs = tables.orders(replay), tables.shortfalls(replay), tables.costs(replay)
    if brief and len(orders.rows) > MOST_ORDERS:
        plan = [table_lines(table(replay), show) for table in (tables.batches_in_brief, tables.deliveries_in_brief)]
    else:
        plan = [table_lines(orders, show) or ["No pipe moves."], table_lines(tables.deliveries(replay), show)]
    if sheets:
        line = control_room_sheet(replay)
        plan += [table_lines(sheet, show) for sheet in (line, *station_sheets(line, replay.network).values())]
    elif orders.rows:
        plan.append([SHEET_ELSEWHERE])
    listed = table_lines(replace(shortfalls, rows=shortfalls.rows[:MOST_LISTED]), show) + _more(len(shortfalls.rows))
    paid = replace(costs, rows=[*(row for row in costs.rows[:-1] if row[1]), costs.rows[-1]])
    own = constraints.in_brief(replay)
    limits = table_lines(replace(own, rows=own.rows[:MOST_LISTED]), show) + _more(len(own.rows))
    return [*plan, *_nominations(replay, show, brief), listed, limits, table_lines(paid, show), _violations(replay)]


def _nominations(replay: Replay, show: Formatter, brief: bool) -> list[list[str]]:
    """If they are too many for a screen, the totals stand for them, and the shortfalls say which are short."""
    totals = table_lines(nominations.shippers(replay), show)
    if brief and len(replay.nominations) > MOST_NOMINATIONS:
        return [[*totals, NOMINATIONS_ELSEWHERE]]
    listed, deliveries = nominations.nominations(replay), nominations.shipper_deliveries(replay)
    if brief and len(deliveries.rows) > MOST_ORDERS:
        return [table_lines(listed, show), [*totals, NOMINATIONS_ELSEWHERE]]
    return [table_lines(listed, show), table_lines(deliveries, show), totals]


def _violations(replay: Replay) -> list[str]:
    lines = [
        f"  {each.rule}: {each.message}" + (f" ({each.span})" if each.span else "")
        for each in replay.violations[:MOST_LISTED]
    ]
    return ["Broken rules", *lines, *_more(len(replay.violations))] if lines else []


def _more(count: int) -> list[str]:
    return [f"  and {count - MOST_LISTED:,} more, which --json lists"] if count > MOST_LISTED else []


def table_lines(table: tables.ReportTable, show: Formatter) -> list[str]:
    if not table.rows:
        return []
    columns = table.columns
    rows = [[column.heading(show) for column in columns]]
    rows += [[column.text(cell, show) for column, cell in zip(columns, row, strict=True)] for row in table.rows]
    right = [column.numeric and not (column.kind == "time" and show.dated) for column in columns]
    return [table.title, *(f"  {line}".rstrip() for line in aligned(rows, right))]


def aligned(rows: Sequence[Sequence[str]], right: Sequence[bool]) -> list[str]:
    """A line for each row. `right` says which columns are aligned to the right."""
    widths = [max(map(terminal_width, cells)) for cells in zip(*rows, strict=True)]
    return ["  ".join(map(_padded, row, widths, right)).rstrip() for row in rows]


def _padded(text: str, width: int, right: bool) -> str:
    padding = " " * (width - terminal_width(text))
    return padding + text if right else text + padding
