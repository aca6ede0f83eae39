"""Names for columns and rows: `pump.Main.diesel.t03`, or `c17`.

A readable name is its family and its labels, joined by dots. Labels hold only `[A-Za-z0-9_]` and no two of a model's
are spelt alike, so different members get different names. Since every such name holds a dot, none is a keyword.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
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
_READABLE_NAME = re.compile(r"[a-z_][a-z0-9_]*\.[A-Za-z0-9_.]+")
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


def model_names(model: Model, problem: Problem, style: NameStyle = "readable") -> ModelNames:
    if style == "short":
        return short_names(problem)
    spellings = label_spellings(model)
    return ModelNames(readable_names(model.column_blocks, spellings), readable_names(model.row_blocks, spellings))


def looks_readable(name: str) -> bool:
    """Whether it could be a readable name of some model. One that a user added must not."""
    return name == CONSTANT.decode() or bool(_READABLE_NAME.fullmatch(name))


def short_names(problem: Problem) -> ModelNames:
    return ModelNames(numbered_texts(b"c", problem.column_count), numbered_texts(b"r", problem.row_count))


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
    """A name is a stem and a last label. Only a block in which one of those recurs is searched for repeats."""
    axes = {id(axis): _labels(axis) for block in blocks for axis in block.index}
    dotted = {key: np.array([f".{spellings[label]}" for label in labels], "S") for key, labels in axes.items()}
    recurring = {key for key, labels in axes.items() if len(set(labels)) < len(labels)}
    stems = [_stems(block.family.name, (dotted[id(axis)] for axis in block.index[:-1])) for block in blocks]
    uses = Counter(stem for own in stems for stem in own.tolist())
    parts, seen = [np.empty(0, "S1")], Counter[bytes]()
    for block, own in zip(blocks, stems, strict=True):
        last = id(block.index[-1]) if block.index else None
        names = _members(block, own, dotted[last] if last else np.array([b".all"]))
        may_repeat = last in recurring or any(uses[stem] > 1 for stem in own.tolist())
        parts.append(_with_repeats_marked(names, seen) if may_repeat else names)
    return np.concatenate(parts)


def _stems(family: str, axes: Iterable[Texts]) -> Texts:
    # HiGHS reads `inflow` in an LP file as infinity times `low`.
    stems = np.array([f"_{family}" if _READS_AS_NUMBER.match(family) else family], "S")
    for labels in axes:
        stems = np.strings.add(stems[:, None], labels).ravel()
    return stems


def _members(block: FamilyBlock, stems: Texts, last_labels: Texts) -> Texts:
    present = block.present.reshape(len(stems), -1)
    used = present.any(axis=1)
    names: Texts = np.strings.add(stems[used, None], last_labels).ravel()
    if len(names) > block.count:
        names = names.compress(present[used].ravel())
    return _shortened(names, block.first) if names.itemsize > _LONGEST_UNMARKED else names


def _labels(axis: str | Sequence[str]) -> Sequence[str]:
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


def _with_repeats_marked(names: Texts, seen: Counter[bytes]) -> Texts:
    """Members with the very same labels, as when a product is named like a word of the compiler's, get `..2`."""
    marked = []
    for name in names.tolist():
        seen[name] += 1
        marked.append(name if seen[name] == 1 else b"%s..%d" % (name, seen[name]))
    return np.array(marked, "S")
