"""Sizes the lots of a first plan from dated orders, where the terminals cannot store what comes at another time.

A simulation tells which lots pass each tank while each of its orders is open, and which end up in each pipe. An LP
then shares the orders among those lots, so that the fill and the committed batches keep their volumes.
That changes the times, so it is done a few times over. Annealing mends what is left.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import inf
from random import Random

import numpy as np

from pnetc.compiler.ir import Flags, Floats
from pnetc.network.model import Network, Range, Tank
from pnetc.network.time.window import Window
from pnetc.planning.annealing.runs.departures import MOMENTS, Order, delivered_by
from pnetc.planning.annealing.runs.frozen_pumping import FrozenPumping
from pnetc.planning.annealing.runs.kernels.layout import NONE
from pnetc.planning.annealing.runs.placing import Gaps, least_size
from pnetc.planning.annealing.runs.plan import Lot, less
from pnetc.planning.annealing.runs.sections import Sections
from pnetc.planning.annealing.runs.sharing import Sums, shared_out
from pnetc.planning.annealing.runs.simulator import Passing
from pnetc.planning.annealing.runs.tuning import SizingTuning

ORDER, NEED, SPARE, STAY = range(
    4
)  # a dated order; all that another tank lacks; any more; what a pipe holds at the end
FARTHEST = 3.0  # lots of the usual size: one that misses a window by more is not considered
# Prices for each m3, where 1 is for a delivery that just misses its window.
UNMET, AIMED = 10.0, 0.1
STRAY = 5.0  # for staying in a pipe, a usual lot away from it. It grows faster than that, so that lots keep their order

Simulate = Callable[[list[Lot]], Passing | None]


def is_dated(tank: Tank) -> bool:
    """Whether it matters which lot serves which of its demands."""
    return any(each.nomination or tank.max <= tank.min for each in tank.demands)


def needs_sizing(network: Network) -> bool:
    return bool(network.allotments) or any(map(is_dated, network.tanks()))


@dataclass(frozen=True, slots=True)
class _Claim:
    """A volume that lots are to bring to the outlet of any of some sections, or to leave in one."""

    kind: int
    sections: Sequence[int]
    product: str | None
    volume: float
    during: Window
    room: float = 0.0  # the part of it that the tank could take early


class Sizing:
    """`needs` and the senders' `stocks` are by section and product. `open_to` gives the sections that a lot reaches."""

    def __init__(
        self,
        sections: Sections,
        frozen: FrozenPumping,
        needs: Mapping[tuple[int, str], float],
        stocks: Mapping[tuple[int, str], float],
        open_to: Callable[[Lot], set[int]],
        tuning: SizingTuning,
    ) -> None:
        self._sections, self._network, self._frozen, self._tuning = sections, sections.network, frozen, tuning
        self._stocks, self._open_to = stocks, open_to
        self._segregated = {each.name: each for each in self._network.nominations if each.segregated}
        self._claims = claims = list(self._find_claims(needs))
        # The matrix of volumes has a row for each claim and section, and a column for each lot.
        self._claim, self._section = np.array([(c, s) for c, each in enumerate(claims) for s in each.sections]).T
        rows = [claims[c] for c in self._claim]
        self._kind, self._room = np.array([row.kind for row in rows]), np.array([row.room for row in rows])
        self._product = np.array([row.product or "" for row in rows])
        self._node = np.array([sections[s].node.name for s in self._section])
        self._times = np.array([(row.during.start, row.during.end) for row in rows])
        self._volumes = np.array([each.volume for each in claims])
        self._below = [np.isin(self._section, list(section.below)) for section in sections]
        self._allotted = [less(each.volume, frozen.received(each)) for each in self._network.allotments]
        self._suiting: dict[tuple[int, int, str], Flags] = {}
        self._depths: list[int] = []
        for section in sections:
            self._depths.append(
                1 + max((self._depths[sections.branches[j].section] for j in section.inlets), default=0)
            )

    def _find_claims(self, needs: Mapping[tuple[int, str], float]) -> Iterator[_Claim]:
        sections, whole = self._sections, Window(self._frozen.time, self._network.horizon.length)
        for tank in self._network.tanks():
            takers = [s for s in sections.of_pipe.values() if sections[s].tanks.get(tank.product) is tank]
            if not takers:
                continue
            later = any(each.optional and each.nomination not in self._segregated for each in tank.demands)
            yield _Claim(SPARE, takers, tank.product, 0.0, whole, float(later or tank.max > tank.min))
            if not is_dated(tank):
                yield _Claim(NEED, takers, tank.product, sum(needs.get((s, tank.product), 0) for s in takers), whole)
                continue
            for during, volume in self._orders(tank):
                yield _Claim(ORDER, takers, tank.product, volume, during, min(1.0, (tank.max - tank.min) / volume))
        for s in sections.of_pipe.values():
            yield _Claim(STAY, [s], None, sections[s].pipe.volume, Window(whole.end, whole.end))

    def _orders(self, tank: Tank) -> Iterator[tuple[Window, float]]:
        """Those that any lot may serve, less what the tank has or gets anyway, which goes to the first that are due."""
        wanted = defaultdict[Window, float](float)
        for each in tank.demands:
            if not each.optional and each.nomination not in self._segregated:
                wanted[each.during] += each.volume
        wanted[Window(self._frozen.time, self._network.horizon.length)] += max(0.0, (tank.final_min or 0) - tank.min)
        spare = tank.stock - tank.min + tank.supplied
        spare += sum(each.transfers.get((tank.node, tank.product), 0.0) for each in self._frozen.slices)
        own = (each for each in self._network.allotments if each.nomination and each.node == tank.node)
        spare -= sum(self._frozen.received(each) for each in own if each.product == tank.product)
        for during in sorted(wanted, key=lambda each: each.end):
            if wanted[during] > spare + self._network.tolerance:
                yield during, wanted[during] - spare
            spare = max(0.0, spare - wanted[during])

    def orders(self, cycles: int) -> list[Order]:
        """Those that any lot may serve. A tank without dated ones has one for each cycle."""
        orders = []
        for claim in (each for each in self._claims if each.kind in (ORDER, NEED) and each.volume > 0):
            parts = cycles if claim.kind == NEED else 1
            for start, end in pairwise(np.linspace(claim.during.start, claim.during.end, parts + 1).tolist()):
                orders.append(Order(claim.sections[0], claim.product, claim.volume / parts, Window(start, end)))
        return orders

    def segregated_orders(self, lots: Sequence[Lot]) -> Iterator[Order]:
        for lot in lots:
            if not lot.fill and (own := self._segregated.get(lot.name or "")):
                yield Order(max(lot.takes, key=lot.takes.__getitem__), lot.product, lot.volume, own.during, lot)

    def sized(self, lots: list[Lot], simulate: Simulate, random: Random, placed: bool) -> list[Lot]:
        """`placed` says that the lots were drawn up from the orders, so that their places and takes mean something."""
        zeal, best, least = [max(0.0, random.uniform(-1, 1)) for _ in range(2)], lots, inf
        haste = (1 - zeal[0] * (1 - self._tuning.haste), 1 + zeal[1] * (self._tuning.head_start - 1))
        for turn in range(self._tuning.rounds):
            self._pace(lots, haste)
            passing = simulate(lots)
            if passing and 0 < turn < self._tuning.rounds - 1:
                lots = self._placed(lots, passing, random, anew=turn == 1 and not placed)
                self._pace(lots, haste)
                passing = simulate(lots)
            volumes = self._fitted(lots, passing, placed or turn > 0) if passing else None
            if volumes is None:
                break
            pieces = [piece for lot, own in zip(lots, volumes.T, strict=True) for piece in self._resize(lot, own)]
            lots = [lot for lot in lots if lot.takes]
            self._pace(pieces, haste)
            if (passing := simulate(pieces)) and passing.trouble < least:
                best, least = pieces, passing.trouble
        return best

    def _pace(self, lots: Sequence[Lot], haste: tuple[float, float]) -> None:
        """What is pumped is what is delivered, so the lots keep up with the orders, each spread over its window."""
        begin, new = self._frozen.time, [lot for lot in lots if not lot.fill]
        times = np.linspace(begin, self._network.horizon.length, MOMENTS)
        due = delivered_by(times, [*self.orders(1), *self.segregated_orders(lots)])
        sent, hours = np.cumsum([lot.volume for lot in new]), times[-1] - begin
        if not (new and due[-1] > due[0] and sent[-1]):
            return
        shares = np.interp(np.append(0.0, sent) / sent[-1], due / due[-1], (times - begin) / hours)
        for lot, (start, end) in zip(new, pairwise(begin + hours * haste[0] * shares ** haste[1]), strict=True):
            if not lot.timed:  # where the least rates would take the line ahead, it waits
                lot.due, lot.hours = end, end - start + self._tuning.lead * hours

    def _placed(self, lots: list[Lot], passing: Passing, random: Random, anew: bool) -> list[Lot]:
        """A loose batch that misses its window goes elsewhere, and an order that no lot passes gets a new one."""
        gaps, added = Gaps(self._sections, lots, passing, random), defaultdict[str | None, list[int]](list)
        served = ((self._shares(lots, passing)[0] > 0.3) & self._suits(lots) & ~self._apart(lots)).any(axis=1)
        missed = np.flatnonzero(np.bincount(self._claim, served) == 0)
        for claim in sorted((self._claims[c] for c in missed), key=lambda each: each.during.length):
            s, product = claim.sections[0], claim.product or ""
            if claim.kind != ORDER or claim.room >= 1 or gaps.within(s, claim.during)[added[product]].any():
                continue
            new = (Lot(origin, own, {s: claim.volume}) for origin, own in self._sections.origins if own == product)
            if reaching := [lot for lot in new if s in self._open_to(lot)]:
                lot = random.choice(reaching)
                lot.takes[s] = max(claim.volume, least_size(self._sections, lot))
                added[product].append(gaps.put(lot, s, claim.during))
        for at, lot in enumerate(lots):
            if lot.loose and (order := self._segregated.get(lot.name or "")):
                s = max(lot.takes, key=lot.takes.__getitem__)
                opens, closes = passing.moved(s, [order.during.start, order.during.end])
                if anew or passing.heads[at, s] < opens or passing.tails[at, s] > closes:
                    gaps.put(lot, s, order.during, order.tendered.end if order.tendered else 0.0)
        return list(gaps.lots())

    def _suits(self, lots: Sequence[Lot]) -> Flags:
        """By row and lot: whether it has the product, and can get there."""
        for lot in lots:
            if (key := (lot.origin, lot.committed_to, lot.product)) not in self._suiting:
                wanted = (self._product == lot.product) | (self._kind == STAY)
                self._suiting[key] = wanted & np.isin(self._section, list(self._open_to(lot)))
        return np.array([self._suiting[lot.origin, lot.committed_to, lot.product] for lot in lots]).T

    def _apart(self, lots: Sequence[Lot]) -> Flags:
        return np.array([lot.name in self._segregated for lot in lots])

    def _shares(self, lots: Sequence[Lot], passing: Passing) -> tuple[Floats, Floats, Floats]:
        """By row and lot: the shares that pass in the window and before it, and the volume by which it misses."""
        section, edges = self._section, np.empty_like(self._times)
        for s in set(section.tolist()):
            edges[section == s] = passing.moved(s, self._times[section == s])
        opens, closes = edges[:, :1], edges[:, 1:] + ((self._kind == STAY) * self._volumes[self._claim])[:, None]
        pad = sum(lot.volume for lot in lots) / len(lots) / 1000
        heads, tails = passing.heads.T[section] - pad, passing.tails.T[section] + pad
        inside = np.maximum(0.0, np.minimum(tails, closes) - np.maximum(heads, opens))
        early = np.clip((opens - heads) / (tails - heads), 0.0, 1.0)
        return inside / (tails - heads), early, np.maximum(0.0, np.maximum(opens - tails, heads - closes))

    def _fitted(self, lots: Sequence[Lot], passing: Passing, settled: bool) -> Floats | None:
        """By row and lot. What no LP can say is mended in turn: lots that overtake, small batches, forbidden pairs."""
        costs, aims = self._costs(lots, passing, settled)
        sums, volumes = list(self._sums(lots)), None
        for _ in range(self._tuning.solves):
            volumes = shared_out(costs, aims, AIMED, sums)
            if volumes is None:
                break
            barred = np.broadcast_to(self._needless(lots, volumes), volumes.shape).copy()
            sizes = list(self._batch_sizes(lots, volumes, barred))
            for buffers in self._buffers(lots, volumes * ~barred, costs < inf):
                barred &= buffers.members == NONE
                sizes.append(buffers)
            barred = (barred & (volumes > 0).any(axis=0)) | self._pushed_out(volumes)
            if not (sizes or volumes[barred].any()):
                break
            costs[barred] = inf
            sums += sizes
        return volumes

    def _costs(self, lots: Sequence[Lot], passing: Passing, settled: bool) -> tuple[Floats, Floats]:
        """What each volume is shunned for, and its aim. Once `settled`, takes stay near, and so do the times."""
        kind, room, sizes = self._kind[:, None], self._room[:, None], np.array([lot.volume for lot in lots])
        share, early, missed = self._shares(lots, passing)
        apart, far = self._apart(lots), missed / sizes.mean()
        suits = (
            self._suits(lots)
            & ~(apart & ((kind == ORDER) | (kind == NEED)))
            & ((far < FARTHEST) | (room > 0) | (kind == STAY))
        )
        taken = np.array([[lot.takes.get(s, 0.0) for lot in lots] for s in range(len(self._sections))])[self._section]
        kinds, held = [kind == ORDER, kind == NEED, kind == SPARE], (passing.tails - passing.heads).T[self._section]
        weights = taken + sizes / 100 if settled else sizes
        aims = np.select(kinds, [(share**2 + early * room / 4) * weights, taken * share, 0.0], share * held) * suits
        totals = np.bincount(self._claim, aims.sum(axis=1))
        aims *= (aims >= self._tuning.least_part * totals[self._claim, None]) | (kind == STAY)
        aims *= (self._volumes / np.maximum(np.bincount(self._claim, aims.sum(axis=1)), 1e-9))[self._claim, None]
        outside = (1 - share + far) * (1 - room * early * 0.9)
        unwanted = np.where(apart, 0.0, np.where(room > 0, 1.0, UNMET)) + outside
        costs = np.select(kinds, [outside, outside, unwanted], (1 + far) * far * STRAY + apart * UNMET)
        return np.where(suits, costs, inf), aims

    def _sums(self, lots: Sequence[Lot]) -> Iterator[Sums]:
        """The claims, the sizes of the lots, what the senders have, and the allotments."""
        shape, claims = (len(self._claim), len(lots)), self._claims
        wanted = [Range(0.0, inf) if each.kind == SPARE else Range(each.volume, each.volume) for each in claims]
        yield Sums(np.broadcast_to(self._claim[:, None], shape), wanted, UNMET)
        sizes = [Range(lot.volume, lot.volume) if lot.fill else lot.size or Range(0.0, inf) for lot in lots]
        yield Sums(np.broadcast_to(np.arange(len(lots), dtype=np.int32), shape), sizes, 10 * UNMET)
        senders = {key: at for at, key in enumerate(self._stocks)}
        members = np.array([senders.get((lot.origin, lot.product), NONE) for lot in lots])
        yield Sums(np.broadcast_to(members, shape), [Range(0.0, most) for most in self._stocks.values()], UNMET / 2)
        members, names = np.full(shape, NONE, np.int32), np.array([lot.name or "" for lot in lots])
        for a, each in enumerate(self._network.allotments):
            members[np.ix_((self._node == each.node) & (self._kind != STAY), names == each.batch)] = a
        yield Sums(members, self._allotted, 3 * UNMET)

    def _pushed_out(self, volumes: Floats) -> Flags:
        """By row and lot: a lot cannot stay in a pipe if a later one comes out of that."""
        found = np.zeros(volumes.shape, np.bool_)
        for row in np.flatnonzero(self._kind == STAY):
            beyond = self._below[self._section[row]] & (np.arange(len(volumes)) != row)
            found[row, : max(np.flatnonzero(volumes[beyond].any(axis=0)), default=0)] = True
        return found

    def _needed(self, volumes: Floats) -> Flags:
        """By row and lot: whether the lot brings most of an order."""
        return np.asarray((volumes > 0.6 * self._volumes[self._claim, None]) & (self._kind <= NEED)[:, None])

    def _needless(self, lots: Sequence[Lot], volumes: Floats) -> Flags:
        """By lot: whether it is small, and neither committed nor needed."""
        sizes, least = volumes.sum(axis=0), np.array([least_size(self._sections, lot) for lot in lots])
        small = sizes < np.maximum(least, self._tuning.least_part * sizes.mean()) / 2
        return np.asarray(small & [not (lot.fill or lot.size) for lot in lots] & ~self._needed(volumes).any(axis=0))

    def _buffers(self, lots: Sequence[Lot], volumes: Floats, allowed: Flags) -> Iterator[Sums]:
        """Where two lots that may not touch follow each other into a pipe, one between them must enter too."""
        for s in self._sections.of_pipe.values():
            pipe, below = self._sections[s].pipe, self._below[s]
            pairs = {pair for pair, each in self._network.interfaces_in(pipe).items() if each.forbidden}
            sizes, able = volumes[below].sum(axis=0), np.flatnonzero(allowed[below].any(axis=0)).tolist()
            coming = [at for at in able if s in self._sections[lots[at].origin].below]
            members, ranges = np.full(volumes.shape, NONE, np.int32), list[Range]()
            for a, b in pairwise(at for at in coming if sizes[at] and pairs):
                ahead, behind = lots[a].product, lots[b].product
                between = (at for at in coming if a < at < b and (ahead, behind) in pairs)
                suiting = [at for at in between if not pairs & {(ahead, lots[at].product), (lots[at].product, behind)}]
                if suiting:
                    members[below, suiting[0]] = len(ranges)
                    ranges.append(Range(max(pipe.batch_sizes(lots[suiting[0]].product).low, pipe.volume / 20), inf))
            if ranges:
                yield Sums(members, ranges, 2 * UNMET)

    def _batch_sizes(self, lots: Sequence[Lot], volumes: Floats, barred: Flags) -> Iterator[Sums]:
        """For the batches that are under a pipe's `min_batch`. One that is much too small for a lateral is barred."""
        for s in self._sections.of_pipe.values():
            pipe, below = self._sections[s].pipe, self._below[s]
            if not (pipe.min_batch or pipe.min_batch_by_product):
                continue
            sizes, needed = (volumes * ~barred)[below].sum(axis=0), self._needed(volumes)[below]
            passing = [at for at in map(int, np.flatnonzero(sizes)) if s in self._sections[lots[at].origin].below]
            members, ranges = np.full(volumes.shape, NONE, np.int32), list[Range]()
            for product, group in groupby(passing, lambda at: lots[at].product):
                own, low = list(group), pipe.batch_sizes(product).low
                if any(lots[at].origin == s for at in own) or sizes[own].sum() > low - self._network.tolerance:
                    continue
                if sizes[own].sum() < min(low / 4, volumes[:, own].sum() / 2) and not needed[:, own].any():
                    barred[np.flatnonzero(below)[:, None], own] = True
                else:
                    members[np.flatnonzero(below)[:, None], own] = len(ranges)
                    ranges.append(Range(low, inf))
            if ranges:
                yield Sums(members, ranges, 2 * UNMET)

    def _resize(self, lot: Lot, volumes: Floats) -> list[Lot]:
        """Gives pieces that each pass a node wholly or not at all, so that the end leaves no take half done."""
        sections, depths = self._sections, self._depths
        stays, takes = (
            np.bincount(self._section, volumes * own, len(sections)) for own in (self._kind == STAY, self._kind != STAY)
        )
        if not volumes.any() and (lot.fill or lot.size):
            return [replace(lot)]
        if lot.fill:  # not even the LP's tolerance may change its size
            stays, takes = (each * (lot.volume / volumes.sum()) for each in (stays, takes))
        pieces: dict[float, dict[int, float]] = defaultdict(lambda: defaultdict(float))  # by how far they get
        for s in np.flatnonzero(stays).tolist():
            pieces[depths[s]][sections.first_end(s)] += stays[s]
        for s in sorted(np.flatnonzero(takes).tolist(), key=lambda s: -depths[s]):
            passing = [own for depth, own in pieces.items() if depth > depths[s]] or [pieces[inf]]
            sizes = [sum(own.values()) or 1.0 for own in passing]
            for own, size in zip(passing, sizes, strict=True):
                own[s] += takes[s] * size / sum(sizes)
        lot.takes = {s: sum(own.get(s, 0.0) for own in pieces.values()) for s in set().union(*pieces.values())}
        hours = [lot.hours, *[0.0] * len(pieces)]
        ordered = sorted(pieces, reverse=True)
        return [replace(lot, takes=dict(pieces[depth]), hours=hours[at]) for at, depth in enumerate(ordered)]
