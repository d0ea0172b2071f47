"""Does a library help a synthesiser? It runs `examples/wake_sleep.py` with several learners.

It needs the Python package and `stitch-core`, so `run.py` imports it only when it is asked for.
"""

import itertools
import random
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from statistics import mean, stdev
from typing import Any, NamedTuple

import hemstitch
import stitch_core
from hemstitch import Abstraction, CompressionResult, StitchException
from measure import ROOT, table

sys.path.append(str(ROOT / "examples"))
from enumeration import Tree
from list_tasks import PRIMITIVES, TABLE, Judge, Task, load
from wake_sleep import SETTINGS, rounds, wake

warnings.filterwarnings("ignore", ".*(never matched|learned with rules)")

ROUNDS = 4
HELD_OUT = 0.4
TEACHERS_CANDIDATES = 120
# The laws of the primitives in `list-rich`.
RULES = """
(+ ?a ?b) => (+ ?b ?a)
(* ?a ?b) => (* ?b ?a)
(eq? ?a ?b) => (eq? ?b ?a)
(+ (+ ?a ?b) ?c) => (+ ?a (+ ?b ?c))
(* (* ?a ?b) ?c) => (* ?a (* ?b ?c))
(++ (++ ?a ?b) ?c) => (++ ?a (++ ?b ?c))
"""


class Figures(NamedTuple):
    """The tasks of each kind that are solved, and the length of the library."""

    held_out: int
    training: int
    abstractions: int


def fitted(programs: Sequence[Tree], tasks: list[str], library: Any) -> CompressionResult:
    """`library` with the types and the weights that the enumerator needs."""
    return hemstitch.learn(
        programs,
        tasks=tasks,
        library=library,
        objective="bayes",
        types=TABLE,
        iterations=0,
        syntactic=True,
        threads=1,
    )


def is_usable(programs: Sequence[Tree], library: Sequence[Abstraction]) -> bool:
    try:
        fitted(programs, [""] * len(programs), library)
    except StitchException:
        return False
    return True


def fitted_if_usable(
    rewritten: Sequence[Tree], originals: Sequence[Tree], tasks: list[str], library: list[Abstraction]
) -> CompressionResult:
    """`fitted`, with the original in place of each program that the typed grammar cannot generate."""
    if not is_usable(rewritten, library):
        rewritten = [
            new if is_usable([new], library) else old for new, old in zip(rewritten, originals, strict=True)
        ]
    return fitted(rewritten, tasks, library)


@dataclass
class Learner:
    """A sleep phase. It adds to the library so far if it `grows`, and else learns a whole one anew."""

    name: str
    options: dict[str, Any] = field(default_factory=dict)
    grows: bool = False
    is_stitch: bool = False
    rounds: int = ROUNDS

    def __call__(
        self, solutions: list[Tree], tasks: list[str], library: CompressionResult
    ) -> CompressionResult:
        if not self.grows:
            solutions = [library.inline(program) for program in solutions]
        if self.is_stitch:
            return self.with_stitch(solutions, tasks)
        options: dict[str, Any] = {"types": TABLE, "threads": 1} | self.options
        result = hemstitch.learn(solutions, tasks=tasks, library=library if self.grows else None, **options)
        return (
            result
            if result.production_weights
            else fitted_if_usable(result.rewritten, solutions, tasks, result.abstractions)
        )

    def with_stitch(self, solutions: list[Tree], tasks: list[str]) -> CompressionResult:
        """Stitch knows no types. So its abstractions and its programs are kept only where they have one."""
        texts = fitted(solutions, tasks, []).original
        # Its own check of each saving panics on these tasks, some of which have several solutions.
        result = stitch_core.compress(texts, tasks=tasks, no_mismatch_check=True, **self.options)
        kept: list[Abstraction] = []
        for own in result.abstractions:
            abstraction = Abstraction(own.name, own.body, own.arity)
            kept += [abstraction] * is_usable([], [*kept, abstraction])
        return fitted_if_usable(result.rewritten, solutions, tasks, kept)


