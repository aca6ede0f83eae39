"""Gives every `let` and `unit` its value, under the chosen scenario and `-D`."""

from collections import ChainMap
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, tzinfo

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import InputError, Note, Span
from pnetc.grammar.names import normal
from pnetc.grammar.parser import parse
from pnetc.grammar.suggest import listed, quote
from pnetc.network import units
from pnetc.network.reading import values
from pnetc.network.reading.arithmetic import OutOfRange
from pnetc.network.reading.diagnostic_log import AlreadyReported, DiagnosticLog
from pnetc.network.reading.evaluate import Scope
from pnetc.network.reading.setting_paths import is_path
from pnetc.network.reading.values import VALUE_WORDS, ParcelValue, RangeValue, Uniform, Value, WeeklyValue, Word
from pnetc.network.time.clock import WEEKDAYS
from pnetc.network.units import Quantity

Definitions = dict[str, syntax.Definition]
_SMALLEST_UNIT = 1e-15


class Parameters:
    """A file's `let` and `unit` statements, with the scenarios and `-D` flags that override them."""

    def __init__(self, statements: Sequence[syntax.Statement], currency: str, log: DiagnosticLog) -> None:
        self.log = log
        self.built_in = units.standard_units(currency)
        self.declared: Definitions = {}
        self.scenarios: dict[str, Definitions] = {}
        self.layers: list[Definitions] = []  # the overrides in force, weakest first
        for statement in statements:
            if isinstance(statement, syntax.Definition):
                self._declare(statement)
        self.built_in |= {name: unit for name, unit in units.SPARE.items() if name not in self.declared}
        first: dict[str, syntax.Token] = {}
        for block in statements:
            if isinstance(block, syntax.BlockStatement) and block.kind == "scenario":
                (name,) = block.names
                if first.setdefault(name.text, name) is not name:
                    log.twice(f"scenario {quote(name.text)} is declared", name.span, first[name.text].span)
                self.scenarios.setdefault(name.text, self._overrides(block.body))

    def choose(self, scenario: str | None, defines: Mapping[str, str], file: str) -> None:
        if scenario is not None:
            name = normal(scenario)
            if name not in self.scenarios:
                known = f"the file has {listed(self.scenarios, 'and')}" if self.scenarios else "the file has none"
                self.log.unknown("scenario", name, Span(file), self.scenarios, known)
            self.layers.append(self.scenarios.get(name, {}))
        overrides: list[syntax.Statement] = []
        for name, text in defines.items():
            with self.log:
                overrides.append(self._define(name, text))
        self.layers.append(self._overrides(overrides))

    def peek(self, expression: syntax.Expression) -> syntax.Expression:
        """The expression that a parameter stands for, before anything is evaluated."""
        known = ChainMap(*reversed(self.layers), self.declared)
        for _ in range(len(self.declared)):
            if not isinstance(expression, syntax.Token) or expression.type != "NAME" or expression.text not in known:
                break
            expression = known[expression.text].value
        return expression

    def scope(self, zone: tzinfo | None, names: Collection[str]) -> Scope:
        """`names` are the products, nodes, pipes and batches, which a parameter may hold."""
        plain = self._evaluate_all([], zone, names)
        for overrides in (*self.scenarios.values(), *self.layers[-1:]):
            for override in overrides.values():
                self._check_kind(override, plain, names)
        return self._evaluate_all(self.layers, zone, names) if any(self.layers) else plain

    def lenient_scope(self, zone: tzinfo | None) -> Scope:
        """For reading the tables that declare names. Until then, any word may be one."""
        definitions = (each for layer in (self.declared, *self.layers) for each in layer.values())
        return self._evaluate_all(
            self.layers, zone, {used.text for each in definitions for used in _names_in(each.value)}
        )

    def _declare(self, definition: syntax.Definition) -> None:
        name, what = definition.name, "a parameter" if definition.kind == "let" else "a unit"
        if name.text in self.declared:
            self.log.twice(f"{quote(name.text)} is declared", name.span, self.declared[name.text].name.span)
        elif name.text in self.built_in:
            self.log.error(name.span, f"{quote(name.text)} is a built-in unit", f"give {what} another name")
        elif name.text in VALUE_WORDS or (definition.kind == "unit" and name.text in ("of", "as")):
            self.log.error(name.span, f"{quote(name.text)} is a word of the language", f"give {what} another name")
        else:
            self.declared[name.text] = definition

    def _overrides(self, statements: Sequence[syntax.Statement]) -> Definitions:
        overrides: Definitions = {}
        for statement in statements:
            if isinstance(statement, syntax.Broken):
                continue
            if not isinstance(statement, syntax.Definition) or statement.kind != "let":
                self.log.error(statement.span, "a scenario holds only `let` statements", "as in `let NAME = value`")
                continue
            name, declared = statement.name, self.declared.get(statement.name.text)
            if declared is None:
                hint = "only a name that the file declares with `let` can be overridden"
                self.log.unknown("parameter", name.text, name.span, self.declared, hint)
            elif declared.kind == "unit":
                note = Note("it is declared here", declared.name.span)
                hint = "declare the unit from a `let`, and override that"
                self.log.error(name.span, f"{quote(name.text)} is a unit, not a parameter", hint, note)
            elif name.text in overrides:
                self.log.twice(f"{quote(name.text)} is overridden", name.span, overrides[name.text].name.span)
            else:
                overrides[name.text] = statement
        return overrides

    def _define(self, name: str, text: str) -> syntax.Definition:
        """Shells eat quotes, so a parameter that holds a text takes the value as it stands."""
        if is_path(name):
            raise InputError.at(Span("-D"), f"{quote(name)} is no parameter", "`--set` takes the path to a setting")
        declared = self.declared.get(normal(name.strip()))
        holds_text = declared and isinstance(declared.value, syntax.Token) and declared.value.type == "STRING"
        if holds_text and not text.lstrip().startswith('"'):
            text = '"' + text.replace('"', '""') + '"'
        match parse(f"{name}={text}", "-D"):
            case [syntax.Assignment(subscripts=()) as given] if "#" not in given.source.text[given.end :]:
                keyword = syntax.Token("NAME", "let", given.source, given.start, given.start)
                return syntax.Definition(keyword, given.name, given.value)
        raise InputError.at(Span("-D"), f"{quote(f'{name}={text}')} is not one `NAME=value`")

    def _evaluate_all(self, layers: Sequence[Definitions], zone: tzinfo | None, names: Collection[str]) -> Scope:
        scope = Scope(dict(self.built_in), self.log, zone)
        versions = {name: _in_force(name, [self.declared, *layers]) for name in self.declared}
        for name in self._in_dependency_order(versions, scope):
            with self.log:
                for definition in versions[name]:
                    _assign(definition, scope, names)
                continue
            scope.failed.add(name)
        return scope

    def _in_dependency_order(self, versions: Mapping[str, list[syntax.Definition]], scope: Scope) -> Iterator[str]:
        """Depth first with a stack of its own, so that a long chain of parameters is no deep recursion."""
        finished: set[str] = set()
        for root in versions:
            path = {} if root in finished else {root: _needs(versions[root])}
            while path:
                name = next(reversed(path))
                used = next(path[name], None)
                if used is None:
                    path.popitem()
                    finished.add(name)
                    yield name
                elif used.text in path:
                    through = "" if used.text == name else f", through {quote(name)}"
                    self.log.error(used.span, f"{quote(used.text)} is defined in terms of itself{through}")
                    scope.failed.add(used.text)
                elif used.text in versions and used.text not in finished:
                    path[used.text] = _needs(versions[used.text])

    def _check_kind(self, override: syntax.Definition, plain: Scope, names: Collection[str]) -> None:
        name = override.name.text
        with self.log, suppress(OutOfRange):
            value = _value_of(override, plain, names)
            if name in plain.failed:
                return
            kinds = old, new = _kind(plain.parameters[name], plain), _kind(value, plain)
            zero_fits = _ZERO in kinds and any(isinstance(kind, units.Dimension) for kind in kinds)
            if old and new and old != new and not zero_fits:
                old, new = (kind if isinstance(kind, str) else units.describe(kind) for kind in (old, new))
                note = Note("it is declared here", self.declared[name].value.span)
                self.log.error(override.value.span, f"{quote(name)} is {old}, but this is {new}", None, note)


