"""`deliver` blocks: what each node takes of a committed batch, or of a named one in the first fill."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from pnetc.grammar.diagnostics import Note, Span
from pnetc.grammar.suggest import listed, quote
from pnetc.network.model import Allotment, Node, Pipe
from pnetc.network.reading.blocks import Block
from pnetc.network.reading.declarations import Declarations, tank_name
from pnetc.network.reading.diagnostic_log import DiagnosticLog
from pnetc.network.reading.values import Word
from pnetc.network.time.window import Window
from pnetc.network.ways import Ways


def build_deliveries(nodes: Mapping[str, Node], pipes: Mapping[str, Pipe], declared: Declarations) -> list[Allotment]:
    """In the order of the batches' names, and then of the nodes, wherever they were written."""
    if len(pipes) < len(declared.pipes) or declared.lost_rows:
        return []
    builder = _Deliveries(nodes, pipes, declared)
    return [each for name, blocks in sorted(builder.blocks().items()) for each in builder.of_batch(name, blocks)]


def has_one_identity(name: str, product: str, span: Span | None, ways: Ways, log: DiagnosticLog) -> bool:
    """A batch that is followed down the line is of one product, and enters it once."""
    committed = ways.committed.get(name, [])
    held = [(parcel.product, pipe.origin.of("fill")) for pipe, parcel in ways.filled.get(name, ())]
    for other, place in (*((batch.product, batch.origin.of("product")) for _, batch in committed), *held):
        if other != product:
            message = f"{quote(name)} is {quote(product)} here, but a batch of that name is {quote(other)}"
            log.error(span, message, "rename one of them", Note("that batch is here", place))
            return False
    if len(committed) > 1:
        (first, one), (second, again) = committed[:2]
        message = f"batch {quote(name)} is committed to both {quote(first.name)} and {quote(second.name)}"
        hint = "a batch with a destination is followed from pipe to pipe: keep it in the first alone"
        log.error(again.origin.span, message, hint, Note("the other is here", one.origin.span))
    return len(committed) < 2


def no_way_hint(ways: Ways, starts: Sequence[str], end: str, product: str) -> str:
    if any(end in ways.beyond(start, None) for start in starts):
        barring = dict.fromkeys(pipe.name for start in starts for pipe in ways.barring(start, end, product))
        return f"{quote(product)} is in the `excludes` of {listed(barring, 'and')}"
    return "no pipes lead there"


class _Deliveries:
    def __init__(self, nodes: Mapping[str, Node], pipes: Mapping[str, Pipe], declared: Declarations) -> None:
        self.nodes, self.ways, self.declared, self.log = nodes, Ways(pipes), declared, declared.log
        batches = (batch for pipe in declared.pipes.values() for batch in pipe.inner("batch") if "volume" in batch)
        self.written = {name.text for batch in batches for name in batch.names}  # some may lie outside the horizon

    def blocks(self) -> dict[str, list[Block]]:
        """By the name of their batch."""
        found: dict[str, list[Block]] = defaultdict(list)
        for pipe in self.declared.pipes.values():
            for batch in pipe.inner("batch"):
                for name in batch.names:
                    if "volume" in batch or self._is_known(name, batch):
                        self.log.count_parts(len(batch.children), batch.span)
                        found[name.text] += batch.children
        for name, row in self.declared.deliveries:
            if self._is_known(name, row):
                found[name.text].append(row)
        return {name: blocks for name, blocks in found.items() if blocks and self.ways.has_batch(name)}

    def _is_known(self, name: Word, block: Block) -> bool:
        """Of a row, or of a `batch` block without a volume: they speak of a batch that is given elsewhere."""
        if block.faulty or (block.kind == "batch" and not block.children and name.text not in self.ways.filled):
            return False  # it has been reported, or says nothing
        if not self.ways.has_batch(name.text):
            if name.text not in self.written:
                hint = "give it a `product` and a `volume` in its pipe, or name it in a fill with `as`"
                self.log.unknown("batch", name.text, name.span or block.span, [*self.written, *self.ways.filled], hint)
            return False
        if "during" in block:
            self.log.error(block.at("during"), "`during` goes with the `volume` that is to enter")
        product = block.get("product")
        return not product or has_one_identity(name.text, product, block.at("product"), self.ways, self.log)

    def of_batch(self, name: str, blocks: Sequence[Block]) -> Iterator[Allotment]:
        ways, log = self.ways, self.log
        committed = ways.committed.get(name, [])
        product = committed[0][1].product if committed else ways.filled[name][0][1].product
        if (nomination := self.declared.nominations.get(name)) and nomination.get("segregated"):
            message = f"batch {quote(name)} is a segregated nomination, so it goes to its destination alone"
            log.error(blocks[0].span, message, "drop `deliver`, or `segregated`", nomination.note("segregated"))
            return
        if not has_one_identity(name, product, blocks[0].span, ways, log):
            return
        taken: dict[str, Block] = {}
        for block in blocks:
            if block.require(log, "this delivery", volume="5000 m3") and not block.faulty:
                for node in block.names:
                    span = node.span or block.span
                    if node.text in taken:
                        log.twice(f"{quote(node.text)} takes of batch {quote(name)}", span, taken[node.text].span)
                    elif self._can_take(name, product, node, span):
                        taken[node.text] = block
        self._check_total(name, list(taken.values()))
        always = Window(0.0, self.declared.context.calendar.length)
        for each in (each for each in self.nodes if each in taken):
            yield Allotment(name, product, each, taken[each].get("volume"), always, origin=taken[each].origin)

    def _can_take(self, name: str, product: str, word: Word, span: Span) -> bool:
        if not self.declared.context.declared("node", word, span):
            return False
        node, tank = word.text, self.nodes[word.text].tanks.get(product)
        if node not in self.ways.reached_by_batch(name, product):
            hint = no_way_hint(self.ways, [pipe.target for pipe in self.ways.pipes_of(name)], node, product)
            self.log.error(span, f"batch {quote(name)} cannot reach {quote(node)}", hint)
        elif tank is None:
            if not self.declared.in_doubt(node, self.declared.nodes[node]):
                message = f"{quote(node)} has no tank of {quote(product)} to take batch {quote(name)}"
                self.log.error(span, message, f"add {quote(f'tank {product}')} to the node")
        elif tank.mode == "send":
            message = f"{tank_name((node, product))} can only send, so it cannot take batch {quote(name)}"
            self.log.error(span, message, None, Note("`mode` is set here", tank.origin.of("mode")))
        else:
            return True
        return False

    def _check_total(self, name: str, blocks: Sequence[Block]) -> None:
        ways, show = self.ways, self.declared.context.volume
        total = sum(block.get("volume").low for block in blocks)
        most = ways.in_fill(name) + sum(batch.volume.high for _, batch in ways.committed.get(name, ()))
        if total > most + ways.tolerance:
            message = f"the deliveries of batch {quote(name)} add up to {show(total)}, but it has at most {show(most)}"
            self.log.error(blocks[-1].at("volume"), message)
