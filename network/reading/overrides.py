"""Puts what `--set` gives in place of what the text and the tables say."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import InputError, Note
from pnetc.grammar.suggest import did_you_mean, listed, quote
from pnetc.network.reading.blocks import Block, assign
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.declarations import Declarations, InterfaceBlocks, tank_name
from pnetc.network.reading.defaults import no_such_defaults, said_instead
from pnetc.network.reading.diagnostic_log import AlreadyReported, DiagnosticLog
from pnetc.network.reading.setting_paths import SET_FLAG, SettingPath, block_kind, read_path
from pnetc.network.reading.table_data import pair_at
from pnetc.network.reading.values import Word
from pnetc.network.settings import DEFAULTED_BLOCKS, DEFAULTED_KINDS, KINDS

_OF_ONE_BLOCK = ("volume", "rate", "during")  # what tells a tank's demands apart, so it is never set for all of them


class Overrides:
    """The `--set` flags of one reading. Of two for one setting, the later counts."""

    def __init__(self, settings: Mapping[str, str], log: DiagnosticLog) -> None:
        self._paths: list[SettingPath] = []
        for place, (path, value) in enumerate(settings.items(), 1):
            with log:
                self._paths.append(read_path(path, value, place))

    def assignments(self, kind: str) -> list[syntax.Assignment]:
        return [path.assignment for path in self._paths if path.kind == kind]

    def apply_to(self, block: Block, context: Context) -> None:
        """To a block of which a network has just one."""
        for assignment in self.assignments(block.kind):
            _override(block, _read(block.kind, assignment, context))

    def apply_before_defaults(self, declared: Declarations, defaults: dict[str, Block]) -> None:
        """So that a block takes the defaults that it would if the text said this."""
        finder = _Finder(declared, defaults)
        for path in self._paths:
            if path.kind not in ("horizon", "display", *DEFAULTED_BLOCKS):
                finder.apply(path)

    def apply_after_defaults(self, declared: Declarations) -> None:
        """To the inner blocks, which may be defaults themselves."""
        finder = _Finder(declared, {})
        for path in self._paths:
            if path.kind in DEFAULTED_BLOCKS:
                finder.apply(path)


def _read(kind: str, assignment: syntax.Assignment, context: Context) -> Block:
    """A block with just this setting, checked like one in the text."""
    block = Block(kind, assignment.span)
    assign(block, assignment, context)
    return block


def _override(block: Block, given: Block) -> None:
    """A block's mappings may serve others too, so they are replaced and not changed."""
    rivals = (rival for name in given.settings for rival in said_instead(block.kind, name))
    dropped = {*given.settings, *given.unset, *(each for each in rivals if block.at(each).file != SET_FLAG)}
    kept = {name: value for name, value in block.settings.items() if name not in dropped}
    block.settings, block.spans = kept | given.settings, {**{name: block.at(name) for name in kept}, **given.spans}
    block.children = [child for child in block.children if child.kind not in dropped]  # rows of a fill, or tariffs
    block.unset = (block.unset - given.settings.keys()) | given.unset
    block.faulty |= given.faulty


