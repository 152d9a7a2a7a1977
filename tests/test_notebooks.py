"""The notebooks as they are stored, and as they run now with few draws."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_notebook, new_output

from scripts import run_notebooks
from scripts.run_notebooks import FOLDER, execute, select, tidy

FEW_DRAWS = 'SAMPLING |= {"draws": 100, "tune": 100, "chains": 2}'
ABSOLUTE_PATH = re.compile(r"(?<![\w./<])/[\w.-]+/[\w.-]+|\b[A-Z]:\\")

each_notebook = pytest.mark.parametrize("path", select([]), ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


def code(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs(notebook):
    return [output for cell in code(notebook) for output in cell.outputs]


def results(notebook):
    """The formats of each table and figure. Warnings are left out, as few draws bring more."""
    return [sorted(output.data) for output in outputs(notebook) if "data" in output]


def test_the_readme_lists_every_notebook():
    listed = re.findall(r"\]\(([\w-]+\.ipynb)\)", (FOLDER / "README.md").read_text("utf-8"))
    assert listed
    assert listed == [path.name for path in select([])]


@each_notebook
def test_it_is_stored_after_one_clean_run(path):
    notebook = read(path)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in code(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert any("image/png" in formats for formats in results(notebook))
    assert not [output for output in outputs(notebook) if output.output_type == "error"]
    assert not [cell for cell in notebook.cells if "execution" in cell.metadata]
    assert not [output for output in outputs(notebook) if run_notebooks.is_progress_bar(output)]
    assert path.stat().st_size < 400_000


@each_notebook
def test_it_holds_no_absolute_path(path):
    notebook = read(path)
    texts = [cell.source for cell in notebook.cells] + [str(notebook.metadata)]
    for output in outputs(notebook):
        texts.append(output.get("text", ""))
        texts += [x for kind, x in output.get("data", {}).items() if kind.startswith("text/")]
    assert ABSOLUTE_PATH.findall("\n".join(texts)) == []


@each_notebook
def test_its_links_lead_to_files(path):
    prose = "\n".join(cell.source for cell in read(path).cells if cell.cell_type == "markdown")
    links = re.findall(r"\]\(([^)#:]+)[)#]", prose)
    assert links
    assert [link for link in links if not (FOLDER / link).is_file()] == []


def test_tidying_keeps_a_warning_and_drops_its_path_and_the_progress_bars():
    noisy = (
        "/a folder/12.py:3: DataWarning: survey.csv: 1 judge is left out.\n"
        "  data = br.read(path)\n"
        "Sampling 4 chains for 5 tune and 9 draw iterations (20 + 36 draws total) took 3 seconds.\n"
    )
    shown = [
        {"text/plain": "Output()", run_notebooks.WIDGET: {"model_id": "1"}},
        {"text/plain": "", "text/html": "<pre></pre>"},
        {"text/plain": 'UserWarning: install "ipywidgets"', "text/html": "<pre>...</pre>"},
        {"text/plain": "a result", "text/html": "<pre>a result</pre>"},
    ]
    cell = new_code_cell(outputs=[new_output("stream", name="stderr", text=noisy)])
    cell.outputs += [new_output("display_data", data) for data in shown]
    tidy(new_notebook(cells=[cell]))
    warning, result = cell.outputs
    assert warning.text == "DataWarning: survey.csv: 1 judge is left out.\n"
    assert result.data == shown[-1]


def test_notebooks_are_chosen_by_parts_of_their_names():
    chosen = select(["thurstone", str(Path("notebooks", "4-two-camps.ipynb"))])
    assert [path.stem for path in chosen] == ["4-two-camps", "6-thurstone"]
    with pytest.raises(SystemExit, match="No notebook has 'sushi'"):
        select(["thurstone", "sushi"])


@pytest.mark.slow
def test_a_default_fit_shows_a_progress_bar_and_no_warning():
    cell = "import bayesrank as br\nfit = br.MallowsModel().fit(br.datasets.load('words'))"
    execute(notebook := new_notebook(cells=[new_code_cell(cell)]))
    assert any(run_notebooks.WIDGET in x.get("data", {}) for x in outputs(notebook))
    assert "Warning" not in str(outputs(notebook))


@pytest.mark.slow
def test_a_cell_that_fails_stops_the_run():
    with pytest.raises(CellExecutionError, match="ZeroDivisionError"):
        execute(new_notebook(cells=[new_code_cell("1 / 0")]))


@pytest.mark.slow
@each_notebook
def test_it_runs_with_few_draws(path, request):
    notebook = read(path)
    if any("datasets.fetch(" in cell.source for cell in code(notebook)):
        request.getfixturevalue("public_data")
    [parameters] = [
        cell for cell in code(notebook) if "parameters" in cell.metadata.get("tags", [])
    ]
    parameters.source += f"\n{FEW_DRAWS}"
    execute(notebook)
    tidy(notebook)
    assert results(notebook) == results(read(path))
