"""A family writes a PyMC model. Its posterior and its maximum are then found from that model."""

from dataclasses import dataclass
from typing import Any

import pymc as pm

from bayesrank.compose.classes import ALL_WEIGHTS
from bayesrank.data.rankings import Rankings, check_rankings
from bayesrank.families import maxima
from bayesrank.families.definition import Definition
from bayesrank.families.specification import Specification
from bayesrank.families.writing import write_with_counts, write_with_table
from bayesrank.graphs.variables import CompletedVariable
from bayesrank.inference.sampling import checked_settings, sample
from bayesrank.progress import progress
from bayesrank.results.fit import Fit
from bayesrank.results.maximum_likelihood import MaximumLikelihood
from bayesrank.results.relabelling import relabel
from bayesrank.terms.sparse import check_fit_affordable, check_table_affordable


@dataclass(frozen=True)
class Family(Definition):
    """A likelihood with its priors.

    To write your own, give a subclass the methods :meth:`likelihood` and :meth:`add_priors`. It
    then has ``fit``, ``mle``, the options below, LOO, the plots, and saving. For options of its
    own, make it a frozen dataclass.

    Parameters
    ----------
    classes : int
        The number of latent classes of judges, each with parameters and effects of its own.
    noise_class : bool
        Add a class of judges who rank at random.
    weight : PyMC ``.dist()`` or float
        A Dirichlet prior on the shares of the classes, the noise class last; or its concentration,
        which is 1 by default.
    covariates : str
        A formula in ``data.covariates``, such as ``"age + hours"``. Each item's utility has an
        ``effect`` of each term. In a family without utilities, ``exp(effect * term)`` multiplies
        the parameter that the class attribute ``effects_on`` names: ``theta`` under Mallows, and
        the log odds of ``p`` under ISR. Either way, the parameter is that of the average judge.
    group : str
        A covariate whose groups depart from that parameter by ``group_effect``, of the learnt size
        ``group_spread``.
    item_covariates : DataFrame indexed by item
        Utilities follow its columns, or the terms of ``item_formula``, by ``item_effect``. Each
        item also has a part of its own, of the learnt size ``item_spread``.
    judge_item_covariates : list of str
        Values for each judge and item: ``"own"`` names the covariates ``own_<item>``. Each name has
        one ``judge_item_effect`` on the utilities.
    effect, item_effect, item_spread, judge_item_effect, group_spread : PyMC ``.dist()`` or numbers
        Priors or fixed values, in the covariates' own units. The defaults do not depend on those.
    default_priors : {2, 1}
        The edition of the default priors. 1 gives those of the first release, whose scales are
        fixed. A saved fit keeps its own.
    """

    def specify(self, data: Rankings) -> Specification:
        check_rankings(data)
        return Specification(self, data)

    def build(self, data: Rankings) -> pm.Model:
        """The PyMC model, to extend or to sample yourself. The rankings are the variable ``y``.

        For large, sparse data, ``y`` holds only the entries that were ranked.
        """
        return write_with_table(self.specify(data))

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
        sampler: str | None = None,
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
        sampler : {"fixed", "classes", "gibbs", "nutpie", "pymc"}
            By default, the first of these that can serve the model. One that cannot says why.
            :attr:`Fit.sampler` tells which one ran.
        """

        settings = checked_settings(
            draws, tune, chains, cores, random_seed, progressbar, target_accept
        )
        spec = self.specify(data)

        def write() -> tuple[pm.Model, dict[str, Any]]:
            check_fit_affordable(data)
            if not spec.needs_sparse_rows:
                check_table_affordable(data, data.n_judges, spec.subject)
            is_extended = type(self).build is not _OWN_BUILD
            model = self.build(data) if is_extended else write_with_counts(spec, may_sample=True)
            spec.warn_of_gaps()
            return model, self.sampler_options(data) | {"var_names": self._kept(model)}

        idata = sample(write, settings, sampler)
        with progress("Checking the chains", shown=progressbar):
            self.tidy(idata)
            if self.is_mixture:
                relabel(idata, spec.likelihood, *spec.rows(data))
            spec.record(idata)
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
        spec = self.specify(data)
        check_fit_affordable(data)
        if self.group is not None:
            raise ValueError(
                "Pooling by group is a prior, and mle ignores priors. Use fit; or estimate each "
                f'group apart, with covariates="C({self.group})".'
            )
        if not self.has_sparse_form:
            check_table_affordable(data, len(data.counts), spec.subject)
        with progress("Maximizing the likelihood", shown=progressbar):
            if self.is_mixture or self.has_covariates:
                return maxima.maximize(spec, random_seed)
            return self.maximize(data, random_seed)

    def maximize(self, data: Rankings, random_seed: Any) -> MaximumLikelihood:
        """A built-in family may know a quicker way, where it has no classes or covariates."""
        return maxima.maximize(self.specify(data), random_seed)

    def _kept(self, model: pm.Model) -> tuple[str, ...]:
        """Not the sampled completions, or the classes' own variables, which are kept stacked."""
        names = [
            x.name for x in model.unobserved_RVs if not isinstance(x.owner.op, CompletedVariable)
        ]
        if self.is_mixture:
            names = [name for name in names if "::" not in name and name != ALL_WEIGHTS]
        return tuple(names)


_OWN_BUILD = Family.build
