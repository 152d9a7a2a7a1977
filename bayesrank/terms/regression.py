"""Utilities that depend on the judge, over any likelihood of utilities."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.likelihood import Draws, Likelihood
from bayesrank.kernels.listed import ListedRows, number_alike

NEW_GROUP = -1
_VALUES_AT_ONCE = 1_000_000


class Profiles(NamedTuple):
    """What is known of some judges. Numbers are measured from those of the average judge."""

    terms: Floats
    """Judges × terms."""
    by_item: Floats
    """Judges × items × terms, from one value for all the items; 0 where an item is unseen."""
    group: Ints

    def take(self, judges: Ints) -> "Profiles":
        return Profiles(self.terms[judges], self.by_item[judges], self.group[judges])


class Slots(NamedTuple):
    """Each pair of a profile and an item that occurs, as if it were an item of its own."""

    rows: ListedRows
    profile: Ints
    item: Ints


@dataclass(frozen=True, eq=False)
class ProfiledRows:
    """Rows, each with the position of its judge among some distinct profiles."""

    rows: ListedRows
    profile: Ints
    profiles: Profiles

    @classmethod
    def distinct(cls, patterns: ListedRows, index: Ints, judges: Profiles) -> tuple[Self, Ints]:
        """The distinct pairs of a pattern and a profile, and which of them each judge is."""
        by_item = judges.by_item.reshape(len(index), -1)
        profile, examples = number_alike(*judges.terms.T, *by_item.T, judges.group)
        own_index, firsts = number_alike(index, profile)
        return cls(patterns[index[firsts]], profile[firsts], judges.take(examples)), own_index

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        return type(self)(self.rows[rows], self.profile[rows], self.profiles)

    def forms(self) -> Ints:
        return number_alike(self.rows.forms(), self.profile)[0]

    def uniform_log_probs(self) -> Floats:
        return self.rows.uniform_log_probs()

    def slots(self) -> Slots:
        rows = self.rows.closed()
        profile = self.profile[rows.row]
        slot, firsts = number_alike(profile * rows.n_items + rows.item)
        return Slots(rows.renamed(slot, len(firsts)), profile[firsts], rows.item[firsts])


def utilities_at(
    parameters: Mapping[str, Any], profiles: Profiles, profile: Any, item: Any, draw: Any = None
) -> Any:
    """The utility of an item to a profile, for arrays of both that broadcast.

    The parameters are a model's variables; or posterior draws, and ``draw`` broadcasts too.
    """

    def at(name: str, *index: Any) -> Any:
        return parameters[name][index if draw is None else (draw, *index)]

    utility = at("utility", item)
    if "effect" in parameters:
        utility = utility + (at("effect", item) * profiles.terms[profile]).sum(axis=-1)
    if "judge_item_effect" in parameters:
        own = at("judge_item_effect", slice(None)) * profiles.by_item[profile, item]
        utility = utility + own.sum(axis=-1)
    if "group_effect" in parameters:
        utility = utility + at("group_effect", profiles.group[profile], item)
    return utility


@dataclass(frozen=True)
class RegressionLikelihood(Likelihood):
    """Its rows are ``ProfiledRows``. Its own ``utility`` is that of the average judge."""

    name = "regression"
    base: Likelihood
    effects: tuple[str, ...]
    common_origin: bool = True
    """Marks draws whose ``utility`` has all items at one value of each judge-item term. The first
    release wrote no such mark, and refuses draws that have it."""

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*self.base.parameters, *self.effects)

    def of_profiles(self, draws: Draws, profiles: Profiles, profile: Any, draw: Ints) -> Draws:
        """Draws for ``base``: the chosen ones, each for one profile or for a profile of its own."""
        items = np.arange(draws["utility"].shape[1])
        utility = utilities_at(
            _with_new_group(draws, profiles.group[profile]),
            profiles,
            np.reshape(profile, (-1, 1)),
            items,
            draw[:, None],
        )
        return {name: draws[name][draw] for name in self.base.parameters} | {"utility": utility}

    def log_probs(self, rows: Any, draws: Draws) -> Floats:
        if not getattr(self.base, "takes_listed_rows", False):
            return self._by_profile(self.base.log_probs, rows, draws)
        slots, n_draws = rows.slots(), len(draws["utility"])
        draws = _with_new_group(draws, rows.profiles.group[rows.profile])
        width = 1 + rows.profiles.terms.shape[1] + rows.profiles.by_item.shape[2]
        size = max(1, _VALUES_AT_ONCE // (width * len(slots.item) + 1))
        log_probs = np.empty((len(rows), n_draws))
        for start in range(0, n_draws, size):
            draw = np.arange(start, min(start + size, n_draws))[:, None]
            own = {name: draws[name][draw, slots.item] for name in self.base.parameters[1:]}
            own["utility"] = utilities_at(draws, rows.profiles, slots.profile, slots.item, draw)
            log_probs[:, start : start + size] = self.base.log_probs(slots.rows, own)
        return log_probs

    def central_ranks(self, draws: Draws) -> Ints:
        return self.base.central_ranks(draws)

    @property
    def approximation(self) -> str | None:
        return self.base.approximation

    @property
    def remedy(self) -> str:
        return self.base.remedy

    def approximation_errors(self, rows: Any, draws: Draws) -> Floats:
        return self._by_profile(self.base.approximation_errors, rows, draws)

    def _by_profile(
        self, function: Callable[[Ints, Draws], Floats], rows: ProfiledRows, draws: Draws
    ) -> Floats:
        every_draw, parts = np.arange(len(draws["utility"])), []
        for profile in np.unique(rows.profile):
            own = self.of_profiles(draws, rows.profiles, profile, every_draw)
            parts.append(function(rows.rows[rows.profile == profile].dense(), own))
        return np.vstack(parts)[np.argsort(np.argsort(rows.profile, kind="stable"))]


def _with_new_group(draws: Draws, groups: Any) -> Draws:
    """If it is needed, add last to each draw a group from the population of groups. The seed is
    fixed, so that a fit always gives a row the same probability."""
    if not np.any(groups == NEW_GROUP):
        return draws
    known = draws["group_effect"]
    noise = np.random.default_rng(0).normal(size=draws["utility"].shape)
    # The known groups' mean estimates the population's, with an error of its own.
    spread = draws["group_spread"][:, None] * np.sqrt(1 + 1 / known.shape[1])
    new = known.mean(axis=1) + spread * (noise - noise.mean(axis=1, keepdims=True))
    return {**draws, "group_effect": np.hstack([known, new[:, None]])}
