"""The user's own constraints."""

from collections.abc import Iterable
from math import ceil, inf

from pnetc.grammar import syntax
from pnetc.grammar.diagnostics import InputError, Note
from pnetc.grammar.suggest import quote
from pnetc.network import units
from pnetc.network.assembly.fields import windows_of
from pnetc.network.constraints import Term
from pnetc.network.measures import MEASURES
from pnetc.network.model import INPUT_TOLERANCE, ConstraintStatement, Network, Range
from pnetc.network.reading import arithmetic
from pnetc.network.reading.blocks import Block
from pnetc.network.reading.conversion import SMALLEST, Context, Converter
from pnetc.network.reading.declarations import Declarations
from pnetc.network.reading.diagnostic_log import DiagnosticLog
from pnetc.network.reading.sums import SumReader, add_weights, alike, unit_hint
from pnetc.network.settings import SETTINGS
from pnetc.network.units import MONEY, TIME, Dimension, Quantity


def build_constraints(declared: Declarations) -> tuple[ConstraintStatement, ...]:
    context, built = declared.context, []
    _check_names(declared.constraints, context.log)
    for statement, block in declared.constraints.items():
        with context.log:
            built.append(_constraint(statement, block, declared))
    return tuple(built)


def price_dimension(of_sum: Dimension, instant: bool) -> Dimension:
    return MONEY.per(of_sum.times(TIME) if instant else of_sum)


def warn_of_unmeasured_transmix(network: Network, log: DiagnosticLog) -> None:
    mixes: dict[str, bool] = {}
    for constraint in network.constraint_statements:
        pipes = {term.place for term in constraint.terms if term.measure == "transmix"}
        for name in pipes - mixes.keys():
            mixes[name] = any(each.volume for each in network.interfaces_in(network.pipes[name]).values())
        if pipes and not any(mixes[name] for name in pipes):
            hint = "give one, as in `interface a <-> b { volume = 40 m3 }`"
            log.warn(constraint.origin.span, "this `transmix` is always 0, since no interface has a `volume`", hint)


def _check_names(statements: Iterable[syntax.Inequality], log: DiagnosticLog) -> None:
    """Constraints may share a name only where the values of the same loop variables tell them apart."""
    first_of_name: dict[str, syntax.Inequality] = {}
    first_of_values: dict[object, syntax.Inequality] = {}
    for statement in statements:
        (name,) = statement.names
        if not name.text.strip():
            log.error(name.span, "a name cannot be empty")
        first = first_of_name.setdefault(name.text, statement)
        if [variable for variable, _ in first.loop] == [variable for variable, _ in statement.loop]:
            first = first_of_values.setdefault((name.text, statement.loop), statement)
        if first is not statement:
            log.twice(f"constraint {quote(name.text)} is declared", name.span, first.names[0].span)


def _constraint(statement: syntax.Inequality, block: Block, declared: Declarations) -> ConstraintStatement:
    context = declared.context
    terms, limit, dimension = _inequality(statement, declared)
    instant = MEASURES[terms[0].measure].instant
    for name in ("each", "elapsed", "used") if instant else ():
        if name in block:
            message = f"`{name}` is for measures that add up over a time, but `{terms[0].measure}` holds at an instant"
            raise InputError.at(block.at(name), message, "`during` says when it must hold")
    constraint = ConstraintStatement(
        statement.names[0].text,
        terms,
        limit,
        dimension,
        tuple(windows_of(block, context)),
        each=block.get("each"),
        price=_amount(block, "price", price_dimension(dimension, instant), context),
        elapsed=block.get("elapsed", 0.0),
        used=_amount(block, "used", dimension, context) or 0.0,
        loop=statement.loop,
        origin=block.origin,
    )
    if not block.faulty:
        _check_carried_over(constraint, block)
    if context.calendar.known and not block.faulty:
        each, windows = constraint.each or inf, constraint.during
        stretches = len(windows) + sum(window.length for window in windows) / each
        context.log.count_parts(len(terms) * stretches, block.at("each" if "each" in block else "during"))
        _warn_of_cut_stretch(constraint, block, context)
    return constraint


