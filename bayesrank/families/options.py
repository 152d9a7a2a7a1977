"""A family as a frozen set of options, some of which are priors."""

from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from bayesrank.results.storage.values import Shelf
from bayesrank.terms.default_priors import LATEST_EDITION, checked_edition
from bayesrank.terms.priors import checked, describe_prior, is_prior


@dataclass(frozen=True, repr=False)
class Options:
    default_priors: int = field(default=LATEST_EDITION, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "default_priors", checked_edition(self.default_priors))

    def _check_continuous(self, name: str) -> None:
        """Check an option that takes a prior or fixed numbers, and freeze the numbers."""
        given = checked(name, getattr(self, name))
        if is_prior(given) and not given.dtype.startswith("float"):
            raise TypeError(f"The prior of {name} must be continuous, as pm.Normal.dist(0, 1) is.")
        object.__setattr__(self, name, given)

    def _check_data(self, data: Any) -> None:
        raise NotImplementedError

    def _take(self, data: Any, is_kept: Any) -> Any:
        """Some of the units that LOO leaves out one at a time."""
        return data.take(is_kept)

    def _strata(self, data: Any) -> Any:
        """A number for each unit, from 0. Folds take an even share of those that are alike."""
        return data.pattern_index

    def _record(self, shelf: Shelf) -> dict[str, Any]:
        """What a saved fit holds of its family."""
        from bayesrank.families.records import encode_family  # Which needs this class.

        return encode_family(self, shelf)

    def __repr__(self) -> str:
        shown = []
        for option in sorted(fields(self), key=lambda option: option.kw_only is True):
            value = getattr(self, option.name)
            if is_prior(value):
                shown.append(f"{option.name}={describe_prior(value)}")
            elif isinstance(value, pd.DataFrame):
                shown.append(f"{option.name}=<{len(value):,} rows of {list(value.columns)}>")
            elif value != option.default or not (option.kw_only or value is None):
                shown.append(f"{option.name}={value!r}")
        return f"{type(self).__name__}({', '.join(shown)})"
