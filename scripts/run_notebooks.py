"""Run the notebooks in place: all of them, or those whose names hold one of the arguments."""

import argparse
import os
import re
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbformat import NotebookNode

FOLDER = Path(__file__).resolve().parents[1] / "notebooks"
WIDGET = "application/vnd.jupyter.widget-view+json"

# Python prints a warning between the path of a file and a line of its source.
WARNING = re.compile(r"^.+\.py:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)
SAMPLING_TIME = re.compile(r"^Sampling .* took \d+ seconds\.\n", re.MULTILINE)


def execute(notebook: NotebookNode) -> None:
    """Fill in the outputs. A cell that fails raises ``CellExecutionError``."""
    # MPLBACKEND would hide the figures.
    environment = {name: x for name, x in os.environ.items() if name != "MPLBACKEND"}
    with TemporaryDirectory() as sockets:
        # With no folders to search, the only kernel is that of this interpreter.
        kernels = KernelSpecManager(kernel_dirs=[])
        client = NotebookClient(
            notebook,
            km=AsyncKernelManager(kernel_spec_manager=kernels, transport="ipc", ip=f"{sockets}/k"),
            timeout=1800,
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": FOLDER}},
        )
        client.execute(env=environment, cleanup_kc=True)


def is_progress_bar(output: NotebookNode) -> bool:
    """A widget; or where ipywidgets is missing, the blank and the complaint that Rich leaves."""
    data = output.get("data", {})
    if not data.get("text/html", "").startswith("<pre"):
        return WIDGET in data
    return not data["text/plain"].strip() or "ipywidgets" in data["text/plain"]


def tidy(notebook: NotebookNode) -> None:
    """Drop what tells of one machine or one run: paths, times and progress bars."""
    notebook.metadata.language_info = {"name": "python"}
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        for output in cell.outputs:
            if output.get("name") == "stderr":
                output.text = SAMPLING_TIME.sub("", WARNING.sub(r"\1", output.text))
        cell.outputs = [x for x in cell.outputs if x.get("text") != "" and not is_progress_bar(x)]


def select(names: list[str]) -> list[Path]:
    paths = sorted(FOLDER.glob("*.ipynb"))
    parts = [Path(name).name for name in names]
    for part in parts:
        if not any(part in path.name for path in paths):
            known = ", ".join(path.stem for path in paths)
            raise SystemExit(f"No notebook has {part!r} in its name. They are {known}.")
    return [path for path in paths if not parts or any(part in path.name for part in parts)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="parts of names, such as 4 or thurstone")
    for path in select(parser.parse_args().names):
        print(path.name, flush=True)
        notebook = nbformat.read(path, as_version=4)
        execute(notebook)
        tidy(notebook)
        nbformat.write(notebook, path)


if __name__ == "__main__":
    main()
