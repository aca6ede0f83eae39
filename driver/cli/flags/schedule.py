"""The flags of every command that reads a schedule."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pnetc.cli.flags import argument, flag

SchedulePath = Annotated[str, argument("SCHEDULE", "A schedule: .json, .csv or .xlsx.")]

FreezeFlag = Annotated[str | None, flag("--freeze TIME", "Keep its pumping for so long ('48 h'), or until this date.")]


@dataclass
class ScheduleFlags:
    """How a schedule is read."""

    tolerance: Annotated[
        str | None, flag("--tolerance VOLUME", "Forgive this much rounding in the schedule: '50 bbl'.")
    ] = None
    relift: Annotated[bool, flag("--relift", "Set its lift rows aside, and lift as early as the demands allow.")] = (
        False
    )
    decimal: Annotated[Literal["point", "comma"] | None, flag("--decimal", "The schedule's decimal mark.")] = None
    dates: Annotated[Literal["dmy", "mdy"] | None, flag("--dates", "The order within its dates.")] = None
    separator: Annotated[str | None, flag("--separator CHAR", "What parts its cells, or `tab`.")] = None
    encoding: Annotated[str | None, flag("--encoding NAME", "Its text encoding.")] = None
    sheet: Annotated[str | None, flag("--sheet NAME", "Its sheet in a workbook.")] = None
    header: Annotated[int | None, flag("--header ROW", "The number of its header row.", min=1)] = None
