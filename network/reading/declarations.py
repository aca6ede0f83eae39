"""All that the file says of each node, tank and pipe, gathered from wherever it was said."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import Note, Span
from pnetc.grammar.suggest import quote
from pnetc.network.reading.blocks import Block, fits_time_model, read_block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.diagnostic_log import DiagnosticLog, GiveUp
from pnetc.network.reading.groups import GROUP_KINDS, Groups
from pnetc.network.reading.values import Word
from pnetc.network.settings import KINDS

MAX_PRODUCTS = 200

DeclaredNames = dict[str, dict[str, Span]]  # for each kind, where each name was declared


def declared_names(statements: Sequence[syntax.BlockStatement], groups: Groups) -> DeclaredNames:
    """Also tells the groups of them."""
    names: DeclaredNames = {"product": {}, "node": {}, "pipe": {}, "batch": {}}
    groups.names, log, headers = names, groups.log, _headers(statements, groups)
    joined = {name.text for each in statements if each.kind == "pipe" and each.pairs for name in headers[each]}
    for statement in statements:
        inner = (each for each in statement.body if isinstance(each, syntax.BlockStatement) and each.kind == "batch")
        for block in (statement, *inner):
            for name in headers.get(block, block.names) if block.kind in names else ():
                if block.kind != "pipe" or name.text in joined:
                    _declare(block.kind, name, names[block.kind], log)
    if len(names["product"]) > MAX_PRODUCTS:
        first_over = list(names["product"].values())[MAX_PRODUCTS]
        log.error(first_over, f"the file has {len(names['product']):,} products, but the limit is {MAX_PRODUCTS}")
        raise GiveUp
    return names


def _headers(
    statements: Sequence[syntax.BlockStatement], groups: Groups
) -> dict[syntax.BlockStatement, Sequence[syntax.Token]]:
    """The names that each header declares. A group there declares its members, but for those of another kind."""
    headers = {each: each.names for each in statements if each.kind in GROUP_KINDS}
    ends = {end.text for each in headers for pair in each.pairs for end in (pair.first, pair.second)}
    kinds: dict[str, set[str]] = defaultdict(set, {end: {"node"} for end in ends})
    for statement in headers if groups.declared else ():
        for name in statement.names if statement.kind != "pipe" or statement.pairs else ():
            kinds[name.text].add(statement.kind)

    def declared_by(name: syntax.Token, statement: syntax.BlockStatement) -> Sequence[syntax.Token]:
        kind, leaves = statement.kind, groups.leaves(name.text, name.span)
        # Where the members need no declaring, this is a thing that is called as the group is.
        may_be_new = name.text in ends if kind == "node" else kind == "product" or statement.pairs
        is_known = (kinds[leaf.text] and not (kind == "node" and kinds[leaf.text] == {kind}) for leaf in leaves)
        if leaves and may_be_new and all(is_known):
            return [name]
        return [leaf for leaf in leaves if kind in kinds[leaf.text] or not kinds[leaf.text]]

    for statement, written in headers.items():
        if any(name.text in groups for name in written):
            spelt = (declared_by(name, statement) if name.text in groups else [name] for name in written)
            headers[statement] = list({name.text: name for each in spelt for name in each}.values())
    return headers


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
    """One merged block for each node, tank, pipe, interface, line and constraint, of which `assembly` makes parts."""

    def __init__(self, names: DeclaredNames, context: Context) -> None:
        self.names, self.context, self.log = names, context, context.log
        self.nodes = {name: Block("node", span) for name, span in names["node"].items()}
        self.pipes = {name: Block("pipe", span) for name, span in names["pipe"].items()}
        self.ends: dict[str, syntax.Pair] = {}
        self.tanks: dict[tuple[str, str], Block] = {}
        self.implied_tanks: list[tuple[str, str]] = []  # once nominations are lowered
        self.tank_parts: dict[tuple[str, str], list[Block]] = {}  # supplies, demands, and limits from tables
        self.interfaces = InterfaceBlocks({}, {})
        self.lines: dict[str, Block] = {}
        self.nominations: dict[str, Block] = {}
        self.deliveries: list[tuple[Word, Block]] = []  # rows of tables, each with its batch
        self.constraints: dict[syntax.Inequality, Block] = {}
        self.rules = Block("rules", Span(""))
        self.display = Block("display", Span(""))
        # Where a table could not be read in full, what is missing is no news.
        self.lost_rows = "table" in self.log.doubtful_words

    def add(self, statement: syntax.BlockStatement) -> None:
        kind, context = statement.kind, self.context
        if kind in ("forbid", "interface"):
            self.add_interface(self.interfaces, read_block(statement, context))
        elif isinstance(statement, syntax.Inequality):
            self.constraints[statement] = read_block(statement, context)
        elif kind == "node":
            self._add_node(read_block(statement, context))
        elif kind == "pipe":
            self._add_pipe(read_block(statement, context), statement.pairs)
        elif kind == "nomination":
            block = read_block(statement, context)
            for word in block.names:
                own = Block(kind, word.span or block.span)
                own.absorb(block, self.log)
                self.add_nomination(word.text, own)
        elif kind in ("rules", "display"):
            whole = self.rules if kind == "rules" else self.display
            whole.span = statement.span
            whole.absorb(read_block(statement, context), self.log)
        elif kind == "line" and fits_time_model("`line`", KINDS[kind].models, statement.keyword.span, context):
            name = statement.names[0]
            line = self.lines.setdefault(name.text, Block(kind, name.span))
            line.absorb(read_block(statement, context), self.log, f"line {quote(name.text)}")

    def add_nomination(self, name: str, block: Block) -> None:
        if not name.strip():
            self.log.error(block.span, "a name cannot be empty")
        elif (first := self.nominations.setdefault(name, block)) is not block:
            self.log.twice(f"nomination {quote(name)} is declared", block.span, first.span)

    def add_interface(self, to: InterfaceBlocks, block: Block) -> None:
        for pair, span in self.product_pairs(block.pairs):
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
        known = [(child, name) for child, name in parts if self.context.groups.members("product", name, child.span)]
        block.faulty |= len(known) < len(parts) or not all(child.names for child in children)
        for node in block.names:
            self.nodes[node.text].absorb(block, self.log, f"node {quote(node.text)}")
            for child, product in known:
                self.add_to_tank(node.text, product, child)

    def _add_pipe(self, block: Block, ends: Sequence[syntax.Pair]) -> None:
        for name in block.names:
            if not self.context.groups.members("pipe", name, block.span):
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

    def product_pairs(self, written: Sequence[syntax.Pair]) -> list[tuple[tuple[str, str], Span]]:
        """A product that a group or a loop pairs with itself is skipped, and so is a pair that groups give twice."""
        groups, pairs = self.context.groups, []
        seen: dict[tuple[str, str], bool] = {}  # whether a group gave it
        for pair in written:
            ends, span = (pair.first, pair.second), pair.span
            firsts, seconds = ([word.text for word in groups.members("product", end)] for end in ends)
            if grouped := any(groups.stands_for_several("product", end.text) for end in ends):
                self.log.count_parts(len(firsts) * len(seconds), span)
            elif firsts and firsts == seconds and (span.use is None or pair.first.spelling == pair.second.spelling):
                self.log.error(span, "a product makes no interface with itself")
            for ahead, behind in ((one, other) for one in firsts for other in seconds if one != other):
                for key in ((ahead, behind), (behind, ahead))[: 1 + pair.both_ways]:
                    if key not in seen or not (grouped or seen[key]):
                        pairs.append((key, span))
                    seen.setdefault(key, grouped)
        return pairs


def tank_name(key: tuple[str, str]) -> str:
    return f"the {quote(key[1])} tank at {quote(key[0])}"


def _route(pair: syntax.Pair) -> tuple[str, str, bool]:
    return pair.first.text, pair.second.text, pair.both_ways
