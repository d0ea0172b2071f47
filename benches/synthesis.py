"""Does a library help a synthesiser? It runs `examples/wake_sleep.py` with several learners in its sleep phase.

It needs the Python package and `stitch-core`, so `run.py` imports it only when it is asked for.
"""

import itertools
import random
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean, stdev
from typing import Any

import hemstitch
import stitch_core
from hemstitch import Abstraction, CompressionResult, StitchException
from measure import ROOT, Rows, table

sys.path.append(str(ROOT / "examples"))
from enumeration import Tree
from list_tasks import PRIMITIVES, TABLE, load
from wake_sleep import SETTINGS, rounds

ROUNDS = 4
HELD_OUT = 0.4
# The rules of `arithmetic` and `list` have other primitives. These are the laws of the ones in `list-rich`.
RULES = """
(+ ?a ?b) => (+ ?b ?a)
(* ?a ?b) => (* ?b ?a)
(eq? ?a ?b) => (eq? ?b ?a)
(+ (+ ?a ?b) ?c) => (+ ?a (+ ?b ?c))
(* (* ?a ?b) ?c) => (* ?a (* ?b ?c))
(++ (++ ?a ?b) ?c) => (++ ?a (++ ?b ?c))
"""


def fitted(programs: Sequence[Tree], tasks: list[str], library: Any) -> CompressionResult:
    """`library` with the types and the weights that the enumerator needs. Every learner gets them this way."""
    return hemstitch.learn(
        programs, tasks=tasks, library=library, objective="bayes", types=TABLE, iterations=0, syntactic=True, threads=1
    )


def is_usable(programs: Sequence[Tree], library: Sequence[Abstraction]) -> bool:
    try:
        fitted(programs, [""] * len(programs), library)
    except StitchException:
        return False
    return True


@dataclass
class Learner:
    """A sleep phase. It adds to the library so far if it `grows`, and else learns a whole one anew."""

    name: str
    options: dict[str, Any] = field(default_factory=dict)
    grows: bool = False
    is_stitch: bool = False

    def __call__(self, solutions: list[Tree], tasks: list[str], library: CompressionResult) -> CompressionResult:
        if not self.grows:
            solutions = [library.inline(program) for program in solutions]
        if self.is_stitch:
            return self.with_stitch(solutions, tasks, library.abstractions if self.grows else [])
        options = {"library": library if self.grows else None, "types": TABLE, "threads": 1} | self.options
        result = hemstitch.learn(solutions, tasks=tasks, **options)
        return result if result.production_weights else fitted(result.trees, tasks, result)

    def with_stitch(self, solutions: list[Tree], tasks: list[str], old: list[Abstraction]) -> CompressionResult:
        """Stitch knows no types. So its abstractions and its programs are kept only where they have one."""
        texts = fitted(solutions, tasks, old).rewritten
        number = 1 + max((int(own.name.removeprefix("fn_")) for own in old), default=-1)
        result = stitch_core.compress(texts, tasks=tasks, previous_abstractions=number, no_mismatch_check=True, **self.options)
        kept = list(old)
        for own in result.abstractions:
            abstraction = Abstraction(own.name, own.body, own.arity)
            kept += [abstraction] * is_usable([], [*kept, abstraction])
        programs = result.rewritten
        if not is_usable(programs, kept):
            programs = [new if is_usable([new], kept) else text for new, text in zip(programs, texts, strict=True)]
        return fitted(programs, tasks, kept)


def solved(path: Path, learner: Learner, candidates: int, split: int) -> int:
    """How many held-out tasks the last library solves. `result.run` checks each solution again."""
    tasks = load(path)
    held_out = set(random.Random(split).sample(tasks, round(HELD_OUT * len(tasks))))
    library, found = next(itertools.islice(rounds(tasks, held_out, candidates, learner), ROUNDS, None))
    for task in found.keys() & held_out:
        if any(library.run(found[task][0], PRIMITIVES, i) != o for i, o in task.examples):
            sys.exit(f"{learner.name}: {found[task][0]} does not solve {task.name}")
    return len(found.keys() & held_out)


def compared(path: Path, learners: list[Learner], candidates: int, splits: range) -> None:
    """A row for each of `learners`. Each is set against the second, split by split."""

    def spread(values: Sequence[float], form: str) -> str:
        return f"{mean(values):{form}} ± {stdev(values):{form.lstrip('+')}}"

    def rows(pool: ProcessPoolExecutor) -> Rows:
        runs = [[pool.submit(solved, path, own, candidates, split) for split in splits] for own in learners]
        peer = [run.result() for run in runs[1]]
        for learner, own in zip(learners, runs, strict=True):
            counts = [run.result() for run in own]
            gains = [ours / theirs - 1 for ours, theirs in zip(counts, peer, strict=True)]
            yield [learner.name, spread(counts, ".1f"), spread(gains, "+.0%"), sum(gain > 0 for gain in gains)]

    with ProcessPoolExecutor() as pool:
        table([f"{candidates} candidates for each task", "held-out tasks solved", "over Stitch", "splits won"], rows(pool))
