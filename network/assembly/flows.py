"""Supplies and demands."""

from math import inf
from typing import Any

from pnetc.network.assembly.fields import clipped, single_window, windows_of
from pnetc.network.model import Demand, Origin, Supply
from pnetc.network.reading.blocks import Block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.values import Uniform


def build_supplies(block: Block, context: Context) -> list[Supply]:
    if not _has_one_amount(block, context):
        return []
    if (rate := block.get("rate")) is None:
        if (whole := single_window(block, context, "a supply's `volume`")) is None:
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
    hint = f"a {block.kind} has a total or a steady rate"
    if not block.clash(context.log, "volume", "rate", hint) and not block.faulty:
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
