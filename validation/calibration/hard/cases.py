"""The cases, by kind. A name gives items × judges."""

from collections.abc import Callable

import numpy as np

import bayesrank as br
from tests.brute_force import DISTANCES
from validation.calibration.cases import mixed, top_k
from validation.calibration.hard.designs import (
    Classes,
    Concentrated,
    Groups,
    OneCenter,
    Pairs,
    Rows,
    balanced,
    contradicted_batch,
    contradicted_completions,
    contradicted_isr,
    judges,
    one_judge,
    opposed,
    truth,
    two_hamming_judges,
)
from validation.calibration.hard.verdicts import Outcome

_IDENTICAL = 50.0


def around(n_items: int, n_judges: int, theta: float, cut: Callable | None = None) -> Rows:
    def rows(seed: int) -> np.ndarray:
        ranks = judges(n_judges, truth(n_items, seed), theta, seed)
        return cut(ranks, np.random.default_rng(seed)) if cut else ranks

    return rows


def with_copies(rows: Rows, copies: int) -> Rows:
    """Some more judges hand in the items as they were printed."""
    return lambda seed: np.vstack([own := rows(seed), *[np.sort(own[0])] * copies])


def camps(n_items: int, count: int, size: int) -> Rows:
    """Each camp is of one mind, and none outweighs the others."""
    return lambda seed: np.repeat(
        [truth(n_items, 9 * seed + x) for x in range(count)], size, axis=0
    )


ORDINARY = "ordinary data"
CASES: dict[str, dict[str, Callable[[int], Outcome]]] = {
    ORDINARY: {
        **{f"{name}, 6 × 40": OneCenter(around(6, 40, 0.6), name) for name in DISTANCES},
        **{f"{name}, 14 × 25": OneCenter(around(14, 25, 0.4), name) for name in DISTANCES[:3]},
        "footrule, top-k, 5 × 60": OneCenter(around(5, 60, 0.7, top_k), "footrule"),
        "generalized, 10 × 30": OneCenter(around(10, 30, 0.5), route="generalized"),
        "two camps, 8 × 300": Classes(8, ((200, 0.7), (100, 0.7)), 2),
        "Plackett–Luce, 40 × 1,500 pairs": Pairs(br.PlackettLuceModel(), 40, 1500),
    },
    "sharp data": {
        "kendall, 12 × 5,000": OneCenter(around(12, 5000, 3.0)),
        "footrule, unanimous, 8 × 10": OneCenter(around(8, 10, _IDENTICAL), "footrule"),
        "spearman, coverage, 50 × 5": Concentrated("spearman", 50, 1.0),
        "footrule, coverage, 100 × 5": Concentrated("footrule", 100, 2.0),
    },
    "diffuse data": {
        "kendall, at random, 14 × 200": OneCenter(around(14, 200, 0.0)),
        "spearman, 14 × 3": OneCenter(around(14, 3, 0.15), "spearman"),
        "hamming, 14 × 3": OneCenter(around(14, 3, 1.5), "hamming"),
        "lee, 14 × 3": OneCenter(around(14, 3, 0.5), "lee"),
        "hamming, 40 × 2": two_hamming_judges(40, 17),
        "hamming, 30 × 1": one_judge(30, "hamming"),
        "kendall, 50 × 1": one_judge(50, "kendall"),
    },
    "sparse data": {
        "Plackett–Luce, 100 × 500 pairs": Pairs(br.PlackettLuceModel(), 100, 500),
        "Plackett–Luce, 300 × 1,500 pairs": Pairs(br.PlackettLuceModel(), 300, 1500),
        "Plackett–Luce, wide, 100 × 500 pairs": Pairs(br.PlackettLuceModel(), 100, 500, 4.0),
        "Thurstone, 100 × 500 pairs": Pairs(br.ThurstoneModel(), 100, 500),
        "kendall, partial rows, 5 × 4": OneCenter(around(5, 4, 1.0, mixed)),
    },
    "priors in conflict": {
        "kendall, 7 × 20": OneCenter(around(7, 20, 1.0), strength=4),
        "kendall, 16 × 3": OneCenter(around(16, 3, 1.0), strength=0.5),
        "footrule, 16 × 3": OneCenter(around(16, 3, 1.0), "footrule", 0.5),
        "spearman, 16 × 3": OneCenter(around(16, 3, 1.0), "spearman", 0.5),
        "spearman, 12 × 4": OneCenter(around(12, 4, 1.0), "spearman", 1.0),
        "footrule in both, 12 × 10": OneCenter(around(12, 10, 1.0), "footrule", 1.5, "footrule"),
        "hamming in both, 12 × 10": OneCenter(around(12, 10, 2.0), "hamming", 8, "hamming"),
        "cayley, 7 × 20": OneCenter(around(7, 20, 1.5), "cayley", 3),
        "kendall, partial rows, 5 × 20": OneCenter(around(5, 20, 1.0, mixed), strength=3),
        "kendall, evenly split, 12 × 4": balanced(around(12, 4, 1.0)),
        "kendall, 50 × 10": opposed(50, 9, 1, 1.0),
        "kendall, 100 × 10": opposed(100, 9, 1, 0.5),
        "pm.sample, 7 × 20": OneCenter(around(7, 20, 1.0), strength=4, route="pm.sample"),
        "pm.sample, 16 × 3": OneCenter(around(16, 3, 1.0), strength=0.5, route="pm.sample"),
        "generalized, 7 × 20": OneCenter(around(7, 20, 1.0), strength=4, route="generalized"),
        "generalized, 16 × 3": OneCenter(around(16, 3, 1.0), strength=0.5, route="generalized"),
        "ISR, 5 × 20": contradicted_isr,
        "six centres, 6 × 60": contradicted_batch,
        "sampled completions, 14 × 20": contradicted_completions,
    },
    "outliers and copied rows": {
        "kendall, 12 × 42": OneCenter(with_copies(around(12, 30, 0.3), 12)),
        "hamming, 14 × 206": OneCenter(with_copies(around(14, 200, 0.1), 6), "hamming"),
        "cayley, 7 × 108": OneCenter(with_copies(around(7, 100, 0.5), 8), "cayley"),
        "kendall, three camps, 12 × 600": OneCenter(camps(12, 3, 200)),
        "footrule, three camps, 12 × 600": OneCenter(camps(12, 3, 200), "footrule"),
    },
    "tiny classes": {
        "12 copies, 15 × 3,082": Classes(15, ((3000, 0.2), (70, 0.35), (12, _IDENTICAL)), 2),
        "12 alike, 15 × 3,082": Classes(15, ((3000, 0.2), (70, 0.35), (12, 2.5)), 2),
        "two of them, 12 × 1,058": Classes(12, ((1000, 0.3), (40, 0.4), (10, 50), (8, 50)), 3),
    },
    "hierarchies": {
        "6 groups, 5 × 30": Groups(6, 6.0, False),
        "60 groups, learnt, 5 × 300": Groups(60, 2.0, True),
        "60 close groups, learnt, 5 × 300": Groups(60, 6.0, True),
    },
}
