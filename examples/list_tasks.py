"""The domain of `wake_sleep.py`: tasks on lists, and the primitives of the type table `list-rich`.

Both are as in DreamCoder (Ellis et al. 2021). Lists are tuples, and functions are curried. A primitive raises
`ValueError` where a value gets far larger than any task needs, so that every program ends soon.
"""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

TABLE = Path(__file__).parent.parent / "types" / "list-rich.types"
TYPES = {
    name.strip(): tp.strip()
    for name, colon, tp in (line.partition(" : ") for line in TABLE.read_text().splitlines())
    if colon
}
LONGEST, LARGEST = 100, 10**9


def at_most(limit: int, number: int) -> int:
    if abs(number) > limit:
        raise ValueError("too large")
    return number


def reducei(step: Callable[..., Any], value: Any, items: tuple[Any, ...]) -> Any:
    for index, item in enumerate(items):
        value = step(index)(value)(item)
    return value


PRIMITIVES: dict[str, Any] = {
    **{str(number): number for number in range(6)},
    "true": True,
    "empty": (),
    "not": lambda a: not a,
    "and": lambda a: lambda b: a and b,
    "or": lambda a: lambda b: a or b,
    "is-prime": lambda n: n > 1 and all(n % divisor for divisor in range(2, math.isqrt(n) + 1)),
    "is-square": lambda n: n >= 0 and math.isqrt(n) ** 2 == n,
    "negate": lambda n: -n,
    "eq?": lambda a: lambda b: a == b,
    "gt?": lambda a: lambda b: a > b,
    "+": lambda a: lambda b: at_most(LARGEST, a + b),
    "*": lambda a: lambda b: at_most(LARGEST, a * b),
    "mod": lambda a: lambda b: a % b,
    "range": lambda n: tuple(range(at_most(LONGEST, n))),
    "sum": lambda items: at_most(LARGEST, sum(items)),
    "sort": lambda items: tuple(sorted(items)),
    "reverse": lambda items: items[::-1],
    "singleton": lambda item: (item,),
    "index": lambda position: lambda items: items[position],
    "++": lambda a: lambda b: (a + b)[: at_most(LONGEST, len(a) + len(b))],
    "slice": lambda start: lambda end: lambda items: items[start:end],
    "all": lambda test: lambda items: all(map(test, items)),
    "any": lambda test: lambda items: any(map(test, items)),
    "filter": lambda test: lambda items: tuple(filter(test, items)),
    "mapi": lambda change: lambda items: tuple([change(index)(item) for index, item in enumerate(items)]),
    "reducei": lambda step: lambda value: lambda items: reducei(step, value, items),
}


@dataclass(frozen=True, eq=False)
class Task:
    name: str
    request: str
    examples: list[tuple[Any, Any]]


def load(path: Path) -> list[Task]:
    """Reads a list such as `[{"name": "sum", "type": {"input": "list-of-int", "output": "int"}, "examples":
    [{"i": [1, 2], "o": 3}]}]`."""

    def value(given: Any) -> Any:
        return tuple(given) if isinstance(given, list) else given

    def task(entry: dict[str, Any]) -> Task:
        sides = [entry["type"][side] for side in ("input", "output")]
        request = " -> ".join(f"list({side[8:]})" if side.startswith("list-of-") else side for side in sides)
        return Task(entry["name"], request, [(value(own["i"]), value(own["o"])) for own in entry["examples"]])

    return [task(entry) for entry in json.loads(path.read_text())]


def some_tasks() -> list[Task]:
    """A few families of tasks, for a first try. The later ones build on the earlier."""
    inputs = [(3, 1, 4), (), (9, 2, 6, 5, 11), (7, 7, 0, 8, 13, 1)]

    def task(name: str, change: Callable[[int, int, int], int], j: int, k: int) -> Task:
        examples = [(items, tuple(change(n, j, k) for n in items)) for items in inputs]
        return Task(f"{name} with j={j} and k={k}", "list(int) -> list(int)", examples)

    families: dict[str, Callable[[int, int, int], int]] = {
        "j n + k": lambda n, j, k: j * n + k,
        "(n + k) mod (j + 1)": lambda n, j, k: (n + k) % (j + 1),
    }
    return [task(*family, j, k) for family in families.items() for j in range(1, 5) for k in range(5)]


def output(program: Callable[[Any], Any], given: Any) -> Any:
    try:
        return program(given)
    except (ArithmeticError, IndexError, ValueError):
        return None


class Judge:
    """Tells which of some tasks of one type a program solves.

    Most programs from lists to lists do what an earlier one did. So one that agrees with an earlier one on
    all `PROBES` is tried only on the tasks that the earlier one solved.
    """

    PROBES = (
        (3, 0, 5, 1, 4, 2, 9, 15, 7, 10, 12),
        (12, 2, 2, 6, 8, 4),
        (1, 5, 11, 3, 1),
        (0, 16, 6),
        (4,),
        (),
    )

    def __init__(self, request: str, tasks: list[Task]) -> None:
        self.request, self.tasks = request, tasks
        self.known: dict[tuple[Any, ...], list[Task]] = {}

    @staticmethod
    def for_each_type(tasks: list[Task]) -> list["Judge"]:
        requests = dict.fromkeys(task.request for task in tasks)
        return [Judge(request, [task for task in tasks if task.request == request]) for request in requests]

    def solved_by(self, program: Callable[[Any], Any]) -> list[Task]:
        def among(tasks: list[Task]) -> list[Task]:
            return [task for task in tasks if all(output(program, i) == o for i, o in task.examples)]

        if self.request != "list(int) -> list(int)":
            return among(self.tasks)
        behaviour = tuple(output(program, probe) for probe in self.PROBES)
        if behaviour not in self.known:
            self.known[behaviour] = among(self.tasks)
        return among(self.known[behaviour])
