"""A small set of statements that cannot all hold, even with every other one waived."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from pnetc.grammar.diagnostics import Diagnostic, Note
from pnetc.network.analysis.obstacles import obstacles
from pnetc.network.analysis.phrases import joined
from pnetc.network.display import Formatter
from pnetc.network.model import Network, Pipe, Tank
from pnetc.network.time.grid import PeriodGrid
from pnetc.planning.explain.patches import Patch, patched
from pnetc.planning.explain.statements import Statement, tank_name, waivers
from pnetc.planning.explain.trials import Trials

SHARE_OF_A_TRIAL = 0.2  # of the time left: one hard proof must not starve the many easy ones
MOST_GIVEN = 3  # tanks, supplies of one tank, and pipes


@dataclass(frozen=True, slots=True)
class Conflict:
    statements: tuple[Statement, ...]
    minimal: bool  # each was shown to be needed
    reason: Diagnostic | None  # where reasoning alone finds one
    given: tuple[Note, ...]  # the stocks, supplies and pipes nearest to it


def shrink(
    groups: Sequence[list[Statement]], suffices: Callable[[list[Statement], bool], bool], trials: Trials
) -> list[Statement]:
    """Leave out all that can be, earlier ones first and in ever smaller blocks. What is left always suffices.

    `suffices` is also told whether it may be hasty: a block that stays is asked about again, in halves.
    """
    kept, blocks = [statement for group in groups for statement in group], list(reversed(groups))
    while blocks and not trials.out_of_time():
        block = blocks.pop()
        leaving = set(block)
        rest = [statement for statement in kept if statement not in leaving]
        open_before = trials.open_questions
        if block and suffices(rest, len(block) > 1):
            kept = rest
        elif len(block) > 1:
            trials.open_questions = open_before  # its halves ask again
            blocks += [block[len(block) // 2 :], block[: len(block) // 2]]
    return kept


def suspects_last(statements: list[Statement], trials: Trials) -> list[list[Statement]]:
    """Groups for `shrink`, which can then often leave out all the others in one step."""
    suspects = trials.suspects(statements)
    return [[each for each in statements if each not in suspects], suspects]


def find_conflict(trials: Trials, everything: Sequence[Statement], among: list[Statement]) -> Conflict:
    """`among` is known to rule out every schedule."""

    def all_but(kept: Sequence[Statement]) -> list[Patch]:
        keeping = set(kept)
        return waivers(statement for statement in everything if statement not in keeping)

    def impossible(kept: list[Statement], hasty: bool) -> bool:
        return bool(kept) and trials.test(all_but(kept), SHARE_OF_A_TRIAL, hasty=hasty).impossible

    open_before = trials.open_questions
    if trials.refuted(all_but(among)):
        among = shrink(suspects_last(among, trials), lambda kept, _: trials.refuted(all_but(kept)), trials)
    among = shrink(_by_kind(among), impossible, trials)
    reasons = obstacles(patched(trials.situation, all_but(among)).network)
    given = tuple(_given(trials.situation.network, among))
    return Conflict(tuple(among), trials.open_questions == open_before, reasons[0] if reasons else None, given)


def _by_kind(statements: Sequence[Statement]) -> list[list[Statement]]:
    """Demands first, which the reader most needs narrowed down; new tanks last, as they slow every proof after."""
    order = {"demand": 0, "new tank": 2}
    return [[each for each in statements if order.get(str(each.address[0]), 1) == kind] for kind in range(3)]


def tanks_of(network: Network, statements: Sequence[Statement]) -> list[Tank]:
    addresses = (statement.address for statement in statements)
    keys = dict.fromkeys(address[1:3] for address in addresses if address[0] in ("tank", "limit", "demand"))
    return [network.nodes[str(node)].tanks[str(product)] for node, product in keys]


def _given(network: Network, statements: Sequence[Statement]) -> Iterator[Note]:
    show, tanks = Formatter(network), tanks_of(network, statements)[:MOST_GIVEN]
    for tank in tanks:
        name = tank_name(("tank", tank.node, tank.product))
        yield Note(f"{name} starts with {show.volume(tank.stock)}", tank.origin.of("stock"))
        for supply in tank.supplies[:MOST_GIVEN]:
            yield Note(f"{show.rate(supply.rate)} flows into it from {show.window(supply.during)}", supply.origin.span)
    named = {each.address[1] for each in statements if each.address[0] in ("pipe", "closed", "batch")}
    nodes = {each.address[1] for each in statements if each.address[0] in ("tank", "limit", "demand", "node")}
    near = [pipe for pipe in network.pipes.values() if pipe.name in named or {pipe.source, pipe.target} & nodes]
    for pipe in sorted(near, key=lambda pipe: (pipe.name not in named, pipe.target not in nodes))[:MOST_GIVEN]:
        yield Note(_pipe_facts(network, pipe, show), pipe.origin.of("fill"))
    if isinstance(network.horizon.runs, int):
        yield Note(f"the most runs allowed is {network.horizon.runs}", network.horizon.origin.of("runs"))


def _pipe_facts(network: Network, pipe: Pipe, show: Formatter) -> str:
    pace = f"at most {show.rate(pipe.rate.high)}"
    if network.uses_periods:
        grid = PeriodGrid.of(network)
        pace = f"whole packs of {show.volume(grid.pack(pipe))}, one in {show.duration(grid.hours)}"
    parcels = joined([f"{show.volume(parcel.volume)} of {parcel.product}" for parcel in reversed(pipe.fill)])
    order = f", nearest {pipe.target} first" if len(pipe.fill) > 1 else ""
    return f"{pipe.name} moves {pace}; it holds {parcels}{order}"
