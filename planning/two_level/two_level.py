"""Attempts at a good schedule: pick the batches, roll the runs out, then improve windows of them."""

from itertools import count
from math import inf
from random import Random
from threading import Lock

from pnetc.compiler.runs.prepare.coverage import default_widths, full_widths
from pnetc.compiler.runs.prepare.slots import BatchSequences, SlotLayout, lay_out, lay_out_sequences
from pnetc.compiler.runs.spec import ModelSpec
from pnetc.planning.two_level.batches import Batches, into_lots, judge, rearrange, vary
from pnetc.planning.two_level.draft import Draft
from pnetc.planning.two_level.exact import FEW_SLOTS, bound_by_loose_run, start_from_best
from pnetc.planning.two_level.outline import Outline
from pnetc.planning.two_level.rolling import Rolling, Step
from pnetc.planning.two_level.windows import improve
from pnetc.planning.two_level.workshop import Workshop

PICK_SECONDS = 20.0
PICKY = 5  # rounds in a row without better batches
SHUFFLES, KICKS = 10, 4
BRIEF, THOROUGH = 5, 12  # windows in a row without gain
STALE = 24  # attempts in a row without gain
PROMISING = 3  # an attempt goes on while it is within the cost of so many runs of the best one rolled out
FAR = 50  # a schedule that is so many runs' cost above the loose run's value is held back by the plan itself


