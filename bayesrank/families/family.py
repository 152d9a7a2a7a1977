"""What every family of models does in the same way."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayesrank.compose import classes as mixtures
from bayesrank.compose.mixture import MixtureLikelihood
from bayesrank.data.description import is_mostly_uninformative, uninformative_notes
from bayesrank.data.rankings import Rankings, check_rankings
from bayesrank.errors import DataWarning, DiagnosticWarning, warn
from bayesrank.families import class_fitting
from bayesrank.families.judge import Judge
from bayesrank.families.options import Options
from bayesrank.families.sparse import (
    check_fit_affordable,
    check_table_affordable,
    describe_gaps,
    listed_patterns,
)
from bayesrank.inference.chains import DirectPlan
from bayesrank.inference.sampling import Plan, sample
from bayesrank.kernels.compiled import Ints
from bayesrank.kernels.likelihood import Draws, Likelihood
from bayesrank.kernels.registry import to_json
from bayesrank.progress import progress
from bayesrank.results.approximation import assess
from bayesrank.results.diagnostics import Problem
from bayesrank.results.fit import Fit
from bayesrank.results.groups import split
from bayesrank.results.maximum_likelihood import MaximumLikelihood, explained
from bayesrank.results.observed import record_rankings
from bayesrank.results.posterior import GROUP_NAME, LIKELIHOOD_ATTRIBUTE
from bayesrank.results.relabelling import relabel
from bayesrank.terms.default_priors import FIRST_EDITION
from bayesrank.terms.priors import is_prior

_LIKE_INFINITY = 60.0


@dataclass(frozen=True, repr=False)
class Family(Options, ABC):
    """A likelihood with its priors. Subclasses are frozen dataclasses.

    Parameters
    ----------
    classes : int
        The number of latent classes of judges, each with parameters of its own.
    noise_class : bool
        Add a class of judges who rank at random.
    weight : PyMC ``.dist()`` or float
        A Dirichlet prior on the shares of the classes, the noise class last; or its concentration,
        which is 1 by default.
    default_priors : {2, 1}
        The edition of the default priors. 1 gives those of the first release, whose scales are
        fixed. A saved fit keeps its own.
    """

    _: KW_ONLY
    classes: int = 1
    noise_class: bool = False
    weight: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_continuous("weight")
        mixtures.check_options(self.classes, self.noise_class, self.weight)

    def build(self, data: Rankings) -> pm.Model:
        """The PyMC model, to extend or to sample yourself. The rankings are the variable ``y``."""
        check_rankings(data)
        check_table_affordable(data, data.n_judges, self._subject)
        coords = {"judge": np.arange(data.n_judges), "item": data.items}
        with pm.Model(coords=coords, model=None) as model:
            if self._is_mixture:
                mixtures.add_classes(self, data)
            elif judge := self._add_variables(data):
                judge.observe(data)
        return model

    def fit(
        self,
        data: Rankings,
        *,
        draws: int = 1000,
        tune: int = 500,
        chains: int = 4,
        cores: int | None = None,
        random_seed: Any = None,
        progressbar: bool = True,
        target_accept: float | None = None,
    ) -> Fit:
        """Sample the posterior, and warn of any problem that :meth:`Fit.diagnose` finds.

        Parameters
        ----------
        data : Rankings
        draws, tune : int
            The draws kept from each chain, and those discarded before them.
        chains, cores : int
            The chains, and how many run at once (by default, as many as there are processors).
        random_seed : int or numpy.random.Generator
            Fixes the result, whatever ``cores`` is.
        progressbar : bool
            Report on work that takes long: a bar, or plain lines in a log.
        target_accept : float
            For families sampled by NUTS: nearer to 1 takes smaller steps, against divergences.
        """

        def plan() -> Plan | DirectPlan:
            check_rankings(data)
            check_fit_affordable(data)
            mixed = class_fitting.plan_sampling(self, data) if self._is_mixture else None
            if direct := mixed or self._direct_plan(data):
                self._warn_of_gaps(data)
                return direct
            model = self._working_model(data)
            self._warn_of_gaps(data)
            options = self._sampler_options() | self._options_for(data)
            return model, self._steps(model, data), options

        idata = sample(plan, draws, tune, chains, cores, random_seed, progressbar, target_accept)
        with progress("Checking the chains", shown=progressbar):
            self._tidy(idata)
            if self._is_mixture:
                relabel(idata, self._whole_likelihood(data), data)
            self._add_data(idata, data)
            if self._is_mixture and "observed_data" not in idata.children:
                record_rankings(idata, listed_patterns(data), data.pattern_index, data.items, True)
            idata["posterior"].attrs[LIKELIHOOD_ATTRIBUTE] = to_json(self._whole_likelihood(data))
            fit = Fit(self, data, idata)
            problems = fit.diagnose().problems
        for problem in problems:
            problem.warn()
        return fit

    def mle(
        self, data: Rankings, *, random_seed: Any = 0, progressbar: bool = True
    ) -> MaximumLikelihood:
        """The maximum of the likelihood. Priors are ignored, and fixed values are kept.

        Where the maximum has to be searched for, ``random_seed`` fixes the search, and a note on
        the result says so.
        """
        check_rankings(data)
        check_fit_affordable(data)
        if not self._takes_listed_rows:
            check_table_affordable(data, len(data.counts), self._subject)
        with progress("Maximizing the likelihood", shown=progressbar):
            if self._is_mixture:
                return class_fitting.maximize(self._without_priors(), data, random_seed)
            return self._mle(data, random_seed)

    @abstractmethod
    def _mle(self, data: Rankings, random_seed: Any) -> MaximumLikelihood: ...

    @abstractmethod
    def _likelihood(self, data: Rankings) -> Likelihood:
        """That of one class."""

    @abstractmethod
    def _add_variables(self, data: Rankings) -> Judge | None:
        """Add one class's priors to the model on the stack, and return the distribution of a row;
        or add the observed rankings too."""

    @property
    def _is_mixture(self) -> bool:
        return self.classes > 1 or bool(self.noise_class)

    @property
    def _takes_listed_rows(self) -> bool:
        """Whether it can do without a table of judges × items."""
        return False

    @property
    def _subject(self) -> str:
        return type(self).__name__ + " with latent classes" * self._is_mixture

    def _direct_plan(self, data: Rankings) -> DirectPlan | None:
        """A compiled sampler of ``build``'s posterior, if there is one for these options."""
        return None

    def _working_model(self, data: Rankings) -> pm.Model:
        """What ``fit`` and ``mle`` work on: ``build``'s, or a quicker one with its posterior."""
        return self.build(data)

    def _rows(self, data: Rankings, fitted: Rankings) -> tuple[Any, Ints]:
        """The distinct rows as the likelihood takes them, with the items in the order of the
        ``fitted`` data; and which of them each judge gave."""
        check_table_affordable(data, len(data.counts), self._subject)
        columns = pd.Index(data.items).get_indexer(fitted.items)
        return data.patterns.take(columns, axis=1), data.pattern_index

    def _add_data(self, idata: xr.DataTree, data: Rankings) -> None:
        """Add what LOO needs of the data, where the model did not hold it."""
        if self._group_names(data):  # The model holds each group's rankings apart.
            record_rankings(idata, listed_patterns(data), data.pattern_index, data.items, True)
            idata["constant_data"] = xr.Dataset({GROUP_NAME: ("judge", self._groups(data, data))})

    def _gaps(self, data: Rankings) -> tuple[str, ...]:
        """A note, if the comparisons leave some items unconnected."""
        return describe_gaps(data)

    def _warn_of_gaps(self, data: Rankings) -> None:
        for note in self._gaps(data):
            warn(note, DataWarning)
        if is_mostly_uninformative(data):
            warn(uninformative_notes(data)[0], DataWarning)

    def _whole_likelihood(self, data: Rankings) -> Any:
        one = self._likelihood(data)
        return MixtureLikelihood(one, self.classes, self.noise_class) if self._is_mixture else one

    def _without_priors(self) -> Self:
        """The same likelihood, with every free parameter over its default range."""
        priors = [field.name for field in fields(self) if is_prior(getattr(self, field.name))]
        free = {name: self._when_free(name) for name in priors}
        # The first edition learns no spreads, which the likelihood alone would leave open.
        return replace(self, default_priors=FIRST_EDITION, **free)

    def _when_free(self, name: str) -> Any:
        """The value of an option that leaves its parameter free, with the default prior."""
        return None

    def _reported(self, data: Rankings) -> tuple[str, ...]:
        """The variables that a reader wants to see."""
        return self._likelihood(data).parameters

    def _problems(self, idata: xr.DataTree, data: Rankings) -> tuple[Problem, ...]:
        """Doubts that only the family can see, such as a prior that the data contradict."""
        return ()

    def _spreads(self, data: Rankings) -> tuple[str, ...]:
        """Spreads of priors that are not reported, but that each class keeps with its draws."""
        return ()

    def _notes(self, draws: Draws) -> tuple[str, ...]:
        return ()

    def _about(self, data: Rankings) -> tuple[str, ...]:
        """Notes that depend on the data, and not on the draws."""
        return ()

    def _group_names(self, data: Rankings) -> tuple[str, ...]:
        """The groups of judges that have parameters of their own, if any do."""
        return ()

    def _groups(self, data: Rankings, fitted: Rankings) -> Ints:
        """The position of each judge's group among those of the ``fitted`` data."""
        return np.zeros(data.n_judges, np.int64)

    def _sampler_options(self) -> dict[str, Any]:
        return {}

    def _options_for(self, data: Rankings) -> dict[str, Any]:
        """More of those, which these data call for."""
        return {}

    def _check_data(self, data: Any) -> None:
        check_rankings(data)

    def _check_switch(self, name: str) -> None:
        """The same, for an option that also takes True for its default prior, or False."""
        if getattr(self, name) is False:
            object.__setattr__(self, name, None)
        elif getattr(self, name) is not True:
            self._check_continuous(name)

    def _estimate(
        self,
        data: Rankings,
        params: dict[str, Any],
        standard_errors: dict[str, Any],
        not_finite: str | None,
        notes: Sequence[str] = (),
    ) -> MaximumLikelihood:
        """The result of ``mle``, with its warnings. ``not_finite`` says why, if that is so."""
        likelihood = self._whole_likelihood(data)
        draws = {
            name: np.nan_to_num([x], posinf=_LIKE_INFINITY, neginf=-_LIKE_INFINITY)
            for name, x in params.items()
        }
        groups = split(*self._rows(data, data), self._groups(data, data), likelihood, draws)
        accuracy = assess(likelihood, groups)
        self._warn_of_gaps(data)
        if not_finite:
            notes = [
                f"The maximum is not finite: {not_finite} The posterior, from fit, is proper.",
                *notes,
            ]
            warn(notes[0], DiagnosticWarning)
        for problem in accuracy.problems:
            problem.warn()
        return MaximumLikelihood(
            params=params,
            standard_errors=standard_errors,
            finite=not not_finite,
            items=data.items,
            notes=(
                *notes,
                *accuracy.notes,
                *self._notes(draws),
                *self._about(data),
                *(uninformative_notes(data) if is_mostly_uninformative(data) else ()),
                *self._gaps(data),
            ),
            **explained(likelihood, groups),
        )

    def _steps(self, model: pm.Model, data: Rankings) -> list:
        """A step method for every free variable, or none to leave them all to NUTS."""
        return []

    def _tidy(self, idata: xr.DataTree) -> None:
        """Where several parameter values give one distribution, report each draw in one way."""
