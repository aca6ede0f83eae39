"""A network as one self-contained .pnet text, which loads back equal."""

from collections.abc import Iterable, Iterator
from dataclasses import MISSING, fields
from math import inf

from pnetc.network import spelling
from pnetc.network.model import Demand, Display, Network, Node, Part, Pipe, Tank
from pnetc.network.settings import SETTINGS
from pnetc.network.spelling import RoundingSpeller, Speller, name
from pnetc.network.time.window import Window
from pnetc.network.units import PRICE, RATE, VOLUME

_LINE_WIDTH = 120


def print_network(network: Network, *, rounded: bool = False) -> str:
    """If `rounded`, it loads back equal only to twelve digits, and is easier to read."""
    printer = _Printer(network, RoundingSpeller(network) if rounded else Speller(network))
    sections = [
        printer.heading(),
        printer.products(),
        *map(printer.node, network.nodes.values()),
        *map(printer.pipe, network.pipes.values()),
        printer.lines(),
    ]
    return "\n\n".join(filter(None, map("\n".join, sections))) + "\n"


def _block(header: str, settings: Iterable[str], inner: Iterable[str] = ()) -> list[str]:
    """On one line if it fits and holds no other block."""
    settings, inner = list(settings), list(inner)
    if not settings and not inner:
        return [header]
    flat = f"{header} {{ {'; '.join(settings)} }}"
    if not inner and len(flat) <= _LINE_WIDTH:
        return [flat]
    return [f"{header} {{", *(f"  {line}" for line in (*settings, *inner)), "}"]


def _names(words: Iterable[str]) -> str:
    return ", ".join(map(name, words))


class _Printer:
    def __init__(self, network: Network, spell: Speller) -> None:
        self.network = network
        self.spell = spell

    def heading(self) -> Iterator[str]:
        network, start = self.network, self.network.horizon.start
        if network.title is not None:
            yield f"title {spelling.text(network.title)}"
        if network.currency != "USD":
            yield f"currency {name(network.currency)}"
        yield from (f"unit {unit} = {size}" for unit, size in network.units.items())
        settings = self._plain("horizon", network.horizon)
        if start is not None:
            settings.append(f"start = {spelling.date(start)}")
            if zone := getattr(start.tzinfo, "key", None):
                settings.append(f"zone = {spelling.text(zone)}")
        yield from _block("horizon", settings)
        if network.objectives != ("cost",):
            yield f"minimize {' then '.join(network.objectives)}"
        if rules := self._plain("rules", network.rules):
            yield from _block("rules", rules)
        if network.display != Display():
            yield f"display {{ volume = {network.display.volume.name}; rate = {network.display.rate.name} }}"

    def products(self) -> Iterator[str]:
        yield f"product {_names(self.network.products)}"
        interfaces, done = self.network.interfaces, set()
        for (ahead, behind), interface in interfaces.items():
            if (ahead, behind) in done:
                continue
            both_ways = interfaces.get((behind, ahead)) == interface
            if both_ways:
                done.add((behind, ahead))
            pair = f"{name(ahead)} {'<->' if both_ways else '->'} {name(behind)}"
            settings = self._plain("interface", interface)
            if settings or not interface.forbidden:
                yield from _block(f"interface {pair}", settings)
            if interface.forbidden:
                yield f"forbid {pair}"

    def node(self, node: Node) -> list[str]:
        inner = (line for tank in node.tanks.values() for line in self._tank(tank))
        return _block(f"node {name(node.name)}", self._plain("node", node), inner)

    def pipe(self, pipe: Pipe) -> list[str]:
        spell = self.spell
        portions = (
            f"{spell.quantity(each.volume, VOLUME)} of {name(each.product)}"
            + (f" as {name(each.batch)}" if each.batch else "")
            for each in pipe.fill
        )
        settings = [f"fill = {', '.join(portions)}", *self._plain("pipe", pipe)]
        if not pipe.min_batch and not self.network.uses_periods:
            settings.append(f"min_batch = {spell.quantity(0.0, VOLUME)}")
        settings += [
            f"pumping[{name(key)}] = {spell.quantity(price, PRICE)}" for key, price in pipe.pumping_by_product.items()
        ]
        lists = {
            "closed": ", ".join(map(spell.window, pipe.closed)),
            "excludes": _names(product for product in self.network.products if product in pipe.excludes),
            "sequence": _names(pipe.sequence),
            "cycle": _names(pipe.cycle),
        }
        settings += [f"{setting} = {items}" for setting, items in lists.items() if items]
        inner = [line for each in pipe.tariffs for line in self._timed("tariff", each, each.during)]
        for batch in pipe.commitments:
            given = [f"product = {name(batch.product)}", *self._plain("batch", batch), *self._during(batch.during)]
            inner += _block(f"batch {name(batch.name)}", given)
        arrow = "<->" if pipe.reversible else "->"
        return _block(f"pipe {name(pipe.name)}: {name(pipe.source)} {arrow} {name(pipe.target)}", settings, inner)

    def lines(self) -> Iterator[str]:
        for line in self.network.lines.values():
            yield from _block(f"line {name(line.name)}", [f"pipes = {_names(line.pipes)}", *self._plain("line", line)])

    def _tank(self, tank: Tank) -> Iterator[str]:
        product = name(tank.product)
        inner = [line for each in tank.limits for line in self._timed("limit", each, each.during)]
        inner += [line for each in tank.receipts for line in self._timed("received", each, each.during)]
        yield from _block(f"tank {product}", self._plain("tank", tank), inner)
        for supply in tank.supplies:
            yield from _block(f"supply {product}", [*self._plain("supply", supply), *self._during(supply.during)])
        for demand in tank.demands:
            rest = [*self._during(demand.during), *self._plain("demand", demand, "max_rate")]
            yield from _block(f"demand {product}", [*self._amount(demand), *rest])

    def _amount(self, demand: Demand) -> Iterator[str]:
        quantity = self.spell.quantity
        if demand.steady:
            yield f"rate = {quantity(demand.max_rate, RATE)}"
            return
        if demand.uniform_low is None:
            yield f"volume = {quantity(demand.volume, VOLUME)}"
        else:
            lifted = max(0.0, -demand.uniform_low)
            low, high = (quantity(end + lifted, VOLUME) for end in (demand.uniform_low, demand.volume))
            yield f"volume = uniform({low}, {high})"
            if lifted:
                yield f"lifted = {quantity(lifted, VOLUME)}"
        if demand.max_rate < inf:
            yield f"max_rate = {quantity(demand.max_rate, RATE)}"

    def _timed(self, kind: str, part: Part, during: Window) -> list[str]:
        return _block(kind, [*self._plain(kind, part), *self._during(during)])

    def _during(self, window: Window) -> list[str]:
        return [] if window == Window(0.0, self.network.horizon.length) else [f"during = {self.spell.window(window)}"]

    def _plain(self, kind: str, part: Part, *others: str) -> list[str]:
        """The settings that are simply a field of the same name, where they differ from its default."""
        lines = []
        for field in fields(part):
            setting, value = SETTINGS[kind].get(field.name), getattr(part, field.name)
            if setting is None or field.name in others or (field.default is not MISSING and value == field.default):
                continue
            match setting.form:
                case "quantity" | "charge" | "level":
                    lines.append(f"{field.name} = {self.spell.quantity(value, setting.dimensions[0])}")
                case "range":
                    lines.append(f"{field.name} = {self.spell.range(value, setting.dimensions[0])}")
                case "count" | "choice" | "switch":
                    lines.append(f"{field.name} = {str(value).lower()}")
        return lines
