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
_WORK_OF_SCORING = 6e10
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

    def for_scoring(self, rows: Ints) -> Self:
        """The likelihood that scores these distinct rows in about a minute, exactly if it can."""
        is_dear, n_items = self.are_dear(rows), rows.shape[1]
        if self.can_sum(rows) or not is_dear.any():
            draws = _WORK_OF_SCORING / self.work(rows)
            return replace(self, most_draws=max(int(draws), _FEWEST_DRAWS))
        counted, each = is_counted(rows[is_dear]).sum(), sweep_work(self.code, n_items)
        per_sweep = each * (is_dear.sum() - counted)
        per_sweep += JUDGES_PER_SWEEP * (each + 8 * counted) * bool(counted)
        sweeps = np.clip(_WORK_OF_SCORING / _FEWEST_DRAWS / per_sweep, _FEWEST_SWEEPS, _SWEEPS)
        draws = _WORK_OF_SCORING / (sweeps * per_sweep + self.work(rows[~is_dear]))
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
