"""hemstitch beside Stitch."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from measure import Rows, Run, corpora, hemstitch, in_turns, learned, stitch, table
from quality import PUBLISHED, SYNTACTIC, as_flags, python_grammar, with_rules


def speed(folder: Path, turns: int) -> None:
    """Syntactic learning on one thread."""

    def rows() -> Rows:
        columns: list[list[float]] = []
        for corpus in corpora(folder):
            theirs, ours = in_turns(
                turns,
                partial(stitch, corpus, iterations=10, max_arity=3),
                partial(hemstitch, corpus, f"{SYNTACTIC} -t 1"),
            )
            columns.append([theirs.seconds / ours.seconds, ours.total_cost / theirs.total_cost])
            usage = [f"{run.seconds:.3f} s, {run.megabytes:.0f} MB" for run in (theirs, ours)]
            yield [corpus.stem, *usage, *show(columns[-1])]
        means = [geometric_mean(column) for column in zip(*columns, strict=True)]
        yield ["geometric mean", "", "", *show(means)]

    def show(figures: list[float]) -> list[str]:
        return [f"{figures[0]:.1f}×", f"{figures[1]:.3f}"]

    table(["corpus", "Stitch", "hemstitch", "speed", "cost over Stitch's"], rows())


def grammar(folder: Path, turns: int) -> None:
    """Python syntax trees under their automaton, on one thread. Stitch is not run on the larger corpus."""
    settings, small = python_grammar(folder), folder / "10.json"
    flags, grammar = "-a 2 -i 10 -t 1", as_flags(settings)
    theirs, *ours = in_turns(
        turns,
        partial(stitch, small, iterations=10, max_arity=2, **settings),
        *(partial(hemstitch, small, f"{flags} {more}", *grammar) for more in ("--syntactic", "", "--beam 8")),
    )
    runs = dict(zip(["Stitch", "`--syntactic`", "no flag", "`--beam 8`"], [theirs, *ours], strict=True))

    def row(name: str, run: Run) -> list[str]:
        costs = (run.result["abstractions"][0]["utility"], run.result["final_cost"], run.total_cost)
        return [name, run.usage, f"{theirs.seconds / run.seconds:.1f}×", *(f"{cost:,}" for cost in costs)]

    header = ["10.json", "takes", "speed", "first utility", "final cost", "with the library"]
    table(header, (row(*entry) for entry in runs.items()))
    large = hemstitch(folder / "100.json", flags, *grammar)
    endings = [entry["ending"] for entry in large.result["abstractions"]]
    proved = f"{endings.count('complete')} of {len(endings)} searches end"
    print(f"\n100.json with no flag: {large.usage}, ratio {large.ratio:.2f}; {proved}")


def hybrid(folder: Path) -> None:
    """Whole folders of small corpora, in each mode."""
    modes = {"--syntactic": SYNTACTIC, "defaults": "", "--objective bayes": "--objective bayes"}
    runs: dict[str, list[Run]] = defaultdict(list)
    for corpus in corpora(folder):
        runs["Stitch"].append(stitch(corpus, iterations=10, max_arity=3))
        for name, flags in modes.items():
            runs[name].append(hemstitch(corpus, flags))

    def row(name: str) -> list[str]:
        seconds, theirs = (sum(run.seconds for run in runs[mode]) for mode in (name, "Stitch"))
        peak, cost = max(run.megabytes for run in runs[name]), sum(run.total_cost for run in runs[name])
        return [name, f"{seconds:.2f} s", f"{seconds / theirs:.2f}", f"{peak:.0f} MB", f"{cost:,}"]

    table(
        [f"{len(runs['Stitch'])} corpora", "time", "over Stitch's", "peak memory", "total cost"],
        map(row, runs),
    )


def rules(folder: Path, rule_folder: Path) -> None:
    """Each corpus that has a rule file, at the settings that E-Stitch published, with it and without."""
    shape = {"no_curried_bodies": True, "no_curried_metavars": True, "allow_single_task": True}
    costs = {"cost_app": 0, "cost_lam": 0, "cost_var": 1, "cost_prim_default": 1}

    def rows() -> Rows:
        for corpus, file in with_rules(folder, rule_folder):
            theirs = stitch(corpus, iterations=20, max_arity=2, **shape, **costs)
            greedy, wide = (hemstitch(corpus, f"{PUBLISHED} --beam {beam}", "-r", file) for beam in (1, 8))
            plain = [learned(corpus, f"{PUBLISHED} --beam {beam}") for beam in (1, 2, 8)]
            ratios = (f"{run.ratio:.2f}" for run in (*plain, greedy, wide))
            yield [corpus.stem, *ratios, f"{greedy.seconds / theirs.seconds:.2f}"]

    header = ["no rules", "beam 2", "beam 8", "rules", "rules, beam 8", "rules' time over Stitch's"]
    table(["corpus", *header], rows())
