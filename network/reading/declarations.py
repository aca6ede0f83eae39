"""All that the file says of each node, tank and pipe, gathered from wherever it was said."""

from collections.abc import Sequence
from typing import NamedTuple

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import Note, Span
from pnetc.grammar.suggest import quote
from pnetc.network.reading.blocks import Block, fits_time_model, read_block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.diagnostic_log import DiagnosticLog, GiveUp
from pnetc.network.reading.values import Word
from pnetc.network.settings import KINDS

MAX_PRODUCTS = 200

DeclaredNames = dict[str, dict[str, Span]]  # for each kind, where each name was declared


def declared_names(statements: Sequence[syntax.BlockStatement], log: DiagnosticLog) -> DeclaredNames:
    names: DeclaredNames = {"product": {}, "node": {}, "pipe": {}, "batch": {}}
    joined = {name.text for each in statements if each.kind == "pipe" and each.pairs for name in each.names}
    for statement in statements:
        inner = (each for each in statement.body if isinstance(each, syntax.BlockStatement) and each.kind == "batch")
        for block in (statement, *inner):
            for name in block.names if block.kind in names else ():
                if block.kind != "pipe" or name.text in joined:
                    _declare(block.kind, name, names[block.kind], log)
    if len(names["product"]) > MAX_PRODUCTS:
        first_over = list(names["product"].values())[MAX_PRODUCTS]
        log.error(first_over, f"the file has {len(names['product']):,} products, but the limit is {MAX_PRODUCTS}")
        raise GiveUp
    return names


def _declare(kind: str, name: syntax.Token, declared: dict[str, Span], log: DiagnosticLog) -> None:
    if name.text not in declared:
        declared[name.text] = name.span
        if not name.text.strip():
            log.error(name.span, "a name cannot be empty")
    elif kind == "product":
        log.twice(f"product {quote(name.text)} is declared", name.span, declared[name.text])


class InterfaceBlocks(NamedTuple):
    """What `interface` and `forbid` say, of the whole network or of one pipe, by (ahead, behind)."""

    priced: dict[tuple[str, str], Block]
    forbidden: dict[tuple[str, str], Span]


class Declarations:
    """One merged block for each node, tank, pipe, interface and line, from which `assembly` builds the network."""

    def __init__(self, names: DeclaredNames, context: Context) -> None:
        self.names, self.context, self.log = names, context, context.log
        self.nodes = {name: Block("node", span) for name, span in names["node"].items()}
        self.pipes = {name: Block("pipe", span) for name, span in names["pipe"].items()}
        self.ends: dict[str, syntax.Pair] = {}
        self.tanks: dict[tuple[str, str], Block] = {}
        self.tank_parts: dict[tuple[str, str], list[Block]] = {}  # supplies, demands, and limits from tables
        self.interfaces = InterfaceBlocks({}, {})
        self.lines: dict[str, Block] = {}
        self.rules = Block("rules", Span(""))
        self.display = Block("display", Span(""))
        # Where a table could not be read in full, what is missing is no news.
        self.lost_rows = "table" in self.log.doubtful_words

    def add(self, statement: syntax.BlockStatement) -> None:
        kind, context = statement.kind, self.context
        if kind in ("forbid", "interface"):
            self.add_interface(self.interfaces, read_block(statement, context))
        elif kind == "node":
            self._add_node(read_block(statement, context))
        elif kind == "pipe":
            self._add_pipe(read_block(statement, context), statement.pairs)
        elif kind in ("rules", "display"):
            whole = self.rules if kind == "rules" else self.display
            whole.span = statement.span
            whole.absorb(read_block(statement, context), self.log)
        elif kind == "line" and fits_time_model("`line`", KINDS[kind].models, statement.keyword.span, context):
            name = statement.names[0]
            line = self.lines.setdefault(name.text, Block(kind, name.span))
            line.absorb(read_block(statement, context), self.log, f"line {quote(name.text)}")

    def add_interface(self, to: InterfaceBlocks, block: Block) -> None:
        for pair, span in self._product_pairs(block.pairs):
            if block.kind == "forbid":
                to.forbidden[pair] = span
            else:
                to.priced.setdefault(pair, Block(block.kind, span)).absorb(block, self.log, "this interface")

    def add_to_tank(self, node: str, product: Word, block: Block) -> None:
        key = (node, product.text)
        if block.kind == "tank":
            tank = self.tanks.setdefault(key, Block("tank", product.span or block.span))
            tank.absorb(block, self.log, tank_name(key))
        else:
            self.log.count_parts(1, block.span)
            self.tank_parts.setdefault(key, []).append(block)

    def in_doubt(self, name: str, block: Block) -> bool:
        """Whether something that could not be read may have been meant for this node or pipe."""
        return block.faulty or self.lost_rows or name in self.log.doubtful_words

    def _add_node(self, block: Block) -> None:
        children, block.children = block.children, []
        parts = [(child, name) for child in children for name in child.names]
        known = [(child, name) for child, name in parts if self.context.declared("product", name, child.span)]
        block.faulty |= len(known) < len(parts)
        for node in block.names:
            self.nodes[node.text].absorb(block, self.log, f"node {quote(node.text)}")
            for child, product in known:
                self.add_to_tank(node.text, product, child)

    def _add_pipe(self, block: Block, ends: Sequence[syntax.Pair]) -> None:
        for name in block.names:
            if not self.context.declared("pipe", name, block.span):
                self.log.doubt_closest(name.text, self.pipes)
                continue
            pipe = self.pipes[name.text]
            pipe.absorb(block, self.log, f"pipe {quote(name.text)}")
            for pair in ends:
                first = self.ends.setdefault(name.text, pair)
                if first is pair:
                    pipe.span = name.span or block.span
                elif _route(first) != _route(pair):
                    message = f"pipe {quote(name.text)} already joins other ends"
                    self.log.error(pair.span, message, "give this pipe its own name", Note("they are here", first.span))

    def _product_pairs(self, written: Sequence[syntax.Pair]) -> list[tuple[tuple[str, str], Span]]:
        pairs = []
        for pair in written:
            ahead, behind, both_ways = _route(pair)
            known = [self.context.declared("product", end) for end in (pair.first, pair.second)]
            if all(known) and ahead == behind:
                self.log.error(pair.span, "a product makes no interface with itself")
            elif all(known):
                pairs += [((ahead, behind), pair.span), *[((behind, ahead), pair.span)] * both_ways]
        return pairs


def tank_name(key: tuple[str, str]) -> str:
    return f"the {quote(key[1])} tank at {quote(key[0])}"


def _route(pair: syntax.Pair) -> tuple[str, str, bool]:
    return pair.first.text, pair.second.text, pair.both_ways
