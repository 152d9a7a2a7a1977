"""The family for ranked-set samples."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm

from bayesrank.data.ranked_set_sample import RankedSetSample, check_sample
from bayesrank.errors import DataError, DataWarning, DiagnosticWarning, warn
from bayesrank.families.options import Options
from bayesrank.inference.sampling import sample
from bayesrank.likelihoods.ranked_sets import errors as error_models
from bayesrank.likelihoods.ranked_sets import estimate, graphs, orders, populations
from bayesrank.likelihoods.ranked_sets.errors import Errors, FractionErrors
from bayesrank.likelihoods.ranked_sets.fit import RSSFit
from bayesrank.likelihoods.ranked_sets.likelihood import Units
from bayesrank.progress import progress
from bayesrank.results.maximum_likelihood import MaximumLikelihood
from bayesrank.terms.priors import is_fixed, is_prior

_PARAMETERS = ("theta", "rho", "fraction", "mu", "sigma")
_USE_A_POPULATION = 'Model the measurements instead, as with population="normal".'


@dataclass(frozen=True, repr=False)
class RSSModel(Options):
    """How well the sets of a ranked-set sample were ranked, and what the population is like.

    A unit judged i-th is truly j-th with the chance ``errors[i, j]``, whatever its measurement.
    Each group of the sample has errors of its own.

    Parameters
    ----------
    distance : str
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

    distance: str = "kendall"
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
        for name in _PARAMETERS:
            self._check_continuous(name)
        model = self._errors(3)
        if self.method == "normal":
            model.matrix(0)
        if (given := self._given(model)) is not None:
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
        units, ranks = self._units_to_fit(data), np.arange(1, data.set_size + 1)
        coords: dict[str, Any] = {"judged_rank": ranks, "true_rank": ranks}
        coords[self._unit] = np.arange(len(units.values))
        coords |= {"group": data.groups} if data.groups else {}
        coords |= {} if self.population else {"place": np.arange(units.values.shape[1]) + 1}
        dim, errors = "group" if data.groups else None, self._errors(data.set_size)
        with pm.Model(coords=coords, model=None) as model:
            matrices = graphs.add_errors(errors, self._given(errors), dim, self.default_priors)
            if self.population is None:
                graphs.observe_cycles(units, matrices)
            else:
                own = None if self.shared_population else dim
                samples = self._samples(units)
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
    ) -> RSSFit:
        """Sample the posterior, and warn of any problem. The options are every family's."""
        target_accept = 0.9 if target_accept is None else target_accept
        options = (draws, tune, chains, cores, random_seed, progressbar, target_accept)
        idata = sample(lambda: (self.build(data), [], {}), *options)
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
        units, model = self._units_to_fit(data), self._errors(data.set_size)
        with progress("Maximizing the likelihood", shown=progressbar):
            peak = self._peak(model, units)
            by_chance = self._peak(FractionErrors(data.set_size, "random"), units, fraction=1.0)
        notes = self._unbounded(peak, data)
        for note in notes:
            warn(note, DiagnosticWarning)
        if self.method == "normal":
            notes += ("This uses the normal approximation to the error matrix.",)
        notes += self._caveats(units)

        def shaped(values: dict[str, np.ndarray]) -> dict[str, Any]:
            return {name: x if len(x) > 1 else x.item() for name, x in values.items()}

        return MaximumLikelihood(
            params=shaped(peak.params),
            standard_errors=shaped(peak.standard_errors),
            log_likelihood=peak.log_likelihood,
            lrs=2 * (peak.log_likelihood - by_chance.log_likelihood),
            r2=math.nan,
            chi2=math.nan,
            finite=not self._unbounded(peak, data),
            items=data.groups,
            notes=notes,
        )

    def _peak(self, model: Errors, units: Units, **more: float) -> estimate.Peak:
        fixed = {name: x for name in _PARAMETERS if is_fixed(x := getattr(self, name))} | more
        return estimate.maximize(model, self.population, self.shared_population, units, fixed)

    def _unbounded(self, peak: estimate.Peak, data: RankedSetSample) -> tuple[str, ...]:
        is_infinite = np.isinf(peak.params.get("theta", 0))
        if not is_infinite.any():
            return ()
        whose = f" for {', '.join(np.array(data.groups)[is_infinite])}" if data.groups else ""
        return (
            f"The maximum likelihood theta is not finite{whose}: no errors fit better than perfect "
            "ranking. The posterior, from fit, is proper; the data bound theta from below, and "
            "its upper tail is the prior's.",
        )

    def _caveats(self, units: Units) -> tuple[str, ...]:
        concomitant = (
            "The model takes a ranking error to be independent of the measurement. Where sets "
            "really are sorted by a second variable, rho is higher than its correlation."
        )
        ties = (
            "A tie counts as any order of its units. That is approximate for rounded measurements, "
            "and flatters the ranking."
        )
        has_ties = not self.population and bool((units.values < 0).any())
        return (*[concomitant] * (self.errors == "bivariate_normal"), *[ties] * has_ties)

    @property
    def _unit(self) -> str:
        return "measurement" if self.population else "cycle"

    def _errors(self, set_size: int) -> Errors:
        return error_models.make_errors(self.errors, set_size, self.distance, self.method)

    def _given(self, model: Errors) -> Any:
        return error_models.own_value(model, theta=self.theta, rho=self.rho, fraction=self.fraction)

    def _samples(self, units: Units) -> list[np.ndarray]:
        """The measurements of each population."""
        groups = np.unique(units.groups)
        return [units.values] if self.shared_population else [units.of_group(x)[0] for x in groups]

    def _units_to_fit(self, data: RankedSetSample) -> Units:
        units = self._units(data, data)
        for name in _PARAMETERS:
            size = 1 if self.shared_population and name in ("mu", "sigma") else len(data.groups)
            if isinstance(given := getattr(self, name), tuple) and len(given) != size:
                raise DataError(f"{name} needs one number, or one for each group; not {given}.")
        _warn_if_reversed(data)
        if self.population is None:
            for at, name in enumerate(data.groups or [""]):
                if not (units.of_group(at).values[:, 1:] > 0).any():
                    raise DataError(
                        f"No cycle{f' of {name!r}' * bool(name)} has two different measurements. "
                        f"{_USE_A_POPULATION}"
                    )
        elif not all(np.ptp(values) for values in self._samples(units)):
            raise DataError(
                "A population needs two different measurements at least. Gather more, or let the "
                "groups share one with shared_population=True."
            )
        return units

    def _units(self, data: RankedSetSample, fitted: RankedSetSample) -> Units:
        """With the groups numbered as in the ``fitted`` data."""
        check_sample(data)
        rows = data._rows
        groups = pd.Index(fitted.groups or [""]).get_indexer(rows["group"])
        if data.set_size != fitted.set_size or (groups < 0).any():
            raise DataError(
                f"The data must have the set size of the fit, {fitted.set_size}, and its groups, "
                f"{list(fitted.groups)}, or some of them."
            )
        if self.population:
            if self.population != "normal" and (rows["value"] <= 0).any():
                _, cycle, rank, value = rows[rows["value"] <= 0].iloc[0]
                raise DataError(
                    f"Cycle {cycle}, judged rank {rank} is {value}, but a {self.population} "
                    'population is positive. Use population="normal", or none.'
                )
            return Units(rows["value"].to_numpy(), groups, rows["rank"].to_numpy() - 1)
        data._check_cycles()
        cycles = data._cycles()
        longest = min(orders.LONGEST_CYCLE, orders.LARGEST_DEGREE // data.set_size)
        if data.set_size > orders.LARGEST_SET or cycles.shape[1] > longest:
            raise DataError(
                f"A cycle of {cycles.shape[1]} units from sets of {data.set_size} is too long to "
                f"sum over. {_USE_A_POPULATION}"
            )
        if (tie := rows.value_counts(["group", "cycle", "value"]).max()) > orders.LARGEST_TIE:
            raise DataError(
                f"A cycle has {tie} tied measurements, and at most {orders.LARGEST_TIE} can be "
                f"summed over. {_USE_A_POPULATION}"
            )
        return Units(cycles, groups[np.unique(data._cycle_index, return_index=True)[1]])

    def _check_data(self, data: Any) -> None:
        check_sample(data)

    def _take(self, data: RankedSetSample, is_kept: np.ndarray) -> RankedSetSample:
        return data._take(is_kept if self.population else is_kept[data._cycle_index])

    def _strata(self, data: RankedSetSample) -> np.ndarray:
        units = self._units(data, data)
        return units.groups if units.ranks is None else units.groups * data.set_size + units.ranks


def _warn_if_reversed(data: RankedSetSample) -> None:
    rows = data._rows
    ranks, values = (
        rows.groupby("group")[x].transform(
            lambda own: own.rank(pct=True) - own.rank(pct=True).mean()
        )
        for x in ("rank", "value")
    )
    spread = np.sqrt((ranks**2).sum() * (values**2).mean())
    if (ranks * values).sum() < -3 * spread:
        warn(
            "The measurements fall as the judged rank rises. Rank 1 is for the unit judged "
            "smallest: if yours is for the largest, reverse the ranks.",
            DataWarning,
        )


def _some_values(given: Any) -> Any:
    if isinstance(given, dict):
        raise ValueError(f"Fix a parameter at a number, or a list in the groups' order: {given}.")
    if not is_prior(given):
        return given
    many = pm.distributions.shape_utils.change_dist_size(given, (10_000,), expand=True)
    return pm.draw(many, random_seed=0, mode="FAST_COMPILE")
