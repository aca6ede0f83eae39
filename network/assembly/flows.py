"""Supplies and demands."""

from collections.abc import Sequence
from math import inf
from typing import Any

from pnetc.network.model import Demand, Origin, Supply
from pnetc.network.reading.blocks import Block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.values import Uniform
from pnetc.network.reading.windows import Windows
from pnetc.network.time.window import Window, merged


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


def single_window(block: Block, context: Context, what: str) -> Window | None:
    """The window as written, for something that cannot be spread over several."""
    windows: Windows = block.settings.get("during", context.calendar.always)
    if windows.whole is None:
        context.log.error(block.at("during"), f"{what} needs one window, not several or a weekly one")
    return windows.whole


def build_supplies(block: Block, context: Context) -> list[Supply]:
    if not _has_one_amount(block, context):
        return []
    rate = block.get("rate")
    if rate is None:
        whole = single_window(block, context, "a supply's `volume`")
        if whole is None:
            return []
        rate = block.get("volume") / whole.length
    return [Supply(rate, window, origin=block.origin) for window in windows_of(block, context)]


def build_demands(block: Block, context: Context) -> list[Demand]:
    """A table may have 200,000 of these, so the usual ones take few steps."""
    given, calendar = block.settings, context.calendar
    if not _has_one_amount(block, context) or not _is_consistent(block, context):
        return []
    origin, shortage = Origin(block.span, block.spans), given.get("shortage")
    if (rate := given.get("rate")) is not None:
        optional, windows = given.get("optional", False), windows_of(block, context)
        return [Demand(rate * each.length, each, rate, True, shortage, optional, origin=origin) for each in windows]
    whole = single_window(block, context, "a demand's `volume`")
    if whole is None or not (windows := clipped(block, "during", context)):
        return []
    volume, low, optional = given["volume"], None, given.get("optional", calendar.length < whole.end < inf)
    if isinstance(volume, Uniform):
        lifted = given.get("lifted", 0.0)
        volume, low = volume.high - lifted, volume.low - lifted if volume.low < volume.high else None
    return [Demand(volume, windows[0], given.get("max_rate", inf), False, shortage, optional, low, origin=origin)]


def expected_volume(block: Block, demands: list[Demand], context: Context) -> float:
    """What the demands of a block draw within the horizon. A `volume` whose window outlasts it counts pro rata."""
    whole = block.get("during", context.calendar.always).whole
    volume = sum(demand.shortfall(0.0) for demand in demands)
    if demands and "volume" in block and context.calendar.length < whole.end < inf:
        volume *= demands[0].during.length / (whole.end - demands[0].during.start)
    return volume


def _has_one_amount(block: Block, context: Context) -> bool:
    if ("rate" in block.settings) != ("volume" in block.settings):
        return not block.faulty
    if block.clash(context.log, "volume", "rate", f"a {block.kind} has a total or a steady rate") or block.faulty:
        return False
    context.log.error(block.span, f"this {block.kind} has neither `volume` nor `rate`", "add one of them")
    return False


def _is_consistent(block: Block, context: Context) -> bool:
    log, given = context.log, block.settings
    volume: Any = given.get("volume")
    if type(volume) is not Uniform and "lifted" not in given and "max_rate" not in given:
        return True
    if isinstance(volume, Uniform) and "shortage" not in block:
        log.error(block.at("volume"), "an uncertain demand needs `shortage`", "it prices the expected shortfall")
    elif "lifted" in block and not isinstance(volume, Uniform):
        log.error(block.at("lifted"), "`lifted` goes only with `uniform`", "lower the `volume` instead")
    elif "lifted" in block and block.get("lifted") > volume.high:
        log.error(block.at("lifted"), "`lifted` is more than this demand can be", None, block.note("volume"))
    else:
        return not block.clash(log, "rate", "max_rate", "a steady draw has no other rate")
    return False
