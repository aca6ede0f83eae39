"""The volumes that a repair is to keep, and what it pays for changing them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pnetc.network.model import Parcel
from pnetc.schedule.pairing import paired_in_order

# On a change of what a tank sends of a batch, and of what one takes. The second is added beyond `SMALL`.
PRICES = {True: (40.0, 150.0), False: (10.0, 60.0)}
SMALL = 0.0195  # of a volume. Below it a change is cheaper, so that it is spread over several

Key = tuple[bool, str, int]  # whether a tank sends it, the pipe that it enters or leaves, and its batch in that pipe


@dataclass(frozen=True, slots=True)
class Volumes:
    """The batches that pass each pipe, the fill first, and what tanks send and take of them."""

    batches: Mapping[str, Sequence[Parcel]]
    parts: Mapping[Key, float]

    def for_batches(self, batches: Mapping[str, Sequence[Parcel]]) -> dict[Key, float]:
        """The parts, numbered as the batches of another schedule that stand for these."""
        numbers = {name: _paired(own, batches[name]) for name, own in self.batches.items()}
        return {(sent, pipe, numbers[pipe].get(at, -1 - at)): part for (sent, pipe, at), part in self.parts.items()}


def _paired(old: Sequence[Parcel], new: Sequence[Parcel]) -> dict[int, int]:
    if [each.product for each in old] == [each.product for each in new]:
        return {at: at for at in range(len(old))}
    olds, news = list(enumerate(old)), list(enumerate(new))
    pairs = paired_in_order(olds, news, lambda each: each[1].volume, lambda a, b: float(a[1].product == b[1].product))
    return {one[0]: other[0] for one, other in pairs}


@dataclass(frozen=True, slots=True)
class Departure:
    """How far a schedule is from the plan, its times aside."""

    price: float  # of the changes of volumes, and of all that it leaves broken, short or brief
    resized: float  # the greatest share by which a volume has changed

    def within(self, other: "Departure") -> bool:
        return self.price <= other.price and self.resized <= other.resized


def price_of(key: Key, volume: float, aim: float) -> float:
    usual, large = PRICES[key[0]]
    return usual * abs(volume - aim) + large * max(0.0, abs(volume - aim) - SMALL * aim)


def greatest_share(parts: Mapping[Key, float], aims: Mapping[Key, float]) -> float:
    return max((abs(parts.get(key, 0.0) / aim - 1) for key, aim in aims.items() if aim > 0), default=0.0)
