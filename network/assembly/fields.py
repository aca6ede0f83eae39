"""A block's settings as the fields of the part that it declares."""

from collections.abc import Sequence
from typing import Any

from pnetc.network.reading.arithmetic import LARGEST
from pnetc.network.reading.blocks import Block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.windows import Windows
from pnetc.network.settings import setting_fields
from pnetc.network.time.window import Window, merged
from pnetc.network.units import PRICE, Quantity


def as_fields(block: Block, cls: type, context: Context, volume: float = 0.0) -> dict[str, Any]:
    """Only those that are given, so that the rest keep their defaults. A fill or a level is left to the caller."""
    fields: dict[str, Any] = {"origin": block.origin}
    for name, (setting, default) in setting_fields(cls).items():
        if setting.by_product:
            own = (key for key in block.settings if key.startswith(f"{name}["))
            fields[f"{name}_by_product"] = {key[len(name) + 1 : -1]: block.get(key) for key in own}
        if name not in block or setting.form in ("fill", "level"):
            continue
        if setting.form == "charge":
            fields[name] = money(block, name, volume, context)
        elif setting.form == "windows":
            fields[name] = clipped(block, name, context)
        elif setting.form in ("names", "order"):
            fields[name] = (frozenset if default == frozenset() else tuple)(word.text for word in block.get(name))
        else:
            fields[name] = block.get(name)
    return fields


def money(block: Block, setting: str, volume: float, context: Context) -> float:
    """A charge is money, or a price for each m3 of this volume."""
    charge: Quantity = block.get(setting, Quantity(0.0))
    amount = charge.amount * volume if charge.dimension == PRICE else charge.amount
    if amount > LARGEST:
        context.log.error(block.at(setting), "this price, times the volume, is too large", "the limit is 1e15")
    return amount


def windows_of(block: Block, context: Context) -> Sequence[Window]:
    """The times of the horizon in which a block applies."""
    windows = clipped(block, "during", context)
    return merged(windows) if len(windows) > 1 else windows


def clipped(block: Block, setting: str, context: Context) -> tuple[Window, ...]:
    windows: Windows = block.settings.get(setting, context.calendar.always)
    if block.from_table and windows.whole:
        return windows.inside
    context.log.count_parts(len(windows.inside), block.at(setting))
    # With dates, one forecast serves many horizons, so windows outside this one are to be expected.
    if not windows.inside and context.calendar.start is None and not block.from_table:
        context.log.warn(block.at(setting), "this window lies outside the horizon, so it has no effect")
    return windows.inside


def single_window(block: Block, context: Context, what: str, setting: str = "during") -> Window | None:
    """The window as written, for something that cannot be spread over several."""
    windows: Windows = block.settings.get(setting, context.calendar.always)
    if windows.whole is None:
        context.log.error(block.at(setting), f"{what} needs one window, not several or a weekly one")
    return windows.whole
