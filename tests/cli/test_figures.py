import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import bayesrank as br
from bayesrank.cli import main
from bayesrank.cli.out_folder import OutFolder
from bayesrank.plot.canvas import offscreen

pytestmark = pytest.mark.slow

SAVED = Path(__file__).parents[1] / "storage" / "format_1"
QUICK = ["--seed", "1", "--cores", "1", "--chains", "2", "--tune", "50", "--draws", "50"]


def figures_in(folder):
    return {path.stem for path in folder.glob("*.png")}


def luce_fit(fit_from_draws, rows, items="abc"):
    data = br.Rankings.from_ranks(rows, items=list(items))
    return fit_from_draws(data, utility=np.random.default_rng(0).normal(size=(2, 10, 3)))


def test_out_holds_the_figures_of_the_saved_fit(tmp_path):
    assert main(["fit", "council", "--out", str(tmp_path), *QUICK]) == 0
    assert figures_in(tmp_path) == {
        *("data-rank-shares", "data-pairwise-wins"),
        *("kendall-consensus", "kendall-rank-probabilities", "kendall-trace"),
    }
    with offscreen():
        ax = br.plot.trace(br.load(tmp_path / "kendall.nc"))
    ax.figure.savefig(tmp_path / "mine.png", dpi=120)
    assert np.array_equal(imread(tmp_path / "mine.png"), imread(tmp_path / "kendall-trace.png"))


def test_each_kind_of_fit_has_its_own_figures(tmp_path):
    out = OutFolder(str(tmp_path))
    for name in ("luce", "classes", "ranked_sets"):
        out.save(name, br.load(SAVED / f"{name}.nc"))
    assert not out.failures
    assert {"luce-utilities", "classes-classes", "ranked-sets-error-matrix"} <= figures_in(tmp_path)
    assert "luce-classes" not in figures_in(tmp_path)


def test_a_comparison_is_drawn_from_the_rows_of_the_report(tmp_path):
    out, names = OutFolder(str(tmp_path)), ("luce", "classes")
    for name in names:
        out.save(name, br.load(SAVED / f"{name}.nc"))
    out.draw_comparison([{"model": x, "elpd": -at, "dse": at} for at, x in enumerate(names)])
    assert not out.failures
    assert {"compare", "compare-classes"} <= figures_in(tmp_path)


def test_a_figure_replaces_only_one_of_ours_of_the_same_data(tmp_path, fit_from_draws):
    (tmp_path / "luce-trace.png").write_text("mine")
    fit = luce_fit(fit_from_draws, [[1, 2, 3]])
    OutFolder(str(tmp_path)).save("luce", fit)
    first = figures_in(tmp_path)
    assert "luce-trace_2" in first
    OutFolder(str(tmp_path)).save("luce", fit)
    assert figures_in(tmp_path) == first
    OutFolder(str(tmp_path)).save("luce", luce_fit(fit_from_draws, [[2, 1, 3]]))
    assert {"data-rank-shares_2", "luce_2-trace"} <= figures_in(tmp_path) - first
    assert (tmp_path / "luce-trace.png").read_text() == "mine"


def test_a_figure_that_fails_loses_no_fit(tmp_path, fit_from_draws, monkeypatch):
    def fail(path, chunks):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("bayesrank.cli.out_folder.write_atomically", fail)
    out = OutFolder(str(tmp_path))
    out.save("luce", luce_fit(fit_from_draws, [[1, 2, 3]]))
    assert os.listdir(tmp_path) == ["luce.nc"]
    assert "The figure luce-trace was not saved. No space left on device" in out.failures


def test_letters_that_no_font_has_draw_a_warning(tmp_path, fit_from_draws):
    fit = luce_fit(fit_from_draws, [[1, 2, 3]], "ab\U0010fffd")
    with pytest.warns(br.DataWarning, match="font.family"):
        OutFolder(str(tmp_path)).save("luce", fit)


def test_only_out_loads_matplotlib_and_it_needs_no_backend(tmp_path):
    script = """
import sys
from bayesrank.cli import main
assert main(["fit", "council", *sys.argv[2:]]) == 0 and "matplotlib" not in sys.modules
assert main(["fit", "council", "--out", *sys.argv[1:]]) == 0
"""
    env = os.environ | {"MPLBACKEND": "module://absent"}
    command = [sys.executable, "-c", script, tmp_path, *QUICK]
    subprocess.run(command, check=True, timeout=600, env=env, stdout=subprocess.DEVNULL)
    assert figures_in(tmp_path)
