"""Pipes, with what each holds at time 0."""

from dataclasses import replace
from math import isclose, pi

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import Note
from pnetc.grammar.suggest import quote
from pnetc.network.assembly.batches import build_commitments, check_names
from pnetc.network.assembly.fields import as_fields, windows_of
from pnetc.network.assembly.interfaces import build_own_interfaces
from pnetc.network.assembly.operating import check_operating_rules
from pnetc.network.assembly.packs import Fill, check_size, check_whole_packs, in_whole_packs
from pnetc.network.model import INPUT_TOLERANCE, Parcel, Pipe, RateLimit, Tariff
from pnetc.network.reading.blocks import Block, fits_time_model
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.declarations import Declarations
from pnetc.network.reading.diagnostic_log import DiagnosticLog
from pnetc.network.reading.values import ParcelValue, Word

MIN_BATCH_SHARE = 1e-3  # of the pipe, with runs
BORE_TOLERANCE = 0.01  # no fill that a person writes equals a multiple of pi
_SLOWEST = 1e-12


def build_pipes(declared: Declarations, horizon: Block, max_size: int) -> tuple[dict[str, Pipe], dict[str, float]]:
    """Those that have a fill and a rate, and the share by which `rounding` changed the volume of some."""
    context = declared.context
    fills: dict[str, Fill] = {}
    for name, block in declared.pipes.items():
        block.faulty = declared.in_doubt(name, block)
        _check_ends(declared.ends[name], block, context)
        fill = _fill(name, block, context)
        if _has_rate(name, block, context) and fill:
            fills[name] = fill
    if in_packs := context.model == "P" and context.calendar.known:
        check_size(declared, fills, horizon, max_size)
    pipes, rounding = {}, {}
    for name, block in declared.pipes.items():
        fill = fills.get(name)
        if fill and in_packs:
            fill = in_whole_packs(name, fill, block, horizon, context)
        if pipe := _pipe(name, fill, block, declared):
            pipes[name] = pipe
            if abs(change := pipe.volume / sum(parcel.volume for parcel in fills[name]) - 1) > INPUT_TOLERANCE:
                rounding[name] = change
            check_names(pipe, declared.log)
            check_operating_rules(pipe, block, context)
            if in_packs:
                check_whole_packs(pipe, block, horizon, context)
    return pipes, rounding


def _pipe(name: str, fill: Fill | None, block: Block, declared: Declarations) -> Pipe | None:
    context, ends = declared.context, declared.ends[name]
    commitments, sequence = build_commitments(name, block, declared)
    tariffs = tuple(tariff for each in block.inner("tariff") for tariff in _tariffs(each, context))
    limits = tuple(limit for each in block.inner("pipe limit") for limit in _limits(each, context))
    interfaces = build_own_interfaces(block, declared)
    if fill is None:
        return None
    volume = sum(parcel.volume for parcel in fill)
    fields = as_fields(block, Pipe, context, volume)
    fields.setdefault("min_batch", volume * MIN_BATCH_SHARE if context.model == "R" else 0.0)
    fields.update(tariffs=tariffs, limits=limits, interfaces=interfaces, commitments=commitments, sequence=sequence)
    if not ends.both_ways:
        fields["open_direction"] = None
    elif "open_batch" in block:
        fields.setdefault("open_direction", "backward" if block.get("state") == "backward" else "forward")
    return Pipe(name, ends.first.text, ends.second.text, fill, reversible=ends.both_ways, **fields)


def _check_ends(ends: syntax.Pair, block: Block, context: Context) -> None:
    known = [context.declared("node", end) for end in (ends.first, ends.second)]
    if all(known) and ends.first.text == ends.second.text:
        context.log.error(ends.span, "a pipe must join two different nodes")
    if ends.both_ways:
        fits_time_model("a reversible pipe", "P", ends.span, context)
        return
    for setting in ("state", "open_direction"):
        if block.get(setting) == "backward":
            hint, note = "`<->` makes it reversible", Note("it is declared one-way here", ends.span)
            context.log.error(block.at(setting), "a one-way pipe cannot have run backward", hint, note)


def _has_rate(name: str, block: Block, context: Context) -> bool:
    log = context.log
    for key, rate in block.settings.items():
        if key.startswith("rate[") and rate.high < _SLOWEST:
            log.error(block.at(key), "a product's top `rate` must be greater than zero", "`excludes` keeps it out")
            block.faulty = True
    if not block.require(log, f"pipe {quote(name)}", rate="1000 m3/h"):
        return False
    if stands := block.get("rate").high < _SLOWEST:
        log.error(block.at("rate"), "a pipe's top `rate` must be greater than zero", "`closed` keeps a pipe still")
    return not stands


def _tariffs(block: Block, context: Context) -> list[Tariff]:
    prices = {key[len("pumping[") : -1]: price for key, price in block.settings.items() if key.endswith("]")}
    if not (prices or block.require(context.log, "this tariff", pumping=f"1 {context.currency}/m3")) or block.faulty:
        return []
    usual = block.get("pumping", 0.0)
    return [Tariff(usual, window, prices, origin=block.origin) for window in windows_of(block, context)]


def _limits(block: Block, context: Context) -> list[RateLimit]:
    if not block.require(context.log, "this limit", rate="300 m3/h..500 m3/h") or block.faulty:
        return []
    return [RateLimit(block.get("rate"), window, origin=block.origin) for window in windows_of(block, context)]


def _fill(name: str, block: Block, context: Context) -> Fill | None:
    """Neighbours of one product and one name become one batch."""
    log = context.log
    if not _take_rows(name, block, log) or not block.require(log, f"pipe {quote(name)}", fill="5000 m3 of diesel"):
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
    rows, parcels = block.inner("fill"), []
    for row in rows:
        if row.require(log, "this row", product="diesel", volume="5000 m3"):
            batch = Word(row.get("batch")) if "batch" in row else None
            parcels.append(ParcelValue(row.get("volume"), Word(row.get("product")), batch))
    if parcels:
        block.set("fill", tuple(parcels), rows[0].span, log, f"pipe {quote(name)}")
    return len(parcels) == len(rows)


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
