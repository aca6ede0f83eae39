"""Names for columns and rows: `pump.Main.diesel.t03`, or `c17`.

A readable name is its family and its labels, joined by dots. Labels hold only `[A-Za-z0-9_]` and no two of a model's
are spelt alike, so different members get different names. Since every such name holds a dot, none is a keyword.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Literal

import numpy as np

from pnetc.compiler.formats.text import Texts, numbered_texts
from pnetc.compiler.ir import FamilyBlock, Model, Problem

NameStyle = Literal["readable", "short"]

OBJECTIVE = b"cost"
CONSTANT = b"constant"
LONGEST_NAME = 96  # CBC's LP reader renames everything above 100, and two names must fit an LP line of 255
_LONGEST_UNMARKED = LONGEST_NAME - 10  # leaves room for a number at the end
_LONGEST_LABEL = 28
_SAFE_LABEL = re.compile(rf"[A-Za-z0-9_]{{1,{_LONGEST_LABEL}}}")
_READS_AS_NUMBER = re.compile(r"inf|nan|e\d", re.IGNORECASE)
# Latin letters that Unicode does not split into a plain letter and an accent.
_PLAIN_LETTERS = str.maketrans(
    dict(zip("ßæÆœŒøØłŁđĐðÐþÞı", "ss ae AE oe OE o O l L d D d D th Th i".split(), strict=True))  # noqa: SIM905
)


@dataclass(frozen=True, slots=True, eq=False)
class ModelNames:
    """The name of each column and row, as a model file has them."""

    columns: Texts
    rows: Texts
    legend: Mapping[str, str] = field(default_factory=dict)  # from each respelt label to the user's own


def model_names(model: Model, problem: Problem, style: NameStyle = "readable") -> ModelNames:
    if style == "short":
        return short_names(problem)
    spellings = label_spellings(model)
    return ModelNames(
        readable_names(model.column_blocks, spellings),
        readable_names(model.row_blocks, spellings),
        legend(spellings),
    )


def short_names(problem: Problem) -> ModelNames:
    return ModelNames(numbered_texts(b"c", problem.column_count), numbered_texts(b"r", problem.row_count))


def legend(spellings: Mapping[str, str]) -> dict[str, str]:
    return {safe: label for label, safe in spellings.items() if safe != label}


def label_spellings(model: Model) -> dict[str, str]:
    """A safe spelling of its own for each label. One that is safe already keeps it."""
    axes = {id(axis): axis for block in (*model.column_blocks, *model.row_blocks) for axis in block.index}
    labels = dict.fromkeys(label for axis in axes.values() for label in _labels(axis))
    spellings = {label: label for label in labels if _SAFE_LABEL.fullmatch(label)}
    taken = set(spellings)
    numbers: dict[str, count[int]] = {}
    for label in labels:
        if label not in spellings:
            safe = stem = _plain(label)
            while safe in taken:
                safe = f"{stem}_{next(numbers.setdefault(stem, count(2)))}"
            spellings[label] = safe
            taken.add(safe)
    return spellings


def readable_names(blocks: Sequence[FamilyBlock], spellings: Mapping[str, str]) -> Texts:
    axes = {id(axis): axis for block in blocks for axis in block.index}
    spelt = {key: _Axis.of([f".{spellings[label]}" for label in _labels(axis)]) for key, axis in axes.items()}
    grids = [_Grid.of(block, [spelt[id(axis)] for axis in block.index]) for block in blocks]
    parts = [grid.names(block) for grid, block in zip(grids, blocks, strict=True)]
    _mark_repeats(parts, grids)
    return np.concatenate([np.empty(0, "S1"), *parts])


@dataclass(frozen=True, slots=True, eq=False)
class _Axis:
    labels: Texts  # each with its dot
    distinct: bool

    @staticmethod
    def of(labels: list[str]) -> "_Axis":
        return _Axis(np.array(labels, "S"), len(set(labels)) == len(labels))


@dataclass(frozen=True, slots=True, eq=False)
class _Grid:
    """The names of a block are some of the pairs of a stem and a last label."""

    stems: Texts
    last: _Axis

    @staticmethod
    def of(block: FamilyBlock, axes: Sequence[_Axis]) -> "_Grid":
        family = block.family.name
        if _READS_AS_NUMBER.match(family):  # HiGHS reads `inflow` in an LP file as infinity times `low`
            family = f"_{family}"
        *leading, last = axes or [_Axis.of([".all"])]
        stems = np.array([family], "S")
        for axis in leading:
            stems = np.strings.add(stems[:, None], axis.labels).ravel()
        return _Grid(stems, last)

    def names(self, block: FamilyBlock) -> Texts:
        present = block.present.reshape(len(self.stems), -1)
        used = present.any(axis=1)
        names: Texts = np.strings.add(self.stems[used, None], self.last.labels).ravel()
        if len(names) > block.count:
            names = names.compress(present[used].ravel())
        return _shortened(names, block.first) if names.itemsize > _LONGEST_UNMARKED else names


def _labels(axis: str | Sequence[str]) -> Iterable[str]:
    return (axis,) if isinstance(axis, str) else axis


def _plain(label: str) -> str:
    letters = unicodedata.normalize("NFKD", label.translate(_PLAIN_LETTERS))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[^A-Za-z0-9_]+", "_", bare)[:_LONGEST_LABEL].strip("_") or "name"


def _shortened(names: Texts, first: int) -> Texts:
    """Over-long names end in `...` and their position instead."""
    cut = [
        name if len(name) <= _LONGEST_UNMARKED else b"%s...%d" % (name[: _LONGEST_UNMARKED - 3].rstrip(b"."), position)
        for position, name in enumerate(names.tolist(), first + 1)
    ]
    return np.array(cut, "S")


def _mark_repeats(parts: list[Texts], grids: Sequence[_Grid]) -> None:
    """Members with the very same labels, as when a product is named like a word of the compiler's, get `..2`."""
    stems = Counter(stem for grid in grids for stem in grid.stems.tolist())
    seen: Counter[bytes] = Counter()
    for place, grid in enumerate(grids):
        if grid.last.distinct and all(stems[stem] == 1 for stem in grid.stems.tolist()):
            continue
        marked = []
        for name in parts[place].tolist():
            seen[name] += 1
            marked.append(name if seen[name] == 1 else b"%s..%d" % (name, seen[name]))
        parts[place] = np.array(marked, "S")
