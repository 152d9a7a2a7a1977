"""From the judges' covariates to the numbers that a model takes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrank.data.ballots import item_name
from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError
from bayesrank.families.covariates.columns import (
    check_independent,
    check_present,
    is_number,
    pick_columns,
    spreads_of,
)
from bayesrank.families.covariates.terms import Terms
from bayesrank.families.sparse import listed_patterns
from bayesrank.kernels.compiled import Floats, as_ints
from bayesrank.kernels.regression import Profiles

_BY_ITEM = "judge_item_covariates"
_MOST_EFFECTS = 100_000


class Design:
    """Learnt from the fitted judges, one row each, so that counted rows weigh as they should."""

    def __init__(
        self, data: Rankings, formula: str | None, by_item: Sequence[str], group: str | None
    ) -> None:
        frame = data.covariates
        self._items, self._by_item, self._group = data.items, by_item, group
        self.terms = None if formula is None else Terms("covariates", formula, frame, "judge")
        self.groups: tuple[str, ...] = ()
        if group is not None:
            self.groups = tuple(dict.fromkeys(self._group_labels(frame)[0]))
            if len(self.groups) < 2:
                raise DataError(
                    f"{group!r} is {self.groups[0]!r} for every judge, so there are no groups to "
                    "pool. Leave group= out."
                )
        terms = np.zeros((data.n_judges, 0)) if self.terms is None else self.terms.centered
        if (count := data.n_items * (terms.shape[1] + len(self.groups))) > _MOST_EFFECTS:
            raise DataError(
                f"An effect for each of {data.n_items:,} items and each term or group makes "
                f"{count:,} parameters, and the draws of more than {_MOST_EFFECTS:,} would not fit "
                "in memory. Use fewer terms or larger groups, or fewer items with data.select."
            )
        values = self._by_item_values(frame, data)
        self.by_item_means, self.by_item_spreads = np.zeros((data.n_items, 0)), np.zeros(0)
        if by_item:
            is_known = ~np.isnan(values)
            self.by_item_means = np.nansum(values, axis=0) / np.maximum(is_known.sum(axis=0), 1)
            self.by_item_spreads = spreads_of(values[is_known.all(axis=2)])
            self._check_by_item(values, terms)
        self.fitted = self._profiles(frame, terms, values)

    def profiles(self, judges: Rankings | pd.DataFrame) -> Profiles:
        """Of other judges. Those who come without rankings are taken to see every item."""
        data, frame = (
            (judges, judges.covariates) if isinstance(judges, Rankings) else (None, judges)
        )
        terms = np.zeros((len(judges), 0)) if self.terms is None else self.terms.centered_at(frame)
        return self._profiles(frame, terms, self._by_item_values(frame, data))

    def _profiles(self, frame: pd.DataFrame | None, terms: Floats, by_item: Floats) -> Profiles:
        group = np.zeros(len(terms), np.int64)
        if self._group is not None:
            labels, codes = self._group_labels(frame)
            group = as_ints(pd.Index(self.groups).get_indexer(labels)[codes])
        return Profiles(terms, np.nan_to_num(by_item - self.by_item_means), group)

    def _group_labels(self, frame: pd.DataFrame | None) -> tuple[list[str], np.ndarray]:
        assert self._group is not None
        column = pick_columns(frame, [self._group], "group")[self._group]
        check_present(self._group, column.isna().to_numpy(), column.index)
        levels = pd.Categorical(column).remove_unused_categories()
        return [item_name(level) for level in levels.categories], levels.codes

    def _by_item_values(self, frame: pd.DataFrame | None, data: Rankings | None) -> Floats:
        """Judges × items × terms. A value may be NaN only for an item that the judge never saw."""
        n_judges = len(frame) if frame is not None else len(data or ())
        if not self._by_item:
            return np.zeros((n_judges, len(self._items), 0))
        names = [f"{term}_{item}" for item in self._items for term in self._by_item]
        table = pick_columns(frame, names, _BY_ITEM)
        is_seen = np.ones((n_judges, len(self._items)), bool)
        if data is not None:
            is_seen = (listed_patterns(data, self._items).dense() > 0)[data.pattern_index]
        values = np.empty((n_judges, len(names)))
        for at, (name, column) in enumerate(table.items()):
            if not is_number(column):
                raise DataError(
                    f"{_BY_ITEM} takes numbers, but {name!r} has values like {column.iloc[0]!r}."
                )
            values[:, at] = column.to_numpy(float, na_value=np.nan)
            is_bad = ~np.isfinite(values[:, at])
            is_needed = is_seen[:, at // len(self._by_item)]
            check_present(str(name), is_bad & is_needed, column.index, "missing or infinite")
            values[is_bad, at] = np.nan
        return values.reshape(n_judges, len(self._items), -1)

    def _check_by_item(self, values: Floats, terms: Floats) -> None:
        """Only differences within a judge count, and those that the other effects do not give."""
        rest = np.nan_to_num(values - self.by_item_means)
        rest -= np.tensordot(terms, np.tensordot(np.linalg.pinv(terms), rest, 1), 1)
        rest = (rest - rest.mean(axis=1, keepdims=True)).reshape(-1, len(self._by_item))
        varies_within = (np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)).any(
            axis=0
        )
        for at, name in enumerate(self._by_item):
            if not varies_within[at] or np.ptp(rest[:, at]) <= 1e-7 * self.by_item_spreads[at]:
                raise DataError(
                    f"{name!r} varies only by judge, only by item, or as covariates= does, so its "
                    f"effect cannot be learnt. Move it from {_BY_ITEM} to covariates or to "
                    "item_covariates, or leave it out."
                )
        check_independent(rest, self._by_item, _BY_ITEM, "judge")
