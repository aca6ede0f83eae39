"""The flags of every command that reads a schedule."""

from dataclasses import asdict, dataclass
from typing import Annotated, Literal

import typer

from pnetc.api.arguments import OptionError
from pnetc.api.verify import given_plan
from pnetc.grammar.diagnostics import InputError
from pnetc.network.loader import quantity
from pnetc.network.model import Network
from pnetc.network.tables.options import ReadOptions
from pnetc.planning.repair.given import GivenPlan
from pnetc.schedule.result import Result

SchedulePath = Annotated[
    str, typer.Argument(metavar="SCHEDULE", help="A schedule: .json, .csv or .xlsx.", show_default=False)
]


@dataclass
class Reading:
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

    def refuse_if_given(self, reason: str) -> None:
        for option, value in asdict(self).items():
            if value:
                raise OptionError(option, reason)

    def volume(self, network: Network) -> float | None:
        """The tolerance, in m3."""
        return None if self.tolerance is None else amount(network, "tolerance", self.tolerance, "volume")

    def given(self, network: Network, path: str) -> GivenPlan:
        layout = {name: value for name, value in asdict(self).items() if name not in ("tolerance", "relift")}
        return given_plan(network, path, self.volume(network), self.relift, ReadOptions(**layout, by_flags=True))

    def verify(self, network: Network, path: str) -> Result:
        return self.given(network, path).verdict(self.volume(network))


def amount(network: Network, option: str, text: str, kind: Literal["volume", "time"]) -> float:
    """A flag's quantity, in m3 or hours."""
    try:
        value = quantity(network, text, kind)
    except InputError as error:
        first = error.diagnostics[0]
        raise OptionError(option, "; ".join(filter(None, [first.message, first.hint]))) from None
    if value < 0:
        raise OptionError(option, f"`{text}` is before the start")
    return value