def _inequality(statement: syntax.Inequality, declared: Declarations) -> tuple[tuple[Term, ...], Range, Dimension]:
    """With the measures on the left and the constant on the right."""
    reader, relation, whole = SumReader(declared), statement.relation.text, syntax.Syntax()
    whole.cover(statement.left, statement.right)
    left, right = reader.read(statement.left), reader.read(statement.right)
    if not left.weights and not right.weights:
        hint = "a measure is what the schedule decides, such as `pumped(pipe)` or `level(node, product)`"
        raise InputError.at(whole.span, "this constraint has no measure", hint)
    other_side = statement.right
    if not left.weights:
        left, right, other_side = right, left, statement.left
        relation = {"<=": ">=", ">=": "<="}.get(relation, relation)
    if not alike(left.constant, right.constant):
        one, other = (units.describe(side.constant.dimension) for side in (left, right))
        unit = unit_hint(other_side, left.constant, declared.context.currency)
        raise InputError.at(other_side.span, f"cannot compare {one} with {other}", unit)
    weights = dict(left.weights)
    add_weights(weights, "-", right.weights, whole)
    terms = tuple(Term(*key, weight) for key, weight in weights.items() if weight)
    if not terms:
        raise InputError.at(whole.span, "the measures of this constraint cancel out, or count 0 times")
    if (least := min(abs(term.weight) for term in terms)) < SMALLEST:
        message = f"a measure is multiplied by {least:.3g}, which is zero to a solver"
        raise InputError.at(whole.span, message, "multiply both sides by the same large number")
    bound = arithmetic.add(right.constant, "-", left.constant, whole)
    limit = Range(-inf if relation == "<=" else bound.amount + 0.0, inf if relation == ">=" else bound.amount + 0.0)
    return terms, limit, (right if left.constant.fits_any_dimension else left).constant.dimension


def _amount(block: Block, name: str, dimension: Dimension, context: Context) -> float | None:
    """A setting whose dimension follows from that of the sum."""
    given: Quantity | None = block.get(name)
    setting = SETTINGS["constraint"][name]._replace(form="quantity", dimensions=(dimension,))
    return None if given is None else Converter(name, setting, block.at(name), context).quantity(given)


def _check_carried_over(constraint: ConstraintStatement, block: Block) -> None:
    if "elapsed" in block and constraint.each is None:
        raise InputError.at(block.at("elapsed"), "`elapsed` means nothing without `each`")
    if constraint.each is not None and constraint.elapsed >= constraint.each:
        hint = "count it from the start of the stretch that time 0 lies in"
        raise InputError.at(block.at("elapsed"), "`elapsed` must be less than `each`", hint, block.note("each"))
    if constraint.used and all((term.weight > 0) != (constraint.used > 0) for term in constraint.terms):
        sign, way = ("negative", "grow") if constraint.used < 0 else ("positive", "fall")
        raise InputError.at(block.at("used"), f"`used` cannot be {sign}, since this sum can only {way}")


def _warn_of_cut_stretch(constraint: ConstraintStatement, block: Block, context: Context) -> None:
    """The time after the horizon may yet meet a least total, so rules.py asks for none in a stretch that is cut off."""
    each, length = constraint.each, context.calendar.length
    if each is None or not constraint.during:
        return
    end = ceil((constraint.during[-1].end + constraint.elapsed) / each - INPUT_TOLERANCE) * each - constraint.elapsed
    grows, falls = (all(term.weight * sign > 0 for term in constraint.terms) for sign in (1, -1))
    asks = (grows and constraint.limit.low > 0) or (falls and constraint.limit.high < 0)
    if asks and end > length * (1 + INPUT_TOLERANCE):
        rest = units.roughly(length - max(end - each, 0.0), TIME)
        message = f"the horizon ends within an `each`, so no least total is asked of its last {rest}"
        note = Note("the time after the horizon may still meet this", constraint.origin.span)
        context.log.warn(block.at("each"), message, "for that, end the horizon where an `each` ends", note)
