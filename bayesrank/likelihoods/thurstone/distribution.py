"""The Thurstonian distribution."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesrank.distributions.packed import PackedDistribution, PackedRV, parameter, utilities
from bayesrank.distributions.sparse import sparse_total
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.graphs.row_likelihood import RowLikelihood
from bayesrank.graphs.variables import fixed_value
from bayesrank.kernels.compiled import Ints, as_floats
from bayesrank.likelihoods.thurstone import blocks
from bayesrank.likelihoods.thurstone.likelihood import (
    DEFAULT_POINTS,
    CorrelatedLikelihood,
    IndependentLikelihood,
    check_method,
    is_covariance,
)
from bayesrank.likelihoods.thurstone.noise import noise_code
from bayesrank.rows.sparse import SparseRows
from bayesrank.terms.sparse import check_unlisted_affordable

_total = KernelOp(
    blocks.total_log_prob,
    "(a),(b),(s),(e),(e),(r),(),(),(n),(n)->(),(n),(n)",
    differentiable=[8, 9],
)


@sparse_total.register
def _(likelihood: IndependentLikelihood, rows: Any, counts: Ints, parameters: dict) -> Any:
    check_unlisted_affordable(rows, "ThurstoneModel")
    utility, scale = parameters["utility"], parameters["scale"]
    arranged, order = blocks.arrange(rows)
    setup = noise_code(likelihood.noise), fixed_value(scale) is not None
    return _total(*arranged, as_floats(counts[order]), *setup, utility, scale)[0]


class _SharedChains(RowLikelihood):
    def total(
        self, patterns: Ints, counts: Ints, *parameters: TensorVariable
    ) -> TensorVariable | None:
        setup, _, packed, _ = parameters
        arranged, order = blocks.arrange(SparseRows.from_dense(patterns), over_all_items=True)
        utility, scale = packed[: patterns.shape[1]], packed[patterns.shape[1] :]
        return _total(*arranged, as_floats(counts[order]), setup[0], False, utility, scale)[0]


class ThurstoneRV(PackedRV):
    @property
    def row_likelihood(self) -> type[RowLikelihood]:
        return (
            _SharedChains if isinstance(self.likelihood, IndependentLikelihood) else RowLikelihood
        )


class Thurstone(PackedDistribution):
    r"""Each judge adds noise to the utilities, and sorts.

    .. math:: X_i = u_i + s_i \, \epsilon_i, \qquad P(\pi) = P(X_i > X_j \text{ if } \pi_i < \pi_j)

    The value holds ranks: entry ``i`` is the rank of item ``i``, and 1 is best. A partial row has
    the probability of all the complete rankings that agree with it, and an invalid row has none.

    Parameters
    ----------
    utility : tensor_like of float, shape (..., N)
        Higher is better.
    noise : {"normal", "logistic", "gumbel", "gumbel_min"}
        In SciPy's standard form. Gumbel noise of scale 1 gives Plackett–Luce.
    scale : tensor_like of float, a number or shape (..., N)
        Positive; 1 by default. Log probabilities are within 1e-5.
    cov : tensor_like of float, shape (..., N, N)
        Instead of ``scale``, the covariance of normal noise, for up to 10 items. Log probabilities
        are within 1e-6 up to four items. Beyond, they are approximate, and within about 0.01.
    method : {"auto", "taylor"}
        ``"taylor"`` is Dansie's (1988) linear approximation to normal noise, for up to 7 items.
    points : int
        The quasi-random points for ``cov`` with more than four items; a power of two.

    Examples
    --------
    .. code-block:: python

        with pm.Model(coords={"item": data.items}):
            utility = pm.ZeroSumNormal("utility", sigma=2, dims="item")
            br.Thurstone("y", utility, noise="logistic", observed=data.ranks)
            idata = pm.sample()
    """

    rv_type = ThurstoneRV

    @classmethod
    def dist(  # type: ignore[override]
        cls,
        utility: Any,
        noise: str = "normal",
        scale: Any = None,
        cov: Any = None,
        *,
        method: str = "auto",
        points: int = DEFAULT_POINTS,
        **kwargs: Any,
    ) -> TensorVariable:
        utility, n_items = utilities(utility)
        noise_code(noise)
        check_method(method)
        if cov is not None and scale is not None:
            raise ValueError("Give scale or cov, not both: the scales are on the diagonal of cov.")
        if noise != "normal" and (cov is not None or method == "taylor"):
            raise ValueError(f'cov and method="taylor" are for normal noise, not {noise!r}.')
        if cov is None:
            scale = parameter(
                "scale", 1.0 if scale is None else scale, (n_items,), lambda x: x > 0, "positive"
            )
            if method == "auto":
                return cls.pack(
                    IndependentLikelihood(n_items, noise), [(utility, 1), (scale, 1)], **kwargs
                )
            cov = (scale * pt.abs(scale))[..., None] * np.eye(n_items)
        cov = parameter(
            "cov", cov, (n_items, n_items), is_covariance, "symmetric and positive definite"
        )
        return cls.pack(
            CorrelatedLikelihood(n_items, method, points), [(utility, 1), (cov, 2)], **kwargs
        )
