"""What a pipe holds at time 0, and how that falls into packs."""

from dataclasses import replace
from math import floor, isclose, pi

from pnetc.grammar.diagnostics import Note
from pnetc.grammar.suggest import quote
from pnetc.network.model import INPUT_TOLERANCE, Parcel
from pnetc.network.reading.blocks import Block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.diagnostic_log import DiagnosticLog
from pnetc.network.reading.values import ParcelValue, Word
from pnetc.network.units import TIME, roughly

BORE_TOLERANCE = 0.01  # no fill that a person writes equals a multiple of pi


def build_fill(name: str, block: Block, context: Context) -> tuple[Parcel, ...] | None:
    """Neighbours of one product and one name become one batch."""
    log = context.log
    if not _take_rows(name, block, log):
        return None
    if not block.require(log, f"pipe {quote(name)}", fill="5000 m3 of diesel"):
        return None
    fill, capacity = block.get("fill"), _capacity(block, log)
    if isinstance(fill, Word):
        if capacity is None and not block.faulty:
            hint = f"add `volume`, or `length` and `diameter`, or write {quote(f'5000 m3 of {fill.text}')}"
            log.error(block.at("fill"), f"the volume of pipe {quote(name)} is not known", hint)
        return None if capacity is None else (Parcel(fill.text, capacity),)
    log.count_parts(len(fill), block.at("fill"))
    parcels: list[Parcel] = []
    for volume, product, batch in fill:
        parcel = Parcel(product.text, volume, batch and batch.text)
        if parcels and (parcels[-1].product, parcels[-1].batch) == (parcel.product, parcel.batch):
            parcel = replace(parcel, volume=parcels.pop().volume + volume)
        parcels.append(parcel)
    held = sum(parcel.volume for parcel in parcels)
    setting, tolerance = ("volume", INPUT_TOLERANCE) if "volume" in block else ("length", BORE_TOLERANCE)
    if capacity is not None and not isclose(held, capacity, rel_tol=tolerance):
        message = f"the fill is {context.volume(held)}, but pipe {quote(name)} holds {context.volume(capacity)}"
        log.error(block.at("fill"), message, "a pipe is always full", block.note(setting))
        return None
    return tuple(parcels)


def _take_rows(name: str, block: Block, log: DiagnosticLog) -> bool:
    """Rows of `table fill` become the `fill` setting."""
    rows = block.inner("fill")
    complete = [row for row in rows if row.require(log, "this row", product="diesel", volume="5000 m3")]
    if complete:
        portions = tuple(
            ParcelValue(row.get("volume"), Word(row.get("product")), Word(row.get("batch")) if "batch" in row else None)
            for row in complete
        )
        block.set("fill", portions, rows[0].span, log, f"pipe {quote(name)}")
    return len(complete) == len(rows)


def _capacity(block: Block, log: DiagnosticLog) -> float | None:
    hint = "give the volume, or else the length and diameter"
    if block.clash(log, "volume", "length", hint) or block.clash(log, "volume", "diameter", hint):
        block.faulty = True
        return None
    if "length" in block and "diameter" in block:
        return float(pi / 4 * block.get("diameter") ** 2 * block.get("length"))
    for given, missing in (("length", "diameter"), ("diameter", "length")):
        if given in block and not block.faulty:
            log.error(block.at(given), f"`{given}` needs `{missing}` to give a volume")
            block.faulty = True
    volume: float | None = block.get("volume")
    return volume


def in_whole_packs(
    name: str, fill: tuple[Parcel, ...], block: Block, horizon: Block, context: Context
) -> tuple[Parcel, ...]:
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
    if share <= horizon.get("rounding", 0.0) + INPUT_TOLERANCE and "rounding" in horizon:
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
