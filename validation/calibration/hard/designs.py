"""The kinds of hard case. Each takes a seed, makes its data, fits them, and judges the fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from scipy.optimize import brentq
from scipy.special import expit, ndtr

import bayesrank as br
from tests import brute_force as brute
from validation.calibration.cases import subsets
from validation.calibration.hard import exact
from validation.calibration.hard.verdicts import Outcome, by_fit, by_pymc, differences

type Rows = Callable[[int], np.ndarray]
"""From a seed."""

_MOST_ENUMERATED = 7
_LEAST_COVERAGE = 0.9


def judges(n_judges: int, center: np.ndarray, theta: float, seed: Any) -> np.ndarray:
    """Under Kendall, by inserting each item among the better ones."""
    rng, ranks = np.random.default_rng(seed), np.zeros((n_judges, len(center)), int)
    for item in range(len(center)):
        odds = np.exp(-theta * np.arange(item + 1))
        place = item + 1 - rng.choice(item + 1, n_judges, p=odds / odds.sum())
        ranks[:, :item] += ranks[:, :item] >= place[:, None]
        ranks[:, item] = place
    return ranks[:, center - 1]


def truth(n_items: int, seed: Any) -> np.ndarray:
    return np.random.default_rng([n_items, seed]).permutation(n_items) + 1


def _data(rows: np.ndarray) -> br.Rankings:
    return br.Rankings.from_ranks(rows, unranked="unseen")


def _default_log_prior(distance: str, data: br.Rankings) -> Callable:
    theta = br.MallowsModel(distance).build(data)["theta"]
    return lambda thetas: pm.logp(theta, thetas, warn_rvs=False).eval(mode="FAST_COMPILE")


@dataclass(frozen=True)
class OneCenter:
    """Mallows, with any prior at the reverse of the seed's ``truth``. Each ``route`` reaches that
    one posterior through other moves."""

    rows: Rows
    distance: str = "kendall"
    strength: float = 0.0
    prior_distance: str = "kendall"
    route: str = "fit"
    profile: Callable[[], exact.Profile] | None = None
    """A closed form, where there are too many items to sum over."""

    def __call__(self, seed: int) -> Outcome:
        rows, center, prior = self.rows(seed), None, None
        data, n_items = _data(rows), rows.shape[1]
        if self.strength:
            prior = exact.Prior(
                n_items + 1 - truth(n_items, seed), self.strength, self.prior_distance
            )
            center = br.Mallows.dist(*prior)
        summed = exact.by_enumeration if n_items <= _MOST_ENUMERATED else exact.by_subsets
        profile = self.profile() if self.profile else summed(rows, self.distance, prior)
        family, name = br.MallowsModel(self.distance, center=center), "theta"
        if self.route == "generalized":
            family, name = (
                br.GeneralizedMallowsModel(pooling="equal", center=center),
                "common_theta",
            )
        if self.route == "pm.sample":
            idata, problems = by_pymc(family.build(data), seed)
        else:
            fit, problems = by_fit(family, data, seed)
            idata = fit.idata
        known = exact.posterior(profile, _default_log_prior(self.distance, data), name)
        return Outcome(differences(idata, known), problems)


def balanced(rows: Rows, route: str = "fit") -> Callable[[int], Outcome]:
    """Under Kendall, with the strength at which the prior's basin has half the posterior."""

    def run(seed: int) -> Outcome:
        own = rows(seed)
        n_items, log_prior = own.shape[1], _default_log_prior("kendall", _data(own))

        def excess(strength: float) -> float:
            prior = exact.Prior(n_items + 1 - truth(n_items, seed), strength)
            profile = exact.by_subsets(own, "kendall", prior)
            thetas, weights = exact.posterior(profile, log_prior).grids["theta"]
            return np.log(weights[thetas < 0.2].sum() / weights[thetas >= 0.2].sum())

        return OneCenter(rows, strength=brentq(excess, 0.01, 3, xtol=1e-3), route=route)(seed)

    return run


def opposed(n_items: int, agreeing: int, against: int, strength: float) -> OneCenter:
    def rows(seed: int) -> np.ndarray:
        center = truth(n_items, seed)
        return np.repeat([center, n_items + 1 - center], [agreeing, against], axis=0)

    def profile() -> exact.Profile:
        return exact.of_opposed_judges(n_items, agreeing, against, strength)

    return OneCenter(rows, strength=strength, profile=profile)


