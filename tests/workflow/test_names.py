import pytest

import bayesrank as br


@pytest.mark.filterwarnings("ignore::bayesrank.errors.DiagnosticWarning")
def test_listed_families_that_print_alike_are_all_fitted(monkeypatch):
    monkeypatch.setattr(br.MallowsModel, "__repr__", lambda self: "alike")
    families = [br.MallowsModel(theta=x, center=[1, 2, 3]) for x in (0.5, 2.0, 0.5)]
    fits = br.fit_many(families, br.datasets.load("council"), draws=10, progressbar=False)
    assert {name: fit.family.theta for name, fit in fits.items()} == {"alike": 0.5, "alike #2": 2.0}
