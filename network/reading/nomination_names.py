"""Names for the rows of `table nomination` that have none."""

import re
from collections.abc import Collection, Container
from contextlib import suppress
from math import isfinite

from pnetc.network.reading.blocks import Block
from pnetc.network.reading.windows import Calendar
from pnetc.network.time.clock import Clock

_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def name_of_row(row: Block, columns: Collection[str], calendar: Calendar) -> str:
    """Such as `Apex_23_ulsd_Burdett_Jun09`. It depends on no other row, and not on where the horizon lies."""
    words = [row.get(setting) for setting in ("shipper", "cycle", "product", "destination")]
    window = row.get("during").whole if "during" in row else None
    if window and {"from", "to", "during"} & set(columns):
        words.append(_day(window.end if "to" in columns or "during" in columns else window.start, calendar))
    return "_".join(re.sub(r"[\s.]+", "_", word).strip("_") for word in words if word)


def numbered(name: str, taken: Container[str], counts: dict[str, int]) -> str:
    """Rows that are alike in all of that are told apart by their order."""
    found = name
    while found in taken:
        counts[name] = counts.get(name, 1) + 1
        found = f"{name}_{counts[name]}"
    return found


def _day(hours: float, calendar: Calendar) -> str | None:
    if not isfinite(hours):
        return None
    if calendar.start is not None:
        with suppress(OverflowError):
            moment = Clock(calendar.start).moment(hours)
            return f"{_MONTHS[moment.month - 1]}{moment.day:02}"
    return f"{hours:.0f}h"