FIRST_ORDER = {"no_curried_bodies": True, "no_curried_metavars": True}
BAYES = {"objective": "bayes", "iterations": ROUNDS * SETTINGS["iterations"]}
# Stitch's settings, and ours, were chosen on the splits from 100 on.
LEARNERS = [
    Learner("no library, equal weights", rounds=0),
    Learner("no library", {"objective": "bayes", "iterations": 0}),
    Learner("Stitch", {"iterations": 10}, is_stitch=True),
    Learner("Stitch, first-order", {"iterations": 10} | FIRST_ORDER, is_stitch=True),
    Learner(
        "Stitch, first-order, 20 of arity 3", {"iterations": 20, "max_arity": 3} | FIRST_ORDER, is_stitch=True
    ),
    Learner("`size`", {"iterations": 10}),
    Learner("`size`, grown", {"iterations": 3}, grows=True),
    Learner("`bayes`", BAYES),
    Learner("`bayes`, grown", SETTINGS, grows=True),
    Learner("and no beta-inversion", SETTINGS | {"beta_steps": 0}, grows=True),
    Learner("and rules", SETTINGS | {"rules": RULES}, grows=True),
    Learner("and beam 4", SETTINGS | {"beam": 4}, grows=True),
]


def divided(path: Path, split: int) -> tuple[list[Task], set[Task]]:
    """All tasks, and those that are held out."""
    tasks = load(path)
    return tasks, set(random.Random(split).sample(tasks, round(HELD_OUT * len(tasks))))


def figures(library: CompressionResult, found: dict[Task, list[Tree]], held_out: set[Task]) -> Figures:
    """What `library` has led to. `result.run` checks each solution of a held-out task again."""
    for task in found.keys() & held_out:
        if any(library.run(found[task][0], PRIMITIVES, i) != o for i, o in task.examples):
            raise ValueError(f"{found[task][0]} does not solve {task.name}")
    return Figures(len(found.keys() & held_out), len(found.keys() - held_out), len(library.abstractions))


def in_a_loop(path: Path, candidates: int, learner: Learner, split: int) -> Figures:
    tasks, held_out = divided(path, split)
    return figures(
        *next(itertools.islice(rounds(tasks, held_out, candidates, learner), learner.rounds, None)), held_out
    )


def taught(
    path: Path, candidates: int, solutions: dict[str, list[Tree]], learner: Learner, split: int
) -> Figures:
    """One sleep phase on these `solutions`, but for those of held-out tasks, and then one wake phase."""
    tasks, held_out = divided(path, split)
    names = [task.name for task in tasks if task not in held_out and task.name in solutions]
    programs = [program for name in names for program in solutions[name]]
    library = learner(programs, [name for name in names for _ in solutions[name]], fitted([], [], []))
    return figures(library, wake(Judge.for_each_type(tasks), library, candidates), held_out)


def compare(
    title: str, measure: Callable[[Learner, int], Figures], learners: list[Learner], splits: int
) -> None:
    """A row for each of `learners`. Each is set against Stitch's best row, split by split."""
    with ProcessPoolExecutor() as pool:
        pending = [[pool.submit(measure, learner, split) for split in range(splits)] for learner in learners]
    rows = [[run.result() for run in runs] for runs in pending]
    counts = [[run.held_out for run in runs] for runs in rows]
    peer = max((own for own, learner in zip(counts, learners, strict=True) if learner.is_stitch), key=sum)

    def cells(learner: Learner, runs: list[Figures], own: list[int]) -> list[str]:
        gains = [ours / theirs - 1 for ours, theirs in zip(own, peer, strict=True)]
        others = (mean(run.training for run in runs), mean(run.abstractions for run in runs))
        spreads = (f"{mean(own):.1f} ± {stdev(own):.1f}", f"{mean(gains):+.0%} ± {stdev(gains):.0%}")
        return [learner.name, *spreads, *(f"{figure:.1f}" for figure in others)]

    header = [title, "held-out tasks solved", "over Stitch's best", "training tasks solved", "abstractions"]
    table(header, map(cells, learners, rows, counts))


def loop(path: Path, splits: int, candidates: int) -> None:
    compare(f"{candidates} candidates for each task", partial(in_a_loop, path, candidates), LEARNERS, splits)


def same_solutions(path: Path, splits: int, candidates: int) -> None:
    """Every learner gets the solutions of one long loop with Stitch, so that only their libraries differ."""
    tasks = load(path)
    teacher = next(learner for learner in LEARNERS if learner.name == "Stitch, first-order")
    library, found = next(itertools.islice(rounds(tasks, set(), TEACHERS_CANDIDATES, teacher), ROUNDS, None))
    solutions = {task.name: [library.inline(program) for program in own] for task, own in found.items()}
    print(f"The long loop has solved {len(solutions)} of {len(tasks)} tasks.")
    learners = [learner for learner in LEARNERS if learner.rounds and not learner.grows]
    compare(
        f"{candidates} candidates for each task",
        partial(taught, path, candidates, solutions),
        learners,
        splits,
    )
