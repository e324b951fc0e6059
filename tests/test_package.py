import ast
import importlib
import re
from pathlib import Path

import pytest

import bigkecc

PACKAGE = Path(bigkecc.__file__).parent

LAYERS = [
    {"_version"},
    {"runtime"},
    {"structures"},
    {"formats"},
    {"store"},
    {"reduce"},
    {"contraction"},
    {"flow"},
    {"kecc"},
    {"cuttree"},
    {"mincut"},
    {"classes", "kvcc", "refine"},
    {"saved"},
    {"report", "interop"},
    {"batch"},
    {"cli"},
    {"__init__", "__main__"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}


def test_a_package_imports_only_those_before_it():
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path}: the kernel cache follows absolute imports only"
                if node.module.startswith("bigkecc."):
                    other = node.module.split(".")[1]
                    assert other == own or DEPTH[other] < DEPTH[own], (
                        f"{path} imports {node.module}"
                    )


def test_the_stub_lists_the_public_names():
    stub = re.findall(
        r"from bigkecc\.(\S+) import (\w+) as", (PACKAGE / "__init__.pyi").read_text()
    )
    assert {name: home for home, name in stub} == bigkecc._HOMES | {"__version__": "_version"}


@pytest.mark.parametrize("name", bigkecc._HOMES)
def test_each_public_name_has_an_example(name):
    value = getattr(bigkecc, name)
    is_error = isinstance(value, type) and issubclass(value, bigkecc.BigkeccError)
    assert is_error or ">>>" in value.__doc__


def test_a_subpackage_does_not_hide_the_function_of_its_name():
    importlib.import_module("bigkecc.kecc.api")
    assert callable(bigkecc.kecc)
