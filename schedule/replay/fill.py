"""The content of one pipe: first in, first out, with no mixing."""

from collections.abc import Iterable

from pnetc.network.model import Direction, Parcel

INLET: dict[Direction, int] = {"forward": 0, "backward": -1}
OUTLET: dict[Direction, int] = {"forward": -1, "backward": 0}


class Fill:
    """`parcels` runs from source to target. Neighbours differ in product or in name."""

    def __init__(self, parcels: Iterable[Parcel], sliver: float) -> None:
        self.parcels: list[Parcel] = []
        self._sliver = sliver
        for parcel in parcels:
            self.enter("backward", parcel)
        self._volume = sum(parcel.volume for parcel in self.parcels)

    def at_inlet(self, direction: Direction) -> Parcel:
        return self.parcels[INLET[direction]]

    def at_outlet(self, direction: Direction) -> Parcel:
        return self.parcels[OUTLET[direction]]

    def enter(self, direction: Direction, parcel: Parcel) -> None:
        inlet = INLET[direction]
        ahead = self.parcels[inlet] if self.parcels else None
        if ahead and ahead.product == parcel.product and ahead.batch == parcel.batch:
            self.parcels[inlet] = Parcel(parcel.product, ahead.volume + parcel.volume, parcel.batch)
        else:
            self.parcels.insert(0 if direction == "forward" else len(self.parcels), parcel)

    def push(self, direction: Direction, parcel: Parcel) -> bool:
        """Take a parcel in, and as much out. Says whether the content has changed."""
        only = self.parcels[0]
        if len(self.parcels) == 1 and only.batch == parcel.batch and only.product == parcel.product:
            return False
        self.enter(direction, parcel)
        self.leave(direction, parcel.volume)
        return True

    def leave(self, direction: Direction, volume: float, left: list[Parcel] | None = None) -> None:
        """Move what has been pushed past the outlet to `left`. A sliver that would stay joins the batch behind it."""
        outlet = OUTLET[direction]
        while True:
            front = self.parcels[outlet]
            alone, rest = len(self.parcels) == 1, front.volume - volume
            if left is not None and volume > 0:
                left.append(Parcel(front.product, min(volume, front.volume), front.batch))
            if alone or rest > self._sliver:
                self.parcels[outlet] = Parcel(front.product, self._volume if alone else rest, front.batch)
                return
            del self.parcels[outlet]
            volume = -rest
