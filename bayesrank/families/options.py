"""A family as a frozen set of options, some of which are priors."""

from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from bayesrank.terms.default_priors import LATEST_EDITION, checked_edition
from bayesrank.terms.priors import checked, describe_prior, is_prior


@dataclass(frozen=True)
class Options:
    default_priors: int = field(default=LATEST_EDITION, kw_only=True)

    def __init_subclass__(cls) -> None:
        # A dataclass would write its own, which cannot compare a DataFrame or show a prior.
        for name in ("__eq__", "__hash__", "__repr__"):
            if name not in vars(cls):
                setattr(cls, name, getattr(cls, name))

    def __post_init__(self) -> None:
        object.__setattr__(self, "default_priors", checked_edition(self.default_priors))

    def specify(self, data: Any) -> Any:
        """What this family makes of these data, which it checks: see ``results.source``."""
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return _key(self) == _key(other) if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        return hash(_key(self))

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


def check_continuous(options: Options, *names: str) -> None:
    """Check options that take a prior or fixed numbers, and freeze the numbers."""
    for name in names:
        given = checked(name, getattr(options, name))
        if is_prior(given) and not given.dtype.startswith("float"):
            raise TypeError(f"The prior of {name} must be continuous, as pm.Normal.dist(0, 1) is.")
        object.__setattr__(options, name, given)


def check_switch(options: Options, name: str) -> None:
    """The same, for an option that also takes True for its default prior, or False."""
    if getattr(options, name) is False:
        object.__setattr__(options, name, None)
    elif getattr(options, name) is not True:
        check_continuous(options, name)


def _key(options: Any) -> tuple:
    return tuple(_hashable(getattr(options, field.name)) for field in fields(options))


def _hashable(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        cells = value.astype(object).where(value.notna(), None).to_numpy().ravel().tolist()
        levels = [tuple(getattr(dtype, "categories", ())) for dtype in value.dtypes]
        return tuple(value.index), tuple(value.columns), tuple(cells), tuple(levels)
    if isinstance(value, dict):
        return frozenset((key, _hashable(entry)) for key, entry in value.items())
    return value
