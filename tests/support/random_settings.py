"""Random settings for pipes, nodes and tanks that a given pumping just meets."""

from dataclasses import dataclass, replace
from itertools import accumulate
from math import ceil, floor
from random import Random

from pnetc.network.model import Limit, Network
from pnetc.network.time.grid import PeriodGrid
from pnetc.network.time.window import Window
from support.pumping import stretches


@dataclass
class Draw:
    random: Random
    network: Network
    grid: PeriodGrid
    pumping: tuple
    fills: list  # before each period
    nets: list
    strict: bool  # now and then, give a setting that the pumping breaks

    def chance(self, share):
        return self.random.random() < share

    def pick(self, *options):
        return self.random.choice(options)

    def allows(self, kept, share):
        """Whether to state a rule, given whether the pumping keeps it."""
        return self.chance(share if kept else share * 0.25 * self.strict)

    def slack(self):
        return -self.pick(200, 700) if self.strict and self.chance(0.2) else self.pick(0, 0, 100, 500, 1000, 2000)

    def window(self):
        """Half the horizon on average. Its edges often cut a period."""
        steps = self.pick(1, 2, 4)
        start, end = sorted(self.random.sample(range(self.grid.count * steps + 1), 2))
        start, end = self.pick(0, start, start), self.pick(end, end, self.grid.count * steps)
        return Window(start * self.grid.hours / steps, end * self.grid.hours / steps)


def spell(window):
    return f"{window.start:g} h..{window.end:g} h"


def pipe_settings(draw, position, pipe):
    moves = [moves[position] for moves in draw.pumping]
    rate = f"{pipe.rate.high:g} m3/h"
    yield f"rate = {pipe.rate.high / 2:g} m3/h..{rate}" if draw.chance(0.2) else f"rate = {rate}"
    yield from _pipe_prices(draw, pipe)
    if draw.chance(0.5):
        yield f"state = {draw.pick('stopped', *pipe.directions, *pipe.directions)}"
    closed = [period for period, move in enumerate(moves) if draw.allows(move is None, 0.25)]
    if closed:
        cuts = [(period + draw.pick(0, 0, 0.5), period + draw.pick(1, 1, 0.75)) for period in closed]
        yield "closed = " + ", ".join(spell(Window(a * draw.grid.hours, b * draw.grid.hours)) for a, b in cuts)
    standing = [period for period, move in enumerate(moves) if move is None]
    if draw.allows(set(standing) <= set(closed), 0.2):
        yield "always_moving = true"
    if draw.allows(all(len(set(draw.fills[period][position])) == 1 for period in standing), 0.25):
        yield "keep_interfaces_moving = true"
    entering = {move[1] for move in moves if move}
    excluded = [product for product in draw.network.products if draw.allows(product not in entering, 0.25)]
    if excluded:
        yield f"excludes = {', '.join(excluded)}"
    yield from _min_batch(draw, pipe, stretches(moves))
    if draw.chance(0.3) and not entering & set(excluded):
        yield from _commitments(draw, pipe, stretches(moves))


def _pipe_prices(draw, pipe):
    if draw.chance(0.85):
        yield f"pumping = {draw.pick(0.5, 1, 2.5)} USD/m3"
    if draw.chance(0.3):
        yield f"pumping[{draw.pick(*draw.network.products)}] = {draw.pick(0.25, 4)} USD/m3"
    for _ in range(draw.pick(0, 0, 0, 1, 1, 2)):
        yield f"tariff {{ pumping = {draw.pick(1, 4)} USD/m3; during = {spell(draw.window())} }}"
    for setting in ("start", "stop"):
        if draw.chance(0.5):
            yield f"{setting} = {draw.pick('200 USD', '500 USD', '3000 USD', '0.3 USD/m3')}"


def _min_batch(draw, pipe, batches):
    new = batches[:-1]
    if new and new[0][0][1] == pipe.fill[0 if new[0][0][0] == "forward" else -1].product:
        new = new[1:]
    packs = min((len(periods) for _, periods in new), default=draw.pick(2, 3))
    if draw.allows(packs > 1, 0.45):
        yield f"min_batch = {(max(packs, 2) - draw.pick(0, 0.5)) * draw.grid.pack(pipe):g} m3"


