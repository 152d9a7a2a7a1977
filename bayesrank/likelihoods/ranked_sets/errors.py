"""Models of imperfect ranking. Each gives the error matrix Q from one parameter."""

import math
import operator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from bayesrank.affordable import check_memory
from bayesrank.distances import DISTANCES, DistanceLike, as_distance
from bayesrank.distances.marginals import marginals, normal_terms
from bayesrank.distances.normalizer import log_normalizer
from bayesrank.kernels.compiled import Floats, as_floats
from bayesrank.likelihoods.ranked_sets import concomitants

NAMES = ("mallows", "bivariate_normal", "random", "inverse", "neighbor", "perfect")
ROW_SUM_TOLERANCE = 0.005
_LIKE_INFINITY = 60.0


@dataclass(frozen=True)
class Errors:
    """Perfect ranking, and what the other models provide."""

    parameter: ClassVar[str | None] = None
    largest: ClassVar[float] = 1.0
    """The parameter is from 0 to this."""
    set_size: int

    def matrix(self, value: float) -> Floats:
        return np.eye(self.set_size)

    def chance_of_perfect(self, values: Floats) -> Floats:
        """That a whole set is ranked without error."""
        return np.ones_like(values)

    def noise(self, value: Any, math: Any = np) -> Any:
        """The parameter on a scale from 0, for perfect ranking, to 1, on which Q is smooth."""
        return value

    def from_noise(self, noise: float) -> float:
        return noise


@dataclass(frozen=True)
class MallowsErrors(Errors):
    parameter, largest = "theta", math.inf
    distance: DistanceLike

    @property
    def _unit(self) -> float:
        return as_distance(self.distance).unit(self.set_size)

    @property
    def _rate(self) -> float:
        """Q is a series in powers of the noise. One that is not whole must be high to be smooth."""
        return self._unit / (1 if as_distance(self.distance) in DISTANCES else 4)

    def matrix(self, value: float) -> Floats:
        return marginals(min(value, _LIKE_INFINITY / self._unit), self.set_size, self.distance)

    def chance_of_perfect(self, values: Floats) -> Floats:
        thetas = np.minimum(values, _LIKE_INFINITY / self._unit)
        return np.exp(-log_normalizer(thetas, self.set_size, self.distance))

    def noise(self, value: Any, math: Any = np) -> Any:
        return math.exp(-value * self._rate)

    def from_noise(self, noise: float) -> float:
        return abs(math.log(noise)) / self._rate if noise else math.inf


@dataclass(frozen=True)
class ApproximateMallowsErrors(MallowsErrors):
    """Theorems 2.1, 4.1 and 4.2, with every row scaled to sum to one, as a likelihood needs."""

    def logits(self, theta: Any) -> Any:
        means, variances = normal_terms(self.distance, self.set_size)
        return -theta * means + theta**2 * variances / 2

    def matrix(self, value: float) -> Floats:
        return softmax(self.logits(min(value, _LIKE_INFINITY)), axis=1)


@dataclass(frozen=True)
class BivariateNormalErrors(Errors):
    parameter = "rho"

    def matrix(self, value: float) -> Floats:
        return concomitants.matrix(self.set_size, value)

    def chance_of_perfect(self, values: Floats) -> Floats:
        return concomitants.chance_of_same_order(self.set_size, values)

    def noise(self, value: Any, math: Any = np) -> Any:
        return math.arccos(value) / (np.pi / 2)

    def from_noise(self, noise: float) -> float:
        return math.sin((1 - noise) * math.pi / 2)


@dataclass(frozen=True)
class FractionErrors(Errors):
    """A fraction of the sets are ranked at random; in reverse; or with neighbours exchanged, in the
    odd pairs or the even ones."""

    parameter = "fraction"
    kind: str

    def matrix(self, value: float) -> Floats:
        right = np.eye(self.set_size)
        beside = (np.eye(self.set_size, k=1) + np.eye(self.set_size, k=-1)) / 2
        wrong = {
            "random": np.full_like(right, 1 / self.set_size),
            "inverse": right[::-1],
            "neighbor": beside + np.diag(1 - beside.sum(axis=1)),
        }
        return (1 - value) * right + value * wrong[self.kind]

    def chance_of_perfect(self, values: Floats) -> Floats:
        is_lucky = self.kind == "random" or (self.kind == "neighbor" and self.set_size == 2)
        return 1 - values * (1 - is_lucky / math.factorial(self.set_size))


