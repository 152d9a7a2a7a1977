"""What the package imports is declared, with a floor at which CI can hold it."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.utils import canonicalize_name

from scripts.lowest_versions import pin, pins

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_every_import_is_declared():
    imported = set()
    for path in (ROOT / "bayesrank").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    declared, providers = {x.split("==")[0] for x in pins(PROJECT)}, packages_distributions()
    outside = imported - sys.stdlib_module_names - {"bayesrank"}
    assert "pymc" in outside
    assert not [x for x in outside if not declared & set(map(canonicalize_name, providers[x]))]


def test_pins():
    assert pin("dask[distributed]>=2025.1") == "dask==2025.1"
    assert pin("numba>=0.68.1,<0.69") == "numba==0.68.1"
    with pytest.raises(ValueError, match="floor"):
        pin("numpy<3")
