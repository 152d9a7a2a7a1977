"""The Marginals and score distributions."""

import math
from typing import Any

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesrank.distributions.packed import PackedDistribution, PackedRV, parameter
from bayesrank.distributions.ranking import count_items
from bayesrank.graphs.kernel_op import KernelOp
from bayesrank.graphs.row_likelihood import RowLikelihood
from bayesrank.kernels.compiled import Ints
from bayesrank.likelihoods.exponential.likelihood import MarginalsLikelihood, ScoreLikelihood
from bayesrank.likelihoods.exponential.row_probs import sufficient_statistics, total_log_prob

_total = KernelOp(total_log_prob, "(n,n),(r,n),(r),(),(p)->(),(p)", differentiable=[4])


class _LinearStatistics(RowLikelihood):
    def total(self, patterns: Ints, counts: Ints, *parameters: TensorVariable) -> TensorVariable:
        setup, _, packed, _ = parameters
        [model] = setup.eval(mode="FAST_COMPILE").tolist()
        return _total(*sufficient_statistics(model, patterns, counts), model, packed)[0]


class _ExponentialRV(PackedRV):
    @property
    def row_likelihood(self) -> type[RowLikelihood]:
        return RowLikelihood if self.likelihood.approximation else _LinearStatistics


class MarginalsRV(_ExponentialRV):
    pass


class SpearmanScoreRV(_ExponentialRV):
    pass


class KendallScoreRV(_ExponentialRV):
    pass


class Marginals(PackedDistribution):
    r"""A weight for each item in each place (Nikolov, 2020, section 2.2), for up to 16 items.

    .. math:: P(\pi) \propto \exp\big(\sum_i \lambda_{i, \pi_i}\big)

    The value holds ranks.

    Parameters
    ----------
    logits : tensor_like of float, shape (..., N, N)
        Items × ranks. Adding a number to a whole row or column changes nothing.

    Examples
    --------
    .. code-block:: python

        logits = pm.ZeroSumNormal("logits", shape=(data.n_items,) * 2, n_zerosum_axes=2)
        br.Marginals("y", logits, observed=data.ranks)
    """

    rv_type = MarginalsRV

    @classmethod
    def dist(cls, logits: Any, **kwargs: Any) -> TensorVariable:  # type: ignore[override]
        n_items = count_items(pt.as_tensor_variable(logits), "logits")
        logits = parameter("logits", logits, (n_items, n_items))
        return cls.pack(MarginalsLikelihood(n_items), [(logits, 2)], **kwargs)


class SpearmanScore(PackedDistribution):
    r"""A log probability that is linear in the ranks (Alvo and Xu, 2017, section 3).

    .. math:: P(\pi) \propto \exp(\theta \cdot x), \qquad x_i \propto \pi_i - (N + 1) / 2

    The score :math:`x` has unit length. The value holds ranks.

    Parameters
    ----------
    theta : tensor_like of float, shape (..., N)
        A positive entry goes with a large, that is a *bad*, rank. Only differences count.
    normalizer : {"exact", "vmf"}
        Exact for up to 16 items. ``"vmf"`` is the von Mises–Fisher approximation, for any number.

    Examples
    --------
    .. code-block:: python

        theta = pm.ZeroSumNormal("theta", sigma=3, shape=data.n_items)
        br.SpearmanScore("y", theta, observed=data.ranks)
    """

    rv_type = SpearmanScoreRV

    @classmethod
    def dist(cls, theta: Any, normalizer: str = "exact", **kwargs: Any) -> TensorVariable:  # type: ignore[override]
        n_items = count_items(pt.as_tensor_variable(theta), "theta")
        likelihood = ScoreLikelihood(n_items, "spearman", normalizer)
        return cls.pack(likelihood, [(parameter("theta", theta, (n_items,)), 1)], **kwargs)


class KendallScore(PackedDistribution):
    r"""A log probability with a term for each pair (Alvo and Xu, 2017, section 4).

    .. math:: P(\pi) \propto \exp(\theta \cdot x), \qquad x_{ij} \propto \text{sign}(\pi_j - \pi_i)

    The score :math:`x` has unit length. The value holds ranks.

    Parameters
    ----------
    theta : tensor_like of float, shape (..., N (N - 1) / 2)
        For the pairs (1, 2), (1, 3), ..., (2, 3), .... Positive favours the first of the pair.
    normalizer : {"exact", "vmf"}
        As for :class:`SpearmanScore`.

    Examples
    --------
    .. code-block:: python

        theta = pm.Normal("theta", sigma=3, shape=math.comb(data.n_items, 2))
        br.KendallScore("y", theta, observed=data.ranks)
    """

    rv_type = KendallScoreRV

    @classmethod
    def dist(cls, theta: Any, normalizer: str = "exact", **kwargs: Any) -> TensorVariable:  # type: ignore[override]
        theta = pt.as_tensor_variable(theta)
        n_pairs = count_items(theta, "theta") if theta.ndim else 0
        n_items = (1 + math.isqrt(1 + 8 * n_pairs)) // 2
        if not n_pairs or math.comb(n_items, 2) != n_pairs:
            raise ValueError(
                f"theta needs an entry for each pair of items: 1, 3, 6, 10, ...; not {n_pairs}."
            )
        likelihood = ScoreLikelihood(n_items, "kendall", normalizer)
        return cls.pack(likelihood, [(parameter("theta", theta, (n_pairs,)), 1)], **kwargs)
