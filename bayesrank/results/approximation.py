"""How much an approximate likelihood errs on the data at hand."""

from dataclasses import dataclass

import numpy as np

from bayesrank.kernels.likelihoods import Likelihood
from bayesrank.results.diagnostics import Problem
from bayesrank.results.groups import Group

_LARGEST_DISTORTION = 0.5


@dataclass(frozen=True)
class Accuracy:
    largest_error: float = 0.0
    """In one judge's log probability."""
    total_error: float = 0.0
    """In the log likelihood."""
    notes: tuple[str, ...] = ()
    problems: tuple[Problem, ...] = ()


def assess(likelihood: Likelihood, groups: list[Group]) -> Accuracy:
    if likelihood.approximation is None:
        return Accuracy()
    largest = total = distortion = 0.0
    for _, patterns, _, counts, draws in groups:
        errors = likelihood.approximation_errors(patterns, draws)
        largest = max(largest, float(np.abs(errors).max()))
        total += likelihood.total_error(counts, errors)
        distortion += likelihood.distortion(patterns, counts, draws, errors)
    return accuracy_of(
        likelihood.approximation, likelihood.remedy, "judge", largest, total, distortion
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
