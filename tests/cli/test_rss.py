import json

import pytest

from bayesrank.cli import main

QUICK = ["--seed", "1", "--cores", "1"]


def test_compares_error_models_for_two_settings(capsys):
    models = ["--errors", "footrule", "--errors", "perfect"]
    assert main(["rss", "spray_low", "spray_high", *models, *QUICK, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["sample"]["groups"] == ["spray_low", "spray_high"]
    assert report["tests"][0]["pvalue"] == pytest.approx(0.311, abs=5e-4)
    assert {row["model"] for row in report["comparison"]} == {"footrule", "perfect"}
    low_is_better = report["fits"]["footrule"]["probability_better"][0]
    assert (low_is_better["group"], low_is_better["probability"] < 0.4) == ("spray_low", True)


def test_estimates_a_population_from_untidy_rows(capsys, tmp_path):
    rows = "1,1,2\n1,2,2\n1,3,5\n2,1,3\n2,3,4\n3,1,1\n3,2,4\n3,3,3\n"
    (path := tmp_path / "field.csv").write_text(f"plot,eye,kg\n{rows}")
    assert main(["rss", str(path)]) == 1
    assert "--rank and --value" in capsys.readouterr().err
    columns = ["--rank", "eye", "--cycle", "plot"]
    assert main(["rss", str(path), *columns, "--population", "normal", *QUICK]) == 0
    out = capsys.readouterr().out
    for text in ("8 measurements in 3 cycles", "relative_precision", "quantile[0.95]", "L cannot"):
        assert text in out
