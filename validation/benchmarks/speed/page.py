"""The last results, and the parts of docs/speed.md that are written from them."""

import json
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from validation.benchmarks.speed.jobs import Results
from validation.pages import DOCS

PAGE = DOCS / "speed.md"
FIGURE = DOCS / "speed-growth.png"
RESULTS = Path(__file__).with_name("results.json")


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    processor = model[1] if model else platform.machine()
    return f"{os.cpu_count()} cores of {processor}, {platform.system()}"


def setting() -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in ("PyMC", "Numba", "ArviZ", "choix"))
    return f"Measured on {machine()}, with Python {platform.python_version()}, {packages}."


def last_results() -> Results:
    """Those from another kind of machine are dropped: no ratio may span two."""
    stored = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    return stored["results"] if stored.get("machine") == machine() else {}


def keep(results: Results) -> None:
    """A line for each job, so that a partial run changes only its own."""
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(results[key])}" for key in sorted(results))
    RESULTS.write_text(f'{{"machine": {json.dumps(machine())}, "results": {{\n{lines}\n}}}}\n')
