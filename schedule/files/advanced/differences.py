"""Where a network that was read back differs from the one that was written."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from math import isclose
from typing import Any

from pnetc.network.lowering import as_written
from pnetc.network.model import INPUT_TOLERANCE, Demand, Network, Nomination, Supply
from pnetc.network.patches import Address, map_parts
from pnetc.network.time.window import Window, merged
from pnetc.schedule.rest import SAME_TIME

LISTS = ("limits", "receipts", "supplies", "demands", "tariffs", "commitments")


def alike(one: Any, other: Any) -> bool:
    """Equal but for the last digits."""
    if isinstance(one, float | int) and isinstance(other, float | int):
        return isclose(one, other, rel_tol=10 * INPUT_TOLERANCE, abs_tol=SAME_TIME)
    if type(one) is type(other) and is_dataclass(one):
        return all(alike(getattr(one, name), getattr(other, name)) for name in _compared(one))
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(alike(one[key], other[key]) for key in one)
    if isinstance(one, tuple | list) and isinstance(other, tuple | list):
        return len(one) == len(other) and all(map(alike, one, other))
    return bool(one == other)


def same_parts(written: Iterable[Any], read: Iterable[Any], step: float) -> bool:
    """In any order. A flow of nothing does not count, and a supply's volume may be rounded by a `step`."""
    one, other = (sorted(map(_from_time_0, filter(_counts, parts)), key=_order) for parts in (written, read))
    return len(one) == len(other) and all(
        alike(a, b) or _is_rounded(a, b, step) for a, b in zip(one, other, strict=True)
    )


def changed_settings(written: Any, read: Any) -> Iterator[str]:
    """Of a tank, node or pipe. A pipe's `min_batch` follows its volume unless it is given."""
    for name in _compared(written):
        one, other = getattr(written, name), getattr(read, name)
        is_derived = name == "min_batch" and all(name not in each.origin.settings for each in (written, read))
        if name == "closed":
            one, other = joined(one), joined(other)
        if name.endswith("_by_product"):
            differing = (key for key in {*one, *other} if not alike(one.get(key), other.get(key)))
            yield from (f"{name.removesuffix('_by_product')}[{key}]" for key in differing)
        elif name not in (*LISTS, "tanks", "interfaces") and not is_derived and not alike(one, other):
            yield name


def same_networks(written: Network, read: Network, step: float) -> bool:
    if (list(written.nodes), list(written.pipes)) != (list(read.nodes), list(read.pipes)):
        return False
    if any(node.tanks.keys() != read.nodes[name].tanks.keys() for name, node in written.nodes.items()):
        return False
    for one, other in owners(written, read):
        lists = (name for name in LISTS if hasattr(one, name))
        if any(changed_settings(one, other)) or not all(
            same_parts(getattr(one, key), getattr(other, key), step) for key in lists
        ):
            return False
    if not all(same_parts(getattr(written, name), getattr(read, name), step) for name in ("nominations", "allotments")):
        return False
    pipes = zip(written.pipes.values(), read.pipes.values(), strict=True)
    return all(alike(written.interfaces_in(one), read.interfaces_in(other)) for one, other in pipes) and alike(
        *(replace(each, nodes={}, pipes={}, interfaces={}, nominations=(), allotments=()) for each in (written, read))
    )


def owners(written: Network, read: Network) -> Iterator[tuple[Any, Any]]:
    """Each node, tank and pipe that both have, as it is in each."""
    for name, node in written.nodes.items():
        if other := read.nodes.get(name):
            yield node, other
            yield from ((tank, other.tanks[key]) for key, tank in node.tanks.items() if key in other.tanks)
    yield from ((pipe, read.pipes[name]) for name, pipe in written.pipes.items() if name in read.pipes)


def _compared(part: Any) -> list[str]:
    return [each.name for each in fields(part) if each.compare]


def _counts(part: Any) -> bool:
    return bool(part.rate if isinstance(part, Supply) else part.volume if isinstance(part, Demand) else True)


def _order(part: Any) -> list[str]:
    def text(value: Any) -> str:
        if is_dataclass(value):
            return " ".join(text(getattr(value, name)) for name in _compared(value))
        return f"{round(value, 6) + 0.0:.7g}" if isinstance(value, float | int) else str(value)

    return [text(getattr(part, "during", None)), text(part)]


def _is_rounded(one: Any, other: Any, step: float) -> bool:
    if not isinstance(one, Supply) or not alike(replace(one, rate=0.0), replace(other, rate=0.0)):
        return False
    return bool(abs(one.rate - other.rate) * one.during.length <= step * 0.501)


def joined(windows: Iterable[Window]) -> list[Window]:
    """Those that touch but for the last digits are one."""
    longer = merged(Window(each.start, each.end + SAME_TIME) for each in windows)
    return [Window(each.start, each.end - SAME_TIME) for each in longer]


def parts_of(network: Network) -> list[tuple[Address, Any]]:
    """All that the user's statements and rows declare."""
    parts: list[tuple[Address, Any]] = []

    def noted(address: Address, part: Any) -> Any:
        parts.append((address, part))
        return part

    map_parts(bare := as_written(network), noted)
    parts += [(("deliver", each.batch, each.node), each) for each in bare.allotments]
    return parts + [(("nomination", each.destination, each.product), each) for each in bare.nominations]


def _from_time_0(part: Any) -> Any:
    """A nomination that is open has the same window, however long ago it opened."""
    is_open = isinstance(part, Nomination) and part.during.start < 0 < part.during.end
    return replace(part, during=Window(0.0, part.during.end)) if is_open else part
