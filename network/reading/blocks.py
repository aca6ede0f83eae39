"""Blocks whose settings have each been checked alone. Text and the rows of tables both become these."""

from collections.abc import Mapping, Sequence
from typing import Any

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import Note, Span
from pnetc.grammar.suggest import did_you_mean, listed, quote
from pnetc.network.model import Origin
from pnetc.network.reading.conversion import Context, Converter
from pnetc.network.reading.diagnostic_log import DiagnosticLog
from pnetc.network.reading.groups import distinct, report_repeats
from pnetc.network.reading.values import Value, Word, is_word, word_of
from pnetc.network.settings import DEFAULTED_BLOCKS, KINDS, MODEL_NAMES, SETTINGS, Setting, kind_in

_NOTHING: frozenset[str] = frozenset()
# What the header of each kind of block names.
_HEADERS = {"node": "node", "deliver": "node", "pipe": "pipe", **dict.fromkeys(("tank", "supply", "demand"), "product")}


class Block:
    """A statement's settings, each in the form that the table of settings names, and the blocks inside it."""

    __slots__ = ("children", "faulty", "kind", "names", "pairs", "settings", "span", "spans", "unset")
    from_table = False

    def __init__(self, kind: str, span: Span, names: Sequence[Word] = ()) -> None:
        self.kind, self.span, self.names = kind, span, names
        self.settings: dict[str, Any] = {}  # `pumping[jet]` is a setting of its own
        self.spans: Mapping[str, Span] = {}
        self.unset = _NOTHING  # the settings and kinds of inner block that are `none`, and so take no default
        self.children: list[Block] = []
        self.pairs: Sequence[syntax.Pair] = ()
        self.faulty = False  # part of it could not be read, so what it lacks is no news

    def __contains__(self, name: str) -> bool:
        return name in self.settings

    def get(self, name: str, default: Any = None) -> Any:
        return self.settings.get(name, default)

    def at(self, name: str) -> Span:
        return self.spans.get(name, self.span)

    def note(self, name: str) -> Note:
        return Note(f"`{name}` is set here", self.at(name))

    def inner(self, kind: str) -> list["Block"]:
        return [child for child in self.children if child.kind == kind]

    @property
    def origin(self) -> Origin:
        return Origin(self.span, self.spans)

    def set(self, name: str, value: Any, span: Span, log: DiagnosticLog, owner: str = "") -> None:
        if name in self.settings:
            log.twice(f"{quote(name)}{owner and f' of {owner}'} is set", span, self.at(name))
        else:
            self.settings[name] = value
            self.spans = {**self.spans, name: span}

    def absorb(self, other: "Block", log: DiagnosticLog, owner: str = "") -> None:
        """Reopens this block with what the other says."""
        log.count_parts(1 + len(other.settings) + len(other.children), other.span)
        for name, value in other.settings.items():
            self.set(name, value, other.at(name), log, owner)
        self.children += other.children
        self.faulty |= other.faulty
        if other.unset:
            self.unset |= other.unset

    def require(self, log: DiagnosticLog, owner: str, **examples: str) -> bool:
        """Whether all of these settings are there. Reports those that are not."""
        missing = [name for name in examples if name not in self.settings]
        for name in () if self.faulty else missing:
            log.error(self.span, f"{owner} has no `{name}`", f"add, for example, `{name} = {examples[name]}`")
        return not missing

    def clash(self, log: DiagnosticLog, first: str, second: str, hint: str | None = None) -> bool:
        """Whether two settings that exclude each other are both there. Reports it."""
        if both := first in self.settings and second in self.settings:
            log.error(self.at(second), f"`{second}` cannot go with `{first}`", hint, self.note(first))
        return both


def read_block(statement: syntax.BlockStatement, context: Context, inside: str = "") -> Block:
    report_repeats(statement.names, context.log)
    names = [_named(_HEADERS.get(statement.kind), word_of(name), context) for name in statement.names]
    block = Block(kind_in(inside, statement.kind), statement.span, distinct(word for each in names for word in each))
    block.pairs, block.faulty = statement.pairs, not all(names)
    for inner in statement.body:
        if isinstance(inner, syntax.Assignment):
            assign(block, inner, context)
        elif is_well_placed(inner, block.kind, context.log) and isinstance(inner, syntax.BlockStatement):
            kind = kind_in(block.kind, inner.kind)
            what = f"`{kind}`" if kind == inner.kind else f"a `{inner.kind}` in a {block.kind}"
            if fits_time_model(what, KINDS[kind].models, inner.keyword.span, context):
                block.children.append(read_block(inner, context, block.kind))
        else:
            block.faulty = True
    return block


def _named(kind: str | None, name: Word, context: Context) -> list[Word]:
    """A name in a header that is no group's is left for the owner of the block to look up."""
    return context.groups.members(kind, name) if kind and name.text in context.groups else [name]


def store_setting(block: Block, name: str, value: Value, span: Span, context: Context, key: str | None = None) -> None:
    """Checks one setting and stores it. `span` is that of the value."""
    setting = SETTINGS[block.kind][name]
    if is_word(value, "none") and "none" not in context.names.get(setting.refers_to, ()):
        block.unset |= {key or name}
        return
    with context.log:
        if fits_time_model(f"`{name}`", setting.models, span, context):
            block.set(key or name, Converter(name, setting, span, context).check(value), span, context.log)
            return
    block.faulty = True


