"""The way in: a file or a text to a checked `Network`. Every fault of the input is an `InputError`."""

import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Literal

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import InputError, Span
from pnetc.grammar.parser import parse
from pnetc.grammar.suggest import quote
from pnetc.network import units
from pnetc.network.assembly.network import build_network
from pnetc.network.gc_pause import gc_paused
from pnetc.network.model import DEFAULT_MAX_SIZE, Network
from pnetc.network.reading import dates, values
from pnetc.network.reading.diagnostic_log import DiagnosticLog, GiveUp
from pnetc.network.reading.evaluate import Scope
from pnetc.network.reading.sources import NO_FILE, Sources, read_source

QuantityKind = Literal["volume", "time", "cost"]


def load(
    path: str | os.PathLike[str],
    *,
    scenario: str | None = None,
    defines: Mapping[str, str] | None = None,
    settings: Mapping[str, str] | None = None,
    max_size: int = DEFAULT_MAX_SIZE,
    frames: Mapping[str, object] | None = None,
) -> Network:
    text, name = read_source(path), os.fspath(path)
    return loads(text, name, scenario=scenario, defines=defines, settings=settings, max_size=max_size, frames=frames)


def loads(
    text: str,
    name: str = NO_FILE,
    *,
    scenario: str | None = None,
    defines: Mapping[str, str] | None = None,
    settings: Mapping[str, str] | None = None,
    max_size: int = DEFAULT_MAX_SIZE,
    unsaved: Mapping[str, str] | None = None,
    frames: Mapping[str, object] | None = None,
) -> Network:
    """Includes and tables are found relative to `name`. `unsaved` replaces included files, and `frames` tables."""
    sources = Sources(unsaved, frames)
    with gc_paused(), suppress(GiveUp), sources.log:
        sources.add(text, name)
        return build_network(sources, scenario, defines or {}, settings or {}, max_size)
    raise InputError(sources.log.in_order(sources.files))


def scenario_names(path: str | os.PathLike[str]) -> tuple[str, ...]:
    """It needs only the syntax to be right."""
    sources = Sources()
    with suppress(GiveUp), sources.log:
        sources.add(read_source(path), os.fspath(path))
    if sources.log.error_count:
        raise InputError(sources.log.in_order(sources.files))
    blocks = (each for each in sources.statements if isinstance(each, syntax.BlockStatement))
    return tuple(dict.fromkeys(name.text for block in blocks if block.kind == "scenario" for name in block.names))


def units_of(network: Network) -> units.Units:
    """The built-in units, the currency and the file's own."""
    scope = Scope({**units.SPARE, **units.standard_units(network.currency)}, DiagnosticLog())
    for name, text in network.units.items():
        size = scope.evaluate(_expression(text, name))
        assert isinstance(size, units.Quantity)
        scope.units[name] = size._replace(bare=False)
    return scope.units


def quantity(network: Network, text: str, kind: QuantityKind, flag: str = "<argument>") -> float:
    """A flag's value, such as `50 bbl` or `48 h`, in m3, hours or money. A time may be a date, and a cost bare."""
    start = network.horizon.start
    scope = Scope(dict(units_of(network)), DiagnosticLog(), start.tzinfo if start else None)
    expression = _expression(text, flag)
    value = scope.resolve(scope.evaluate(expression), expression.span)
    dimension, example = {
        "volume": (units.VOLUME, "50 m3"),
        "time": (units.TIME, "48 h"),
        "cost": (units.MONEY, f"5000 {network.currency}"),
    }[kind]
    if isinstance(value, datetime) and kind == "time":
        if start is None:
            hint = f"give a time, such as `{example}`"
            raise InputError.at(expression.span, "a date needs `start` in `horizon`", hint)
        return dates.hours_between(start, value, expression.span)
    if not isinstance(value, units.Quantity) or not (value.fits(dimension) or (kind == "cost" and value.bare)):
        raise InputError.at(expression.span, f"expected a {kind}, found {values.describe(value)}", f"as in `{example}`")
    if value.amount < 0:
        raise InputError.at(expression.span, f"this {kind} cannot be negative")
    return value.amount


def _expression(text: str, name: str) -> syntax.Expression:
    match parse(f"value = {text}", name):
        case [syntax.Assignment(value=value)]:
            return value
    raise InputError.at(Span(name), f"{quote(text)} is not one value")
