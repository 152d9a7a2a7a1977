"""Random rankings from a Mallows model."""

import numpy as np

from bayesrank.affordable import check_memory, check_time
from bayesrank.distances import DISTANCES, FOOTRULE, length
from bayesrank.distances.normalizer import is_exact_at
from bayesrank.errors import ApproximationWarning, warn
from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, as_floats, jit
from bayesrank.kernels.proposals import accepts, propose

_STEPS_PER_PAIR = 20


def draw_mallows(rng: np.random.Generator, code: int, centers: Ints, thetas: Floats) -> Ints:
    """One ranking for each row of ``centers`` and entry of ``thetas``."""
    n_items, definition = centers.shape[1], DISTANCES[code]
    if not np.isfinite(thetas).all():
        raise ValueError("theta must be finite.")
    subject = f"Drawing {len(thetas):,} rankings of {n_items:,} items"
    mend = "Ask for fewer, or use the kendall or cayley distance."
    if code == FOOTRULE:
        check_memory(4 * n_items**2, subject, mend)
    if is_exact_at(code, n_items):
        relative = definition.draw(rng, as_floats(thetas), n_items) + 1
    else:
        check_time(2.0 * len(thetas) * _STEPS_PER_PAIR * n_items**3, subject, mend)
        warn(
            f"Draws under the {definition.name} distance are exact for at most "
            f"{definition.exact_limit} items. These are approximate: each is the end of a "
            "Markov chain of its own.",
            ApproximationWarning,
        )
        relative = draw_by_metropolis(rng, code, as_floats(thetas), n_items)
    return np.take_along_axis(relative, centers - 1, axis=1)


@jit
def draw_by_metropolis(rng: np.random.Generator, code: int, thetas: Floats, n_items: int) -> Ints:
    """Rankings around the identity, each after a long Metropolis run from there."""
    draws = np.empty((len(thetas), n_items), np.int64)
    proposal, places = np.empty(n_items, np.int64), np.empty(n_items, np.int64)
    scratch = np.empty(n_items + 1, np.int64)
    for row in range(len(thetas)):
        ranks, current = draws[row], 0
        for item in range(n_items):
            ranks[item] = item + 1
        for step in range(_STEPS_PER_PAIR * n_items * n_items):
            checkpoint_every(4096, step)
            propose(rng, ranks, proposal)
            for item in range(n_items):
                places[item] = proposal[item] - 1
            proposed = length(code, places, scratch)
            if accepts(rng, thetas[row] * (current - proposed)):
                current = proposed
                for item in range(n_items):
                    ranks[item] = proposal[item]
    return draws
