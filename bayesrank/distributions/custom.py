"""Likelihoods that users write, and all that follows from one by enumeration."""

import inspect
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields
from functools import cache
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import Constant
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor import TensorVariable
from scipy.special import logsumexp, softmax

from bayesrank.affordable import check_memory
from bayesrank.distributions.ranking import RankingRV
from bayesrank.errors import DataError, MissingCodeError
from bayesrank.graphs.evaluation import evaluate
from bayesrank.kernels import likelihood as arrays
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.completions import COMPLETE, check_completions, count_completions, expand
from bayesrank.kernels.likelihood import Draws, ranks_by_value
from bayesrank.kernels.registry import subclasses
from bayesrank.kernels.rows import distinct_rows, uniform_log_probs

MOST_ITEMS_ENUMERATED = 8
_BYTES_PER_RANK = 200
_SHARES_OF_CLASSES = ("weight", "noise_weight")


@dataclass(frozen=True)
class Likelihood:
    """The probability of a ranking, for a :class:`Family` of your own.

    A subclass names its ``parameters`` and writes :meth:`logp`. Partial rows, the normalizing
    constant and new rankings then come by enumeration, for up to eight items. For options of its
    own, make it a frozen dataclass of numbers and text.

    Attributes
    ----------
    parameters : tuple of str
        The names of the model's variables that ``logp`` takes, in its order. The consensus is
        ``center`` if that is a ranking, or the order of ``utility``, or that of the expected ranks.
    normalized : bool
        Set it if ``logp`` includes the normalizing constant. There may then be more items, though
        predictions still need eight or fewer.

    Examples
    --------
    .. code-block:: python

        class TopHeavy(br.Likelihood):
            parameters = ("utility",)

            def logp(self, ranks, utility):
                return (utility / ranks).sum(axis=1)
    """

    parameters: ClassVar[tuple[str, ...]]
    normalized: ClassVar[bool] = False

    def logp(self, ranks: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        """The log probability of each of some complete rankings, up to a constant.

        Parameters
        ----------
        ranks : tensor of int, shape (rankings, N)
            ``ranks[r, i]`` is the rank of item ``i``, and 1 is best.
        *parameters : tensors
            Those of one judge.

        Returns
        -------
        tensor of float, shape (rankings,)
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method logp.")


@dataclass(frozen=True)
class CustomLikelihood(arrays.Likelihood):
    name = "custom"

    written: Likelihood
    n_items: int

    def __post_init__(self) -> None:
        kind, names = type(self.written).__name__, getattr(self.written, "parameters", None)
        if not (names and isinstance(names, tuple | list)):
            raise TypeError(f'{kind} needs to name its parameters, as in parameters = ("theta",).')
        if taken := [name for name in names if name in _SHARES_OF_CLASSES]:
            raise ValueError(f"{taken[0]!r} is the share of a latent class. In {kind}, rename it.")
        arguments = list(inspect.signature(self.written.logp).parameters)[1:]
        if any(a != b and a in names for a, b in zip(arguments, names, strict=False)):
            raise TypeError(
                f"{kind}.logp is given its parameters in the order {list(names)}, but takes "
                f"{arguments}. Put them in the same order."
            )
        if set(vars(self.written)) - {field.name for field in fields(self.written)}:
            raise TypeError(f"To keep options, {kind} must be a @dataclass(frozen=True).")
        for name, option in vars(self.written).items():
            if not _is_plain(option):
                raise TypeError(
                    f"The option {name} of {kind} must be a Python number, text, or a tuple of "
                    f"those, not {type(option).__name__}. Convert it, as with tuple(x.tolist())."
                )
        if not self.written.normalized:
            self._check_enumerable(
                "Its normalizing constant", "Include the constant, and set normalized = True"
            )

    def to_record(self) -> dict[str, Any]:
        options = [list(option) for option in asdict(self.written).items()]
        return {"kind": type(self.written).__name__, "options": options, "n_items": self.n_items}

    @classmethod
    def from_record(cls, options: dict[str, Any]) -> "CustomLikelihood":
        for kind in subclasses(Likelihood):
            if kind.__name__ == options["kind"]:
                return cls(kind(**dict(options["options"])), options["n_items"])
        raise MissingCodeError(
            f"This fit has the likelihood {options['kind']}, which is not bayesrank's own. Import "
            "or define that class first."
        )

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(self.written.parameters)

    def check_affordable(self, rows: Ints) -> None:
        kind = type(self.written).__name__
        check_completions(rows, COMPLETE, kind)
        count = int(count_completions(as_ints(rows), COMPLETE).sum())
        subject = f"Summing {kind} over the {count:,} rankings that agree with these rows"
        check_memory(_BYTES_PER_RANK * count * self.n_items, subject, "Select fewer items.")

    def work(self, rows: Ints) -> float:
        count = count_completions(as_ints(rows), COMPLETE).sum()
        count += 0 if self.written.normalized else math.factorial(self.n_items)
        return 25.0 * count * self.n_items

    def log_probs(self, rows: Ints, draws: Draws) -> Floats:
        self.check_affordable(rows)
        completions, starts = expand(as_ints(rows), COMPLETE)
        distinct, index, _ = distinct_rows(completions)
        log_probs = np.zeros((len(rows), len(draws[self.parameters[0]])))
        if (informs := np.diff(starts) > 0).any():
            for at, own in enumerate(self._each_draw(distinct, draws)):
                log_probs[informs, at] = np.logaddexp.reduceat(own[index], starts[:-1][informs])
        return log_probs

    def draw(self, rng: np.random.Generator, draws: Draws) -> Ints:
        self._check_enumerable("A new ranking", "Select fewer items")
        every = _all_rankings(self.n_items)
        return every[[rng.choice(len(x), p=softmax(x)) for x in self._each_draw(every, draws)]]

    def central_ranks(self, draws: Draws) -> Ints:
        by_item = [name for name, x in draws.items() if x.shape[1:] == (self.n_items,)]
        if "center" in by_item and (np.sort(draws["center"]) == np.arange(self.n_items) + 1).all():
            return as_ints(draws["center"])
        if "utility" in by_item:
            return ranks_by_value(draws["utility"])
        self._check_enumerable("The consensus", 'Have a ranking "center", or a "utility"')
        every = _all_rankings(self.n_items)
        return ranks_by_value(
            -np.array([softmax(x) @ every for x in self._each_draw(every, draws)])
        )

    def _each_draw(self, rankings: Ints, draws: Draws) -> Any:
        """The log probabilities of complete rankings."""
        values = [np.asarray(draws[name]) for name in self.parameters]
        function = _compiled(self, tuple((x.dtype.name, x.shape[1:]) for x in values))
        return (function(rankings, *own) for own in zip(*values, strict=True))

    def _check_enumerable(self, subject: str, mend: str) -> None:
        if self.n_items > MOST_ITEMS_ENUMERATED:
            raise DataError(
                f"{subject} under {type(self.written).__name__} takes a sum over all rankings, "
                f"which is for at most {MOST_ITEMS_ENUMERATED} items, and there are "
                f"{self.n_items}. {mend}."
            )

    def graph(self, rankings: Any, *parameters: TensorVariable) -> TensorVariable:
        """The log probabilities of complete rankings under one judge's parameters."""
        log_probs = self.unnormalized(rankings, *parameters)
        if self.written.normalized:
            return log_probs
        return log_probs - pt.logsumexp(self.unnormalized(_all_rankings(self.n_items), *parameters))

    def unnormalized(self, rankings: Any, *parameters: TensorVariable) -> TensorVariable:
        ranks = pt.as_tensor(rankings)
        found = pt.as_tensor_variable(self.written.logp(ranks, *parameters))
        lengths = {*found.type.shape, ranks.type.shape[0]} - {None}
        if found.ndim != 1 or len(lengths) > 1:
            raise ValueError(
                f"{type(self.written).__name__}.logp must give one number for each row of ranks, "
                f"but gives the shape {found.type.shape}. Sum over the items with sum(axis=1)."
            )
        return found.astype("float64")


class CustomRV(RankingRV):
    __props__ = (*RankingRV.__props__, "likelihood")
    name, needs_fixed_rows = "custom", True

    def draw(self, rng: np.random.Generator, count: int, *parameters: np.ndarray) -> Ints:
        draws = dict(zip(self.likelihood.parameters, parameters, strict=True))
        return self.likelihood.draw(rng, draws)

    def typical_ranks(self, *parameters: TensorVariable) -> TensorVariable:
        return pt.arange(1, self.n_items + 1)

    def log_probs(self, value: TensorVariable, *parameters: TensorVariable) -> TensorVariable:
        if not all(isinstance(x, Constant) for x in graph_inputs([value])):
            raise NotImplementedError("A likelihood of your own needs rows that are constants.")
        rows = as_ints(evaluate([value])[0])
        flat, sizes = (
            rows.reshape(-1, self.n_items),
            list(zip(parameters, self.ndims_params, strict=True)),
        )
        own = [x.squeeze(0) if x.ndim > n and x.broadcastable[0] else x for x, n in sizes]
        differs = [x.ndim > n for x, n in zip(own, self.ndims_params, strict=True)]
        if any(differs):
            return self._by_row(flat, own, differs)
        distinct, index, _ = distinct_rows(flat)
        completions, starts = expand(distinct, COMPLETE)
        rankings, which, _ = distinct_rows(completions)
        log_probs = self.likelihood.graph(rankings, *own)
        sums = _sums(distinct, starts, lambda _, at: pt.logsumexp(log_probs[which[at]], axis=1))
        return sums[index.reshape(rows.shape[:-1])]

    def _by_row(self, rows: Ints, parameters: list, differs: list[bool]) -> TensorVariable:
        completions, starts = expand(rows, COMPLETE)
        cores = self.signature.partition("->")[0]
        summed = pt.vectorize(
            lambda *own: pt.logsumexp(self.likelihood.graph(*own)), f"(c,n),{cores}->()"
        )

        def of_rows(chosen: Ints, at: Ints) -> TensorVariable:
            own = [
                x[chosen] if is_own else x for x, is_own in zip(parameters, differs, strict=True)
            ]
            return summed(pt.as_tensor(completions[at]), *own)

        return _sums(rows, starts, of_rows)


def custom_distribution(
    likelihood: CustomLikelihood, parameters: Mapping[str, Any], like: Mapping[str, Any]
) -> TensorVariable:
    """The unnamed variable. ``like`` has the parameters of one judge."""
    one = [like[name] for name in likelihood.parameters]
    if likelihood.written.normalized and likelihood.n_items <= MOST_ITEMS_ENUMERATED:
        _check_normalized(likelihood, one)
    cores = [",".join(f"a{at}_{axis}" for axis in range(x.ndim)) for at, x in enumerate(one)]
    signature = ",".join(f"({core})" for core in cores) + "->(n)"
    op = CustomRV(n_items=likelihood.n_items, likelihood=likelihood, signature=signature)
    return op.create(*(parameters[name] for name in likelihood.parameters))


def _is_plain(option: Any) -> bool:
    """Whether it can be hashed, and comes back from JSON as it was."""
    if isinstance(option, tuple):
        return all(map(_is_plain, option))
    return isinstance(option, int | float | str | None)


def _sums(rows: Ints, starts: Ints, of_rows: Callable[[Ints, Ints], Any]) -> TensorVariable:
    """``of_rows`` takes rows that have as many completions each, and a table of where those are."""
    counts = np.diff(starts)
    parts = [pt.as_tensor(uniform_log_probs(rows[counts == 0])[0])]  # 0, or invalid.
    for count in np.unique(counts[counts > 0]):
        chosen = np.flatnonzero(counts == count)
        parts.append(of_rows(chosen, starts[chosen, None] + np.arange(count)))
    return pt.concatenate(parts)[np.argsort(np.argsort(counts, kind="stable"))]


def _check_normalized(likelihood: CustomLikelihood, parameters: list) -> None:
    """At the model's initial point."""
    model, every = pm.modelcontext(None), _all_rankings(likelihood.n_items)
    [graph] = model.replace_rvs_by_values([likelihood.unnormalized(every, *parameters)])
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        point = model.initial_point(0)
    # Real numbers are moved off that point, where all rankings may be equally likely.
    given = {x: point[x.name] for x in model.value_vars}
    for x in model.continuous_value_vars:
        given[x] = np.asarray(
            given[x] + 0.1 * np.cos(np.arange(given[x].size)).reshape(given[x].shape)
        )
    if abs(total := logsumexp(evaluate([graph], given)[0])) > 1e-6:
        raise ValueError(
            f"{type(likelihood.written).__name__} says that it is normalized, but its "
            f"probabilities sum to {math.exp(total):.6g}. Mend logp, or set normalized = False."
        )


@cache
def _all_rankings(n_items: int) -> Ints:
    return as_ints(list(itertools.permutations(range(1, n_items + 1))))


@cache
def _compiled(likelihood: CustomLikelihood, types: tuple[tuple[str, tuple], ...]) -> Callable:
    inputs = [pt.lmatrix(shape=(None, likelihood.n_items))]
    inputs += [pt.tensor(dtype=dtype, shape=shape) for dtype, shape in types]
    return pytensor.function(inputs, likelihood.graph(*inputs), on_unused_input="ignore")
