"""Table 4 of Bowers et al. (2023): which list combinators are learned from DreamCoder's origami files.

An abstraction is named by what it computes. It is run on sample arguments, in every order.
"""

import re
from collections.abc import Callable
from functools import reduce
from itertools import permutations
from pathlib import Path
from typing import Any

from measure import Rows, hemstitch, table

MODES = {
    "plain": "--syntactic",
    "Bayes": "--syntactic --objective bayes",
    "beta-inversion": "",
    "both": "--objective bayes",
}
# The later files inherit earlier inventions, so each combinator counts in one file only.
FILES = {"fold": "it0", "unfold": "it0", "map": "it0", "filter": "it1", "zip_with": "it3"}


def fix(start: Any, body: Any, depth: int = 0) -> Any:
    if depth > 12:
        raise RecursionError
    return body(lambda value: fix(value, body, depth + 1))(start)


PRIMITIVES: dict[str, Any] = {
    "0": 0,
    "1": 1,
    "empty": [],
    "+": lambda a: lambda b: int.__add__(a, b),
    "-": lambda a: lambda b: int.__sub__(a, b),
    "eq?": lambda a: lambda b: a == b,
    "gt?": lambda a: lambda b: a > b,
    "cons": lambda x: lambda xs: [x, *xs],
    "car": lambda xs: xs[0],
    "cdr": lambda xs: (xs[0], xs[1:])[1],
    "empty?": lambda xs: len(xs) == 0,
    "fix1": lambda start: lambda body: fix(start, body),
}
Code = Callable[[list[Any]], Any]


def compile_term(tokens: list[str]) -> Code:
    """Take one term off the end of `tokens`, as a function of the variables' values."""
    token = tokens.pop()
    if token != "(":
        return (lambda scope: scope[int(token[1:])]) if token[0] == "$" else (lambda _: PRIMITIVES[token])
    keyword = tokens.pop() if tokens[-1] in ("lambda", "if") else None
    parts = []
    while tokens[-1] != ")":
        parts.append(compile_term(tokens))
    tokens.pop()
    if keyword == "lambda":
        return lambda scope: lambda value: parts[0]([value, *scope])
    if keyword == "if":
        return lambda scope: parts[1 if parts[0](scope) else 2](scope)
    return lambda scope: reduce(lambda function, part: function(part(scope)), parts[1:], parts[0](scope))


def samples(name: str, xs: list[int]) -> list[tuple[list[Any], Any]]:
    """Arguments and the right answer, once for each accepted convention."""
    folded, odd = reduce(lambda rest, x: 2 * rest - x, reversed(xs), 5), [x for x in xs if x % 2]
    steps = [lambda x: lambda rest: 2 * rest - x, lambda rest: lambda x: 2 * rest - x]
    ys, counter = [x + 10 for x in xs], [lambda n: n == len(xs), lambda n: n - 7, lambda n: n + 1, 0]
    cases: dict[str, list[tuple[list[Any], Any]]] = {
        "fold": [([step, 5, xs], folded) for step in steps],
        "unfold": [(counter, list(range(-7, len(xs) - 7)))],
        "map": [([lambda x: 3 * x, xs], [3 * x for x in xs])],
        "filter": [([lambda x: x % 2 == 1, xs], odd), ([lambda x: x % 2 == 0, xs], odd)],
        "zip_with": [([lambda a: lambda b: a - 2 * b, xs, ys], [-x - 20 for x in xs])],
    }
    return cases[name]


def computes(invention: str, name: str, xs: list[int]) -> bool:
    for arguments, answer in samples(name, xs):
        for order in permutations(arguments):
            try:
                function = compile_term(re.findall(r"[()]|[^\s()#]+", invention)[::-1])([])
                if reduce(lambda function, argument: function(argument), order, function) == answer:
                    return True
            except (TypeError, IndexError, KeyError, RecursionError):
                continue
    return False


def combinators(folder: Path) -> None:
    """Table 4, from the files `it0.json` to `it3.json`."""

    def verdict(name: str, result: dict[str, Any]) -> str:
        inventions = [entry["dreamcoder"] for entry in result["abstractions"]]
        right = [
            text
            for text in inventions
            if computes(text, name, [4, 1, 6, 3, 3]) and computes(text, name, [8, 9])
        ]
        return "yes" if any(computes(text, name, []) for text in right) else "not on []" if right else "no"

    def rows() -> Rows:
        for mode, flags in MODES.items():
            runs = {f"it{index}": hemstitch(folder / f"it{index}.json", flags) for index in range(4)}
            found = (verdict(name, runs[file].result) for name, file in FILES.items())
            yield [mode, *found, f"{sum(run.seconds for run in runs.values()):.2f} s"]

    table(["mode", *FILES, "time of the four files"], rows())
