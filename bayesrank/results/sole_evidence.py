"""Judges who are the only evidence for some parameter.

Without such a judge the posterior spreads to where no draw has been. Importance sampling and WAIC
see only the draws, so they score the judge too well, and their own checks need show no sign of it.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, softmax

from bayesrank.compose.mixture import MixtureLikelihood
from bayesrank.kernels.likelihood import Draws, Likelihood, spread_draws
from bayesrank.results.posterior import CountedRows, blocks, few_draws
from bayesrank.results.sole_rows import sole_bounds, sole_in_design, sole_in_terms, sole_links
from bayesrank.rows.sparse import SparseRows
from bayesrank.terms.regression import ProfiledRows

LINK = "an item, or the link between two sets of items"
GROUP = "a group"
_EFFECT = "an effect, such as that of a level of a covariate"
_BOUND = "a limit to how far some items lie above or below the others"
_CLASS = "a latent class"
_ORDER = "the order of two items in the centre"

_MOST_SUSPECTS = 200
_DRAWS_FOR_CLASSES = 20
_CENTERS_TRIED, _FEWEST_PROBES, _MOST_PROBES = 200, 2, 16
_FEWEST_VISITS = 10
_HEAVY_LOG_WEIGHT = 3.0
_HARMLESS_MASS = 0.1


def sole_evidence(
    likelihood: Likelihood, judges: CountedRows, is_center_fixed: bool, is_suspect: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """What may be left with no data, and for each row whether it is the cause.

    A gap that is left open on one side is harmless under a narrow prior, so it is sought only for
    the rows whose weights make them suspect.
    """
    rows, counts, draws = judges.patterns, judges.counts, judges.draws
    if not (counts == 1).any():
        return
    learnt = {name for name, values in draws.items() if np.ptp(values, axis=0).any()}
    if "center" in draws and not is_center_fixed:  # It may be learnt, and yet never move.
        learnt.add("center")
    sparse = rows.rows if isinstance(rows, ProfiledRows) else rows
    sparse = SparseRows.from_dense(sparse) if isinstance(sparse, np.ndarray) else sparse
    of_items = {"center", "utility"} & set(draws) or set(draws)
    if learnt & of_items:
        yield LINK, sole_links(sparse, counts)
        if "center" not in draws:
            suspects = np.flatnonzero(is_suspect & (counts == 1))[:_MOST_SUSPECTS]
            yield _BOUND, sole_bounds(sparse, suspects)
    if isinstance(rows, ProfiledRows):
        if learnt & {"group_effect", "group_theta"}:
            label, compares = rows.profiles.group[rows.profile], sparse.last_rank > 1
            yield GROUP, compares & (np.bincount(label, counts * compares)[label] == 1)
        if learnt & {"effect", "judge_item_effect"}:
            is_additive = "utility" in draws
            yield (
                _EFFECT,
                sole_in_design(rows, counts, learnt)
                if is_additive
                else sole_in_terms(rows, counts),
            )
    if isinstance(likelihood, MixtureLikelihood) and learnt - {"weight", "noise_weight"}:
        yield _CLASS, _alone_in_a_class(likelihood, judges) & (sparse.last_rank > 1)
    # Estimated sums are too noisy, and too dear, for this.
    if "center" in learnt and not getattr(likelihood.core, "most_draws", 0):
        yield _ORDER, (counts == 1) & (_unvisited_mass(likelihood, judges) > _HARMLESS_MASS)


def _alone_in_a_class(likelihood: MixtureLikelihood, judges: CountedRows) -> np.ndarray:
    """Whether a row is most likely in a class that is expected to hold under one other judge."""
    rows, draws = judges.patterns, few_draws(likelihood, judges.draws, _DRAWS_FOR_CLASSES)
    chances = np.hstack(
        [
            softmax(likelihood.log_joints(rows[block], draws), axis=0).mean(axis=2)
            for block in blocks(len(rows), (likelihood.classes + 1) * _DRAWS_FOR_CLASSES, False)
        ]
    )[: likelihood.classes]
    others = (chances @ judges.counts)[:, None] - chances
    return ((chances > 0.5) & (others < 1)).any(axis=0)


def _unvisited_mass(likelihood: Likelihood, judges: CountedRows) -> np.ndarray:
    """For each row, roughly the posterior mass that leaving it out moves to centres which the
    chains would hardly have visited. Those tried are one swap of neighbours from a draw."""
    centers = judges.draws["center"]
    count = np.clip(_CENTERS_TRIED // centers[0].size, _FEWEST_PROBES, _MOST_PROBES)
    probes, mass = spread_draws(judges.draws, count), np.zeros(len(judges.counts))
    for at in range(len(probes["center"])):
        nearby = _with_neighbors({name: values[at] for name, values in probes.items()})
        log_probs = likelihood.log_probs(judges.patterns, nearby)
        changes = log_probs[:, 1:] - log_probs[:, :1]
        total = judges.counts @ changes
        is_missed = (total < np.log(_FEWEST_VISITS / len(centers))) & (changes < -_HEAVY_LOG_WEIGHT)
        mass += (expit(total - changes) * is_missed).sum(axis=1)
    return mass / len(probes["center"])


def _with_neighbors(draw: Draws) -> Draws:
    """The draw, and then a copy for each swap of two neighbours in a class's centre."""
    shape = draw["center"].shape
    own = draw["center"].reshape(-1, shape[-1])
    label, place = np.indices((len(own), shape[-1] - 1)).reshape(2, -1)
    centers, orderings = np.tile(own, (1 + len(label), 1, 1)), np.argsort(own)
    copy = 1 + np.arange(len(label))
    centers[copy, label, orderings[label, place]] += 1
    centers[copy, label, orderings[label, place + 1]] -= 1
    copies = {name: np.repeat(x[None], len(centers), axis=0) for name, x in draw.items()}
    return copies | {"center": centers.reshape(-1, *shape)}
