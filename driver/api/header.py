"""What a model file says about itself: what it leaves out, and its units."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from pnetc.api.goal import goal_notes
from pnetc.compiler.compiled import Compiled
from pnetc.compiler.ir.units import StatedUnit


def model_notes(compiled: Compiled) -> list[str]:
    """For both standard error and the header. A model adds its own in `Compiled.notes`."""
    if compiled.options.aggregate:  # its solutions are no schedules, so none of the usual notes fits
        return compiled.notes
    return [
        *goal_notes(compiled),
        *([f"the model holds only schedules of {compiled.scope}"] if compiled.scope else []),
        *(f"the model has only {phrase}" for phrase in compiled.approximations),
        *compiled.notes,
    ]


def header(compiled: Compiled) -> list[str]:
    """Its paragraphs."""
    objective = compiled.network.currency if compiled.objective == "cost" else "h"
    return [
        f"Written by pnetc, in the formulation {compiled.options.formulation}. "
        f"The objective is the {compiled.objective}, in {objective}.",
        "Derived rows and bounds hold the network's data too. To change a figure, compile again; do not edit it here.",
        *(f"note: {note}" for note in model_notes(compiled)),
        *_unit_lines(compiled, "Columns", compiled.column_units),
        *_unit_lines(compiled, "Rows", compiled.row_units),
    ]


def _unit_lines(compiled: Compiled, kind: str, units: Mapping[str, StatedUnit]) -> Iterator[str]:
    families, shown = defaultdict[StatedUnit, list[str]](list), compiled.network.display.volume
    for name, unit in units.items():
        families[unit].append(name)
    for unit, names in families.items():
        if unit.name in _WORDS:
            words = _WORDS[unit.name]
        else:
            words = f"in {unit}" if unit.scale == 1 else f"in which 1 is {unit}"
            if unit.name == "m3" and unit.scale and shown.name != "m3":
                words += f", or {unit.scale / shown.size:.12g} {shown.name}"
        yield f"{kind} {words}: {', '.join(names)}"


_WORDS = {
    "number": "that are plain numbers",
    "packs": "in packs of their pipe",
    "mixed": "whose unit differs from one constraint to the next",
    "unstated": "whose unit is not stated",
}
