"""All the constraints of a network, and those among them that ban something outright.

The models and the annealers build a ban in: it leaves out variables and moves, which is far cheaper than a row or a
penalty. Whether a setting or the user's own constraint is behind it makes no difference to them.
"""

from collections import defaultdict

from pnetc.network.constraints import Constraint, Term
from pnetc.network.model import Network, Pipe, Tank
from pnetc.network.rules import RULES
from pnetc.network.time.window import Window

_VALVES = {"pumped": "enter", "receiving": "receive", "received": "receive", "sending": "send", "sent": "send"}


class Rulebook:
    """The replay checks `constraints`. A model or an annealer keeps the bans, and then the `others`."""

    def __init__(self, network: Network) -> None:
        self.constraints = (*(each for rule in RULES for each in rule(network)), *network.constraints)
        self.one_sender = False  # with runs: no two tanks send at once
        self._network = network
        self._shut: dict[tuple[str, str], set[str | None]] = defaultdict(set)  # products, for the whole horizon
        closures: dict[str, list[Window]] = defaultdict(list)
        self.others = tuple(each for each in self.constraints if not self._takes_as_ban(each, closures))
        self._closed = {pipe: tuple(windows) for pipe, windows in closures.items()}

    def closed(self, pipe: Pipe) -> tuple[Window, ...]:
        """When it must stand. The windows may overlap."""
        return self._closed.get(pipe.name, ())

    def may_enter(self, pipe: Pipe, product: str) -> bool:
        return product not in self._shut.get(("enter", pipe.name), ())

    def may_receive(self, tank: Tank) -> bool:
        return tank.product not in self._shut.get(("receive", tank.node), ())

    def may_send(self, tank: Tank) -> bool:
        return tank.product not in self._shut.get(("send", tank.node), ())

    def _takes_as_ban(self, constraint: Constraint, closures: dict[str, list[Window]]) -> bool:
        terms, network = constraint.terms, self._network
        if constraint.price is not None or not terms:
            return False
        if any(each.least > 0 for each in constraint.allowances) or any(term.weight <= 0 for term in terms):
            return False
        limits = {each.most for each in constraint.allowances}
        always = sum(window.length for window in constraint.windows) >= network.horizon.length
        if limits == {0} and all(term.measure in ("moving", "flow", "hours") for term in terms):
            for term in terms:
                closures[term.place] += constraint.windows
        elif limits == {0} and always and all(term.measure in _VALVES for term in terms):
            for term in terms:
                self._shut[_VALVES[term.measure], term.place].add(term.product)
        elif limits == {1} and always and not network.uses_periods and set(terms) == self._all_sending():
            self.one_sender = True
        else:
            return False
        return True

    def _all_sending(self) -> set[Term]:
        return {Term("sending", tank.node, tank.product) for tank in self._network.tanks()}
