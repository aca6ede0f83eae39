"""A small set of requirements that cannot all hold, even with every other one waived."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from pnetc.grammar.diagnostics import Note
from pnetc.network.analysis.obstacles import obstacles
from pnetc.network.analysis.phrases import Obstacle, joined, tender_or_supply
from pnetc.network.display import Formatter
from pnetc.network.measures import MEASURES
from pnetc.network.model import Network, Pipe, Tank
from pnetc.network.patches import Patch, patched
from pnetc.network.time.grid import PeriodGrid
from pnetc.planning.explain.feasibility import FeasibilityChecker
from pnetc.planning.explain.requirements import Requirement, part_name, waivers

SHARE_OF_A_CHECK = 0.2  # of the time left: one hard proof must not starve the many easy ones
MOST_GIVEN = 3  # tanks, supplies of one tank, and pipes
_OF_TANKS = ("tank", "limit", "demand")


@dataclass(frozen=True, slots=True)
class Conflict:
    """Requirements that no schedule meets together."""

    requirements: tuple[Requirement, ...]
    minimal: bool  # each was shown to be needed
    reason: Obstacle | None  # where reasoning alone finds one
    given: tuple[Note, ...]  # the stocks, supplies and pipes nearest to it


def shrink(
    groups: Sequence[list[Requirement]],
    suffices: Callable[[list[Requirement], bool], bool],
    checker: FeasibilityChecker,
) -> list[Requirement]:
    """Leave out all that can be, earlier ones first and in ever smaller blocks. What is left always suffices.

    `suffices` is also told whether it may be quick: a block that stays is asked about again, in halves.
    """
    kept, blocks = [requirement for group in groups for requirement in group], list(reversed(groups))
    while blocks and not checker.out_of_time():
        block = blocks.pop()
        leaving = set(block)
        rest = [requirement for requirement in kept if requirement not in leaving]
        open_before = checker.open_questions
        if block and suffices(rest, len(block) > 1):
            kept = rest
        elif len(block) > 1:
            checker.open_questions = open_before  # its halves ask again
            blocks += [block[len(block) // 2 :], block[: len(block) // 2]]
    return kept


def suspects_last(requirements: list[Requirement], checker: FeasibilityChecker) -> list[list[Requirement]]:
    """Groups for `shrink`, which can then often leave out all the others in one step."""
    suspects = checker.suspects(requirements)
    return [[each for each in requirements if each not in suspects], suspects]


def find_conflict(checker: FeasibilityChecker, everything: Sequence[Requirement], among: list[Requirement]) -> Conflict:
    """`among` is known to rule out every schedule."""

    def all_but(kept: Sequence[Requirement]) -> list[Patch]:
        keeping = set(kept)
        return waivers(requirement for requirement in everything if requirement not in keeping)

    def impossible(kept: list[Requirement], quick: bool) -> bool:
        return bool(kept) and checker.check(all_but(kept), SHARE_OF_A_CHECK, quick=quick).impossible

    open_before = checker.open_questions
    if checker.refuted(all_but(among)):
        among = shrink(suspects_last(among, checker), lambda kept, _: checker.refuted(all_but(kept)), checker)
    among = shrink(_by_kind(among), impossible, checker)
    reasons = obstacles(patched(checker.network, all_but(among)))
    given = tuple(_given(checker.network, among))
    return Conflict(tuple(among), checker.open_questions == open_before, reasons[0] if reasons else None, given)


def _by_kind(requirements: Sequence[Requirement]) -> list[list[Requirement]]:
    """Demands first, which the reader most needs narrowed down; new tanks last, as they slow every proof after."""
    order = {"demand": 0, "nomination": 0, "new tank": 2}
    return [[each for each in requirements if order.get(str(each.address[0]), 1) == kind] for kind in range(3)]


def tanks_of(network: Network, requirements: Sequence[Requirement]) -> list[Tank]:
    addresses = (requirement.address for requirement in requirements)
    keys = dict.fromkeys(address[1:3] for address in addresses if address[0] in _OF_TANKS)
    for each in requirements:
        terms = each.part.terms if each.setting == "constraint" else ()
        keys |= {(term.place, term.product): None for term in terms if term.measure == "level"}
        if each.setting == "nomination":
            ends = filter(None, (each.part.destination, each.part.source))
            keys |= {(node, each.part.product): None for node in ends}
    tanks = (network.nodes[str(node)].tanks.get(str(product)) for node, product in keys)
    return [tank for tank in tanks if tank and not tank.implied]


def _given(network: Network, requirements: Sequence[Requirement]) -> Iterator[Note]:
    show, tanks = Formatter(network), tanks_of(network, requirements)[:MOST_GIVEN]
    for tank in tanks:
        name = part_name(("tank", tank.node, tank.product))
        yield Note(f"{name} starts with {show.volume(tank.stock)}", tank.origin.of("stock"))
        for supply in tank.supplies[:MOST_GIVEN]:
            words = f"{show.rate(supply.rate)} flows into it from {show.window(supply.during)}"
            yield Note(tender_or_supply(supply, words), supply.origin.span)
    named = {each.address[1] for each in requirements if each.address[0] in ("pipe", "closed", "batch", "pipe limit")}
    nodes = {each.address[1] for each in requirements if each.address[0] in (*_OF_TANKS, "node", "node closed")}
    nodes |= {each.part.destination for each in requirements if each.address[0] == "nomination"}
    nodes |= {each.part.node for each in requirements if each.setting == "deliver"}
    terms = [term for each in requirements if each.setting == "constraint" for term in each.part.terms]
    for term in terms:
        (named if MEASURES[term.measure].of == "pipe" else nodes).add(term.place)
    near = [pipe for pipe in network.pipes.values() if pipe.name in named or {pipe.source, pipe.target} & nodes]
    for pipe in sorted(near, key=lambda pipe: (pipe.name not in named, pipe.target not in nodes))[:MOST_GIVEN]:
        yield Note(_pipe_facts(network, pipe, show), pipe.origin.of("fill"))
    if isinstance(network.horizon.runs, int):
        yield Note(f"the most runs allowed is {network.horizon.runs}", network.horizon.origin.of("runs"))


def _pipe_facts(network: Network, pipe: Pipe, show: Formatter) -> str:
    pace = f"at most {show.rate(pipe.any_rate.high)}"
    if network.uses_periods:
        grid = PeriodGrid.of(network)
        pace = f"whole packs of {show.volume(grid.pack(pipe))}, one in {show.duration(grid.hours)}"
    parcels = joined([f"{show.volume(parcel.volume)} of {parcel.product}" for parcel in reversed(pipe.fill)])
    order = f", nearest {pipe.target} first" if len(pipe.fill) > 1 else ""
    return f"{pipe.name} moves {pace}; it holds {parcels}{order}"
