"""The measures of the period model, as expressions for the rows of constraints.

Most are variables that the model has already. The others get variables when a constraint first names them. These are
exact, since a limit may push them either way.

    least x on[t] <= volume[t] <= most x on[t]                  `receiving`, `sending`; least is the smallest transfer
    begins[t] <= on[t],  <= 1 - on[t-1],  >= on[t] - on[t-1]    `starts`, `deliveries`

`batches` and `transmix` are sums of `change`. A total takes each period by the share of it that lies in the windows,
and a count takes the periods that start in them.

A constraint that only bans receiving or sending at times needs no variables: it gives `net` a sign in those periods.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np

from pnetc.compiler.ir import Axis, Expr, Family, total
from pnetc.compiler.periods.builder import ModelBuilder, Station, Stream, TankVariables
from pnetc.compiler.periods.changes import changes_of
from pnetc.compiler.periods.transfers import split_transfer
from pnetc.compiler.rules.constraints import MeasuredSum, add_constraints, name_of
from pnetc.network.constraints import Constraint, Term
from pnetc.network.measures import MEASURES
from pnetc.network.time.grid import whole_at_least
from pnetc.network.time.window import Window

TRANSFERS = Family("transfers", "1 if the tank receives, or sends, in the period")
TRANSFERRING = Family("transferring", "a tank receives, or sends, if and only if a volume passes")
BEGINS = Family("begins", "1 if a pipe's movement, or a flow into a tank, begins in the period", "number")
BEGINNING = Family("beginning", "it begins if and only if it goes on in the period and did not in the one before")
SHUT = Family("shut", "a tank does not receive, or send, in a period in which a constraint forbids it")

_AT_PERIOD_START = ("starts", "batches", "transmix", "deliveries")
_MOST_SUMS = 4096  # different net transfers at a node that are listed to find the smallest


def add_measured_constraints(builder: ModelBuilder) -> None:
    constraints = builder.network.rulebook.others
    for number, constraint in enumerate(filter(_shuts_tanks, constraints), 1):
        _add_shut(builder, constraint, name_of(constraint, number))
    add_constraints(builder.model, [each for each in constraints if not _shuts_tanks(each)], PeriodMeasures(builder))


def _shuts_tanks(constraint: Constraint) -> bool:
    """Whether it only bans receiving or sending at times, as a closed node does."""
    never = constraint.price is None and all(each.least <= 0 == each.most for each in constraint.allowances)
    return never and all(term.measure in ("receiving", "sending") and term.weight > 0 for term in constraint.terms)


def _add_shut(builder: ModelBuilder, constraint: Constraint, name: tuple[str, ...]) -> None:
    shut = np.zeros(builder.grid.count, np.bool_)
    for window in constraint.windows:
        shut[builder.grid.touched(window)] = True
    for term in constraint.terms:
        station = builder.stations[term.place]
        storage = station.storages[term.product or ""]
        forgiven, _ = _smallest_transfers(station, builder.network.tolerance / builder.unit)
        passed = storage.net if term.measure == "receiving" else -storage.net
        index = (*name, term.measure, *storage.label, builder.periods)
        builder.model.require(SHUT, index, passed <= forgiven, where=shut)


class PeriodMeasures:
    """The measures that the period model offers to constraints. Each has one value in each period."""

    def __init__(self, builder: ModelBuilder) -> None:
        self._builder = builder
        self._by_period = cache(self._measure)

    def total(self, term: Term, windows: Sequence[Window], sign: float) -> Expr:
        grid = self._builder.grid
        shares = np.zeros(grid.count)
        for window in windows:
            if term.measure in _AT_PERIOD_START:
                shares[whole_at_least(window.start / grid.hours) : whole_at_least(window.end / grid.hours)] = 1.0
            else:
                overlaps = grid.overlaps(window)
                shares[list(overlaps)] += np.array(list(overlaps.values())) / grid.hours
        within = np.flatnonzero(shares)
        return (self._by_period(term.measure, term.place, term.product)[within] * shares[within]).sum()

    def at_instants(self, terms: Sequence[Term], windows: Sequence[Window], sign: float) -> list[MeasuredSum]:
        builder, hours = self._builder, Counter[int]()
        for window in windows:
            hours.update(builder.grid.overlaps(window))
        touched = sorted(hours)
        values = (self._by_period(term.measure, term.place, term.product)[touched] * term.weight for term in terms)
        periods = Axis("period", (builder.periods[at] for at in touched))
        return [MeasuredSum((periods,), total(values), hours=Expr.of([hours[at] for at in touched], "period"))]

    in_pieces = at_instants  # a period's value stands for all of it

    def _measure(self, measure: str, place: str, product: str | None) -> Expr:
        if MEASURES[measure].of == "node":
            return self._of_tank(measure, self._builder.stations[place].storages[product or ""])
        return total(self._of_stream(measure, stream, product or "") for stream in self._builder.streams[place])

    def _of_stream(self, measure: str, stream: Stream, product: str) -> Expr:
        builder, pipe = self._builder, stream.pipe
        match measure:
            case "moving":
                return stream.moves
            case "flow":
                return stream.moves * pipe.rate.high
            case "hours":
                return stream.moves * builder.grid.hours
            case "pumped":
                return stream.enters.at(product=builder.position[product]) * builder.grid.pack(pipe)
            case "starts":
                return self._add_beginnings((measure, *stream.label), stream.moves, pipe.state == stream.direction)
            case "batches":
                others = np.array(builder.products) != product
                return changes_of(builder, stream).at(ahead=others, product=builder.position[product]).sum("ahead")
            case "transmix":
                volumes = np.zeros((len(builder.products),) * 2)
                for (ahead, behind), interface in builder.network.interfaces_in(pipe).items():
                    volumes[builder.position[ahead], builder.position[behind]] = interface.volume * (ahead != behind)
                mixed = changes_of(builder, stream) * Expr.of(volumes, "ahead", "product")
                return mixed.sum("ahead", "product").compact()
        raise ValueError(f"the period model has no measure `{measure}`")

    def _of_tank(self, measure: str, storage: TankVariables) -> Expr:
        builder = self._builder
        match measure:
            case "level":
                return storage.level * builder.unit
            case "lifted":
                return storage.lifted * builder.unit
            case "received" | "sent" | "receiving" | "sending":
                split_transfer(builder, storage, exact=True)
                volume = storage.received if measure.startswith("receiv") else storage.sent
                is_switch = MEASURES[measure].instant
                return self._add_switch(measure, storage, volume) if is_switch else volume * builder.unit
            case "deliveries":
                receiving = self._by_period("receiving", *storage.label)
                return self._add_beginnings((measure, *storage.label), receiving, bool(storage.tank.open_delivery))
        raise ValueError(f"the period model has no measure `{measure}`")

    def _add_switch(self, measure: str, storage: TankVariables, volume: Expr) -> Expr:
        """By period: 1 if and only if a volume passes."""
        builder, station = self._builder, self._builder.stations[storage.tank.node]
        model, index = builder.model, (measure, *storage.label, builder.periods)
        forgiven, least = _smallest_transfers(station, builder.network.tolerance / builder.unit)
        most = station.most_in if measure == "receiving" else station.most_out
        on = model.binaries(TRANSFERS, index, where=volume.varies | (volume.constant > 0))
        model.require(TRANSFERRING, ("most", *index), volume <= on * most + forgiven)
        model.require(TRANSFERRING, ("least", *index), volume >= on * least - (1 - on) * forgiven)
        return on

    def _add_beginnings(self, label: tuple[str, ...], on: Expr, at_first: bool) -> Expr:
        """By period: 1 if and only if `on` is 1, and was 0 in the period before."""
        model, index = self._builder.model, (*label, self._builder.periods)
        before, where = on.shift(period=1, pad=at_first), on.varies
        begins = model.variables(BEGINS, index, upper=1.0, where=where)
        model.require(BEGINNING, ("now", *index), begins <= on, where=where)
        model.require(BEGINNING, ("before", *index), begins <= 1 - before, where=where)
        model.require(BEGINNING, ("both", *index), begins >= on - before, where=where)
        return begins


def _smallest_transfers(station: Station, tolerance: float) -> tuple[float, float]:
    """A net transfer is some packs that arrive less some that depart. Of those that there can be, the largest that the
    replay takes for none, and the smallest that it does not.
    """
    nets = np.zeros(1)
    for size in (*(stream.size for stream in station.arriving), *(-stream.size for stream in station.leaving)):
        nets = np.unique(np.append(nets, nets + size).round(12))
        if len(nets) > _MOST_SUMS:
            return tolerance, tolerance
    sizes = np.abs(nets)
    return float(sizes[sizes <= tolerance].max().round(9)), float(sizes[sizes > tolerance].min(initial=1.0))
