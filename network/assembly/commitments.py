"""Committed batches and their sequence."""

from pnetc.grammar.diagnostics import Note
from pnetc.grammar.suggest import quote
from pnetc.network.assembly.flows import single_window
from pnetc.network.model import Commitment, Parcel
from pnetc.network.reading.blocks import Block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.diagnostic_log import DiagnosticLog
from pnetc.network.time.grid import whole_at_least, whole_at_most


def build_commitments(pipe: str, block: Block, context: Context) -> tuple[tuple[Commitment, ...], tuple[str, ...]]:
    """The batches within the horizon, and the sequence of those."""
    log = context.log
    declared: dict[str, Block] = {}
    for batch in block.inner("batch"):
        log.count_parts(len(batch.names), batch.span)
        for name in batch.names:
            if name.text in declared:
                log.twice(f"batch {quote(name.text)} is declared", name.span, declared[name.text].span)
            declared.setdefault(name.text, batch)
    built = (_commitment(name, batch, block, context) for name, batch in declared.items())
    commitments = {each.name: each for each in built if each}
    sequence = block.get("sequence", ())
    log.count_parts(len(sequence), block.span)
    for word in sequence:
        if word.text not in declared and not block.faulty:
            hint = f"{quote(f'batch {word.text} {{ … }}')} in pipe {quote(pipe)} declares it"
            log.unknown("batch", word.text, word.span, declared, hint)
    return tuple(commitments.values()), tuple(word.text for word in sequence if word.text in commitments)


def _commitment(name: str, batch: Block, pipe: Block, context: Context) -> Commitment | None:
    log, title = context.log, f"batch {quote(name)}"
    if not batch.require(log, title, product="diesel", volume="5000 m3") or batch.faulty:
        return None
    if any(word.text == batch.get("product") for word in pipe.get("excludes", ())):
        log.error(batch.at("product"), f"{title} is of a product that its pipe excludes", None, pipe.note("excludes"))
    if single_window(batch, context, "a batch") is None:
        return None
    inside = batch.get("during", context.calendar.always).inside
    if not inside:
        log.warn(batch.at("during"), f"{title} lies outside the horizon, and is left out")
        return None
    return Commitment(name, batch.get("product"), batch.get("volume"), inside[0], origin=batch.origin)


def check_whole_packs(commitments: tuple[Commitment, ...], pack: float, pipe: Block, context: Context) -> None:
    for each in commitments:
        fewest, most = max(1, whole_at_least(each.volume.low / pack)), whole_at_most(each.volume.high / pack)
        if fewest > most:
            sizes = " or ".join(context.volume(count * pack) for count in (most, fewest) if count)
            message = f"batch {quote(each.name)} cannot be made of whole packs of {context.volume(pack)}"
            note = Note("a pack is the top rate times one period", pipe.at("rate"))
            context.log.error(each.origin.of("volume"), message, f"allow {sizes}, or change `periods`", note)


def check_names(fill: tuple[Parcel, ...], commitments: tuple[Commitment, ...], pipe: Block, log: DiagnosticLog) -> None:
    """A name may stand in the fill and in a commitment, for a batch that is part way in, but is one product."""
    products: dict[str, str] = {}
    named = [(parcel.batch, parcel.product, pipe.at("fill")) for parcel in fill if parcel.batch]
    committed = [(each.name, each.product, each.origin.of("product")) for each in commitments]
    for name, product, span in (*named, *committed):
        first = products.setdefault(name, product)
        if first != product:
            log.error(span, f"batch {quote(name)} is both {quote(first)} and {quote(product)}", "rename one of them")
