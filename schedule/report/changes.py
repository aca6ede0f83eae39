"""The changes between two plans, as a table and as a few sentences."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pnetc.network.display import Formatter, number
from pnetc.schedule.changes import BatchChange, Diff, Extent
from pnetc.schedule.files.plan.rounding import MINUTE
from pnetc.schedule.report.summary import counted
from pnetc.schedule.report.tables import BATCH, FROM, PRODUCT, TO, VOLUME, Cell, ReportColumn, ReportTable
from pnetc.schedule.result import Replay

MOST_NAMED = 8  # batches in a sentence

_WAS = (replace(VOLUME, name="Old volume"), replace(FROM, name="Old from"), replace(TO, name="Old to"))
_COLUMNS = (ReportColumn("Action"), ReportColumn("Place"), BATCH, PRODUCT, ReportColumn("Change"), VOLUME, FROM, TO)


def changes(diff: Diff) -> ReportTable:
    """The figures of a dropped batch are all in the old columns."""
    show = Formatter(diff.network)
    rows = [
        (each.action, each.place, each.latest.batch, each.product, ", ".join(_in_words(each, show)))
        + (*_cells(each.new), *_cells(each.old))
        for each in diff.changes
    ]
    return ReportTable("Changes", (*_COLUMNS, *_WAS), rows)


def changes_in_brief(diff: Diff) -> ReportTable:
    """Narrow enough for a terminal, since the words give the old figures."""
    table = changes(diff)
    for column in _WAS:
        table = table.without(column.name)
    return table


def _cells(extent: Extent | None) -> tuple[Cell, Cell, Cell]:
    return (extent.volume, extent.start, extent.end) if extent else (None, None, None)


def _in_words(change: BatchChange, show: Formatter) -> Iterator[str]:
    old, new = change.old, change.new
    if not (old and new):
        yield f"dropped ({show.volume(old.volume)} from {show.time(old.start)})" if old else "added"
        return
    if "order" in change.kinds:
        yield "reordered"
    if "name" in change.kinds:
        yield f"was {old.batch}"
    if "volume" in change.kinds:
        yield _signed(new.volume - old.volume, show)
    if "time" in change.kinds:
        starts, ends = _shift(new.start - old.start), _shift(new.end - old.end)
        shifts = {"starts": starts, "ends": ends}
        yield from [starts] if starts == ends else [f"{verb} {shift}" for verb, shift in shifts.items() if shift]
    if "rate" in change.kinds:
        yield "other rates"


def _signed(volume: float, show: Formatter) -> str:
    return "+-"[volume < 0] + show.volume(abs(volume))


def _shift(hours: float) -> str:
    if abs(hours) <= MINUTE:
        return ""
    whole, minutes = divmod(round(abs(hours) * 60), 60)
    parts = [f"{whole:,} h"] * bool(whole) + [f"{minutes} min"] * bool(minutes)
    return " ".join([*parts, "later" if hours > 0 else "earlier"])


def facts(diff: Diff) -> list[tuple[str, str]]:
    """Labelled sentences that sum the changes up."""
    show, old, new = Formatter(diff.network), diff.old, diff.new
    pumped = [each for each in diff.changes if each.action == "pump"]
    moves = [("Batches", _batches(pumped)), ("Volumes", _volumes(diff, show)), ("Times", _times(diff.changes))]
    said = moves if diff.changes else [("Changes", "none")]
    if any(short := [each.shortfall * (each.shortfall > diff.network.tolerance) for each in (old, new)]):
        said.append(("Short", f"{show.volume(short[1])}, was {show.volume(short[0])}"))
    if diff.changes or _standing(old, show) != _standing(new, show):
        said += [("Old plan", _standing(old, show)), ("New plan", _standing(new, show))]
    return said


def _batches(pumped: Sequence[BatchChange]) -> str:
    parts = []
    for kind, verb in {"added": "added", "dropped": "dropped", "order": "reordered", "name": "renamed"}.items():
        if names := list(dict.fromkeys(each.latest.batch for each in pumped if kind in each.kinds)):
            parts.append(f"{len(names):,} {verb}" + (f" ({', '.join(names)})" if len(names) <= MOST_NAMED else ""))
    return "; ".join(parts) or "the same, in the same order"


def _volumes(diff: Diff, show: Formatter) -> str:
    parts = []
    for action, nouns in {"pump": ("batch", "batches"), "deliver": ("delivery", "deliveries")}.items():
        own = [each for each in diff.changes if each.action == action]
        resized = [(each.old, each.new) for each in own if each.old and each.new and "volume" in each.kinds]
        if resized:
            old, new = max(resized, key=lambda pair: abs(pair[1].volume - pair[0].volume))
            share = number(100 * abs(new.volume / old.volume - 1), 1)
            most = f"{_signed(new.volume - old.volume, show)}, or {share}% of {new.batch}"
            parts.append(f"{len(resized):,} {nouns[len(resized) > 1]}, by up to {most}")
    for kind in ("added", "dropped"):
        if count := sum(each.action == "deliver" and kind in each.kinds for each in diff.changes):
            parts.append(f"{count:,} {'deliveries' if count > 1 else 'delivery'} {kind}")
    return "; ".join(parts) or "the same"


def _times(listed: Sequence[BatchChange]) -> str:
    both = [(each.old, each.new) for each in listed if each.old and each.new]
    shifts = [0.0, *(shift for old, new in both for shift in (new.start - old.start, new.end - old.end))]
    extremes = [f"up to {shift}" for shift in (_shift(min(shifts)), _shift(max(shifts))) if shift]
    return ", and ".join(extremes) or "the same" + ", but for the rates" * any("rate" in each.kinds for each in listed)


def _standing(replay: Replay, show: Formatter) -> str:
    broken = len(replay.violations)
    verdict = f"breaks {counted(broken, 'rule')}" if replay.status == "invalid" else "was not fully checked"
    return f"{'keeps every rule' if replay.valid else verdict}, and costs {show.money(replay.costs.total)}"
