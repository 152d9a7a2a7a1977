"""The bivariate logistic distribution on rankings of three items."""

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
from bayesrank.likelihoods.bivariate_logistic.likelihood import BivariateLogisticLikelihood


class BivariateLogisticRV(PackedRV):
    pass


class BivariateLogistic(PackedDistribution):
    r"""Three items, two of them alike, by Satterthwaite and Hutchinson's logistic distribution.

    The pair's values less the third item's have the distribution function (Dansie, 1988, 5.2)

    .. math:: F(y_1, y_2) = (1 + e^{-(y_1 - v_1) / s} + e^{-(y_2 - v_2)})^{-\nu}

    with :math:`v` set so that their means are the differences in utility. The value holds ranks.

    Parameters
    ----------
    utility : tensor_like of float, shape (..., 3)
    nu : tensor_like of float
        Positive. Below 1 the pair is alike, and 1 with a scale of 1 gives Plackett–Luce.
    scale : tensor_like of float
        Positive: :math:`s`, for the first of the pair.
    pair : two positions, counted from 0

    Examples
    --------
    .. code-block:: python

        br.BivariateLogistic("y", utility, nu=pm.LogNormal("nu"), observed=data.ranks)
    """

    rv_type = BivariateLogisticRV

    @classmethod
    def dist(  # type: ignore[override]
        cls, utility: Any, nu: Any, scale: Any = 1.0, pair: Sequence[int] = (0, 1), **kwargs: Any
    ) -> TensorVariable:
        utility, n_items = utilities(utility)
        likelihood = BivariateLogisticLikelihood(n_items, *positions("pair", [pair]))
        positive = [
            (parameter(name, x, (), lambda x: x > 0, "positive"), 0)
            for name, x in (("nu", nu), ("scale", scale))
        ]
        return cls.pack(likelihood, [(utility, 1), *positive], **kwargs)
