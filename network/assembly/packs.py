"""With periods, product moves in whole packs: the fills and batches that must fit them, and the size that results."""

from dataclasses import replace
from math import floor, isclose

from pnetc.grammar.diagnostics import Note
from pnetc.grammar.suggest import quote
from pnetc.network.assembly.operating import bounded_sizes, size_setting
from pnetc.network.model import INPUT_TOLERANCE, Parcel, Pipe
from pnetc.network.reading.blocks import Block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.declarations import Declarations
from pnetc.network.reading.diagnostic_log import GiveUp
from pnetc.network.time.grid import whole_at_least, whole_at_most
from pnetc.network.units import TIME, roughly

Fill = tuple[Parcel, ...]


def in_whole_packs(name: str, fill: Fill, block: Block, horizon: Block, context: Context) -> Fill:
    log, hours = context.log, horizon.get("length") / horizon.get("periods")
    pack = block.get("rate").high * hours
    sizes = [max(1, floor(parcel.volume / pack + 0.5 + INPUT_TOLERANCE)) * pack for parcel in fill]
    rounded = tuple(
        parcel if isclose(parcel.volume, size, rel_tol=INPUT_TOLERANCE) else replace(parcel, volume=size)
        for parcel, size in zip(fill, sizes, strict=True)
    )
    changed = [(old, new) for old, new in zip(fill, rounded, strict=True) if old is not new]
    if not changed:
        return fill
    share = sum(abs(new.volume - old.volume) for old, new in changed) / sum(parcel.volume for parcel in fill)
    packs = f"whole packs of {context.volume(pack)}"
    if "rounding" in horizon and share <= horizon.get("rounding") + INPUT_TOLERANCE:
        changes = [f"{_batch(old, context)} becomes {context.volume(new.volume)}" for old, new in changed[:5]]
        message = f"the fill of pipe {quote(name)} is rounded to {packs}, which changes {100 * share:.3g} % of it"
        log.warn(block.at("fill"), message, None, *map(Note, changes))
        return rounded
    first = changed[0][0]
    culprit = f"{_batch(first, context)} is {first.volume / pack:.10g} packs"
    message = f"the fill of pipe {quote(name)} is not {packs}: {culprit}"
    needed = -floor(-100 * share * (1 - INPUT_TOLERANCE))
    hint = f"change `periods`, or allow `rounding = {needed} %` in `horizon`" if needed <= 100 else "use more `periods`"
    note = Note(f"a pack is the top rate times one period of {roughly(hours, TIME)}", block.at("rate"))
    log.error(block.at("fill"), message, hint, note)
    return rounded


def _batch(parcel: Parcel, context: Context) -> str:
    return f"{context.volume(parcel.volume)} of {quote(parcel.product)}"


def check_whole_packs(pipe: Pipe, block: Block, horizon: Block, context: Context) -> None:
    """Of its batch sizes, of its committed batches, and of the batch under way."""
    log, at, pack = context.log, pipe.origin.of, pipe.rate.high * horizon.get("length") / horizon.get("periods")
    note = Note("a pack is the top rate times one period", at("rate"))
    packs = f"of {context.volume(pack)} in pipe {quote(pipe.name)}"
    for (least, largest), allowed in bounded_sizes(pipe, block, context).items():
        most = whole_at_most(allowed.high / pack)
        if most < 1:
            message = f"{quote(largest)} is less than one pack {packs}"
            log.error(at(largest), message, "use more `periods`; or `excludes` keeps a product out", note)
        elif allowed.low <= allowed.high and whole_at_least(allowed.low / pack) > most:
            message = f"no whole number of packs {packs} lies between {quote(least)} and {quote(largest)}"
            log.warn(at(largest), message, "such a batch can only be one that the horizon cuts short", note)
    for each in pipe.commitments:
        fewest, most = max(1, whole_at_least(each.volume.low / pack)), whole_at_most(each.volume.high / pack)
        if fewest > most:
            sizes = " or ".join(context.volume(count * pack) for count in (most, fewest) if count)
            message = f"batch {quote(each.name)} cannot be made of whole packs of {context.volume(pack)}"
            log.error(each.origin.of("volume"), message, f"allow {sizes}, or change `periods`", note)
        elif each.volume.low <= (top := pipe.batch_sizes(each.product).high) < fewest * pack * (1 - INPUT_TOLERANCE):
            largest = size_setting("max_batch", each.product, block)
            message = f"in whole packs, batch {quote(each.name)} is at least {context.volume(fewest * pack)}"
            message += f", but {quote(largest)} is {context.volume(top)}"
            log.error(each.origin.of("volume"), message, None, block.note(largest), note)
    if pipe.open_batch is not None and pipe.open_batch < pack * (1 - INPUT_TOLERANCE):
        message = f"`open_batch` is less than one pack of {context.volume(pack)}"
        log.error(at("open_batch"), message, "with periods, product enters in whole packs")
    if pipe.open_kind and pipe.open_direction == "backward":
        log.error(at("open_kind"), "`open_kind` is for a batch that entered forward, as committed ones do")


def check_size(declared: Declarations, fills: dict[str, Fill], horizon: Block, max_size: int) -> None:
    """Estimates the variables of the period model before any fill is cut into packs."""
    periods, products = horizon.get("periods"), len(declared.context.names["product"])
    hours = horizon.get("length") / periods
    packs = {
        name: sum(parcel.volume for parcel in fill) / (declared.pipes[name].get("rate").high * hours)
        for name, fill in fills.items()
    }
    directions = sum(1 + declared.ends[name].both_ways for name in fills)
    size = periods * (products * (2 * sum(packs.values()) + (products + 2) * directions) + 4 * len(declared.tanks))
    if size <= max_size:
        return
    contents = f"{len(declared.tanks):,} tanks and {sum(packs.values()):,.0f} packs in the pipes"
    notes = [Note(f"it comes from {periods:,} periods, {products} products, {contents}")]
    if packs:
        longest = max(packs, key=packs.__getitem__)
        place = declared.pipes[longest].at("fill")
        notes.append(Note(f"pipe {quote(longest)} alone holds {packs[longest]:,.0f} packs", place))
    message = f"the model would have about {size:,.0f} variables, but the limit is {max_size:,}"
    hint = "use fewer `periods` (the size grows with their square), or raise the limit with `--max-size`"
    declared.log.error(horizon.at("periods"), message, hint, *notes)
    raise GiveUp
