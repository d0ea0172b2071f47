"""The experiments of Bowers et al. (2023), sections 6.2 to 6.4, on corpora that are JSON arrays."""

import json
import random
from pathlib import Path
from statistics import mean, stdev

from measure import Rows, corpora, hemstitch, scratch, table
from quality import SYNTACTIC

FIRST = "--syntactic -a 3 -i 1"
FRACTIONS = (0.001, 0.01, 0.1, 0.5)
ABLATIONS = {
    "argument capture": "argument-capture,partial-capture",
    "upper bound": "upper-bound",
    "redundant argument": "redundant-argument",
    "partial capture": "partial-capture",
    "shape bound": "shape-bound",
    "outer parameter": "outer-parameter",
    "all": "argument-capture,partial-capture,upper-bound,redundant-argument,outer-parameter,arity-zero",
}


def generalisation(corpus: Path, splits: int) -> list[str]:
    figures = []
    for seed in range(splits):
        programs = json.loads(corpus.read_text())
        random.Random(seed).shuffle(programs)
        cut = len(programs) * 4 // 5
        train = hemstitch(scratch("train.json", programs[:cut]), f"{SYNTACTIC} -t 1", is_timed=False)
        library, held = scratch("library.json", train.result), scratch("test.json", programs[cut:])
        test = hemstitch(held, "--syntactic --library", library, command="rewrite", is_timed=False)
        ratios = [run.result["compression_ratio"] for run in (train, test)]
        figures.append([*ratios, train.seconds, train.megabytes])
    return [f"{mean(column):.2f} ± {stdev(column):.2f}" for column in zip(*figures, strict=True)]


def first(corpus: Path, most_steps: int, flags: str = "") -> tuple[int, int, bool]:
    """The first abstraction's utility, its search's steps, and whether that ran to its end."""
    result = hemstitch(corpus, f"{FIRST} --max-steps {most_steps} {flags}", is_timed=False).result
    found = result["abstractions"][0] if result["abstractions"] else {"utility": 0, "steps": 1}
    return found["utility"], max(found["steps"], 1), result["ending"] == "complete"


def experiments(folder: Path, splits: int, cap: int) -> None:
    """Table 2 over random splits, the anytime curve, and the ablation with at most `cap` times the steps."""
    files = corpora(folder)
    header = ["corpus", "train ratio", "test ratio", "seconds", "MB"]
    table(header, ([corpus.stem, *generalisation(corpus, splits)] for corpus in files))
    whole = {corpus: first(corpus, 2**62) for corpus in files}

    def anytime() -> Rows:
        for corpus, (best, steps, _) in whole.items():
            utilities = (first(corpus, max(1, round(share * steps)))[0] for share in FRACTIONS)
            yield [corpus.stem, f"{steps:,}", *(f"{utility / max(best, 1):.2f}" for utility in utilities)]

    def ablation() -> Rows:
        for corpus, (_, steps, _) in whole.items():
            runs = (first(corpus, cap * steps, f"--no-prune {rules}") for rules in ABLATIONS.values())
            yield [corpus.stem, *(f"{taken / steps:.2f}" if ended else "cap" for _, taken, ended in runs)]

    table(["corpus", "steps", *(f"utility at {share:.1%}" for share in FRACTIONS)], anytime())
    table(["steps without", *ABLATIONS], ablation())
