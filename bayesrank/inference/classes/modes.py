"""The distinct modes that climbs have reached, whatever their labels."""

from bisect import insort
from typing import NamedTuple

from bayesrank.inference.classes.nearest_mode import halfway
from bayesrank.inference.classes.space import Space, State
from bayesrank.kernels.compiled import Floats

_SHORTFALL = 1.0
"""How far below its mode a climb may have stopped."""
_DIP = 0.05


class Mode(NamedTuple):
    logp: float
    state: State
    covariance: Floats
    """Roughly, of the values."""


class DistinctModes:
    """Two climbs reached one mode if they have the same centres, and no valley between them.
    Equal densities would not do: camps of equal size give distinct modes that are equally high."""

    def __init__(self, space: Space) -> None:
        self.modes: list[Mode] = []
        """The highest first."""
        self._space = space
        self._by_centers: dict[bytes, list[Mode]] = {}

    def add(self, mode: Mode) -> bool:
        """Whether it is new. A mode is known by the highest point that reached it."""
        known = self._by_centers.setdefault(b"".join(sorted(map(bytes, mode.state.centers))), [])
        twin = next((other for other in known if self._are_one(mode, other)), None)
        if twin is not None:
            if mode.logp <= twin.logp:
                return False
            for modes in (known, self.modes):
                modes[:] = [other for other in modes if other is not twin]
        known.append(mode)
        insort(self.modes, mode, key=lambda mode: -mode.logp)
        return twin is None

    def _are_one(self, a: Mode, b: Mode) -> bool:
        if abs(a.logp - b.logp) > _SHORTFALL:
            return False
        middle = halfway(*a.state, *b.state, self._space.size)
        return self._space.log_density(a.state.centers, middle) >= min(a.logp, b.logp) - _DIP
