"""Plackett's hierarchy and the additive family."""

import math
import operator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayesrank.data.rankings import Rankings
from bayesrank.families.family import Family
from bayesrank.families.options import check_continuous
from bayesrank.families.utility import UtilityFamily
from bayesrank.likelihoods.staged.distribution import Additive, PlackettHierarchy
from bayesrank.likelihoods.staged.kernel import run_positions, runs
from bayesrank.likelihoods.staged.likelihood import AdditiveLikelihood, HierarchyLikelihood
from bayesrank.terms.default_priors import FIRST_EDITION, SCALE_OF_EFFECTS
from bayesrank.terms.naming import add_group_dim
from bayesrank.terms.priors import add_given, is_fixed
from bayesrank.terms.spreads import add_zero_sum_normal


@dataclass(frozen=True)
class PlackettHierarchyModel(UtilityFamily):
    """Each choice depends on the latest ``order - 1`` choices: see :class:`PlackettHierarchy`.

    ``utility`` governs the first choice. ``interaction_2["a > b"]`` is added to the log odds of b
    straight after a, and so on for longer runs. After each run, the interactions sum to zero.

    Parameters
    ----------
    order : int
        1 is Plackett–Luce, and N − 1 is saturated.
    interaction : PyMC ``.dist()``
        The prior of one interaction, before the shift to sum to zero. By default it is
        normal, with a learnt standard deviation for each length of run.
    utility, utility_spread, equal
        As for :class:`ThurstoneModel`.
    """

    order: int = 2
    _: KW_ONLY
    interaction: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_continuous(self, "interaction")
        if is_fixed(self.interaction):
            raise TypeError("interaction takes a prior. For none at all, use a lower order.")

    def likelihood(self, data: Rankings) -> HierarchyLikelihood:
        return HierarchyLikelihood(data.n_items, operator.index(self.order))

    def add_priors(self, data: Rankings) -> None:
        self.add_utility(data)
        for length, name in enumerate(self.likelihood(data).parameters[1:], start=2):
            dim, shape = (
                _add_runs(data, length),
                (math.perm(data.n_items, length - 1), data.n_items + 1 - length),
            )
            if self.interaction is None:
                raw = self._add_default(name, shape, data)
            else:
                raw = add_given(f"raw_{name}", self.interaction, dim).reshape(shape)
                raw -= raw.mean(axis=1, keepdims=True)
            pm.Deterministic(name, raw.ravel(), dims=dim)

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        utility, *levels = _as_arrays(self.likelihood(data), parameters)
        return PlackettHierarchy.dist(utility, levels)

    def _add_default(self, name: str, shape: tuple[int, int], data: Rankings) -> TensorVariable:
        if self.default_priors == FIRST_EDITION:
            return pm.ZeroSumNormal(f"raw_{name}", shape=shape)
        information = np.full(shape, self.spreads(data).information.sum() / math.prod(shape))
        spread = self.spreads(data).add(f"{name}_spread", SCALE_OF_EFFECTS, information)
        return add_zero_sum_normal(f"raw_{name}", spread, information, shape=shape)


@dataclass(frozen=True)
class AdditiveModel(Family):
    """The first ``order`` places follow any distribution, and the rest are filled at random.

    ``effect_1`` is each item's chance of coming first, less 1/N. ``effect_2["a > b"]`` is the
    chance of that beginning, less an equal share of the chance of a; and so on. These are the
    alpha and beta of :class:`Additive`. They are computed from the probabilities of the
    beginnings, which are what is sampled, so no probability is ever negative.

    Parameters
    ----------
    order : int
        N − 1 is saturated.
    probability : PyMC ``.dist()`` or numbers
        A Dirichlet prior on the beginnings, in lexicographic order, or their fixed values. The
        default is uniform.
    """

    order: int = 2
    _: KW_ONLY
    probability: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_continuous(self, "probability")
        if self.has_covariates:
            raise ValueError(
                "The additive model's parameters are probabilities, which an effect of a covariate "
                "could take below 0. Use PlackettHierarchyModel, which has the same orders on the "
                "scale of log odds."
            )
        if is_fixed(self.probability):
            values = np.atleast_1d(np.array(self.probability, dtype=float))
            if values.min() < 0 or not np.isclose(values.sum(), 1):
                raise ValueError("Fixed probabilities must be at least 0, and sum to 1.")

    def likelihood(self, data: Rankings) -> AdditiveLikelihood:
        return AdditiveLikelihood(data.n_items, operator.index(self.order))

    def add_priors(self, data: Rankings) -> None:
        names, n_items = self.likelihood(data).parameters, data.n_items
        dims = ["item", *(_add_runs(data, length) for length in range(2, self.order + 1))]
        uniform = pm.Dirichlet.dist(np.ones(math.perm(n_items, self.order)))
        probs = add_given(
            "probability", uniform if self.probability is None else self.probability, dims[-1]
        )
        for length in range(self.order, 0, -1):
            by_beginning = probs.reshape((math.perm(n_items, length - 1), n_items + 1 - length))
            effect = (by_beginning - by_beginning.mean(axis=1, keepdims=True)).ravel()
            pm.Deterministic(names[length - 1], effect, dims=dims[length - 1])
            probs = by_beginning.sum(axis=1)

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        return Additive.dist(_as_arrays(self.likelihood(data), parameters))


def _add_runs(data: Rankings, length: int) -> str:
    return add_group_dim(f"run_{length}", runs(data.n_items, length), data.items, " > ")


def _as_arrays(likelihood: Any, parameters: dict[str, Any]) -> list[TensorVariable]:
    """From a vector for each length of run, to an array with an axis for each item of the run."""
    n_items, (first, *others) = likelihood.n_items, likelihood.parameters
    return [parameters[first]] + [
        pt.zeros(n_items**length)[run_positions(n_items, length)]
        .set(parameters[name])
        .reshape((n_items,) * length)
        for length, name in enumerate(others, start=2)
    ]
