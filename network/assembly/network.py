"""Statements to a network."""

from collections.abc import Mapping
from dataclasses import replace

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import Span
from pnetc.network import units
from pnetc.network.assembly import horizon as heading
from pnetc.network.assembly.coverage import warn_of_coverage
from pnetc.network.assembly.idle import warn_of_stray_names, warn_of_unequal_packs
from pnetc.network.assembly.layout import build_interfaces, build_lines, check_no_loop, warn_of_forbidden_fills
from pnetc.network.assembly.nodes import build_nodes
from pnetc.network.assembly.pipes import build_pipes
from pnetc.network.blocks import is_well_placed
from pnetc.network.draft import Draft, declared_names
from pnetc.network.forms import Context
from pnetc.network.model import Network, Origin, Rules, Source
from pnetc.network.parameters import Parameters
from pnetc.network.problems import GiveUp
from pnetc.network.rows import Contents
from pnetc.network.sources import Sources
from pnetc.network.time.calendar import Calendar


def build_network(sources: Sources, scenario: str | None, defines: Mapping[str, str], max_size: int) -> Network:
    """Raises GiveUp if there is any error. The messages are in `sources.problems`."""
    problems, file = sources.problems, sources.files[0]
    statements = [each for each in sources.statements if is_well_placed(each, "", problems)]
    blocks = [each for each in statements if isinstance(each, syntax.Block)]

    currency = heading.read_currency(blocks, problems)
    names = declared_names(blocks, problems)
    parameters = Parameters(statements, currency, problems)
    parameters.choose(scenario, defines, file)
    scope = parameters.scope(heading.read_zone(blocks, parameters), {name for kind in names.values() for name in kind})

    context = Context(scope, names, currency)
    horizon_block = heading.read_horizon(blocks, context, file)
    horizon = heading.build_horizon(horizon_block, context)
    context.calendar = Calendar(horizon, scope)

    draft = Draft(names, context)
    for block in blocks:
        draft.add(block)
    context.display = heading.build_display(draft.display)
    tables = _read_tables([block for block in blocks if block.kind == "table"], draft, sources)

    nodes, pipes = build_nodes(draft), build_pipes(draft, horizon_block, max_size)
    interfaces, lines = build_interfaces(draft), build_lines(draft)
    warn_of_forbidden_fills(pipes, draft)
    if context.model == "R":
        check_no_loop(draft)
    minimize, title = heading.only("minimize", blocks, problems), heading.only("title", blocks, problems)
    objectives = heading.read_objectives(minimize, problems)
    if not pipes and not problems.error_count:
        problems.error(Span(file, 1, 1), "the network has no pipe", "add, for example, `pipe Main: A -> B { … }`")
    if problems.error_count or horizon is None:
        raise GiveUp

    own_units = {name: unit for name, unit in scope.units.items() if name not in parameters.built_in}
    network = Network(
        replace(horizon, clips=context.calendar.clips),
        tuple(names["product"]),
        nodes,
        pipes,
        interfaces,
        objectives,
        lines,
        Rules(
            **draft.rules.values(*draft.rules.settings), origin=draft.rules.origin if draft.rules.settings else Origin()
        ),
        title.names[0].text if title else None,
        currency,
        context.display,
        {name: units.spell(unit.amount, unit.dimension, currency) for name, unit in own_units.items()},
        origin=Origin(Span(file), {"minimize": minimize.span} if minimize else {}),
    )
    warn_of_coverage(tables, network, draft)
    warn_of_stray_names(network, names, parameters, draft)
    if network.uses_periods:
        warn_of_unequal_packs(network, draft)
    files, warnings = tuple(dict.fromkeys(sources.files)), problems.in_order(sources.files)
    source = Source(files, scenario, tuple(defines.items()), tuple(parameters.scenarios), warnings)
    return replace(network, source=source)


def _read_tables(statements: list[syntax.Block], draft: Draft, sources: Sources) -> list[Contents]:
    if not statements:
        return []
    if not draft.context.calendar.known:  # each date in them would be blamed for the horizon's fault
        draft.lost_rows = True
        return []
    from pnetc.network.table_statement import TableReader

    reader = TableReader(draft, sources.files)
    for statement in statements:
        reader.read(statement)
    return reader.contents
