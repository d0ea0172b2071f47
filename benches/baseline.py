"""This build beside another one: the same results, in what time."""

from pathlib import Path

from measure import Rows, binary, corpora, table, timed

MODES = {
    "syntactic": "--syntactic",
    "default": "",
    "rules": "-r drawing -r lists -r arithmetic",
    "beam": "--beam 2",
    "bayes": "--objective bayes",
}


def against(other: Path, folder: Path, turns: int) -> None:
    """In each mode, how many result files differ from those of the binary `other`, and the time of each."""

    def rows() -> Rows:
        for mode, flags in MODES.items():
            totals, differing = [0.0, 0.0], 0
            for corpus in corpora(folder):
                arguments: list[str | Path] = ["learn", corpus, *flags.split(), "-t", "1", "-o", "-"]
                # The two take turns, so that a slow minute flatters neither.
                runs = [[timed([side, *arguments]) for side in (other, binary())] for _ in range(turns)]
                differing += len({file for turn in runs for _, file in turn}) > 1
                totals = [total + min(turn[side][0] for turn in runs) for side, total in enumerate(totals)]
            yield [mode, differing, *(f"{total:.2f} s" for total in totals), f"{totals[1] / totals[0]:.3f}"]

    table(["mode", "files that differ", "the other", "this build", "this over the other"], rows())
