"""`defaults` statements: what each block of a kind has, unless it says otherwise."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import InputError, Span, Use
from pnetc.grammar.suggest import did_you_mean, listed, quote
from pnetc.network.reading.blocks import Block, read_block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.declarations import Declarations, tank_name
from pnetc.network.reading.values import Uniform
from pnetc.network.settings import DEFAULTED_BLOCKS, DEFAULTED_KINDS

_SAYS_INSTEAD = {"rate": ("volume",), "volume": ("rate",), "periods": ("runs",), "runs": ("periods",)}
_PIPE_SAYS_INSTEAD = {"volume": ("length", "diameter"), "length": ("volume",), "diameter": ("volume",)}
_INSTEAD_OF_BLOCKS = {
    **dict.fromkeys(("interface", "forbid"), "at the top level of the file it holds for every pipe"),
    **dict.fromkeys(("tank", "supply", "demand"), "put it in a `node` block whose name is a group"),
}


def said_instead(kind: str, setting: str) -> Sequence[str]:
    """The settings that this one replaces, as another way to say the same."""
    return (_PIPE_SAYS_INSTEAD if kind == "pipe" else _SAYS_INSTEAD).get(setting, ())


def no_such_defaults(kind: syntax.Token) -> InputError:
    hint = did_you_mean(kind.text, DEFAULTED_KINDS) or f"it takes {listed(DEFAULTED_KINDS)}"
    return InputError.at(kind.span, f"there are no `defaults` for {quote(kind.text)}", hint)


def read_defaults(statements: Sequence[syntax.BlockStatement], context: Context) -> dict[str, Block]:
    """One block for each kind that has any."""
    log = context.log
    defaults: dict[str, Block] = {}
    is_lost = "defaults" in log.doubtful_words
    for statement in (each for each in statements if each.kind == "defaults"):
        word = statement.names[0]
        if word.text not in DEFAULTED_KINDS:
            log.extend(no_such_defaults(word).diagnostics)
            is_lost = True
            continue
        block = read_block(syntax.BlockStatement(word, (), statement.body), context)
        for child in block.children:
            if child.kind not in DEFAULTED_BLOCKS:
                log.error(child.span, f"`{child.kind}` cannot be a default", _INSTEAD_OF_BLOCKS.get(child.kind))
                block.faulty = True
        block.children = [child for child in block.children if child.kind in DEFAULTED_BLOCKS]
        defaults.setdefault(word.text, Block(word.text, statement.span)).absorb(block, log, f"`defaults {word.text}`")
    for kind in DEFAULTED_KINDS if is_lost else ():
        defaults.setdefault(kind, Block(kind, Span(""))).faulty = True
    return defaults


def apply_defaults(defaults: Mapping[str, Block], declared: Declarations) -> None:
    """Once the text and the tables have said all that they say."""
    for kind, default in defaults.items():
        takers = []
        for block, label in _blocks(kind, declared).items():
            own_kinds = {child.kind for child in block.children} | block.unset
            children = [child for child in default.children if child.kind not in own_kinds]
            names = _taken(default, block)
            declared.log.count_parts(len(names) + sum(1 + len(each.settings) for each in children), default.span)
            takers.append((block, label, names, children))
        users = Counter(name for _, _, names, _ in takers for name in names)
        for block, label, names, children in takers:
            block.faulty |= default.faulty
            if names:
                block.settings.update((name, default.settings[name]) for name in names)
                block.spans = _Spans(block.spans, default.spans, names, users, label, block.span)
            block.children += (_inner(child, Use(label, len(takers), block.span)) for child in children)


def _blocks(kind: str, declared: Declarations) -> dict[Block, str]:
    """Each with what messages call it."""
    if kind in ("node", "pipe", "nomination"):
        named = {"node": declared.nodes, "pipe": declared.pipes, "nomination": declared.nominations}[kind]
        return {block: f"{kind} {quote(name)}" for name, block in named.items()}
    if kind == "tank":
        for key, block in declared.tanks.items():
            if any(part.kind == "limit" for part in declared.tank_parts.get(key, ())):
                block.unset |= {"limit"}  # a table gives it its own
        return {block: tank_name(key) for key, block in declared.tanks.items() if not block.get("implied")}
    found: dict[Block, str] = {}
    for (node, product), parts in reversed(declared.tank_parts.items()):
        label = f"a {kind} of {quote(product)} at {quote(node)}"
        found.update((part, label) for part in reversed(parts) if part.kind == kind)
    return dict(reversed(found.items()))


def _taken(default: Block, block: Block) -> list[str]:
    """The defaults that a block neither overrides nor has no use for."""
    own = block.settings
    left = {*own, *block.unset, *(name for said in own for name in said_instead(block.kind, said))}
    if block.inner("fill"):
        left.add("fill")
    has = {name: value for name, value in default.settings.items() if name not in left} | own
    if block.kind == "pipe" and not ("length" in has and "diameter" in has):
        left |= {"length", "diameter"}
    if block.kind == "demand":
        left |= {"max_rate"} if "rate" in has else set()
        left |= set() if isinstance(has.get("volume"), Uniform) else {"lifted"}
    return [name for name in default.settings if name not in left]


def _inner(default: Block, use: Use) -> Block:
    block = Block(default.kind, replace(default.span, use=use))
    block.settings, block.faulty = default.settings, default.faulty
    block.spans = {name: replace(span, use=use) for name, span in default.spans.items()}
    return block


@dataclass(slots=True, eq=False)
class _Spans(Mapping[str, Span]):
    """Where a block's own settings are, and the defaults that it takes. Those are marked only when they are needed."""

    own: Mapping[str, Span]
    defaults: Mapping[str, Span]
    taken: Sequence[str]
    users: Mapping[str, int]
    label: str
    place: Span

    def __getitem__(self, name: str) -> Span:
        if name not in self.taken:
            return self.own[name]
        return replace(self.defaults[name], use=Use(self.label, self.users[name], self.place))

    def __iter__(self) -> Iterator[str]:
        return iter((*self.own, *self.taken))

    def __len__(self) -> int:
        return len(self.own) + len(self.taken)
