"""How much an approximate likelihood errs on the data at hand."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bayesrank.compose.completions.likelihood import ESTIMATE_NAME, CenteredLikelihood
from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.likelihood import Likelihood
from bayesrank.results.diagnostics import Problem
from bayesrank.results.posterior import CountedRows

_LARGEST_DISTORTION = 0.5


@dataclass(frozen=True)
class Accuracy:
    largest_error: float = 0.0
    """In one judge's log probability."""
    total_error: float = 0.0
    """In the log likelihood."""
    notes: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()


def assess(likelihood: Likelihood, rows: CountedRows) -> Accuracy:
    core = likelihood.core
    if isinstance(core, CenteredLikelihood) and core.sweeps:
        others = (
            _of_sums(likelihood, replace(core, sweeps=0), rows) if core.sum_approximation else None
        )
        errors = likelihood.errors(core.estimate_errors, rows.patterns, rows.draws)
        return _with_estimates(others or Accuracy(), errors, rows.counts)
    return _of_sums(likelihood, core, rows) if core.approximation else Accuracy()


def _of_sums(likelihood: Likelihood, core: Likelihood, rows: CountedRows) -> Accuracy:
    patterns, _, counts, draws = rows
    errors = likelihood.errors(core.approximation_errors, patterns, draws)
    total = distortion = core.total_error(counts, errors)
    if likelihood is likelihood.core:
        distortion = core.distortion(patterns, counts, draws, errors)
    largest = float(np.abs(errors).max())
    return accuracy_of(str(core.approximation), core.remedy, "judge", largest, total, distortion)


def _with_estimates(others: Accuracy, errors: Floats, counts: Ints) -> Accuracy:
    """These estimates never enter the posterior, so they are no problem of the fit."""
    largest = float(np.sqrt((errors**2).mean(axis=1)).max())
    # The mean over a few draws holds any bias, and more noise than LOO's mean over many does.
    means = errors.mean(axis=1)
    total = max(abs(float(counts @ means)), math.hypot(*counts * means))
    note = (
        "The missing part of the partial rows is sampled along with the parameters. Only LOO, "
        f"WAIC and log_prob use a {ESTIMATE_NAME}. Under one draw, its error in a judge's log "
        f"probability is up to about {largest:.1g}."
    )
    return Accuracy(
        math.hypot(others.largest_error, largest),
        math.hypot(others.total_error, total),
        (*others.notes, note),
        others.problems,
    )


def accuracy_of(
    name: str, remedy: str, unit: str, largest: float, total: float, distortion: float
) -> Accuracy:
    note = (
        f"This uses the {name}. Its error in a {unit}'s log probability is up to about "
        f"{largest:.1g}."
    )
    problem = Problem(
        "approximation",
        f"The {name} is inaccurate for these data: it is off by up to {largest:.2g} for a {unit}, "
        f"and by about {max(total, distortion):,.1f} in the log likelihood, so the parameters and "
        "LOO may be biased.",
        remedy,
    )
    problems = (problem,) * bool(distortion > _LARGEST_DISTORTION)
    return Accuracy(float(largest), float(total), (note,), problems)
