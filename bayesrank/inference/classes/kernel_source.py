"""Classes that their likelihood can weigh in a kernel of its own, with no PyTensor graph."""

from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from pytensor.graph import Variable
from scipy.special import softmax

from bayesrank.graphs.evaluation import shape_of
from bayesrank.graphs.variables import fixed_value
from bayesrank.inference.classes.density import bind
from bayesrank.inference.classes.reading import ClassModel
from bayesrank.inference.classes.space import Source, State, with_last
from bayesrank.inference.derived import Derived
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.rows import uniform_log_probs

_WORK_PER_CALL, _WORK_PER_ROW = 300.0, 4.0


class ClassKernel(NamedTuple):
    classes: Any
    """It has the ``origin``, ``size`` and ``work`` of one class, the kernel's ``terms``, and a
    ``report`` of the parameters."""
    log_density: Any
    variables: dict[str, Variable]
    """The first class's free variables, by their names in the report."""


@singledispatch
def class_kernel(op: Any, model: ClassModel, has_prior: bool) -> ClassKernel | None:
    """A likelihood may register one. None, unless it knows the priors."""
    return None


def kernel_source(model: ClassModel, names: list[str], has_prior: bool) -> Source | None:
    (op, _, is_shared), weights, rows = model.components[0], model.weights, model.rows
    is_dirichlet = isinstance(weights.owner.op, pm.Dirichlet)
    concentration = fixed_value(weights.owner.inputs[2]) if is_dirichlet else None
    if concentration is None or concentration.min() <= 0 or not is_shared or model.model.potentials:
        return None
    kernel = class_kernel(op, model, has_prior)
    if kernel is None or set(kernel.variables.values()) != set(model.variables[0]):
        return None
    classes, n_classes = kernel.classes, len(model.variables)
    first, logs = n_classes * classes.size, np.log(as_floats(concentration))
    derived = Derived(model.model, model.model.free_RVs, names)

    def parameters(centers: Ints, values: Floats) -> tuple[dict[str, np.ndarray], Floats]:
        own = values[:, :first].reshape(len(values), n_classes, classes.size)
        return classes.report(centers, own), softmax(with_last(values[:, first:]), axis=1)

    def report(centers: Ints, values: Floats) -> dict[str, np.ndarray]:
        reported, shares = parameters(centers, values)
        draws = {weights: shares}
        for name, rv in kernel.variables.items():
            at = model.variables[0].index(rv)
            for label, own in enumerate(model.variables):
                draws[own[at]] = reported[name][:, label].reshape(len(values), *shape_of(rv))
        return derived(draws, len(values))

    def log_joints(chosen: Ints | slice, centers: Ints, values: Floats) -> Floats:
        (reported, shares), own = parameters(centers, values), as_ints(rows[chosen])
        parts = [
            op.likelihood.log_probs(own, {name: x[:, k] for name, x in reported.items()})
            for k in range(n_classes)
        ]
        parts += [uniform_log_probs(own)[0][:, None]] * (len(logs) - n_classes)
        with np.errstate(divide="ignore"):
            return np.stack(np.broadcast_arrays(*parts)) + np.log(shares).T[:, None]

    n_ranks = rows.shape[1] if "center" in kernel.variables else 0
    return Source(
        State(
            as_ints(np.tile(np.arange(1, n_ranks + 1), (n_classes, 1))),
            np.r_[np.tile(classes.origin, n_classes), (logs - logs.mean())[:-1]],
        ),
        classes.size,
        _WORK_PER_CALL + _WORK_PER_ROW * len(rows) + n_classes * classes.work,
        lambda: bind(
            kernel.log_density, classes.terms(as_floats(concentration) * has_prior, n_classes)
        ),
        report,
        log_joints,
    )
