"""A `table` statement: each row of its file becomes a block, checked like one in the text."""

from functools import partial

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.suggest import did_you_mean, listed, quote
from pnetc.network.reading.blocks import Block, find_setting, honoured, is_well_placed, put
from pnetc.network.reading.conversion import Context, Field
from pnetc.network.reading.declarations import Declarations
from pnetc.network.reading.diagnostic_log import AlreadyReported
from pnetc.network.reading.sources import path_beside
from pnetc.network.reading.table_data import MAX_ROWS, Checker, Contents, Table
from pnetc.network.reading.values import Column, Given, Word
from pnetc.network.settings import SETTINGS, TABLE_KEYS, Setting

_KEY = Setting("text", (), "Says which block a row is.")
_PARTS_OF_A_ROW = 20  # more than any row can spend


class TableReader:
    def __init__(self, declared: Declarations, files: list[str]) -> None:
        self.declared, self.context, self.log = declared, declared.context, declared.log
        self.files = files
        self.rows_left = MAX_ROWS
        self.contents: list[Contents] = []

    def read(self, statement: syntax.Block) -> None:
        from pnetc.network.tables.statement import read_rows

        errors_before, done = self.log.error_count, False
        with self.log:
            table = self._table(statement)
            if self.log.error_count == errors_before:
                self.files.append(str(table.path))
                self._add(read_rows(table))
                done = True
        self.declared.lost_rows |= not done or self.log.error_count > errors_before

    def _table(self, statement: syntax.Block) -> Table:
        word, file = statement.names
        kind = word.text
        if kind not in TABLE_KEYS:
            hint = did_you_mean(kind, TABLE_KEYS) or f"a table can hold {listed(TABLE_KEYS)}"
            raise InputError.at(word.span, f"unknown kind of table {quote(kind)}", hint)
        options, block = Block("table", statement.span), Block(kind, statement.span)
        columns: dict[str, Given] = {}
        shared: dict[str, Given] = {}
        for name, given in self._assignments(statement, block):
            if name in SETTINGS["table"]:
                put(options, name, *given, self.context)
            elif isinstance(given.value, Column):
                columns[name] = given
            elif name in ("from", "to"):
                self.log.error(
                    given.span, f"`{name}` names a column here", "a window that all rows share is `during = a..b`"
                )
            elif name in TABLE_KEYS[kind]:
                shared[name] = Given(self._key(name, given), given.span)
            else:
                put(block, name, *given, self.context)
        if "across" in options and "rate" not in SETTINGS[kind]:
            raise InputError.at(
                options.at("across"), "`across` gives rates, so it goes only with `demand` and `supply`"
            )
        if block.faulty or options.faulty:
            raise AlreadyReported
        shared |= {name: Given(value, block.at(name)) for name, value in block.settings.items()}
        calendar = self.context.calendar
        return Table(
            kind, path_beside(file), file.span, options.settings, columns, shared, self.context.scope.units,
            calendar.start, calendar.length, self.context.names, self.rows_left, self.log.add,
            partial(_checker, self.context, kind, file.span, shared),
        )  # fmt: skip

    def _assignments(self, statement: syntax.Block, shared: Block) -> list[tuple[str, Given]]:
        kind = shared.kind
        others = [*SETTINGS["table"], *TABLE_KEYS[kind], *(("from", "to") if "during" in SETTINGS[kind] else ())]
        found: dict[str, Given] = {}
        for inner in statement.body:
            if not isinstance(inner, syntax.Assignment):
                shared.faulty |= not is_well_placed(inner, "table", self.log)
                continue
            name = inner.name.text
            if inner.subscripts:
                self.log.error(inner.subscripts[0].span, f"{quote(name)} cannot be set for one product")
            elif name in found:
                self.log.twice(f"{quote(name)} is set", inner.value.span, found[name].span)
            elif name in others or find_setting(kind, inner.name, self.log, others):
                words = SETTINGS["table"][name].words if name in SETTINGS["table"] else self.context.names.get(name, ())
                found[name] = Given(self.context.scope.evaluate(inner.value, words), inner.value.span)
        return list(found.items())

    def _key(self, key: str, given: Given) -> Word:
        word = Field(key, _KEY, given.span, self.context).word(given.value)
        if key != "batch" and not self.context.declared(key, word, given.span):
            raise AlreadyReported
        return word

    def _add(self, contents: Contents) -> None:
        self.contents.append(contents)
        self.rows_left -= contents.file_rows
        self.log.allow(_PARTS_OF_A_ROW * len(contents.rows))
        kind, declared = contents.table.kind, self.declared
        for row in contents.rows:
            block = Block(kind, row.span, (), row)
            if kind == "tank":
                declared.add_to_tank(row.keys[0], Word(row.keys[1]), block)
            elif kind in ("fill", "batch"):
                block.names = [Word(name, True, row.span) for name in row.keys[1:]]
                declared.pipes[row.keys[0]].children.append(block)
            else:
                declared.tank_parts.setdefault((row.keys[0], row.keys[1]), []).append(block)


def _checker(context: Context, kind: str, file: Span, shared: dict[str, Given], name: str, header: Span) -> Checker:
    """A column that cannot be used is one mistake, not one in each row."""
    if name in shared:
        context.log.twice(f"`{name}` is set", header, shared[name].span)
        raise AlreadyReported
    setting = _KEY if name in TABLE_KEYS[kind] else SETTINGS[kind][name]
    if not honoured(f"`{name}`", setting.models, file, context):
        raise AlreadyReported
    return Field(name, setting, header, context).check
