"""An advanced network as a text and its tables. Each draft is read back, and what differs is said in another way."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pnetc.grammar.diagnostics import Diagnostic, InputError
from pnetc.network import spelling
from pnetc.network.model import Network
from pnetc.network.patches import Address, map_parts
from pnetc.network.printer import print_network
from pnetc.network.settings import SETTINGS, TABLE_KEYS, settings_in
from pnetc.network.table_source import TableSource
from pnetc.network.tables.locating import split_unit
from pnetc.schedule.files.advanced.differences import changed_settings, owners, parts_of, same_networks, same_parts
from pnetc.schedule.files.advanced.figures import Figures
from pnetc.schedule.files.advanced.new_tables import NewTable, TableWriter
from pnetc.schedule.files.advanced.rounding import Precision
from pnetc.schedule.files.advanced.statements import FileDraft, OldTable, Statement
from pnetc.schedule.files.advanced.text import address_of, network_text

OF_SETTINGS = ("tank", "node", "pipe")  # their rows add settings to a block; those of other tables are parts
ROLES = {
    "supply": "supplies",
    "demand": "demands",
    "limit": "limits",
    "batch": "batches",
    "nomination": "nominations",
    "deliver": "deliveries",
}
PathFor = Callable[[str, str], str]  # from a new table's role, such as `linefill`, and its text


@dataclass(frozen=True, slots=True)
class AdvancedFile:
    """The text of a network, and that of each new table by its path."""

    text: str
    tables: Mapping[str, str]
    network: Network  # as they are read
    text_for_any_folder: str  # with absolute paths, if the text's own lead from the output's folder


class AdvancedWriter:
    """Writes what `old` has become. Without an `output` there are no new tables, but for the `gauges`."""

    def __init__(self, old: Network, output: str | None, gauges: str | None, path_for: PathFor) -> None:
        self.old, self.output, self.gauges, self.path_for = old, output, gauges, path_for
        self.tables = [OldTable(source, "kept", self._recomputed(source)) for source in old.source.tables]
        self._demote(each for each in self.tables if each.source.path is None or each.source.kind in ("fill", "batch"))
        self.has_tables = output is not None

    def file(self, network: Network, precision: Precision) -> AdvancedFile | None:
        """None if no text gives these rounded figures, since they contradict one another."""
        before = [replace(each, stale=set(each.stale), added=dict(each.added)) for each in self.tables], self.has_tables
        figures, parts = Figures(network, self.old), parts_of(network)
        while True:
            draft = self._draft(network, parts, figures, precision)
            try:
                read = draft.read()
            except InputError as error:
                if self._demote(draft.blamed(error.diagnostics)) or self._give_up_more():
                    continue
                break
            if not same_networks(network, read, precision.step):
                if self._mend(network, read, draft.statements, precision) or self._give_up_more():
                    continue
                break
            if not self._silence(read.source.warnings, draft):
                return self._file(draft, read)
        self.tables, self.has_tables = before
        return None if precision.step else self._plain(network, figures, precision)

    def _file(self, draft: FileDraft, network: Network) -> AdvancedFile:
        # The files that must not be overwritten are still the user's: the next morning may have the same output.
        files = (*self.old.source.files, *(path for path in draft.new_tables if path != self.gauges))
        source = replace(network.source, files=files, scenario=self.old.source.scenario)
        return AdvancedFile(draft.text, draft.new_tables, replace(network, source=source), draft.text_for_any_folder)

    def _recomputed(self, source: TableSource) -> set[str]:
        given = {name for names in source.gives.values() for name in names}
        stale = {name for name in given if getattr(SETTINGS[source.kind].get(name), "advance", "") == "recomputed"}
        follows_stock = any(tank.final_terms and tank.final_terms.share for tank in self.old.tanks())
        return stale | (given & {"final_min"} if follows_stock else set())

    # ---- A draft

    def _draft(
        self, network: Network, parts: Sequence[tuple[Address, Any]], figures: Figures, precision: Precision
    ) -> FileDraft:
        writer, settings = TableWriter(network, figures, precision), defaultdict[Address, set[str]](set)
        statements, rows = [], set[int]()
        for table in self.tables:
            own = [(address, part) for address, part in parts if table.holds(address, part)]
            if table.source.kind in OF_SETTINGS:
                own = []
            if table.fate == "kept" and (statement := self._kept(table, own, figures)):
                statements.append(statement)
                for keys, names in table.source.gives.items():
                    settings[table.source.kind, *keys] |= names - table.stale
            elif table.fate == "rewritten" and (own := [each for each in own if id(each[1].origin) not in rows]):
                statements.append(
                    self._new(ROLES[table.source.kind], writer.of_parts(table.source, own), statements, table)
                )
            if table.fate != "spelt out":
                rows |= {id(part.origin) for _, part in own}
        for role, new in self._of_settings(network, writer, settings):
            statements.append(self._new(role, new, statements))
        body = network_text(network, figures, precision, settings, lambda part: id(part.origin) in rows)
        return FileDraft(body, statements, self.output)

    def _kept(self, table: OldTable, parts: Sequence[tuple[Address, Any]], figures: Figures) -> Statement | None:
        """None if nothing in it still holds."""
        source, stale = table.source, table.stale
        if source.kind in OF_SETTINGS and not any(names - stale for names in source.gives.values()):
            return None
        braces = {name: figures.written(value) for name, value in source.braces.items() if name not in stale}
        if skipped := [
            spelling.text(split_unit(header)[0]) for name, header in source.headers.items() if name in stale
        ]:
            braces["ignore"] = ", ".join([*filter(None, [braces.get("ignore")]), *skipped])
        for name, setting, value in settings_in(parts[0][1]) if source.kind == "demand" and parts else ():
            # What `defaults` or `--set` gave to all of its rows.
            is_for_all = name == "shortage" or (
                name in ("optional", "max_rate") and name in parts[0][1].origin.settings
            )
            if is_for_all and name not in source.headers and all(getattr(part, name) == value for _, part in parts):
                braces[name] = figures.value(setting, value)
        assert source.path
        braces = {name: value for name, value in braces.items() if value != "none"}
        return Statement(source.kind, source.path, braces | table.added, table)

    def _of_settings(
        self, network: Network, writer: TableWriter, settings: dict[Address, set[str]]
    ) -> Iterator[tuple[str, NewTable]]:
        """The tables of tanks and of fills. What they say is added to `settings`."""
        sources = [table.source for table in self.tables] if self.has_tables else []
        tanks = [source for source in sources if source.kind == "tank"]
        if self.gauges or any("stock" in source.headers for source in tanks):
            for tank in network.tanks():
                settings[address_of(tank)].add("stock")
            yield "gauges", writer.gauges()
        rows = []
        for tank in (tank for tank in network.tanks() if not tank.implied):
            keys, said = (tank.node, tank.product), settings[address_of(tank)]
            had = {name for source in tanks for name in source.gives.get(keys, ()) if name in source.headers}
            had |= {"final_min"} if "final_cover" in had else set()
            if row := {name: value for name, _, value in settings_in(tank) if name in had - said}:
                rows.append(dict(zip(TABLE_KEYS["tank"], keys, strict=True)) | row)
                said |= set(row)
        if rows:
            yield "tanks", writer.of_rows("tank", rows)
        rows = []
        for pipe in network.pipes.values():
            if any(source.holds(pipe.origin.of("fill")) for source in sources):
                settings[address_of(pipe)].add("fill")
                rows += [
                    {"pipe": pipe.name, "product": each.product, "volume": each.volume, "batch": each.batch}
                    for each in pipe.fill
                ]
        if rows:
            yield "linefill", writer.of_rows("fill", rows)

    def _new(self, role: str, new: NewTable, others: Sequence[Statement], table: OldTable | None = None) -> Statement:
        count = sum(each.text is not None and each.kind == new.kind for each in others) if table else 0
        role += f"{count + 1}" if count else ""
        path = self.gauges if role == "gauges" and self.gauges else self.path_for(role, new.text)
        return Statement(new.kind, path, {**new.braces, **(table.added if table else {})}, table, new.text)

    def _plain(self, network: Network, figures: Figures, precision: Precision) -> AdvancedFile:
        """The last resort is the printer's own text."""
        if not self.gauges:
            return self._file(FileDraft(print_network(network, rounded=True), [], self.output), network)
        empty = map_parts(network, lambda address, part: replace(part, stock=0.0) if address[0] == "tank" else part)
        gauges = self._new("gauges", TableWriter(network, figures, precision).gauges(), [])
        return self._file(FileDraft(print_network(empty, rounded=True), [gauges], self.output), network)

    # ---- What a draft teaches. Each gives whether it changed anything.

    def _demote(self, tables: Iterable[OldTable]) -> bool:
        """Tables that read one sheet go together, since their rows cannot be told apart."""
        sheets = {(each.source.kind, each.source.file, each.source.sheet) for each in tables}
        alike = [each for each in self.tables if (each.source.kind, each.source.file, each.source.sheet) in sheets]
        for table in (changed := [each for each in alike if each.fate != "spelt out"]):
            can_be_written = table.fate == "kept" and self.output is not None and table.source.kind in ROLES
            table.fate, table.added = "rewritten" if can_be_written else "spelt out", {}
        return bool(changed)

    def _give_up_more(self) -> bool:
        """For a fault that points at no table: first those of nodes and pipes, then all, then the new ones too."""
        if self._demote(each for each in self.tables if each.source.kind in ("node", "pipe", "interface")):
            return True
        if self._demote(self.tables):
            return True
        had_tables, self.has_tables = self.has_tables, False
        return had_tables

    def _mend(self, network: Network, read: Network, statements: Sequence[Statement], precision: Precision) -> bool:
        mended = False
        for one, other in owners(network, read):
            kind, *keys = address_of(one)
            changed = set(changed_settings(one, other))
            for table in self.tables if changed else ():
                given = table.source.gives.get(tuple(map(str, keys)), frozenset())
                if table.fate == "kept" and table.source.kind == kind and (stale := changed & given - table.stale):
                    table.stale |= stale
                    mended = True
        written, got = parts_of(network), parts_of(read)
        sources = dict(zip(map(id, statements), read.source.tables, strict=True))
        faulty = []
        for each in statements:
            if each.table and each.kind not in OF_SETTINGS:
                back = OldTable(sources[id(each)], "kept")
                one, other = _by_owner(written, each.table), _by_owner(got, back)
                if not all(same_parts(one[key], other[key], precision.step) for key in {*one, *other}):
                    faulty.append(each.table)
        return self._demote(faulty) or mended

    def _silence(self, warnings: Sequence[Diagnostic], draft: FileDraft) -> bool:
        """A table that gave no warning gives none because time has passed."""
        for each in draft.statements:
            table, file = each.table, draft.file_of(each)
            if (
                table is None
                or each.kind in OF_SETTINGS
                or any(table.source.holds(old.span) for old in self.old.source.warnings)
            ):
                continue
            for warning in (warning for warning in warnings if warning.span and warning.span.file == file):
                for option in ("gaps", "overlaps"):
                    if f"`{option} = true`" in (warning.hint or "") and option not in table.added:
                        table.added[option] = "true"
                        return True
        return False


def _by_owner(parts: Sequence[tuple[Address, Any]], table: OldTable) -> Mapping[Address, list[Any]]:
    found: dict[Address, list[Any]] = defaultdict(list)
    for address, part in parts:
        if table.holds(address, part):
            found[tuple(key for key in address if isinstance(key, str))].append(part)
    return found
