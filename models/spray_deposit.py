"""Nikolov (2020), section 4.7: how well leaves are ranked by eye, at two volumes of spray.

The printed estimates fall short of the maxima, which are 1.133 and infinite. The thesis gives theta
the opposite sign.
"""

import itertools

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import bayesrank as br


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    rankings = np.array(list(itertools.permutations(range(1, 6))))
    distances = br.distance(rankings, np.arange(1, 6), "footrule")
    # [ranking, judged rank, true rank]
    places = (rankings[:, None, :] == np.arange(1, 6)[:, None]).astype(float)
    with pm.Model():
        for volume in ("low", "high"):
            chances = pt.special.softmax(-pm.Exponential(f"theta_{volume}", 1) * distances, axis=0)
            errors = (chances[:, None, None] * places).sum(axis=0)
            br.RankedSetOrder(
                volume, errors, observed=br.datasets.load(f"spray_{volume}").orderings
            )
        idata = pm.sample(draws, random_seed=1, **options)
    table = az.summary(idata, ["theta_low", "theta_high"], kind="stats", round_to="none")
    return table.assign(printed=[0.494, 0.696])


if __name__ == "__main__":
    print(main().round(4).to_string())
