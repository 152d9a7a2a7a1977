"""Recognizing a PyMC prior as one that compiled code can weigh."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import IntervalTransform, LogTransform

from bayesrank.errors import DiagnosticWarning, warn
from bayesrank.graphs.variables import fixed_value
from bayesrank.inference.scalar_prior import ScalarPrior

_DEPTH_OF_A_SPIKE = 5.0


def scalar_prior_in(model: pm.Model, variable: Any) -> ScalarPrior | None:
    """That of a free variable, unless its transform cuts its range short; or a fixed value."""
    if (fixed := fixed_value(variable)) is not None:
        return ScalarPrior.of(fixed.item(), low=fixed.item(), high=fixed.item())
    if variable not in model.free_RVs or (prior := as_scalar_prior(variable)) is None:
        return None
    match transform := model.rvs_to_transforms[variable]:
        case None:
            return prior
        case LogTransform():
            ends: list = [0, math.inf]
        case IntervalTransform():
            bounds = transform.args_fn(*variable.owner.inputs)
            ends = [None if x is None else _one_number(pt.as_tensor_variable(x)) for x in bounds]
        case _:
            return None
    return prior if ends == [prior.low, prior.high] else None


def as_scalar_prior(variable: Any) -> ScalarPrior | None:
    """None unless it is of a kind listed here, with the same fixed parameters for each entry."""
    prior = _recognized(variable)
    if prior is not None and depth(prior) > _DEPTH_OF_A_SPIKE:
        warn(
            "This prior is not vague: it has a spike at 0, where rankings are uniform. Unless the "
            "judges clearly agree, the posterior has one too, and chains can miss it with clean "
            "diagnostics. Use the default, a gamma with a shape of 1 or more, or a log-normal with "
            "a sigma of 2 or less.",
            DiagnosticWarning,
        )
    return prior


def depth(prior: ScalarPrior) -> float:
    """How far the logarithm of the value spreads towards 0. It is 1 for an exponential."""
    if prior.log_precision:
        return prior.log_precision**-0.5
    return 1 / max(1 + prior.power, 1e-300)


def _recognized(variable: Any) -> ScalarPrior | None:
    op = variable.owner.op if variable.owner else None
    kinds = (
        pm.Exponential,
        pm.Gamma,
        pm.HalfNormal,
        pm.Normal,
        pm.Laplace,
        pm.LogNormal,
        pm.Uniform,
        pm.HalfStudentT,
        pm.StudentT,
    )
    kind = next((kind for kind in kinds if type(op) is kind.rv_type), None)
    if kind is None:
        return None
    numbers: list = [_one_number(x) for x in variable.owner.inputs[2:]]
    if None in numbers:
        return None
    first, last = numbers[0], numbers[-1]  # The last is a scale, or else an upper end.
    if not (math.isfinite(first + last) and last > (first if kind is pm.Uniform else 0)):
        return None
    if kind is pm.Exponential:
        return ScalarPrior.of(last, rate=1 / last)
    if kind is pm.Gamma and first > 0:
        return ScalarPrior.of(first * last, rate=1 / last, power=first - 1)
    if kind is pm.HalfNormal and first == 0:
        return ScalarPrior.of(last, precision=last**-2)
    # A chain does not start from a theta of 0, where no centre is better than another.
    if kind is pm.Normal:
        return ScalarPrior.of(first or last, low=-math.inf, location=first, precision=last**-2)
    if kind is pm.Laplace:
        return ScalarPrior.of(first or last, low=-math.inf, location=first, rate=1 / last)
    if kind is pm.LogNormal:
        return ScalarPrior.of(math.exp(first), power=first / last**2 - 1, log_precision=last**-2)
    if kind is pm.Uniform:
        return ScalarPrior.of((first + last) / 2, low=first, high=last)
    if kind in (pm.HalfStudentT, pm.StudentT) and first > 0:
        tails = {"tail_power": (first + 1) / 2, "tail_precision": 1 / (first * last**2)}
        if kind is pm.HalfStudentT:
            return ScalarPrior.of(last, **tails)
        return ScalarPrior.of(numbers[1] or last, low=-math.inf, location=numbers[1], **tails)
    return None


def _one_number(parameter: Any) -> float | None:
    value = fixed_value(parameter)
    return None if value is None or not value.size or np.ptp(value) != 0 else float(value.flat[0])
