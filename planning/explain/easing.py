"""The ways to ease a requirement by a little, short of waiving it, and to change what is otherwise given."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import ceil, inf

from pnetc.network.analysis.phrases import nomination_name
from pnetc.network.constraints import Term
from pnetc.network.display import Formatter
from pnetc.network.measures import MEASURES
from pnetc.network.model import MOST_RUNS, ConstraintStatement, Demand, Network, Nomination, Range, Tank
from pnetc.network.patches import Patch, value_of
from pnetc.network.settings import SETTINGS, Waiver
from pnetc.network.time.window import Window
from pnetc.network.units import NUMBER, RATE, TIME, VOLUME, Dimension
from pnetc.planning.explain.changes import Change, ChangeSeries, round_step, series, share
from pnetc.planning.explain.requirements import Requirement, amount, demand_name, filled_in, part_name
from pnetc.schedule.replay.constraints import forgiven_in_total
from pnetc.schedule.replay.findings import Tolerance

Words = Callable[[str], str]  # the text of a change, from its new amount

AFTER_THE_RULES = 1.0  # added to the size of a change to what is measured rather than decided


class Easing:
    """Makes the series of changes among which `explain` looks for the least."""

    def __init__(self, network: Network) -> None:
        self._network, self._show = network, Formatter(network)
        self._end, periods = network.horizon.length, network.horizon.periods
        # Times are proposed in multiples of this.
        self._tick = self._end / periods if periods else next((h for h in (1.0, 0.25) if self._end >= 200 * h), 0.05)
        self._largest_pipe = max((pipe.volume for pipe in network.pipes.values()), default=1.0)
        in_tanks = sum(tank.stock + tank.supplied for tank in network.tanks())
        self._all_product = sum(pipe.volume for pipe in network.pipes.values()) + in_tanks
        all_rates = sum(pipe.any_rate.high for pipe in network.pipes.values())
        self._ceilings = {RATE: all_rates, VOLUME: all_rates * self._end, TIME: self._end}  # no use in going higher

    def of(self, requirement: Requirement) -> list[ChangeSeries]:
        """A demand's volume is not among them: one solve finds that."""
        own = {"demand": self._demand, "batch": self._batch, "closed": self._closure, "freeze": self._freeze}
        own |= {"limit": self._rate_limit, "constraint": self._constraint, "deliver": self._delivery}
        own |= {"nomination": self._nomination}
        return list(own.get(requirement.setting, self._setting)(requirement))

    def _setting(self, requirement: Requirement) -> Iterator[ChangeSeries]:
        """By its `Waiver`: an amount, or each end of a range, moves towards the waived value, or a name is let go."""
        name, free = next(iter((requirement.waiver[0].fields or {}).items()), ("", None))
        setting = SETTINGS.get(str(requirement.address[0]), {}).get(name.partition("[")[0])
        if not (setting and isinstance(setting.explain, Waiver) and setting.explain.eased):
            return
        words = partial(
            filled_in, setting.explain.eased, requirement.address, requirement.part, show=self._show, key=name
        )
        old = value_of(requirement.part, name)
        if isinstance(old, frozenset):
            for each in sorted(old):
                change = Change.easing(requirement, words(each), 1.0, **{name: old - {each}})
                yield ChangeSeries(1, [change].__getitem__)
            return
        dimension = setting.dimensions[0]
        ceiling = self._all_product if name == "max" else self._ceilings.get(dimension, MOST_RUNS)
        moved = partial(self._amounts, requirement, name, dimension)
        if isinstance(old, Range):
            yield moved(free.low if free else 0.0, lambda new: words(f"as little as {new}"), "low")
            if not free:
                yield moved(max(old.high, ceiling), lambda new: words(f"as much as {new}"), "high")
        else:
            yield moved(max(old, ceiling) if free == inf else free or 0.0, words)

    def _amounts(
        self, requirement: Requirement, name: str, dimension: Dimension, last: float, words: Words, end: str = ""
    ) -> ChangeSeries:
        """Moves the part's field `name` towards `last`. If that is a range, it moves one `end`."""
        part, value = requirement.part, value_of(requirement.part, name)
        old = getattr(value, end) if end else value

        def change(new: float) -> Change:
            if dimension == TIME and new == 0:
                return Change.waiving(requirement)
            fields = {name: replace(value, **{end: new}) if end else new}
            if isinstance(part, Demand) and part.steady:
                fields["volume"] = new * part.during.length
            text = f"{words(amount(new, dimension, self._show))}, {self._difference(old, new, dimension)}"
            return Change.easing(requirement, text, share(old, new), **fields)

        step = self._step(old, last, dimension)
        return series(old, ceil(last / step - 1e-6) * step if last > old else last, step, change)

    def _step(self, old: float, last: float, dimension: Dimension) -> float:
        if dimension == VOLUME:
            return round_step(abs(old) or self._largest_pipe, self._show.volume_unit.size)
        if dimension == RATE:
            return round_step(abs(old or last), self._show.rate_unit.size)
        return min(self._tick, 0.25) if dimension == TIME else 1.0

    def _rate_limit(self, requirement: Requirement) -> Iterator[ChangeSeries]:
        free = (requirement.waiver[0].fields or {})["rate"]
        text = f"{requirement.address[1]} may move, from {self._show.window(requirement.part.during)},"
        moved = partial(self._amounts, requirement, "rate", RATE)
        yield moved(free.low, lambda new: f"{text} as little as {new}", "low")
        yield moved(free.high, lambda new: f"{text} as much as {new}", "high")

    def _constraint(self, requirement: Requirement) -> Iterator[ChangeSeries]:
        """Each of its limits gives way, as far as its sum could go."""
        statement: ConstraintStatement = requirement.part
        dimension, limit = statement.dimension, statement.limit
        reach = [term.weight * self._most(term) for term in statement.terms]

        def change(end: str, new: float) -> Change:
            old = getattr(limit, end)
            text = f"constraint {statement.label} gives way by {amount(abs(new - old), dimension, self._show)}"
            if min(reach) > 0:
                text += f", to at {'least' if end == 'low' else 'most'} {amount(new, dimension, self._show)}"
            return Change.easing(requirement, text, share(old, new), limit=replace(limit, **{end: new}))

        for end, sign in (("low", -1), ("high", 1)):
            old = getattr(limit, end)
            last = sign * (sum(max(0.0, sign * each) for each in reach) + max(0.0, sign * statement.used))
            if sign * old < sign * last:
                usual = dimension in (VOLUME, RATE, TIME) or all(term.weight % 1 == 0 for term in statement.terms)
                step = self._step(old, last, dimension) if usual else round_step(abs(old or last))
                if dimension == VOLUME:  # a step that the replay forgives would pass for a remedy
                    forgiven = forgiven_in_total(statement.terms, Tolerance.of(self._network))
                    step = max(step, round_step(2 * forgiven, self._show.volume_unit.size, digits=0))
                last = sign * ceil(sign * last / step - 1e-6) * step + 0.0
                yield series(old, last, step, partial(change, end), only_helps=len(requirement.waiver) == 1)

    def _most(self, term: Term) -> float:
        measure, horizon = MEASURES[term.measure], self._network.horizon
        if measure.dimension == NUMBER:
            return 1.0 if measure.instant else horizon.periods or horizon.most_runs
        if term.measure == "transmix":
            volumes = self._network.interfaces_in(self._network.pipes[term.place]).values()
            return max((each.volume for each in volumes), default=0.0) * (horizon.periods or horizon.most_runs)
        return max(self._ceilings[measure.dimension], self._all_product if measure.dimension == VOLUME else 0.0)

    def _difference(self, old: float, new: float, dimension: Dimension) -> str:
        return f"{amount(abs(new - old), dimension, self._show)} {'more' if new > old else 'less'}"

    def _freeze(self, requirement: Requirement) -> Iterator[ChangeSeries]:
        def change(new: float) -> Change:
            text = f"the pumping is frozen only until {self._show.time(new)}"
            return Change.easing(requirement, text, share(old, new), until=new) if new else Change.waiving(requirement)

        old = requirement.part.until
        yield series(old, 0.0, self._tick, change)

    def _closure(self, requirement: Requirement) -> Iterator[ChangeSeries]:
        part, show = requirement.part, self._show
        old, only_helps = part.closed[requirement.address[2]], len(requirement.waiver) == 1

        def change(edge: str, new: float) -> Change:
            window = replace(old, **{edge: new})
            if window.length <= 0:
                return Change(f"{part.name} is open from {show.window(old)}", requirement.span, requirement.waiver[:1])
            verb = "closes" if edge == "start" else "reopens"
            text = f"{part.name} {verb} at {show.time(new)}, not {show.time(getattr(old, edge))}"
            return Change.easing(requirement, text, share(old.length, window.length), **{edge: new})

        yield series(old.end, old.start, self._tick, partial(change, "end"), only_helps)
        yield series(old.start, old.end, self._tick, partial(change, "start"), only_helps)

    def _window(self, requirement: Requirement, name: str, verb: str) -> Iterator[ChangeSeries]:
        old, show = requirement.part.during, self._show

        def later(end: float) -> Change:
            text = f"{name} is due at {show.time(end)}, {show.duration(end - old.end)} later"
            return Change.easing(requirement, text, share(old.end, end), during=Window(old.start, end))

        def sooner(start: float) -> Change:
            text = f"{name} may {verb} from {show.time(start)}, {show.duration(old.start - start)} sooner"
            return Change.easing(requirement, text, share(old.length, old.end - start), during=Window(start, old.end))

        yield series(old.end, self._end, self._tick, later)
        yield series(max(old.start, 0.0), 0.0, self._tick, sooner)

    def _batch(self, requirement: Requirement) -> Iterator[ChangeSeries]:
        name, old = f"batch {requirement.part.name}", requirement.part.volume
        lasts = {"low": round_step(old.low, self._show.volume_unit.size), "high": max(old.high, self._all_product)}
        yield from self._window(requirement, name, "enter")
        if any(each.segregated and each.name == requirement.part.name for each in self._network.nominations):
            return  # the volume is its nomination's
        for end, last in lasts.items():
            yield self._amounts(requirement, "volume", VOLUME, last, lambda new: f"{name} may be {new}", end)

    def _delivery(self, requirement: Requirement) -> Iterator[ChangeSeries]:
        part = requirement.part
        moved, text = partial(self._amounts, requirement, "volume", VOLUME), f"{part.node} may take"
        yield moved(0.0, lambda new: f"{text}, of batch {part.batch}, as little as {new}", "low")
        most = max(part.volume.high, self._all_product)
        yield moved(most, lambda new: f"{text}, of batch {part.batch}, as much as {new}", "high")

    def _nomination(self, requirement: Requirement) -> Iterator[ChangeSeries]:
        yield from self._window(requirement, nomination_name(requirement.part), "be delivered")

    def tender(self, nomination: Nomination, old: Window) -> ChangeSeries:
        """Its window, moved to an earlier time. It stays in the horizon, or else the product would be in `stock`."""

        def change(start: float) -> Change:
            window, show = Window(start, start + old.length), self._show
            text = f"{nomination_name(nomination)} is tendered from {show.window(window)}"
            patch = Patch(("nomination", nomination.name), {"tendered": window}, nomination.origin)
            size = share(old.end, window.end)
            return _given(patch, f"{text}, {show.duration(old.start - start)} sooner", size)

        tank = self._network.nodes[nomination.source].tanks[nomination.product] if nomination.source else None
        return series(max(old.start, 0.0), 0.0, self._tick, change, only_helps=not (tank and self._is_capped(tank)))

    def _is_capped(self, tank: Tank) -> bool:
        """Whether more product in it could be too much."""
        terms = (term for constraint in self._network.rulebook.others for term in constraint.terms)
        return tank.max < inf or bool(tank.limits) or any(term.measure == "level" for term in terms)

    def _demand(self, requirement: Requirement) -> Iterator[ChangeSeries]:
        demand: Demand = requirement.part
        name, hours = demand_name(requirement.address, demand, self._show), demand.during.length
        rates = partial(self._amounts, requirement, "max_rate", RATE)
        if demand.steady:
            yield replace(rates(0.0, lambda new: f"{name} is {new}"), only_helps=False)
            return
        yield from self._window(requirement, name, "be lifted")
        if demand.max_rate < inf:
            fastest = max(demand.max_rate, demand.volume / min(self._tick, hours))
            yield rates(fastest, lambda new: f"{name} may be lifted at {new}")

    def stock(self, tank: Tank) -> Iterator[ChangeSeries]:
        """More product at the start, or less where there is too much."""
        address, old, show = ("tank", tank.node, tank.product), tank.stock, self._show
        floors = (tank.min, tank.final_min or 0.0, *(limit.min or 0.0 for limit in tank.limits))
        enough = max(floors) + sum(demand.volume for demand in tank.demands if demand.required)
        kept = tank.final_terms.share if tank.final_terms else 0.0  # of any stock that is added
        enough /= 1 - kept if kept < 1 else 1

        def change(new: float) -> Change:
            text = f"{part_name(address)} starts with {show.volume(new)}, {self._difference(old, new, VOLUME)}"
            return _given(Patch(address, {"stock": new}, tank.origin), text, AFTER_THE_RULES + share(old, new))

        step = round_step(max(old, enough), show.volume_unit.size)
        capped = kept > 1 or self._is_capped(tank)
        if min(enough, tank.max) > old:
            yield series(old, min(enough, tank.max), step, change, only_helps=not capped)
        if old > tank.max:
            yield series(old, tank.min, step, change, only_helps=False)

    def supply(self, tank: Tank, position: int) -> ChangeSeries:
        supply, show = tank.supplies[position], self._show

        def change(new: float) -> Change:
            name = f"the supply of {tank.product} at {tank.node} from {show.window(supply.during)}"
            text = f"{name} is {show.rate(new)}, {self._difference(supply.rate, new, RATE)}"
            patch = Patch(("supply", tank.node, tank.product, position), {"rate": new}, supply.origin)
            return _given(patch, text, share(supply.rate, new))

        return series(supply.rate, 0.0, round_step(supply.rate, show.rate_unit.size), change, only_helps=False)

    def runs(self, old: int, most: int) -> ChangeSeries:
        def change(runs: float) -> Change:
            patch = Patch(("horizon",), {"runs": round(runs)}, self._network.horizon.origin)
            return _given(patch, f"{runs:.0f} runs are allowed, not {old}", 0.0)

        return series(old, most, 1, change)

    def length(self) -> Iterator[ChangeSeries]:
        horizon, show = self._network.horizon, self._show

        def change(length: float) -> Change:
            fields = {"length": length, **({"periods": round(length / self._tick)} if horizon.periods else {})}
            text = f"the horizon ends at {show.time(length)}, {show.duration(length - self._end)} later"
            return _given(Patch(("horizon",), fields, horizon.origin), text, share(self._end, length))

        # What was cut off at the old end is not in the network, so a longer horizon could not be verified.
        # Nor could a supply's volume be spread anew, or a constraint be carried on.
        supplies = (
            each.origin.settings for tank in self._network.tanks() for each in tank.supplies if not each.nomination
        )
        spread = any("volume" in given and "during" not in given for given in supplies)
        if not (horizon.clips or spread or self._network.constraint_statements):
            longest = SETTINGS["horizon"]["periods"].most * self._tick if horizon.periods else inf
            yield series(self._end, min(2 * self._end, longest), self._tick, change, only_helps=False)


def _given(patch: Patch, text: str, size: float) -> Change:
    """It cites the first setting that the patch changes."""
    return Change(text, patch.origin.of(next(iter(patch.fields or ()))), (patch,), size)
