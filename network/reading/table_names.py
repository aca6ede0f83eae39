"""The nodes and pipes that tables declare. They are found before all else, since any statement may name them."""

from collections.abc import Sequence

from pnetc.grammar import syntax
from pnetc.grammar.suggest import did_you_mean, quote
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.declarations import declared_names
from pnetc.network.reading.diagnostic_log import GiveUp
from pnetc.network.reading.evaluate import Scope
from pnetc.network.reading.groups import Groups
from pnetc.network.reading.sources import Sources
from pnetc.network.reading.table_data import name_at, pair_at
from pnetc.network.reading.table_statement import evaluate_table
from pnetc.network.reading.values import Word
from pnetc.network.tables.declared import NamedRow, rows_of_names

Statements = list[syntax.BlockStatement]


def with_declarations(
    statements: Sequence[syntax.BlockStatement], sources: Sources, scope: Scope, currency: str, groups: Groups
) -> Statements:
    """After each table of nodes or pipes comes what its rows declare: `node A` or `pipe P: A -> B`."""
    names = declared_names(statements, groups)
    context, log = Context(scope, names, currency, groups), scope.log
    declared: dict[syntax.BlockStatement, Statements] = {}
    endless: list[Word] = []
    for kind in ("node", "pipe"):
        for statement in (each for each in statements if each.kind == "table" and each.names[0].text == kind):
            rows: list[NamedRow] | None = None
            with log:
                rows = list(rows_of_names(evaluate_table(statement, sources, context, names_only=True)))
            if rows is None:
                raise GiveUp  # all that the table declares would be reported as unknown
            log.allow_parts(len(rows))
            new = [row for row in rows if row.ends or (kind == "node" and row.name.text not in groups)]
            endless += (row.name for row in rows if kind == "pipe" and not row.ends)
            declared[statement] = [_statement(kind, row) for row in new]
            names[kind] |= {row.name.text: row.name.span or statement.span for row in new}
    if unknown := [name for name in endless if name.text not in names["pipe"] and name.text not in groups]:
        for name in unknown:
            hint = did_you_mean(name.text, names["pipe"]) or "a new pipe needs a `from` and a `to`"
            log.error(name.span, f"unknown pipe {quote(name.text)}", hint)
        raise GiveUp
    return [each for statement in statements for each in (statement, *declared.get(statement, ()))]


def _statement(kind: str, row: NamedRow) -> syntax.BlockStatement:
    pairs = [pair_at(*row.ends, both_ways=row.reversible)] if row.ends else []
    return syntax.BlockStatement(name_at(row.name._replace(text=kind)), [name_at(row.name)], pairs=pairs)
