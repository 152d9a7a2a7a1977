"""The generalized Mallows family."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.distances.normalizer import make_normalizer
from bayesrank.errors import DataError
from bayesrank.families.maxima import SEARCH_NOTE, estimate
from bayesrank.families.options import check_continuous
from bayesrank.graphs.variables import fixed_value
from bayesrank.inference.maxima.profile import Peak, Profile
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.likelihoods.generalized_mallows import likelihood as kernels
from bayesrank.likelihoods.generalized_mallows.distribution import GeneralizedMallows
from bayesrank.likelihoods.generalized_mallows.sweep import Stages, log_likelihood, make_stages
from bayesrank.likelihoods.mallows.centered import CenteredFamily
from bayesrank.results.maximum_likelihood import MaximumLikelihood
from bayesrank.terms.default_priors import (
    FIRST_EDITION,
    SCALE_OF_LOGARITHMS,
    SPREAD_DEGREES_OF_FREEDOM,
    theta_prior,
)
from bayesrank.terms.priors import add_given, add_prior, is_fixed

_POOLINGS = ("free", "equal", "partial")
_MOST_ITEMS = 100
_MOST_ITEMS_ENUMERATED = 6
_LIKE_INFINITY = 50.0


@dataclass(frozen=True)
class GeneralizedMallowsModel(CenteredFamily):
    """Judges agree more at some stages of ranking than at others: see :class:`GeneralizedMallows`.

    ``best_choice`` is the chance of the best choice at each stage.

    Parameters
    ----------
    stages : {"kendall", "indicator", "cayley"}
    pooling : {"free", "equal", "partial"}
        The stages have a ``theta`` each; or share one; or scatter around a ``common_theta``, by a
        log-normal ``spread`` with a prior of ``HalfStudentT(4, 0.5)``.
    theta : PyMC ``.dist()`` or numbers
        A prior for each stage's, or for the common one; or fixed values. The default is that of
        Kendall Mallows for ``"kendall"``, and that of Cayley Mallows for the others.
    center
        As for :class:`MallowsModel`.

    Examples
    --------
    .. code-block:: python

        br.GeneralizedMallowsModel().fit(br.datasets.load("words")).summary()
    """

    stages: str = "kendall"
    _: KW_ONLY
    pooling: str = "free"
    theta: Any = None

    effects_on = "theta"

    def __post_init__(self) -> None:
        super().__post_init__()
        kernels.stages_code(self.stages)
        check_continuous(self, "theta")
        if self.pooling not in _POOLINGS:
            raise ValueError(
                f"Unknown pooling {self.pooling!r}. Choose one of: {', '.join(_POOLINGS)}."
            )
        if self.pooling != "free" and is_fixed(self.theta):
            raise ValueError("pooling is for a theta that is fitted, and this one is fixed.")

    def maximize(self, data: Rankings, random_seed: Any) -> MaximumLikelihood:
        """The centre and the ``theta``, none negative, of greatest likelihood.

        Priors are ignored, so partially pooled stages are free. Past six items the centre comes
        from a search, by ``random_seed``.
        """
        stages, (base, design) = self._reduce(data), self._design(data)
        total = _total(stages, base, design)
        profile = Profile(total, np.full(design.shape[1], 0.5), (0, _LIKE_INFINITY))
        peak, exhaustive = self._search(profile, data, random_seed)
        theta, errors, reason = base, {}, None
        if design.size:
            [spreads] = profile.curvature(peak).standard_errors()
            values = _with_open_ends(total, peak)
            source = design.argmax(axis=1)
            theta, errors = values[source], {"theta": spreads[source]}
            reason = _why_open(theta, np.isinf(errors["theta"]) & (theta > 1e-5))
        chances = _best_choice(stages.code, np.minimum(theta, _LIKE_INFINITY))
        return estimate(
            self.specify(data),
            {"center": peak.center, "theta": theta, "best_choice": chances},
            errors,
            reason,
            [] if exhaustive else [SEARCH_NOTE],
        )

    def _search(self, profile: Profile, data: Rankings, random_seed: Any) -> tuple[Peak, bool]:
        if is_fixed(self.center):
            return profile.at(self.fixed_center(data)), True
        if data.n_items <= _MOST_ITEMS_ENUMERATED:
            return profile.best_of_all(data.n_items), True
        rng, count = np.random.default_rng(random_seed), 400 // data.n_items
        return profile.best_climb(rng, data.patterns, data.counts, count), False

    def likelihood(self, data: Rankings) -> kernels.GeneralizedMallowsLikelihood:
        return kernels.GeneralizedMallowsLikelihood(self.stages)

    def reported(self, data: Rankings) -> tuple[str, ...]:
        pooled = ("common_theta", "spread") if self.pooling == "partial" else ()
        return (*pooled, "theta", "best_choice", "center")

    def add_priors(self, data: Rankings) -> None:
        _check_items(data)
        pm.modelcontext(None).add_coord("stage", np.arange(1, data.n_items))
        self.add_center(data)
        theta = self._add_theta(data)
        passed, others = np.arange(1, data.n_items), np.arange(data.n_items - 1, 0, -1)
        scores = passed if self.stages == "kendall" else np.ones_like(passed)
        odds = (pt.exp(-theta[:, None] * scores) * (passed <= others[:, None])).sum(axis=1)
        pm.Deterministic("best_choice", 1 / (1 + odds), dims="stage")

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        return GeneralizedMallows.dist(parameters["center"], parameters["theta"], self.stages)

    def without_priors(self) -> Self:
        return replace(super().without_priors(), pooling=self.pooling.replace("partial", "free"))

    def _reduce(self, data: Rankings) -> Stages:
        _check_items(data)
        kernels.check_affordable(rows := as_ints(data.patterns))
        return make_stages(kernels.stages_code(self.stages), rows, data.counts)

    def _design(self, data: Rankings) -> tuple[Floats, Floats]:
        """``theta`` is the first, plus the second times the numbers that are free."""
        n_stages = data.n_items - 1
        if is_fixed(self.theta):
            with pm.Model(coords={"stage": range(n_stages)}, model=None):
                fixed = add_given("theta", self.theta, "stage")
            return as_floats(fixed_value(fixed)), np.zeros((n_stages, 0))
        shape = np.ones((n_stages, 1)) if self.pooling == "equal" else np.eye(n_stages)
        return np.zeros(n_stages), shape

    def _default_theta(self, data: Rankings) -> TensorVariable:
        like = "kendall" if self.stages == "kendall" else "cayley"
        return theta_prior(self.default_priors, make_normalizer(like, data.n_items, "exact"))

    def _add_theta(self, data: Rankings) -> TensorVariable:
        given = self._default_theta(data) if self.theta is None else self.theta
        if self.pooling == "free":
            return add_given("theta", given, "stage")
        theta = pt.broadcast_to(add_prior("common_theta", given), (data.n_items - 1,))
        if self.pooling == "partial":
            spread = (
                pm.HalfNormal("spread", SCALE_OF_LOGARITHMS)
                if self.default_priors == FIRST_EDITION
                else pm.HalfStudentT("spread", SPREAD_DEGREES_OF_FREEDOM, SCALE_OF_LOGARITHMS)
            )
            theta *= pt.exp(spread * pm.ZeroSumNormal("raw_theta", dims="stage"))
        return pm.Deterministic("theta", theta, dims="stage")


def _check_items(data: Rankings) -> None:
    if not 2 <= data.n_items <= _MOST_ITEMS:
        raise DataError(
            f"Generalized Mallows is for 2 to {_MOST_ITEMS} items, and there are "
            f"{data.n_items}. Use Kendall or Cayley Mallows, or select fewer items."
        )


def _total(
    stages: Stages, base: Floats, design: Floats
) -> Callable[[Ints, Floats], tuple[float, Floats]]:
    def total(center: Ints, values: Floats) -> tuple[float, Floats]:
        value, gradient = log_likelihood(stages, as_ints(center), base + design @ values)
        return value, gradient @ design

    return total


def _best_choice(code: int, theta: Floats) -> Floats:
    return np.exp(-kernels.stage_sums(code, as_floats(theta))[0])


def _with_open_ends(total: Callable[[Ints, Floats], tuple[float, Floats]], peak: Peak) -> Floats:
    """The values, but infinite where the likelihood never stops rising, and NaN if it is flat."""
    values = peak.values.copy()
    for at, is_here in enumerate(np.eye(len(values))):
        low, high = (
            total(peak.center, np.where(is_here, end, peak.values))[0] > peak.log_likelihood - 1e-9
            for end in (0.0, _LIKE_INFINITY)
        )
        values[at] = np.nan if low and high else np.inf if high else values[at]
    return values


def _why_open(theta: Floats, is_loose: np.ndarray) -> str | None:
    reasons = {
        "no judge is seen to err at stages {}": np.isinf(theta),
        "no row says anything about stages {}": np.isnan(theta),
        "the rows cannot tell stages {} apart": is_loose & np.isfinite(theta),
    }
    found = [
        text.format((np.flatnonzero(at) + 1).tolist()) for text, at in reasons.items() if at.any()
    ]
    return "; ".join(found) + "." if found else None
