"""The family for ranked-set samples."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pymc as pm

from bayesrank.data.ranked_set_sample import RankedSetSample, check_sample
from bayesrank.distances import DistanceLike
from bayesrank.errors import DiagnosticWarning, warn
from bayesrank.families.options import Options, check_continuous
from bayesrank.inference.sampling import checked_settings, sample
from bayesrank.likelihoods.ranked_sets import errors as error_models
from bayesrank.likelihoods.ranked_sets import graphs, populations
from bayesrank.likelihoods.ranked_sets.errors import FractionErrors
from bayesrank.likelihoods.ranked_sets.fit import RSSFit
from bayesrank.likelihoods.ranked_sets.specification import (
    PARAMETERS,
    SampleSpecification,
    given_for,
)
from bayesrank.progress import progress
from bayesrank.results.maximum_likelihood import MaximumLikelihood
from bayesrank.terms.priors import is_prior


@dataclass(frozen=True)
class RSSModel(Options):
    """How well the sets of a ranked-set sample were ranked, and what the population is like.

    A unit judged i-th is truly j-th with the chance ``errors[i, j]``, whatever its measurement.
    Each group of the sample has errors of its own.

    Parameters
    ----------
    distance : str or Distance
        For Mallows errors: any of the eight.
    errors : {"mallows", "bivariate_normal", "random", "inverse", "neighbor", "perfect"}
        Sets are ranked by a Mallows model about the truth, with ``theta``; by a variable that has
        the correlation ``rho`` with the measurement; or rightly but for a ``fraction``, which are
        ranked at random, in reverse, or with neighbours exchanged.
    population : {None, "normal", "lognormal", "gamma"}
        By default only the order of the measurements in each cycle is modelled.
    shared_population : bool
        The groups are rankers of one population, and not settings with one each.
    method : {"exact", "normal"}
        ``"normal"`` is Theorem 2.1, 4.1 or 4.2 of Nikolov (2020), which suits only poor ranking.
    theta, rho, fraction : PyMC ``.dist()`` or float
        A prior or a fixed value. The default of ``theta`` is that of :class:`MallowsModel`, and the
        others are uniform from 0 to 1.
    mu, sigma : PyMC ``.dist()`` or float
        The population's, as in PyMC's distribution of that name. The defaults are wide, about the
        sample's own mean and standard deviation.
    default_priors : {2, 1}
        The edition of the default priors. 1 gives those of the first release.

    Examples
    --------
    .. code-block:: python

        fit = br.RSSModel("footrule", population="gamma").fit(br.datasets.load("spray_low"))
        fit.summary()
    """

    distance: DistanceLike = "kendall"
    _: KW_ONLY
    errors: str = "mallows"
    population: str | None = None
    shared_population: bool = False
    method: str = "exact"
    theta: Any = None
    rho: Any = None
    fraction: Any = None
    mu: Any = None
    sigma: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "errors", error_models.canonical(self.errors))
        check_continuous(self, *PARAMETERS)
        model = error_models.make_errors(self.errors, 3, self.distance, self.method)
        if self.method == "normal":
            model.matrix(0)
        if (given := given_for(self, model)) is not None:
            subject = f"Every value{' of the prior' * is_prior(given)} of {model.parameter}"
            error_models.check_range(model, _some_values(given), subject)
        if self.population not in (None, *populations.NAMES):
            raise ValueError(
                f"Unknown population {self.population!r}. Choose one of: "
                f"{', '.join(populations.NAMES)}."
            )
        has_options = self.shared_population or self.mu is not None or self.sigma is not None
        if has_options and not self.population:
            raise ValueError("mu, sigma and shared_population need a population=.")
        for name in ["sigma", *["mu"] * (self.population == "gamma")]:
            if (given := getattr(self, name)) is not None and np.min(_some_values(given)) <= 0:
                raise ValueError(f"{name}, or every value of its prior, must be positive.")

    def build(self, data: RankedSetSample) -> pm.Model:
        """The PyMC model, to extend or to sample yourself. The data are the variable ``y``, which
        is a Potential if a cycle has ties, or several units of one judged rank."""
        spec = self.specify(data)
        units, ranks = spec.units_to_fit(), np.arange(1, data.set_size + 1)
        coords: dict[str, Any] = {"judged_rank": ranks, "true_rank": ranks}
        coords[spec.unit] = np.arange(len(units.values))
        coords |= {"group": data.groups} if data.groups else {}
        coords |= {} if self.population else {"place": np.arange(units.values.shape[1]) + 1}
        dim, errors = "group" if data.groups else None, spec.errors
        with pm.Model(coords=coords, model=None) as model:
            matrices = graphs.add_errors(errors, given_for(self, errors), dim, self.default_priors)
            if self.population is None:
                graphs.observe_cycles(units, matrices)
            else:
                own = None if self.shared_population else dim
                samples = spec.samples
                spread = graphs.add_population(self.population, samples, self.mu, self.sigma, own)
                graphs.observe_measurements(self.population, units, matrices, *spread)
        return model

    def fit(
        self,
        data: RankedSetSample,
        *,
        draws: int = 1000,
        tune: int = 500,
        chains: int = 4,
        cores: int | None = None,
        random_seed: Any = None,
        progressbar: bool = True,
        target_accept: float | None = 0.9,
        sampler: str | None = None,
    ) -> RSSFit:
        """Sample the posterior, and warn of any problem. The options are every family's."""
        target_accept = 0.9 if target_accept is None else target_accept
        settings = checked_settings(
            draws, tune, chains, cores, random_seed, progressbar, target_accept
        )
        idata = sample(lambda: (self.build(data), {}), settings, sampler)
        fit = RSSFit(self, data, idata)
        with progress("Checking the chains", shown=progressbar):
            fit._complete()
        for problem in fit.diagnose().problems:
            problem.warn()
        return fit

    def mle(
        self, data: RankedSetSample, *, random_seed: Any = 0, progressbar: bool = True
    ) -> MaximumLikelihood:
        """The maximum of the likelihood. Priors are ignored, and fixed values are kept.

        A parameter has an entry for each group, if there are groups. ``lrs`` is against ranking at
        random, and ``r2`` and ``chi2`` are NaN. Nothing is random in it.
        """
        spec = self.specify(data)
        spec.units_to_fit()
        with progress("Maximizing the likelihood", shown=progressbar):
            peak = spec.peak(spec.errors)
            by_chance = spec.peak(FractionErrors(data.set_size, "random"), fraction=1.0)
        notes = spec.unbounded(peak)
        for note in notes:
            warn(note, DiagnosticWarning)
        if self.method == "normal":
            notes += ("This uses the normal approximation to the error matrix.",)
        notes += spec.caveats

        def shaped(values: dict[str, np.ndarray]) -> dict[str, Any]:
            return {name: x if len(x) > 1 else x.item() for name, x in values.items()}

        return MaximumLikelihood(
            params=shaped(peak.params),
            standard_errors=shaped(peak.standard_errors),
            log_likelihood=peak.log_likelihood,
            lrs=2 * (peak.log_likelihood - by_chance.log_likelihood),
            r2=math.nan,
            chi2=math.nan,
            finite=not spec.unbounded(peak),
            items=data.groups,
            notes=notes,
        )

    def specify(self, data: RankedSetSample) -> SampleSpecification:
        check_sample(data)
        return SampleSpecification(self, data)


def _some_values(given: Any) -> Any:
    if isinstance(given, dict):
        raise ValueError(f"Fix a parameter at a number, or a list in the groups' order: {given}.")
    if not is_prior(given):
        return given
    many = pm.distributions.shape_utils.change_dist_size(given, (10_000,), expand=True)
    return pm.draw(many, random_seed=0, mode="FAST_COMPILE")
