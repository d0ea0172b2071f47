"""What a library loses if it grows with its corpus, against one that is learned at once."""

import json
import random
from pathlib import Path
from statistics import geometric_mean

from measure import Result, Rows, corpora, learned, output, scratch, table

ROUNDS, EACH = 3, 4


def grown(corpus: Path, flags: str = "", is_shuffled: bool = False) -> tuple[Result, Result]:
    """The last result of some rounds on ever more of `corpus`, as it is and pruned."""
    programs, library = json.loads(corpus.read_text()), scratch("library.json", {"abstractions": []})
    if is_shuffled:
        random.Random(0).shuffle(programs)
    for number in range(1, ROUNDS + 1):
        part = scratch("part.json", programs[: len(programs) * number // ROUNDS])
        result = learned(part, f"-i {EACH} {flags} --library", library)
        library = scratch("library.json", result.result)
    return result, Result(json.loads(output("edit", library, "--prune", "-o", "-")))


def costs(folder: Path) -> None:
    """The cost after three rounds of four abstractions, over that of learning twelve at once."""

    def rows() -> Rows:
        columns = []
        for corpus in corpora(folder):
            at_once = learned(corpus, f"-i {ROUNDS * EACH}").total_cost
            results = (*grown(corpus), *grown(corpus, is_shuffled=True))
            columns.append([result.total_cost / at_once for result in results])
            yield [corpus.stem, *(f"{share:.3f}" for share in columns[-1])]
        yield ["geometric mean", *(f"{geometric_mean(column):.3f}" for column in zip(*columns, strict=True))]

    table(["corpus", "in the file's order", "pruned", "shuffled", "pruned"], rows())
