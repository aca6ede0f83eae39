"""The name map: what a model file was compiled from, and what its names mean."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from hashlib import sha256
from math import inf
from typing import Any, get_args

from pnetc.compiler.compiled import BuildOptions, Compiled, Formulation, Paper
from pnetc.compiler.formats.names import CONSTANT, NameStyle, label_spellings, readable_names
from pnetc.compiler.formats.portable import has_constant_column
from pnetc.compiler.formats.recorded_plan import plan_record, with_recorded_plan
from pnetc.compiler.ir import FamilyBlock
from pnetc.compiler.ir.units import StatedUnit, unit_fields
from pnetc.grammar.diagnostics import InputError, Span
from pnetc.network.model import MOST_RUNS, Network, Objective
from pnetc.network.printer import print_network

FORMAT = "pnet-name-map"
VERSION = 1
AGGREGATE_PLAN = "aggregate plan"

# What a map without these keys was compiled with.
UNRECORDED: dict[str, Any] = {"widths": None, "batches": 8, "trickle": 2e-4, "tightened": False}
UNRECORDED |= {"delivery_cuts": True, "simplified": False, "paper": "herran"}
_MOST_SLOTS = 1_000_000  # in all; a damaged map must not fill the memory
_COMPILE_AGAIN = "compile the network again, and solve the new model file"


@dataclass(frozen=True, slots=True)
class NameMap:
    """What a model file was compiled from, and with which options: the part of its name map that `decode` needs."""

    file: str
    scenario: str | None
    defines: Mapping[str, str]
    settings: Mapping[str, str]
    formulation: Formulation
    delivery_cuts: bool
    simplified: bool
    paper: Paper | None
    objective: Objective
    cost_at_most: float | None
    relaxation: str | None
    names: NameStyle
    fingerprint: str
    layout: str
    widths: Sequence[tuple[str, int, int]] | None  # pipe, gap and slots
    batches: int | None
    trickle: float | None
    tightened: bool
    plan: Mapping[str, Any]

    @property
    def aggregate(self) -> bool:
        return self.relaxation is not None

    def options(self, network: Network, max_size: int) -> BuildOptions:
        """Those that give the model which was written."""
        options = BuildOptions(
            self.formulation,
            delivery_cuts=self.delivery_cuts,
            simplified=self.simplified,
            paper=self.paper,
            max_size=max_size,
            objective=self.objective,
            cost_at_most=self.cost_at_most,
            aggregate=self.aggregate,
            widths=None if self.widths is None else {(pipe, gap): slots for pipe, gap, slots in self.widths},
            batches=self.batches,
            trickle=self.trickle,
            tightened=self.tightened,
        )
        try:
            return with_recorded_plan(options, self.plan, network)
        except (ValueError, TypeError, KeyError, OverflowError):
            raise InputError.at(Span(self.file), "the name map's `plan` is damaged", _COMPILE_AGAIN) from None

    def check_network(self, network: Network) -> None:
        if fingerprint(network) != self.fingerprint:
            name = network.source.files[0] if network.source.files else "the network"
            message = f"{name} has changed since this name map was written, or is another network"
            raise InputError.at(Span(self.file), message, f"decode with the network as it was, or {_COMPILE_AGAIN}")

    def check(self, compiled: Compiled) -> None:
        """Refuse a model other than the one that was written."""
        self.check_network(compiled.network)
        if (compiled.objective, compiled.options.cost_at_most) != (self.objective, self.cost_at_most):
            message = "this name map is of a model with another objective, or another limit on its cost"
            raise InputError.at(Span(self.file), message, "decode with the network in place of the model")
        if plan_record(compiled.options) != self.plan:
            message = "this name map is of a model that holds another plan, or freezes another part of it"
            raise InputError.at(Span(self.file), message, "decode with the network in place of the model")
        if _layout(compiled) != self.layout:
            message = "the network compiles to other columns than it did when this name map was written"
            raise InputError.at(Span(self.file), message, f"use the same version of pnetc, or {_COMPILE_AGAIN}")


def fingerprint(network: Network) -> str:
    """Covers what the network says, with its includes and tables; not its comments, layout or file names."""
    return "sha256:" + sha256(print_network(network).encode(errors="backslashreplace")).hexdigest()


def name_map_text(compiled: Compiled, names: NameStyle = "readable") -> bytes:
    model, source = compiled.model, compiled.network.source
    spellings, widths = label_spellings(model), compiled.options.widths
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "fingerprint": fingerprint(compiled.network),
        "layout": _layout(compiled),
        "scenario": source.scenario,
        "defines": dict(source.defines),
        **({"settings": dict(source.settings)} if source.settings else {}),
        "formulation": compiled.options.formulation,
        "delivery_cuts": compiled.options.delivery_cuts,
        "simplified": compiled.options.simplified,
        "paper": compiled.options.paper,
        "widths": None if widths is None else [[*key, slots] for key, slots in widths.items()],
        "batches": compiled.options.batches,
        "trickle": compiled.options.trickle,
        "tightened": compiled.options.tightened,
        "objective": compiled.objective,
        "cost_at_most": compiled.options.cost_at_most,
        **({"plan": plan} if (plan := plan_record(compiled.options)) else {}),
        **({"relaxation": AGGREGATE_PLAN} if compiled.options.aggregate else {}),
        "names": names,
        "constant": CONSTANT.decode() if has_constant_column(compiled.problem) else None,
        "labels": {safe: label for label, safe in spellings.items() if safe != label},
        "column_families": _families(model.column_blocks, compiled.column_units),
        "row_families": _families(model.row_blocks, compiled.row_units),
    }
    if names == "short":  # readable names speak for themselves
        for key, blocks in (("columns", model.column_blocks), ("rows", model.row_blocks)):
            document[key] = [name.decode() for name in readable_names(blocks, spellings).tolist()]
    return (json.dumps(document, ensure_ascii=False, indent=1) + "\n").encode(errors="backslashreplace")


def parse_name_map(content: bytes, file: str) -> NameMap:
    document: dict[str, Any] = (
        {"settings": {}, "plan": {}, "cost_at_most": None, "relaxation": None} | UNRECORDED | _document(content, file)
    )
    valid = {
        "scenario": lambda value: value is None or isinstance(value, str),
        "defines": _is_texts_by_name,
        "settings": _is_texts_by_name,
        "formulation": lambda value: value in get_args(Formulation),
        "delivery_cuts": lambda value: isinstance(value, bool),
        "simplified": lambda value: isinstance(value, bool),
        "paper": lambda value: value is None or value in get_args(Paper),
        "objective": lambda value: value in get_args(Objective),
        "cost_at_most": lambda value: value is None or (isinstance(value, float) and 0 <= value < inf),
        "relaxation": lambda value: value in (None, AGGREGATE_PLAN),
        "names": lambda value: value in get_args(NameStyle),
        "plan": lambda value: isinstance(value, dict),
        "fingerprint": lambda value: isinstance(value, str),
        "layout": lambda value: isinstance(value, str),
        "widths": lambda value: value is None or _is_widths(value),
        "batches": lambda value: value is None or (isinstance(value, int) and 0 < value <= MOST_RUNS),
        "trickle": lambda value: value is None or (isinstance(value, float) and 0 < value < 1),
        "tightened": lambda value: isinstance(value, bool),
    }
    for key, is_valid in valid.items():
        if key not in document or not is_valid(document[key]):  # type: ignore[no-untyped-call]
            raise InputError.at(Span(file), f"the name map's `{key}` is missing or damaged", _COMPILE_AGAIN)
    return NameMap(file, **{key: document[key] for key in valid})


def _is_texts_by_name(value: object) -> bool:
    return isinstance(value, dict) and all(isinstance(text, str) for text in value.values())


def _is_widths(value: object) -> bool:
    if not isinstance(value, list) or not all(isinstance(each, list) for each in value):
        return False
    typed = all(list(map(type, each)) == [str, int, int] and each[2] >= 0 for each in value)
    return typed and sum(each[2] for each in value) <= _MOST_SLOTS


def _document(content: bytes, file: str) -> dict[str, Any]:
    hint = "`pnetc compile` writes it beside the model file, as OUT.map.json"
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise InputError.at(Span(file, error.lineno, error.colno), f"this is no name map: {error.msg}", hint) from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError.at(Span(file), "this is no name map", hint)
    if document.get("version") != VERSION:
        message = f"this name map has version {document.get('version')!r}, and this pnetc reads version {VERSION}"
        raise InputError.at(Span(file), message, "use the pnetc that wrote it")
    return document


def _families(blocks: Sequence[FamilyBlock], units: Mapping[str, StatedUnit]) -> dict[str, dict[str, Any]]:
    families: dict[str, dict[str, Any]] = {}
    for block in blocks:
        families.setdefault(block.family.name, {"meaning": block.family.sentence, "count": 0})["count"] += block.count
    return {name: family | unit_fields(units.get(name)) for name, family in families.items()}


def _layout(compiled: Compiled) -> str:
    """A digest of which column stands where, on which short names and GLPK's solution files rely."""
    digest = sha256()
    for block in compiled.model.column_blocks:
        digest.update(f"{block.family.name} {block.present.shape}".encode())
        digest.update(block.present.tobytes())
    return "sha256:" + digest.hexdigest()