def canonical(errors: Any) -> str:
    name = str(errors).replace("-", "_").replace("neighbour", "neighbor")
    if name not in NAMES:
        raise ValueError(f"Unknown errors {errors!r}. Choose one of: {', '.join(NAMES)}.")
    return name


def make_errors(errors: str, set_size: int, distance: DistanceLike, method: str) -> Errors:
    name = canonical(errors)
    as_distance(distance)
    if operator.index(set_size) < 2:
        raise ValueError(f"set_size must be at least 2, not {set_size}.")
    check_set_size(set_size)
    if method not in ("exact", "normal") or (method == "normal" and name != "mallows"):
        raise ValueError(f'method is "exact", or "normal" for Mallows errors; not {method!r}.')
    if name == "mallows":
        kind = ApproximateMallowsErrors if method == "normal" else MallowsErrors
        return kind(set_size, distance)
    if name == "bivariate_normal":
        return BivariateNormalErrors(set_size)
    return Errors(set_size) if name == "perfect" else FractionErrors(set_size, name)


def check_set_size(set_size: int) -> None:
    subject = f"The error matrix of sets of {set_size:,} units"
    check_memory(48 * int(set_size) ** 2, subject, "Use a smaller set_size.")


def own_value(model: Errors, **given: Any) -> Any:
    """The one of these parameters that the model has. The others must be None."""
    for name, value in given.items():
        if value is not None and name != model.parameter:
            has = model.parameter or "no parameter"
            raise ValueError(f"These errors have {has}, not {name}. Leave it out, or set errors=.")
    return given.get(model.parameter or "")


def check_range(model: Errors, values: ArrayLike, subject: str) -> None:
    if not np.all((as_floats(values) >= 0) & (as_floats(values) <= model.largest)):
        allowed = "from 0 to 1" if model.largest == 1 else "0 or more"
        raise ValueError(f"{subject} must be {allowed}.")


def check_matrix(errors: ArrayLike) -> Floats:
    """Error matrices, on the last two axes."""
    try:
        matrix = as_floats(errors)
    except (TypeError, ValueError):
        matrix = np.zeros(0)
    if matrix.ndim < 2 or not 2 <= matrix.shape[-1] == matrix.shape[-2]:
        raise ValueError(
            "errors is a square matrix of judged × true ranks, two or more, such as "
            f'br.error_matrix(5, "mallows", theta=1); not {errors!r}.'
        )
    if not ((matrix >= 0).all() and (abs(matrix.sum(axis=-1) - 1) <= ROW_SUM_TOLERANCE).all()):
        raise ValueError(
            "Each row of errors holds the chances of the true ranks of a unit, so it must sum to "
            "1, with no negative entry. Divide each row by its sum."
        )
    return matrix


def error_matrix(
    set_size: int,
    errors: str = "mallows",
    *,
    theta: float | None = None,
    rho: float | None = None,
    fraction: float | None = None,
    distance: DistanceLike = "kendall",
    method: str = "exact",
) -> Floats:
    """The matrix Q: ``[i, j]`` is the chance that a unit judged ``i + 1``-th is truly ``j + 1``-th.

    The arguments are those of :class:`RSSModel`, with a number for the error model's parameter.

    Examples
    --------
    >>> error_matrix(3, "inverse", fraction=0.25)[0]
    array([0.75, 0.  , 0.25])
    """
    model = make_errors(errors, set_size, distance, method)
    value = own_value(model, theta=theta, rho=rho, fraction=fraction)
    if model.parameter and value is None:
        raise ValueError(f"These errors need a number for {model.parameter}=.")
    check_range(model, value or 0, str(model.parameter))
    return model.matrix(float(value or 0))
