"""A patch's values as the language spells them, in the file's display units."""

from math import inf, isclose
from typing import Any

from pnetc.network.display import Formatter
from pnetc.network.model import Network, Range, Window

TIMES = ("length", "settling")
COUNTS = ("periods", "runs")


class Speller:
    def __init__(self, network: Network) -> None:
        self._show = Formatter(network)

    def value(self, setting: str, value: Any) -> str | None:
        """None where the value is spelled by leaving the setting out."""
        if value is None or value in (inf, (), frozenset()):
            return None
        if isinstance(value, bool) or setting in (*COUNTS, "mode"):
            return str(value).lower()
        if isinstance(value, tuple | frozenset):
            return ", ".join(map(name, value if isinstance(value, tuple) else sorted(value)))
        if isinstance(value, Range):
            return f"{self.value(setting, value.low)}..{self.value(setting, value.high)}"
        if isinstance(value, Window):
            return self.window(value)
        if setting in TIMES:
            return f"{value:.12g} h"
        if setting == "shortage":
            return f"{value:.12g} {self._show.currency}/m3"
        unit = self._show.rate_unit if setting.endswith("rate") else self._show.volume_unit
        return f"{value / unit.size:.12g} {unit.name}"

    def window(self, window: Window) -> str:
        edges = window.start, window.end
        if self._show.dated and all(map(self._has_date, edges)):
            return "..".join(map(self._show.time, edges))
        return "..".join(f"{edge:.12g} h" for edge in edges)

    def _has_date(self, hours: float) -> bool:
        """Whether a date to the minute names this instant and no other."""
        clock, moment = self._show.clock, self._show.moment(hours).replace(tzinfo=None, second=0, microsecond=0)
        return clock.doubt(moment) is None and isclose(clock.hours(moment), hours, abs_tol=1e-9)


def name(text: str) -> str:
    return text if text.isidentifier() else '"' + text.replace('"', '""') + '"'
