"""This build beside another one: the results, and the time."""

from pathlib import Path
from statistics import geometric_mean

from corpora import idioms
from estitch import published
from measure import Rows, Run, binary, corpora, hemstitch, scratch, table, timed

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


def with_rules(other: Path, data: Path) -> None:
    """Beside release 0.1.0: the circuits, where that needs a beam and more rounds, and a large corpus."""

    def row(name: str, theirs: Run, ours: Run) -> list[str]:
        cells = [f"{run.ratio:.2f} in {run.usage}" for run in (theirs, ours)]
        return [name, *cells, f"{ours.seconds / theirs.seconds:.2f}"]

    def rows() -> Rows:
        shares = []
        for case in (case for case in published(data) if case.corpus.parent.name == "circuits"):
            tuned = f"{case.flags} --beam 8 --rewrite-steps 30"
            theirs = hemstitch(case.corpus, tuned, "-r", case.rules, build=other)
            ours = hemstitch(case.corpus, case.flags, "-r", case.rules)
            shares.append(ours.seconds / theirs.seconds)
            yield row(case.corpus.stem, theirs, ours)
        yield ["geometric mean", "", "", f"{geometric_mean(shares):.2f}"]
        large = scratch("large.json", idioms(0, 10_000))
        theirs, ours = (hemstitch(large, "-r arithmetic", build=build) for build in (other, None))
        yield row("10,000 programs", theirs, ours)
        print(f"\nThe total cost of those is {ours.total_cost:,}, and the other's {theirs.total_cost:,}.")

    table(["corpus", "the other's ratio", "this build's", "time over the other's"], rows())
