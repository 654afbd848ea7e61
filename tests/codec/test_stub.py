"""_core.pyi against the signatures that pybind11 writes into the module's docstrings."""

import ast
import re
from pathlib import Path

from idspolar import _core

STUB = ast.parse(Path(_core.__file__).with_name("_core.pyi").read_text())
SCALARS = {"int", "float", "bool"}


def check(owner, definitions):
    declared = {}
    for node in definitions:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            declared[node.name] = node
        elif isinstance(node, ast.AnnAssign | ast.Assign):
            declared[ast.unparse(node).split()[0].rstrip(":")] = node
    public = {name for name in vars(owner) if not name.startswith("_")} - {"name", "value"}
    assert {name for name in declared if not name.startswith("_")} == public
    for name, node in declared.items():
        if isinstance(node, ast.ClassDef):
            check(getattr(owner, name), node.body)
        elif isinstance(node, ast.FunctionDef) and not isinstance(getattr(owner, name), property):
            parameters, _, result = getattr(owner, name).__doc__.splitlines()[0].partition(" -> ")
            actual = re.findall(r"(?:\(|, )\w+: ([\w.]+)", parameters)
            stated = [*node.args.posonlyargs, *node.args.args]
            assert len(stated) == len(actual), name
            for kind, annotation in zip(
                [*actual, result], [*(a.annotation for a in stated), node.returns], strict=True
            ):
                assert kind not in SCALARS or kind == ast.unparse(annotation), name


def test_the_stub_has_every_name_with_its_arguments():
    check(_core, STUB.body)
