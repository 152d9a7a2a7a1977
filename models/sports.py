"""Biernacki and Jacques (2013), Table 4: students rank seven sports, under ISR and Mallows.

The paper read these orderings as ranks, so its centres and estimates are not those of the data.
"""

import arviz as az
import pandas as pd
import pymc as pm

import bayesrank as br


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    ranks = br.datasets.fetch("sports").ranks
    with pm.Model():
        # Two separate models, sampled in one run.
        br.ISR(
            "isr", br.Permutation("isr_center", n_items=7), pm.Uniform("p", 0.5, 1), observed=ranks
        )
        br.Mallows(
            "mallows",
            br.Permutation("center", n_items=7),
            pm.Exponential("theta", 1),
            observed=ranks,
        )
        idata = pm.sample(draws, random_seed=1, **options)
    return az.summary(idata, ["p", "theta"], kind="stats", round_to="none").assign(
        printed=[0.564, 0.083]
    )


if __name__ == "__main__":
    print(main().round(4).to_string())