class TwoLevel:
    """Several threads may make attempts at once."""

    def __init__(self, shop: Workshop, guide: Outline) -> None:
        self._shop = shop
        self._guide = guide
        self._price = _run_price(shop, guide)
        self._numbers = count()
        self._lock = Lock()
        self._batches: Batches | None = None
        self._misses = 0  # rounds since the batches last got better
        self._tried: list[BatchSequences] = []
        self._failures = 0
        self._rolled = inf  # the best value straight from rolling
        self.attempts = 0  # that have ended
        self._longest = 0.0  # seconds that rolling has taken

    @property
    def loose_value(self) -> float:
        return self._batches.value if self._batches else inf

    @property
    def _ceiling(self) -> float:
        return self._rolled + PROMISING * self._price

    def attempt(self) -> None:
        shop, number = self._shop, next(self._numbers)
        random, before = Random(f"{shop.search.options.solver.seed} {number}"), shop.value
        draft, no_time = shop.draft, shop.remaining < 1.5 * self._longest
        if self._batches and self._attained and not (shop.breaks_tie or shop.remaining < self._longest / 2):
            shop.search.report("picking batches")
            self._seek_other_batches(self._batches, random)
            if not self._attained:
                self._roll_out(number, random)
        elif draft and (no_time or number % 6 == 5 or shop.breaks_tie):
            shop.search.report("improving windows of runs")
            improve(shop, draft, self._price, THOROUGH, random)
        else:
            shop.search.report("picking batches")
            self._pick_batches(number, random)
            self._roll_out(number, random)
        self._failures = 0 if shop.value < before - 1e-3 * self._price else self._failures + 1
        self.attempts += 1

    @property
    def stale(self) -> bool:
        return self._failures >= (1 if self._shop.breaks_tie else STALE)

    @property
    def _attained(self) -> bool:
        """Whether the best schedule is as good as the best batches allow, so that only other batches can gain."""
        return self._longest > 0 and self._shop.value <= self.loose_value + self._price / 10

    def _seek_other_batches(self, batches: Batches, random: Random) -> None:
        """Half the time it starts from worse batches, since open slots alone seldom leave a local optimum."""
        shop, misses = self._shop, 0
        if random.random() < 0.5:
            kicked = filter(None, (rearrange(shop, batches, random) for _ in range(KICKS)))
            batches = min(kicked, key=lambda each: each.value, default=batches)
        while misses < PICKY - 2 and not shop.over and (self._attained or shop.remaining > 2 * self._longest):
            found = vary(shop, batches, random.randint(2, 4), random)
            gain = batches.value - found.value if found else -inf
            misses = 0 if gain > self._price / 10 else misses + 1
            batches = found if found and gain > -self._price / 10 else batches
            self._keep(batches)

    def _roll_out(self, number: int, random: Random) -> None:
        shop = self._shop
        shop.search.report("rolling out runs")
        began = shop.search.seconds
        rolled = self._roll(number, random)
        self._longest = max(self._longest, shop.search.seconds - began)
        if rolled and rolled.finished:
            replayed = shop.offer(rolled.compiled, rolled.values)
            if replayed.valid and (value := replayed.value(shop.objective)) <= self._ceiling:
                self._rolled = min(self._rolled, value)
                shop.search.report("improving windows of runs")
                improve(shop, Draft.of(rolled.compiled, rolled.values), self._price, BRIEF, random)

    def _pick_batches(self, number: int, random: Random) -> None:
        """Each later attempt gets a round and some shuffles, so that it starts from other batches."""
        shop = self._shop
        deadline = shop.search.seconds + min(PICK_SECONDS, shop.remaining / 5) / (3 if self._longest else 1)
        if self._batches is None:
            sequences = self._guide.sequences(shop.network.products, random)
            padded = {key: [*products, None, None] for key, products in sequences.items()}
            self._keep(judge(shop, sequences, random) or judge(shop, padded, random))
            if number == 0:
                bound_by_loose_run(shop, self.loose_value, FEW_SLOTS)
        owed = self._longest > 0
        while self._batches and shop.search.seconds < deadline and not shop.over:
            if not owed and (self._misses >= PICKY or self._batches.value <= shop.bound + self._price / 10):
                break
            self._misses += 1
            self._keep(vary(shop, self._batches, 2 + min(3, self._misses // 3), random))
            owed = False
        deadline = shop.search.seconds + self._longest / 3
        for _ in range(SHUFFLES):
            if self._batches and self._batches.plan in self._tried and shop.search.seconds < deadline:
                self._keep(rearrange(shop, self._batches, random))
        self._tried += [self._batches.plan] if self._batches else []

    def _keep(self, found: Batches | None) -> None:
        with self._lock:
            gain = self.loose_value - found.value if found else -inf
            if gain > self._price / 10:
                self._misses = 0
            if gain > -self._price / 10:
                self._batches = found

    def _roll(self, number: int, random: Random) -> Step | None:
        shop = self._shop
        batches = self._batches and into_lots(shop, self._batches, self._price, random)
        if batches and batches.value < self.loose_value:
            self._keep(batches)
        if batches and (number % 3 != 2 or shop.value <= batches.value + FAR * self._price):
            layout = lay_out_sequences(shop.capacity, batches.plan)
            if rolled := Rolling(shop, layout, batches, self._price, random).roll(self._ceiling):
                return rolled
        return Rolling(shop, self._open_layout(number, random), None, self._price, random).roll(self._ceiling)

    def _open_layout(self, number: int, random: Random) -> SlotLayout:
        """The loose run cannot see that small tanks need many small batches, so here the runs pick them."""
        shop = self._shop
        plan = self._batches.plan if self._batches else self._guide.sequences(shop.network.products, random)
        full = full_widths(shop.capacity, shop.most_runs)
        widths = {key: min(full[key], len(each) + (1 if key[1] else 2 + number)) for key, each in plan.items()}
        return lay_out(shop.capacity, widths)


def _run_price(shop: Workshop, guide: Outline) -> float:
    """Roughly what one more run adds to the objective, and never nothing."""
    pipes = shop.network.pipes.values()
    changes = sum(pipe.start + pipe.stop for pipe in pipes) / (4 * max(1, len(pipes)))
    own = shop.network.horizon.run_cost + changes if shop.objective == "cost" else 0.0
    return max(own, abs(guide.value) * 1e-3, 1e-3)


def find_any(shop: Workshop) -> None:
    """The best single run, which is a schedule wherever demands may go short."""
    runs = min(shop.most_runs, shop.frozen_runs + 1)
    compiled = shop.compile(ModelSpec(runs, lay_out(shop.capacity, default_widths(shop.capacity, runs))))
    values = shop.solve(compiled.problem, 1.0, gap=0.1).values
    if values is not None:
        shop.offer(compiled, values)


def adopt_best(shop: Workshop) -> None:
    """Make a draft of a schedule that came from elsewhere, so that its windows can be improved."""
    best = shop.search.best
    if best is None or not best.runs or shop.draft:
        return
    widths = full_widths(shop.capacity, best.runs)
    for pipe, gap in widths:
        line = shop.capacity.topology.line_of.get(pipe)
        new = [
            each for each in best.batches if each.pipe in (line.pipes if line else [pipe]) and each.start is not None
        ]
        widths[pipe, gap] = min(widths[pipe, gap], len({each.name for each in new}) + 1)
    compiled = shop.compile(ModelSpec(best.runs, lay_out(shop.capacity, widths)))
    values = start_from_best(shop, compiled, compiled.problem)
    if values is not None:
        shop.offer(compiled, values)
        shop.draft = Draft.of(compiled, values)
