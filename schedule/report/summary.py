"""What every report says of a result as a whole: its title, horizon, status, cost and bound."""

from pathlib import PurePath

from pnetc.network.display import Formatter, number
from pnetc.network.model import Network
from pnetc.schedule.result import Result


def title_of(network: Network) -> str:
    files, scenario = network.source.files, network.source.scenario
    title = network.title or (PurePath(files[0]).name if files else "Schedule")
    return f"{title}, scenario {scenario}" if scenario else title


def horizon_of(network: Network) -> str:
    horizon, show = network.horizon, Formatter(network)
    span = f"{show.time(0)} to {show.time(horizon.length)}" if show.dated else show.duration(horizon.length)
    if horizon.periods is None:
        return span
    return f"{span} in {counted(horizon.periods, 'period')} of {show.duration(horizon.length / horizon.periods)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def summary_facts(result: Result) -> list[tuple[str, str]]:
    """Labelled facts, the status first."""
    network, replay, show = result.network, result.replay, Formatter(result.network)
    facts = [("Status", _status(result))]
    if replay:
        runs = "" if network.uses_periods else f" in {counted(replay.runs, 'run')}"
        makespan = replay.schedule.makespan
        until = f", until {show.time(makespan)}" if show.dated and makespan else ""
        facts += [("Cost", show.money(replay.costs.total)), ("Makespan", show.duration(makespan) + runs + until)]
    if result.bound is not None:
        bound = show.money(result.bound) if network.objectives[0] == "cost" else show.duration(result.bound)
        gap = "" if result.gap is None else f" (gap {number(100 * result.gap)}%)"
        facts.append(("Bound", bound + gap))
    if result.solver:
        seconds = result.timings.get("total")
        facts.append(("Solver", result.solver if seconds is None else f"{result.solver}, {seconds:.1f} s"))
    return facts + [("Note", note) for note in result.notes]


def _status(result: Result) -> str:
    broken = len(result.replay.violations) if result.replay else 0
    meaning = {
        "optimal": "verified, and proven best within the gap",
        "feasible": "verified, but not proven best" if result.solver else "it keeps every rule",
        "invalid": counted(broken, "broken rule"),
        "infeasible": "no schedule exists",
        "unknown": "a check could not be finished" if result.replay else "no schedule was found",
    }[result.status]
    return f"{result.status} ({meaning}{'; the search was interrupted' if result.interrupted else ''})"
