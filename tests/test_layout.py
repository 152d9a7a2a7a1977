"""Rules of the package's layout that import-linter cannot state."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "bayesrank"
TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}


def folder_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def private_imports():
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                for name in (*node.module.split("."), *(alias.name for alias in node.names)):
                    if is_private(name):
                        yield path, node.module, name


def test_the_private_names_of_dependencies_are_listed():
    page = (ROOT / "docs" / "development.md").read_text(encoding="utf-8")
    used = {name for _, module, name in private_imports() if not module.startswith("bayesrank")}
    assert used
    assert {name for name in used if f"`{name}`" not in page} == set()


def test_no_folder_reaches_into_the_underscores_of_another():
    imported = [
        (str(path), name)
        for path, module, name in private_imports()
        if module.startswith("bayesrank.") and module.split(".")[1] != folder_of(path)
    ]
    owners, uses = {}, []
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            name = (
                getattr(node, "attr", None)
                or getattr(node, "name", None)
                or getattr(node, "id", "")
            )
            if not (isinstance(name, str) and is_private(name)):
                continue
            if isinstance(getattr(node, "ctx", None), ast.Load):
                uses += [(path, name)] * isinstance(node, ast.Attribute)
            else:
                owners.setdefault(name, set()).add(folder_of(path))
    # A name that no folder defines is a library's, such as a named tuple's _replace.
    reached = [
        (str(x), name) for x, name in uses if folder_of(x) not in owners.get(name, [folder_of(x)])
    ]
    assert imported + reached == []
