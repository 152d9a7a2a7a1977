"""The log likelihood of a PyMC model, as a function of any centre and one unconstrained vector."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from bayesrank.graphs.variables import is_ranking
from bayesrank.inference.tape.evaluation import outputs_at, value_and_gradient
from bayesrank.inference.tape.model import flatten, initial_values, record, split, stabilized
from bayesrank.inference.tape.values import UnrecordableError
from bayesrank.kernels.compiled import Floats, Ints, as_ints


class ModelLikelihood:
    """It is read from a tape if one can hold it, and otherwise by PyTensor's Python code. A few
    hundred calls of that take less time than compiling the graph would.

    Attributes
    ----------
    center : array of int
        The initial value of the model's free ranking, which is empty if there is none.
    start : array
        That of the continuous variables.
    """

    def __init__(self, model: pm.Model, names: Sequence[str]) -> None:
        named = model.replace_rvs_by_values([model[name] for name in names])
        total, self._dtypes = stabilized(model.datalogp), [x.dtype for x in named]
        try:
            initial = initial_values(model)
        except UnrecordableError:
            with pytensor.config.change_flags(mode="FAST_COMPILE"):
                point = model.initial_point(0)
            initial = {x: point[x.name] for x in model.value_vars}
        # A variable that only a prior depends on, such as a spread, has no part in the maximum.
        used = set(ancestors([total, *named]))
        reals = [x for x in model.continuous_value_vars if x in used]
        centers = [x for x in model.discrete_value_vars if x in used]
        _check_centers([model.values_to_rvs[x] for x in centers])
        start = {x: initial[x] for x in [*reals, *centers]}
        self.center = as_ints(flatten(start[x] for x in centers))
        self.start = flatten(start[x] for x in reals)
        try:
            self._total = record(start, [total])[0]
            self._named, self._shapes = record(start, named)
            self.is_taped = True
        except (UnrecordableError, RecursionError):
            options = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}
            gradient = pt.grad(total, reals, disconnected_inputs="ignore") if reals else []
            self._total_function = pytensor.function(list(start), [total, *gradient], **options)
            self._named_function = pytensor.function(list(start), named, **options)
            self._shapes, self.is_taped = [start[x].shape for x in reals], False

    def __call__(self, center: Ints, values: Floats) -> tuple[float, Floats]:
        if self.is_taped:
            gradient = np.empty(len(values))
            total = value_and_gradient(self._total, flatten([values, center]), gradient)
        else:
            with np.errstate(all="ignore"):
                total, *parts = self._total_function(*self._inputs(center, values))
            gradient = flatten(parts)
        return -np.inf if np.isnan(total) else float(total), gradient

    def variables(self, center: Ints, values: Floats) -> list[np.ndarray]:
        """The named ones."""
        if not self.is_taped:
            return self._named_function(*self._inputs(center, values))
        flat = outputs_at(self._named, flatten([values, center])[None])[0]
        return list(map(np.asarray, split(flat, self._shapes), self._dtypes))

    def _inputs(self, center: Ints, values: Floats) -> list[np.ndarray]:
        reals = split(values, self._shapes)
        return [*reals, center] if len(center) else reals


def _check_centers(discrete: list) -> None:
    if len(discrete) > 1 or not all(is_ranking(x) and x.ndim == 1 for x in discrete):
        raise ValueError(
            "mle searches over one free ranking and any continuous variables, and this model has "
            f"the discrete variables {[x.name for x in discrete]}. Fix some, or use fit."
        )
