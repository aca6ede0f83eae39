"""The pipes, lines and interfaces of a planted network, with rules that its plan happens to keep."""

from collections import defaultdict
from itertools import combinations, groupby, permutations
from math import ceil, floor

from support.planted_dice import block, down, near, span, up


def interfaces(operation):
    dice, products = operation.dice, operation.layout.products
    touching = operation.neighbours()
    apart = [pair for pair in permutations(products, 2) if pair not in touching]
    forbidden = set()
    for ahead, behind in dice.some("forbid", apart):
        forbidden |= {(ahead, behind), (behind, ahead)} - touching
    lines = [f"forbid {ahead} -> {behind}" for ahead, behind in apart if (ahead, behind) in forbidden]
    for a, b in combinations(products, 2) if dice.uses("interface") else ():
        pairs = [f"{ahead} -> {behind}" for ahead, behind in ((a, b), (b, a)) if (ahead, behind) not in forbidden]
        for pair in [f"{a} <-> {b}"] if len(pairs) == 2 and dice.chance(0.7) else pairs:
            mixed = f"volume = {dice.volume(near(dice.top_rate * dice.uniform(0.04, 0.12), 3))}"
            cost = [f"cost = {dice.money(4, 40)}"] if dice.chance(0.7) else [mixed, f"cost = {dice.price(80, 400)}"]
            lines.append(block(f"interface {pair}", cost))
    return "\n".join(lines)


class Pipes:
    """`text` declares them."""

    def __init__(self, operation, length, dated):
        self.dice, self.operation, self.length = operation.dice, operation, length
        self.legs = operation.layout.legs
        self._settings = defaultdict(list)
        self._draw_prices(dated)
        self._draw_standing()
        self._draw_batches()
        self.text = "\n".join([*map(self._pipe, self.legs), *map(self._line, operation.layout.lines)])

    def _pipe(self, leg):
        dice = self.dice
        fill = ", ".join(f"{dice.volume(volume)} of {product}" for product, volume in self.operation.fill[leg])
        rates = [run.valves.rates[leg] for run in self.operation.runs if leg in run.parcels]
        rate = dice.around([*rates, 0.6 * leg.rate], dice.rate)
        if leg is self.operation.fixed and dice.uses("fixed_rate"):
            rate = dice.rate(leg.rate)
        settings = [f"fill = {fill}", f"rate = {rate}", f"pumping = {dice.price(0.6, 2)}", *self._settings[leg]]
        excludes = f"excludes = {leg.excludes}" if leg.excludes else ""
        return block(f"pipe {leg.name}: {leg.source.name} -> {leg.target.name}", [*settings, excludes])

    def _line(self, legs):
        pipes = f"pipes = {', '.join(leg.name for leg in legs)}"
        return block(f"line Line{legs[0].name}", [pipes, "fill_paid = true" * self.dice.uses("fill_paid")])

    def _draw_prices(self, dated):
        dice, settings = self.dice, self._settings
        for leg in dice.some("pumping_by_product", self.legs, 0.7):
            for product in dice.sample(leg.carries, dice.randint(1, len(leg.carries))):
                settings[leg].append(f"pumping[{product}] = {dice.price(0.5, 3)}")
        first, hours = dice.randint(6, 16), dice.randint(3, 7)
        daily = ", ".join(span(day + first, day + first + hours) for day in range(0, self.length - first, 24))
        peak = f"{dice.choice(['', 'mon..fri '])}{first:02}:00..{first + hours:02}:00" if dated else daily
        for leg in dice.some("tariff", self.legs, 0.7):
            price = dice.price(0.5, 3) if dice.chance(0.85) else f"-{dice.price(0.1, 0.4)}"
            during = peak if dice.chance(0.8) else span(*dice.window(self.length, 10, 50))
            settings[leg].append(f"tariff {{ pumping = {price}; during = {during} }}")
        for setting in ("start", "stop"):
            for leg in dice.some(setting, self.legs, 0.7):
                settings[leg].append(f"{setting} = {dice.money(1, 8)}")
        for leg in dice.some("state", self.operation.before[-1].parcels, 1):
            settings[leg].append("state = forward")

    def _draw_standing(self):
        dice, settings, runs = self.dice, self._settings, self.operation.runs
        rests = {leg: windows for leg in self.legs if (windows := self._rests(leg))}
        for leg in dice.some("closed", rests, 0.2):
            windows = sorted(dice.sample(rests[leg], min(len(rests[leg]), dice.choice([1, 1, 2]))))
            settings[leg].append(f"closed = {', '.join(span(*window) for window in windows)}")
        restless = [leg for leg in self.legs if all(leg in run.parcels for run in runs)]
        for leg in dice.some("always_moving", restless):
            settings[leg].append("always_moving = true")
        mixed = {leg: [leg in run.parcels for run in runs if leg in run.mixed] for leg in self.legs}
        for leg in dice.some("keep_interfaces_moving", [leg for leg, moves in mixed.items() if moves and all(moves)]):
            settings[leg].append("keep_interfaces_moving = true")

    def _rests(self, leg):
        """Windows well inside the times when it stands."""
        windows = []
        for moving, group in groupby(self.operation.runs, key=lambda run: leg in run.parcels):
            runs = list(group)
            start, end = runs[0].start, runs[-1].end
            margin = (end - start) * self.dice.room() / 2
            if not moving and end - start > 3:
                windows.append((ceil(4 * (start + margin)) / 4, floor(4 * (end - margin)) / 4))
        return windows

    def _draw_batches(self):
        dice, settings, operation = self.dice, self._settings, self.operation
        heads = [leg for leg in self.legs if leg.cycle]
        least = {leg: min((each[1] for each in operation.new_batches(leg)), default=0) for leg in self.legs}
        for leg in dice.some("min_batch", [leg for leg in self.legs if least[leg] > leg.rate], 0.6):
            settings[leg].append(f"min_batch = {dice.volume(down(least[leg] * (1 - dice.room())))}")
        for leg in dice.some("one_product_per_run", self.legs, 0.7):
            settings[leg].append("one_product_per_run = true")
        for leg in dice.some("cycle", [leg for leg in heads if len(leg.cycle) > 1], 0.7):
            settings[leg].append(f"cycle = {', '.join(leg.cycle)}")
            settings[leg].append(f"cycle_place = {operation.first_place[leg] + 1}" * dice.uses("cycle_place"))
        for leg in dice.some("batch", heads if dice.chance(0.8) else self.legs, 0):
            settings[leg] += self._commitments(leg)

    def _commitments(self, leg):
        dice, stretches = self.dice, self.operation.stretches(leg)
        first = dice.randint(1, min(len(stretches), 6)) if dice.uses("sequence") else 0
        only = dice.uses("no_other_batches")
        chosen = [each for index, each in enumerate(stretches) if only or index < first or dice.chance(0.3)]
        names = []
        for product, volume, start, end in chosen or [dice.choice(stretches)]:
            names.append(f"{product[0].upper()}{201 + len(names)}")
            ranged, timed = dice.chance(0.7), dice.chance(0.5)
            dice.features |= {"batch_range"} if ranged else set()
            dice.features |= {"batch_window"} if timed else set()
            early, late = ((end - start + 24) * dice.room() for _ in range(2))
            settings = [
                f"product = {product}",
                f"volume = {dice.around([volume], dice.volume) if ranged else dice.volume(volume)}",
                f"during = {span(max(0, floor(start - early)), min(self.length, up(end + late)))}" * timed,
            ]
            yield block(f"batch {names[-1]}", settings)
        yield f"sequence = {', '.join(names[:first])}" * bool(first)
        yield "other_batches = false" * only
