"""The Mallows family."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import xarray as xr
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.distances import DistanceLike, distance_code
from bayesrank.distances.normalizer import check_method, make_normalizer, resolve_method
from bayesrank.errors import DataError
from bayesrank.families.maxima import SEARCH_NOTE, estimate
from bayesrank.families.options import check_continuous
from bayesrank.inference.maxima.curvature import Curvature
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.likelihoods.mallows.centered import CenteredFamily
from bayesrank.likelihoods.mallows.distribution import Mallows
from bayesrank.likelihoods.mallows.estimate import maximize, opposite_center, value_and_score
from bayesrank.likelihoods.mallows.likelihood import MallowsLikelihood
from bayesrank.likelihoods.mallows.sampled_rows import (
    MOST_WORK_PER_EVALUATION,
)
from bayesrank.likelihoods.mallows.statistics import check_pair_tables, evaluation_work
from bayesrank.likelihoods.mallows.sweeps import Target, target_of_rows
from bayesrank.results.maximum_likelihood import MaximumLikelihood
from bayesrank.terms.default_priors import theta_prior
from bayesrank.terms.priors import (
    add_given,
    is_fixed,
    is_prior,
)


@dataclass(frozen=True)
class MallowsModel(CenteredFamily):
    """Judges scatter around one central ranking: ``P`` is proportional to ``exp(-theta * d)``.

    Parameters
    ----------
    distance : str or Distance
        ``"kendall"``, ``"footrule"``, ``"spearman"``, ``"chebyshev"``, ``"cayley"``, ``"ulam"``,
        ``"hamming"``, ``"lee"``, or your own :class:`bayesrank.Distance`.
    normalizer : {"auto", "exact", "estimate", "normal"}
        See :func:`bayesrank.log_normalizer`.
    antimode : bool
        Let ``theta`` be negative, which makes the centre the ranking that judges avoid. Under
        Kendall, Spearman, and Lee with an even number of items, an antimode is the same as a mode
        at the opposite ranking, and is reported as that.
    theta : PyMC ``.dist()`` or float
        A prior, used as it is given, or a fixed value. The default is half a Student's t (a whole
        one with ``antimode``) of 3 degrees of freedom, with its scale where the expected distance
        is 5% of that of random rankings.
    center : ranking ``.dist()``, ranks, or dict of ranks by item
        A prior such as ``br.Mallows.dist(guess, 0.5)``, or a fixed centre. The default is uniform.

    Examples
    --------
    .. code-block:: python

        fit = br.MallowsModel(distance="footrule").fit(br.datasets.load("words"))
        fit.consensus()
    """

    distance: DistanceLike = "kendall"
    _: KW_ONLY
    normalizer: str = "auto"
    antimode: bool = False
    theta: Any = None
    effects_on = "theta"

    def __post_init__(self) -> None:
        distance_code(self.distance)
        check_method(self.normalizer)
        check_continuous(self, "theta")
        super().__post_init__()
        if isinstance(self.theta, tuple | dict):
            raise ValueError(f"A fixed theta is a single number, not {self.theta}.")

    def maximize(self, data: Rankings, random_seed: Any) -> MaximumLikelihood:
        """The centre and ``theta`` of greatest likelihood. Priors are ignored; fixed values hold.

        Where there are too many centres to weigh them all, a tempered search looks for the best,
        by ``random_seed``, and a note on the result says so.
        """
        target = self._target(data)
        (center, theta, _), exhaustive = maximize(
            np.random.default_rng(random_seed),
            target,
            self.antimode,
            self.fixed_center(data) if is_fixed(self.center) else None,
            float(self.theta) if is_fixed(self.theta) else None,
        )
        side = "agrees with" if theta > 0 else "is as far as can be from"
        unbounded = (
            f"every judge {side} the centre, so the likelihood rises with the size of theta."
        )
        return estimate(
            self.specify(data),
            {"center": center, "theta": float(theta)},
            {} if is_fixed(self.theta) else {"theta": _standard_error(target, center, theta)},
            unbounded if np.isinf(theta) else None,
            [] if exhaustive else [SEARCH_NOTE],
        )

    def likelihood(self, data: Rankings) -> MallowsLikelihood:
        return MallowsLikelihood(
            self.distance, resolve_method(self.distance, data.n_items, self.normalizer)
        )

    def add_priors(self, data: Rankings) -> None:
        self.add_center(data)
        add_given("theta", self._given_theta(data))

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        return Mallows.dist(
            parameters["center"], parameters["theta"], self.distance, self.normalizer
        )

    def reported(self, data: Rankings) -> tuple[str, ...]:
        return ("theta", "center")

    def sampler_options(self, data: Rankings) -> dict[str, Any]:
        check_pair_tables(data.n_items)
        return super().sampler_options(data)

    def _given_theta(self, data: Rankings) -> TensorVariable | float:
        if self.theta is not None:
            return self.theta
        # Where every antimode is also a mode, classes would have 2^K copies of each peak.
        has_copies = self.is_mixture and self._has_opposite(data.n_items)
        normalizer = make_normalizer(self.distance, data.n_items, self.normalizer)
        return theta_prior(self.default_priors, normalizer, self.antimode and not has_copies)

    def tidy(self, idata: xr.DataTree) -> None:
        if self.center is not None or not (self.antimode or is_prior(self.theta)):
            return
        centers, thetas = (idata["posterior"].dataset[name] for name in ("center", "theta"))
        if (opposite := opposite_center(distance_code(self.distance), centers.values)) is not None:
            idata["posterior"]["center"] = centers.where(thetas >= 0, opposite)
            idata["posterior"]["theta"] = abs(thetas)

    def _has_opposite(self, n_items: int) -> bool:
        opposite = opposite_center(distance_code(self.distance), np.arange(1, n_items + 1))
        return self.center is None and opposite is not None

    def _target(self, data: Rankings) -> Target:
        """The likelihood, unless evaluating it thousands of times would take hours."""
        check_pair_tables(data.n_items)
        normalizer = make_normalizer(self.distance, data.n_items, self.normalizer)
        target = target_of_rows(normalizer, as_ints(data.patterns), data.counts)
        is_partial = data.kinds["complete"] < data.n_judges
        if is_partial and sum(evaluation_work(target.statistics)) > MOST_WORK_PER_EVALUATION:
            raise DataError(
                f"These partial rows agree with so many complete rankings that sums under the "
                f"{self.distance} distance would take hours. Use PlackettLuceModel, select fewer "
                "items, or, if no item is unseen, use the kendall, footrule or hamming distance. "
                "Where few judges gave each row, fit samples the missing part; mle cannot."
            )
        return target


def _standard_error(target: Target, center: Ints, theta: float) -> float:
    if np.isinf(theta):
        return np.inf

    def log_likelihood(point: Floats) -> tuple[float, Floats]:
        value, score = value_and_score(target, center, point[0])
        return value, np.array([score])

    curvature = Curvature(log_likelihood, np.array([theta]), step=1e-4 * abs(theta) + 1e-8)
    return float(curvature.standard_errors()[0][0])
