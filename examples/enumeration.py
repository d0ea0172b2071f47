"""A small program synthesiser for `wake_sleep.py`: it lists typed programs, the most probable first.

A program is a nested tuple such as `("lam", ("sum", "$0"))`. So is a type: `("->", ("list", "int"), "int")`.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from operator import itemgetter
from typing import Any

Tree = Any
Type = Any
Scope = tuple[Type, ...]

# What a type variable may stand for. With only these few, no unification is needed.
INSTANCES: list[Type] = ["int", "bool", ("list", "int")]
# Costs are negative log probabilities, rounded to this many steps for each nat.
STEPS_PER_NAT = 2


def parse_type(text: str) -> Type:
    """Reads a type such as `(t0 -> bool) -> list(t0) -> bool`."""
    tokens = re.findall(r"->|[()]|\w+", text)[::-1]

    def atom() -> Type:
        token = tokens.pop()
        if token == "list":
            return ("list", atom())
        return (arrow(), tokens.pop())[0] if token == "(" else token

    def arrow() -> Type:
        left = atom()
        return (tokens.pop(), left, arrow()) if tokens[-1:] == ["->"] else left

    return arrow()


def split(tp: Type) -> tuple[Scope, Type]:
    """The types of the arguments of a function, and that of its result."""
    if tp[0] != "->":
        return (), tp
    arguments, result = split(tp[2])
    return (tp[1], *arguments), result


def instances(text: str) -> Iterator[tuple[Scope, Type]]:
    """The type `text` with each choice of `INSTANCES` for its variables."""

    def fill(tp: Type, chosen: dict[str, Type]) -> Type:
        return chosen.get(tp, tp) if isinstance(tp, str) else tuple(fill(part, chosen) for part in tp)

    variables = sorted(set(re.findall(r"\bt\d+\b", text)))
    for choice in itertools.product(INSTANCES, repeat=len(variables)):
        yield split(fill(parse_type(text), dict(zip(variables, choice, strict=True))))


def programs(request: str, types: Mapping[str, str], weights: Mapping[str, float]) -> Iterator[Tree]:
    """Each program of the type `request`. `weights` has the log weight of each symbol, and of `$`."""
    typed = [(name, *instance) for name, text in types.items() for instance in instances(text)]

    @cache
    def heads(wanted: Type, scope: Scope) -> list[tuple[str, Scope, int]]:
        """What a term of the type `wanted` can start with, with the types of its arguments and its cost."""
        variables = [(f"${index}", *split(tp)) for index, tp in enumerate(scope)]
        fitting = [(name, arguments) for name, arguments, result in variables + typed if result == wanted]
        count = sum(name[0] == "$" for name, _ in fitting)
        logs = {
            name: weights["$"] - math.log(count) if name[0] == "$" else weights[name] for name, _ in fitting
        }
        total = math.log(sum(map(math.exp, logs.values())) or 1)
        return [(name, own, max(1, round(STEPS_PER_NAT * (total - logs[name])))) for name, own in fitting]

    def build(wanted: Type, scope: Scope, cost: int) -> Iterator[Tree]:
        """The terms of exactly this cost."""
        if wanted[0] == "->":
            yield from (("lam", body) for body in build(wanted[2], (wanted[1], *scope), cost))
            return
        for name, arguments, own in heads(wanted, scope):
            for given in sequences(arguments, scope, cost - own):
                yield (name, *given) if given else name

    @cache
    def terms(wanted: Type, scope: Scope, cost: int) -> list[Tree]:
        return list(dict.fromkeys(build(wanted, scope, cost)))

    def sequences(wanted: Scope, scope: Scope, cost: int) -> Iterator[tuple[Tree, ...]]:
        """A term for each of the types `wanted`, where the costs add up to `cost`."""
        if not wanted or cost < len(wanted):
            yield from [()] if cost == len(wanted) == 0 else []
            return
        for own in range(1, cost - len(wanted) + 2) if wanted[1:] else [cost]:
            for rest in sequences(wanted[1:], scope, cost - own):
                yield from ((first, *rest) for first in terms(wanted[0], scope, own))

    seen: set[Tree] = set()
    for cost in itertools.count(1):
        for program in build(parse_type(request), (), cost):
            if program not in seen:
                seen.add(program)
                yield program


def compiled(tree: Tree, symbols: Mapping[str, Any], arity: int = 0) -> Any:
    """The value of a program, or of a body with `arity` parameters. Functions are curried.

    It runs much faster than `result.run`, which matters for a million candidates.
    """

    def code(tree: Tree, depth: int) -> Callable[[tuple[Any, ...]], Any]:
        """A function from the values in scope to that of `tree`. The parameters come first, and `$0` last."""
        if isinstance(tree, str) and tree[0] in "$#":
            return itemgetter(int(tree[1:]) if tree[0] == "#" else depth - 1 - int(tree[1:]))
        if isinstance(tree, str):
            value = symbols[tree]
            return lambda _: value
        if tree[0] == "lam":
            body = code(tree[1], depth + 1)
            return lambda scope: lambda argument: body((*scope, argument))
        function, last = code(tree[:-1] if len(tree) > 2 else tree[0], depth), code(tree[-1], depth)
        return lambda scope: function(scope)(last(scope))

    for _ in range(arity):
        tree = ("lam", tree)
    return code(tree, 0)(())
