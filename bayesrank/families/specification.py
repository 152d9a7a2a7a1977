"""What a family makes of one data set: its likelihood, with every part, and the rows for that."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrank.compose.mixture import MixtureLikelihood
from bayesrank.data.description import is_mostly_uninformative, uninformative_notes
from bayesrank.data.entries import sparse_patterns
from bayesrank.data.rankings import Rankings
from bayesrank.distributions import custom
from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.families.definition import Definition
from bayesrank.families.fingerprint import record_fingerprint
from bayesrank.families.records import encode_family
from bayesrank.kernels.compiled import Ints, as_ints
from bayesrank.kernels.likelihood import Draws, Likelihood
from bayesrank.kernels.registry import to_json
from bayesrank.results.observed import record_profiles, record_rankings
from bayesrank.results.posterior import LIKELIHOOD_ATTRIBUTE
from bayesrank.results.storage.values import Shelf
from bayesrank.rows.ballots import quote_names
from bayesrank.terms.regression import ProfiledRows, RegressionLikelihood
from bayesrank.terms.sparse import (
    check_table_affordable,
    describe_gaps,
    is_table_affordable,
    is_table_wasteful,
)

_MOST_WORK_OF_SUMMED_CLASSES = 1e7


@dataclass(frozen=True, eq=False)
class Specification:
    family: Definition
    data: Rankings
    unit = "judge"

    @cached_property
    def design(self) -> Any:
        return self.family.design(self.data)

    @cached_property
    def plain(self) -> Likelihood:
        """The family's own likelihood."""
        own = self.family.likelihood(self.data)
        if isinstance(own, custom.Likelihood):
            if set(vars(self.family)) - {field.name for field in fields(self.family)}:
                raise TypeError(
                    f"To keep options, {self.subject} must be a @dataclass(frozen=True)."
                )
            own = custom.CustomLikelihood(own, self.data.n_items)
        if not isinstance(own, Likelihood):
            raise TypeError(f"{self.subject}.likelihood must return a br.Likelihood, not {own!r}.")
        target = self.family.effects_on
        if self.family.has_covariates and target not in own.parameters:
            raise ValueError(
                f"Covariates act on {target!r}, and {self.subject} has only the parameters "
                f"{list(own.parameters)}. In the family, set effects_on to the name of one that "
                "a positive factor may multiply."
            )
        return own

    def composed(self, own: Likelihood) -> Likelihood:
        """With the covariates, and then the classes."""
        family = self.family
        if effects := _effects(family):
            own = RegressionLikelihood(own, effects, target=family.effects_on)
        if family.is_mixture:
            own = MixtureLikelihood(own, family.classes, family.noise_class)
        return own

    @cached_property
    def likelihood(self) -> Likelihood:
        """The one that results are computed from."""
        own: Any = self.plain
        if self.sampled_judges.any():
            rows = self.rows(self.data)[0]
            calls = [rows]
            if self.design is not None:
                calls = [rows[rows.profile == x].dense() for x in np.unique(rows.profile)]
            own = own.for_scoring([as_ints(x) for x in calls] * self.family.classes)
        return self.composed(own)

    @cached_property
    def sampled_judges(self) -> np.ndarray:
        """A mask of those whose missing part is sampled, as it is too dear to sum over."""
        data, own = self.data, self.plain
        if own is not own.core or own.takes_sparse_rows or data.kinds["complete"] == data.n_judges:
            return np.zeros(data.n_judges, bool)
        check_table_affordable(data, data.n_judges, self.subject)
        rows, index = self.rows(data)
        rows = as_ints(rows if self.design is None else rows.dense())
        # Summed classes have the better sampler, so they are summed unless that would take hours.
        if self.family.is_mixture and _can_sum_classes(own, rows, self.family.classes):
            return np.zeros(data.n_judges, bool)
        return own.rows_to_sample(rows, np.bincount(index))[index]

    @property
    def needs_sparse_rows(self) -> bool:
        """Whether the model, and the record of the fit, do without a table of judges × items."""
        if not self.family.has_sparse_form:
            return False
        if self.family.is_mixture:
            return not is_table_affordable(self.data, self.data.n_judges)
        return is_table_wasteful(self.data)

    def rows(self, judges: Rankings) -> tuple[Any, Ints]:
        """The distinct rows of these or other judges, as the likelihood takes them and with the
        items in the order of the data; and which of them each judge gave."""
        items, design = self.data.items, self.design
        if design is not None:
            profiles = design.fitted if judges is self.data else design.profiles(judges)
            rows = sparse_patterns(judges, items)
            return ProfiledRows.distinct(rows, judges.pattern_index, profiles)
        is_sparse = sparse_patterns(judges).is_sparse or is_table_wasteful(judges)
        if self.plain.takes_sparse_rows and is_sparse:
            return sparse_patterns(judges, items), judges.pattern_index
        check_table_affordable(judges, len(judges.counts), self.subject)
        columns = pd.Index(judges.items).get_indexer(items)
        return judges.patterns.take(columns, axis=1), judges.pattern_index

    @property
    def subject(self) -> str:
        return type(self.family).__name__

    @property
    def reported(self) -> tuple[str, ...]:
        """The variables that a reader wants to see, but for the weights of any classes."""
        family, names = self.family, self.family.reported(self.data)
        more = [] if family.item_covariates is None else ["item_effect", "item_spread"]
        if family.effects_on == "utility" and (family.covariates or family.judge_item_covariates):
            more.append("intercept")
        at = names.index(family.effects_on) + 1 if family.effects_on in names else len(names)
        return (*names[:at], *more, *_effects(family), *names[at:])

    def notes(self, draws: Draws) -> tuple[str, ...]:
        family, parts = self.family, []
        if family.covariates is not None:
            parts.append("every term at its mean")
        if names := family.judge_item_covariates:
            parts.append(f"all items at the same value of {quote_names(names)}")
        if family.group:
            parts.append(f"the mean over the judges of the effect of {family.group!r}")
        what = "utility and the consensus are those"
        if family.effects_on != "utility":
            what = f"The effects are logarithms of factors. {family.effects_on} is that"
        average = [f"{what} of the average judge, with {' and '.join(parts)}."] if parts else []
        return (*family.notes(self.data, draws), *average)

    @property
    def gaps(self) -> tuple[str, ...]:
        return describe_gaps(self.data)

    def warn_of_gaps(self) -> None:
        for note in self.gaps:
            warn(note, DataWarning)
        if is_mostly_uninformative(self.data):
            warn(uninformative_notes(self.data)[0], DataWarning)

    def problems(self, posterior: Any) -> tuple:
        return self.family.problems(posterior)

    @property
    def strata(self) -> Ints:
        return self.data.pattern_index

    def take(self, is_kept: np.ndarray) -> Rankings:
        return self.data.take(is_kept)

    def encode(self, shelf: Shelf) -> dict[str, Any]:
        return encode_family(self.family, shelf)

    def record(self, idata: xr.DataTree) -> None:
        """Add what LOO needs of the data and the likelihood, so that it can do without the Fit."""
        data, as_table = self.data, not self.needs_sparse_rows
        record_rankings(idata, sparse_patterns(data), data.pattern_index, data.items, as_table)
        if self.design is not None:
            record_profiles(idata, self.design.fitted, self.design.group_variable)
        idata["posterior"].attrs[LIKELIHOOD_ATTRIBUTE] = to_json(self.likelihood)
        record_fingerprint(idata, self.likelihood)


def _effects(family: Definition) -> tuple[str, ...]:
    by_option = {
        "covariates": ("effect",),
        "judge_item_covariates": ("judge_item_effect",),
        "group": ("group_spread", "group_effect"),
    }
    given = [names for option, names in by_option.items() if getattr(family, option) is not None]
    return tuple(name for names in given for name in names)


def _can_sum_classes(likelihood: Likelihood, rows: Ints, classes: int) -> bool:
    try:
        likelihood.check_affordable(rows)
    except DataError:
        return False
    return classes * likelihood.work(rows) < _MOST_WORK_OF_SUMMED_CLASSES
