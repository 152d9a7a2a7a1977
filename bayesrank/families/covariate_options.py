"""The options by which any family takes covariates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from bayesrank.errors import DataError
from bayesrank.families.options import Options, check_continuous
from bayesrank.rows.ballots import item_name, quote_names
from bayesrank.terms.formula import parse_formula
from bayesrank.terms.priors import check_positive, checked, is_fixed

_BELONGS_TO = {
    "effect": "covariates",
    "item_formula": "item_covariates",
    "item_effect": "item_covariates",
    "item_spread": "item_covariates",
    "judge_item_effect": "judge_item_covariates",
    "group_spread": "group",
}


@dataclass(frozen=True, kw_only=True)
class CovariateOptions(Options):
    effects_on: ClassVar[str] = "utility"
    """The parameter on which ``covariates`` and ``group`` act."""

    covariates: str | None = None
    effect: Any = None
    item_covariates: Any = None
    item_formula: str | None = None
    item_effect: Any = None
    item_spread: Any = None
    judge_item_covariates: Any = None
    judge_item_effect: Any = None
    group: str | None = None
    group_spread: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("covariates", "item_formula"):
            if getattr(self, name) is not None:
                parse_formula(name, getattr(self, name))
        if not isinstance(self.group, str | None):
            raise TypeError(f"group is the name of a covariate, not {type(self.group).__name__}.")
        self._freeze_tables()
        self._freeze_parameters()
        for name, owner in _BELONGS_TO.items():
            if getattr(self, name) is not None and getattr(self, owner) is None:
                raise ValueError(f"{name} has no use without {owner}=.")
        for name in ("item_covariates", "judge_item_covariates"):
            if getattr(self, name) is not None and self.effects_on != "utility":
                raise ValueError(
                    f"{name} explains the utility of an item, and {type(self).__name__} has no "
                    "utilities. Use a family that has them, such as PlackettLuceModel."
                )

    def _freeze_tables(self) -> None:
        if (names := self.judge_item_covariates) is not None:
            names = (names,) if isinstance(names, str) else names
            if not isinstance(names, list | tuple) or not all(isinstance(x, str) for x in names):
                raise TypeError(
                    'judge_item_covariates is a list of names, as in ["own"] for the columns '
                    f"own_<item>; not {type(self.judge_item_covariates).__name__}."
                )
            object.__setattr__(self, "judge_item_covariates", tuple(dict.fromkeys(names)) or None)
        if (table := self.item_covariates) is not None:
            if not isinstance(table, pd.DataFrame) or not table.shape[1]:
                raise TypeError(
                    "item_covariates is a pandas DataFrame, indexed by item, with a column for "
                    "each covariate."
                )
            items = pd.Index([item_name(label) for label in table.index], name="item")
            if items.has_duplicates:
                repeated = quote_names(items[items.duplicated()].unique())
                raise DataError(f"item_covariates has more than one row for {repeated}. Keep one.")
            table = table.copy().set_axis(items).rename(columns=str)
            object.__setattr__(self, "item_covariates", table)

    def _freeze_parameters(self) -> None:
        check_continuous(self, "item_effect", "item_spread", "judge_item_effect", "group_spread")
        check_positive("group_spread", self.group_spread)
        if is_fixed(self.item_spread) and self.item_spread != 0:
            check_positive("item_spread", self.item_spread)
        if self.effects_on != "utility":  # Each term has one number.
            check_continuous(self, "effect")
            return
        if isinstance(self.effect, Mapping | pd.DataFrame):
            fixed = {str(term): checked("effect", x) for term, x in self.effect.items()}
            if all(map(is_fixed, fixed.values())):
                object.__setattr__(self, "effect", fixed)
                return
        elif not is_fixed(self.effect):
            check_continuous(self, "effect")
            return
        raise TypeError(
            "effect is one PyMC .dist(), which may have an entry for each term; or fixed values, "
            'as a dict by term: {"age": [0.1, 0, -0.1]}.'
        )

    @property
    def varies_by_judge(self) -> bool:
        return any(x is not None for x in (self.covariates, self.judge_item_covariates, self.group))

    @property
    def has_covariates(self) -> bool:
        return self.varies_by_judge or self.item_covariates is not None
