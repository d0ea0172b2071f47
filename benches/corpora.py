"""Seeded generators of corpora. A term is a symbol, or a tuple of a function and its arguments."""

import random
from collections.abc import Callable

Term = str | tuple["Term", ...]


def show(term: Term) -> str:
    return term if isinstance(term, str) else "(" + " ".join(map(show, term)) + ")"


def cost(term: Term) -> int:
    """What `term` costs under the default cost model."""
    if isinstance(term, str):
        return 0 if term.startswith("#") else 100
    return len(term) - 1 + sum(map(cost, term))


def tree(rng: random.Random, leaves: int, operators: list[str], leaf: Callable[[], Term]) -> Term:
    """A random binary tree."""
    if leaves == 1:
        return leaf()
    left = rng.randint(1, leaves - 1)
    return (
        rng.choice(operators),
        tree(rng, left, operators, leaf),
        tree(rng, leaves - left, operators, leaf),
    )


def fill(body: Term, arguments: list[Term]) -> Term:
    if isinstance(body, str):
        return arguments[int(body[1:])] if body.startswith("#") else body
    return tuple(fill(part, arguments) for part in body)


def bracketed(rng: random.Random, operator: Term, operands: list[Term]) -> Term:
    """The chain of `operands` in their order, with random parentheses."""
    parts = list(operands)
    while len(parts) > 1:
        at = rng.randrange(len(parts) - 1)
        parts[at : at + 2] = [(operator, parts[at], parts[at + 1])]
    return parts[0]


def reorder(rng: random.Random, term: Term) -> Term:
    """`term` with each sum and product in a random order and a random bracketing."""
    if isinstance(term, str):
        return term
    operator = term[0]
    if operator not in ("+", "*"):
        return tuple(reorder(rng, part) for part in term)

    def operands(part: Term) -> list[Term]:
        if isinstance(part, tuple) and part[0] == operator:
            return operands(part[1]) + operands(part[2])
        return [reorder(rng, part)]

    parts = operands(term)
    rng.shuffle(parts)
    return bracketed(rng, operator, parts)


def de_morgan(rng: random.Random, term: Term) -> Term:
    """`term` with about half of its conjunctions and disjunctions turned into their duals."""

    def negate(part: Term) -> Term:
        return part[1] if isinstance(part, tuple) and part[0] == "not" else ("not", part)

    if isinstance(term, str):
        return term
    operator, *parts = (de_morgan(rng, part) for part in term)
    if operator == "not":
        return negate(parts[0])
    if operator in ("and", "or") and rng.random() < 0.5:
        return ("not", ("or" if operator == "and" else "and", *map(negate, parts)))
    return (operator, *parts)


def planted(seed: int, is_boolean: bool, count: int = 50, leaves: int = 8) -> tuple[list[str], int]:
    """Scrambled calls of one random abstraction, and what they cost with it as the library."""
    rng = random.Random(seed)
    operators = ["and", "or"] if is_boolean else ["+", "*"]
    slots: list[Term] = ["#0", "#1", *(f"k{index}" for index in range(leaves - 2))]
    rng.shuffle(slots)
    body = tree(
        rng,
        leaves,
        operators,
        lambda: ("not", slots.pop()) if is_boolean and rng.random() < 0.3 else slots.pop(),
    )
    programs, total = [], cost(body)
    for _ in range(count):
        arguments = [
            tree(rng, rng.choice([1, 1, 2]), operators, lambda: f"v{rng.randrange(20)}") for _ in range(2)
        ]
        total += cost(("call", *arguments))
        programs.append(show((de_morgan if is_boolean else reorder)(rng, fill(body, arguments))))
    return programs, total


def formulas(seed: int, count: int, leaves: int) -> list[str]:
    """Random boolean formulas over eight variables."""
    rng = random.Random(seed)

    def literal() -> Term:
        variable = f"p{rng.randrange(8)}"
        return ("not", variable) if rng.random() < 0.3 else variable

    return [show(de_morgan(rng, tree(rng, leaves, ["and", "or"], literal))) for _ in range(count)]


def idioms(seed: int, count: int, leaves: int = 100) -> list[str]:
    """Programs of about `leaves` symbols, built from twelve recurring idioms and some noise."""
    rng = random.Random(seed)
    operators = ["+", "*", *(f"op{index}" for index in range(10))]

    def constant() -> Term:
        return f"c{rng.randrange(40)}"

    def idiom() -> Term:
        slots: list[Term] = ["#0", "#1", *(constant() for _ in range(rng.randint(1, 4)))]
        rng.shuffle(slots)
        return tree(rng, len(slots), operators, slots.pop)

    library = [idiom() for _ in range(12)]

    def program(budget: int) -> Term:
        if budget < 3:
            return constant()
        body = (
            rng.choice(library) if budget > 8 and rng.random() < 0.7 else (rng.choice(operators), "#0", "#1")
        )
        budget -= cost(body) // 100
        left = rng.randint(0, max(budget, 0))
        return fill(body, [program(left), program(budget - left)])

    return [show(program(leaves)) for _ in range(count)]


def bits(seed: int, length: int) -> list[str]:
    """Three lists of random bits."""
    rng = random.Random(seed)
    return [
        "".join(f"(cons {rng.randrange(2)} " for _ in range(length)) + "nil" + ")" * length for _ in range(3)
    ]


def rows(seed: int, length: int) -> list[str]:
    """One long row of cells, beside one of an eighth of its length."""
    rng = random.Random(seed)
    cells = (
        [("cell", ("num", str(rng.randrange(2)), "plain")) for _ in range(n)] for n in (length, length // 8)
    )
    return [show(("row", *row)) for row in cells]


def lets(seed: int, length: int) -> list[str]:
    """Three chains of `let`, each a lambda that is applied at once."""
    rng = random.Random(seed)
    values = ("".join(f") (+ $0 (* $0 {rng.randrange(3)})))" for _ in range(length)) for _ in range(3))
    return ["((lam " * length + "$0" + chain for chain in values]


def scripts(seed: int, count: int) -> list[str]:
    """Python solvers in a small language. Half of their steps are one of 200 idioms, the first most often."""
    rng = random.Random(seed)
    arities = [rng.randint(1, 3) for _ in range(150)]
    known = [[rng.randrange(150) for _ in range(rng.randint(2, 5))] for _ in range(200)]

    def solver() -> str:
        verbs: list[int] = []
        for _ in range(rng.randint(3, 8)):
            verbs += rng.choice([known[int(200 * rng.random() ** 2)], [rng.randrange(150)]])
        lines = ["from dsl import *", "def solve(x0):"]
        for step, verb in enumerate(verbs):
            operands = [
                f"x{step}",
                rng.choice(["x0", "x0", f"x{rng.randint(0, step)}"]),
                str(rng.randrange(3)),
            ]
            lines.append(f"    x{step + 1} = op{verb}({', '.join(operands[: arities[verb]])})")
        return "\n".join([*lines, f"    return x{len(verbs)}\n"])

    return [solver() for _ in range(count)]