def _in_force(name: str, layers: Sequence[Definitions]) -> list[syntax.Definition]:
    """The strongest definition last, after each weaker one that it builds on, as `let x = 2 * x` does."""
    chosen: list[syntax.Definition] = []
    for layer in reversed(layers):
        if name in layer:
            chosen.insert(0, layer[name])
            if all(used.text != name for used in _names_in(layer[name].value)):
                break
    return chosen


def _needs(versions: list[syntax.Definition]) -> Iterator[syntax.Token]:
    for index, definition in enumerate(versions):
        yield from (used for used in _names_in(definition.value) if not index or used.text != definition.name.text)


def _names_in(expression: syntax.Expression) -> Iterator[syntax.Token]:
    return (part for part in syntax.walk(expression) if isinstance(part, syntax.Token) and part.type == "NAME")


def _assign(definition: syntax.Definition, scope: Scope, names: Collection[str]) -> None:
    name, span = definition.name.text, definition.value.span
    if name in scope.failed:
        raise AlreadyReported
    value = _value_of(definition, scope, names)
    if definition.kind == "let":
        scope.parameters[name] = value
        return
    size = scope.resolve(value, span)
    if not isinstance(size, Quantity):
        raise InputError.at(span, f"a unit is a quantity, but this is {values.describe(size)}")
    if size.amount < _SMALLEST_UNIT:
        raise InputError.at(span, "a unit must be greater than zero")
    scope.units[name] = Quantity(size.amount, size.dimension)


