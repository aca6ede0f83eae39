"""Pipes."""

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import Note
from pnetc.grammar.suggest import quote
from pnetc.network.assembly.commitments import build_commitments, check_names, check_whole_packs
from pnetc.network.assembly.cycles import check_cycle
from pnetc.network.assembly.fields import as_fields
from pnetc.network.assembly.fills import build_fill, in_whole_packs
from pnetc.network.assembly.flows import windows_of
from pnetc.network.model import INPUT_TOLERANCE, Direction, Parcel, Pipe, Tariff
from pnetc.network.reading.blocks import Block, fits_time_model
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.declarations import Declarations
from pnetc.network.reading.diagnostic_log import GiveUp
from pnetc.network.reading.values import Word

MIN_BATCH_SHARE = 1e-3  # of the pipe, with runs
_SLOWEST = 1e-12


def build_pipes(declared: Declarations, horizon: Block, max_size: int) -> dict[str, Pipe]:
    """Those that have no error."""
    fills: dict[str, tuple[Parcel, ...]] = {}
    for name, block in declared.pipes.items():
        block.faulty = declared.in_doubt(name, block)
        _check_ends(declared.ends[name], block, declared.context)
        fill = build_fill(name, block, declared.context)
        if _has_rate(name, block, declared.context) and fill:
            fills[name] = fill
    in_packs = declared.context.model == "P" and declared.context.calendar.known
    if in_packs:
        _check_size(declared, fills, horizon, max_size)
    pipes = {}
    for name, block in declared.pipes.items():
        fill = fills.get(name)
        if fill and in_packs:
            fill = in_whole_packs(name, fill, block, horizon, declared.context)
        pipe = _pipe(name, fill, block, declared)
        if pipe is not None:
            pipes[name] = pipe
            check_cycle(pipe, block, declared)
            if in_packs:
                pack = pipe.rate.high * horizon.get("length") / horizon.get("periods")
                check_whole_packs(pipe.commitments, pack, block, declared.context)
                _check_open_batch(pipe, pack, block, declared.context)
    return pipes


def _pipe(name: str, fill: tuple[Parcel, ...] | None, block: Block, declared: Declarations) -> Pipe | None:
    context, ends = declared.context, declared.ends[name]
    commitments, sequence = build_commitments(name, block, context)
    tariffs = tuple(tariff for each in block.inner("tariff") for tariff in _tariffs(each, context))
    if fill is None:
        return None
    check_names(fill, commitments, block, declared.log)
    volume = sum(parcel.volume for parcel in fill)
    prices = {key.removeprefix("pumping[")[:-1]: block.get(key) for key in block.settings if key.endswith("]")}
    fields = as_fields(block, Pipe, context, volume)
    fields.setdefault("min_batch", volume * MIN_BATCH_SHARE if context.model == "R" else 0.0)
    fields.update(pumping_by_product=prices, tariffs=tariffs, commitments=commitments, sequence=sequence)
    fields.update(reversible=ends.both_ways, open_direction=_open_direction(block) if ends.both_ways else None)
    return Pipe(name, ends.first.text, ends.second.text, fill, **fields)


def _open_direction(block: Block) -> Direction | None:
    usual = "backward" if block.get("state") == "backward" else "forward"
    direction: Direction | None = block.get("open_direction", usual if "open_batch" in block else None)
    return direction


def _check_open_batch(pipe: Pipe, pack: float, block: Block, context: Context) -> None:
    if pipe.open_batch is not None and pipe.open_batch < pack * (1 - INPUT_TOLERANCE):
        message = f"`open_batch` is less than one pack of {context.volume(pack)}"
        context.log.error(block.at("open_batch"), message, "with periods, product enters in whole packs")
    if pipe.open_kind and pipe.open_direction == "backward":
        message = "`open_kind` is for a batch that entered forward, as committed ones do"
        context.log.error(block.at("open_kind"), message)


def _check_ends(ends: syntax.Pair, block: Block, context: Context) -> None:
    known = [context.declared("node", Word(end.text), end.span) for end in (ends.first, ends.second)]
    if all(known) and ends.first.text == ends.second.text:
        context.log.error(ends.span, "a pipe must join two different nodes")
    if ends.both_ways:
        fits_time_model("a reversible pipe", "P", ends.span, context)
        return
    for setting in ("state", "open_direction"):
        if block.get(setting) == "backward":
            note = Note("it is declared one-way here", ends.span)
            context.log.error(
                block.at(setting), "a one-way pipe cannot have run backward", "`<->` makes it reversible", note
            )


def _has_rate(name: str, block: Block, context: Context) -> bool:
    if not block.require(context.log, f"pipe {quote(name)}", rate="1000 m3/h"):
        return False
    if block.get("rate").high < _SLOWEST:
        context.log.error(
            block.at("rate"), "a pipe's top `rate` must be greater than zero", "`closed` keeps a pipe still"
        )
        return False
    return True


def _tariffs(block: Block, context: Context) -> list[Tariff]:
    if not block.require(context.log, "this tariff", pumping=f"1 {context.currency}/m3") or block.faulty:
        return []
    return [Tariff(block.get("pumping"), window, origin=block.origin) for window in windows_of(block, context)]


def _check_size(declared: Declarations, fills: dict[str, tuple[Parcel, ...]], horizon: Block, max_size: int) -> None:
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
    contents = f"{sum(packs.values()):,.0f} packs in the pipes"
    notes = [
        Note(f"it comes from {periods:,} periods, {products} products, {len(declared.tanks):,} tanks and {contents}")
    ]
    if packs:
        longest = max(packs, key=packs.__getitem__)
        notes.append(
            Note(f"pipe {quote(longest)} alone holds {packs[longest]:,.0f} packs", declared.pipes[longest].at("fill"))
        )
    message = f"the model would have about {size:,.0f} variables, but the limit is {max_size:,}"
    hint = "use fewer `periods` (the size grows with their square), or raise the limit with `--max-size`"
    declared.log.error(horizon.at("periods"), message, hint, *notes)
    raise GiveUp