class _Finder:
    """Follows paths to their blocks. A group stands for those of its members that have such a block."""

    def __init__(self, declared: Declarations, defaults: dict[str, Block]) -> None:
        self.declared, self.defaults, self.context, self.log = declared, defaults, declared.context, declared.log

    def apply(self, path: SettingPath) -> None:
        with self.log:
            kind = self._defaulted(path.names[0]) if path.kind == "defaults" else block_kind(path.kind)
            name = path.assignment.name
            if kind == "constraint" and name.text in ("limit", "min", "max"):
                hint = "write it as a parameter, which `-D` overrides"
                raise InputError.at(name.span, "the limit of a constraint is no setting", hint)
            given = _read(kind, path.assignment, self.context)
            for block in self._blocks(path, is_sound=not given.faulty):
                self.log.count_parts(1 + len(block.settings), path.span)
                _override(block, given)
            if path.kind == "tank" and "limit" in given.unset:
                for parts in (self.declared.tank_parts.get(key, []) for key in self._tanks(path)):
                    parts[:] = [part for part in parts if part.kind != "limit"]

    def _blocks(self, path: SettingPath, is_sound: bool) -> Sequence[Block]:
        declared, kind, names = self.declared, path.kind, path.names
        match kind:
            case "rules":
                return [declared.rules]
            case "defaults":
                return [self.defaults.setdefault(names[0].text, Block(names[0].text, path.span))]
            case "node":
                return [declared.nodes[name] for name in self._members("node", names[0])]
            case "pipe":
                return list(self._pipes(path).values())
            case "tank":
                return [declared.tanks[key] for key in self._tanks(path)]
            case "line":
                return [declared.lines[self._known("line", names[0], list(declared.lines))]]
            case "constraint":
                return self._constraints(path)
            case "interface":
                return self._interfaces(path, declared.interfaces)
            case "pipe interface":
                return [block for pipe in self._pipes(path).values() for block in self._own_interfaces(path, pipe)]
            case "batch":
                return self._batches(path)
            case "deliver":
                return self._deliveries(path)
            case "nomination":
                if declared.lost_rows and self.log.error_count and names[0].text not in declared.nominations:
                    raise AlreadyReported
                return [declared.nominations[self._known("nomination", names[0], list(declared.nominations))]]
        if KINDS[kind].inside == "pipe":
            owners = {label: [pipe.children] for label, pipe in self._pipes(path).items()}
        else:
            tanks = self._tanks(path)
            owners = {tank_name(key): [declared.tanks[key].children, declared.tank_parts.get(key, [])] for key in tanks}
        found = [block for label, lists in owners.items() for block in self._parts(path, label, lists, is_sound)]
        if not found:
            owner = next(iter(owners)) if len(owners) == 1 else "this group"
            raise self._missing(path, f"{owner} has no `{kind.split()[-1]}`", "`--set` changes a block, and adds none")
        return found

    def _defaulted(self, word: syntax.Token) -> str:
        if word.text not in DEFAULTED_KINDS:
            raise no_such_defaults(word)
        return word.text

    def _members(self, kind: str, name: syntax.Token) -> list[str]:
        if name.text not in self.context.groups:
            return [self._known(kind, name, list(self.declared.names[kind]), list(self.context.groups.declared))]
        if not (members := self.context.groups.members(kind, name)):
            raise AlreadyReported
        return [word.text for word in members]

    def _known(self, kind: str, name: syntax.Token, known: Sequence[str], groups: Sequence[str] = ()) -> str:
        if name.text not in known:
            self.log.unknown(kind, name.text, name.span, [*known, *groups], f"the file has {_some(known)}")
            raise AlreadyReported
        return name.text

    def _missing(self, path: SettingPath, message: str, hint: str) -> Exception:
        """What could not be read may have held it."""
        is_doubtful = self.declared.lost_rows or any(name.text in self.log.doubtful_words for name in path.names)
        return AlreadyReported() if is_doubtful and self.log.error_count else InputError.at(path.span, message, hint)

    def _pipes(self, path: SettingPath) -> dict[str, Block]:
        """By what messages call them."""
        return {f"pipe {quote(name)}": self.declared.pipes[name] for name in self._members("pipe", path.names[0])}

    def _tanks(self, path: SettingPath) -> list[tuple[str, str]]:
        node, product = path.names
        nodes, products = set(self._members("node", node)), set(self._members("product", product))
        there = [key for key in self.declared.tanks if key[0] in nodes]
        if not (keys := [key for key in there if key[1] in products]):
            hint = f"it has {_some(list(dict.fromkeys(held for _, held in there)))}"
            raise self._missing(path, f"{quote(node.text)} has no tank of {quote(product.text)}", hint)
        return keys

    def _parts(self, path: SettingPath, owner: str, lists: Sequence[list[Block]], is_sound: bool) -> Iterator[Block]:
        """One block of the text may serve several owners, so each gets a copy of its own."""
        places = [(each, at) for each in lists for at, block in enumerate(each) if block.kind == path.kind]
        what, setting = f"{len(places):,} of `{path.kind.split()[-1]}`", path.assignment.name.text
        if path.number and places:
            if not 1 <= (number := int(path.number.text)) <= len(places):
                raise InputError.at(path.number.span, f"{owner} has just {what}", "they count from 1")
            places = [places[number - 1]]
        elif len(places) > 1 and setting in _OF_ONE_BLOCK and is_sound:
            before = path.span.source_line[: path.assignment.name.start]
            notes = (Note(f"this is number {n}", each[at].span) for n, (each, at) in enumerate(places[:3], 1))
            hint = f"choose one by its number, as in {quote(f'{before}2.{setting}')}"
            self.log.error(path.span, f"{owner} has {what}, each with its own `{setting}`", hint, *notes)
            raise AlreadyReported
        for each, at in places:
            each[at] = copy(each[at])
            yield each[at]

    def _batches(self, path: SettingPath) -> list[Block]:
        """A block that declares several becomes one for each."""
        batches: list[Block] = []
        for pipe in self._pipes(path).values():
            children = []
            for child in pipe.children:
                for name in child.names if child.kind == "batch" else ():
                    batches.append(single := copy(child))
                    single.names = [name]
                    children.append(single)
                children += [child] * (child.kind != "batch")
            pipe.children = children
        names, wanted = [batch.names[0].text for batch in batches], path.names[1]
        if wanted.text not in names:
            hint = did_you_mean(wanted.text, names) or f"it has {_some(names)}"
            raise self._missing(path, f"{quote(path.names[0].text)} has no batch {quote(wanted.text)}", hint)
        found = [batch for batch in batches if batch.names[0].text == wanted.text]
        if path.kind == "deliver":
            return found
        return [batch for batch in found if "volume" in batch] or found  # the others only hold `deliver` blocks

    def _deliveries(self, path: SettingPath) -> list[Block]:
        """A block for several nodes becomes one for each."""
        name, nodes = path.names[1].text, self._members("node", path.names[2])
        blocks = [row for batch, row in self.declared.deliveries if batch.text == name]
        written = (batch for pipe in self._pipes(path).values() for batch in pipe.inner("batch"))
        is_written = any(each.text == name for batch in written for each in batch.names)
        for batch in self._batches(path) if is_written or not blocks else ():
            shared, batch.children = [(child, node) for child in batch.children for node in child.names], []
            for child, node in shared:
                batch.children.append(single := copy(child))
                single.names = [node]
            blocks += batch.children
        if not (found := [block for block in blocks if block.names[0].text in nodes]):
            message = f"batch {quote(name)} has no `deliver` for {quote(path.names[2].text)}"
            raise self._missing(path, message, "`--set` changes a block, and adds none")
        return found

    def _constraints(self, path: SettingPath) -> list[Block]:
        """Every turn of its loops, or those whose variables have the values that follow its name."""
        name, *values = path.names
        blocks = self.declared.constraints
        self._known("constraint", name, list(dict.fromkeys(each.names[0].text for each in blocks)))
        turns = [each for each in blocks if each.names[0].text == name.text]
        for depth, value in enumerate(values):
            known = list(dict.fromkeys(each.loop[depth][1] for each in turns if depth < len(each.loop)))
            is_group = value.text not in known and value.text in self.context.groups
            wanted = {
                each.text for each in (self.context.groups.leaves(value.text, value.span) if is_group else [value])
            }
            turns = [each for each in turns if depth < len(each.loop) and each.loop[depth][1] in wanted]
            if not turns:
                hint = did_you_mean(value.text, known) or f"it has {_some(known)}"
                message = f"constraint {quote(name.text)} has no turn of a loop for {quote(value.text)}"
                raise InputError.at(value.span, message, hint)
        return [blocks[each] for each in turns]

    def _interfaces(self, path: SettingPath, among: InterfaceBlocks) -> list[Block]:
        """Any two products have one, even if the file does not price it."""
        assert path.pair
        for end in (path.pair.first, path.pair.second):
            self._members("product", end)
        pairs = self.declared.product_pairs([path.pair])
        return [among.priced.setdefault(pair, Block("interface", span)) for pair, span in pairs]

    def _own_interfaces(self, path: SettingPath, pipe: Block) -> list[Block]:
        """The pipe's blocks become one for each pair."""
        own = InterfaceBlocks({}, {})
        for block in pipe.inner("interface"):
            self.declared.add_interface(own, block)
        found = self._interfaces(path, own)
        for (ahead, behind), block in own.priced.items():
            block.pairs = [pair_at(Word(ahead, True, block.span), Word(behind, True, block.span))]
        pipe.children = [child for child in pipe.children if child.kind != "interface"] + list(own.priced.values())
        return found


def _some(names: Sequence[str], most: int = 8) -> str:
    if len(names) > most:
        return f"{', '.join(map(quote, names[:most]))} and {len(names) - most:,} more"
    return listed(names, "and") if names else "none"
