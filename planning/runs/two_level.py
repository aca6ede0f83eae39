"""Attempts at a good schedule: pick the batches, roll the runs out, then improve windows of them."""

from itertools import count
from random import Random

from pnetc.compiler.runs.coverage import default_widths, full_widths
from pnetc.compiler.runs.shape import Shape
from pnetc.compiler.runs.slots import lay_out, lay_out_plan
from pnetc.planning.runs.batches import Batches, pick_batches
from pnetc.planning.runs.draft import Draft
from pnetc.planning.runs.exact import start_from_best
from pnetc.planning.runs.outline import Outline
from pnetc.planning.runs.rolling import roll, run_price
from pnetc.planning.runs.windows import improve
from pnetc.planning.runs.workshop import Workshop

PICK_SECONDS = 15.0
BRIEF, THOROUGH = 4, 10  # windows in a row without gain
STALE = 8  # attempts in a row without gain


class TwoLevel:
    """Several threads may make attempts at once."""

    def __init__(self, shop: Workshop, guide: Outline) -> None:
        self._shop = shop
        self._guide = guide
        self._price = run_price(shop, guide)
        self._numbers = count()
        self._batches: Batches | None = None
        self._failures = 0
        self._longest = 0.0  # seconds that rolling has taken

    def attempt(self) -> None:
        shop, number = self._shop, next(self._numbers)
        random, before = Random(f"{shop.search.options.solver.seed} {number}"), shop.value
        no_time = shop.remaining < 2 * self._longest
        if shop.draft and (no_time or number % 3 == 2 or shop.breaks_tie):
            shop.search.report("improving windows of runs")
            improve(shop, shop.draft, self._price, THOROUGH, random)
        else:
            self._start_afresh(number, random)
        self._failures = 0 if shop.value < before - 1e-3 * self._price else self._failures + 1

    def keep_trying(self) -> None:
        while not self._shop.over and self._failures < (2 if self._shop.breaks_tie else STALE):
            self.attempt()

    def _start_afresh(self, number: int, random: Random) -> None:
        shop = self._shop
        shop.search.report("picking batches")
        known = self._batches if number % 2 else None
        batches = pick_batches(shop, self._guide, known, min(PICK_SECONDS, shop.remaining / 6), random)
        if self._batches is None or batches.value < self._batches.value:
            self._batches = batches
        shop.search.report("rolling out runs")
        began = shop.search.seconds
        rolled = roll(shop, self._guide, lay_out_plan(shop.capacity, self._batches.plan), random)
        if rolled is None:
            # The loose run cannot see that small tanks need many small batches, so let the runs pick them.
            full = full_widths(shop.capacity, shop.most_runs)
            widths = {
                key: min(full[key], len(each) + (1 if key[1] else 4 * (number + 1)))
                for key, each in batches.plan.items()
            }
            rolled = roll(shop, self._guide, lay_out(shop.capacity, widths), random)
        self._longest = max(self._longest, shop.search.seconds - began)
        if rolled:
            shop.offer(*rolled)
            shop.search.report("improving windows of runs")
            improve(shop, Draft.of(*rolled), self._price, BRIEF, random)


def find_any(shop: Workshop) -> None:
    """The best single run, which is a schedule wherever demands may go short."""
    runs = min(shop.most_runs, shop.frozen_runs + 1)
    compiled = shop.compile(Shape(runs, lay_out(shop.capacity, default_widths(shop.capacity, runs))))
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
    compiled = shop.compile(Shape(best.runs, lay_out(shop.capacity, widths)))
    values = start_from_best(shop, compiled, compiled.problem)
    if values is not None:
        shop.offer(compiled, values)
        shop.draft = Draft.of(compiled, values)
