"""Which setting each column of a `table` statement's file holds."""

import re
from collections.abc import Sequence

from pnetc.grammar.diagnostics import FileErrors, Span
from pnetc.grammar.suggest import did_you_mean, listed
from pnetc.network.reading.table_data import ALIASES, ENDS, TENDER_ENDS, TableStatement, row_settings
from pnetc.network.reading.values import ColumnValue
from pnetc.network.settings import TABLE_KEYS
from pnetc.network.tables.dates import is_serial, looks_like_date
from pnetc.network.tables.locating import ExpectedHeader, FoundTable, Heading, split_unit
from pnetc.network.tables.sheet import Cell, SheetRow, Unreadable, as_text, folded, quoted

IGNORED, REMARK, ACROSS = "(ignored)", "(remark)", "(across)"
BEHIND = "(behind)"  # with a product after it, a column of a matrix
REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")
COUNTED_DAY = re.compile(r"(?:day|d)[ _]?([0-9]{1,4})", re.IGNORECASE)


class ColumnMatcher:
    """Matches a file's headers to the settings of one `table` statement."""

    def __init__(self, table: TableStatement) -> None:
        self._table, self._errors = table, FileErrors()
        settings = row_settings(table.kind)
        # Every row needs these.
        self._owners = tuple(dict.fromkeys([*TABLE_KEYS[table.kind], *["product"] * ("product" in settings)]))
        self._known = list(dict.fromkeys([*self._owners, *settings, *("from", "to") * ("during" in settings)]))
        columns = table.columns.items()
        self._renamed = {setting: value.header for setting, (value, _) in columns if isinstance(value, ColumnValue)}
        products = table.names("product")
        by_product = [(name, product) for name, each in settings.items() if each.by_product for product in products]
        forms = ("{}[{}]", "{} [{}]", "{} {}")
        headers = {
            **{name: BEHIND + name for name in (products if table.kind == "interface" else ())},
            **{form.format(*pair): forms[0].format(*pair) for pair in by_product for form in forms},
            **ALIASES.get(table.kind, {}),
            **{setting: setting for setting in self._known},
        }
        self._exact = {header: key for header, key in headers.items() if header != key and key not in self._renamed}
        self._keys = {
            **{folded(header): key for header, key in headers.items() if key not in self._renamed},
            **{folded(word.text): IGNORED for word in table.options.get("ignore", ())},
            **dict.fromkeys(REMARKS, REMARK),
            **{folded(header): setting for setting, header in self._renamed.items()},
        }

    @property
    def expected(self) -> ExpectedHeader:
        needed = frozenset({*self._owners, *self._renamed} - self._table.shared.keys())
        names = [ENDS.get(name, name).strip("`") for name in self._known]
        hint = f"a header names its columns, from {listed(names, 'and')}"
        if self._table.kind != "interface":
            return ExpectedHeader(self._recognise, needed, hint)
        return ExpectedHeader(self._recognise, frozenset(), f"{hint}; that of a matrix names products", self._corner)

    def _corner(self, header: SheetRow, rows: Sequence[SheetRow]) -> int | None:
        """A matrix's first column in use that is for no product. It may have any header, or none."""
        keys = [self._recognise(cell) or "" for cell in header.cells]
        if "ahead" in keys or not any(key.startswith(BEHIND) for key in keys):
            return None
        for index, key in enumerate(keys):
            is_other = key not in (IGNORED, REMARK) and not key.startswith(BEHIND)
            if is_other and any(row.cell(index) != "" for row in (header, *rows)):
                return index
        return None

    def _recognise(self, cell: Cell) -> str | None:
        if isinstance(cell, Unreadable):
            return None
        text = as_text(cell)
        key = self._keys.get(folded(text)) or self._keys.get(folded(split_unit(text)[0]))
        if key and (key.startswith(BEHIND) or key.endswith("]")):  # products may differ only in letter case
            key = self._exact.get(text) or self._exact.get(split_unit(text)[0]) or key
        is_serial_date = text[:5].isascii() and text[:5].isdigit() and is_serial(int(text[:5]))
        is_date = is_serial_date or looks_like_date(cell) or looks_like_date(split_unit(text)[0])
        return key or (ACROSS if is_date and "across" in self._table.options else None)

    def check(self, data: FoundTable) -> tuple[dict[str, Heading], list[Heading]]:
        """The heading of each setting, and the headings that `across` or a matrix runs over."""
        by_setting: dict[str, Heading] = {}
        across, errors = [], self._errors
        is_matrix = any((heading.key or "").startswith(BEHIND) for heading in data.headings)
        for heading in data.headings:
            if heading.key == ACROSS or (not heading.key and "across" in self._table.options and _is_hours(heading)):
                across.append(heading)
            elif heading.key is None:
                errors.add(heading.span, *self._unknown(heading, is_matrix))
            elif heading.key in by_setting:
                errors.add(
                    heading.span, f"two columns give `{heading.key.removeprefix(BEHIND)}`", "remove or rename one"
                )
            elif heading.key not in (IGNORED, REMARK):
                by_setting[heading.key] = heading
        if matrix := [by_setting.pop(key) for key in list(by_setting) if key.startswith(BEHIND)]:
            for setting in by_setting.keys() - {"ahead"}:
                errors.add(by_setting[setting].span, f"a matrix has no `{setting}` column", "each is for one product")
            for key in self._table.shared.keys() & self._owners:
                errors.add(self._table.shared[key].span, f"a matrix names the product {key} itself")
            across, self._owners = matrix, ("ahead",)
        self._check_missing(by_setting, across, data.sheet.span(data.header))
        errors.raise_any()
        return by_setting, across

    def _unknown(self, heading: Heading, is_matrix: bool) -> tuple[str, str | None]:
        if isinstance(heading.cell, Unreadable):
            return heading.cell.reason, heading.cell.hint
        message, name = f"unknown column {quoted(heading.text)}", " ".join(split_unit(heading.text)[0].split())
        if looks_like_date(heading.cell):
            return "a column is headed by a date", "for a rate under each date, add its unit: `across = bbl/d`"
        if "from" in self._known and folded(name) in ("date", "day", "week", "month"):
            return message, f'if each row begins then, write `from = column "{name}"; lasts = next`, or `lasts = 1 d`'
        if is_matrix:
            return f"unknown product {quoted(heading.text)}", did_you_mean(name, self._table.names("product"))
        remedy = f'write `SETTING = column "{name}"` or `ignore = "{name}"` in the table\'s braces'
        return message, did_you_mean(folded(name), [*self._known, *self._exact]) or remedy

    def _check_missing(self, found: dict[str, Heading], across: Sequence[Heading], at: Span) -> None:
        table, errors = self._table, self._errors
        for setting, header in self._renamed.items():
            if setting not in found:
                errors.add(table.columns[setting].span, f"{at.file} has no column {quoted(header)} for `{setting}`")
        for owner in self._owners:
            if owner not in found and owner not in table.shared and owner not in self._renamed:
                errors.add(at, f"there is no `{owner}` column", f'if it has another name: `{owner} = column "Name"`')
        if "during" in found and ("from" in found or "to" in found):
            errors.add(found["during"].span, "give either `during`, or `from` and `to`")
        if "tendered" in found and found.keys() & TENDER_ENDS:
            errors.add(found["tendered"].span, "give either `tendered`, or `tendered_from` and `tendered_to`")
        if "across" in table.options:
            if not across or (len(across) < 2 and not isinstance(table.options.get("lasts"), float)):
                message = "`across` needs at least two columns headed by dates, to know how long each lasts"
                errors.add(at, message, "or say how long, as in `lasts = 1 d`" if across else None)
            for setting in found.keys() & {"rate", "volume", "during", "from", "to"}:
                errors.add(found[setting].span, f"`{setting}` cannot go with `across`, which gives rates and windows")
        elif "lasts" in table.options and "from" not in found:
            hint = 'if it has another name: `from = column "Date"`'
            errors.add(at, "`lasts` needs a `from` column, or `across`", hint)
        elif "numbered" in table.options:
            errors.add(table.span, "`numbered` goes only with `across`", "for a column of days, say `unit = d`")


def _is_hours(heading: Heading) -> bool:
    return heading.text[:1].isdigit() or bool(COUNTED_DAY.fullmatch(heading.text))