def fits_time_model(what: str, models: str, span: Span, context: Context) -> bool:
    """Whether the file's time model can keep this rule. Reports it if not."""
    if context.model is None or context.model in models:
        return True
    message = f"{what} works only with {MODEL_NAMES[models]}, and this network uses {MODEL_NAMES[context.model]}"
    context.log.error(span, message, None, Note("the time model is chosen here", context.model_span))
    return False


def is_well_placed(statement: syntax.Statement, inside: str, log: DiagnosticLog) -> bool:
    """Whether a statement may stand in this kind of block, with as many names as it has. Reports it if not."""
    if not isinstance(statement, syntax.Broken):
        if (fault := _misplacement(statement, inside)) is None:
            return True
        log.error(*fault)
    if not inside or isinstance(statement, syntax.Definition):
        log.doubtful_words |= _words(statement)
    return False


def _misplacement(
    statement: syntax.BlockStatement | syntax.Definition | syntax.Assignment, inside: str
) -> tuple[Span, str, str | None] | None:
    if isinstance(statement, syntax.Assignment):
        name = statement.name.text
        hint = f"write `{KINDS[name].example}`" if name in KINDS else _where_it_belongs(name)
        hint = hint or f"{quote(f'let {name} = …')} declares a parameter"
        return statement.name.span, f"{quote(name)} is set outside any block", hint
    word, span, kind = statement.kind, statement.keyword.span, KINDS.get(kind_in(inside, statement.kind))
    if word in SETTINGS.get(inside, ()) and not (kind and kind.inside == inside):
        return span, f"`{word}` needs a value", f"write `{word} = …`"
    if kind is None:
        allowed = [name.split()[-1] for name, each in KINDS.items() if inside in (each.inside, each.also_inside)]
        hint = did_you_mean(word, [*allowed, *SETTINGS.get(inside, ())]) or did_you_mean(word, KINDS)
        return span, f"unknown statement {quote(word)}", hint
    if inside not in (kind.inside, kind.also_inside):
        where = f"inside a `{kind.inside}`" if kind.inside else "at the top level of a file"
        return span, f"`{word}` belongs {where}", "is a `}` missing before it?" if inside and not kind.inside else None
    if isinstance(statement, syntax.Definition) or statement.pairs:
        return None
    count, example = len(statement.names), f"as in `{kind.example}`"
    if count > {"none": 0, "one": 1}.get(kind.names, count):
        return statement.names[-1].span, f"`{word}` takes {'no' if kind.names == 'none' else 'just one'} name", example
    if count == 0 and kind.names != "none":
        return span, f"`{word}` needs a name", example
    if statement.body and word not in SETTINGS and word not in ("scenario", "defaults"):
        return span, f"`{word}` takes no block", example
    return None


def _words(statement: syntax.Statement) -> set[str]:
    """What a statement that is being dropped might have declared."""
    match statement:
        case syntax.Broken():
            return set(statement.words)
        case syntax.BlockStatement():
            meant = did_you_mean(statement.kind, ["horizon"]) and "horizon"
            return {statement.kind, meant or statement.kind, *(name.text for name in statement.names)}
    return {statement.name.text}


def assign(block: Block, assignment: syntax.Assignment, context: Context) -> None:
    name = assignment.name.text
    if (inner := kind_in(block.kind, name)) in DEFAULTED_BLOCKS and KINDS[inner].inside == block.kind:
        _drop_default_blocks(block, inner, assignment, context)
        return
    setting = find_setting(block.kind, assignment.name, context.log)
    with context.log:
        if setting is not None:
            value = context.scope.evaluate(assignment.value, context.plain_names(setting.refers_to))
            is_none = is_word(value, "none")
            if is_none or fits_time_model(f"`{name}`", setting.models, assignment.name.span, context):
                for key in _keys(assignment, setting, is_none, context):
                    store_setting(block, name, value, assignment.value.span, context, key)
                return
    block.faulty = True


def _drop_default_blocks(block: Block, kind: str, assignment: syntax.Assignment, context: Context) -> None:
    """`tariff = none`."""
    with context.log:
        if not assignment.subscripts and is_word(context.scope.evaluate(assignment.value), "none"):
            block.unset |= {kind}
            return
        context.log.error(
            assignment.name.span, f"`{assignment.name.text}` is a block", f"write `{KINDS[kind].example}`"
        )
    block.faulty = True


def _keys(assignment: syntax.Assignment, setting: Setting, is_none: bool, context: Context) -> list[str]:
    name, products = assignment.name.text, assignment.subscripts
    if products and setting.by_product:
        what = f"a `{name}` for one product"
        if not is_none and not fits_time_model(what, setting.by_product_models, products[0].span, context):
            return []
        report_repeats(products, context.log)
        members = distinct(word for each in products for word in context.groups.members("product", each))
        return [f"{name}[{product.text}]" for product in members]
    if products:
        context.log.error(products[0].span, f"`{name}` cannot be set for one product")
    return [name]


def find_setting(kind: str, name: syntax.Token, log: DiagnosticLog, others: Sequence[str] = ()) -> Setting | None:
    """Reports a name that is no setting of this kind of block. `others` may be suggested too."""
    settings = SETTINGS[kind]
    if name.text not in settings:
        hint = _where_it_belongs(name.text) or did_you_mean(name.text, [*settings, *others])
        log.error(
            name.span,
            f"`{kind.split()[-1]}` has no setting {quote(name.text)}",
            hint or f"it has {listed(settings, 'and')}",
        )
    return settings.get(name.text)


def _where_it_belongs(name: str) -> str | None:
    kinds = [kind for kind, settings in SETTINGS.items() if name in settings and kind in KINDS and " " not in kind]
    return f"it is a setting of {listed(kinds, 'and')}" if kinds else None
