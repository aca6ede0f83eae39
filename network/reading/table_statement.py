"""A `table` statement: each row of its file becomes a block, checked like one in the text."""

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import InputError
from pnetc.grammar.suggest import did_you_mean, listed, quote
from pnetc.network.reading.blocks import Block, assign, find_setting, fits_time_model, is_well_placed, store_setting
from pnetc.network.reading.conversion import Context, Converter
from pnetc.network.reading.declarations import Declarations
from pnetc.network.reading.diagnostic_log import AlreadyReported
from pnetc.network.reading.nomination_names import name_of_row, numbered
from pnetc.network.reading.sources import Sources, path_beside
from pnetc.network.reading.table_data import (
    ENDS,
    FORBIDDEN,
    KEY,
    NONE,
    TENDER_ENDS,
    TableContents,
    TableRow,
    TableStatement,
    pair_at,
    row_settings,
)
from pnetc.network.reading.values import ColumnValue, LocatedValue, Value, Word
from pnetc.network.settings import SETTINGS, TABLE_KEYS
from pnetc.network.tables.options import MAX_ROWS
from pnetc.network.tables.statement import read_rows

_PARTS_OF_A_ROW = 20  # more than most rows have


def evaluate_table(
    statement: syntax.BlockStatement, sources: Sources, context: Context, names_only: bool = False
) -> TableStatement:
    """`names_only` leaves out the settings that rows share, which cannot be checked before all names are known."""
    word, file = statement.names
    kind, log = word.text, context.log
    if kind not in TABLE_KEYS:
        hint = did_you_mean(kind, TABLE_KEYS) or f"a table can hold {listed(TABLE_KEYS)}"
        raise InputError.at(word.span, f"unknown kind of table {quote(kind)}", hint)
    if kind == "deliver" and not fits_time_model("`deliver`", "R", word.span, context):
        raise AlreadyReported
    options, block, settings = Block("table", statement.span), Block(kind, statement.span), row_settings(kind)
    columns: dict[str, LocatedValue] = {}
    shared: dict[str, LocatedValue] = {}
    assignments = _assignments(statement, block, context)
    for name, (inner, given) in assignments.items():
        if name in SETTINGS["table"]:
            store_setting(options, name, *given, context)
        elif isinstance(given.value, ColumnValue):
            columns[name] = given
        elif name in ("from", "to"):
            log.error(given.span, f"`{name}` names a column here", "a window that all rows share is `during = a..b`")
        elif name in TENDER_ENDS:
            log.error(given.span, f"`{name}` names a column here", "a window that all rows share is `tendered = a..b`")
        elif name in TABLE_KEYS[kind] or name in ENDS:
            key = Converter(name, KEY, given.span, context).word(given.value)
            noun = settings[name].refers_to
            is_open = names_only or name == "batch" or (kind == "interface" and key.text in context.groups_of(noun))
            block.faulty |= not (is_open or context.declared(noun, key, given.span))
            shared[name] = LocatedValue(key, given.span)
        elif inner.name.text not in SETTINGS[kind]:
            value = Converter(name, settings[name], given.span, context).check(given.value)
            shared[name] = LocatedValue(value, given.span)
        elif not names_only:
            assign(block, inner, context)
    if "across" in options and kind not in ("demand", "supply"):
        raise InputError.at(options.at("across"), "`across` gives rates, so it goes only with `demand` and `supply`")
    if block.faulty or options.faulty:
        raise AlreadyReported
    shared |= {name: LocatedValue(value, block.at(name)) for name, value in block.settings.items()}
    path, frame = path_beside(file), sources.frames.get(sources.frame_key(file) or "")
    if frame is None or isinstance(frame, bytes):
        sources.files.append(str(path))
    braces = tuple((name, _as_typed(inner, given.value, context)) for name, (inner, given) in assignments.items())
    return TableStatement(kind, path, file.span, options.settings, columns, shared, context, frame, block.unset, braces)


def _as_typed(assignment: syntax.Assignment, value: Value, context: Context) -> str | Value:
    """Its value, where its text would mean nothing in another file."""
    words = (each for each in syntax.walk(assignment.value) if isinstance(each, syntax.Token) and each.type == "NAME")
    is_plain = not isinstance(value, Word) and not any(word.text in context.scope.parameters for word in words)
    return assignment.value.spelling if is_plain else value


def _assignments(
    statement: syntax.BlockStatement, shared: Block, context: Context
) -> dict[str, tuple[syntax.Assignment, LocatedValue]]:
    kind, log, settings = shared.kind, context.log, row_settings(shared.kind)
    ends = {"pipe": ("source", "target"), "interface": TABLE_KEYS["interface"]}.get(kind, ("from", "to"))
    spelt = dict(zip(("from", "to"), ends, strict=True)) if ends[0] in settings or "during" in settings else {}
    spelt |= {"node": "destination"} if kind == "nomination" else {}
    others = [*SETTINGS["table"], *settings, *spelt]
    found: dict[str, tuple[syntax.Assignment, LocatedValue]] = {}
    for inner in statement.body:
        if not isinstance(inner, syntax.Assignment):
            shared.faulty |= not is_well_placed(inner, "table", log)
            continue
        name = spelt.get(inner.name.text, inner.name.text)
        setting, products = settings.get(name), [each.text for each in inner.subscripts]
        key = f"{name}[{', '.join(products)}]" if products else name
        if products and not (setting and setting.by_product):
            log.error(inner.subscripts[0].span, f"{quote(name)} cannot be set for one product")
        elif key in found:
            log.twice(f"{quote(key)} is set", inner.value.span, found[key][1].span)
        elif name in others or find_setting(kind, inner.name, log, others):
            option = SETTINGS["table"].get(name)
            words = option.words if option else context.plain_names(setting.refers_to) if setting else ()
            found[key] = inner, LocatedValue(context.scope.evaluate(inner.value, words), inner.value.span)
            if len(products) > 1 and isinstance(found[key][1].value, ColumnValue):
                raise InputError.at(inner.subscripts[1].span, "a column is for one product, or for one group")
            if products and isinstance(found[key][1].value, ColumnValue):
                known = [*context.names["product"], *context.groups_of("product")]
                if products[0] not in known:
                    log.unknown("product", products[0], inner.subscripts[0].span, known)
                    shared.faulty = True
    return found


