"""What ties a piece of syntax to the function, the class or the module that it stands in."""

from __future__ import annotations

import ast

DEFINITION = "defines a function or a class"
SCOPE = "uses global, nonlocal, del or :="
CLASS = "uses super() or __class__"
PRIVATE = "uses a __private name"
FRAME = "looks at its caller or its own frame"
OTHER = "has syntax that is not moved, such as match"

BY_KIND = {
    **dict.fromkeys(("Yield", "YieldFrom", "Await", "AsyncFor", "AsyncWith"), "yields or awaits"),
    **dict.fromkeys(("FunctionDef", "AsyncFunctionDef", "ClassDef"), DEFINITION),
    **dict.fromkeys(("Global", "Nonlocal", "NamedExpr"), SCOPE),
    **dict.fromkeys(("Match", "TryStar", "TypeAlias", "TemplateStr"), OTHER),
}
# Builtins that read the variables of their caller, and the most arguments with which they do.
REFLECTIVE = {"locals": 0, "vars": 0, "dir": 0, "globals": 0, "eval": 1, "exec": 1}
# A warning is shown once for each place, and the others take their module from the calling frame.
FRAME_READERS = {
    *("warn", "_getframe", "currentframe", "stack", "print_stack", "extract_stack", "format_stack"),
    *(
        "breakpoint",
        "set_trace",
        "namedtuple",
        "NamedTuple",
        "TypedDict",
        "TypeVar",
        "NewType",
        "Enum",
        "IntEnum",
    ),
}


def called(node: ast.Call) -> str:
    """The last word of what `node` calls."""
    return getattr(node.func, "id", None) or getattr(node.func, "attr", "")


def is_reflective(node: ast.Call) -> bool:
    return isinstance(node.func, ast.Name) and len(node.args) <= REFLECTIVE.get(node.func.id, -1)


def of_name(name: str | None, is_in_class: bool) -> str | None:
    if name == "__class__":
        return CLASS
    return PRIVATE if is_in_class and name and name.startswith("__") and not name.endswith("__") else None


def of_call(node: ast.Call) -> str | None:
    name = called(node)
    if name == "super" and not node.args:
        return CLASS
    # An array library has a `stack` too, which takes arrays.
    is_reader = name in FRAME_READERS and (
        name != "stack" or all(isinstance(own, ast.Constant) for own in node.args)
    )
    makes_class = name == "type" and len(node.args) == 3
    has_level = any(keyword.arg == "stacklevel" for keyword in node.keywords)
    return FRAME if is_reader or makes_class or has_level or is_reflective(node) else None


def of(node: ast.AST, is_in_class: bool) -> str | None:
    if isinstance(node, ast.Call):
        return of_call(node)
    if isinstance(node, ast.Attribute):
        return of_name(node.attr, is_in_class)
    if isinstance(node, ast.keyword):
        return of_name(node.arg, is_in_class)
    if isinstance(node, ast.comprehension) and node.is_async:
        return BY_KIND["Await"]
    return BY_KIND.get(type(node).__name__)
