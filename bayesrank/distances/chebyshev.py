"""Chebyshev's distance: the largest difference in rank."""

import math
from functools import cache

import numpy as np
from scipy.special import logsumexp

from bayesrank.distances.definition import Definition, gaps
from bayesrank.distances.dispatch import inlined
from bayesrank.distances.estimates import assignments
from bayesrank.distances.estimates.counts import DRAWS_PER_RUN, RUNS
from bayesrank.distances.permanents import bit_count
from bayesrank.distances.tables import logs_of, stored, weigh_by_distance
from bayesrank.distances.two_samples import TwoSample, from_shares, shifts
from bayesrank.kernels.compiled import Floats, Ints, jit
from bayesrank.kernels.logspace import draw_distances, merge
from bayesrank.kernels.subsets import expectations
from bayesrank.progress import tracked


@inlined
def length(places: Ints) -> int:
    """The largest move. A place of -1 is open, and is passed over."""
    largest = 0
    for item in range(len(places)):
        if places[item] >= 0:
            largest = max(largest, abs(places[item] - item))
    return largest


@jit
def tail_sums(n_items: int, theta: float) -> Floats:
    """Sums over the orders of each subset in the last places, for each largest move above them."""
    sums = np.empty((n_items << n_items, 2))
    for largest in range(n_items):
        sums[largest, 0], sums[largest, 1] = -theta * largest, largest
    for subset in range(1, 1 << n_items):
        place = n_items - bit_count(subset)
        for largest in range(n_items):
            log_sum, mean = -np.inf, 0.0
            for item in range(n_items):
                if subset >> item & 1:
                    rest = (subset ^ (1 << item)) * n_items + max(largest, abs(item - place))
                    log_sum, mean = merge(log_sum, mean, sums[rest, 0], sums[rest, 1])
            sums[subset * n_items + largest, 0] = log_sum
            sums[subset * n_items + largest, 1] = mean
    return sums


@inlined
def tail_entry(places: Ints) -> tuple[int, int]:
    """Where ``tail_sums`` has a top-k row, whose unranked items have a place of -1."""
    subset = 0
    for item in range(len(places)):
        if places[item] < 0:
            subset |= 1 << item
    return 0, subset * len(places) + length(places)


@jit
def tail_work(n_items: int) -> float:
    return 12.0 * n_items**2 * 2.0**n_items


@jit
def _band_counts(n_items: int, reach: int) -> Ints:
    """The ways for each subset to fill the first places, with no move longer than ``reach``."""
    counts = np.zeros(1 << n_items, np.int64)
    counts[0] = 1
    for subset in range(len(counts) - 1):
        if counts[subset]:
            place = bit_count(subset)
            for item in range(max(0, place - reach), min(n_items, place + reach + 1)):
                if not subset >> item & 1:
                    counts[subset | 1 << item] += counts[subset]
    return counts


@stored("chebyshev")
def count_by_distance(n_items: int) -> Floats:
    within = [_band_counts(n_items, reach)[-1] for reach in range(n_items)]
    return np.diff(within, prepend=0).astype(float)


@jit
def _draw_at(rng: np.random.Generator, n_items: int, reach: int, count: int) -> Ints:
    """Uniform rankings at exactly this distance: draw within it, and keep those that attain it."""
    counts = _band_counts(n_items, reach)
    draws = np.empty((count, n_items), np.int64)
    row = 0
    while row < count:
        subset = len(counts) - 1
        for place in range(n_items - 1, -1, -1):
            threshold, chosen = rng.random() * counts[subset], 0
            for item in range(max(0, place - reach), min(n_items, place + reach + 1)):
                if subset >> item & 1 and counts[subset ^ (1 << item)] and threshold >= 0:
                    threshold -= counts[subset ^ (1 << item)]
                    chosen = item
            draws[row, chosen] = place
            subset ^= 1 << chosen
        row += length(draws[row]) == reach
    return draws


def _draw(rng: np.random.Generator, thetas: Floats, n_items: int) -> Ints:
    distances = draw_distances(rng, np.log(count_by_distance(n_items)), thetas)
    draws = np.empty((len(thetas), n_items), np.int64)
    for reach, count in zip(*np.unique(distances, return_counts=True), strict=True):
        draws[distances == reach] = _draw_at(rng, n_items, reach, count)
    return draws


def _estimate(rng: np.random.Generator, n_items: int) -> Floats:
    """The counts are the differences of the permanents of bands."""
    table, first_exact = np.zeros((1 + RUNS, n_items)), max((n_items - 1) // 2, 1)
    table[0] = np.arange(n_items)
    for reach in tracked(range(1, n_items), "Estimating the normalizer, for the first time only"):
        if reach > first_exact:
            table[1:, reach] = math.log(_within(n_items, reach) - _within(n_items, reach - 1))
            continue
        band = np.where(gaps(n_items) <= reach, 0.0, -np.inf)
        terms = assignments.balance(band, np.zeros(n_items))
        log_ratios, places = assignments.sample(rng, band, terms, RUNS * DRAWS_PER_RUN)
        attains = np.abs(places - np.arange(n_items)).max(axis=1) == reach
        by_run = np.where(attains, log_ratios, -np.inf).reshape(RUNS, -1)
        table[1:, reach] = logsumexp(by_run, axis=1) - math.log(DRAWS_PER_RUN)
    return table


def _within(n_items: int, reach: int) -> int:
    """By inclusion and exclusion, where the two forbidden corners share no item and no place."""
    rooks = [1]
    for size in range(1, n_items - reach):
        rooks = [
            kept + fewer * (size - count + 1)
            for count, (kept, fewer) in enumerate(zip([*rooks, 0], [0, *rooks], strict=True))
        ]
    both = np.convolve(np.array(rooks, dtype=object), np.array(rooks, dtype=object))
    return sum((-1) ** k * ways * math.factorial(n_items - k) for k, ways in enumerate(both))


@cache
def _count_by_place(n_items: int) -> Floats:
    bands = [
        expectations(np.where(gaps(n_items) > reach, -1e4, 0.0), False) for reach in range(n_items)
    ]
    within = [math.exp(log_count) * chances for log_count, chances in bands]
    return np.maximum(np.diff(within, axis=0, prepend=0), 0)


def _two_sample_null(m: int, n: int) -> Floats:
    """The patterns within k number C(min(k, m) + min(k, n), min(k, m))."""
    k, fewer = np.arange(1.0, max(m, n) + 1), min(m, n)
    return from_shares(np.where(k <= fewer, k / (4 * k - 2), k / (fewer + k)))


DISTANCE = Definition(
    "chebyshev",
    length=length,
    exact_limit=20,
    log_counts=logs_of(count_by_distance),
    estimate=_estimate,
    estimated=range(3, 201),
    draw=_draw,
    marginals=lambda n, theta: weigh_by_distance(_count_by_place(n), theta),
    tail_sums=tail_sums,
    tail_entry=tail_entry,
    tail_work=tail_work,
    two_sample=TwoSample(lambda is_x, m: shifts(is_x, m).max(axis=-1), _two_sample_null),
)
