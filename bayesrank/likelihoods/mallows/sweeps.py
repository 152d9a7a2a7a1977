"""Updates of a Mallows centre, given ``theta``."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bayesrank.distances import KENDALL, between, counts_pairs, is_smooth, item_cost
from bayesrank.distances.normalizer import Normalizer, evaluate
from bayesrank.kernels.compiled import Floats, Ints, as_ints, jit
from bayesrank.kernels.logspace import below, pick
from bayesrank.kernels.proposals import accepts, propose
from bayesrank.likelihoods.mallows.partial_sums import tail_table
from bayesrank.likelihoods.mallows.statistics import (
    SufficientStatistics,
    check_affordable,
    evaluation_work,
    is_linear,
    log_sum,
    sufficient_statistics,
)


class CenterPrior(NamedTuple):
    """A Mallows prior on the centre; uniform when ``theta`` is 0."""

    code: int
    center: Ints
    theta: float


class Target(NamedTuple):
    """The likelihood of a centre and ``theta``, times the prior of the centre."""

    statistics: SufficientStatistics
    normalizer: Normalizer
    prior: CenterPrior


def uniform_prior(n_items: int) -> CenterPrior:
    return CenterPrior(KENDALL, as_ints(np.arange(1, n_items + 1)), 0.0)


def target_of_rows(
    normalizer: Normalizer, rows: Ints, counts: Ints, prior: CenterPrior | None = None
) -> Target:
    check_affordable(normalizer.code, rows)
    statistics = sufficient_statistics(normalizer.code, rows, counts)
    return Target(statistics, normalizer, prior or uniform_prior(normalizer.n_items))


def plan_sweep(target: Target, budget: float) -> tuple[int, float]:
    """The proposals in a sweep that costs about ``budget``, and the work that it then takes."""
    n_items = target.normalizer.n_items
    center_work, table_work = evaluation_work(target.statistics)
    if has_tables(target):
        return 0, 300.0 + 15.0 * n_items**2
    center_work += 100 + 10 * n_items
    proposals = int(np.clip(budget / center_work, 3, n_items**2))
    return proposals, (proposals + 1) * center_work + table_work


@jit
def has_tables(target: Target) -> bool:
    """Whether tables of costs are all that holds the centre, so that a sweep is of Gibbs draws."""
    is_joinable = is_smooth(target.statistics.code) and is_smooth(target.prior.code)
    return is_linear(target.statistics) and (target.prior.theta == 0 or is_joinable)


@jit
def _log_prior(prior: CenterPrior, center: Ints) -> float:
    if prior.theta == 0:
        return 0.0
    places, scratch = np.empty(len(center), np.int64), np.empty(len(center) + 1, np.int64)
    return -prior.theta * between(prior.code, center, prior.center, places, scratch)


@jit
def log_density(target: Target, center: Ints, theta: float) -> float:
    statistics = target.statistics
    tails = tail_table(statistics.code, len(center), theta, statistics.use_table)
    total = log_sum(statistics, center, theta, tails)[0] + _log_prior(target.prior, center)
    return total - statistics.n_judges * evaluate(target.normalizer, theta)[0]


@jit
def sweep(
    rng: np.random.Generator,
    target: Target,
    center: Ints,
    theta: float,
    power: float,
    proposals: int,
) -> float:
    """Update ``center`` in place under the target to this power. Returns the new log density."""
    statistics = target.statistics
    if is_linear(statistics) and target.prior.theta == 0:
        linear_sweep(rng, statistics.code, statistics.linear, center, power * theta)
        return log_density(target, center, theta)
    if has_tables(target):
        pairs, places = _joined_costs(target, theta)
        _reinsert(rng, pairs, places, center, power, np.arange(len(center)))
        return log_density(target, center, theta)
    tails = tail_table(statistics.code, len(center), theta, statistics.use_table)
    current = log_sum(statistics, center, theta, tails)[0] + _log_prior(target.prior, center)
    proposal = np.empty_like(center)
    for _ in range(proposals):
        propose(rng, center, proposal)
        proposed = log_sum(statistics, proposal, theta, tails)[0] + _log_prior(
            target.prior, proposal
        )
        if accepts(rng, power * (proposed - current)):
            current = proposed
            for item in range(len(center)):
                center[item] = proposal[item]
    return current - statistics.n_judges * evaluate(target.normalizer, theta)[0]


@jit
def reversible_sweep(
    rng: np.random.Generator, target: Target, center: Ints, theta: float, proposals: int
) -> float:
    """A sweep that is the same run backwards, as annealing needs. A fixed order is not."""
    if not has_tables(target):
        return sweep(rng, target, center, theta, 1.0, proposals)
    n_items = len(center)
    if is_smooth(target.statistics.code):
        items = np.zeros(n_items, np.int64)
        for at in range(n_items):
            other = below(rng, at + 1)
            items[at] = items[other]
            items[other] = at
        pairs, places = _joined_costs(target, theta)
        _reinsert(rng, pairs, places, center, 1.0, items)
    else:
        for _ in range(n_items * n_items):
            a, b = below(rng, n_items), below(rng, n_items)
            _exchange(rng, target.statistics.linear, center, theta, a, b)
    return log_density(target, center, theta)


@jit
def _joined_costs(target: Target, theta: float) -> tuple[Floats, Floats]:
    """Minus the log density as costs by pair and costs by place, with the prior's added."""
    statistics, prior, n_items = target.statistics, target.prior, len(target.prior.center)
    pairs, places = np.zeros((n_items, n_items)), np.zeros((n_items, n_items))
    own = pairs if counts_pairs(statistics.code) else places
    for item in range(n_items):
        home = prior.center[item]
        for other in range(n_items):
            own[item, other] += theta * statistics.linear[item, other]
            if counts_pairs(prior.code):
                pairs[item, other] += prior.theta * (home < prior.center[other])
            else:
                places[item, other] += prior.theta * item_cost(
                    prior.code, other + 1 - home, n_items
                )
    return pairs, places


