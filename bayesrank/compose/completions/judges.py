"""The completions of the sampled judges and their labels, given the parameters of the classes."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import logsumexp

from bayesrank.compose.completions import moves
from bayesrank.compose.completions.estimate import integrate
from bayesrank.compose.completions.state import ROW, all_costs, to_state, to_values
from bayesrank.kernels.compiled import Floats, Ints, as_ints
from bayesrank.kernels.likelihood import ranks_by_value

_SWEEPS_TRIED = 2 ** np.arange(1, 8)
_JUDGES_TRIED, _FEWEST_JUDGES_TRIED = 48, 5
_TARGET_ACCEPTANCE, _LEAST_ACCEPTANCE = 0.4, 0.03
_SWEEPS_TO_SCORE = 32
_RANDOM_CENTERS = 100


@dataclass
class SampledJudges:
    rng: np.random.Generator
    code: int
    state: Ints
    centers: Ints
    """One for each class."""
    thetas: Floats
    offsets: Floats
    """Classes × judges, as is ``thetas``: the log weight less the log normalizer."""
    labels: Ints = field(init=False)

    def __post_init__(self) -> None:
        self._everyone = np.arange(len(self.state))
        self.labels = np.zeros_like(self._everyone)
        self.draw_labels()

    @property
    def own_thetas(self) -> Floats:
        return self.thetas[self.labels, self._everyone]

    def costs(self, labels: Ints) -> tuple[Floats, Floats]:
        return all_costs(self.code, self.state, self.centers[labels])

    def refresh(self) -> None:
        centers = self.centers[self.labels]
        moves.refresh_all(self.rng, self.code, self.state, centers, self.own_thetas)

    def log_joints(self) -> Floats:
        """Classes × judges: the log probability of being in the class, with that completion."""
        costs = [self.costs(np.full_like(self.labels, x)) for x in range(len(self.centers))]
        return self.offsets + log_weights(self.thetas, *np.swapaxes(costs, 0, 1))

    def draw_labels(self) -> None:
        """Given the completions, which were drawn in their present class, and so favour it."""
        if len(self.centers) > 1:
            self.labels = (self.log_joints() + self.rng.gumbel(size=self.thetas.shape)).argmax(0)

    def change_labels(self, share: float, sweeps: int, through_zero: bool) -> None:
        """Offer a share of the judges another class, with a completion that suits it.

        The completion is annealed down to the lesser ``theta`` of the two classes, or to 0. There
        its items are renamed, and it is annealed up in the new class. The way back is the same in
        reverse, so the weights make a Metropolis ratio (Karagiannis and Andrieu, 2013).
        """
        rng, code, n_classes = self.rng, self.code, len(self.centers)
        if not len(chosen := np.flatnonzero(rng.random(len(self.state)) < share)):
            return
        state, old = self.state[chosen], self.labels[chosen]
        new = (old + rng.integers(1, n_classes, len(old))) % n_classes
        here, there = self.centers[old], self.centers[new]
        start, end = self.thetas[old, chosen], self.thetas[new, chosen]
        low = np.zeros(len(old)) if through_zero else np.clip(0.0, *np.sort([start, end], axis=0))
        gains = moves.anneal(rng, code, state, here, start, low, sweeps)
        gains += low * all_costs(code, state, here)[0]
        state = _renamed(code, state, here, there)
        gains -= low * all_costs(code, state, there)[0]
        gains += moves.anneal(rng, code, state, there, low, end, sweeps)
        gains += self.offsets[new, chosen] - self.offsets[old, chosen]
        is_taken = gains > -rng.exponential(size=len(old))
        self.state[chosen[is_taken]], self.labels[chosen[is_taken]] = state[is_taken], new[is_taken]

    def tune_annealing(self) -> tuple[int, bool]:
        """The sweeps in which the judges of each class can be taken to ``theta`` = 0 and back; and
        whether even the most leave them frozen in it."""
        groups = [np.flatnonzero(self.labels == x) for x in range(len(self.centers))]
        groups = [
            self.rng.choice(x, _JUDGES_TRIED) for x in groups if len(x) >= _FEWEST_JUDGES_TRIED
        ]
        for sweeps in _SWEEPS_TRIED.tolist():
            acceptance = min((self._round_trips(x, sweeps) for x in groups), default=1.0)
            if acceptance >= _TARGET_ACCEPTANCE:
                break
        return sweeps, acceptance < _LEAST_ACCEPTANCE

    def _round_trips(self, chosen: Ints, sweeps: int) -> float:
        arguments = self.rng, self.code, self.state[chosen], self.centers[self.labels[chosen]]
        thetas, zeros = self.own_thetas[chosen], np.zeros(len(chosen))
        gains = moves.anneal(*arguments, thetas, zeros, sweeps)
        moves.randomize(*arguments[:3])  # One that never left would come back too easily.
        gains += moves.anneal(*arguments, zeros, thetas, sweeps)
        return float(np.exp(np.minimum(gains, 0)).mean())

    def sharp_theta(self, code: int) -> float:
        """One that suits the scale of any distance, from its scatter among random rankings."""
        n_items = self.state.shape[2]
        centers = as_ints(ranks_by_value(self.rng.random((_RANDOM_CENTERS, n_items))))
        state = self.state[self.rng.integers(len(self.state), size=_RANDOM_CENTERS)]
        return np.sqrt(n_items) / (all_costs(code, state, centers)[0].std() + 1e-9)

    def log_likelihood(self) -> float:
        """An estimate, with the labels and the completions summed out, and up to a constant."""
        sums = [
            integrate(self.rng, self.code, self.state, center, thetas, _SWEEPS_TO_SCORE)
            for center, thetas in zip(self.centers, self.thetas, strict=True)
        ]
        return float(logsumexp(np.mean(sums, axis=1) + self.offsets, axis=0).sum())


def log_weights(thetas: Floats, cost: Floats, made: Floats) -> Floats:
    return -thetas * cost - np.logaddexp(0, -thetas) * made


def _renamed(code: int, state: Ints, old: Ints, new: Ints) -> Ints:
    """Within each tie, and among the unseen, the item that is first under the new centre takes the
    part of the one that was first under the old, and so on."""
    rows = state[:, ROW]
    givers, takers = (np.lexsort([centers, rows]) for centers in (old, new))
    sources = np.take_along_axis(givers, np.argsort(takers), axis=1)
    values = to_values(code, state).reshape(len(rows), -1, rows.shape[1])
    return to_state(rows, np.take_along_axis(values, sources[:, None], axis=2))
