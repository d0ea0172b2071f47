"""Programs as nested lists, in the form that `stitch_core`'s helpers use."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Union

Sexpr = Union[str, list["Sexpr"]]

# A word may start with a string in double quotes, in which spaces and parentheses do not end it.
WORD = re.compile(r'"(?:[^"\\\n]|\\.)*"[^\s()]*|[^\s()]+')
TOKEN = re.compile(rf"#\(|[()]|{WORD.pattern}")
LAMBDA = re.compile(r"lam(bda)?(_[0-9]+)?")
VARIABLE = re.compile(r"\$([0-9]+)(_[0-9]+)?")


class ParseError(ValueError):
    """Text that is not one s-expression."""


class InvalidAbstractionException(ValueError):
    """An invention that cannot be an abstraction."""


def parse(original_s: str) -> Sexpr:
    """Read `(f (g x))` as `["f", ["g", "x"]]`. An invention `#(f x)` becomes `["#", "f", "x"]`."""
    open_lists: list[list[Sexpr]] = [[]]
    for token in TOKEN.finditer(original_s):
        if len(open_lists) == 1 and open_lists[0]:
            raise ParseError(f"text after the end of the term, at character {token.start()}")
        if token[0] in ("(", "#("):
            open_lists.append(["#"] if token[0] == "#(" else [])
        elif token[0] != ")":
            open_lists[-1].append(token[0])
        elif len(open_lists) == 1:
            raise ParseError(f"the `)` at character {token.start()} closes nothing")
        else:
            done = open_lists.pop()
            open_lists[-1].append(done)
    if len(open_lists) > 1:
        raise ParseError(f"{len(open_lists) - 1} `(` never closed")
    if not open_lists[0]:
        raise ParseError("there is no term")
    return open_lists[0][0]


def show_sexpr(sexpr: Sexpr) -> str:
    """The inverse of `parse`."""
    if isinstance(sexpr, str):
        return sexpr
    mark, parts = ("#", sexpr[1:]) if sexpr[:1] == ["#"] else ("", sexpr)
    return f"{mark}({' '.join(map(show_sexpr, parts))})"


def sexpr_replace(
    sexpr: Sexpr, old: str | Callable[[Sexpr], bool], new: str | Callable[[Sexpr], Sexpr]
) -> Sexpr:
    """Replace each outermost part that is `old`, or that `old` accepts, by `new` or by its result."""
    if old(sexpr) if callable(old) else sexpr == old:
        return new(sexpr) if callable(new) else new
    return sexpr if isinstance(sexpr, str) else [sexpr_replace(part, old, new) for part in sexpr]


def is_lambda(sexpr: Sexpr) -> bool:
    head = sexpr[0] if isinstance(sexpr, list) and sexpr else None
    keyword = LAMBDA.fullmatch(head) if isinstance(head, str) else None
    # With any other number of operands, `lam_1` is a symbol.
    return keyword is not None and (not keyword[2] or len(sexpr) == 2)


def strip_lambdas(sexpr: Sexpr) -> tuple[Sexpr, int]:
    """The body under the outermost lambdas, and their number."""
    count = 0
    while is_lambda(sexpr):
        if len(sexpr) != 2:
            raise ParseError(f"a lambda takes one body: {show_sexpr(sexpr)}")
        sexpr, count = sexpr[1], count + 1
    return sexpr, count


def dc_to_stitch_vars(sexpr: Sexpr, depth: int, num_args: int) -> Sexpr:
    """Turn the variables of `num_args` stripped lambdas into parameters, the outermost into `#0`."""
    if isinstance(sexpr, list):
        return [dc_to_stitch_vars(part, depth + is_lambda(sexpr), num_args) for part in sexpr]
    variable = VARIABLE.fullmatch(sexpr)
    if not variable or int(variable[1]) < depth:
        return sexpr
    parameter = num_args - 1 - (int(variable[1]) - depth)
    if parameter < 0:
        raise InvalidAbstractionException(f"the variable {sexpr} is free")
    return f"#{parameter}"
