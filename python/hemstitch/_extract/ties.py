"""What ties a piece of syntax to the function, the class or the module that it stands in."""

from __future__ import annotations

import ast
import re
from typing import TYPE_CHECKING

from .syntax import dotted, text_of

if TYPE_CHECKING:
    from .context import Context

DEFINITION = "defines a function or a class"
SCOPE = "uses global, nonlocal, del or :="
CLASS = "uses super() or __class__"
PRIVATE = "uses a __private name"
FRAME = "looks at its caller or its own frame"
MESSAGE = "has a message for translation"
ASSERTION = "is an assertion of a test"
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
# What tools such as Babel take for a message, if it is called with a string.
TRANSLATORS = re.compile(r"N?_|_[lnpt]|_lt|tr|translate|\w*gettext\w*")
# Other packages' functions that evaluate a string among their caller's variables: `frame.query(text)`.
EVALUATORS = {"dmatrices", "dmatrix", "eval", "evaluate", "from_formula", "query", "re_evaluate"}
# How such a string names a variable: `price > @limit`, `y ~ x` and `select * from frame`.
NAMED = re.compile(r"(?<!\w)@(\w+)|\b(?:from|join|FROM|JOIN)\s+(\w+)")
QUERY = re.compile(r"@|~|\b(?:select|SELECT|FROM)\b")


def called(node: ast.Call) -> str:
    """The last word of what `node` calls."""
    return getattr(node.func, "id", None) or getattr(node.func, "attr", "")


def is_reflective(node: ast.Call) -> bool:
    return isinstance(node.func, ast.Name) and len(node.args) <= REFLECTIVE.get(node.func.id, -1)


def reads_variables(node: ast.Call, context: Context) -> bool:
    """Whether the call may look up its caller's variables by their names."""
    knowledge, origins = context.knowledge, context.origins
    name = origins.last_word(node.func)
    is_foreign = name not in knowledge.survey.definitions and not isinstance(node.func, ast.Name)
    if name in EVALUATORS and (is_foreign or origins.of(node.func)) and (node.args or node.keywords):
        # `session.query(User)` is given a class.
        first = node.args[0] if node.args else node.keywords[0].value
        return not re.match(r"[A-Z][a-z]", "".join(dotted(first)[:1]))
    return is_reflective(node) or knowledge.callees.reads_variables(node, origins)


def variables_named(text: str) -> set[str]:
    """The words of a string that a query or a formula would take for variables."""
    if not QUERY.search(text):
        return set()
    if re.fullmatch(r"[\w\s.()+*:-]*~[^~\n]+", text):
        return set(re.findall(r"\w+", text))
    return {word for pair in NAMED.findall(text) for word in pair if word}


def _has_text(node: ast.expr) -> bool:
    if isinstance(node, ast.BinOp):
        return _has_text(node.left) or _has_text(node.right)
    return isinstance(node, ast.JoinedStr) or text_of(node) is not None


def is_message(node: ast.AST, context: Context) -> bool:
    """Whether it is a call such as `_("Name is required")`."""
    if not isinstance(node, ast.Call) or not any(
        map(_has_text, [*node.args, *(own.value for own in node.keywords)])
    ):
        return False
    return any(map(TRANSLATORS.fullmatch, (called(node), context.origins.last_word(node.func))))


def is_assertion(node: ast.AST, context: Context) -> bool:
    """Whether a test runner explains its failure by its text, or by the line that it is on."""
    is_call = isinstance(node, ast.Call) and called(node).startswith("assert")
    return context.is_test and (is_call or isinstance(node, ast.Assert))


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


def of(node: ast.AST, is_in_class: bool, context: Context) -> str | None:
    if is_assertion(node, context):
        return ASSERTION
    if context.knowledge.callees.looks_at_caller(node, context.origins):
        return FRAME
    if isinstance(node, ast.Call):
        return MESSAGE if is_message(node, context) else of_call(node)
    if isinstance(node, ast.Attribute):
        return of_name(node.attr, is_in_class)
    if isinstance(node, ast.keyword):
        return of_name(node.arg, is_in_class)
    if isinstance(node, ast.comprehension) and node.is_async:
        return BY_KIND["Await"]
    return BY_KIND.get(type(node).__name__)
