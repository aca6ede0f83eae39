"""Statements to a network."""

from collections.abc import Mapping
from dataclasses import replace

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import Span
from pnetc.network import units
from pnetc.network.assembly import preamble
from pnetc.network.assembly.batches import check_cycle
from pnetc.network.assembly.constraints import build_constraints, warn_of_unmeasured_transmix
from pnetc.network.assembly.coverage import warn_of_coverage
from pnetc.network.assembly.deliveries import build_deliveries
from pnetc.network.assembly.ineffective import warn_of_stray_names, warn_of_unequal_packs
from pnetc.network.assembly.interfaces import build_interfaces, warn_of_forbidden_fills
from pnetc.network.assembly.lines import build_lines, check_no_loop, with_line_prices
from pnetc.network.assembly.nodes import build_nodes, warn_of_idle_nodes
from pnetc.network.assembly.nominations import check_segregated, read_nominations, routed
from pnetc.network.assembly.operating import warn_of_excluded_products
from pnetc.network.assembly.pipes import build_pipes
from pnetc.network.lowering import lower
from pnetc.network.model import Network, OperatingRules, Origin, Provenance
from pnetc.network.reading.blocks import is_well_placed
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.declarations import Declarations, declared_names
from pnetc.network.reading.defaults import apply_defaults, read_defaults
from pnetc.network.reading.diagnostic_log import GiveUp
from pnetc.network.reading.groups import Groups
from pnetc.network.reading.loops import spell_out_loops
from pnetc.network.reading.overrides import Overrides
from pnetc.network.reading.parameters import Parameters
from pnetc.network.reading.sources import Sources
from pnetc.network.reading.table_data import TableContents
from pnetc.network.reading.windows import Calendar


def build_network(
    sources: Sources, scenario: str | None, defines: Mapping[str, str], settings: Mapping[str, str], max_size: int
) -> Network:
    """Raises GiveUp if there is any error. The messages are in `sources.log`."""
    log, file = sources.log, sources.files[0]
    groups = Groups(sources.statements, log)
    statements = [each for each in spell_out_loops(sources.statements, groups) if is_well_placed(each, "", log)]
    blocks = [each for each in statements if isinstance(each, syntax.BlockStatement)]

    currency = preamble.read_currency(blocks, log)
    parameters = Parameters(statements, currency, log)
    parameters.choose(scenario, defines, file)
    overrides = Overrides(settings, log)
    zone = preamble.read_zone(blocks, parameters, overrides)
    sources.check_frames_are_read(blocks)
    if any(block.kind == "table" and block.names[0].text in ("node", "pipe") for block in blocks):
        from pnetc.network.reading.table_names import with_declarations

        blocks = with_declarations(blocks, sources, parameters.lenient_scope(zone), currency, groups)
    names = declared_names(blocks, groups)
    known = {*groups.declared, *(name for kind in names.values() for name in kind)}
    scope = parameters.scope(zone, known)

    context = Context(scope, names, currency, groups)
    horizon_block = preamble.read_horizon(blocks, overrides, context, file)
    horizon = preamble.build_horizon(horizon_block, context)
    context.calendar = Calendar(horizon, scope)

    declared = Declarations(names, context)
    groups.check()
    for block in blocks:
        declared.add(block)
    defaults = read_defaults(blocks, context)
    overrides.apply_to(declared.display, context)
    context.display = preamble.build_display(declared.display)
    tables = _read_tables([block for block in blocks if block.kind == "table"], declared, sources)

    overrides.apply_before_defaults(declared, defaults)
    apply_defaults(defaults, declared)
    overrides.apply_after_defaults(declared)

    nominations = read_nominations(declared)
    nodes = build_nodes(declared, nominations)
    own_pipes, rounding = build_pipes(declared, horizon_block, max_size)
    nominations = routed(nominations, nodes, own_pipes, declared)
    for each in nominations:
        log.count_parts(len(nodes) * each.segregated, each.origin.span)  # it may be barred from a tank at each
    nodes, pipes, allotments = lower(nominations, nodes, own_pipes, context.calendar.length)
    allotments = (*build_deliveries(nodes, own_pipes, declared), *allotments)
    check_segregated(own_pipes, pipes, declared)
    for name, pipe in pipes.items():
        check_cycle(pipe, declared.pipes[name], declared)
    declared.implied_tanks = [
        (name, each.product) for name, node in nodes.items() for each in node.tanks.values() if each.implied
    ]
    warn_of_idle_nodes(nodes, declared)
    interfaces, lines = build_interfaces(declared.interfaces, declared), build_lines(declared)
    pipes = with_line_prices(pipes, lines, interfaces, log)
    warn_of_forbidden_fills(pipes, interfaces, declared)
    warn_of_excluded_products(pipes, log)
    constraints = build_constraints(declared)
    if context.model == "R":
        check_no_loop(declared)
    minimize, title = (preamble.single_statement(kind, blocks, log) for kind in ("minimize", "title"))
    objectives = preamble.read_objectives(minimize, log)
    if not pipes and not log.error_count:
        log.error(Span(file, 1, 1), "the network has no pipe", "add, for example, `pipe Main: A -> B { … }`")
    if log.error_count or horizon is None:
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
        OperatingRules(
            **declared.rules.settings, origin=declared.rules.origin if declared.rules.settings else Origin()
        ),
        title.names[0].text if title else None,
        currency,
        context.display,
        {name: units.spell(unit.amount, unit.dimension, currency) for name, unit in own_units.items()},
        constraint_statements=constraints,
        nominations=tuple(nominations),
        allotments=allotments,
        origin=Origin(Span(file), {"minimize": minimize.span} if minimize else {}),
    )
    warn_of_coverage(tables, network, declared)
    warn_of_stray_names(network, parameters, declared)
    warn_of_unmeasured_transmix(network, log)
    if network.uses_periods:
        warn_of_unequal_packs(network, declared)
    files, warnings = tuple(dict.fromkeys(sources.files)), log.in_order(sources.files)
    source = Provenance(files, scenario, tuple(defines.items()), tuple(parameters.scenarios), warnings)
    source = replace(source, settings=tuple(settings.items()), rounding=rounding, weekly=tuple(context.calendar.weekly))
    if tables:
        from pnetc.network.tables.remembered import table_source

        source = replace(source, tables=tuple(map(table_source, tables)))
    defaulted = frozenset((kind, name) for kind, block in defaults.items() for name in block.settings)
    defaulted |= {(kind, child.kind) for kind, block in defaults.items() for child in block.children}
    return replace(network, source=replace(source, defaults=defaulted, spared=frozenset(log.spared)))


def _read_tables(tables: list[syntax.BlockStatement], declared: Declarations, sources: Sources) -> list[TableContents]:
    if tables and declared.context.calendar.known:  # or else each date in them would be blamed for the horizon's fault
        from pnetc.network.reading.table_statement import TableReader

        return TableReader(declared, sources).read(tables)
    declared.lost_rows |= bool(tables)
    return []
