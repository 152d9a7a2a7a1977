"""What a family has to say of itself. All the rest is written once, from that."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import xarray as xr
from pytensor.tensor import TensorVariable

from bayesrank.compose.classes import check_options
from bayesrank.data.rankings import Rankings
from bayesrank.families.covariate_options import CovariateOptions
from bayesrank.families.options import check_continuous
from bayesrank.kernels.likelihood import Draws
from bayesrank.results.diagnostics import Problem
from bayesrank.terms.default_priors import FIRST_EDITION
from bayesrank.terms.design import Design
from bayesrank.terms.priors import add_given, is_prior
from bayesrank.terms.spreads import Spreads
from bayesrank.terms.utilities import add_item_utility, add_scattered_utility

_WEAK_INFORMATION = 30.0


@dataclass(frozen=True, kw_only=True)
class Definition(CovariateOptions, ABC):
    classes: int = 1
    noise_class: bool = False
    weight: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_continuous(self, "weight")
        check_options(self.classes, self.noise_class, self.weight)

    @abstractmethod
    def likelihood(self, data: Rankings) -> Any:
        """The :class:`Likelihood` of one judge's ranking, with no classes or covariates."""

    @abstractmethod
    def add_priors(self, data: Rankings) -> None:
        """Add a variable for each of the likelihood's ``parameters``, under that name, to the PyMC
        model on the stack. The model has the dim ``"item"``. This is called once for each class."""

    def add_utility(self, data: Rankings) -> TensorVariable:
        """Add ``utility`` with the default prior: a zero-sum normal whose spread is learnt, around
        any effects of ``item_covariates``. Call it from ``add_priors``."""
        if self.item_covariates is not None:
            return add_item_utility(self, data, self.spreads(data))
        return add_scattered_utility("utility", None, self.spreads(data), self.default_priors)

    def add_given(self, name: str, given: Any, dim: str | None = None) -> TensorVariable:
        """Add the variable ``name`` from an option that holds a PyMC ``.dist()`` or fixed numbers:
        one number, or one for each label of ``dim``. Call it from ``add_priors``."""
        return add_given(name, given, dim)

    def reported(self, data: Rankings) -> tuple[str, ...]:
        """The variables that ``summary`` and ``mle`` show. By default, the likelihood's own."""
        return tuple(self.likelihood(data).parameters)

    # The methods below serve the built-in families. They are not part of the public interface.

    @property
    def is_mixture(self) -> bool:
        return self.classes > 1 or bool(self.noise_class)

    @property
    def has_sparse_form(self) -> bool:
        """Whether its likelihood ``takes_sparse_rows``. One of thousands of items may take long to
        make, only to be refused."""
        return False

    def spreads(self, data: Rankings) -> Spreads:
        return Spreads(data, self.is_mixture)

    def distribution(self, data: Rankings, parameters: dict[str, Any]) -> TensorVariable:
        """The unnamed PyMC variable of a built-in likelihood."""
        raise NotImplementedError

    def design(self, data: Rankings) -> Any:
        """What sets judges apart, if anything does."""
        if not self.varies_by_judge:
            return None
        width = data.n_items if self.effects_on == "utility" else 1
        return Design(data, self.covariates, self.judge_item_covariates or (), self.group, width)

    def sampler_options(self, data: Rankings) -> dict[str, Any]:
        """Values for the settings of a sampler that the user leaves open."""
        # Weak data leave a learnt spread a long tail, where longer steps diverge now and then.
        is_learnt = self.default_priors != FIRST_EDITION
        if is_learnt and self.spreads(data).information.sum() < _WEAK_INFORMATION:
            return {"target_accept": 0.98}
        return {}

    def without_priors(self) -> Self:
        """The same likelihood, with every free parameter over its default range."""
        has_default = [x.name for x in fields(self) if x.default is None]
        free: dict = {name: None for name in has_default if is_prior(getattr(self, name))}
        if self.item_covariates is not None:
            free["item_spread"] = 0
        # The first edition learns no spreads, which the likelihood alone would leave open.
        return replace(self, default_priors=FIRST_EDITION, **free)

    def tidy(self, idata: xr.DataTree) -> None:
        """Where several parameter values give one distribution, report each draw in one way."""

    def notes(self, data: Rankings, draws: Draws) -> tuple[str, ...]:
        """What to know in reading the results, short of a problem."""
        return ()

    def problems(self, posterior: Any) -> tuple[Problem, ...]:
        """Doubts that only the family can see, such as a prior that the data contradict."""
        return ()
