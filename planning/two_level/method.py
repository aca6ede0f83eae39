"""Attempts at a good schedule: choose the batches, roll the runs out, then improve windows of them."""

from itertools import count
from math import inf
from random import Random
from threading import Lock

from pnetc.compiler.runs.prepare.coverage import full_widths
from pnetc.compiler.runs.prepare.slots import BatchSequences, SlotLayout, lay_out, lay_out_sequences
from pnetc.planning.stopping import NoImprovement
from pnetc.planning.two_level.aggregate import AggregateOptimum
from pnetc.planning.two_level.batches import BatchChoice, BatchChooser, bound_by_loose_run
from pnetc.planning.two_level.handover import RunBinaries
from pnetc.planning.two_level.improve import improve_windows
from pnetc.planning.two_level.models import RunModels
from pnetc.planning.two_level.rolling import PartialSchedule, RollingHorizon


class TwoLevelMethod:
    """What its attempts at one goal have learnt. Several threads may make attempts at once."""

    def __init__(self, models: RunModels, guide: AggregateOptimum) -> None:
        self._models, self._search, self._tuning, self._guide = models, models.search, models.tuning, guide
        self._price = _run_price(models, guide)
        self._least_gain = self._price / 10  # between two choices of batches
        self._numbers = count()
        self._lock = Lock()
        self.batches: BatchChoice | None = None  # the best so far
        self._choices = NoImprovement(self._tuning.fruitless_choices)
        self._tried: list[BatchSequences] = []
        self._ceiling = inf  # a little above the best value straight from rolling
        self._rolling_seconds = 0.0  # the longest that it has taken
        self._ending = NoImprovement(1 if self._search.breaks_tie else self._tuning.fruitless_attempts)
        self.attempts = 0  # that have ended

    @property
    def loose_value(self) -> float:
        return self.batches.value if self.batches else inf

    @property
    def stalled(self) -> bool:
        return self._ending.reached

    def choose_only_batches(self) -> None:
        """The first level alone, with all the time that there is."""
        random = Random(f"{self._search.options.solver.seed} 0")
        self._choose_batches(0, BatchChooser(self._models, random), random, self._search.budget.remaining)

    def attempt(self) -> None:
        search, number, binaries = self._search, next(self._numbers), self._models.best_binaries
        random, before = Random(f"{search.options.solver.seed} {number}"), search.goal_value
        chooser, remaining = BatchChooser(self._models, random), search.budget.remaining
        if self.batches and self._attained and not (search.breaks_tie or remaining < self._rolling_seconds / 2):
            self._seek_other_batches(self.batches, chooser, random)
            if not self._attained:
                self._roll_out(number, chooser, random)
        elif binaries and (remaining < 1.5 * self._rolling_seconds or number % 6 == 5 or search.breaks_tie):
            improve_windows(self._models, binaries, self._price, self._tuning.fruitless_windows_of_best, random)
        else:
            seconds = min(self._tuning.choice_seconds, search.budget.remaining / 5)
            self._choose_batches(number, chooser, random, seconds)
            self._roll_out(number, chooser, random)
        self._ending.record(search.goal_value < before - 1e-3 * self._price)
        self.attempts += 1

    @property
    def _attained(self) -> bool:
        """Whether the best schedule is as good as the best batches allow, so that only other batches can gain."""
        return self._rolling_seconds > 0 and self._search.goal_value <= self.loose_value + self._least_gain

    def _seek_other_batches(self, batches: BatchChoice, chooser: BatchChooser, random: Random) -> None:
        """Half the time it starts from worse batches, since open slots alone seldom leave a local optimum."""
        self._search.report("picking batches")
        budget, ending = self._search.budget, NoImprovement(self._tuning.fruitless_choices - 2)
        if random.random() < 0.5:
            others = filter(None, (chooser.rearranged(batches) for _ in range(self._tuning.escapes)))
            batches = min(others, key=lambda each: each.value, default=batches)
        while not (ending.reached or budget.over) and (self._attained or budget.remaining > 2 * self._rolling_seconds):
            found = chooser.with_open_slots(batches, random.randint(2, 4))
            gain = batches.value - found.value if found else -inf
            ending.record(gain > self._least_gain)
            batches = found if found and gain > -self._least_gain else batches
            self._keep(batches)

    def _choose_batches(self, number: int, chooser: BatchChooser, random: Random, seconds: float) -> None:
        """Each later attempt gets a round and some shuffles, so that it starts from other batches."""
        search, tuning, later = self._search, self._tuning, self._rolling_seconds > 0
        search.report("picking batches")
        deadline = search.seconds + seconds / (3 if later else 1)
        if self.batches is None:
            sequences = self._guide.sequences(search.network.products, random)
            padded = {key: [*products, None, None] for key, products in sequences.items()}
            self._keep(chooser.best_use_of(sequences) or chooser.best_use_of(padded))
            if number == 0:
                bound_by_loose_run(self._models, self.loose_value, tuning.few_slots)
        owed = self._rolling_seconds > 0
        while self.batches and search.seconds < deadline and not search.budget.over:
            if not owed and (self._choices.reached or self.batches.value <= search.goal_bound + self._least_gain):
                break
            self._choices.record(gained=False)  # until `_keep` says otherwise
            self._keep(chooser.with_open_slots(self.batches, 2 + min(3, self._choices.misses // 3)))
            owed = False
        deadline = search.seconds + self._rolling_seconds / 3
        for _ in range(tuning.shuffles):
            if self.batches and self.batches.sequences in self._tried and search.seconds < deadline:
                self._keep(chooser.rearranged(self.batches))
        self._tried += [self.batches.sequences] if self.batches else []

    def _keep(self, found: BatchChoice | None) -> None:
        with self._lock:
            gain = self.loose_value - found.value if found else -inf
            if gain > self._least_gain:
                self._choices.record(gained=True)
            if gain > -self._least_gain:
                self.batches = found

    def _roll_out(self, number: int, chooser: BatchChooser, random: Random) -> None:
        models, search, began = self._models, self._search, self._search.seconds
        search.report("rolling out runs")
        rolled = self._roll(number, chooser, random)
        self._rolling_seconds = max(self._rolling_seconds, search.seconds - began)
        if rolled and rolled.finished:
            replayed = models.offer(rolled.compiled, rolled.values)
            if replayed.valid and (value := replayed.value(search.goal)) <= self._ceiling:
                self._ceiling = min(self._ceiling, value + self._tuning.promising * self._price)
                binaries = RunBinaries.of(rolled.compiled, rolled.values)
                improve_windows(models, binaries, self._price, self._tuning.fruitless_windows, random)

    def _roll(self, number: int, chooser: BatchChooser, random: Random) -> PartialSchedule | None:
        models, price = self._models, self._price
        batches = self.batches and chooser.easiest_to_roll(self.batches, price)
        if batches and batches.value < self.loose_value:
            self._keep(batches)
        if batches and (number % 3 != 2 or self._search.goal_value <= batches.value + self._tuning.far * price):
            layout = lay_out_sequences(models.capacity, batches.sequences)
            if rolled := RollingHorizon(models, layout, batches, price, random).roll(self._ceiling):
                return rolled
        return RollingHorizon(models, self._open_layout(number, random), None, price, random).roll(self._ceiling)

    def _open_layout(self, number: int, random: Random) -> SlotLayout:
        """The loose run cannot see that small tanks need many small batches, so here the runs pick them."""
        models, batches = self._models, self.batches
        sequences = batches.sequences if batches else self._guide.sequences(models.network.products, random)
        full = full_widths(models.capacity, models.most_runs)
        widths = {key: min(full[key], len(each) + (1 if key[1] else 2 + number)) for key, each in sequences.items()}
        return lay_out(models.capacity, widths)


def _run_price(models: RunModels, guide: AggregateOptimum) -> float:
    """Roughly what one more run adds to the goal, and never nothing."""
    pipes = models.network.pipes.values()
    changes = sum(pipe.start + pipe.stop for pipe in pipes) / (4 * max(1, len(pipes)))
    own = models.network.horizon.run_cost + changes if models.search.goal == "cost" else 0.0
    return max(own, abs(guide.value) * 1e-3, 1e-3)
