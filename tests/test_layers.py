"""A layer imports only those above it, and the calculating layers keep away from files and plots."""

import ast

import pytest

from support import ROOT

RANKS = {"mortality": 1, "valuation": 2, "risk": 3, "accounting": 3, "inputs": 4, "study": 5, "report": 6, "cli": 7}
PACKAGE = ROOT / "lib" / "longevity"


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", RANKS)
def test_a_layer_imports_only_those_above_it(layer):
    barred = {"matplotlib", "typst", "nbconvert"} if RANKS[layer] < RANKS["report"] else set()
    barred |= {"pathlib", "pyarrow", "yaml", "json", "io"} if RANKS[layer] < RANKS["inputs"] else set()
    for path in (PACKAGE / layer).rglob("*.py"):
        for top, *rest in imports(path):
            assert top not in barred, f"{path.name} imports {top}"
            if top == "longevity" and rest and rest[0] != layer:
                assert RANKS.get(rest[0], 0) < RANKS[layer], f"{layer}/{path.name} imports {rest[0]}"
