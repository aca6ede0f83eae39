"""`pnetc.compile`, `pnetc.stats` and `pnetc.to_mip`."""

from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from typing import Any, TypeAlias, Unpack, get_args

import numpy as np

from pnetc.api.arguments import (
    FilePath,
    OnNote,
    OptionError,
    require_callbacks,
    require_choice,
    require_kind,
    require_known,
    warn,
)
from pnetc.api.goal import with_goal
from pnetc.api.load import require_network, size_limit
from pnetc.api.starting_plan import frozen_of, model_holding, read_start
from pnetc.api.verify import ScheduleOptions
from pnetc.compiler.build import compile_network
from pnetc.compiler.compiled import BuildOptions, Compiled, Formulation
from pnetc.compiler.formats import python_mip
from pnetc.compiler.ir import FamilyBlock, Flags, Indices
from pnetc.compiler.ir.units import StatedUnit, unit_fields
from pnetc.compiler.periods.classic.passes import require_premise
from pnetc.grammar.diagnostics import InputError
from pnetc.network.model import DEFAULT_MAX_SIZE, Network, Objective
from pnetc.schedule.result import Result

Model: TypeAlias = Compiled


def compile(
    network: Network,
    *,
    start: Result | FilePath | None = None,
    freeze: float | str | None = None,
    formulation: Formulation = "tight",
    delivery_cuts: bool = True,
    simplified: bool = False,
    objective: Objective | None = None,
    cost_at_most: float | str | None = None,
    max_size: int = DEFAULT_MAX_SIZE,
    on_note: OnNote | None = None,
    **reading: Unpack[ScheduleOptions],
) -> Compiled:
    """The network's variables and rows, with its first objective unless `objective` names another.

    The model is sized to hold `start`, a result or a schedule file, and keeps its pumping until `freeze`. Its own
    `start` is then that plan, as a value for each column.
    """
    require_network(network)
    require_known("compile", reading, ScheduleOptions.__annotations__)
    require_callbacks(on_note=on_note)
    options = build_options(formulation, max_size, delivery_cuts=delivery_cuts, simplified=simplified)
    require_premise(network, options)
    options = with_goal(options, network, objective, cost_at_most)
    if plan := read_start(network, start, freeze, **reading):
        name = fspath(start) if isinstance(start, str | PathLike) else "the plan"
        return model_holding(plan, frozen_of(network, plan, freeze), options, name, on_note or warn)
    if network.horizon.runs == "auto":
        raise InputError.at(
            network.horizon.origin.of("runs"),
            "`runs = auto` stands for a series of models, so there is no single one to compile",
            "give a number, as in `runs = 6`, or size it by a plan with `compile --from`; `decode` then needs `--map`",
        )
    return compile_network(network, options)


def stats(model: Compiled) -> dict[str, Any]:
    """The model's size, in all and by family."""
    _require_model(model)
    problem = model.problem
    return {
        "formulation": model.options.formulation,
        "variables": problem.column_count,
        "integer": int(problem.integer.sum()),
        "rows": problem.row_count,
        "nonzeros": len(problem.entry_column),
        "variable_families": _families(model.model.column_blocks, model.column_units, "integer", problem.integer),
        "row_families": _families(model.model.row_blocks, model.row_units, "nonzeros", np.diff(problem.row_start)),
    }


def _families(
    blocks: Sequence[FamilyBlock], units: Mapping[str, StatedUnit], key: str, amounts: Flags | Indices
) -> list[dict[str, Any]]:
    families: dict[str, dict[str, Any]] = {}
    for block in blocks:
        name = block.family.name
        family = families.setdefault(name, {"name": name, "meaning": block.family.sentence, "count": 0, key: 0})
        family["count"] += block.count
        family[key] += int(amounts[block.first : block.first + block.count].sum())
    return [family | unit_fields(units.get(name)) for name, family in families.items()]


def to_mip(model: Compiled) -> Any:
    """A `mip.Model` to add rows to. Once it is solved, `decode` gives its schedule."""
    from pnetc.solvers.routes import require_mip

    _require_model(model)
    require_mip("`to_mip`")
    return python_mip.to_mip(model.model, model.problem)


def _require_model(model: object) -> None:
    require_kind("model", model, Compiled, "what `pnetc.compile` gives")


def build_options(
    formulation: Formulation, max_size: int, *, delivery_cuts: bool = True, simplified: bool = False
) -> BuildOptions:
    require_choice("formulation", formulation, get_args(Formulation))
    for name, value, usual in (("delivery_cuts", delivery_cuts, True), ("simplified", simplified, False)):
        require_kind(name, value, bool, "True or False")
        if value != usual and formulation != "classic":
            raise OptionError(name, "can be switched only where {other} is `classic`", "formulation")
    return BuildOptions(formulation, delivery_cuts=delivery_cuts, simplified=simplified, max_size=size_limit(max_size))
