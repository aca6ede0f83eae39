"""The flags of a re-plan."""

from dataclasses import dataclass
from typing import Annotated

import typer

from pnetc.api.arguments import OptionError
from pnetc.cli.delivering import tell_broken_rules
from pnetc.cli.reading import Reading, amount
from pnetc.network.model import Network
from pnetc.planning.repair.given import StartingPlan


@dataclass
class Starting:
    start: Annotated[
        str | None, typer.Option("--from", metavar="SCHEDULE", help="Start from this schedule, and do no worse.")
    ] = None
    freeze: Annotated[
        str | None, typer.Option(metavar="TIME", help="Keep its pumping for so long ('48 h'), or until this date.")
    ] = None

    def __post_init__(self) -> None:
        if self.freeze is not None and self.start is None:
            raise OptionError("freeze", "needs --from, the schedule whose pumping is to be kept")

    @property
    def files(self) -> list[str]:
        return [] if self.start is None else [self.start]

    def frozen_hours(self, network: Network) -> float | None:
        return None if self.freeze is None else amount(network, "freeze", self.freeze, "time")

    def earlier_plan(self, network: Network, reading: Reading) -> StartingPlan | None:
        if self.start is None:
            reading.refuse_if_given("applies to the schedule of --from")
            return None
        earlier = reading.given(network, self.start).start(reading.volume(network), self.frozen_hours(network) or 0.0)
        if not earlier.replay.valid:
            tell_broken_rules(f"{self.start} is only a hint for the search. As it stands, it", earlier.replay, most=3)
        return earlier
