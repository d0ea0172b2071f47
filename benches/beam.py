"""What a beam gains, on the programs that it learns from and on others, and what it takes."""

import json
import random
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path
from statistics import geometric_mean, mean

from measure import Rows, corpora, hemstitch, learned, output, scratch, stitch, table
from quality import SYNTACTIC, libraries, over_stitch

WIDTHS = (1, 2, 4, 8, 32)


def held_out(corpus: Path, seed: int, width: int) -> float:
    """The ratio of a random fifth of `corpus`, with the library of the rest."""
    programs = json.loads(corpus.read_text())
    random.Random(seed).shuffle(programs)
    cut, name = len(programs) * 4 // 5, f"{seed}-{width}"
    library = learned(scratch(f"train{name}.json", programs[:cut]), f"{SYNTACTIC} --beam {width} -t 1")
    files = scratch(f"test{name}.json", programs[cut:]), scratch(f"library{name}.json", library.result)
    result = output("rewrite", files[0], "--syntactic", "--library", files[1], "-o", "-")
    return float(json.loads(result)["compression_ratio"])


def widths(folder: Path, splits: int) -> None:
    """The cost over Stitch's at each width, the speed at width 8, and held-out ratios without and with it."""

    def show(figures: list[float]) -> list[str]:
        *costs, speed, greedy, wide = figures
        return [*(f"{cost:.3f}" for cost in costs), f"{speed:.1f}×", f"{greedy:.2f}", f"{wide:.2f}"]

    def measured(corpus: Path) -> list[float]:
        theirs = stitch(corpus, iterations=10, max_arity=3)
        speed = theirs.seconds / hemstitch(corpus, f"{SYNTACTIC} --beam 8 -t 1").seconds
        with ThreadPoolExecutor(cpu_count()) as pool:
            runs = [pool.submit(learned, corpus, f"{SYNTACTIC} --beam {width}") for width in WIDTHS]
            ratios = [
                [pool.submit(held_out, corpus, seed, width) for seed in range(splits)] for width in (1, 8)
            ]
        costs = [run.result().total_cost / theirs.total_cost for run in runs]
        return [*costs, speed, *(geometric_mean(ratio.result() for ratio in side) for side in ratios)]

    def rows() -> Rows:
        columns = []
        for corpus in corpora(folder):
            columns.append(measured(corpus))
            yield [corpus.stem, *show(columns[-1])]
        yield ["geometric mean", *show([geometric_mean(column) for column in zip(*columns, strict=True)])]

    header = [f"beam {width}" for width in WIDTHS]
    table(["corpus", *header, "speed of beam 8", "held out: greedy", "beam 8"], rows())


def seeds(data: Path, count: int) -> None:
    """The cost over Stitch's at width 8, in the geometric mean of the corpora, for each of some seeds."""
    shares = [
        over_stitch(libraries(data, "cogsci", f"{SYNTACTIC} --beam 8 --seed {n}")) for n in range(count)
    ]
    table(
        ["seed", *map(str, range(count)), "mean"], [["cost", *(f"{x:.3f}" for x in (*shares, mean(shares)))]]
    )
