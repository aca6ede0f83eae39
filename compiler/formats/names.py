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
from pnetc.compiler.ir import Block, Model, Problem

NameStyle = Literal["readable", "short"]

OBJECTIVE = b"cost"
CONSTANT = b"constant"
LONGEST_NAME = 96  # CBC's LP reader renames everything above 100, and two names must fit an LP line of 255
_LONGEST_LABEL = 28
_SAFE_LABEL = re.compile(rf"[A-Za-z0-9_]{{1,{_LONGEST_LABEL}}}")
_READS_AS_NUMBER = re.compile(r"inf|nan|e\d", re.IGNORECASE)
# Latin letters that Unicode does not split into a plain letter and an accent.
_PLAIN_LETTERS = str.maketrans(
    dict(zip("ßæÆœŒøØłŁđĐðÐþÞı", "ss ae AE oe OE o O l L d D d D th Th i".split(), strict=True))  # noqa: SIM905
)


@dataclass(frozen=True, slots=True, eq=False)
class Names:
    columns: Texts
    rows: Texts
    legend: Mapping[str, str] = field(default_factory=dict)  # from each respelt label to the user's own


def model_names(model: Model, problem: Problem, style: NameStyle = "readable") -> Names:
    if style == "short":
        return short_names(problem)
    spellings = label_spellings(model)
    return Names(
        readable_names(model.column_blocks, spellings),
        readable_names(model.row_blocks, spellings),
        legend(spellings),
    )


def short_names(problem: Problem) -> Names:
    return Names(numbered_texts(b"c", problem.column_count), numbered_texts(b"r", problem.row_count))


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


def readable_names(blocks: Sequence[Block], spellings: Mapping[str, str]) -> Texts:
    axes = {id(axis): axis for block in blocks for axis in block.index}
    spelt = {key: np.array([f".{spellings[label]}" for label in _labels(axis)], "S") for key, axis in axes.items()}
    parts = [_block_names(block, [spelt[id(axis)] for axis in block.index]) for block in blocks]
    return _without_repeats(np.concatenate([np.empty(0, "S1"), *parts]))


def _labels(axis: str | Sequence[str]) -> Iterable[str]:
    return (axis,) if isinstance(axis, str) else axis


def _plain(label: str) -> str:
    letters = unicodedata.normalize("NFKD", label.translate(_PLAIN_LETTERS))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[^A-Za-z0-9_]+", "_", bare)[:_LONGEST_LABEL].strip("_") or "name"


def _block_names(block: Block, axes: Sequence[Texts]) -> Texts:
    family = block.family.name
    if _READS_AS_NUMBER.match(family):  # HiGHS reads `inflow` in an LP file as infinity times `low`
        family = f"_{family}"
    *leading, last = axes or [np.array([b".all"])]
    stems = np.array([family], "S")
    for axis in leading:
        stems = np.strings.add(stems[:, None], axis).ravel()
    stem, label = np.nonzero(block.present.reshape(len(stems), len(last)))
    names: Texts = np.strings.add(stems.take(stem), last.take(label))
    if names.itemsize > LONGEST_NAME - 10:
        names = _shortened(names, block.first)
    return names


def _shortened(names: Texts, first: int) -> Texts:
    """Over-long names end in `...` and their position instead. Room is left for the mark of a repeat."""
    room = LONGEST_NAME - 10
    cut = [
        name if len(name) <= room else b"%s...%d" % (name[: room - 3].rstrip(b"."), position)
        for position, name in enumerate(names.tolist(), first + 1)
    ]
    return np.array(cut, "S")


def _without_repeats(names: Texts) -> Texts:
    """Members with the very same labels, as when a product is named like a word of the compiler's, get `..2`."""
    hashes = _hashes(names)
    ordered = np.sort(hashes)
    suspects = np.flatnonzero(np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]]))
    if not len(suspects):
        return names
    seen: Counter[bytes] = Counter()
    marked = []
    for name in names[suspects].tolist():
        seen[name] += 1
        marked.append(name if seen[name] == 1 else b"%s..%d" % (name, seen[name]))
    names = names.astype(f"S{max(names.itemsize, *map(len, marked))}")
    names[suspects] = marked
    return names


def _hashes(names: Texts) -> np.typing.NDArray[np.uint64]:
    words = -(-names.itemsize // 8)
    hashes = np.zeros(len(names), np.uint64)
    for word in names.astype(f"S{8 * words}").view(np.uint64).reshape(len(names), words).T:
        hashes ^= word
        hashes *= np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(32)
    return hashes
