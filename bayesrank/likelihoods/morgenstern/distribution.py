"""Morgenstern's exponential distribution on rankings."""

from collections.abc import Sequence
from typing import Any

from pytensor.tensor import TensorVariable

from bayesrank.distributions.packed import (
    PackedDistribution,
    PackedRV,
    parameter,
    positions,
    utilities,
)
from bayesrank.kernels.compiled import as_floats, as_ints
from bayesrank.likelihoods.morgenstern.kernel import excess
from bayesrank.likelihoods.morgenstern.likelihood import MorgensternLikelihood


class MorgensternRV(PackedRV):
    pass


class Morgenstern(PackedDistribution):
    r"""Plackett–Luce with weak associations between chosen pairs (Dansie, 1988, 5.4).

    Items finish in exponential times with rates :math:`e^{u_i}`, and the joint density has a factor

    .. math:: 1 + \sum_{\text{pairs}} \theta_{ij} (1 - 2 F_i)(1 - 2 F_j)

    The value holds ranks.

    Parameters
    ----------
    utility : tensor_like of float, shape (..., N)
    association : tensor_like of float, shape (..., number of pairs)
        Four times the correlation of the times. The factor must never be negative; it is enough
        that the absolute values sum to at most 1.
    pairs : pairs of positions, counted from 0

    Examples
    --------
    .. code-block:: python

        br.Morgenstern("y", utility, pm.Uniform("a", -1, 1), pairs=[(0, 1)], observed=data.ranks)
    """

    rv_type = MorgensternRV

    @classmethod
    def dist(  # type: ignore[override]
        cls, utility: Any, association: Any, pairs: Sequence[Sequence[int]], **kwargs: Any
    ) -> TensorVariable:
        utility, n_items = utilities(utility)
        likelihood = MorgensternLikelihood(n_items, positions("pairs", pairs))
        count, setup = len(likelihood.pairs), as_ints(likelihood.setup)
        association = parameter(
            "association",
            association,
            (count,),
            lambda x: [excess(setup, as_floats(row))[0] <= 1 for row in x.reshape(-1, count)],
            "weak enough for a density, as when the absolute values sum to at most 1",
        )
        return cls.pack(likelihood, [(utility, 1), (association, 1)], **kwargs)
