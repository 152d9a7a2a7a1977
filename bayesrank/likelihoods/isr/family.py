"""The insertion sort family."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayesrank.data.rankings import Rankings, check_rankings
from bayesrank.families.completing import CompletingFamily
from bayesrank.families.judge import Judge
from bayesrank.families.sparse import check_table_affordable
from bayesrank.inference.chains import DirectPlan
from bayesrank.inference.maxima.profile import Peak, Profile, best, neighbours
from bayesrank.inference.point_function import Move
from bayesrank.inference.scalar_prior import ScalarPrior
from bayesrank.inference.scalar_priors import as_scalar_prior
from bayesrank.inference.slices import Slice
from bayesrank.inference.steps.centered_chain import CenteredPosterior, Density
from bayesrank.inference.steps.descendants import Lineage
from bayesrank.inference.steps.local_moves import LocalMoves
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.packed import check_points
from bayesrank.likelihoods.isr.distribution import ISR
from bayesrank.likelihoods.isr.judges import DEFAULT_POINTS, Judges, shared_judges
from bayesrank.likelihoods.isr.likelihood import ISRLikelihood
from bayesrank.likelihoods.isr.moves import ScreenedMoves, is_worth_screening
from bayesrank.likelihoods.isr.references import Reference
from bayesrank.likelihoods.isr.sampled_rows import isr_rows_to_sample
from bayesrank.likelihoods.mallows.centered import SEARCH_NOTE
from bayesrank.results.maximum_likelihood import MaximumLikelihood
from bayesrank.terms.priors import add_given, is_fixed, is_prior

_ENUMERATION_WORK = 5e9
_WORK_OF_FITTING_P = 2e6
_CLIMB_WORK = 2e9
_WORTH_WEIGHING = 5.0


@dataclass(frozen=True, repr=False, kw_only=True)
class ISRModel(CompletingFamily):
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
    _spread_name = "p"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_continuous("p")
        check_points(self.points)
        if is_fixed(self.p) and (isinstance(self.p, tuple | dict) or not 0.5 <= self.p <= 1):
            raise ValueError(f"A fixed p is a single number from 0.5 to 1, not {self.p}.")

    def _mle(self, data: Rankings, random_seed: Any) -> MaximumLikelihood:
        """The centre and ``p`` of greatest likelihood. Priors are ignored; fixed values hold."""
        check_rankings(data)
        self._likelihood(data)
        judges = shared_judges(
            as_ints(data.patterns), data.counts, self.points, is_fixed(self.center)
        )
        free = not is_fixed(self.p)
        profile = Profile(self._total(judges), np.full(int(free), 0.6), (0.5, 1 - 1e-12))
        peak, exhaustive = self._search(profile, judges, data)
        return self._estimate(
            data,
            {"center": peak.center, "p": float(peak.values[0] if free else self.p)},
            {"p": float(profile.standard_errors(peak)[0])} if free else {},
            None if judges.work or not free else "no row says anything about p.",
            [] if exhaustive else [SEARCH_NOTE],
        )

    def _search(self, profile: Profile, judges: Judges, data: Rankings) -> tuple[Peak, bool]:
        if is_fixed(self.center):
            return profile.at(self._fixed_center(data)), True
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

    def _likelihood(self, data: Rankings) -> ISRLikelihood:
        return ISRLikelihood(data.n_items, self.points)

    def _rows_to_sample(self, rows: Ints, counts: Ints) -> np.ndarray:
        return isr_rows_to_sample(rows, counts, self.points)

    def _add_variables(self, data: Rankings) -> Judge:
        center = self._add_center(data)
        p = add_given("p", pm.Uniform.dist(0.5, 1) if self.p is None else self.p)
        return Judge(ISR, center, p, points=self.points)

    def _direct_plan(self, data: Rankings) -> DirectPlan | None:
        check_table_affordable(data, data.n_judges, self._subject)
        self._likelihood(data)
        is_free, fixed = not is_fixed(self.p), is_fixed(self.center)
        prior = (
            as_scalar_prior(self.p) if is_prior(self.p) else ScalarPrior.of(0.75, low=0.5, high=1)
        )
        if prior is None or prior.low < 0 or prior.high > 1 or (fixed and not is_free):
            return None
        if self._is_mixture or is_prior(self.center) or self._sampled_judges(data).any():
            return None
        center, rows = self._fixed_center(data) if fixed else None, as_ints(data.patterns)
        judges = shared_judges(rows, data.counts, self.points, fixed)
        density = Density(self._total(judges), prior, int(is_free))

        def chances(numbers: Floats) -> Floats:
            return numbers[..., 0] if is_free else np.full(numbers.shape[:-1], float(self.p))

        def moves() -> list[Move]:
            slices: list[Move] = [Slice("position", density)] * (2 * is_free)
            if fixed:
                return slices
            if is_worth_screening(judges):
                return [
                    ScreenedMoves("center", judges, lambda x: chances(density.numbers(x)), density),
                    *slices,
                ]
            return [density.search(data.ranks), LocalMoves(Lineage("center"), density), *slices]

        def prepare(rng: np.random.Generator, tune: int, _: float | None) -> CenteredPosterior:
            moves()  # The first set finds the peaks, for all the chains.
            return CenteredPosterior(
                density, data.n_items, center, moves, lambda x: {"p": chances(x)}, tune, judges.work
            )

        return DirectPlan(prepare, {"center": ["item"]}, {"item": data.items})

    def _total(self, judges: Judges) -> Callable[[Ints, Floats], tuple[float, Floats]]:
        """The log likelihood and its gradient, from a centre and any free ``p``."""

        def total(center: Ints, values: Floats) -> tuple[float, Floats]:
            height, slope = judges.total(center, values[0] if len(values) else self.p)
            return height, np.full(len(values), slope)

        return total

    def _steps(self, model: pm.Model, data: Rankings) -> list:
        return self._slice_steps(model)

    def _tidy(self, idata: xr.DataTree) -> None:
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
