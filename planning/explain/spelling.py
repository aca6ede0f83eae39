"""A patch's values as the language spells them, in the file's display units."""

from math import inf
from typing import Any

from pnetc.network.model import Range
from pnetc.network.spelling import RoundedValueWriter, name
from pnetc.network.time.window import Window
from pnetc.network.units import PRICE, RATE, TIME, VOLUME

DIMENSIONS = {"length": TIME, "settling": TIME, "shortage": PRICE}
WORDS = ("periods", "runs", "mode")


class SettingSpeller(RoundedValueWriter):
    def text(self, setting: str, value: Any) -> str | None:
        """None where the value is spelled by leaving the setting out."""
        if value is None or value in (inf, (), frozenset()):
            return None
        if isinstance(value, bool) or setting in WORDS:
            return str(value).lower()
        if isinstance(value, tuple | frozenset):
            return ", ".join(map(name, value if isinstance(value, tuple) else sorted(value)))
        if isinstance(value, Window):
            return self.window(value)
        dimension = DIMENSIONS.get(setting, RATE if setting.endswith("rate") else VOLUME)
        return (
            "..".join(self.quantity(end, dimension) for end in dict.fromkeys((value.low, value.high)))
            if isinstance(value, Range)
            else self.quantity(value, dimension)
        )