def _value_of(definition: syntax.Definition, scope: Scope, names: Collection[str]) -> Value:
    value, known = scope.evaluate(definition.value), (names, scope.units, VALUE_WORDS, _TABLE_WORDS)
    for item in values.items_of(value):
        if isinstance(item, Word) and not item.quoted and not any(item.text in words for words in known):
            raise scope.unknown_name(item.text, item.span or definition.span, names)
    return value


_TABLE_WORDS = ("point", "comma", "dmy", "mdy")
_ZERO = "a quantity"
_WORD_KINDS: dict[str, units.Dimension | str | None] = {
    "none": None,
    "auto": units.NUMBER,
    **dict.fromkeys(("true", "false"), "`true` or `false`"),
    **dict.fromkeys(("forward", "backward", "stopped"), "a pipe's state"),
    **dict.fromkeys(("receive", "send", "both"), "a tank's mode"),
    **dict.fromkeys(WEEKDAYS, units.TIME),
}


def _kind(value: Value | None, scope: Scope) -> units.Dimension | str | None:
    """What an override must keep. None goes with everything."""
    match value:
        case list():
            return _kind(value[0], scope)
        case RangeValue(low=low, high=high):
            return _kind(low if isinstance(high, Quantity) and high.fits_any_dimension else high, scope)
        case Quantity():
            return _ZERO if value.fits_any_dimension else value.dimension
        case datetime() | WeeklyValue():
            return units.TIME
        case Uniform():
            return units.VOLUME
        case Word(quoted=False) if value.text in _WORD_KINDS:
            return _WORD_KINDS[value.text]
        case Word(quoted=False) if value.text in scope.units:
            return scope.units[value.text].dimension
        case Word() | ParcelValue():
            return "a name or a fill"
    return values.describe(value)
