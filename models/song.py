"""Alvo and Xu (2017), Table 5: five words, ranked by their association with "song".

The paper's estimate at c = 1 is a direction, under an approximate normalizer. The likelihood here
is exact, so the two differ. A positive entry goes with a bad rank.
"""

import arviz as az
import pandas as pd
import pymc as pm

import bayesrank as br


def main(draws: int = 1000, **options: int) -> pd.DataFrame:
    data = br.datasets.load("song")
    with pm.Model(coords={"item": data.items}):
        theta = pm.ZeroSumNormal("theta", 10, dims="item")
        br.SpearmanScore("y", theta, observed=data.ranks)
        pm.Deterministic("direction", theta / pm.math.sqrt((theta**2).sum()), dims="item")
        idata = pm.sample(draws, random_seed=1, **options)
    return az.summary(idata, ["direction"], kind="stats", round_to="none").assign(
        printed=[-0.10, -0.31, -0.58, 0.30, 0.69]
    )


if __name__ == "__main__":
    print(main().round(4).to_string())
