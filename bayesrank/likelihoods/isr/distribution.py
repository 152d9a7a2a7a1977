"""The insertion sort distribution."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import basic as numba_backend
from pytensor.tensor import TensorVariable

from bayesrank.compose.completions import state
from bayesrank.compose.completions.observing import CompletingRV
from bayesrank.distances import check_complete
from bayesrank.distributions.packed import parameter
from bayesrank.distributions.ranking import (
    RankingDistribution,
    RankingRV,
    call_python,
    central_ranking,
)
from bayesrank.graphs.row_likelihood import RowLikelihood
from bayesrank.graphs.variables import ISRVariable, fixed_value
from bayesrank.kernels.compiled import Ints, as_floats
from bayesrank.kernels.packed import check_points
from bayesrank.likelihoods.isr import judges, moves, row_probs, samplers  # noqa: F401
from bayesrank.likelihoods.isr.likelihood import ISRLikelihood


class _Total(Op):
    """The log likelihood of fixed rows, and its derivative. It runs in Python, to keep a cache."""

    __props__ = ("judges",)

    def __init__(self, judges: judges.Judges) -> None:
        self.judges = judges

    def make_node(self, center: TensorVariable, p: TensorVariable) -> Apply:
        return Apply(self, [center, p], [pt.dscalar(), pt.dscalar()])

    def perform(self, node: Apply, inputs: Sequence, outputs: list[list]) -> None:
        for output, result in zip(outputs, self.judges.total(*inputs), strict=True):
            output[0] = np.asarray(result)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[False, False], [True, False]]

    def pullback(self, inputs: Sequence, outputs: Sequence, cotangents: Sequence) -> list:
        return [disconnected_type(), cotangents[0] * outputs[1]]


numba_backend.numba_funcify.register(_Total)(call_python)


class _ISRLikelihood(RowLikelihood):
    def total(self, patterns: Ints, counts: Ints, *parameters: TensorVariable) -> TensorVariable:
        points, center, p = parameters
        kept = judges.shared_judges(
            patterns, counts, int(points.eval(mode="FAST_COMPILE")), fixed_value(center) is not None
        )
        return _Total(kept)(center, p)[0]


_likelihood = _ISRLikelihood(row_probs.row_log_probs, "(r,n),(),(n),()->(r),(r)", [3])


class ISRRV(ISRVariable, CompletingRV):
    __props__ = (*RankingRV.__props__, "points")
    name, code = "isr", state.ISR
    signature = "(n),()->(n)"

    @property
    def likelihood(self) -> ISRLikelihood:
        return ISRLikelihood(self.n_items, self.points)

    def log_probs(self, value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        return _likelihood.logp(value, self.points, *parameters)

    def draw(self, rng: np.random.Generator, count: int, *parameters: np.ndarray) -> Ints:
        centers, ps = parameters
        if not _is_chance(ps).all():
            raise ValueError("p must be from 0 to 1.")
        return row_probs.draw(rng, check_complete(centers, "center"), as_floats(ps))

    def work(self, rows: Ints, counts: Ints) -> float:
        return judges.shared_judges(rows, counts, self.points).work

    def weight_terms(self, p: TensorVariable) -> tuple[TensorVariable, ...]:
        """The ``theta`` and the log normalizer of a completion."""
        inner = pt.clip(p, state.LEAST_DOUBT, 1 - state.LEAST_DOUBT)
        log_normalizer = pt.switch(_is_chance(p), np.float64(math.lgamma(self.n_items + 1)), np.inf)
        return pt.log(inner) - pt.log1p(-inner), log_normalizer


class ISR(RankingDistribution):
    r"""An insertion sort whose comparisons err (Biernacki and Jacques, 2013).

    The items arrive in a random order :math:`y`. Each is compared with those already sorted, from
    the best down, until it is judged the better.

    .. math:: P(\pi) = \frac{1}{N!} \sum_y p^{\text{right}(\pi, y)} (1 - p)^{\text{wrong}(\pi, y)}

    The value holds ranks. The sum is exact for up to 14 items, and estimated for up to 32.

    Parameters
    ----------
    center : tensor_like of int, shape (..., N)
        The ranks of a complete ranking.
    p : tensor_like of float
        The chance that a comparison agrees with the centre. Keep its prior within 1/2 to 1: a
        lower value gives the same distribution as ``1 - p`` does with the centre reversed.
    points : int
        Past 14 items, the orders sampled for each ranking; a power of two.

    Examples
    --------
    .. code-block:: python

        center = br.Permutation("center", n_items=data.n_items)
        br.ISR("y", center, pm.Uniform("p", 0.5, 1), observed=data.ranks)
    """

    rv_type = ISRRV

    @classmethod
    def dist(  # type: ignore[override]
        cls, center: Any, p: Any, *, points: int = judges.DEFAULT_POINTS, **kwargs: Any
    ) -> TensorVariable:
        center, n_items = central_ranking(center)
        judges.check_items(n_items)
        check_points(points)
        p = parameter("p", p, (), _is_chance, "from 0 to 1")
        return super().dist([center, p], n_items=n_items, points=points, **kwargs)


def _is_chance(p: np.ndarray) -> np.ndarray:
    return (p >= 0) & (p <= 1)