def two_hamming_judges(n_items: int, exchanges: int) -> OneCenter:
    def rows(seed: int) -> np.ndarray:
        items = np.arange(n_items)
        return truth(n_items, seed)[np.array([items, items ^ (items < 2 * exchanges)])]

    return OneCenter(
        rows, "hamming", profile=lambda: exact.of_two_hamming_judges(n_items, exchanges)
    )


def one_judge(n_items: int, distance: str) -> OneCenter:
    """The posterior of ``theta`` is its prior, though the centre turns from sharp to diffuse."""
    flat = exact.Profile(np.zeros(len(exact.THETAS)))
    return OneCenter(lambda seed: truth(n_items, seed)[None], distance, profile=lambda: flat)


def contradicted_isr(seed: int) -> Outcome:
    center = truth(5, seed)
    rows, prior = judges(20, center, 1.0, seed), exact.Prior(6 - center, 4.0)
    fit, problems = by_fit(br.ISRModel(center=br.Mallows.dist(*prior)), _data(rows), seed)
    return Outcome(differences(fit.idata, exact.of_isr(rows, prior)), problems)


def contradicted_batch(seed: int) -> Outcome:
    """Six centres with one prior and one ``theta``, which none of them can raise alone."""
    center = truth(6, seed)
    prior, rows = exact.Prior(7 - center, 1.2), judges(60, center, 1.0, seed)
    with pm.Model() as model:
        centers = br.Mallows("center", *prior, shape=(6, 6))
        br.Mallows("y", centers[np.arange(60) // 10], pm.Exponential("theta", 1), observed=rows)
    idata, problems = by_pymc(model, seed)
    logs = sum(exact.by_enumeration(x, "kendall", prior).log_likelihood for x in np.split(rows, 6))
    return Outcome(differences(idata, exact.posterior(exact.Profile(logs), np.negative)), problems)


def contradicted_completions(seed: int) -> Outcome:
    """Twenty judges each see half of 14 items. The true centre alone has many times the posterior
    of all the centres at a ``theta`` near 0."""
    center = truth(14, seed)
    rows = subsets(judges(20, center, 1.5, seed), np.random.default_rng(seed))
    family = br.MallowsModel(center=br.Mallows.dist(15 - center, 0.7))
    fit, problems = by_fit(family, _data(rows), seed)
    share = float((fit.idata["posterior"]["theta"] < 0.1).mean())
    return Outcome([f"theta is near 0 in {share:.0%} of the draws"] if share else [], problems)


@dataclass(frozen=True)
class Groups:
    """Five judges of five items about each group's centre, and those about a common one."""

    n_groups: int
    spread: float
    is_learnt: bool

    def __call__(self, seed: int) -> Outcome:
        centers = judges(self.n_groups, np.array([4, 5, 2, 1, 3]), self.spread, seed)
        rows = np.array([judges(5, x, 1.0, [seed, at]) for at, x in enumerate(centers, 1)])
        with pm.Model() as model:
            center, theta = br.Permutation("center", 5), pm.Exponential("theta", 1)
            spread = pm.Exponential("spread", 0.5) if self.is_learnt else self.spread
            groups = br.Mallows("groups", center, spread, shape=(self.n_groups, 5))
            group = np.repeat(np.arange(self.n_groups), 5)
            br.Mallows("y", groups[group], theta, observed=rows.reshape(-1, 5))
        idata, problems = by_pymc(model, seed)
        spreads = np.linspace(0, 24, 601)[1::2] if self.is_learnt else np.array([self.spread])
        return Outcome(differences(idata, exact.of_groups(rows, spreads, 0.5)), problems)


@dataclass(frozen=True)
class Classes:
    """Kendall camps, as their sizes and ``theta``. The posterior must fit about as well as the best
    choice of ``classes`` of them, with the judges of any other given to the first."""

    n_items: int
    camps: tuple[tuple[int, float], ...]
    classes: int

    def __call__(self, seed: int) -> Outcome:
        sizes, thetas = map(np.array, zip(*self.camps, strict=True))
        centers = np.array([truth(self.n_items, 100 * seed + at) for at in range(len(sizes))])
        parts = enumerate(zip(sizes, centers, thetas, strict=True))
        rows = np.vstack([judges(*camp, [seed, at]) for at, camp in parts])
        peak = -np.inf
        for others in brute.all_rankings(len(sizes) - 1)[:, : self.classes - 1]:
            kept, weights = [0, *others], np.r_[sizes.sum() - sizes[others].sum(), sizes[others]]
            planted = centers[kept], np.minimum(thetas[kept], 6), weights / sizes.sum()
            peak = max(peak, exact.kendall_mixture(rows, *planted))
        fit, problems = by_fit(br.MallowsModel(classes=self.classes), _data(rows), seed)
        draws = (fit.idata["posterior"][x].values[:, ::100] for x in ("center", "theta", "weight"))
        states = zip(*(x.reshape(-1, *x.shape[2:]) for x in draws), strict=True)
        gap = peak - np.mean([exact.kendall_mixture(rows, *state) for state in states])
        # Posterior draws lie below their peak by about half a nat for each free number or rank.
        is_short = gap > self.classes * self.n_items / 2
        return Outcome([f"{gap:.0f} nats below a known peak"] if is_short else [], problems)


@dataclass(frozen=True)
class Pairs:
    """Random pairs, from normal utilities of this spread. The 95% intervals of the ranks must cover
    90%, and the chances for new pairs must beat a coin."""

    family: Any
    n_items: int
    n_pairs: int
    spread: float = 1.0

    def __call__(self, seed: int) -> Outcome:
        rng = np.random.default_rng(seed)
        utility = rng.normal(0, self.spread, self.n_items)
        fit, problems = by_fit(self.family, self._pairs(rng, utility, self.n_pairs), seed)
        table = fit.consensus().loc[list(fit.data.items)]
        ranks = np.argsort(np.argsort(-utility)) + 1
        covered = np.mean((table["lower"] <= ranks) & (ranks <= table["upper"]))
        score = fit.log_prob(self._pairs(rng, utility, 2000), progressbar=False).mean()
        faults = [f"the intervals cover {covered:.0%}"] if covered < _LEAST_COVERAGE else []
        faults += [f"new pairs score {score:.3f}"] if score < -np.log(2) else []
        return Outcome(faults, problems)

    def _pairs(self, rng: np.random.Generator, utility: np.ndarray, count: int) -> br.Rankings:
        first = rng.integers(self.n_items, size=count)
        second = (first + rng.integers(1, self.n_items, count)) % self.n_items
        gaps, rows = utility[first] - utility[second], np.zeros((count, self.n_items), int)
        is_normal = isinstance(self.family, br.ThurstoneModel)
        wins = rng.random(count) < (ndtr(gaps / np.sqrt(2)) if is_normal else expit(gaps))
        rows[np.arange(count), first], rows[np.arange(count), second] = 2 - wins, 1 + wins
        return _data(rows)


@dataclass(frozen=True)
class Concentrated:
    """Five judges who nearly agree, ten times over. Seven 95% intervals must cover ``theta``, which
    right ones fail to do once in a thousand."""

    distance: str
    n_items: int
    theta: float

    def __call__(self, seed: int) -> Outcome:
        covered, problems = 0, set()
        for run in range(10 * seed, 10 * seed + 10):
            data = _data(self._judges(np.random.default_rng(run)))
            fit, kinds = by_fit(br.MallowsModel(self.distance), data, run)
            low, high = np.quantile(fit.idata["posterior"]["theta"], [0.025, 0.975])
            covered, problems = covered + (low < self.theta < high), problems | kinds
        return Outcome([f"{covered} of 10 intervals cover theta"] if covered < 7 else [], problems)

    def _judges(self, rng: np.random.Generator) -> np.ndarray:
        """Each is the end of a long Metropolis run of exchanges between near places."""
        power, judge = {"footrule": 1, "spearman": 2}[self.distance], np.arange(5)
        ranks = np.tile(np.arange(self.n_items), (5, 1))
        for _ in range(100 * self.n_items):
            i = rng.integers(self.n_items, size=5)
            j = (i + rng.integers(1, 3, size=5)) % self.n_items
            a, b = ranks[judge, i], ranks[judge, j]
            after, before = (np.abs([x - i, y - j]) ** power for x, y in ((b, a), (a, b)))
            is_taken = self.theta * (after - before).sum(axis=0) < rng.exponential(size=5)
            ranks[judge, i], ranks[judge, j] = np.where(is_taken, [b, a], [a, b])
        return ranks[:, rng.permutation(self.n_items)] + 1
