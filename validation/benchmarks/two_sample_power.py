"""The power study of Nikolov (2020), section 5.4: two samples of 100 from t distributions.

The rank tests are one-sided, and randomized to a level of exactly 0.05.
"""

import numpy as np
from scipy import stats

from bayesrank.classical.two_sample_kernels import null as exact_null
from bayesrank.classical.two_sample_kernels import statistic

SIZE, TRIALS, SHIFT, LEVEL = 100, 100_000, 0.3, 0.05
TESTS = {"Wilcoxon": "kendall", "Kolmogorov–Smirnov": "ulam", "Mood": "cayley", "Lee": "lee"}

if __name__ == "__main__":
    rng, nulls = np.random.default_rng(0), {x: exact_null(x, SIZE, SIZE)[1] for x in TESTS.values()}
    print(f"| degrees of freedom | t | {' | '.join(TESTS)} |\n" + "| --- " * 6 + "|")
    for df in (1, 1.5, 2, 5, 10, np.inf):
        source = stats.t(df) if np.isfinite(df) else stats.norm()
        x, y = source.rvs((2, TRIALS, SIZE), rng) + np.array([0, SHIFT])[:, None, None]
        is_x = np.argsort(np.hstack([x, y])) < SIZE
        powers = [np.mean(stats.ttest_ind(x, y, axis=1, alternative="less").pvalue < LEVEL)]
        for name, null in nulls.items():
            rejection = np.clip((LEVEL - np.cumsum(null) + null) / null, 0, 1)
            powers.append(rejection[statistic(name, is_x)].mean())
        print(f"| {df:g} | {' | '.join(f'{x:.3f}' for x in powers)} |", flush=True)