@jit
def linear_sweep(
    rng: np.random.Generator, code: int, linear: Floats, center: Ints, theta: float
) -> None:
    """The sweep where a table of costs is all that holds the centre."""
    reinsert(rng, code, linear, center, theta, np.arange(len(center)))
    if not counts_pairs(code):
        for a in range(len(center)):
            for b in range(a):
                _exchange(rng, linear, center, theta, a, b)
    if not is_smooth(code):
        _turn(rng, linear, center, theta)


@jit
def reinsert(
    rng: np.random.Generator, code: int, linear: Floats, center: Ints, theta: float, items: Ints
) -> None:
    """Take out each of ``items`` in turn, and put it back by a Gibbs draw over all places.

    ``linear`` is a table of costs, as in ``SufficientStatistics``. Items in a random order make
    this reversible.
    """
    pairs, places = (linear, linear[:0]) if counts_pairs(code) else (linear[:0], linear)
    _reinsert(rng, pairs, places, center, theta, items)


@jit
def _reinsert(
    rng: np.random.Generator, pairs: Floats, places: Floats, center: Ints, theta: float, items: Ints
) -> None:
    """Under costs by pair and costs by place. Either table may be empty."""
    n_items = len(center)
    order, log_weights = np.empty(n_items, np.int64), np.empty(n_items)
    for item in range(n_items):
        order[center[item] - 1] = item
    for item in items:
        passed = False
        for place in range(n_items - 1):
            passed |= order[place] == item
            order[place] = order[place + passed]
        log_weights[0] = 0.0
        for place in range(n_items - 1):
            other = order[place]  # It rises above the item, from place + 1 to place.
            change = pairs[item, other] - pairs[other, item] if len(pairs) else 0.0
            if len(places):
                change += places[item, place + 1] - places[item, place]
                change += places[other, place] - places[other, place + 1]
            log_weights[place + 1] = log_weights[place] - theta * change
        chosen = pick(rng, log_weights, n_items)
        for place in range(n_items - 1, chosen, -1):
            order[place] = order[place - 1]
        order[chosen] = item
    for place in range(n_items):
        center[order[place]] = place + 1


@partial(jit, inline="always")
def _exchange(
    rng: np.random.Generator, costs: Floats, center: Ints, theta: float, a: int, b: int
) -> None:
    """Offer two items an exchange of places."""
    change = costs[a, center[b] - 1] + costs[b, center[a] - 1]
    change = theta * (change - costs[a, center[a] - 1] - costs[b, center[b] - 1])
    if change < 40 and change < rng.standard_exponential():
        center[a], center[b] = center[b], center[a]


@jit
def _turn(rng: np.random.Generator, costs: Floats, center: Ints, theta: float) -> None:
    """Draw among the turns of the whole circle of places."""
    n_items = len(center)
    log_weights = np.zeros(n_items)
    for item in range(n_items):
        for turn in range(n_items):
            place = center[item] - 1 + turn
            log_weights[turn] -= theta * costs[item, place - n_items * (place >= n_items)]
    turn = pick(rng, log_weights, n_items)
    for item in range(n_items):
        center[item] = (center[item] - 1 + turn) % n_items + 1
