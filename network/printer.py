"""A network as one self-contained .pnet text, which loads back equal."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import groupby
from math import inf
from operator import attrgetter
from typing import Any

from pnetc.network import spelling
from pnetc.network.assembly.constraints import price_dimension
from pnetc.network.lowering import needs_a_block
from pnetc.network.measures import MEASURES
from pnetc.network.model import ConstraintStatement, Demand, Display, Interface, Network, Node, Parcel, Part, Pipe, Tank
from pnetc.network.settings import Setting, by_product_in, settings_in
from pnetc.network.spelling import RoundedValueWriter, ValueWriter, name
from pnetc.network.time.window import Window
from pnetc.network.units import NUMBER, RATE, VOLUME
from pnetc.network.ways import Ways

_LINE_WIDTH = 120
_Interfaces = Mapping[tuple[str, str], Interface]


def print_network(network: Network, *, rounded: bool = False) -> str:
    """If `rounded`, it loads back equal only to twelve digits, and is easier to read."""
    return text_by(Printer(network, RoundedValueWriter(network) if rounded else ValueWriter(network)))


def text_by(printer: "Printer") -> str:
    network = printer.network
    nodes, pipes = map(printer.node, network.nodes.values()), map(printer.pipe, network.pipes.values())
    sections = [printer.heading(), printer.products(), *nodes, *pipes, printer.lines()]
    sections += [printer.nominations(), printer.constraints()]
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


def _name_in(loop: Iterable[tuple[str, str]], word: str) -> str:
    """In quotes where it would be taken for the variable of a loop."""
    return spelling.text(word) if any(word == variable for variable, _ in loop) else name(word)


class Printer:
    """Writes each part of a network as lines of text."""

    def __init__(self, network: Network, write: ValueWriter) -> None:
        self.network, self.write = network, write

    def said(self, part: Part, settings: list[str]) -> list[str]:
        """Which of a node's, tank's or pipe's settings stand in the text."""
        return settings

    def heading(self) -> Iterator[str]:
        network, start = self.network, self.network.horizon.start
        if network.title is not None:
            yield f"title {spelling.text(network.title)}"
        if network.currency != "USD":
            yield f"currency {name(network.currency)}"
        yield from (f"unit {unit} = {size}" for unit, size in network.units.items())
        settings = self._settings(network.horizon, "start")
        if start is not None:
            settings.append(f"start = {spelling.date(start)}")
            if zone := getattr(start.tzinfo, "key", None):
                settings.append(f"zone = {spelling.text(zone)}")
        yield from _block("horizon", settings)
        if network.objectives != ("cost",):
            yield f"minimize {' then '.join(network.objectives)}"
        if rules := self._settings(network.rules):
            yield from _block("rules", rules)
        if network.display != Display():
            yield f"display {{ volume = {network.display.volume.name}; rate = {network.display.rate.name} }}"

    def products(self) -> Iterator[str]:
        yield f"product {', '.join(map(name, self.network.products))}"
        yield from self._interfaces(self.network.interfaces, {})

    def _interfaces(self, interfaces: _Interfaces, inherited: _Interfaces) -> Iterator[str]:
        done = set()
        for (ahead, behind), interface in interfaces.items():
            if (ahead, behind) in done:
                continue
            usual = inherited.get((ahead, behind))
            both_ways = (interfaces.get((behind, ahead)), inherited.get((behind, ahead))) == (interface, usual)
            if both_ways:
                done.add((behind, ahead))
            pair = f"{name(ahead)} {'<->' if both_ways else '->'} {name(behind)}"
            settings = self._settings(interface)
            for key, setting, _ in settings_in(usual) if usual else ():
                settings += [] if getattr(interface, key) else [self._setting(key, setting, 0.0)]
            if settings or not interface.forbidden:
                yield from _block(f"interface {pair}", settings)
            if interface.forbidden:
                yield f"forbid {pair}"

    def node(self, node: Node) -> list[str]:
        inner = (line for tank in node.tanks.values() if needs_a_block(tank) for line in self._tank(tank))
        return _block(f"node {name(node.name)}", self.said(node, self._settings(node)), inner)

    def pipe(self, pipe: Pipe) -> list[str]:
        quantity = self.write.quantity
        lists = [key for key, _, value in settings_in(pipe) if isinstance(value, tuple | frozenset)]
        settings = [f"fill = {', '.join(map(self._parcel, pipe.fill))}", *self._settings(pipe, *lists)]
        if not pipe.min_batch and not self.network.uses_periods:
            settings.append(f"min_batch = {quantity(0.0, VOLUME)}")
        settings += self._by_product(pipe)
        settings += [self._setting(*each) for each in settings_in(pipe) if each[0] in lists and each[0] != "fill"]
        settings = self.said(pipe, settings)
        inner = [
            line for each in pipe.tariffs for line in _block("tariff", self._by_product(each) + self._settings(each))
        ]
        inner += [*self._blocks("limit", pipe.limits), *self._interfaces(pipe.interfaces, self.network.interfaces)]
        deliveries = dict(self.deliveries.get(pipe.name, {}))
        for batch in (each for each in pipe.commitments if not each.implied):
            inner += _block(f"batch {name(batch.name)}", self._settings(batch), deliveries.pop(batch.name, ()))
        inner += [line for batch, lines in deliveries.items() for line in _block(f"batch {name(batch)}", (), lines)]
        arrow = "<->" if pipe.reversible else "->"
        return _block(f"pipe {name(pipe.name)}: {name(pipe.source)} {arrow} {name(pipe.target)}", settings, inner)

    @cached_property
    def deliveries(self) -> dict[str, dict[str, list[str]]]:
        """The `deliver` blocks by pipe and batch: where it is committed, or else in the first pipe that holds some."""
        ways = Ways(self.network.pipes)
        found: dict[str, dict[str, list[str]]] = {}
        for each in self.network.allotments:
            if each.nomination is None:
                batches = found.setdefault(ways.pipes_of(each.batch)[0].name, {})
                batches.setdefault(each.batch, []).extend(_block(f"deliver {name(each.node)}", self._settings(each)))
        return found

    def nominations(self) -> Iterator[str]:
        for each in self.network.nominations:
            whose = [self._setting(*setting) for setting in settings_in(each) if setting[0] == "shipper"]
            settings = [*whose, *self._settings(each, "shipper")]
            if each.source is not None:
                settings.insert(len(whose) + 2, f"origin = {name(each.source)}")
            yield from _block(f"nomination {name(each.name)}", settings)

    def lines(self) -> Iterator[str]:
        for line in self.network.lines.values():
            yield from _block(f"line {name(line.name)}", self._settings(line))

    def constraints(self) -> Iterator[str]:
        for constraint in self.network.constraint_statements:
            lines, around = list(self._constraint(constraint)), list(constraint.loop)
            while lines and around:
                variable, value = around.pop()
                lines = _block(f"for {variable} in {_name_in(around, value)}", (), lines)
            yield from lines

    def _constraint(self, constraint: ConstraintStatement) -> Iterator[str]:
        """A limit with two ends, which no file can give, takes two statements."""
        low, high = constraint.limit.low, constraint.limit.high
        sides = [("=", low)] if low == high else [each for each in (("<=", high), (">=", low)) if abs(each[1]) < inf]
        for (relation, limit), suffix in zip(sides if constraint.terms else (), ("", " (least)"), strict=False):
            header = f"constraint {_name_in(constraint.loop, constraint.name + suffix)}:"
            bound = f"{relation} {self.write.quantity(limit, constraint.dimension) if limit else 0}"
            pieces, settings = [*self._terms(constraint), bound], list(self._constraint_settings(constraint))
            if len(flat := " ".join([header, *pieces])) <= _LINE_WIDTH:
                yield from _block(flat, settings)
            else:
                last = f"{pieces.pop()} {{ {'; '.join(settings)} }}" if settings else pieces.pop()
                yield from (header, *(f"  {piece}" for piece in (*pieces, last)))

    def _constraint_settings(self, constraint: ConstraintStatement) -> Iterator[str]:
        quantity = self.write.quantity
        if constraint.during != (Window(0.0, self.network.horizon.length),):
            yield f"during = {', '.join(map(self.write.window, constraint.during or [Window(-1.0, 0.0)]))}"
        yield from self._settings(constraint, "during", "price", "used")
        if constraint.used:
            yield f"used = {quantity(constraint.used, constraint.dimension)}"
        if constraint.price is not None:
            instant = MEASURES[constraint.terms[0].measure].instant
            yield f"price = {quantity(constraint.price, price_dimension(constraint.dimension, instant))}"

    def _terms(self, constraint: ConstraintStatement) -> Iterator[str]:
        """Each with its sign. A product is left out where the terms have all of them, in order."""
        plus, minus = "", "-"
        for (measure, place, weight), terms in groupby(constraint.terms, attrgetter("measure", "place", "weight")):
            products, kind = [term.product for term in terms], MEASURES[measure]
            held = self.network.nodes[place].tanks if kind.of == "node" else self.network.products
            are_all = products == [product for product in self.network.products if product in held]
            dimension = constraint.dimension.per(kind.dimension)
            factor = (
                "" if (abs(weight), dimension) == (1, NUMBER) else f"{self.write.quantity(abs(weight), dimension)} * "
            )
            for product in [None] if are_all else products:
                arguments = (_name_in(constraint.loop, each) for each in (place, product) if each is not None)
                yield f"{minus if weight < 0 else plus}{factor}{measure}({', '.join(arguments)})"
                plus, minus = "+ ", "- "

    def _parcel(self, parcel: Parcel) -> str:
        batch = f" as {name(parcel.batch)}" if parcel.batch else ""
        return f"{self.write.quantity(parcel.volume, VOLUME)} of {name(parcel.product)}{batch}"

    def _blocks(self, header: str, parts: Iterable[Part]) -> list[str]:
        return [line for part in parts for line in _block(header, self._settings(part))]

    def _tank(self, tank: Tank) -> Iterator[str]:
        product = name(tank.product)
        inner = self._blocks("limit", tank.limits) + self._blocks("received", tank.receipts)
        settings = self._settings(tank, "max", "mode") if tank.implied else self._settings(tank)
        yield from _block(f"tank {product}", self.said(tank, settings), inner)
        yield from self._blocks(f"supply {product}", (each for each in tank.supplies if each.nomination is None))
        for demand in (each for each in tank.demands if each.nomination is None):
            rest = [*self._during(demand), *self._settings(demand, "volume", "max_rate", "during")]
            yield from _block(f"demand {product}", [*self._amount(demand), *rest])

    def _amount(self, demand: Demand) -> Iterator[str]:
        quantity = self.write.quantity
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

    def _during(self, part: Part) -> list[str]:
        whole = Window(0.0, self.network.horizon.length)
        window = getattr(part, "during", whole)
        return [] if window == whole else [f"during = {self.write.window(window)}"]

    def _settings(self, part: Part, *left_out: str) -> list[str]:
        """Those that are not at their defaults, with `during` last."""
        lines = [self._setting(*each) for each in settings_in(part) if each[0] not in ("during", *left_out)]
        return lines if "during" in left_out else lines + self._during(part)

    def _by_product(self, part: Part) -> list[str]:
        own = by_product_in(part)
        return [self._setting(f"{key}[{name(product)}]", setting, value) for key, setting, product, value in own]

    def _setting(self, key: str, setting: Setting, value: Any) -> str:
        if isinstance(value, frozenset):
            value = tuple(product for product in self.network.products if product in value)
        return f"{key} = {self.write.value(setting, value)}"