class TableReader:
    """Reads the tables of one network into its declarations."""

    def __init__(self, declared: Declarations, sources: Sources) -> None:
        self.declared, self.context, self.log = declared, declared.context, declared.log
        self.sources = sources
        self.rows_left = MAX_ROWS
        self.unnamed: list[tuple[str, TableRow]] = []  # nominations, each with the name that it would have alone

    def read(self, statements: list[syntax.BlockStatement]) -> list[TableContents]:
        """What each table held, if it could be read."""
        errors_at_first, tables = self.log.error_count, []
        for statement in statements:
            errors_before = self.log.error_count
            with self.log:
                table = evaluate_table(statement, self.sources, self.context)
                if self.log.error_count == errors_before:
                    tables.append(read_rows(table, max(0, self.rows_left)))
                    self._add(tables[-1])
        counts: dict[str, int] = {}
        for name, row in self.unnamed:
            self.declared.add_nomination(numbered(name, self.declared.nominations, counts), row)
        self.declared.lost_rows |= len(tables) < len(statements) or self.log.error_count > errors_at_first
        return tables

    def _add(self, contents: TableContents) -> None:
        self.rows_left -= contents.file_rows
        self.log.allow_parts(_PARTS_OF_A_ROW * len(contents.rows))
        kind, declared = contents.table.kind, self.declared
        for row in contents.rows:
            if kind == "tank":
                declared.add_to_tank(row.keys[0], Word(row.keys[1]), row)
            elif kind in ("node", "pipe"):
                self._add_settings(row)
            elif kind == "interface":
                self._add_interface(row)
            elif kind == "nomination":
                self._add_nomination(row, contents)
            elif kind == "deliver":
                row.names = [Word(row.keys[1], True, row.span)]
                declared.deliveries.append((Word(row.keys[0], True, row.span), row))
            elif kind in ("fill", "batch"):
                row.names = [Word(name, True, row.span) for name in row.keys[1:]]
                declared.pipes[row.keys[0]].children.append(row)
            else:
                declared.tank_parts.setdefault((row.keys[0], row.keys[1]), []).append(row)

    def _add_nomination(self, row: TableRow, contents: TableContents) -> None:
        if name := row.get("name"):
            self.declared.add_nomination(name, row)
        else:
            self.unnamed.append((name_of_row(row, contents.columns, self.context.calendar), row))

    def _add_settings(self, row: TableRow) -> None:
        """Of a node or a pipe. A group stands for its members, as in the text."""
        block, groups = Block(row.kind, row.span), self.context.groups
        for key, value in (*row.settings.items(), *dict.fromkeys(row.unset, NONE).items()):
            name, _, product = key.removesuffix("]").partition("[")
            products = groups.members("product", Word(product), row.span) if product else ()
            for each in [f"{name}[{word.text}]" for word in products] or [name]:
                if value is NONE:
                    block.unset |= {each}
                elif name not in (*ENDS, "reversible"):
                    block.set(each, value, row.at(key), self.log)
        owners = self.declared.nodes if row.kind == "node" else self.declared.pipes
        for owner in groups.members(row.kind, Word(row.keys[0]), row.span):
            owners[owner.text].absorb(block, self.log, f"{row.kind} {quote(owner.text)}")

    def _add_interface(self, row: TableRow) -> None:
        given = {name: row.get(name) for name in SETTINGS["interface"] if name in row}
        priced, forbid = Block("interface", row.span), Block("forbid", row.span)
        priced.settings = {name: value for name, value in given.items() if value is not FORBIDDEN}
        priced.spans = {name: row.at(name) for name in priced.settings}
        blocks = [forbid] * (bool(row.get("forbidden")) or len(priced.settings) < len(given))
        is_free = not any(getattr(value, "amount", value) for value in priced.settings.values())
        ahead, behind = (Word(name, True, row.span) for name in row.keys)
        if ahead == behind and is_free and ahead.text in self.context.names["product"]:
            return  # the diagonal of a matrix that was written out as pairs
        if priced.settings and not (blocks and is_free):
            blocks.append(priced)
        for block in blocks:
            block.pairs = [pair_at(ahead, behind, row.get("both_ways", False))]
            for pipe in row.get("pipe", ()):
                self.declared.pipes[pipe.text].children.append(block)
            if "pipe" not in row:
                self.declared.add_interface(self.declared.interfaces, block)
