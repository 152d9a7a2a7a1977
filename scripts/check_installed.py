"""Checks the bayesrank that is installed beside this Python. With --fit, runs the main job too."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import bayesrank as br

COMMAND = Path(sys.executable).with_name("bayesrank")
SHIPPED = ["words", "football", "cinema", "sutton", "song", "cars3", "cars4", "council"]


def run(*arguments: object) -> dict:
    command = [COMMAND, *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def check_contents() -> None:
    package = Path(br.__file__).parent
    assert package.is_relative_to(sys.prefix), f"{package} is not in this environment"
    for name in ("py.typed", "__init__.pyi"):
        assert (package / name).is_file(), f"{name} was not installed"
    for name in br.__all__:
        getattr(br, name)  # A dependency that is not declared fails here.
    for name in SHIPPED:
        assert isinstance(br.datasets.load(name), br.Rankings)
    for name in ("spray_low", "spray_high"):
        assert isinstance(br.datasets.load(name), br.RankedSetSample)
    assert run("describe", "words")["data"]["n_judges"] == 98


def check_main_job(folder: Path) -> None:
    """A file in; a comparison, saved fits and figures out."""
    br.datasets.load("words").to_csv(file := folder / "words.csv")
    models = ["--model", "kendall", "--model", "plackett-luce"]
    report = run("compare", file, *models, "--seed", 1, "--out", folder / "out")
    # By enumeration, under an Exponential(1) prior; the default prior moves it by far less than 1.
    [kendall] = [row for row in report["comparison"] if row["model"] == "kendall"]
    assert abs(kendall["elpd"] + 252.47) < 1, kendall
    assert [fit["ok"] for fit in report["fits"].values()] == [True, True], report["fits"]
    assert br.load(folder / "out" / "kendall.nc").data == br.read(file)
    assert (folder / "out" / "plackett-luce-utilities.png").read_bytes().startswith(b"\x89PNG")


if __name__ == "__main__":
    check_contents()
    if "--fit" in sys.argv:
        with tempfile.TemporaryDirectory() as name:
            check_main_job(Path(name))
    print(f"bayesrank {br.__version__} works as installed")
