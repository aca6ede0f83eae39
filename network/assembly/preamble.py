"""The horizon, the objectives, and the statements that stand once in a file."""

from collections.abc import Sequence
from datetime import tzinfo

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import Span
from pnetc.grammar.suggest import did_you_mean, quote
from pnetc.network import units
from pnetc.network.assembly.fields import as_fields
from pnetc.network.model import Display, Horizon, Objective, Unit
from pnetc.network.reading import dates
from pnetc.network.reading.blocks import Block, fits_time_model, read_block
from pnetc.network.reading.conversion import Context
from pnetc.network.reading.diagnostic_log import DiagnosticLog, GiveUp
from pnetc.network.reading.overrides import Overrides
from pnetc.network.reading.parameters import Parameters
from pnetc.network.reading.setting_paths import SET_FLAG
from pnetc.network.reading.values import VALUE_WORDS
from pnetc.network.settings import SETTINGS

Statements = Sequence[syntax.BlockStatement]
_OBJECTIVES: dict[str, Objective] = {"cost": "cost", "makespan": "makespan"}


def single_statement(kind: str, statements: Statements, log: DiagnosticLog) -> syntax.BlockStatement | None:
    """A statement that stands once. Included files may repeat it word for word."""
    found = [statement for statement in statements if statement.kind == kind]
    for other in found[1:]:
        same_words = [name.text for name in other.names] == [name.text for name in found[0].names]
        if not same_words or other.source is found[0].source:
            log.twice(f"`{kind}` is given", other.span, found[0].span)
    return found[0] if found else None


def read_currency(statements: Statements, log: DiagnosticLog) -> str:
    statement = single_statement("currency", statements, log)
    if statement is None:
        return "USD"
    name = statement.names[0]
    if not name.text.isidentifier() or name.text in (*units.BUILT_IN, *VALUE_WORDS, "of", "as"):
        log.error(name.span, f"{quote(name.text)} cannot be a currency", "use a code such as `EUR`")
        raise GiveUp
    return name.text


def read_zone(statements: Statements, parameters: Parameters, overrides: Overrides) -> tzinfo | None:
    """The zone is found before all else, since every date depends on it."""
    horizons = (statement for statement in statements if statement.kind == "horizon")
    for inner in (*reversed(overrides.assignments("horizon")), *(inner for each in horizons for inner in each.body)):
        if isinstance(inner, syntax.Assignment) and inner.name.text == "zone":
            value = parameters.peek(inner.value)
            if isinstance(value, syntax.Token) and value.spelling != "none":
                with parameters.log:
                    return dates.read_zone(value.text, value.span)
            if inner.span.file == SET_FLAG:
                break
    return None


def read_horizon(statements: Statements, overrides: Overrides, context: Context, file: str) -> Block:
    """Also tells the context which time model the file uses."""
    found = [statement for statement in statements if statement.kind == "horizon"]
    block = Block("horizon", found[0].span if found else Span(file, 1, 1))
    for statement in found:
        block.absorb(read_block(statement, context), context.log)
    overrides.apply_to(block, context)
    block.faulty |= not found
    if not found and "horizon" not in context.log.doubtful_words:
        hint = "add, for example, `horizon { length = 60 h; periods = 12 }`"
        context.log.error(block.span, "the network has no `horizon`", hint)
    if block.clash(context.log, "periods", "runs", "a network has one time model"):
        block.faulty = True
    elif "periods" in block or "runs" in block:
        context.model = "P" if "periods" in block else "R"
        context.model_span = block.at("periods" if "periods" in block else "runs")
        for name in block.settings:
            fits_time_model(f"`{name}`", SETTINGS["horizon"][name].models, block.at(name), context)
    elif not block.faulty:
        hint = "add `periods = 12` for equal periods, or `runs = auto` for runs of free length"
        context.log.error(block.span, "the horizon has neither `periods` nor `runs`", hint)
    return block


def build_horizon(block: Block, context: Context) -> Horizon | None:
    log = context.log
    if "zone" in block and "start" not in block and not block.faulty:
        log.error(block.at("zone"), "`zone` means nothing without `start`", "add, for example, `start = 2027-03-01`")
    with log:
        if block.require(log, "the horizon", length="60 h") and context.model and not block.faulty:
            if "start" in block:
                dates.shifted(block.get("start"), block.get("length"), block.at("length"))
            return Horizon(**as_fields(block, Horizon, context))
    return None


def read_objectives(statement: syntax.BlockStatement | None, log: DiagnosticLog) -> tuple[Objective, ...]:
    chosen: list[Objective] = []
    for name in statement.names if statement else ():
        if name.text not in _OBJECTIVES:
            hint = did_you_mean(name.text, _OBJECTIVES) or "choose `cost` or `makespan`"
            log.error(name.span, f"unknown objective {quote(name.text)}", hint)
        elif name.text in chosen:
            log.error(name.span, f"`{name.text}` cannot break its own ties", "after `then` comes the other one")
        else:
            chosen.append(_OBJECTIVES[name.text])
    return ("makespan", "cost") if chosen == ["makespan"] else tuple(chosen or ["cost"])


def build_display(block: Block) -> Display:
    given = {name: Unit(unit.label, unit.amount) for name, unit in block.settings.items()}
    volume = given.get("volume", Display().volume)
    return Display(volume, given.get("rate", Unit(f"{volume.name}/h", volume.size)))
