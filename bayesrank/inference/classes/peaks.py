"""The distinct peaks that climbs have reached, whatever their labels."""

from bisect import insort
from typing import NamedTuple

from bayesrank.inference.classes.chart import halfway
from bayesrank.inference.classes.space import Space, State
from bayesrank.kernels.compiled import Floats

_SHORTFALL = 1.0
"""How far below its peak a climb may have stopped."""
_DIP = 0.05


class Top(NamedTuple):
    height: float
    state: State
    covariance: Floats
    """Roughly, of the values."""


class Peaks:
    """Two tops are one peak if they have the same centres, and no valley between them. Equal
    heights would not do: camps of equal size give distinct peaks that are equally high."""

    def __init__(self, space: Space) -> None:
        self.tops: list[Top] = []
        """The highest first."""
        self._space = space
        self._by_centers: dict[bytes, list[Top]] = {}

    def add(self, top: Top) -> bool:
        """Whether it is new. A peak is known by its highest top."""
        known = self._by_centers.setdefault(b"".join(sorted(map(bytes, top.state.centers))), [])
        twin = next((other for other in known if self._are_one(top, other)), None)
        if twin is not None:
            if top.height <= twin.height:
                return False
            for tops in (known, self.tops):
                tops[:] = [other for other in tops if other is not twin]
        known.append(top)
        insort(self.tops, top, key=lambda top: -top.height)
        return twin is None

    def _are_one(self, a: Top, b: Top) -> bool:
        if abs(a.height - b.height) > _SHORTFALL:
            return False
        middle = halfway(*a.state, *b.state, self._space.size)
        return self._space.height(a.state.centers, middle) >= min(a.height, b.height) - _DIP
