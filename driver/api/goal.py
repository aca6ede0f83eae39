"""A model with another objective than its network's, or a limit on its cost; and what a proof of it is worth."""

from dataclasses import replace
from typing import get_args

from pnetc.api.arguments import OptionError, require_choice
from pnetc.api.verify import amount
from pnetc.compiler.compiled import BuildOptions, Compiled
from pnetc.network.display import Formatter
from pnetc.network.model import Network, Objective
from pnetc.schedule.result import Result
from pnetc.solvers import Outcome

_LARGEST_LIMIT = 1e15  # HiGHS refuses a weight of this size
_AGREEMENT = 1e-4  # relative; the usual gap
_TOLERANCE = 1e-6  # relative; a solver's own, on a row


def with_goal(
    options: BuildOptions, network: Network, objective: Objective | None, cost_at_most: float | str | None
) -> BuildOptions:
    if objective is not None:
        require_choice("objective", objective, get_args(Objective))
    most = None if cost_at_most is None else cost_limit(network, cost_at_most)
    return replace(options, objective=objective, cost_at_most=most)


def cost_limit(network: Network, given: float | str) -> float:
    most = amount(network, "cost_at_most", given, "cost")
    if most * (1 + _TOLERANCE) >= _LARGEST_LIMIT:
        raise OptionError("cost_at_most", "is too large for a solver; leave it out to have no limit")
    return float(most)


def has_own_goal(model: Compiled) -> bool:
    """Whether the model's optimum is that of the network's first objective. A limit cuts off no cheapest schedule."""
    first = model.network.objectives[0]
    return model.objective == first and (first == "cost" or model.options.cost_at_most is None)


def among_cheap(model: Compiled) -> str:
    """The words that follow "schedule" in a model with a limit on its cost."""
    most = model.options.cost_at_most
    return "" if most is None else f" that costs at most {_money(model.network, most)}"


def goal_notes(model: Compiled) -> list[str]:
    """What `compile` says about the objective and the limit."""
    first, *later = model.network.objectives
    if model.objective != first or model.options.cost_at_most is not None:
        return [f"the model seeks the least {model.objective} of a schedule{among_cheap(model)}; decode with its map"]
    return [f"the model has only the first objective, {first}; `pnetc solve` breaks ties by {each}" for each in later]


def over_limit(model: Compiled, result: Result) -> str | None:
    """The rows can price a schedule lower than the replay does, as with the tangents of an uncertain demand."""
    most = model.options.cost_at_most
    if most is None or result.replay is None or result.replay.costs.total <= most + _TOLERANCE * (1 + most):
        return None
    cost, limit = (_money(model.network, each) for each in (result.replay.costs.total, most))
    return f"The replay finds a cost of {cost}, which is over the model's limit of {limit}."


def proven_of_goal(model: Compiled, outcome: Outcome, result: Result) -> str | None:
    """What the solver has proved, in a sentence. It is no bound on the network's first objective."""
    if result.replay is None or outcome.objective is None:
        return None
    show, reached = Formatter(model.network), result.replay.value(model.objective)
    spell, slack = show.money if model.objective == "cost" else show.duration, _AGREEMENT * abs(reached) + 1e-6
    schedule = f"schedule{' in the model' * bool(model.restrictions)}{among_cheap(model)}"
    if outcome.stop == "optimal" and abs(outcome.objective - reached) > slack:
        return f"The solver's optimum is {spell(outcome.objective)}, which the replay does not confirm."
    if outcome.stop == "optimal":
        proof = f"The solver proved that no {schedule} has a lower {model.objective}."
    elif outcome.bound is not None and 0 < outcome.bound <= reached + slack:
        proof = f"The solver proved that no {schedule} has a {model.objective} under {spell(outcome.bound)}."
    else:
        return None
    return f"{proof} That is no proof of the network's least {model.network.objectives[0]}."


def _money(network: Network, value: float) -> str:
    """With the digits past the cents, if it has any: they can decide whether a schedule is within a limit."""
    if abs(value - round(value, 2)) <= 1e-9 * value:
        return Formatter(network).money(value)
    return f"{value:,.12g} {network.currency}"
