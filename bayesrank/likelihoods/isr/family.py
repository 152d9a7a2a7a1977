"""The insertion sort family."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.families.maxima import SEARCH_NOTE, estimate
from bayesrank.families.options import check_continuous
from bayesrank.inference.maxima.profile import Peak, Profile, best, neighbours
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.packed import check_points
from bayesrank.likelihoods.isr.distribution import ISR
from bayesrank.likelihoods.isr.judges import DEFAULT_POINTS, Judges, shared_judges
from bayesrank.likelihoods.isr.likelihood import ISRLikelihood
from bayesrank.likelihoods.isr.references import Reference
from bayesrank.likelihoods.mallows.centered import CenteredFamily
from bayesrank.results.maximum_likelihood import MaximumLikelihood
from bayesrank.terms.priors import add_given, is_fixed

_ENUMERATION_WORK = 5e9
_WORK_OF_FITTING_P = 2e6
_CLIMB_WORK = 2e9
_WORTH_WEIGHING = 5.0


@dataclass(frozen=True, kw_only=True)
class ISRModel(CenteredFamily):
    """Judges sort by insertion, and get each comparison right with chance ``p``: see :class:`ISR`.

    Parameters
    ----------
    p : PyMC ``.dist()`` or float
        The default is uniform from 1/2 to 1. A draw below 1/2 is reported as ``1 - p`` with the
        centre reversed, which is the same distribution, unless the centre is given.
    center
        As for :class:`MallowsModel`.
    points : int
        Past 14 items, the presentation orders sampled for each judge; a power of two.

    Examples
    --------
    .. code-block:: python

        br.ISRModel().fit(br.datasets.load("football")).summary()
    """

    p: Any = None
    points: int = DEFAULT_POINTS
    effects_on = "p"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_continuous(self, "p")
        check_points(self.points)
        if is_fixed(self.p) and (isinstance(self.p, tuple | dict) or not 0.5 <= self.p <= 1):
            raise ValueError(f"A fixed p is a single number from 0.5 to 1, not {self.p}.")

    def maximize(self, data: Rankings, random_seed: Any) -> MaximumLikelihood:
        """The centre and ``p`` of greatest likelihood. Priors are ignored; fixed values hold."""
        self.likelihood(data)
        judges = shared_judges(
            as_ints(data.patterns), data.counts, self.points, is_fixed(self.center)
        )
        free = not is_fixed(self.p)

        def log_likelihood(center: Ints, values: Floats) -> tuple[float, Floats]:
            value, derivative = judges.total(center, values[0] if free else self.p)
            return value, np.full(len(values), derivative)

        profile = Profile(log_likelihood, np.full(int(free), 0.6), (0.5, 1 - 1e-12))
        peak, exhaustive = self._search(profile, judges, data)
        return estimate(
            self.specify(data),
            {"center": peak.center, "p": float(peak.values[0] if free else self.p)},
            {"p": float(profile.curvature(peak).standard_errors()[0][0])} if free else {},
            None if judges.work or not free else "no row says anything about p.",
            [] if exhaustive else [SEARCH_NOTE],
        )

    def _search(self, profile: Profile, judges: Judges, data: Rankings) -> tuple[Peak, bool]:
        if is_fixed(self.center):
            return profile.at(self.fixed_center(data)), True
        if not judges.work:
            return profile.at(np.arange(1, data.n_items + 1)), True
        if math.factorial(data.n_items) * (judges.work + _WORK_OF_FITTING_P) < _ENUMERATION_WORK:
            return profile.best_of_all(data.n_items), True
        is_cheap = judges.work * data.n_items**2 < _CLIMB_WORK
        climbs = (
            profile.climb(x.center, neighbours if is_cheap else partial(_promising, x))
            for x in judges.references
        )
        return best(climbs), False

    def likelihood(self, data: Rankings) -> ISRLikelihood:
        return ISRLikelihood(data.n_items, self.points)

    def add_priors(self, data: Rankings) -> None:
        self.add_center(data)
        add_given("p", pm.Uniform.dist(0.5, 1) if self.p is None else self.p)

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        return ISR.dist(parameters["center"], parameters["p"], points=self.points)

    def reported(self, data: Rankings) -> tuple[str, ...]:
        return ("p", "center")

    def tidy(self, idata: xr.DataTree) -> None:
        if self.center is None:
            centers, ps = (idata["posterior"].dataset[name] for name in ("center", "p"))
            idata["posterior"]["center"] = centers.where(ps >= 0.5, centers.shape[-1] + 1 - centers)
            idata["posterior"]["p"] = ps.where(ps >= 0.5, 1 - ps)


def _promising(reference: Reference, center: Ints) -> Iterator[Ints]:
    """The neighbours that the stand-in for the likelihood does not rule out."""
    log_odds = math.log(reference.p / (1 - reference.p))
    for other in neighbours(center):
        if log_odds * (reference.cost(other) - reference.cost(center)) < _WORTH_WEIGHING:
            yield other
