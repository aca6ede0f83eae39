"""The settings that `classic` has rows for. Any other must be at its default, so none is ever ignored."""

from collections.abc import Iterator
from dataclasses import MISSING, fields
from typing import NoReturn

from pnetc.grammar.diagnostics import InputError, Span
from pnetc.network.model import Demand, Horizon, Interface, Line, Network, Node, OperatingRules, Part, Pipe, Tank

ALLOWED: dict[type[Part], str] = {
    Network: "horizon products nodes pipes interfaces objectives lines rules title currency display",
    Horizon: "length runs batches run_cost start",
    OperatingRules: "split_streams simultaneous_injections",
    Interface: "cost volume forbidden",
    Node: "name tanks send_rate send_volume receive_rate receive_volume boost",
    Tank: "node product stock mode sending receive_rate demands",
    Demand: "volume during shortage uniform_low",
    Pipe: "name source target fill rate state start stop min_batch one_product_per_run interfaces",
    Line: "name pipes",
}
# As a file spells them, where that is not the field's name.
_WORDS = {
    "allotments": "deliver",
    "constraint_statements": "constraint",
    "constraints": "constraint",
    "commitments": "batch",
    "limits": "limit",
    "nominations": "nomination",
    "receipts": "received",
    "supplies": "supply",
    "tariffs": "tariff",
}
_USE_TIGHT = "the default formulation, `tight`, takes every network"


def refuse(span: Span | None, what: str, remedy: str | None = None) -> NoReturn:
    hint = f"{remedy}; {_USE_TIGHT}" if remedy else _USE_TIGHT
    raise InputError.at(span, f"with runs, the `classic` formulation does not cover {what}", hint)


def refuse_other_settings(network: Network) -> None:
    for part in _parts(network):
        if isinstance(part, Demand) and part.steady:
            refuse(part.origin.of("rate"), "a demand's `rate`", "give a `volume`")
        if isinstance(part, Demand) and part.during.length < network.horizon.length:
            refuse(part.origin.of("during"), "a demand's `during`")
        _refuse_other_fields(part)
        if isinstance(part, Node | Tank) and part.receive_rate and part.receive_rate.low:
            refuse(part.origin.of("receive_rate"), "a least `receive_rate`", "let the range start at 0")
        if isinstance(part, Tank) and len(part.demands) > 1:
            refuse(part.demands[1].origin.span, f"a second `demand` for {part.product} at {part.node}", "add them up")


def _refuse_other_fields(part: Part) -> None:
    allowed = ALLOWED[type(part)].split()
    for field in fields(part):
        value = getattr(part, field.name)
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if not field.compare or field.name in allowed or value == default:
            continue
        word = part.final_setting if isinstance(part, Tank) and field.name == "final_min" else field.name
        word = _WORDS.get(word, word)
        if word.endswith("_by_product"):
            word = f"{word.removesuffix('_by_product')}[{next(iter(value))}]"
        block = value[0] if isinstance(value, tuple) and isinstance(value[0], Part) else None
        owner = "a" if isinstance(part, Network) else f"a {type(part).__name__.lower()}'s"
        refuse(block.origin.span if block else part.origin.of(word), f"{owner} `{word}`")


def _parts(network: Network) -> Iterator[Part]:
    yield from (network, network.horizon, network.rules, *network.interfaces.values(), *network.lines.values())
    yield from network.nodes.values()
    for tank in network.tanks():
        yield from (tank, *tank.demands)
    for pipe in network.pipes.values():
        yield from (pipe, *pipe.interfaces.values())
