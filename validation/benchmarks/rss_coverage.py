"""How often the 90% interval for a population's mean covers it, with the default priors.

Each simulated sample is a group with parameters of its own, so one fit gives many posteriors.
"""

import sys
import warnings

import numpy as np
from scipy import stats

import bayesrank as br

SET_SIZE, CYCLES, SAMPLES_PER_FIT = 4, 10, 100
POPULATIONS = {
    "normal": stats.norm(10, 2),
    "lognormal": stats.lognorm(0.5),
    "gamma": stats.gamma(3),
}
RANKERS = {"good": {"theta": 2.5}, "poor": {"theta": 0.3}, "concomitant": {"rho": 0.7}}
FITS = {"good": 3, "poor": 10, "concomitant": 3}  # Poor ranking is furthest from the prior.


def simulate(rng, source, theta=None, rho=None) -> br.RankedSetSample:
    """With ``rho``, sets are sorted by a noisy copy of the value, which no matrix describes."""
    if rho is None:
        errors = br.error_matrix(SET_SIZE, theta=theta)
        return br.simulate_rss(errors, CYCLES, source, random_seed=rng)
    scores, noise = rng.normal(size=(2, CYCLES, SET_SIZE, SET_SIZE))
    judged = np.take_along_axis(scores, np.argsort(rho * scores + (1 - rho**2) ** 0.5 * noise), 2)
    return br.RankedSetSample(source.ppf(stats.norm.cdf(judged.diagonal(axis1=1, axis2=2))))


def covered(rng, population: str, ranker: str, errors: str) -> np.ndarray:
    source = POPULATIONS[population]
    samples = {at: simulate(rng, source, **RANKERS[ranker]) for at in range(SAMPLES_PER_FIT)}
    with warnings.catch_warnings(action="ignore", category=br.DiagnosticWarning):
        fit = br.RSSModel(errors=errors, population=population).fit(
            br.RankedSetSample.from_groups(samples),
            chains=2,
            draws=500,
            tune=300,
            random_seed=rng,
            progressbar=False,
        )
    low, high = (
        fit.idata["posterior"].dataset["mean"].quantile([0.05, 0.95], ("chain", "draw")).values
    )
    return (low < source.mean()) & (source.mean() < high)


if __name__ == "__main__":
    cases = [f"{name}:{ranker}:mallows" for name in POPULATIONS for ranker in ("good", "poor")]
    cases += ["normal:concomitant:mallows", "normal:poor:perfect"]
    print("| population | ranking | fitted errors | samples | coverage |\n" + "| --- " * 5 + "|")
    for seed, case in enumerate(cases):
        if case in sys.argv[1:] or len(sys.argv) == 1:
            rng = np.random.default_rng(seed)
            parts = case.split(":")
            hits = np.concatenate([covered(rng, *parts) for _ in range(FITS[parts[1]])])
            print(f"| {' | '.join(parts)} | {len(hits):,} | {hits.mean():.1%} |", flush=True)
