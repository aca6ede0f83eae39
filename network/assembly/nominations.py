"""Nominations, checked against the tanks, pipes and batches that they need."""

from collections.abc import Mapping
from dataclasses import replace
from math import isfinite

from pnetc.grammar.diagnostics import Note, Span
from pnetc.grammar.suggest import listed, quote
from pnetc.network.assembly.deliveries import has_one_identity, no_way_hint
from pnetc.network.assembly.fields import clipped, single_window
from pnetc.network.assembly.operating import size_setting
from pnetc.network.model import INPUT_TOLERANCE, Node, Nomination, Pipe
from pnetc.network.reading.blocks import Block, fits_time_model
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.declarations import Declarations, tank_name
from pnetc.network.time.window import Window
from pnetc.network.ways import Ways


def read_nominations(declared: Declarations) -> list[Nomination]:
    """Those that are delivered or tendered within the horizon, each checked alone."""
    built = (_nomination(name, block, declared.context) for name, block in declared.nominations.items())
    return [each for each in built if each]


def _nomination(name: str, block: Block, context: Context) -> Nomination | None:
    log, title = context.log, f"nomination {quote(name)}"
    if not block.require(log, title, product="diesel", volume="5000 m3", destination="Coast") or block.faulty:
        return None
    during = single_window(block, context, "a nomination")
    tendered = single_window(block, context, "`tendered`", "tendered") if "tendered" in block else None
    if during is None or (tendered is None and "tendered" in block):
        return None
    if block.get("segregated") and not fits_time_model("`segregated`", "R", block.at("segregated"), context):
        return None
    if block.get("lifted") and not block.get("segregated"):
        log.error(block.at("lifted"), "`lifted` goes only with `segregated`", "lower the `volume` instead")
        return None
    if block.get("lifted", 0.0) > block.get("volume") * (1 + INPUT_TOLERANCE):
        log.error(block.at("lifted"), f"`lifted` is more than {title} is for", None, block.note("volume"))
        return None
    is_tendered = tendered and tendered.within(context.calendar.length)
    if not (is_tendered or clipped(block, "during", context)) or not block.get("volume"):
        return None
    if tendered and tendered.end > during.end > tendered.start and "during" in block and "shortage" not in block:
        message = f"{title} is due before all of it is tendered, so some must come out of other stock"
        log.warn(block.at("tendered"), message, None, block.note("during"))
    if tendered and tendered.start >= during.end:
        note = block.note("during") if "during" in block else Note("it is due by the end of the horizon", block.span)
        log.error(block.at("tendered"), f"{title} is tendered only after it is due", None, note)
        return None
    return Nomination(
        name,
        block.get("product"),
        block.get("volume"),
        block.get("destination"),
        _finite(during),
        block.get("shipper"),
        block.get("origin"),
        tendered and _finite(tendered),
        block.get("shortage"),
        block.get("segregated", False),
        block.get("cycle"),
        block.get("lifted", 0.0),
        origin=block.origin,
    )


def _finite(window: Window) -> Window:
    """A row may give one end alone. If that lies outside the horizon, any other end outside it will do."""
    start, end = window.start, window.end
    return Window(start if isfinite(start) else end - 24, end if isfinite(end) else start + 24)


def routed(
    nominations: list[Nomination], nodes: Mapping[str, Node], pipes: Mapping[str, Pipe], declared: Declarations
) -> list[Nomination]:
    """Those that can go where they should, each with its origin if it needs one."""
    if len(pipes) < len(declared.pipes) or declared.lost_rows:
        return []  # what is missing has been reported, and may have been the way
    router = _Router(nodes, pipes, declared)
    return [found for each in nominations if (found := router.checked(each))]


def check_segregated(written: Mapping[str, Pipe], lowered: Mapping[str, Pipe], declared: Declarations) -> None:
    """Its batch must fit the pipe that it enters, and only the `sequence` of that pipe may name it."""
    committed = Ways(lowered).committed
    for name, pipe in written.items():
        for batch in (each for each in lowered[name].commitments if each.implied):
            if batch.volume.low > pipe.batch_sizes(batch.product).high * (1 + INPUT_TOLERANCE):
                most = size_setting("max_batch", batch.product, declared.pipes[name])
                message = f"nomination {quote(batch.name)} is larger than {quote(most)} of pipe {quote(name)}"
                declared.log.error(batch.origin.of("volume"), message, None, declared.pipes[name].note(most))
        lost = set(pipe.sequence) - set(lowered[name].sequence)
        for word in declared.pipes[name].get("sequence", ()):
            if word.text in lost and word.text in committed:
                message = f"nomination {quote(word.text)} enters pipe {quote(committed[word.text][0][0].name)}"
                hint = f"a {quote(f'batch {word.text} {{ … }}')} in the pipe that it should enter would carry it"
                declared.log.error(word.span, f"{message}, not {quote(name)}", hint)


