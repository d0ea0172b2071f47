"""Solves list tasks, learns a library from the solutions, and solves more with it.

    python examples/wake_sleep.py [TASKS.json]

The wake phase tries programs on the tasks, the most probable first. The sleep phase has hemstitch add
abstractions to the library, and fit the weights that make the next wake phase try other programs.
"""

import argparse
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import hemstitch
from enumeration import Tree, compiled, programs
from hemstitch import CompressionResult
from list_tasks import PRIMITIVES, TABLE, TYPES, Judge, Task, load, some_tasks

# The most solutions of one task that a wake phase returns.
SOLUTIONS = 3
SETTINGS: dict[str, Any] = {"objective": "bayes", "types": TABLE, "iterations": 5}

# Takes the solutions, the task of each, and the library so far. Returns a library with `production_weights`.
Sleep = Callable[[list[Tree], list[str], CompressionResult], CompressionResult]


def wake(judges: list[Judge], library: CompressionResult, candidates: int) -> dict[Task, list[Tree]]:
    """The first solutions of each task. Tasks of one type share their `candidates`, so each sees more."""
    types, symbols = dict(TYPES), dict(PRIMITIVES)
    for abstraction in library.abstractions:
        types[abstraction.name] = abstraction.type or ""
        symbols[abstraction.name] = compiled(abstraction.tree, symbols, abstraction.arity)
    solutions: dict[Task, list[Tree]] = {}
    for judge in judges:
        listed = programs(judge.request, types, library.production_weights or {})
        for program in itertools.islice(listed, candidates * len(judge.tasks)):
            for task in judge.solved_by(compiled(program, symbols)):
                solutions.setdefault(task, []).append(program)
    return {task: found[:SOLUTIONS] for task, found in solutions.items()}


def sleep(solutions: list[Tree], tasks: list[str], library: CompressionResult) -> CompressionResult:
    return hemstitch.learn(solutions, tasks=tasks, library=library, **SETTINGS)


def rounds(
    tasks: list[Task], held_out: set[Task], candidates: int, sleep: Sleep = sleep
) -> Iterator[tuple[CompressionResult, dict[Task, list[Tree]]]]:
    """Each library in turn, with what it solves. Nothing is learned from the tasks that are `held_out`."""
    judges = Judge.for_each_type(tasks)
    library = hemstitch.learn([], objective="bayes", types=TABLE)
    known: list[tuple[Tree, str]] = []
    while True:
        found = wake(judges, library, candidates)
        yield library, found
        new = [(program, task.name) for task, own in found.items() if task not in held_out for program in own]
        known = list(dict.fromkeys(known + new))
        names = [name for _, name in known]
        library = sleep([program for program, _ in known], names, library)
        known = list(zip(library.trees, names, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tasks", type=Path, nargs="?", help="in the format of DreamCoder's list tasks")
    parser.add_argument("--rounds", type=int, default=4, help="sleep phases; default 4")
    parser.add_argument("--candidates", type=int, default=200, help="programs for each task; default 200")
    arguments = parser.parse_args()
    tasks = load(arguments.tasks) if arguments.tasks else some_tasks()
    held_out = set(tasks[2::3])
    steps = itertools.islice(rounds(tasks, held_out, arguments.candidates), arguments.rounds + 1)
    for number, (library, found) in enumerate(steps):
        print(
            f"round {number}: {len(library.abstractions)} abstractions",
            f"solve {len(found)} of {len(tasks)} tasks,",
            f"{len(found.keys() & held_out)} of the {len(held_out)} held out",
        )
    print(f"\n{library.summary(show_inlined=True)}", end="")


if __name__ == "__main__":
    main()
