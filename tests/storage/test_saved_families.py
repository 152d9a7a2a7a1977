"""A small fit of each family in format 1, with the results that it gave when it was saved.

Every release must open these files and give those results, so never replace either.
"""

import json
from pathlib import Path

import pytest

import bayesrank as br

FOLDER = Path(__file__).parent / "format_1" / "families"
RESULTS = json.loads((FOLDER / "results.json").read_text(encoding="utf-8"))

pytestmark = pytest.mark.filterwarnings("ignore::bayesrank.errors.BayesrankWarning")


@pytest.mark.parametrize("name", RESULTS)
def test_results_are_as_they_were(name):
    fit, then = br.load(FOLDER / f"{name}.nc"), RESULTS[name]
    summary = fit.summary()
    assert repr(fit.family) == then["family"]
    assert list(summary.index) == then["summary"]
    assert (summary["mean"] ** 2).sum() == pytest.approx(then["sum_of_squared_means"])
    assert fit.log_prob(fit.data).sum() == pytest.approx(then["log_prob"])
    assert br.waic(fit).elpd == pytest.approx(then["waic"])
    assert br.waic(fit.idata).elpd == pytest.approx(then["waic"])
    if "consensus" in then:
        assert list(fit.consensus().index.get_level_values(-1)) == then["consensus"]


@pytest.mark.parametrize("name", RESULTS)
def test_the_model_has_the_variables_that_it_had(name):
    fit = br.load(FOLDER / f"{name}.nc")
    assert sorted(fit.family.build(fit.data).named_vars) == RESULTS[name]["model"]


@pytest.mark.slow
@pytest.mark.parametrize("name", RESULTS)
def test_a_new_fit_has_the_variables_of_the_saved_one(name):
    saved = br.load(FOLDER / f"{name}.nc")
    new = saved.family.fit(saved.data, draws=5, tune=20, chains=1, random_seed=1, progressbar=False)
    for group, variables in saved.idata.children.items():
        if group != "sample_stats":
            for variable, values in variables.data_vars.items():
                assert new.idata[group][variable].dims == values.dims
                assert new.idata[group][variable].dtype == values.dtype
    assert sorted(new.idata["posterior"].data_vars) == RESULTS[name]["variables"]
