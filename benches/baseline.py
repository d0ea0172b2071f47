"""This build beside another one: the results, and the time."""

from pathlib import Path
from statistics import geometric_mean

from measure import Rows, binary, corpora, table, timed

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
