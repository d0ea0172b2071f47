"""This build beside another one: the results, and the time."""

from functools import partial
from pathlib import Path
from statistics import geometric_mean

from estitch import published
from measure import Rows, binary, corpora, hemstitch, in_turns, table, timed

MODES = {
    "syntactic": "--syntactic -a 3",
    "default": "",
    "rules": "-r drawing -r lists -r arithmetic",
    "beam": "--beam 2",
    "bayes": "--objective bayes",
}


def against(other: Path, folder: Path, turns: int) -> None:
    """In each mode, how many result files differ from those of the binary `other`, and the time of each."""

    def rows() -> Rows:
        for mode, flags in MODES.items():
            times, differing = [], 0
            for corpus in corpora(folder):
                arguments: list[str | Path] = ["learn", corpus, *flags.split(), "-t", "1", "-o", "-"]
                # The two take turns, so that a slow minute flatters neither.
                runs = [[timed([side, *arguments]) for side in (other, binary())] for _ in range(turns)]
                differing += len({file for turn in runs for _, file in turn}) > 1
                times.append([min(turn[side][0] for turn in runs) for side in (0, 1)])
            totals = (f"{sum(side):.2f} s" for side in zip(*times, strict=True))
            yield [
                mode,
                differing,
                *totals,
                f"{geometric_mean(theirs / ours for theirs, ours in times):.2f}×",
            ]

    table(["mode", "files that differ", "the other", "this build", "speed, geometric mean"], rows())


def with_rules(checkout: Path, data: Path, turns: int, beam: int) -> None:
    """Runs with rules on one thread, beside the release build of another `checkout`.

    Both builds get the rule files of that checkout.
    """
    other, rules = checkout / "target" / "release" / "hemstitch", checkout / "rules"
    cases = [(case.corpus, f"{case.flags} --beam {beam}", case.rules) for case in published(data)]
    if beam == 1:
        drawings = (
            data / "cogsci" / f"{name}.json" for name in ("dials", "furniture", "nuts-bolts", "wheels")
        )
        cases += [(corpus, "", rules / "drawing.rules") for corpus in drawings]
        cases += [(corpus, "", rules / "arithmetic.rules") for corpus in corpora(data / "formulas")]

    def rows() -> Rows:
        figures = []
        for corpus, flags, file in cases:
            sides = (
                partial(hemstitch, corpus, f"{flags} -t 1", "-r", file, other=own) for own in (other, None)
            )
            theirs, ours = in_turns(turns, *sides)
            speed, cost = theirs.seconds / ours.seconds, ours.total_cost / theirs.total_cost
            figures.append((speed, cost))
            yield [f"{corpus.stem}, {file.name}", theirs.usage, ours.usage, f"{speed:.2f}×", f"{cost:.4f}"]
        speed, cost = map(geometric_mean, zip(*figures, strict=True))
        yield ["geometric mean", "", "", f"{speed:.2f}×", f"{cost:.4f}"]

    table(["corpus and rules", "the other", "this build", "speed", "cost over the other's"], rows())
