"""A `table` statement: each row of its file becomes a block, checked like one in the text."""

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import InputError
from pnetc.grammar.suggest import did_you_mean, listed, quote
from pnetc.network.blocks import Block, find_setting, honoured, is_well_placed, put
from pnetc.network.draft import Draft
from pnetc.network.forms import Field
from pnetc.network.problems import AlreadyReported
from pnetc.network.rows import MAX_ROWS, Row, Table
from pnetc.network.settings import SETTINGS, TABLE_KEYS, Setting
from pnetc.network.sources import path_beside
from pnetc.network.values import Column, Given, Word

_KEY = Setting("text", (), "Says which block a row is.")
_PARTS_OF_A_ROW = 20  # more than any row can spend


class TableReader:
    def __init__(self, draft: Draft, files: list[str]) -> None:
        self.draft, self.context, self.problems = draft, draft.context, draft.problems
        self.files = files
        self.rows_left = MAX_ROWS

    def read(self, statement: syntax.Block) -> None:
        from pnetc.network.tables.statement import read_rows

        errors_before, done = self.problems.error_count, False
        with self.problems:
            table, shared = self._table(statement)
            if self.problems.error_count == errors_before and not shared.faulty:
                self.files.append(str(table.path))
                line = 0
                for row in read_rows(table):
                    self.rows_left -= row.span.line != line  # under `across`, one row gives many blocks
                    line = row.span.line
                    self._add(row, table, shared)
                done = True
        self.draft.lost_rows |= not done or self.problems.error_count > errors_before

    def _table(self, statement: syntax.Block) -> tuple[Table, Block]:
        word, file = statement.names
        kind = word.text
        if kind not in TABLE_KEYS:
            hint = did_you_mean(kind, TABLE_KEYS) or f"a table can hold {listed(TABLE_KEYS)}"
            raise InputError.at(word.span, f"unknown kind of table {quote(kind)}", hint)
        options, shared = Block("table", statement.span), Block(kind, statement.span)
        columns: dict[str, Given] = {}
        given: dict[str, Given] = {}
        for name, value in self._assignments(statement, shared):
            if name in SETTINGS["table"]:
                put(options, name, *value, self.context)
            elif isinstance(value.value, Column):
                columns[name] = value
            elif name in ("from", "to"):
                self.problems.error(
                    value.span, f"`{name}` names a column here", "a window that all rows share is `during = a..b`"
                )
            else:
                given[name] = value
                if name not in TABLE_KEYS[kind]:
                    put(shared, name, *value, self.context)
        shared.faulty |= options.faulty
        table = Table(
            kind, path_beside(file), file.span, options.settings, columns, given, self.context.scope.units,
            self.context.calendar.start, self.context.names, self.rows_left, self.problems.add,
        )  # fmt: skip
        return table, shared

    def _assignments(self, statement: syntax.Block, shared: Block) -> list[tuple[str, Given]]:
        kind = shared.kind
        others = [*SETTINGS["table"], *TABLE_KEYS[kind], *(("from", "to") if "during" in SETTINGS[kind] else ())]
        found: dict[str, Given] = {}
        for inner in statement.body:
            if not isinstance(inner, syntax.Assignment):
                shared.faulty |= not is_well_placed(inner, "table", self.problems)
                continue
            name = inner.name.text
            if inner.subscripts:
                self.problems.error(inner.subscripts[0].span, f"{quote(name)} cannot be set for one product")
            elif name in found:
                self.problems.twice(f"{quote(name)} is set", inner.value.span, found[name].span)
            elif name in others or find_setting(kind, inner.name, self.problems, others):
                value = self.context.scope.evaluate(inner.value, self.context.names.get(name, ()))
                found[name] = Given(value, inner.value.span)
        return list(found.items())

    def _add(self, row: Row, table: Table, shared: Block) -> None:
        self.problems.allow(_PARTS_OF_A_ROW)
        keys = TABLE_KEYS[table.kind]
        block = Block(table.kind, row.span)
        block.from_table = True
        block.settings.update(shared.settings)
        for name, (value, span) in row.cells.items():
            if name not in keys:
                self._put(block, name, Given(value, span), table)
        with self.problems:
            names = [self._key(key, row, table) for key in keys]
            if keys[0] == "node":
                self.draft.add_to_tank(names[0].text, names[1], block)
            else:
                block.names = names[1:]
                self.draft.pipes[names[0].text].children.append(block)

    def _put(self, block: Block, name: str, given: Given, table: Table) -> None:
        """A column that the time model cannot honour is one mistake, not one in each row."""
        if honoured(f"`{name}`", SETTINGS[block.kind][name].models, table.span, self.context):
            put(block, name, *given, self.context)
        else:
            block.faulty = True

    def _key(self, key: str, row: Row, table: Table) -> Word:
        given = row.cells.get(key) or table.shared.get(key)
        if given is None:
            raise InputError.at(row.span, f"this row names no {key}")
        if key in row.cells and key in table.shared:
            self.problems.twice(f"`{key}` is set", given.span, table.shared[key].span)
        word = Field(key, _KEY, given.span, self.context).word(given.value)
        if key != "batch" and not self.context.declared(key, word, given.span):
            raise AlreadyReported
        return word
