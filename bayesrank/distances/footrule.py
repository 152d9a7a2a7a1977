"""Spearman's footrule: the sum of the absolute differences in rank.

Scan the places from first to last, and match each item with a place. The distance is the number of
items and places left open, added up over the scan, so sums are over weighted Motzkin paths.
"""

import math

import numpy as np

from bayesrank.affordable import check_memory
from bayesrank.distances import footrule_pairs
from bayesrank.distances.definition import Definition, gaps
from bayesrank.distances.estimates.counts import by_cost
from bayesrank.distances.two_samples import by_shifts
from bayesrank.kernels.checkpoints import checkpoint_every
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import below, log_add, merge, pick

# Sums of up to so many factorials, times the exponential of this, do not overflow.
_MOST_WITHOUT_LOGS, _SAFE_EXPONENT = 100, 100.0
# Past this theta, a sum is so near 1 that its logarithm would lose digits.
_STEEP = 3.0


@jit
def item_cost(gap: int, n_items: int) -> int:
    return abs(gap)


@jit
def log_sum(n_items: int, theta: float) -> tuple[float, float]:
    """The normalizer. With every item in the block, a path is known by its height alone."""
    if n_items > _MOST_WITHOUT_LOGS or not 0 <= theta < _STEEP:
        return block_log_sum(np.arange(n_items), 0, n_items, theta)
    sums, decay = np.zeros((n_items // 2 + 2, 2)), math.exp(-2 * theta)
    sums[0, 0] = 1.0
    for done in range(1, n_items + 1):
        lower, lower_moment, factor = 0.0, 0.0, 1.0
        for height in range(min(done, n_items - done) + 1):
            level, down = 2.0 * height + 1, (height + 1.0) ** 2
            total = lower + level * sums[height, 0] + down * sums[height + 1, 0]
            moment = lower_moment + level * sums[height, 1] + down * sums[height + 1, 1]
            lower, lower_moment = sums[height, 0], sums[height, 1]
            sums[height, 0], sums[height, 1] = (
                factor * total,
                factor * (moment + 2 * height * total),
            )
            factor *= decay
    return math.log(sums[0, 0]), sums[0, 1] / sums[0, 0]


@jit
def block_log_sum(homes: Ints, start: int, n_items: int, theta: float) -> tuple[float, float]:
    """Sum over the orders, in the places from ``start``, of items whose centre has ``homes``."""
    size = len(homes)
    is_home = np.zeros(n_items, np.bool_)
    for home in homes:
        is_home[home] = True
    if size <= _MOST_WITHOUT_LOGS and -_SAFE_EXPONENT / max(size * n_items, 1) < theta < _STEEP:
        return _plain_block_sum(is_home, start, size, theta)
    # Indexed by the number of matches made so far.
    log_sums, means, logs = np.full(size + 1, -np.inf), np.zeros(size + 1), np.zeros(size + 1)
    for count in range(1, size + 1):
        logs[count] = math.log(count)
    log_sums[0] = 0.0
    items = places = 0
    for position in range(n_items):
        checkpoint_every(1024, position)
        if is_home[position]:
            items += 1
            _match(log_sums, means, logs, items, places, size)
        if start <= position < start + size:
            places += 1
            _match(log_sums, means, logs, places, items, size)
        for matches in range(min(items, places) + 1):
            left_open = items + places - 2 * matches
            log_sums[matches] -= theta * left_open
            means[matches] += left_open
    return log_sums[size], means[size]


@jit
def block_work(size: int, n_items: int) -> float:
    return 200.0 + (3.0 if size <= _MOST_WITHOUT_LOGS else 15.0) * size * n_items


@jit
def _plain_block_sum(
    is_home: np.ndarray, start: int, size: int, theta: float
) -> tuple[float, float]:
    """The same without logarithms. Weights are relative to the path that always matches at once."""
    sums, decay = np.zeros((size + 2, 2)), math.exp(-2 * theta)
    sums[0, 0], items, places, least = 1.0, 0, 0, 0
    for position in range(len(is_home)):
        for side in range(2):
            if is_home[position] if side == 0 else start <= position < start + size:
                items, places = items + 1 - side, places + side
                other = items if side else places
                for matches in range(min(items, places), max(0, items + places - size - 1), -1):
                    sums[matches, 0] += (other - matches + 1) * sums[matches - 1, 0]
                    sums[matches, 1] += (other - matches + 1) * sums[matches - 1, 1]
        most, factor = min(items, places), 1.0
        least += items + places - 2 * most
        for matches in range(most - 1, max(0, items + places - size) - 1, -1):
            factor *= decay
            sums[matches, 1] = factor * (sums[matches, 1] + 2 * (most - matches) * sums[matches, 0])
            sums[matches, 0] *= factor
    return math.log(sums[size, 0]) - theta * least, least + sums[size, 1] / sums[size, 0]


@jit
def _match(log_sums: Floats, means: Floats, logs: Floats, own: int, other: int, size: int) -> None:
    """A new item or place either waits, or takes one of the open ones of the other kind."""
    # With fewer matches than this, too little is still to come to close all that is open.
    fewest = max(1, own + other - size)
    for matches in range(min(own, other), fewest - 1, -1):
        log_sums[matches], means[matches] = merge(
            log_sums[matches],
            means[matches],
            log_sums[matches - 1] + logs[other - matches + 1],
            means[matches - 1],
        )


@jit
def paths_to_end(n_items: int, theta: float) -> Floats:
    """``[position, height]``: the log weight of all ways to finish with that many pairs open."""
    table = np.full((n_items + 1, n_items // 2 + 2), -np.inf)
    table[n_items, 0] = 0.0
    steps = np.empty(3)
    for position in range(n_items - 1, -1, -1):
        checkpoint_every(1024, position)
        for height in range(min(position, n_items - position) + 1):
            step_weights(table[position + 1], height, theta, steps)
            table[position, height] = log_add(steps[0], log_add(steps[1], steps[2]))
    return table


@jit
def step_weights(ahead: Floats, height: int, theta: float, steps: Floats) -> None:
    """The log weights of going down, level and up."""
    steps[0] = -np.inf
    if height > 0:
        steps[0] = 2 * math.log(height) - 2 * theta * (height - 1) + ahead[height - 1]
    steps[1] = math.log(2 * height + 1) - 2 * theta * height + ahead[height]
    steps[2] = -2 * theta * (height + 1) + ahead[height + 1]


def _draw(rng: np.random.Generator, thetas: Floats, n_items: int) -> Ints:
    subject = f"Drawing {len(thetas):,} rankings of {n_items:,} items"
    check_memory(4 * n_items**2, subject, "Ask for fewer, or use the kendall or cayley distance.")
    return _draw_paths(rng, thetas, n_items)


@jit
def _draw_paths(rng: np.random.Generator, thetas: Floats, n_items: int) -> Ints:
    draws = np.empty((len(thetas), n_items), np.int64)
    open_items, open_places = np.empty(n_items, np.int64), np.empty(n_items, np.int64)
    table, steps = np.empty((0, 0)), np.empty(3)
    for row in range(len(thetas)):
        if row == 0 or thetas[row] != thetas[row - 1]:
            table = paths_to_end(n_items, thetas[row])
        height = 0
        for position in range(n_items):
            step_weights(table[position + 1], height, thetas[row], steps)
            step = pick(rng, steps, 3)
            open_items[height] = open_places[height] = position
            if step == 2:
                height += 1
            elif step == 1:
                # One match, in which the new item, the new place or both take part.
                way = below(rng, 2 * height + 1)
                item, place = (height, way) if way <= height else (way - height - 1, height)
                draws[row, open_items[item]] = open_places[place]
                open_items[item], open_places[place] = position, position
            else:
                item, place = below(rng, height), below(rng, height)
                draws[row, open_items[item]] = position
                draws[row, position] = open_places[place]
                height -= 1
                open_items[item], open_places[place] = open_items[height], open_places[height]
    return draws


@jit
def _marginals(n_items: int, theta: float) -> Floats:
    """Follow each item along the Motzkin path until a place takes it."""
    ahead, matrix = paths_to_end(n_items, theta), np.zeros((n_items, n_items))
    # By height: for each item, the chance that it is still open; and last, that of the height.
    chances, steps = np.zeros((n_items + 1, n_items // 2 + 2)), np.empty(3)
    chances[n_items, 0] = 1.0
    for position in range(n_items):
        checkpoint_every(64 if n_items < 1000 else 1, position)
        following = np.zeros_like(chances)
        for height in range(min(position, n_items - position) + 1):
            step_weights(ahead[position + 1], height, theta, steps)
            down, level, up = np.exp(steps - ahead[position, height])
            one_way, here = level / (2 * height + 1), chances[n_items, height]
            matrix[position, position] += here * one_way
            following[n_items, height - 1] += here * down
            following[n_items, height] += here * level
            following[n_items, height + 1] += here * up
            following[position, height] += here * one_way * height
            following[position, height + 1] += here * up
            for item in range(position * (height > 0)):
                matrix[position, item] += chances[item, height] * (down / height + one_way)
                matrix[item, position] = matrix[position, item]
                following[item, height - 1] += chances[item, height] * down * (1 - 1 / height)
                following[item, height] += chances[item, height] * (level - one_way)
                following[item, height + 1] += chances[item, height] * up
        chances = following
    return matrix


DISTANCE = Definition(
    "footrule",
    item_cost=item_cost,
    is_smooth=True,
    exact_limit=None,
    log_sum=log_sum,
    log_sum_work=lambda n: 15.0 * n * n,
    estimate=lambda rng, n: by_cost(rng, gaps(n)),
    estimated=range(3, 201),
    moments=lambda n: ((n * n - 1) / 3, (n + 1) * (2 * n * n + 7) / 45),
    draw=_draw,
    marginals=_marginals,
    has_normal_marginals=True,
    block_log_sum=block_log_sum,
    block_work=block_work,
    pair_log_prob=footrule_pairs.pair_log_prob,
    pair_table=footrule_pairs.pair_table,
    pair_table_work=footrule_pairs.table_work,
    fewest_items_for_pairs=5,  # The table underflows at an extreme theta, so a few are enumerated.
    two_sample=by_shifts(
        lambda x: x,
        lambda y: y,
        lambda m, n: 2 * m * n,
        lambda m, n: (m * n, m * n * (m + n + 1) / 3),
        2,
    ),
)
