"""Random rankings from a Mallows model."""

import numpy as np

from bayesrank.affordable import check_time
from bayesrank.distances import enumeration, from_code, length, length_work
from bayesrank.distances.definition import MOST_ITEMS_ASSIGNED, MOST_ITEMS_ENUMERATED
from bayesrank.distances.normalizer import is_exact_at
from bayesrank.distances.permanents import draw_assignments
from bayesrank.errors import ApproximationWarning, warn
from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, as_floats, jit
from bayesrank.kernels.proposals import accepts, propose

_STEPS_PER_PAIR = 20


def draw_mallows(rng: np.random.Generator, code: int, centers: Ints, thetas: Floats) -> Ints:
    """One ranking for each row of ``centers`` and entry of ``thetas``."""
    if not np.isfinite(thetas).all():
        raise ValueError("theta must be finite.")
    relative = _draw_relative(rng, code, as_floats(thetas), centers.shape[1])
    return np.take_along_axis(relative + 1, centers - 1, axis=1)


def _draw_relative(rng: np.random.Generator, code: int, thetas: Floats, n_items: int) -> Ints:
    definition = from_code(code)
    definition.prepare(n_items)
    if definition.draw and is_exact_at(code, n_items):
        return definition.draw(rng, thetas, n_items)
    if definition.has_item_costs and n_items <= MOST_ITEMS_ASSIGNED:
        return draw_assignments(rng, definition.item_costs(n_items), thetas)
    if n_items <= MOST_ITEMS_ENUMERATED:
        return enumeration.every(definition, n_items).draw(rng, thetas)
    doubt = f"Draws of {n_items} items under the {definition} distance are approximate: each is"
    if n_items in definition.estimated and not definition.estimate:
        warn(f"{doubt} taken from a large weighted sample.", ApproximationWarning)
        return enumeration.sample(definition, n_items).draw(rng, thetas)
    check_time(
        0.2 * len(thetas) * _STEPS_PER_PAIR * n_items**2 * length_work(code, n_items),
        f"Drawing {len(thetas):,} rankings of {n_items:,} items",
        "Ask for fewer, or use the kendall or cayley distance.",
    )
    warn(f"{doubt} the end of a Markov chain of its own.", ApproximationWarning)
    return draw_by_metropolis(rng, code, thetas, n_items) - 1


@jit
def draw_by_metropolis(rng: np.random.Generator, code: int, thetas: Floats, n_items: int) -> Ints:
    """Rankings around the identity, each after a long Metropolis run from there."""
    draws = np.empty((len(thetas), n_items), np.int64)
    proposal, places = np.empty(n_items, np.int64), np.empty(n_items, np.int64)
    scratch = np.empty(n_items + 1, np.int64)
    for row in range(len(thetas)):
        ranks, current = draws[row], 0.0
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
