"""Benchmarks of the release build. Each prints Markdown tables; docs/benchmarks.md explains them."""

import argparse
from collections.abc import Callable
from pathlib import Path

import baseline
import beam
import estitch
import generated
import growth
import maintained
import origami
import packages
import paper
import quality
import real_scheme
import stopping
import sums
import threads
import versus


def synthesis(tasks: Path, splits: int, candidates: int) -> None:
    """The held-out tasks that a wake-sleep loop solves with each learner. It needs the Python package."""
    import synthesis

    synthesis.loop(tasks, splits, candidates)


def taught(tasks: Path, splits: int, candidates: int) -> None:
    """The same after one sleep phase, in which all learners get the same solutions."""
    import synthesis

    synthesis.same_solutions(tasks, splits, candidates)


# For each benchmark: what runs it, the paths that it takes, and its options with their defaults.
BENCHMARKS: dict[str, tuple[Callable[..., None], list[str], dict[str, int]]] = {
    "speed": (versus.speed, ["folder"], {"turns": 3}),
    "threads": (threads.cores, ["data"], {"turns": 5}),
    "beam": (beam.widths, ["folder"], {"splits": 5}),
    "seeds": (beam.seeds, ["data"], {"count": 10}),
    "growth": (growth.costs, ["folder"], {}),
    "synthesis": (synthesis, ["tasks"], {"splits": 10, "candidates": 40}),
    "taught": (taught, ["tasks"], {"splits": 10, "candidates": 3}),
    "grammar": (versus.grammar, ["folder"], {"turns": 2}),
    "hybrid": (versus.hybrid, ["folder"], {}),
    "rules": (versus.rules, ["folder", "rule_folder"], {}),
    "estitch": (estitch.cases, ["data"], {}),
    "quality": (quality.quality, ["data"], {}),
    "combinators": (origami.combinators, ["folder"], {}),
    "paper": (paper.experiments, ["folder"], {"splits": 50, "cap": 20}),
    "scaling": (generated.scaling, [], {"turns": 2}),
    "sample": (generated.sample, [], {"turns": 1}),
    "long": (generated.long, ["data"], {"turns": 2}),
    "interrupts": (stopping.interrupts, [], {}),
    "scrambled": (generated.scrambled, [], {"seeds": 10}),
    "sums": (sums.planted, [], {"seeds": 3}),
    "formulas": (sums.formulas, ["data"], {}),
    "drawings": (sums.drawings, ["folder"], {"seeds": 5}),
    "scheme": (real_scheme.bodies, [], {}),
    "extract": (packages.extract, ["folder"], {}),
    "extract-typed": (maintained.checks, ["folder"], {}),
    "extract-growth": (packages.growth, [], {}),
    "against": (baseline.against, ["other", "folder"], {"turns": 3}),
    "against-rules": (baseline.with_rules, ["checkout", "data"], {"turns": 1, "beam": 1}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="benchmark", required=True)
    for name, (benchmark, folders, options) in BENCHMARKS.items():
        command = commands.add_parser(name, help=benchmark.__doc__, description=benchmark.__doc__)
        for folder in folders:
            command.add_argument(folder, type=Path)
        for option, default in options.items():
            command.add_argument(f"--{option}", type=int, default=default, help=f"default {default}")
    arguments = vars(parser.parse_args())
    BENCHMARKS[arguments.pop("benchmark")][0](**arguments)


if __name__ == "__main__":
    main()
