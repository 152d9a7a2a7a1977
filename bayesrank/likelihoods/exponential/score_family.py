"""The score family, for one sample of judges or two."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.families.family import Family
from bayesrank.families.options import check_continuous
from bayesrank.kernels.likelihood import Draws
from bayesrank.likelihoods.exponential.distribution import KendallScore, SpearmanScore
from bayesrank.likelihoods.exponential.likelihood import (
    SCORES,
    ScoreLikelihood,
    TwoSampleLikelihood,
    check_options,
)
from bayesrank.likelihoods.exponential.samples import TwoSamples
from bayesrank.likelihoods.exponential.scores import score_length
from bayesrank.terms.default_priors import FIRST_EDITION, SCALE_OF_UTILITIES
from bayesrank.terms.naming import add_group_dim, all_pairs
from bayesrank.terms.priors import add_given, check_positive, for_items, is_prior
from bayesrank.terms.spreads import add_normal, add_zero_sum_normal

_SHELL_THICKNESS = 0.1


@dataclass(frozen=True)
class ScoreModel(Family):
    """Alvo and Xu's (2017) models: see :class:`SpearmanScore` and :class:`KendallScore`.

    ``theta`` has the paper's signs. The consensus is the order of the expected ranks, best first.

    Parameters
    ----------
    score : {"spearman", "kendall"}
    normalizer : {"exact", "vmf"}
    length : PyMC ``.dist()`` or float
        The prior of the length of ``theta``, whose direction is then uniform. A number fixes it,
        as the paper's penalty does at the root of c. With ``by``, it is that of ``difference``.
    theta : PyMC ``.dist()`` or numbers
        A prior for the entries, or fixed values. By default they are normal, with a learnt
        standard deviation, ``theta_spread``.
    by : str
        A covariate with two values, for the two-sample model. ``difference`` is then the first
        sample's ``theta`` less the second's, and ``theta`` is their mean over the judges.
    cut : float
        Split a numerical ``by`` here. The judges at or above it are the first sample.

    Examples
    --------
    .. code-block:: python

        br.ScoreModel(by="group").fit(br.datasets.load("sutton")).summary()
    """

    score: str = "spearman"
    _: KW_ONLY
    normalizer: str = "exact"
    length: Any = None
    theta: Any = None
    by: str | None = None
    cut: float | None = None

    effects_on = "theta"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.by is not None and self.has_covariates:
            raise ValueError(
                "by gives each of two samples a theta of its own, which covariates or group would "
                "scale again. Give only one."
            )
        check_options(self.score, self.normalizer)
        check_continuous(self, "length", "theta")
        if not isinstance(self.by, str | None):
            raise TypeError(f"by is the name of a covariate, not {type(self.by).__name__}.")
        if self.by is None and self.cut is not None:
            raise ValueError("cut= splits a covariate. Name it with by=.")
        if self.by is None and self.length is not None and self.theta is not None:
            raise ValueError("Give length or theta, not both: each sets the prior of theta.")
        check_positive("length", self.length)

    def likelihood(self, data: Rankings) -> Any:
        own = ScoreLikelihood(data.n_items, self.score, self.normalizer)
        return own if self.by is None else TwoSampleLikelihood(own)

    def design(self, data: Rankings) -> Any:
        return super().design(data) if self.by is None else TwoSamples(data, self.by, self.cut)

    def reported(self, data: Rankings) -> tuple[str, ...]:
        return ("theta", "length") if self.by is None else ("theta", "difference", "length")

    def notes(self, data: Rankings, draws: Draws) -> tuple[str, ...]:
        if self.by is None:
            return ()
        first, second = self.design(data).groups
        meaning = "rank the item worse" if self.score == "spearman" else "agree more with the pair"
        return (f"Where difference is positive, {first!r} {meaning} than {second!r}.",)

    def add_priors(self, data: Rankings) -> None:
        if data.n_items < 2 + (self.length is not None):
            raise DataError("A score model needs two items, and three if length is given.")
        dim = "item"
        if self.score != "spearman":
            dim = add_group_dim("pair", all_pairs(data.n_items), data.items, " > ")
        if self.by is None:
            self._add_with_length("theta", self.theta, dim, data)
            return
        samples = self.design(data)
        pm.modelcontext(None).add_coord("group", samples.groups)
        theta = self._add_vector("theta", self.theta, dim, data)
        difference = self._add_with_length("difference", None, dim, data)
        shares = samples.fitted.group.mean() - np.array([[0], [1]])
        pm.Deterministic("group_theta", theta + shares * difference, dims=("group", dim))

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        kind = SpearmanScore if self.score == "spearman" else KendallScore
        return kind.dist(parameters["theta"], self.normalizer)

    def _add_with_length(self, name: str, given: Any, dim: str, data: Rankings) -> TensorVariable:
        if self.length is None:
            vector = self._add_vector(name, given, dim, data)
            pm.Deterministic("length", pt.sqrt((vector**2).sum()))
            return vector
        raw = self._normal(f"raw_{name}", 1.0, dim)
        radius = pt.sqrt((raw**2).sum() + 1e-12)
        # Only the direction counts. Away from the origin, it is as easy to sample as any vector.
        usual = math.sqrt(len(pm.modelcontext(None).coords[dim]))
        pm.Potential("shell", -(((radius / usual - 1) / _SHELL_THICKNESS) ** 2) / 2)
        return pm.Deterministic(name, add_given("length", self.length) * raw / radius, dims=dim)

    def _add_vector(self, name: str, given: Any, dim: str, data: Rankings) -> TensorVariable:
        if given is None:
            return self._add_default(name, dim, data)
        if dim == "pair":
            return add_given(name, given, dim)
        given = given if is_prior(given) else for_items(name, given, data.items)
        raw = add_given(f"raw_{name}", given, dim)
        return pm.Deterministic(name, raw - raw.mean(), dims=dim)

    def _add_default(self, name: str, dim: str, data: Rankings) -> TensorVariable:
        if self.default_priors == FIRST_EDITION:
            return self._normal(name, score_length(SCORES[self.score], data.n_items), dim)
        # A score has unit length, so each of its entries varies by 1 over the root of their number.
        size = len(pm.modelcontext(None).coords[dim])
        information, unit = np.full(size, self.spreads(data).information.mean()), math.sqrt(size)
        if name == "difference":
            information *= self.design(data).fitted.group.var()
        spread = self.spreads(data).add(f"{name}_spread", SCALE_OF_UTILITIES, information, unit)
        add = add_zero_sum_normal if dim == "item" else add_normal
        return add(name, spread, information, unit, dims=dim)

    def _normal(self, name: str, sigma: float, dim: str) -> TensorVariable:
        return (pm.ZeroSumNormal if dim == "item" else pm.Normal)(name, sigma=sigma, dims=dim)
