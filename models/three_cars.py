"""Dansie (1988): three cars, of which the second leads, and the first two are alike.

`lead` and `correlation` are of the reduced normal model, and the others of Morgenstern's.
"""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import bayesrank as br

PRINTED = {"lead": 0.143, "correlation": 0.207, "worth": 0.37, "association": 0.541}


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    ranks, pair = br.datasets.load("cars3").ranks, np.zeros((3, 3))
    pair[0, 1] = pair[1, 0] = 1
    with pm.Model():
        # Two separate models, sampled in one run.
        lead, correlation = pm.Normal("lead"), pm.Uniform("correlation", -1, 1)
        cov = np.eye(3) + correlation * pair
        br.Thurstone("normal", lead * np.array([0, 1, 0]), cov=cov, observed=ranks)

        worth, association = pm.Uniform("worth", 0, 1), pm.Uniform("association", -1, 1)
        utility = pt.log(pt.stack([(1 - worth) / 2, worth, (1 - worth) / 2]))
        br.Morgenstern("morgenstern", utility, association, pairs=[(0, 1)], observed=ranks)
        idata = pm.sample(draws, random_seed=1, **options)
    table = az.summary(idata, list(PRINTED), kind="stats", round_to="none")
    return table.assign(printed=list(PRINTED.values()))


if __name__ == "__main__":
    print(main().round(4).to_string())
