"""Which run model to build."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pnetc.compiler.runs.prepare.slots import SlotLayout


class Variant(NamedTuple):
    """A kind of run model."""

    gaps: bool = False  # unused runs may lie between used ones
    loose: bool = False  # the last run stands for any number of runs
    relaxed: bool = False  # it leaves out no schedule, so it can give a proof


DETAILED = Variant()  # every solution is a schedule
WITH_GAPS = Variant(gaps=True)  # so is every one of these
RELAXED = Variant(relaxed=True)
LOOSE = Variant(loose=True)
RELAXED_LOOSE = Variant(loose=True, relaxed=True)


@dataclass(frozen=True, slots=True)
class ModelSpec:
    """The runs, slots and variant of a run model, and what is known of its runs beforehand.

    Two things in the language are products of variables: how much of a steady flow falls before a window's edge,
    and how a stream of several products divides between pipes. The rows allow them only where the share is known,
    from the rate limits or from `ends`, `rates` and `splits`. A relaxed model allows any share, and flows of any size.
    """

    runs: int
    layout: SlotLayout
    variant: Variant = DETAILED
    ends: tuple[float, ...] = ()  # when the first runs end
    # Of the run after those, if it is frozen: by pipe, and by way, node and product. What is not listed is 0.
    rates: Mapping[tuple[str, ...], float] = field(default_factory=dict)
    # By arriving pipe, leaving pipe and run: the part of the first that goes into the second.
    splits: Mapping[tuple[str, str, int], float] = field(default_factory=dict)
