"""What is kept of a table once its rows have become parts of the network."""

from pnetc.network.reading.table_data import TableContents
from pnetc.network.table_source import TableSource
from pnetc.network.tables.columns import ACROSS, IGNORED, REMARK
from pnetc.network.tables.sheet import Unreadable, as_text


def table_source(contents: TableContents) -> TableSource:
    table, found = contents.table, contents.found
    skipped = [each for each in found.headings if each.key in (IGNORED, REMARK)]
    gives: dict[tuple[str, ...], frozenset[str]] = {}
    for row in contents.rows if table.kind in ("tank", "node", "pipe") else ():
        gives[row.keys] = gives.get(row.keys, frozenset()).union(row.settings)
    cells = {row.number: [row.cell(each.index) for each in skipped] for row in found.rows if skipped}
    return TableSource(
        table.kind,
        found.sheet.file,
        str(table.path.absolute()) if table.frame is None or isinstance(table.frame, bytes) else None,
        found.sheet.title,
        dict(table.braces),
        {each.key: each.text for each in found.headings if each.key and each.key not in (IGNORED, REMARK, ACROSS)},
        gives,
        tuple(each.text for each in skipped),
        {at: tuple("" if isinstance(each, Unreadable) else as_text(each) for each in row) for at, row in cells.items()},
    )
