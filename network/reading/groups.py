"""Names that stand for several nodes, pipes or products."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import Note, Span
from pnetc.grammar.suggest import quote
from pnetc.grammar.syntax import Token
from pnetc.network.reading.diagnostic_log import DiagnosticLog, GiveUp
from pnetc.network.reading.values import Word, word_of

MAX_GROUP_DEPTH = 16
GROUP_KINDS = ("node", "pipe", "product")


class Groups:
    """The groups of one network. Their members are known at once, and their kinds once `names` is filled in."""

    def __init__(self, statements: Iterable[syntax.Statement], log: DiagnosticLog) -> None:
        self.log = log
        self.names: Mapping[str, Mapping[str, Span]] = {kind: {} for kind in GROUP_KINDS}
        self.declared: dict[str, syntax.Group] = {}
        self._leaves: dict[str, Sequence[Token]] = {}  # none, if the group holds itself
        self._depths: dict[str, int] = {}
        self._kinds: dict[str, Sequence[str]] = {}  # a name may be of several; none, if the group is faulty
        for group in statements:
            if isinstance(group, syntax.Group):
                self._declare(group)
        for name in self.declared:
            self._flatten(name, [])

    def __contains__(self, name: str) -> bool:
        return name in self.declared

    def leaves(self, name: str, span: Span | None) -> Sequence[Token]:
        """All that a group holds, of whatever kind, each once and where it is written. `span` is where it is used."""
        self.log.count_parts(len(self._leaves[name]), span)
        return self._leaves[name]

    def members(self, kind: str, name: Word | Token, span: Span | None = None) -> list[Word]:
        """What a name stands for where things of this kind are wanted. If that is nothing, it has been reported."""
        word = word_of(name) if isinstance(name, Token) else name
        if word.text in self.names[kind]:
            return [word]
        span = word.span or span
        if word.text not in self.declared:
            fitting = (group for group in self.declared if kind in self._kinds_of(group))
            self.log.unknown(kind, word.text, span, [*self.names[kind], *fitting], how_to_declare(kind, word.text))
            return []
        kinds, leaves = self._kinds_of(word.text), self.leaves(word.text, span)
        if kind in kinds:
            return [Word(leaf.text, True, span) for leaf in leaves]
        if kinds:
            message = f"{quote(word.text)} is a group of {kinds[0]}s, but {kind}s are wanted here"
            self.log.error(span, message, None, self.note(word.text))
        return []

    def holding(self, names: Collection[str]) -> list[str]:
        """The groups whose members are all among these names."""
        return [name for name, leaves in self._leaves.items() if all(leaf.text in names for leaf in leaves)]

    def stands_for_several(self, kind: str, name: str) -> bool:
        """A thing may have the name of a group of another kind."""
        return name in self.declared and name not in self.names[kind]

    def note(self, name: str) -> Note:
        return Note("the group is declared here", self.declared[name].names[0].span)

    def check(self) -> None:
        """Also the groups that nothing uses."""
        for name, group in self.declared.items():
            for kind in self._kinds_of(name):
                if name in self.names[kind]:
                    message, note = f"group {quote(name)} has the name of a {kind}", f"the {kind} is declared here"
                    self.log.error(group.names[0].span, message, "rename one", Note(note, self.names[kind][name]))

    def _declare(self, group: syntax.Group) -> None:
        name = group.names[0]
        if name.text in self.declared:
            self.log.twice(f"group {quote(name.text)} is declared", name.span, self.declared[name.text].names[0].span)
        elif not name.text.strip():
            self.log.error(name.span, "a name cannot be empty")
        else:
            self.declared[name.text] = group
            report_repeats(group.members, self.log)

    def _flatten(self, name: str, path: list[str]) -> Sequence[Token]:
        """`path` has the groups around this one."""
        if name in self._leaves:
            return self._leaves[name]
        found: dict[str, Token] = {}
        depth, is_sound, path = 1, True, [*path, name]
        for member in self.declared[name].members:
            inner: Sequence[Token] = [member]
            if member.text in path:
                through = "" if member.text == name else f", through {quote(name)}"
                hint = None if through else "a group needs a name that none of its members has"
                self.log.error(member.span, f"group {quote(member.text)} holds itself{through}", hint)
                inner = ()
            elif member.text in self.declared:
                if len(path) + self._depths.get(member.text, 1) > MAX_GROUP_DEPTH:
                    self.log.error(member.span, f"groups are nested more than {MAX_GROUP_DEPTH} deep")
                    raise GiveUp
                inner = self._flatten(member.text, path)
                depth = max(depth, 1 + self._depths[member.text])
                self.log.count_parts(len(inner), member.span)
            is_sound &= bool(inner)
            for leaf in inner:
                found.setdefault(leaf.text, leaf)
        if not is_sound:
            self.log.doubtful_words.update(found)
        self._leaves[name], self._depths[name] = list(found.values()) if is_sound else (), depth
        return self._leaves[name]

    def _kinds_of(self, name: str) -> Sequence[str]:
        if name not in self._kinds:
            self._kinds[name] = self._shared_kinds(self.declared[name]) if self._leaves[name] else ()
            if not self._kinds[name]:  # its members must not be blamed for lacking what it was to give them
                self.log.doubtful_words.update(leaf.text for leaf in self._leaves[name])
        return self._kinds[name]

    def _shared_kinds(self, group: syntax.Group) -> Sequence[str]:
        each = [(member, self._member_kinds(member)) for member in group.members]
        shared: Sequence[str] = GROUP_KINDS
        for member, kinds in each:
            if kinds and not set(kinds) & set(shared):
                what = f"a group of {kinds[0]}s" if member.text in self.declared else f"a {kinds[0]}"
                message = f"group {quote(group.names[0].text)} holds {shared[0]}s, but {quote(member.text)} is {what}"
                self.log.error(member.span, message, "a group holds nodes, pipes or products, and does not mix them")
                return ()
            shared = [kind for kind in shared if kind in kinds] or shared
        return shared if all(kinds for _, kinds in each) else ()

    def _member_kinds(self, member: Token) -> Sequence[str]:
        kinds = [kind for kind in GROUP_KINDS if member.text in self.names[kind]]
        if member.text not in self.declared:
            if not kinds:
                known = [name for kind in GROUP_KINDS for name in self.names[kind]] + list(self.declared)
                self.log.unknown("name", member.text, member.span, known, "a group holds nodes, pipes or products")
                self.log.doubt_closest(member.text, known)
            return kinds
        if kinds and self._kinds_of(member.text) and kinds[0] not in self._kinds_of(member.text):
            message = f"{quote(member.text)} could be the {kinds[0]} or the group"
            self.log.error(member.span, message, "rename the group", self.note(member.text))
            return ()
        return self._kinds_of(member.text)


def how_to_declare(kind: str, name: str) -> str:
    return quote(f"pipe {name}: FROM -> TO" if kind == "pipe" else f"{kind} {name}") + " declares it"


def report_repeats(names: Collection[Word] | Collection[Token], log: DiagnosticLog) -> bool:
    """Whether a list spells a name twice. Groups in it may overlap."""
    seen: set[str] = set()
    for name in names:
        if name.text in seen:
            log.error(name.span, f"{quote(name.text)} is listed twice")
        seen.add(name.text)
    return len(seen) < len(names)


def distinct(words: Iterable[Word]) -> list[Word]:
    first: dict[str, Word] = {}
    for word in words:
        first.setdefault(word.text, word)
    return list(first.values())
