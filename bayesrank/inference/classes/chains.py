"""Chains for latent classes. They move all the variables, with the labels summed out."""

import numpy as np

from bayesrank.inference.classes import chain_moves as chain
from bayesrank.inference.classes.laplace import approximate_modes
from bayesrank.inference.classes.search import find_modes
from bayesrank.inference.classes.space import Space

_EVALUATIONS_PER_SLICE, _EVALUATIONS_PER_PATH = 6, 10
_JUMPS = 3
_MOST_PATHS, _WORK_FOR_PATHS = 3, 3e4
_LENGTH, _LENGTH_ALONE = 3.0, 2.2
"""A long path on its own would mirror each draw, and leave its distance from the mode unmixed."""
_WORK_PER_BATCH = 1e8
_FIRST_LOG_STEP = -0.7


class ClassesPosterior:
    """The chains share the modes that several searches found. ``evaluations`` is what each draw can
    spare for moves of the centres, and again for slices."""

    def __init__(self, rng: np.random.Generator, space: Space, evaluations: float) -> None:
        modes, self.agreeing = find_modes(rng, space)
        self.space, self.laplace = space, approximate_modes(space, modes)
        n_classes, n_items = space.origin.centers.shape
        # Classes of several values have long tails, in which one path a draw would linger.
        paths = int(np.clip(_WORK_FOR_PATHS / space.work, 1, _MOST_PATHS)) if space.size > 1 else 1
        self.effort = chain.Effort(
            _JUMPS,
            int(np.clip(evaluations / n_classes, max(n_items - 1, 0), 3 * n_items)),
            paths,
            _LENGTH if paths > 1 else _LENGTH_ALONE,
            float(evaluations / _EVALUATIONS_PER_SLICE),
        )
        ClassesChain(self, rng, 0).advance(0, False)  # Compile while the wait is still shown.

    def chain(self, rng: np.random.Generator) -> "ClassesChain":
        return ClassesChain(
            self, rng, rng.choice(len(self.laplace.chances), p=self.laplace.chances)
        )


class ClassesChain:
    def __init__(self, posterior: ClassesPosterior, rng: np.random.Generator, mode: int) -> None:
        space, laplace, effort = posterior.space, posterior.laplace, posterior.effort
        self._posterior, self._rng, self._density = posterior, rng, space.new_density()
        self._state = laplace.centers[mode].copy(), laplace.values[mode].copy()
        self._steps = np.zeros((len(laplace.chances), 2))
        self._steps[:, chain.LOG_STEP] = _FIRST_LOG_STEP
        evaluations = effort.jumps + effort.proposals * space.n_classes
        evaluations += effort.paths * _EVALUATIONS_PER_PATH + int(
            effort.slices * _EVALUATIONS_PER_SLICE
        )
        self.batch = max(1, int(_WORK_PER_BATCH / (evaluations * space.work)))

    def advance(self, count: int, tuning: bool) -> tuple[dict, dict]:
        """The next draws, and their statistics."""
        own = self._posterior
        centers, values, logps = chain.run(
            self._rng,
            self._density,
            own.laplace,
            own.effort,
            *self._state,
            self._steps,
            count,
            tuning,
        )
        if tuning or not count:
            return {}, {}
        stats = {"log_density": logps, "peak_searches": np.full(count, own.agreeing)}
        return own.space.report(centers, values), stats
