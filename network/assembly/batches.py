"""Which batches a pipe must take, and in which order: its commitments, its sequence and its cycle."""

from itertools import groupby

from pnetc.grammar.diagnostics import Note
from pnetc.grammar.suggest import listed, quote
from pnetc.network.assembly.fields import single_window
from pnetc.network.model import Commitment, Pipe
from pnetc.network.reading.blocks import Block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.declarations import Declarations
from pnetc.network.reading.diagnostic_log import DiagnosticLog


def build_commitments(pipe: str, block: Block, known: Declarations) -> tuple[tuple[Commitment, ...], tuple[str, ...]]:
    """The batches within the horizon, and the sequence of those and of segregated nominations."""
    context, log = known.context, known.log
    declared: dict[str, Block] = {}
    for batch in block.inner("batch"):
        log.count_parts(len(batch.names), batch.span)
        for name in batch.names:
            if "volume" not in batch and (batch.children or _is_given_elsewhere(name.text, batch, known)):
                continue  # it only holds `deliver` blocks
            if name.text in declared:
                log.twice(f"batch {quote(name.text)} is declared", name.span, declared[name.text].span)
            declared.setdefault(name.text, batch)
    built = (_commitment(name, batch, block, context) for name, batch in declared.items())
    commitments = {each.name: each for each in built if each}
    sequence = block.get("sequence", ())
    log.count_parts(len(sequence), block.span)
    segregated = [name for name, each in known.nominations.items() if each.get("segregated") or each.faulty]
    allowed, kept = {*declared, *segregated}, {*commitments, *segregated}
    for word in () if block.faulty else (word for word in sequence if word.text not in allowed):
        if word.text in known.nominations:
            message = f"nomination {quote(word.text)} is no batch of its own"
            log.error(word.span, message, "`segregated = true` makes it one")
        else:
            hint = f"{quote(f'batch {word.text} {{ … }}')} in pipe {quote(pipe)} declares it"
            log.unknown("batch", word.text, word.span, [*declared, *segregated], hint)
    return tuple(commitments.values()), tuple(word.text for word in sequence if word.text in kept)


def _is_given_elsewhere(name: str, batch: Block, declared: Declarations) -> bool:
    """In a fill, or, if this block says nothing of its own, by one that has a volume."""
    for pipe in declared.pipes.values():
        others = () if batch.settings else pipe.inner("batch")
        if any("volume" in other and any(word.text == name for word in other.names) for other in others):
            return True
        fill = pipe.get("fill")
        if type(fill) is tuple and any(parcel.batch and parcel.batch.text == name for parcel in fill):
            return True
        if any(row.get("batch") == name for row in pipe.inner("fill")):
            return True
    return False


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


def check_names(pipe: Pipe, log: DiagnosticLog) -> None:
    """A name may stand in the fill and in a commitment, for a batch that is part way in, but is one product."""
    products: dict[str, str] = {}
    named = [(parcel.batch, parcel.product, pipe.origin.of("fill")) for parcel in pipe.fill if parcel.batch]
    committed = [(each.name, each.product, each.origin.of("product")) for each in pipe.commitments]
    for name, product, span in (*named, *committed):
        first = products.setdefault(name, product)
        if first != product:
            log.error(span, f"batch {quote(name)} is both {quote(first)} and {quote(product)}", "rename one of them")


def check_cycle(pipe: Pipe, block: Block, declared: Declarations) -> None:
    log, errors = declared.log, declared.log.error_count
    if not pipe.cycle:
        if pipe.cycle_place and not block.faulty:
            log.no_effect(block.at("cycle_place"), "`cycle_place` has no effect without `cycle`")
        return
    log.count_parts(len(pipe.cycle) * len(pipe.fill), block.at("cycle"))
    _check_round(pipe, block, declared)
    inlet = pipe.fill[0].product
    places = [place for place, product in enumerate(pipe.cycle, 1) if product == inlet]
    if pipe.cycle_place and pipe.cycle_place not in places:
        message = f"pipe {quote(pipe.name)} has {quote(inlet)} at its inlet, but not at place {pipe.cycle_place}"
        hint = f"choose {listed(map(str, places))}, or leave it out" if places else "leave it out"
        log.error(block.at("cycle_place"), f"{message} of its cycle", hint, block.note("cycle"))
    if log.error_count == errors:
        _check_commitments(pipe, block, log)


def _check_round(pipe: Pipe, block: Block, declared: Declarations) -> None:
    log, words = declared.log, block.get("cycle")
    if len(set(pipe.cycle)) < 2:
        log.error(block.at("cycle"), "a cycle needs at least two products", "`excludes` keeps the others out")
        return
    forbidden = {pair: each.origin.span for pair, each in pipe.interfaces.items() if each.forbidden}
    forbidden |= declared.interfaces.forbidden
    for index, word in enumerate(words):
        ahead, behind = pipe.cycle[index - 1], word.text
        if ahead == behind and index:
            log.error(word.span, f"{quote(behind)} follows itself in the cycle", "the two are one batch: drop one")
        elif ahead == behind:
            message = f"the cycle starts and ends with {quote(behind)}"
            log.error(words[-1].span, message, "the first batch follows the last: drop this one")
        elif (ahead, behind) in forbidden:
            hint = None if index else "the first batch follows the last"
            note = Note("that is forbidden here", forbidden[ahead, behind])
            log.error(word.span, f"the cycle has {quote(behind)} behind {quote(ahead)}", hint, note)
        if behind in pipe.excludes:
            message = f"the cycle has {quote(behind)}, which pipe {quote(pipe.name)} excludes"
            log.error(word.span, message, None, block.note("excludes"))


def _check_commitments(pipe: Pipe, block: Block, log: DiagnosticLog) -> None:
    inlet, batches = pipe.fill[0].product, {batch.name: batch for batch in pipe.commitments}
    strangers = [batch for batch in pipe.commitments if batch.product not in (inlet, *pipe.cycle)]
    for batch in strangers:
        kind = "nomination" if batch.implied else "batch"
        message = f"{kind} {quote(batch.name)} is of a product that is not in its pipe's cycle"
        log.error(batch.origin.of("product"), message, None, block.note("cycle"))
    if strangers:
        return
    places = pipe.cycle_starts
    for index, (product, names) in enumerate(groupby(pipe.sequence, key=lambda name: batches[name].product)):
        if index == 0 and product == inlet:
            continue
        due = listed(dict.fromkeys(pipe.cycle[place] for place in places))
        places = pipe.cycle_after(places, product)
        if not places:
            name = next(names)
            span = next(word.span for word in block.get("sequence") if word.text == name)
            message = f"batch {quote(name)} is {quote(product)}, but {due} is next in the cycle"
            log.error(span, message, None, block.note("cycle"))
            return
