"""Supplies and demands."""

from collections.abc import Sequence
from math import inf

from pnetc.network.blocks import Block
from pnetc.network.forms import Context
from pnetc.network.model import Demand, Supply, Window
from pnetc.network.values import Uniform
from pnetc.network.windows import Windows, union


def windows_of(block: Block, context: Context) -> Sequence[Window]:
    """The times of the horizon in which a block applies."""
    windows = clipped(block, "during", context)
    return union(windows) if len(windows) > 1 else windows


def clipped(block: Block, setting: str, context: Context) -> tuple[Window, ...]:
    windows: Windows = block.get(setting, context.calendar.always)
    if block.from_table and windows.whole:
        return windows.inside
    context.problems.spend(len(windows.inside), block.at(setting))
    # With dates, one forecast serves many horizons, so windows outside this one are to be expected.
    if not windows.inside and context.calendar.start is None and not block.from_table:
        context.problems.warn(block.at(setting), "this window lies outside the horizon, so it has no effect")
    return windows.inside


def single_window(block: Block, context: Context, what: str) -> Window | None:
    """The window as written, for something that cannot be spread over several."""
    windows: Windows = block.get("during", context.calendar.always)
    if windows.whole is None:
        context.problems.error(block.at("during"), f"{what} needs one window, not several or a weekly one")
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
    if not _has_one_amount(block, context) or not _is_consistent(block, context):
        return []
    shared = block.values("shortage", "optional", "max_rate")
    shared["origin"] = block.origin
    if "rate" in block:
        rate = block.get("rate")
        return [Demand(rate * each.length, each, rate, steady=True, **shared) for each in windows_of(block, context)]
    whole = single_window(block, context, "a demand's `volume`")
    if whole is None:
        return []
    shared.setdefault("optional", context.calendar.length < whole.end < inf)
    volume, lifted = block.get("volume"), block.get("lifted", 0.0)
    if isinstance(volume, Uniform):
        shared["uniform_low"] = volume.low - lifted if volume.low < volume.high else None
        volume = volume.high - lifted
    return [Demand(volume, window, **shared) for window in windows_of(block, context)]


def expected_volume(block: Block, demands: list[Demand], context: Context) -> float:
    """What the demands of a block draw within the horizon. A `volume` whose window outlasts it counts pro rata."""
    whole = block.get("during", context.calendar.always).whole
    volume = sum(demand.shortfall(0.0) for demand in demands)
    if demands and "volume" in block and context.calendar.length < whole.end < inf:
        volume *= demands[0].during.length / (whole.end - demands[0].during.start)
    return volume


def _has_one_amount(block: Block, context: Context) -> bool:
    if block.clash(context.problems, "volume", "rate", f"a {block.kind} has a total or a steady rate") or block.faulty:
        return False
    if "rate" not in block and "volume" not in block:
        context.problems.error(block.span, f"this {block.kind} has neither `volume` nor `rate`", "add one of them")
        return False
    return True


def _is_consistent(block: Block, context: Context) -> bool:
    problems, volume = context.problems, block.get("volume")
    if isinstance(volume, Uniform) and "shortage" not in block:
        problems.error(block.at("volume"), "an uncertain demand needs `shortage`", "it prices the expected shortfall")
    elif "lifted" in block and not isinstance(volume, Uniform):
        problems.error(block.at("lifted"), "`lifted` goes only with `uniform`", "lower the `volume` instead")
    elif "lifted" in block and block.get("lifted") > volume.high:
        problems.error(block.at("lifted"), "`lifted` is more than this demand can be", None, block.note("volume"))
    else:
        return not block.clash(problems, "rate", "max_rate", "a steady draw has no other rate")
    return False
