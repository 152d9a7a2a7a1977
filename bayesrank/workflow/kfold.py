"""Cross-validation by refitting."""

import operator
import warnings
from concurrent.futures import Executor
from typing import Any

import numpy as np
from arviz_stats.utils import ELPDData, ELPDDataLOOKFold

from bayesrank.errors import DataError, DataWarning, DiagnosticWarning, warn
from bayesrank.families.family import Family
from bayesrank.likelihoods.ranked_sets.family import RSSModel
from bayesrank.results.diagnostics import Problem
from bayesrank.results.judges import Judges
from bayesrank.workflow.many import run


def kfold(
    family: Family | RSSModel,
    data: Any,
    k: int = 10,
    *,
    executor: Executor | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
    **options: Any,
) -> ELPDData:
    """Score each of ``k`` parts of the judges under a fit to the others.

    Use it where LOO is unreliable. The folds depend on the data alone, so families are compared
    on the same ones, and judges who answered alike are spread evenly over them.

    Parameters
    ----------
    k : int
        From 2 to the number of judges, which is exact leave-one-out. One more fit, to all the
        judges, gives the effective number of parameters.
    executor, random_seed, **options
        As for :func:`fit_many`.

    Returns
    -------
    ELPDData
        As from :func:`loo`, without Pareto k. ``compare(results, ic="kfold")`` ranks several.
    """
    source = family.specify(data)
    strata = source.strata
    if not 2 <= operator.index(k) <= len(strata):
        raise ValueError(f"k must be from 2 to the {len(strata):,} {source.unit}s, not {k}.")
    family.build(data)
    if isinstance(family, Family):
        family.specify(data).warn_of_gaps()
    shuffled = np.random.default_rng(0).permutation(strata.max() + 1)[strata]
    folds = np.argsort(np.argsort(shuffled, kind="stable")) % k
    jobs = {str(fold): (family, source.take(folds != fold)) for fold in range(k)}
    jobs["all"] = family, data
    held_out = np.empty(len(strata))
    doubts: list[Problem] = []
    for name, fit in run(jobs, executor, random_seed, progressbar, options):
        if isinstance(fit, Exception):
            raise _in_a_fold(fit) if name != "all" and isinstance(fit, DataError) else fit
        doubts += fit.diagnose().problems[:1]
        if name == "all":
            judges, fitted = Judges(fit, None), fit.log_prob(data, progressbar=False)
        else:
            own = folds == int(name)
            left_out: Any = source.take(own)
            try:
                # A fold may hold all of a group, which is then rightly scored as a new one.
                with warnings.catch_warnings(action="ignore", category=DataWarning):
                    held_out[own] = fit.log_prob(left_out, progressbar=False)
            except DataError as error:
                raise _in_a_fold(error) from None
    if doubts:
        warn(f"{len(doubts)} of the {k + 1} fits had a problem. {doubts[0]}", DiagnosticWarning)
    totals = judges.totals(judges.labelled(held_out), judges.labelled(fitted.to_numpy()))
    return ELPDDataLOOKFold(**totals, warning=bool(doubts), good_k=np.nan, n_folds=k)


def _in_a_fold(error: DataError) -> DataError:
    return DataError(f"The model suits all the data, but not one of the folds. {error}")