def _commitments(draw, pipe, batches):
    leading, all_so_far, count = [], True, 0
    for (direction, product), periods in batches:
        if direction == "backward" or draw.chance(0.3):
            all_so_far = False
            continue
        cut = draw.random.randrange(len(periods)) if draw.chance(0.4) else 0
        for part in filter(None, (periods[:cut], periods[cut:])):
            count += 1
            name = f"{pipe.name}B{count}"
            leading += [name] * all_so_far
            yield f"batch {name} {{ product = {product}; {_promise(draw, pipe, part)} }}"
    if leading and draw.chance(0.5):
        yield f"sequence = {', '.join(leading[: draw.random.randint(1, len(leading))])}"
    if count and draw.allows(all_so_far, 0.45):
        yield "other_batches = false"


def _promise(draw, pipe, periods):
    pack, hours, packs = draw.grid.pack(pipe), draw.grid.hours, len(periods) + draw.allows(False, 0.5)
    low, high = max(0.5, packs - draw.pick(0, 0.5, 1)), packs + draw.pick(0.5, 1)
    volume = f"{low * pack:g} m3..{high * pack:g} m3" if draw.chance(0.4) else f"{packs * pack:g} m3"
    start = max(0, periods[0] - draw.pick(0, 0.5, 1))
    end = min(draw.grid.count, periods[-1] + draw.pick(1, 1.5, 2))
    during = f"; during = {spell(Window(start * hours, end * hours))}" if draw.chance(0.6) else ""
    return f"volume = {volume}{during}"


def node_settings(draw, node):
    volumes = [[net.get((node.name, product), 0) for product in node.tanks] for net in draw.nets]
    return _rates(draw, volumes, 0.15) if node.tanks else []


def _rates(draw, volumes, share, tank=None):
    settings = []
    for setting, sign in (("receive_rate", 1), ("send_rate", -1)):
        flows = [flow for each in volumes if (flow := sum(max(0, sign * volume) for volume in each))]
        if (tank is None or tank.mode != ("send" if sign > 0 else "receive")) and draw.chance(share):
            high = max(flows, default=1000) * (0.6 if draw.allows(False, 0.6) else draw.pick(1, 1, 1.25))
            low = min(high, min(flows, default=1000)) * draw.pick(0, 0.75, 1)
            settings.append(f"{setting} = {low / draw.grid.hours:g} m3/h..{high / draw.grid.hours:g} m3/h")
    return settings


def tank_block(draw, tank):
    """The tank's own line, then those of its supplies and demands."""
    nets = [net.get((tank.node, tank.product), 0) for net in draw.nets]
    changes, lines = list(nets), []
    if draw.chance(0.3 if sum(nets) < 0 else 0.08):
        lines.append(_steady(draw, "supply", tank, changes))
    for _ in range(draw.pick(1, 1, 1, 2) if max(nets) > 0 else draw.pick(0, 0, 0, 1)):
        lines.append(_steady(draw, "demand", tank, changes) if draw.chance(0.2) else _demand(draw, tank, changes))
    settings = [*_levels(draw, tank, nets, changes), *_rates(draw, [[net] for net in nets], 0.1, tank)]
    if tank.mode != "both" or draw.chance(0.2):
        settings.append(f"mode = {tank.mode}")
    if draw.chance(0.5):
        settings.append(f"holding = {draw.pick(0.01, 0.03, 0.2)} USD/m3/h")
    for setting, possible in (("receiving", tank.mode != "send"), ("sending", tank.mode != "receive")):
        if possible and draw.chance(0.3):
            settings.append(f"{setting} = {draw.pick(0.5, 0.7, 2)} USD/m3")
    if draw.chance(0.15):
        settings.append(f"safety = {draw.pick(500, 1200, 2500)} m3; below_safety = {draw.pick(0.1, 1)} USD/m3/h")
    return [f"tank {tank.product} {{ {'; '.join(settings)} }}", *lines]


