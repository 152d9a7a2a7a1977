"""A saved fit keeps the default priors that it was fitted under."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayesrank as br
from bayesrank.families.records import encode_family
from bayesrank.results.storage.values import Shelf
from tests.posteriors import QUIET
from tests.terms.test_default_priors import assert_prior

FOLDER = Path(__file__).parent / "format_1"


@pytest.mark.parametrize("name", ["luce", "classes", "ranked_sets", "covariates"])
def test_files_of_the_first_release_keep_its_defaults_when_saved_again(name, reloaded):
    fit = br.load(FOLDER / f"{name}.nc")
    assert fit.family.default_priors == reloaded(fit).family.default_priors == 1
    assert "default_priors=1" in repr(fit.family)


def test_they_build_the_models_of_that_release():
    fit = br.load(FOLDER / "covariates.nc")
    model = fit.family.build(fit.data)
    assert_prior(model["group_spread"], stats.norm())
    assert_prior(model["item_spread"], stats.norm(0, 1 + np.log(4)))
    assert_prior(model["raw_effect"], stats.norm())
    assert {x.name for x in model.free_RVs} <= set(fit.idata.posterior)
    fit = br.load(FOLDER / "ranked_sets.nc")
    theta = replace(fit.family, theta=None).build(fit.data)["theta"]
    assert isinstance(theta.owner.op, pm.Exponential)


@pytest.mark.parametrize("edition", [1, 2])
def test_a_new_file_names_its_edition(edition, made_up_fit, reloaded):
    family = br.PlackettLuceModel(default_priors=edition)
    assert reloaded(made_up_fit(family=family)).family == family
    record = encode_family(family, Shelf())
    assert record["options"]["default_priors"] == edition
    # A reader that lacks the option skips it if it is listed here, and takes the first edition.
    assert ("default_priors" in record["at_default"]) == (edition == 1)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
def test_refits_of_a_loaded_fit_are_under_its_own_edition(reloaded):
    data = br.Rankings.from_ranks([[1, 2, 3], [2, 1, 0], [1, 2, 0]], unranked="unseen")
    first = br.PlackettLuceModel(default_priors=1)
    fit = first.fit(data, draws=100, random_seed=1, **QUIET)
    with pytest.MonkeyPatch.context() as patch:
        seen, plain_fit = [], br.PlackettLuceModel.fit

        def spy(family, *args, **options):
            seen.append(family.default_priors)
            return plain_fit(family, *args, **options)

        patch.setattr(br.PlackettLuceModel, "fit", spy)
        br.loo(reloaded(fit), refit=True, progressbar=False)
    assert set(seen) == {1}
