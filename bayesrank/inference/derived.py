"""The variables that follow from draws of a model's free ones."""

import threading
from collections.abc import Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Variable, vectorize_graph

from bayesrank.graphs.evaluation import evaluate


class Derived:
    """A function from a batch of draws of the ``free`` variables to the named ones."""

    def __init__(self, model: pm.Model, free: Sequence[Variable], names: Sequence[str]) -> None:
        self._names, self._ndims = names, [model[name].ndim for name in names]
        self._inputs = {rv: pt.tensor(dtype=rv.dtype, shape=(None, *rv.type.shape)) for rv in free}
        observed = {rv: model.rvs_to_values[rv] for rv in model.observed_RVs}
        self._outputs = vectorize_graph([model[name] for name in names], self._inputs | observed)
        self._lock = threading.Lock()  # Chains share it, and PyTensor is not for threads.

    def __call__(self, draws: Mapping[Variable, np.ndarray], count: int) -> dict[str, np.ndarray]:
        with self._lock:
            values = evaluate(self._outputs, {x: draws[rv] for rv, x in self._inputs.items()})
        return {
            name: np.broadcast_to(x, (count, *x.shape[x.ndim - ndim :])).copy()
            for name, x, ndim in zip(self._names, values, self._ndims, strict=True)
        }
