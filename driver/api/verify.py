"""`pnetc.verify`, and the reading of a schedule for every function that takes one."""

from math import inf
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict, Unpack, get_args

from pnetc.api.arguments import FilePath, OptionError, require_choice, require_kind, require_known, require_within
from pnetc.api.load import require_network
from pnetc.grammar.diagnostics import Diagnostic, InputError
from pnetc.network.loader import QuantityKind, quantity
from pnetc.network.model import Network
from pnetc.network.tables.options import DateOrder, DecimalMark, ReadOptions
from pnetc.planning.rounded.given import GivenPlan
from pnetc.schedule.keep_names import with_names
from pnetc.schedule.model import Schedule
from pnetc.schedule.replay import replay
from pnetc.schedule.result import Replay, Result

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_CHOICES = {"decimal": get_args(DecimalMark), "dates": get_args(DateOrder)}


class InvalidSchedule(InputError):
    """A schedule breaks rules before the time to which it is advanced, or where a model is to hold it."""

    def __init__(self, diagnostic: Diagnostic, past: Replay) -> None:
        super().__init__([diagnostic])
        self.violations = past.violations


class ScheduleOptions(TypedDict, total=False):
    """How a schedule is read. The last six settle a table's layout."""

    tolerance: float | str | None  # m3, or text with a unit
    relift: bool  # set a table's lifts aside, and lift as early as the demands allow
    decimal: DecimalMark | None
    dates: DateOrder | None
    separator: str | None
    encoding: str | None
    sheet: str | None
    header: int | None


def verify(network: Network, schedule: Result | FilePath, **reading: Unpack[ScheduleOptions]) -> Result:
    """Replay a schedule file, or the schedule of an earlier result.

    The status is `feasible` or `invalid`, or `unknown` if a check gave up.
    """
    require_network(network)
    require_known("verify", reading, ScheduleOptions.__annotations__)
    given, tolerance = given_plan(network, schedule, "schedule", **reading)
    return given.verdict(tolerance)


def given_plan(
    network: Network,
    source: Result | FilePath,
    option: str,
    tolerance: float | str | None = None,
    relift: bool = False,
    **layout: Any,
) -> tuple[GivenPlan, float | None]:
    """The plan that the argument `option` holds, and the tolerance in m3."""
    require_kind(option, source, Result | str | PathLike, "a result or a path")
    volume = None if tolerance is None else amount(network, "tolerance", tolerance, "volume")
    for name, value in layout.items():
        require_kind(name, value, *((Integral | None, "a row's number") if name == "header" else (str | None, "text")))
        if value is not None and name in _CHOICES:
            require_choice(name, value, _CHOICES[name])
    if isinstance(source, Result):
        if source.replay is None:
            raise OptionError(option, "this result has no schedule")
        return GivenPlan(network, with_names(source.replay)), volume
    if Path(source).suffix.lower() in _TABLES:
        from pnetc.schedule.files.plan.reader import read_plan_rows

        return GivenPlan(network, read_plan_rows(network, source, volume, ReadOptions(**layout), relift)), volume
    if relift:
        raise OptionError("relift", "applies only to a schedule in a CSV file or a workbook")
    from pnetc.schedule.files.json_reader import read_rest

    return GivenPlan(network, *read_rest(network, Path(source))), volume


def amount(network: Network, option: str, value: float | str, kind: QuantityKind) -> float:
    """In m3, hours or money, from such a number or from text: `50 bbl`, `48 h` or a date."""
    if not isinstance(value, str):
        return require_within(option, value, 0, inf)
    try:
        number = quantity(network, value, kind)
    except InputError as error:
        first = error.diagnostics[0]
        raise OptionError(option, "; ".join(filter(None, [first.message, first.hint]))) from None
    if number < 0:
        raise OptionError(option, f"`{value}` is before the start")
    return number


def judge(network: Network, schedule: Schedule) -> Result:
    replayed = replay(network, schedule)
    return Result(network, replayed.status, replayed)


def broken_rules(subject: str, replayed: Replay, most: int = 10) -> str:
    """A sentence about `subject`, and a line for each of the first violations."""
    count = len(replayed.violations)
    is_invalid = replayed.status == "invalid"
    verdict = f"breaks {count} rule{'s' * (count > 1)}" if is_invalid else "could not be fully checked"
    listed = [violation.message for violation in replayed.violations[:most]]
    return "\n  ".join([f"{subject} {verdict}:", *listed, *[f"and {count - most} more"] * (count > most)])
