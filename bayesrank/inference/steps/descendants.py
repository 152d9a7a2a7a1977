"""Moving a ranking together with the latent rankings that are centred on it."""

from typing import NamedTuple

import numpy as np

from bayesrank.inference.point_function import Point
from bayesrank.kernels.compiled import Ints


class Descendant(NamedTuple):
    name: str
    ancestors: Ints
    """For each of its rankings, the flat index of the one that it descends from. It broadcasts."""


class Subtree(NamedTuple):
    """A ranking-valued variable, and its descendants."""

    name: str
    descendants: tuple[Descendant, ...] = ()

    def moved(self, point: Point, index: tuple, ranks: Ints) -> Point:
        """With one ranking replaced, and the items of its descendants renamed alike.

        That keeps every distance among them, and moving back undoes it. A parent that is moved
        alone has to tear itself from all its children at once.
        """
        rankings = point[self.name].copy()
        changed = {self.name: rankings}
        for name, ancestors in self.descendants:
            is_own = (
                ancestors == np.ravel_multi_index(index, rankings.shape[:-1]) if index else True
            )
            renamed = point[name][..., np.argsort(rankings[index])[ranks - 1]]
            changed[name] = np.where(np.expand_dims(is_own, -1), renamed, point[name]).copy("C")
        rankings[index] = ranks
        return point | changed
