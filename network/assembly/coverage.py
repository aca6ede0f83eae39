"""Warnings for tables whose rows miss the horizon, leave part of it out, or count twice."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, starmap
from math import isfinite
from operator import itemgetter

from pnetc.grammar.diagnostics import Note
from pnetc.grammar.suggest import quote
from pnetc.network.display import Formatter
from pnetc.network.model import Network
from pnetc.network.reading.declarations import Declarations
from pnetc.network.reading.table_data import TableContents, TableRow
from pnetc.network.time.window import Window

MINUTE = 1.001 / 60  # a day that ends at 23:59 leaves no gap
DAY = 25.0  # the longest, when the clocks go back
MANY = 6  # like windows in a row, which are then no chance

Dated = tuple[float, float, TableRow, TableContents]  # a row's window as it is written
Tanks = dict[tuple[str, ...], list[Dated]]


def warn_of_coverage(tables: Sequence[TableContents], network: Network, declared: Declarations) -> None:
    for kind in ("demand", "supply", "limit"):
        _Coverage(kind, network, declared).check([each for each in tables if each.table.kind == kind and each.rows])
    for contents in tables:
        if contents.table.kind == "nomination" and contents.rows:
            _Coverage("nomination", network, declared).check_nominations(contents)


class _Coverage:
    def __init__(self, kind: str, network: Network, declared: Declarations) -> None:
        self.kind, self.declared, self.show = kind, declared, Formatter(network)
        self.end, self.always = network.horizon.length, declared.context.calendar.always

    def check(self, tables: Sequence[TableContents]) -> None:
        together: Tanks = defaultdict(list)
        for contents in tables:
            tanks, options = self._by_tank(contents), contents.table.options
            if not options.get("gaps") and not self._misses(contents, tanks) and self.kind != "limit":
                self._check_gaps(contents, tanks)
            if not options.get("overlaps") and self.kind != "limit":
                for tank, rows in tanks.items():
                    together[tank] += rows
        self._check_overlaps(together)

    def check_nominations(self, contents: TableContents) -> None:
        """They come when shippers please, so only a table that misses the horizon, or says one thing twice, is news."""
        rows, options = contents.rows, contents.table.options
        if not options.get("gaps") and not any(row.settings.get("during", self.always).inside for row in rows):
            message = f"this table has nothing within the horizon, which is {self._window(0, self.end)}"
            self._warn(contents, rows[0], message, self._gap_hint(contents, "check its dates and `start`"))
        seen: dict[object, TableRow] = {}
        for row in () if options.get("overlaps") else (row for row in rows if row.get("volume")):
            if (first := seen.setdefault((*row.settings.items(), row.ignored), row)) is not row:
                hint = "if that is meant, give them names, or say `overlaps = true` in the table's braces"
                note = Note("the other is here", first.span)
                self._warn(contents, row, "this nomination repeats another, so the two add up", hint, note)
                return

    def _by_tank(self, contents: TableContents) -> Tanks:
        tanks: Tanks = defaultdict(list)
        for row in contents.rows:
            inside, whole = row.settings.get("during", self.always)
            for window in (whole,) if whole else inside:
                tanks[row.keys].append((window.start, window.end, row, contents))
        for rows in tanks.values():
            rows.sort(key=itemgetter(0, 1))
        return tanks

    def _misses(self, contents: TableContents, tanks: Tanks) -> bool:
        if any(row.settings.get("during", self.always).inside for row in contents.rows):
            return False
        if not tanks or any(self._gap(tank, rows) for tank, rows in tanks.items()):  # or else other data takes over
            edges = [edge for rows in tanks.values() for row in rows for edge in row[:2] if isfinite(edge)]
            lies = f"its times run from {self._window(min(edges), max(edges))}, and " if edges else ""
            message = f"this table has nothing within the horizon: {lies}the horizon is {self._window(0, self.end)}"
            self._warn(contents, contents.rows[0], message, self._gap_hint(contents, "check its dates and `start`"))
        return True

    def _check_gaps(self, contents: TableContents, tanks: Tanks) -> None:
        if "during" in contents.table.shared:
            return
        found = {tank: gap for tank, rows in tanks.items() if (gap := self._gap(tank, rows))}
        if not found:
            return
        forecasts = self._forecasts(tanks) | {tank for tank, rows in tanks.items() if self._is_steady(rows)}
        if gaps := [(tank, gap) for tank, gap in found.items() if tank in forecasts]:
            (tank, gap), others = gaps[0], len(gaps) - 1
            rows = tanks[tank]
            nearest = next((row for row in reversed(rows) if row[1] <= gap.start + MINUTE), rows[0])
            message = f"this table gives no {self.kind} for {_named(tank)} from {self.show.window(gap)}"
            message += f", and leaves gaps for {others:,} more tank{'s' * (others > 1)}" if others else ""
            is_a_day = gap.start > 0 and abs(gap.length - 24) <= 1 and "to" in contents.columns
            day_after = "a row ends at 00:00 of its `to`, so write the day after"
            cure = day_after if is_a_day else "add that time, with 0 if need be"
            self._warn(contents, nearest[2], message, self._gap_hint(contents, cure))
        elif not forecasts:
            self._check_last_order(contents, tanks)

    def _forecasts(self, tanks: Tanks) -> set[tuple[str, ...]]:
        """The tanks whose rows are for like stretches of time that follow one another, as against orders."""
        series: dict[tuple[str, ...], int] = {}
        for tank, rows in tanks.items():
            windows = list(dict.fromkeys(row[:2] for row in rows))
            (start, end), count = windows[0], len(windows)
            meets_an_end = start <= 0 or windows[-1][1] >= self.end - MINUTE
            is_enough = count >= MANY or (_is_days(end - start) and (count > 2 or meets_an_end))
            if is_enough and 2 * sum(starmap(_follows, pairwise(windows))) >= max(1, count - 1):
                series[tank] = count
        return set(tanks) if 2 * len(series) > len(tanks) else {tank for tank in series if series[tank] >= MANY}

    def _is_steady(self, rows: Sequence[Dated]) -> bool:
        """Whether they are rates for the whole horizon, as against some hours of loading now and then."""
        if "rate" not in rows[0][2].settings:
            return False
        edges = [0.0, *(edge for row in rows for edge in row[:2]), self.end]
        touch = any(after - before <= MINUTE for before, after in zip(edges[::2], edges[1::2], strict=True))
        return touch or rows[0][3].has_plain_hours or any(_is_days(end - start) for start, end, _, _ in rows)

    def _check_last_order(self, contents: TableContents, tanks: Tanks) -> None:
        """Orders and receipts come now and then, so only a longer silence than any before it is news."""
        rows = [row for each in tanks.values() for row in each]
        start, last, row, _ = max(rows, key=itemgetter(1))
        ends = sorted({0.0, *(end for _, end, _, _ in rows if end > 0)})
        if (len(rows) > 1 or start <= 0) and self.end - last > max(after - before for before, after in pairwise(ends)):
            later = (self._others(tank, "volume") for tank in tanks)
            if not any(window.end > last for windows in later for window in windows):
                message = f"this table stops at {self.show.time(last)}, but the horizon goes on to "
                self._warn(contents, row, message + self.show.time(self.end), self._gap_hint(contents, "add the rest"))

    def _gap(self, tank: tuple[str, ...], rows: Sequence[Dated]) -> Window | None:
        """The first time that neither these rows nor others of their sort cover."""
        amount = "volume" if "volume" in rows[0][2].settings else "rate"
        if next(self._gaps(row[:2] for row in rows), None) is None:
            return None
        windows = sorted((window.start, window.end) for window in self._others(tank, amount))
        gaps = list(self._gaps(windows))
        if amount == "volume":  # a day without sales has no row, and a `to` that names the last day loses nothing
            spare = DAY if any(after[0] - before[1] > MINUTE for before, after in pairwise(rows[-2:])) else MINUTE
            gaps = [gap for gap in gaps if gap.start == 0 or (gap.end == self.end and gap.length > spare)]
        return gaps[0] if gaps else None

    def _gaps(self, windows: Iterable[tuple[float, float]]) -> Iterator[Window]:
        reached = 0.0
        for start, end in (*windows, (self.end, self.end)):
            if start - reached > MINUTE and self.end - reached > MINUTE:
                yield Window(reached, min(start, self.end))
            if end > reached:
                reached = end

    def _others(self, tank: tuple[str, ...], amount: str) -> Iterator[Window]:
        """The windows of all that the tank has of this sort, in any table or in the text."""
        for block in self.declared.tank_parts[tank[0], tank[1]]:
            if block.kind == self.kind and "during" in block and (amount in block or self.kind == "limit"):
                yield from block.get("during").inside

    def _check_overlaps(self, tanks: Tanks) -> None:
        found: dict[int, list[tuple[Dated, Dated]]] = defaultdict(list)
        for rows in tanks.values():
            rows.sort(key=itemgetter(0, 1))
        crowded = [tank for tank, rows in tanks.items() if any(a[1] - b[0] > MINUTE for a, b in pairwise(rows))]
        forecasts = self._forecasts(tanks) if crowded else set()
        for tank in crowded:
            if pair := self._overlap(tanks[tank], tank in forecasts):
                found[id(pair[1][3])].append(pair)
        for pairs in found.values():
            (_, first_end, first, _), (start, end, row, contents) = pairs[0]
            window = self._window(max(start, 0), min(first_end, end, self.end))
            message = f"this {self.kind} for {_named(row.keys)} overlaps another from {window}, so the two add up"
            message += f"; rows overlap for {len(pairs):,} tanks" if len(pairs) > 1 else ""
            hint = "if that is meant, say `overlaps = true` in the table's braces"
            if "from" in contents.columns and _lacks_an_end(contents):
                hint = f"a row without `to` runs to the end of the horizon: say `lasts = 1 d` or `lasts = next`; {hint}"
            self._warn(contents, row, message, hint, Note("the other is here", first.span))

    def _overlap(self, rows: Sequence[Dated], is_forecast: bool) -> tuple[Dated, Dated] | None:
        longest: dict[object, Dated] = {}
        for dated in rows:
            start, end, row, contents = dated
            if row.settings.get("rate") or row.settings.get("volume"):
                is_order = not is_forecast and "volume" in row.settings and not _lacks_an_end(contents)
                before = longest.setdefault(sort := _sort_of(dated, is_order), dated)
                if is_order and before[3] is contents:
                    continue
                if before[2] is not row and min(before[1], end, self.end) - max(start, 0) > MINUTE:
                    return before, dated
                longest[sort] = max(before, dated, key=itemgetter(1))
        return None

    def _window(self, start: float, end: float) -> str:
        return self.show.window(Window(start, end))

    def _gap_hint(self, contents: TableContents, cure: str) -> str:
        if contents.has_plain_hours:
            setting = "numbered = days" if "across" in contents.table.options else "unit = d"
            cure = f"a plain number counts hours from the start, unless the table says `{setting}`; or {cure}"
        return f"{cure}; if this is meant, say `gaps = true` in the table's braces"

    def _warn(self, contents: TableContents, row: TableRow, message: str, hint: str, *notes: Note) -> None:
        self.declared.log.warn(row.span, message, hint, *notes, Note("the table is read here", contents.table.span))


def _named(tank: tuple[str, ...]) -> str:
    return f"{quote(tank[1])} at {quote(tank[0])}"


def _lacks_an_end(contents: TableContents) -> bool:
    """Whether all its rows reach to one end of the horizon for want of a column. A demand's `to` is a deadline."""
    if "from" in contents.columns:
        return "to" not in contents.columns and "lasts" not in contents.table.options
    return "to" in contents.columns and contents.table.kind == "supply"


def _is_days(hours: float) -> bool:
    """To within the hour by which clocks change."""
    return hours > 22 and (hours + 1 + MINUTE) % 24 <= 2 + 2 * MINUTE


def _follows(one: tuple[float, float], other: tuple[float, float]) -> bool:
    """A longer stretch may be a day out, as where `to` names its last day."""
    length, apart = one[1] - one[0], abs(other[0] - one[1])
    touches = apart <= MINUTE or (abs(apart - 24) <= 1 and length > DAY)
    return touches and abs(other[1] - other[0] - length) <= length / 8


def _sort_of(dated: Dated, is_order: bool) -> object:
    """Rows of different sorts may well overlap: demands at two prices, two shippers' nominations, or two orders."""
    start, end, row, contents = dated
    terms = [row.settings.get(name) for name in ("shortage", "optional")]
    if "rate" in row.settings:
        return ("rate", *terms)
    order = (start, end, row.settings["volume"]) if is_order else None
    return ("volume", *terms, () if _lacks_an_end(contents) else row.ignored, order)
