"""A `table` statement: each row of its file becomes a block, checked like one in the text."""

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import InputError
from pnetc.grammar.suggest import did_you_mean, listed, quote
from pnetc.network.reading.blocks import Block, find_setting, is_well_placed, store_setting
from pnetc.network.reading.conversion import Converter
from pnetc.network.reading.declarations import Declarations
from pnetc.network.reading.diagnostic_log import AlreadyReported
from pnetc.network.reading.sources import path_beside
from pnetc.network.reading.table_data import KEY, TableContents, TableStatement
from pnetc.network.reading.values import ColumnValue, LocatedValue, Word
from pnetc.network.settings import SETTINGS, TABLE_KEYS
from pnetc.network.tables.options import MAX_ROWS
from pnetc.network.tables.statement import read_rows

_PARTS_OF_A_ROW = 20  # more than any row can have


class TableReader:
    """Reads the tables of one network into its declarations."""

    def __init__(self, declared: Declarations, files: list[str]) -> None:
        self.declared, self.context, self.log = declared, declared.context, declared.log
        self.files = files
        self.rows_left = MAX_ROWS

    def read(self, statements: list[syntax.BlockStatement]) -> list[TableContents]:
        """What each table held, if it could be read."""
        errors_at_first, tables = self.log.error_count, []
        for statement in statements:
            errors_before = self.log.error_count
            with self.log:
                table = self._table(statement)
                if self.log.error_count == errors_before:
                    self.files.append(str(table.path))
                    tables.append(read_rows(table, max(0, self.rows_left)))
                    self._add(tables[-1])
        self.declared.lost_rows |= len(tables) < len(statements) or self.log.error_count > errors_at_first
        return tables

    def _table(self, statement: syntax.BlockStatement) -> TableStatement:
        word, file = statement.names
        kind = word.text
        if kind not in TABLE_KEYS:
            hint = did_you_mean(kind, TABLE_KEYS) or f"a table can hold {listed(TABLE_KEYS)}"
            raise InputError.at(word.span, f"unknown kind of table {quote(kind)}", hint)
        options, block = Block("table", statement.span), Block(kind, statement.span)
        columns: dict[str, LocatedValue] = {}
        shared: dict[str, LocatedValue] = {}
        for name, given in self._assignments(statement, block):
            if name in SETTINGS["table"]:
                store_setting(options, name, *given, self.context)
            elif isinstance(given.value, ColumnValue):
                columns[name] = given
            elif name in ("from", "to"):
                hint = "a window that all rows share is `during = a..b`"
                self.log.error(given.span, f"`{name}` names a column here", hint)
            elif name in TABLE_KEYS[kind]:
                shared[name] = LocatedValue(self._key(name, given), given.span)
            else:
                store_setting(block, name, *given, self.context)
        if "across" in options and "rate" not in SETTINGS[kind]:
            message = "`across` gives rates, so it goes only with `demand` and `supply`"
            raise InputError.at(options.at("across"), message)
        if block.faulty or options.faulty:
            raise AlreadyReported
        shared |= {name: LocatedValue(value, block.at(name)) for name, value in block.settings.items()}
        return TableStatement(kind, path_beside(file), file.span, options.settings, columns, shared, self.context)

    def _assignments(self, statement: syntax.BlockStatement, shared: Block) -> list[tuple[str, LocatedValue]]:
        kind = shared.kind
        others = [*SETTINGS["table"], *TABLE_KEYS[kind], *(("from", "to") if "during" in SETTINGS[kind] else ())]
        found: dict[str, LocatedValue] = {}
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
                found[name] = LocatedValue(self.context.scope.evaluate(inner.value, words), inner.value.span)
        return list(found.items())

    def _key(self, key: str, given: LocatedValue) -> Word:
        word = Converter(key, KEY, given.span, self.context).word(given.value)
        if key != "batch" and not self.context.declared(key, word, given.span):
            raise AlreadyReported
        return word

    def _add(self, contents: TableContents) -> None:
        self.rows_left -= contents.file_rows
        self.log.allow_parts(_PARTS_OF_A_ROW * len(contents.rows))
        kind, declared = contents.table.kind, self.declared
        for row in contents.rows:
            if kind == "tank":
                declared.add_to_tank(row.keys[0], Word(row.keys[1]), row)
            elif kind in ("fill", "batch"):
                row.names = [Word(name, True, row.span) for name in row.keys[1:]]
                declared.pipes[row.keys[0]].children.append(row)
            else:
                declared.tank_parts.setdefault((row.keys[0], row.keys[1]), []).append(row)
