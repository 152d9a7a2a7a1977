"""A formula's terms, as learnt from one table and applied to others."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec
from formulaic.errors import DataMismatchWarning

from bayesrank.errors import DataError
from bayesrank.kernels.compiled import Floats
from bayesrank.rows.ballots import item_name, quote_names
from bayesrank.terms.columns import (
    check_independent,
    check_present,
    is_number,
    pick_columns,
    spreads_of,
)
from bayesrank.terms.formula import parse_formula

_MOST_VALUES = 10**8


class Terms:
    """Levels, knots, means and the like come from the first table, with a row for each unit."""

    def __init__(self, option: str, text: str, frame: pd.DataFrame | None, unit: str) -> None:
        formula, self._columns = parse_formula(option, text)
        self._option = option
        table = pick_columns(frame, self._columns.used, option)
        self._levels = {
            name: self._levels_of(name, column, unit)
            for name, column in table.items()
            if name in self._columns.as_levels or not is_number(column)
        }
        values, self._spec = self._evaluate(ModelSpec(formula=formula), table)
        self.names: tuple[str, ...] = tuple(self._spec.column_names[1:])
        if not self.names:
            raise DataError(f"{option}={text!r} is constant over the {unit}s. Leave it out.")
        check_independent(values, self.names, option, unit)
        self.means, self.spreads = values.mean(axis=0), spreads_of(values)
        self.centered: Floats = values - self.means

    def centered_at(self, frame: pd.DataFrame | None) -> Floats:
        """Rows × terms, less the means of the first table."""
        table = pick_columns(frame, self._columns.used, self._option)
        return self._evaluate(self._spec, table)[0] - self.means

    def _levels_of(self, name: str, column: pd.Series, unit: str) -> list:
        check_present(name, column.isna().to_numpy(), column.index)
        if column.dtype.kind in "mM":
            raise DataError(f"{name!r} holds times. Turn them into numbers or labels first.")
        levels = pd.Categorical(column).remove_unused_categories().categories.tolist()
        if len(levels) == 1:
            raise DataError(
                f"{name!r} is constant: it is {levels[0]!r} for every {unit}, so its effect cannot "
                f"be told from the utilities. Leave it out of {self._option}."
            )
        if name not in self._columns.as_levels and not isinstance(
            column.dtype, pd.CategoricalDtype
        ):
            numbers = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce")
            if numbers.notna().mean() > 0.5:
                strays = [level for level, x in zip(levels, numbers, strict=True) if pd.isna(x)]
                raise DataError(
                    f"{name!r} looks like numbers, but is text, such as {(strays or levels)[0]!r}. "
                    f"Convert it with pd.to_numeric, or write C({name}) if these are labels."
                )
        if len(levels) * max(len(levels), len(column)) > _MOST_VALUES:
            raise DataError(
                f"{name!r} has {len(levels):,} levels, too many for a term each. For judges, pool "
                f"them with group={name!r}."
            )
        return levels

    def _evaluate(self, spec: ModelSpec, table: pd.DataFrame) -> tuple[Floats, ModelSpec]:
        columns = {name: self._prepared(name, column) for name, column in table.items()}
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", DataMismatchWarning)
                spec = spec.update(output="numpy", na_action="ignore")
                matrix = spec.get_model_matrix(pd.DataFrame(columns), context={})
                values = np.asarray(matrix, dtype=float)[:, 1:]
        except DataMismatchWarning as error:
            levels = str(error).partition("): ")[2].partition(". They")[0]
            raise DataError(
                f"{self._option} gives the levels {levels} here, which the model does not have. "
                "Leave those rows out, or merge their levels with others."
            ) from None
        except Exception as error:  # formulaic lets through whatever NumPy or pandas raises.
            raise DataError(
                f"{self._option} cannot be worked out for these data: {error}"
            ) from None
        for name, column in zip(matrix.model_spec.column_names[1:], values.T, strict=True):
            check_present(name, ~np.isfinite(column), table.index, "not a finite number")
        return values, matrix.model_spec

    def _prepared(self, name: str, column: pd.Series) -> Any:
        check_present(name, column.isna().to_numpy(), column.index)
        if name not in self._levels:
            if not is_number(column):
                raise DataError(
                    f"{name!r} was a number in the fit, but has values like {column.iloc[0]!r} "
                    "here."
                )
            values = column.to_numpy(float)  # Powers of integers would overflow in silence.
            check_present(name, ~np.isfinite(values), column.index, "not a finite number")
            return values
        levels = self._levels[name]
        codes = pd.Index(levels, dtype=object).get_indexer(column.astype(object))
        if (codes < 0).any():
            raise DataError(
                f"{name!r} has the level {quote_names(dict.fromkeys(column[codes < 0]))} "
                f"here, but the fit knows only {quote_names(map(item_name, levels))}. Use one of "
                f"those; to predict for new levels, fit with group={name!r} instead."
            )
        if is_number(pd.Series(levels, dtype=object)) and name in self._columns.as_levels:
            return np.array(levels)[codes]  # Other terms may do arithmetic with it.
        return pd.Categorical.from_codes(codes, levels)
