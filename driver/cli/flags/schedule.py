"""The flags of every command that reads a schedule."""

from dataclasses import dataclass
from typing import Annotated, Literal

import typer

SchedulePath = Annotated[
    str, typer.Argument(metavar="SCHEDULE", help="A schedule: .json, .csv or .xlsx.", show_default=False)
]


@dataclass
class ScheduleFlags:
    """How a schedule is read."""

    tolerance: Annotated[
        str | None, typer.Option(metavar="VOLUME", help="Forgive this much rounding in the schedule: '50 bbl'.")
    ] = None
    relift: Annotated[
        bool, typer.Option("--relift", help="Set its lift rows aside, and lift as early as the demands allow.")
    ] = False
    decimal: Annotated[Literal["point", "comma"] | None, typer.Option(help="The schedule's decimal mark.")] = None
    dates: Annotated[Literal["dmy", "mdy"] | None, typer.Option(help="The order within its dates.")] = None
    separator: Annotated[str | None, typer.Option(metavar="CHAR", help="What parts its cells, or `tab`.")] = None
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Its text encoding.")] = None
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Its sheet in a workbook.")] = None
    header: Annotated[int | None, typer.Option(metavar="ROW", min=1, help="The number of its header row.")] = None
