"""The text of an advanced network, without what its tables say."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

from pnetc.network.model import ConstraintStatement, Interface, Network, Node, Part, Pipe, Supply, Tank
from pnetc.network.patches import Address, map_parts
from pnetc.network.printer import Printer, text_by
from pnetc.network.settings import KIND_OF, settings_in
from pnetc.network.spelling import name
from pnetc.network.units import PRICE, VOLUME
from pnetc.schedule.files.advanced.figures import Figures
from pnetc.schedule.files.advanced.rounding import Precision

Settings = Mapping[Address, Collection[str]]  # of tanks, nodes and pipes


def address_of(part: Part) -> Address:
    keys = (part.node, part.product) if isinstance(part, Tank) else (getattr(part, "name", ""),)
    return (KIND_OF[type(part)], *keys)


def supplied(supply: Supply, figures: Figures, precision: Precision) -> float:
    """The volume of a supply that was given as one. Only what is left of a cut one is rounded."""
    volume = supply.rate * supply.during.length
    is_whole = supply.during.start > 0 and figures.is_short(volume, figures.unit_for([volume], VOLUME))
    return volume if is_whole else precision.volume(volume)


def network_text(
    network: Network, figures: Figures, precision: Precision, settings: Settings, is_row: Callable[[Part], bool]
) -> str:
    """Tables give these `settings`, and each part that is a row."""

    def shown(address: Address, part: Any) -> Any:
        if isinstance(part, Tank):
            return _with_recurring(part, figures, "limits", "supplies", "demands")
        if isinstance(part, Node | Pipe) and (closed := figures.recurring(part.closed, part.origin.of("closed"))):
            part = replace(part, closed=(closed,))
        if isinstance(part, Pipe):
            part = replace(part, interfaces={pair: each for pair, each in part.interfaces.items() if each})
            return _with_recurring(part, figures, "tariffs", "limits")
        if isinstance(part, ConstraintStatement) and (
            during := figures.recurring(part.during, part.origin.of("during"))
        ):
            return replace(part, during=(during,))
        return None if not isinstance(part, Node) and is_row(part) else part

    text = map_parts(network, shown)
    text = replace(text, interfaces={pair: each for pair, each in text.interfaces.items() if each})
    nominations = tuple(each for each in network.nominations if not is_row(each))
    printer = _TextPrinter(replace(text, nominations=nominations), figures, precision, settings)
    allotments = tuple(each for each in network.allotments if not is_row(each))  # their batches may be rows
    printer.deliveries = Printer(replace(network, allotments=allotments), figures).deliveries
    return text_by(printer)


def _with_recurring(owner: Any, figures: Figures, *lists: str) -> Any:
    """The parts that one weekly window gave are one block again."""

    def joined(parts: Iterable[Any]) -> Iterable[Any]:
        for _, same in groupby(parts, lambda part: part.origin.span or id(part)):
            own = list(same)
            during = figures.recurring([part.during for part in own], own[0].origin.of("during"))
            yield from [replace(own[0], during=during)] if during else own

    return replace(owner, **{key: tuple(joined(getattr(owner, key))) for key in lists})


class _TextPrinter(Printer):
    def __init__(self, network: Network, figures: Figures, precision: Precision, settings: Settings) -> None:
        super().__init__(network, figures)
        self.figures, self.precision, self.in_tables = figures, precision, settings

    def said(self, part: Part, settings: list[str]) -> list[str]:
        unsaid = set(self.in_tables.get(address_of(part), ()))
        if isinstance(part, Pipe) and "min_batch" not in part.origin.settings and not self.network.uses_periods:
            unsaid.add("min_batch")
        return [each for each in settings if each.partition(" = ")[0].replace('"', "") not in unsaid]

    def node(self, node: Node) -> list[str]:
        """Neighbouring tanks that say the same share a line."""
        lines = super().node(node)
        joined: list[str] = []
        for body, same in groupby(lines, lambda line: self._tank_body(node, line)):
            own = list(same)
            if body is None:
                joined += own
            else:
                products = ", ".join(line.removeprefix("  tank ").removesuffix(body) for line in own)
                joined.append(f"  tank {products}{body}")
        return joined

    def _tank_body(self, node: Node, line: str) -> str | None:
        """What follows the name of a tank that stands on one line."""
        for header in (f"  tank {name(product)}" for product in node.tanks):
            if line == header or (line.startswith(f"{header} {{ ") and line.endswith("}")):
                return line.removeprefix(header)
        return None

    def _settings(self, part: Part, *left_out: str) -> list[str]:
        if isinstance(part, Supply) and "volume" in part.origin.settings:
            volume = self.write.quantity(supplied(part, self.figures, self.precision), VOLUME)
            return [f"volume = {volume}", *self._during(part)]
        settings = super()._settings(part, *left_out)
        size = part.volume if isinstance(part, Interface | Pipe) else 0.0
        for key, setting, money in settings_in(part) if size else ():
            if setting.form == "charge" and (typed := self.figures.typed_at(part.origin.of(key), money / size, PRICE)):
                settings = [f"{key} = {typed}" if each.startswith(f"{key} = ") else each for each in settings]
        return settings
