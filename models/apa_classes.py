"""Nikolov (2020), Table 2.3: two camps in the APA election, under Kendall's distance.

The thesis prints R², the share of the non-uniformity that the model explains at its maximum, so the
draws lie just below it. No labelling of the classes affects R². For the classes themselves use
MallowsModel(classes=2), which undoes label switching.
"""

import math

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

import bayesrank as br


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    data = br.datasets.fetch("apa")
    uniform = -data.n_judges * math.lgamma(6)
    saturated = data.counts @ np.log(data.counts / data.n_judges)
    with pm.Model():
        weight = pm.Dirichlet("weight", np.ones(2))
        classes = [
            br.Mallows.dist(
                br.Permutation(f"center_{k}", n_items=5), pm.Exponential(f"theta_{k}", 1)
            )
            for k in (1, 2)
        ]
        # Each of the 120 rankings is visited once, where observed= would visit every voter.
        log_probs = pm.logp(pm.Mixture.dist(weight, classes), data.patterns)
        total = pm.Potential("y", (data.counts * log_probs).sum())
        pm.Deterministic("r2", (total - uniform) / (saturated - uniform))
        idata = pm.sample(draws, random_seed=1, **options)
    return az.summary(idata, ["r2"], kind="stats", round_to="none").assign(printed=0.657)


if __name__ == "__main__":
    print(main().round(4).to_string())
