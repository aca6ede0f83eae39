"""Which of the run model's variants to build."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pnetc.compiler.runs.prepare.slots import SlotLayout
from pnetc.compiler.runs.variants import DETAILED, Variant


@dataclass(frozen=True, slots=True)
class ModelSpec:
    """With the defaults, every solution is a schedule.

    Two things in the language are products of variables: how much of a steady flow falls before a window's edge,
    and how a stream of several products divides between pipes. The rows allow them only where the share is known,
    from the rate limits or from `ends`, `rates` and `splits`. `relaxed` allows any share, and flows of any size,
    which leaves out no schedule.
    """

    runs: int
    layout: SlotLayout
    variant: Variant = DETAILED
    ends: tuple[float, ...] = ()  # when the first runs end
    # Of the run after those, if it is frozen: by pipe, and by way, node and product. What is not listed is 0.
    rates: Mapping[tuple[str, ...], float] = field(default_factory=dict)
    # By arriving pipe, leaving pipe and run: the part of the first that goes into the second.
    splits: Mapping[tuple[str, str, int], float] = field(default_factory=dict)
