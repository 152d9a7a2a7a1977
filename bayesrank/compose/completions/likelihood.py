"""A likelihood around a centre, which estimates the rows that it cannot sum over."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from bayesrank.compose.completions.choice import sweep_work
from bayesrank.compose.completions.estimate import JUDGES_PER_SWEEP, estimate_log_probs, is_counted
from bayesrank.errors import ApproximationWarning, DataError, warn
from bayesrank.kernels.compiled import Floats, Ints, as_floats, as_ints
from bayesrank.kernels.likelihood import Draws, Likelihood, spread_draws

DEAR_ROW_WORK = 1e6
ESTIMATE_NAME = "Monte Carlo estimate of the sum over each partial row's completions"
_SWEEPS, _FEWEST_SWEEPS = 256, 32
_MOST_DRAWS, _FEWEST_DRAWS = 1000, 100
_WORK_OF_SCORING, _WORK_PER_CALL = 6e10, 2e5
_DRAWS_CHECKED, _LONGER = 4, 3


@dataclass(frozen=True)
class CenteredLikelihood(Likelihood):
    sweeps: int = field(default=0, kw_only=True)
    """The length of each estimate, or 0 if the fitted rows needed none."""
    most_draws: int = field(default=0, kw_only=True)
    """If not 0, rows are scored under only so many of the draws."""

    @property
    def code(self) -> int:
        raise NotImplementedError

    def summed_log_probs(self, rows: Ints, draws: Draws) -> Floats:
        raise NotImplementedError

    def can_sum(self, rows: Ints) -> bool:
        """Whether all the rows together can be weighed often enough to find their maximum."""
        raise NotImplementedError

    @property
    def sum_approximation(self) -> str | None:
        """What is approximate about the rows that are summed, if anything."""
        raise NotImplementedError

    def are_dear(self, rows: Ints) -> np.ndarray:
        """A mask of the rows whose sum would take longer than an estimate."""
        raise NotImplementedError

    def weight_terms(self, draws: Draws) -> tuple[Floats, Floats]:
        """For each draw ``theta``, and the log normalizer less that of uniform rankings."""
        raise NotImplementedError

    def central_ranks(self, draws: Draws) -> Ints:
        return draws["center"]

    def log_probs(self, rows: Ints, draws: Draws) -> Floats:
        if not self.sweeps:
            try:
                self.check_affordable(rows)
            except DataError:
                if not self.are_dear(rows).any():
                    raise
                warn(
                    "Some of these rows agree with too many complete rankings to sum over, so "
                    "their log probabilities are Monte Carlo estimates.",
                    ApproximationWarning,
                )
                return replace(self, sweeps=_SWEEPS).log_probs(rows, draws)
            return self.summed_log_probs(rows, draws)
        is_dear, log_probs = self.are_dear(rows), np.empty((len(rows), len(draws["center"])))
        if not is_dear.all():
            log_probs[~is_dear] = self.summed_log_probs(rows[~is_dear], draws)
        if is_dear.any():
            log_probs[is_dear] = self._estimate(rows[is_dear], draws, self.sweeps, 0)
        return log_probs

    @property
    def approximation(self) -> str | None:
        names = [self.sum_approximation, ESTIMATE_NAME if self.sweeps else None]
        return ", and the ".join(filter(None, names)) or None

    def for_scoring(self, calls: list[Ints]) -> Self:
        """The likelihood that scores these sets of rows, one call for each, in about a minute. It
        is exact if it can be."""
        rows, work = np.concatenate(calls), sum(map(self.work, calls))
        is_quick = len(calls) == 1 or work < _WORK_OF_SCORING / _FEWEST_DRAWS
        are_dear = [self.are_dear(x) for x in calls]
        if (self.can_sum(rows) and is_quick) or not np.concatenate(are_dear).any():
            return replace(self, most_draws=max(int(_WORK_OF_SCORING / work), _FEWEST_DRAWS))
        each, per_sweep, work = sweep_work(self.code, rows.shape[1]), 0.0, 0.0
        for own, is_dear in zip(calls, are_dear, strict=True):
            counted = is_counted(own[is_dear]).sum()
            per_sweep += each * (is_dear.sum() - counted)
            per_sweep += JUDGES_PER_SWEEP * (each + 8 * counted) if counted else 0.0
            work += _WORK_PER_CALL + self.work(own[~is_dear])
        sweeps = np.clip(_WORK_OF_SCORING / _FEWEST_DRAWS / per_sweep, _FEWEST_SWEEPS, _SWEEPS)
        draws = _WORK_OF_SCORING / (sweeps * per_sweep + work)
        return replace(
            self, sweeps=int(sweeps), most_draws=int(np.clip(draws, _FEWEST_DRAWS, _MOST_DRAWS))
        )

    def estimate_errors(self, rows: Ints, draws: Draws) -> Floats:
        """Rows × a few draws: each estimate less a longer one; 0 for a row that is summed."""
        few, is_dear = spread_draws(draws, _DRAWS_CHECKED), self.are_dear(rows)
        errors = np.zeros((len(rows), len(few["center"])))
        if is_dear.any():
            errors[is_dear] = self._estimate(rows[is_dear], few, self.sweeps, 1)
            errors[is_dear] -= self._estimate(rows[is_dear], few, _LONGER * self.sweeps, 2)
        return errors

    def _estimate(self, rows: Ints, draws: Draws, sweeps: int, seed: int) -> Floats:
        thetas, psis = map(as_floats, self.weight_terms(draws))
        rng, centers = np.random.default_rng(seed), as_ints(draws["center"])
        order = np.lexsort(rows.T)  # So that the noise owes nothing to the order of the rows.
        rows = as_ints(rows[order])
        return estimate_log_probs(rng, self.code, rows, centers, thetas, psis, sweeps)[
            np.argsort(order)
        ]


@dataclass(frozen=True)
class PairwiseStandIn(Likelihood):
    """Each pair that a row orders follows the centre, with odds that rise with ``theta``. This is
    no model of the judges, but it tells classes apart as one would, quickly and without noise."""

    real: CenteredLikelihood
    usual_theta: float

    @property
    def parameters(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.real.parameters

    def log_probs(self, rows: Ints, draws: Draws) -> Floats:
        centers, lead = draws["center"], np.zeros((len(rows), len(draws["center"])))
        for item in range(rows.shape[1]):
            is_above = (rows[:, [item]] > 0) & (rows[:, [item]] < rows)
            lead += as_floats(is_above) @ np.sign(centers - centers[:, [item]]).T
        log_odds = self.real.weight_terms(draws)[0] / self.usual_theta
        n_pairs = np.maximum(rows - 1, 0).sum(axis=1, keepdims=True)
        return lead * log_odds / 2 - n_pairs * np.logaddexp(log_odds / 2, -log_odds / 2)
