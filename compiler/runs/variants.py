"""The variants of the run model."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Variant:
    """Which rows a run model has."""

    loose: bool = False  # the last run stands for any number of runs
    relaxed: bool = False  # it leaves out no schedule
    gaps: bool = False  # unused runs may lie between used ones


DETAILED = Variant()
WITH_GAPS = Variant(gaps=True)
RELAXED = Variant(relaxed=True)
LOOSE = Variant(loose=True)
RELAXED_LOOSE = Variant(loose=True, relaxed=True)