class _Router:
    def __init__(self, nodes: Mapping[str, Node], pipes: Mapping[str, Pipe], declared: Declarations) -> None:
        self.nodes, self.ways, self.declared = nodes, Ways(pipes), declared
        self.log, self.context = declared.log, declared.context

    def checked(self, nomination: Nomination) -> Nomination | None:
        if nomination.segregated and not self._suits_its_batch(nomination):
            return None
        if nomination.source is not None:
            return nomination if self._can_start_at(nomination.source, nomination) else None
        is_tendered = nomination.tendered and nomination.tendered.within(self.context.calendar.length)
        if is_tendered or (nomination.segregated and self.ways.yet_to_enter(nomination)):
            source = self._only_origin(nomination, "tendered" if is_tendered else "segregated")
            return replace(nomination, source=source) if source else None
        return nomination

    def _can_start_at(self, source: str, nomination: Nomination) -> bool:
        product, destination, at = nomination.product, nomination.destination, nomination.origin.of
        tank = self.nodes[source].tanks.get(product)
        if source == destination:
            self.log.error(at("destination"), f"{_title(nomination)} has {quote(source)} as origin and as destination")
        elif tank is None:
            if not self.declared.in_doubt(source, self.declared.nodes[source]):
                message = f"{_title(nomination)} starts at {quote(source)}, which has no tank of {quote(product)}"
                self.log.error(at("origin"), message, f"add {quote(f'tank {product}')} to the node")
        elif tank.mode == "receive":
            message = f"{_title(nomination)} starts in {tank_name((source, product))}, which can only receive"
            self.log.error(at("origin"), message, None, Note("`mode` is set here", tank.origin.of("mode")))
        elif not self.ways.first_pipe(source, destination, product):
            message = f"{_title(nomination)} has no way from {quote(source)} to {quote(destination)}"
            self.log.error(at("destination"), message, no_way_hint(self.ways, [source], destination, product))
        else:
            return True
        return False

    def _only_origin(self, nomination: Nomination, setting: str) -> str | None:
        product, destination = nomination.product, nomination.destination
        senders = (name for name, node in self.nodes.items() if (t := node.tanks.get(product)) and t.mode != "receive")
        able = [name for name in senders if self.ways.first_pipe(name, destination, product)]
        if committed := nomination.segregated and self.ways.committed.get(nomination.name):
            able = [name for name in able if name == committed[0][0].source] or able
        if len(able) == 1:
            return able[0]
        if able:
            message = f"{_title(nomination)} is `{setting}`, so it needs an `origin`"
            self.log.error(nomination.origin.span, message, f"it could be {listed(able[:8])}")
        else:
            message = f"{_title(nomination)} has no origin: no tank can send {quote(product)} to {quote(destination)}"
            self.log.error(nomination.origin.of("destination"), message)
        return None

    def _suits_its_batch(self, nomination: Nomination) -> bool:
        """A committed batch, or parcels of the first fill, that have its name."""
        name, product, destination = nomination.name, nomination.product, nomination.destination
        ways, at = self.ways, nomination.origin.of
        tank = self.nodes[destination].tanks.get(product)
        if tank and tank.mode == "send":
            message = f"{_title(nomination)} ends in {tank_name((destination, product))}, which can only send"
            self.log.error(at("destination"), message, None, Note("`mode` is set here", tank.origin.of("mode")))
            return False
        if not has_one_identity(name, product, at("product"), ways, self.log):
            return False
        for pipe in ways.pipes_of(name):
            if destination not in ways.reached_from(pipe, product):
                message = f"{_title(nomination)} has no way from pipe {quote(pipe.name)} to {quote(destination)}"
                hint = no_way_hint(ways, [pipe.target], destination, product)
                self.log.error(at("destination"), message, hint, Note("its batch is here", self._batch_at(name, pipe)))
                return False
        for pipe, _ in ways.committed.get(name, ()):
            if nomination.source not in (None, pipe.source):
                message = f"{_title(nomination)} starts at {quote(nomination.source or '')}, but its batch enters at "
                note = Note("its batch is here", self._batch_at(name, pipe))
                self.log.error(at("origin"), message + quote(pipe.source), None, note)
                return False
        return not ways.has_batch(name) or self._suits_its_volume(nomination)

    def _suits_its_volume(self, nomination: Nomination) -> bool:
        name, ways, show = nomination.name, self.ways, self.context.volume
        least = most = ways.in_fill(name)
        for _, batch in ways.committed.get(name, ()):
            least, most = least + batch.volume.low, most + batch.volume.high
        must = nomination.shortage is None and nomination.during.end <= self.context.calendar.length
        if least > nomination.volume + ways.tolerance:
            size = f"{'at least ' * (least < most)}{show(least)}"
        elif must and name in ways.committed and most < nomination.volume - ways.tolerance:
            size = f"{'at most ' * (least < most)}{show(most)}"
        else:
            return True
        size += ", with what is in the fill" if name in ways.filled and name in ways.committed else ""
        message = f"{_title(nomination)} is for {show(nomination.volume)}, but the batch of its name has {size}"
        note = Note("the batch is here", self._batch_at(name, ways.pipes_of(name)[0]))
        self.log.error(nomination.origin.of("volume"), message, "all of a segregated batch goes to one place", note)
        return False

    def _batch_at(self, name: str, pipe: Pipe) -> Span | None:
        return next((each.origin.span for each in pipe.commitments if each.name == name), pipe.origin.of("fill"))


def _title(nomination: Nomination) -> str:
    return f"nomination {quote(nomination.name)}"