def _steady(draw, kind, tank, changes):
    window = draw.window() if draw.chance(0.7) else None
    rate = draw.pick(200, 400, 800) / draw.grid.hours
    for period, hours in draw.grid.overlaps(window or Window(0, draw.network.horizon.length)).items():
        changes[period] += rate * hours * (1 if kind == "supply" else -1)
    during = f"; during = {spell(window)}" if window else ""
    shortage = f"; shortage = {draw.pick(3, 30)} USD/m3" if kind == "demand" and draw.chance(0.4) else ""
    return f"{kind} {tank.product} {{ rate = {rate:g} m3/h{during}{shortage} }}"


def _demand(draw, tank, changes):
    """A demand for about what has arrived by the end of its window. Its lifts are taken off `changes`."""
    whole = Window(0, draw.network.horizon.length)
    window = draw.window() if draw.chance(0.6) else whole
    overlaps = draw.grid.overlaps(window)
    volume = max(300, round(sum(changes[: max(overlaps) + 1]), -2) + draw.pick(-300, 0, 0, 200))
    settings, rate = [], volume * 1e6
    if draw.chance(0.25):
        rate = ceil(volume / window.length * draw.pick(1, 1.5, 2))
        settings.append(f"max_rate = {rate} m3/h")
    left = volume
    for period, hours in reversed(overlaps.items()):
        lifted = min(left, rate * hours)
        changes[period] -= lifted
        left -= lifted
    kind = draw.pick(*["required"] * 6, "priced", "priced", "uniform", "optional")
    if kind == "optional":
        window = Window(window.start, whole.end + draw.grid.hours)
    if window != whole:
        settings.append(f"during = {spell(window)}")
    if kind in ("priced", "uniform"):
        settings.append(f"shortage = {draw.pick(3, 8, 30)} USD/m3")
        volume += draw.pick(0, 400, 1000)
    amount = f"uniform({volume * draw.pick(0, 0.5):g} m3, {volume:g} m3)" if kind == "uniform" else f"{volume:g} m3"
    return f"demand {tank.product} {{ {'; '.join([f'volume = {amount}', *settings])} }}"


def _levels(draw, tank, nets, changes):
    least = draw.pick(0, 0, 200)
    settling = draw.pick(0.5, 1, 1.5, 2) * draw.grid.hours if max(nets) > 0 and draw.chance(0.2) else 0
    shares = draw.grid.settling_shares(replace(tank, settling=settling))
    gains = list(accumulate(changes))
    settled = [
        gain - sum(share * max(0, nets[period - age]) for age, share in enumerate(shares) if age <= period)
        for period, gain in enumerate(gains)
    ]
    spare = draw.slack() if min(nets) < 0 else min(draw.slack(), 500)
    stock = max(least, ceil(least - min(settled)) + spare)
    levels = [stock + gain for gain in gains]
    yield f"stock = {stock} m3"
    if least:
        yield f"min = {least} m3"
    if settling:
        yield f"settling = {settling:g} h"
    most = None
    if draw.chance(0.15):
        window = draw.window()
        marked = draw.grid.level_limits(replace(tank, min=1, max=3, limits=(Limit(window, 2, 2),)))
        within = [period for period, limits in enumerate(marked) if limits.high == 2]
        if draw.chance(0.5):
            low = max(0, floor(stock + min(settled[period] for period in within)) - min(draw.slack(), 100))
            yield f"limit {{ min = {low} m3; during = {spell(window)} }}"
            most = low
        else:
            high = max(least, ceil(max(levels[period] for period in within)) + draw.slack())
            yield f"limit {{ max = {high} m3; during = {spell(window)} }}"
            replaced = draw.grid.level_limits(replace(tank, max=1, limits=(Limit(window, None, 2),)))
            most = max([level for level, limits in zip(levels, replaced, strict=True) if limits.high == 1], default=0)
            levels = [min(level, most) for level in levels]
    final = floor(levels[-1]) - min(draw.slack(), 100)
    if final > least and draw.chance(0.3):
        yield f"final_min = {final} m3"
    if draw.chance(0.6):
        yield f"max = {max(stock, final, ceil(most or 0), ceil(max(levels)) + draw.slack(), least + 100)} m3"
