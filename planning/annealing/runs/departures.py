"""Draws up the lots of a first plan from dated orders, for a network that has one sender.

If each order came evenly over its window, each pipe would move all that is delivered below it, whatever the order of
the products. Followed back up the pipes, a window then tells how far into the sender's pumping the order must leave.
What is left is to take the orders in turn by those places, with few changes of product.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from random import Random

import numpy as np

from pnetc.compiler.ir import Floats
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.plan import Lot
from pnetc.planning.annealing.runs.sections import Sections

MOMENTS = 400  # at which the flows are worked out
STAYS = 3  # parts of what a pipe holds at the end, each of which may be another product

Ways = Mapping[tuple[str, str], list[str]]  # the products that lead from one to another


@dataclass(slots=True, eq=False)
class Order:
    """A volume for the tanks at the end of a section. Without a product, any that stays in the pipe."""

    section: int
    product: str | None
    volume: float
    during: Window
    lot: Lot | None = None  # of a segregated one
    first: float = 0.0  # what the sender has pumped when it may begin to leave
    last: float = 0.0  # and when it must have left


def delivered_by(times: Floats, orders: Sequence[Order]) -> Floats:
    """Since the first of the times, if each comes evenly over what is left of its window."""
    starts, ends, volumes = np.array([(o.during.start, o.during.end, o.volume) for o in orders]).reshape(-1, 3).T
    starts = np.maximum(starts, times[0])
    return np.asarray(np.clip((times[:, None] - starts) / np.maximum(ends - starts, 1e-9), 0.0, 1.0) @ volumes)


class Departures:
    """It uses up the `orders`. The sender is the first section."""

    def __init__(self, sections: Sections, orders: list[Order], during: Window) -> None:
        self._sections, self._times = sections, np.linspace(during.start, during.end, MOMENTS)
        creep = np.linspace(0.0, sections.network.tolerance, MOMENTS)  # so that each volume has one time
        below = ([each for each in orders if each.section in section.below] for section in sections)
        self._moved = [delivered_by(self._times, own) + creep for own in below]
        for each in orders:
            places = np.interp([each.during.start, each.during.end], self._times, self._moved[each.section])
            each.first, each.last = self._pumped(each.section, places)
        self._width = float(np.median([each.last - each.first for each in orders]))
        self._orders = orders
        for s in sections.of_pipe.values():
            volume = sections[s].pipe.volume
            places = self._pumped(s, self._moved[s][-1] + np.linspace(0.0, volume, STAYS + 1))
            for first, last in pairwise(places):
                if last > 0:
                    orders.append(Order(s, None, volume / STAYS, during, None, first, last + self._width / 2))

    def _pumped(self, s: int, places: Floats) -> Floats:
        """By the sender, when what comes out of a section at these places leaves it. 0 for the fill."""
        sections = self._sections
        while not sections[s].sender:
            times = np.interp(places - sections[s].pipe.volume, self._moved[s], self._times)
            s = sections.branches[sections[s].inlets[0]].section
            places = np.interp(times, self._times, self._moved[s])
        return places

    def serve_from(self, fills: Sequence[Lot]) -> None:
        """The orders that open before any new lot could come take what the pipes hold."""
        for lot in fills:
            volume, takes, below = lot.volume, dict[int, float](), self._sections[lot.origin].below
            suited = (each for each in self._orders if each.product == lot.product and each.section in below)
            for each in sorted(suited, key=lambda each: each.during.end) if not lot.name else ():
                if each.first <= 0 and not each.lot and (part := min(each.volume, volume - sum(takes.values()))) > 0:
                    takes[each.section], each.volume = takes.get(each.section, 0.0) + part, each.volume - part
            if takes:
                lot.takes = {s: part * volume / sum(takes.values()) for s, part in takes.items()}

    def lots(self, product: str, ways: Ways, stocks: Mapping[str, float], random: Random) -> list[Lot]:
        """From the product at the inlet on. `stocks` are all that the sender has to give."""
        sendable, tolerance = self._sections[0].tanks, self._sections.network.tolerance
        spare = {own: stocks[own] - sum(o.volume for o in self._orders if o.product == own) for own in sendable}
        orders = [each for each in self._orders if each.volume > tolerance and each.product in (None, *sendable)]
        orders.sort(key=lambda each: each.last + each.first / 2)
        patience, early = self._width * random.uniform(0.2, 1.3), self._width * random.uniform(-0.15, 0.15)
        lots, sent = list[Lot](), 0.0
        while orders:
            urgent = orders[0]
            most = product if spare.get(product, 0.0) >= urgent.volume else max(spare, key=spare.__getitem__)
            wanted = urgent.product or most
            way = ways.get((product, wanted), [wanted])
            for product in way:
                lots.append(lot := Lot(0, product, {}))
                suited = [each for each in orders if each.product in (product, None)]
                for each in suited:
                    is_due = each.first - early <= sent and each.last <= urgent.last + patience * bool(each.product)
                    needed = each is (urgent if product == wanted else suited[0])
                    if not (needed or (is_due and (each.product or spare[product] >= each.volume))):
                        continue
                    spare[product] -= 0.0 if each.product else each.volume
                    orders.remove(each)
                    sent += each.volume
                    if each.lot:
                        lots.append(each.lot)
                    else:
                        s = self._sections.first_end(each.section)
                        lot.takes[s] = lot.takes.get(s, 0.0) + each.volume
        return _joined([lot for lot in lots if lot.takes])


def _joined(lots: Sequence[Lot]) -> list[Lot]:
    """A small lot becomes part of the one before it, if that is of the same product."""
    joined, usual = list[Lot](), sum(lot.volume for lot in lots) / max(len(lots), 1)
    for lot in lots:
        ahead = joined[-1] if joined and not (joined[-1].size or lot.size) else None
        if ahead and ahead.product == lot.product and min(lot.volume, ahead.volume) < usual / 2:
            ahead.takes = {s: ahead.takes.get(s, 0.0) + lot.takes.get(s, 0.0) for s in {*ahead.takes, *lot.takes}}
        else:
            joined.append(lot)
    return joined
