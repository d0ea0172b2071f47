"""Benchmarks on generated corpora."""

from functools import partial
from itertools import pairwise
from pathlib import Path

import corpora
from corpora import formulas, idioms, planted
from measure import Rows, hemstitch, in_turns, learned, scratch, table


def scaling(turns: int) -> None:
    """Time and memory against the number of programs, and against the arity."""
    files = [scratch(f"{count}.json", idioms(0, count)) for count in (1_000, 10_000, 100_000)]
    library = scratch("library.json", learned(files[0], "").result)
    # Each row has its command, its flags, and how many of the files it runs on.
    settings = {
        "only reading and writing: `-i 0`": ("learn", "-i 0", 3),
        "`rewrite`": ("rewrite", f"--library {library}", 3),
        "no flags": ("learn", "", 3),
        "`--sample 0`": ("learn", "--sample 0", 3),
        "`--syntactic`": ("learn", "--syntactic", 2),
        "`-r arithmetic`": ("learn", "-r arithmetic", 3),
    }

    def rows() -> Rows:
        for name, (command, flags, count) in settings.items():
            sides = (partial(hemstitch, file, f"{flags} -t 1", command=command) for file in files[:count])
            runs = in_turns(turns, *sides)
            cells = [f"{run.usage}, {run.ratio:.3f}" for run in runs] + [""] * (len(files) - count)
            yield [name, *cells, ", ".join(f"{b.seconds / a.seconds:.1f}×" for a, b in pairwise(runs))]

    table(["time, memory and ratio", "1,000 programs", "10,000", "100,000", "growth in time"], rows())
    arities = range(2, 7)
    times = (f"{hemstitch(files[0], f'--syntactic -a {arity}').seconds:.2f} s" for arity in arities)
    table(["arity", *map(str, arities)], [["1,000 programs", *times]])


def sample(turns: int) -> None:
    """A sample beside a search of all programs, on random formulas. Its size was chosen on other programs."""
    file = scratch("formulas.json", formulas(1, 30_000, 30))
    settings = {"no flags": "", "`--sample 0`": "--sample 0"}
    runs = in_turns(turns, *(partial(hemstitch, file, f"{flags} -t 1") for flags in settings.values()))
    rows = ([name, run.usage, f"{run.total_cost:,}"] for name, run in zip(settings, runs, strict=True))
    table(["30,000 formulas", "takes", "cost"], rows)


def long(data: Path, turns: int) -> None:
    """Long lists and ones ten times as long, with no flags, beside `castle`."""
    inputs = {
        name: [scratch(f"{name}{length}.json", generator(0, length)) for length in (start, 10 * start)]
        for name, generator, start in (
            ("3 lists of 1,000 bits", corpora.bits, 1_000),
            ("a row of 2,000 cells", corpora.rows, 2_000),
            ("3 chains of 1,000 lets", corpora.lets, 1_000),
        )
    } | {"10 Python programs": [data / "stitch-python" / f"{count}.json" for count in (10, 100)]}

    def rows() -> Rows:
        for name, files in inputs.items():
            sides = (partial(hemstitch, file, "") for file in (data / "cogsci" / "castle.json", *files))
            castle, *runs = in_turns(turns, *sides)
            cells = []
            for run in runs:
                endings = [entry["ending"] for entry in run.result["abstractions"]]
                proved = f"{endings.count('complete')} of {len(endings)}"
                cells += [run.usage, f"{run.seconds / castle.seconds:.1f}", f"{run.ratio:.2f}", proved]
            yield [name, *cells]

    figures = ["over castle's time", "ratio", "searches that end"]
    table(["input", "takes", *figures, "ten times as long takes", *figures], rows())


def scrambled(seeds: int) -> None:
    """How often a planted abstraction's cost is reached, and a corpus on which the rules explode."""

    def rows() -> Rows:
        for rules in ("arithmetic", "boolean"):
            for leaves in (6, 10):
                shares = []
                for seed in range(seeds):
                    programs, cost = planted(seed, rules == "boolean", leaves=leaves)
                    run = hemstitch(scratch("planted.json", programs), f"-r {rules}", is_timed=False)
                    shares.append(run.total_cost / cost)
                yield [
                    rules,
                    leaves,
                    f"{sum(share <= 1 for share in shares)} of {seeds}",
                    f"{max(shares):.2f}",
                ]

    table(["rules", "leaves in the body", "at or below the planted cost", "worst cost over planted"], rows())
    run = hemstitch(scratch("formulas.json", formulas(0, 500, 30)), "-r boolean")
    print(f"\n500 random formulas of 30 leaves under `boolean`: {run.usage}, ratio {run.ratio:.2f}")
