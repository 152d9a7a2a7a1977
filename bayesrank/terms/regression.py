"""Parameters that depend on the judge, over any likelihood.

Effects add to the utilities. In a likelihood without utilities, they multiply the parameter that
says how closely judges agree.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from bayesrank.kernels.compiled import Floats, Ints
from bayesrank.kernels.likelihood import Draws, Likelihood
from bayesrank.rows.labels import number_alike
from bayesrank.rows.sparse import SparseRows

NEW_GROUP = -1
_VALUES_AT_ONCE = 1_000_000


class Profiles(NamedTuple):
    """What is known of some judges. Numbers are measured from those of the average judge."""

    terms: Floats
    """Judges × terms."""
    by_item: Floats
    """Judges × items × terms, from one value for all the items; 0 where an item is unseen."""
    group: Ints

    @classmethod
    def of_groups(cls, group: Ints, n_items: int) -> "Profiles":
        return cls(np.zeros((len(group), 0)), np.zeros((len(group), n_items, 0)), group)

    def take(self, judges: Ints) -> "Profiles":
        return Profiles(self.terms[judges], self.by_item[judges], self.group[judges])


class Slots(NamedTuple):
    """Each pair of a profile and an item that occurs, as if it were an item of its own."""

    rows: SparseRows
    profile: Ints
    item: Ints


@dataclass(frozen=True, eq=False)
class ProfiledRows:
    """Rows, each with the position of its judge among some distinct profiles."""

    rows: SparseRows
    profile: Ints
    profiles: Profiles

    @classmethod
    def distinct(cls, patterns: SparseRows, index: Ints, judges: Profiles) -> tuple[Self, Ints]:
        """The distinct pairs of a pattern and a profile, and which of them each judge is."""
        by_item = judges.by_item.reshape(len(index), -1)
        profile, examples = number_alike(*judges.terms.T, *by_item.T, judges.group)
        own_index, firsts = number_alike(index, profile)
        return cls(patterns[index[firsts]], profile[firsts], judges.take(examples)), own_index

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        return type(self)(self.rows[rows], self.profile[rows], self.profiles)

    def dense(self) -> Ints:
        return self.rows.dense()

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


def concentration_at(
    name: str,
    parameters: Mapping[str, Any],
    profiles: Profiles,
    profile: Ints,
    draw: Any,
    is_chance: bool,
) -> Any:
    """The parameter ``name`` for each of a vector of profiles, as ``utilities_at`` has it. With
    ``is_chance``, the effects multiply its log odds."""
    own = {key: x[None] if draw is None else x[draw] for key, x in parameters.items()}
    value, log_factor = own[name], np.zeros(len(profile))
    if "effect" in own:
        log_factor = (own["effect"] * profiles.terms[profile]).sum(axis=-1)
    if "group_effect" in own:
        at = 0 if draw is None else np.arange(len(draw))
        log_factor = own["group_effect"][at, profiles.group[profile]] + log_factor
    factor = (np.e**log_factor)[(slice(None), *[None] * (value.ndim - 1))]
    return 1 / (1 + ((1 - value) / value) ** factor) if is_chance else value * factor


@dataclass(frozen=True)
class ProfiledLikelihood(Likelihood):
    """Its rows are ``ProfiledRows``, and its own parameters are those of the average judge."""

    base: Likelihood

    @property
    def core(self) -> Likelihood:
        return self.base

    def varying(
        self, parameters: Mapping[str, Any], profiles: Profiles, profile: Ints, draw: Any = None
    ) -> dict[str, Any]:
        """The parameters of ``base`` that differ by judge, for each of a vector of profiles. They
        come from a model's variables; or from posterior draws, of which ``draw`` picks one each."""
        raise NotImplementedError

    def for_judges(
        self, draws: Draws, profiles: Profiles, profile: Any, draw: Ints
    ) -> tuple[Likelihood, Draws]:
        profile = np.broadcast_to(profile, draw.shape)
        draws = _with_new_group(draws, profiles.group[profile])
        shared = self.base.for_judges(draws, profiles, profile, draw)[1]
        return self.base, {**shared, **self.varying(draws, profiles, profile, draw)}

    def log_probs(self, rows: Any, draws: Draws) -> Floats:
        return self.errors(self.base.log_probs, rows, draws)

    def errors(self, of_core: Callable[[Ints, Draws], Floats], rows: Any, draws: Draws) -> Floats:
        every_draw, parts = np.arange(len(draws[self.parameters[0]])), []
        for profile in np.unique(rows.profile):
            own = self.for_judges(draws, rows.profiles, profile, every_draw)[1]
            parts.append(of_core(rows[rows.profile == profile].dense(), own))
        return np.vstack(parts)[np.argsort(np.argsort(rows.profile, kind="stable"))]

    def central_ranks(self, draws: Draws) -> Ints:
        return self.base.central_ranks(draws)


@dataclass(frozen=True)
class RegressionLikelihood(ProfiledLikelihood):
    name = "regression"

    effects: tuple[str, ...]
    common_origin: bool = True
    """Marks draws whose ``utility`` has all items at one value of each judge-item term. The first
    release wrote no such mark, and refuses draws that have it."""
    target: str = "utility"
    """The parameter on which the effects act."""

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*self.base.parameters, *self.effects)

    def varying(
        self, parameters: Mapping[str, Any], profiles: Profiles, profile: Ints, draw: Any = None
    ) -> dict[str, Any]:
        own = {name: parameters[name] for name in (self.target, *self.effects)}
        if self.target != "utility":
            is_chance = (
                self.target == "p" and self.base.name != "custom"
            )  # A user's p is any number.
            found = concentration_at(self.target, own, profiles, profile, draw, is_chance)
            return {self.target: found}
        items, draw = np.arange(profiles.by_item.shape[1]), None if draw is None else draw[:, None]
        return {"utility": utilities_at(own, profiles, profile[:, None], items, draw)}

    def log_probs(self, rows: Any, draws: Draws) -> Floats:
        if not self.base.takes_sparse_rows:
            return super().log_probs(rows, draws)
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


def uniform_log_probs_of(rows: Any) -> Floats:
    """Of rows in any form, when all complete rankings are equally likely."""
    sparse = SparseRows.from_dense(rows) if isinstance(rows, np.ndarray) else rows
    return sparse.uniform_log_probs()


def _with_new_group(draws: Draws, groups: Any) -> Draws:
    """If it is needed, add last to each draw a group from the population of groups. The seed is
    fixed, so that a fit always gives a row the same probability."""
    if not np.any(groups == NEW_GROUP):
        return draws
    known = draws["group_effect"]
    noise = np.random.default_rng(0).normal(size=known[:, 0].shape)
    if noise.ndim > 1:  # Effects on utilities sum to zero.
        noise -= noise.mean(axis=1, keepdims=True)
    # The known groups' mean estimates the population's, with an error of its own.
    spread = draws["group_spread"] * np.sqrt(1 + 1 / known.shape[1])
    new = known.mean(axis=1) + (spread * noise.T).T
    return {**draws, "group_effect": np.hstack([known, new[:, None]])}
