"""From the judges' covariates to the numbers that a model takes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesrank.data.entries import sparse_patterns
from bayesrank.data.rankings import Rankings
from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.kernels.compiled import Floats, as_ints
from bayesrank.rows.ballots import item_name, quote_names
from bayesrank.terms.columns import (
    check_independent,
    check_present,
    is_number,
    pick_columns,
    spreads_of,
)
from bayesrank.terms.formula_terms import Terms
from bayesrank.terms.regression import NEW_GROUP, Profiles

_BY_ITEM = "judge_item_covariates"
_MOST_EFFECTS = 100_000


class Design:
    """Learnt from the fitted judges, one row each, so that counted rows weigh as they should."""

    group_variable = "pooled_group"
    """The name under which a fit records each judge's group."""
    is_observed_apart = False
    """Whether ``build`` gives each group an observed variable of its own."""

    def __init__(
        self,
        data: Rankings,
        formula: str | None,
        by_item: Sequence[str],
        group: str | None,
        effects_per_term: int,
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
        if (count := effects_per_term * (terms.shape[1] + len(self.groups))) > _MOST_EFFECTS:
            raise DataError(
                f"An effect for each of {data.n_items:,} items and each term or group makes "
                f"{count:,} parameters, and the draws of more than {_MOST_EFFECTS:,} would not fit "
                "in memory. Use fewer terms or larger groups, or fewer items with data.select."
            )
        self._columns = [] if frame is None else [str(name) for name in frame.columns]
        self._is_seen = self._seen(data)
        self.by_item_values = self._by_item_values(frame, self._is_seen)
        values = _where_seen(self.by_item_values, self._is_seen)
        self.by_item_means, self.by_item_spreads = np.zeros((data.n_items, 0)), np.zeros(0)
        if by_item:
            if not self._is_seen.any():
                raise DataError(f"No judge saw an item, so {_BY_ITEM} has nothing to explain.")
            # One mean for all the items. Each item's own would leave its effect in the utility.
            self.by_item_means = np.tile(values[self._is_seen].mean(axis=0), (data.n_items, 1))
            self.by_item_spreads = spreads_of(values[self._is_seen])
            self._check_by_item(values, terms)
        self.fitted = self._profiles(frame, terms, values)

    def profiles(self, judges: Rankings | pd.DataFrame) -> Profiles:
        """Of other judges. Those who come without rankings are taken to see every item."""
        frame = judges.covariates if isinstance(judges, Rankings) else judges
        terms = np.zeros((len(judges), 0)) if self.terms is None else self.terms.centered_at(frame)
        is_seen = self._seen(judges)
        values = _where_seen(self._by_item_values(frame, is_seen), is_seen)
        profiles = self._profiles(frame, terms, values)
        if (profiles.group == NEW_GROUP).any():
            labels = [x for x in self._group_labels(frame)[0] if x not in self.groups]
            warn(
                f"The fit never saw {quote_names(labels)} in {self._group!r}, and takes that as a "
                "new group, drawn from the population of groups. If it is a misspelling, use one "
                f"of {quote_names(self.groups)}.",
                DataWarning,
            )
        return profiles

    def with_items_alike(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Give all items one value of each judge-item term that has no columns: that in a column
        of the term's own name, or else its mean."""
        given = frame.rename(columns=str)
        added: dict[str, float | pd.Series] = {}
        may_be_misspelt = not set(given.columns) <= {*self._columns, *self._by_item}
        for term, mean in zip(self._by_item, self.by_item_means[0], strict=True):
            names = [f"{term}_{item}" for item in self._items]
            if given.columns.isin(names).any() or (may_be_misspelt and term not in given):
                continue
            added |= dict.fromkeys(names, given.get(term, mean))
        return pd.concat([frame, pd.DataFrame(added, frame.index)], axis=1) if added else frame

    def with_unseen_drawn(self, frame: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        """Fill each item's missing judge-item values from a fitted judge who saw that item; or
        with the means, if none did."""
        if not self._by_item:
            return frame
        frame, labels = frame.copy(), {str(name): name for name in frame.columns}
        values = self._by_item_values(frame, np.zeros((len(frame), len(self._items)), bool))
        for item in np.flatnonzero(np.isnan(values).any(axis=(0, 2))):
            known, own = self.by_item_values[self._is_seen[:, item], item], values[:, item]
            known = known if len(known) else self.by_item_means[:1]
            own = np.where(np.isnan(own), rng.choice(known, len(own)), own)
            for term, column in zip(self._by_item, own.T, strict=True):
                frame[labels[f"{term}_{self._items[item]}"]] = column
        return frame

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

    def _seen(self, judges: Rankings | pd.DataFrame) -> np.ndarray:
        """Judges × items. Only judge-item terms need it, and the table may be vast without them."""
        if self._by_item and isinstance(judges, Rankings):
            return (sparse_patterns(judges, self._items).dense() > 0)[judges.pattern_index]
        return np.broadcast_to(True, (len(judges), len(self._items)))

    def _by_item_values(self, frame: pd.DataFrame | None, is_seen: np.ndarray) -> Floats:
        """Judges × items × terms. A value may be NaN only for an item that the judge never saw."""
        n_judges = len(is_seen)
        if not self._by_item:
            return np.zeros((n_judges, len(self._items), 0))
        names = [f"{term}_{item}" for item in self._items for term in self._by_item]
        table = pick_columns(frame, names, _BY_ITEM)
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
        counts = np.maximum(self._is_seen.sum(axis=0), 1)[:, None]
        rest = np.nan_to_num(values - np.nansum(values, axis=0) / counts)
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


def _where_seen(values: Floats, is_seen: np.ndarray) -> Floats:
    """Whatever stands in for an unseen item's value, such as -999, must have no bearing."""
    return np.where(is_seen[..., None], values, np.nan)
