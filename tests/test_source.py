"""Rules of the source that no linter checks."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCE = {
    ".".join(("damrisk", *path.relative_to(ROOT).with_suffix("").parts)): ast.parse(path.read_text(encoding="utf-8"))
    for folder in ("app", "study", "gis", "core")
    for path in sorted((ROOT / folder).rglob("*.py"))
}


def package(module):
    return module.rpartition(".")[0]


def undocumented():
    """The public functions and classes of `core`, and those that another package imports, that have no docstring."""
    imported = {
        (node.module, each.name)
        for module, tree in SOURCE.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and package(node.module) != package(module)
        for each in node.names
    }
    for module, tree in SOURCE.items():
        for node in (node for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)):
            public = module.startswith("damrisk.core.") and not node.name.startswith("_")
            if (public or (module, node.name) in imported) and not ast.get_docstring(node):
                yield f"{module}.{node.name}"


def repeated_by_a_condition():
    """Text or a list that is multiplied by a condition, where an `if` would say the same plainly."""
    for module, tree in SOURCE.items():
        for node in (node for node in ast.walk(tree) if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
            left, right = node.left, node.right
            literal = isinstance(left, ast.JoinedStr | ast.List | ast.Tuple) or isinstance(
                getattr(left, "value", 0), str
            )
            condition = isinstance(right, ast.Compare | ast.BoolOp) or ast.unparse(right).startswith(("bool(", "not "))
            if literal and condition:
                yield f"{module}:{node.lineno}"


def test_what_other_packages_call_is_documented():
    assert len(SOURCE) > 400 and list(undocumented()) == []


def test_nothing_is_multiplied_by_a_condition_in_place_of_an_if():
    assert list(repeated_by_a_condition()) == []
