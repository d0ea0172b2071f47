"""Small questions about Python's syntax trees, which several modules ask."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from typing import Union

Import = Union[ast.Import, ast.ImportFrom]
IMPORTS = (ast.Import, ast.ImportFrom)
LOOPS = (ast.For, ast.AsyncFor, ast.While)
FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


def statements(node: ast.AST) -> Iterator[ast.stmt]:
    """All the statements inside a statement or a module, at any depth. It is faster than `ast.walk`."""
    for field in ("body", "handlers", "cases", "orelse", "finalbody"):
        for own in getattr(node, field, ()):
            if isinstance(own, ast.stmt):
                yield own
            yield from statements(own)


def first_line(node: ast.stmt) -> int:
    """That of its first decorator, if it has one."""
    return min(own.lineno for own in [node, *getattr(node, "decorator_list", [])])


def last_line(node: ast.stmt) -> int:
    return node.end_lineno or node.lineno


def dotted(node: ast.AST) -> list[str]:
    """The words of `a.b.c`, or none if the expression is not of that form."""
    if isinstance(node, ast.Attribute):
        return [*holder, node.attr] if (holder := dotted(node.value)) else []
    return [node.id] if isinstance(node, ast.Name) else []


def text_of(node: object) -> str | None:
    """The value of a string literal."""
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def bound_by(alias: ast.alias) -> str:
    """The name that a part of an import binds: `os` for `import os.path`."""
    return alias.asname or alias.name.partition(".")[0]


def parameters(own: ast.arguments) -> list[ast.arg]:
    return [each for each in (*own.posonlyargs, *own.args, own.vararg, *own.kwonlyargs, own.kwarg) if each]


def annotations_of(node: ast.AST) -> list[ast.expr]:
    """Those of a function's parameters and result. Anything else has none."""
    if not isinstance(node, FUNCTIONS):
        return []
    return list(filter(None, [*(own.annotation for own in parameters(node.args)), node.returns]))


def leading(tree: ast.Module) -> list[ast.stmt]:
    """The docstring and the imports that a module starts with."""
    count = int(ast.get_docstring(tree) is not None)
    while count < len(tree.body) and isinstance(tree.body[count], IMPORTS):
        count += 1
    return tree.body[:count]


def is_main_guard(node: ast.stmt) -> bool:
    return (
        isinstance(node, ast.If) and "__name__" in ast.dump(node.test) and "'__main__'" in ast.dump(node.test)
    )


def is_for_types(node: ast.AST) -> bool:
    """Whether it is `if TYPE_CHECKING:`, which never runs."""
    return isinstance(node, ast.If) and dotted(node.test)[-1:] == ["TYPE_CHECKING"] and not node.orelse


def at_import(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes that may run when the module is imported: all outside the bodies of functions."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        children = () if is_for_types(node) else ast.iter_child_nodes(node)
        pending += (
            own for own in children if not (isinstance(node, FUNCTIONS) and isinstance(own, ast.stmt))
        )
