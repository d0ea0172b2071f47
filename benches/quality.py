"""The quality of libraries, beside recorded figures. Nothing here is timed, so the checks use it too.

`data` has the folders `cogsci` and `dreamcoder`, and for each a table `reference/NAME.csv` with a row
for each `file`.
"""

import csv
import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from os import cpu_count
from pathlib import Path
from statistics import geometric_mean
from typing import TypeVar

from measure import Result, corpora, learned, output, table

T = TypeVar("T")

SYNTACTIC = "--syntactic -a 3 -i 10"
# The settings of the figures that were published with E-Stitch.
LEAVES = "--first-order --allow-single-task"
LEAVES += " --cost-app 0 --cost-lam 0 --cost-var 1 --cost-prim 1 --cost-param 1"
PUBLISHED = f"-i 20 -a 2 {LEAVES}"


def python_grammar(folder: Path) -> dict[str, str]:
    """Stitch's settings for its Python syntax trees, which are in `folder`."""
    states = '["S","E","seqS"]'
    return {
        "tdfa_json_path": str(folder / "dfa.json"),
        "tdfa_root": "M",
        "tdfa_split": "~",
        "symvar_prefix": "&",
        "valid_roots": states,
        "valid_metavars": states,
        "tdfa_non_eta_long_states": '{"seqS":"S"}',
    }


def as_flags(options: dict[str, str]) -> list[str]:
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]


@dataclass
class Recorded:
    """A corpus, and what other tools reached on it."""

    path: Path
    figures: dict[str, str]

    @property
    def domain(self) -> str:
        return self.path.parent.name


def for_each(data: Path, name: str, job: Callable[[Recorded], T]) -> list[tuple[Recorded, T]]:
    """Each corpus of the folder `name`, with what `job` makes of it."""
    with (data / "reference" / f"{name}.csv").open() as file:
        recorded = [Recorded(data / name / row["file"], row) for row in csv.DictReader(file)]
    with ThreadPoolExecutor(cpu_count()) as pool:
        return list(zip(recorded, pool.map(job, recorded), strict=True))


def libraries(data: Path, name: str, flags: str) -> list[tuple[Recorded, Result]]:
    return for_each(data, name, lambda corpus: learned(corpus.path, flags))


def over_stitch(runs: list[tuple[Recorded, Result]]) -> float:
    """The total cost over Stitch's, in the geometric mean."""
    return geometric_mean(run.total_cost / int(corpus.figures["stitch_total_cost"]) for corpus, run in runs)


def with_rules(folder: Path, rule_folder: Path) -> Iterator[tuple[Path, Path]]:
    """Each corpus `NAME.json` that has a rule file `*.NAME.*`, with that file."""
    for corpus in corpora(folder):
        yield from ((corpus, file) for file in sorted(rule_folder.glob(f"*.{corpus.stem}.*")))


@dataclass
class Response:
    """What `hemstitch dreamcoder` answers, the score of the request, and what the answer adds to it."""

    text: str
    score: float
    gain: float


def responses(data: Path) -> list[tuple[Recorded, Response]]:
    def respond(corpus: Recorded) -> Response:
        request = corpus.path.read_text()
        text = output("dreamcoder", stdin=request)
        answered = json.dumps(json.loads(request) | json.loads(text))
        before, after = (float(output("score", "-", stdin=file).split()[-1]) for file in (request, answered))
        return Response(text, before, after - before)

    return for_each(data, "dreamcoder", respond)


def gains(answers: list[tuple[Recorded, Response]]) -> dict[str, tuple[float, float]]:
    """Our gain and DreamCoder's, for each domain and for `all`, on the files where its own is recorded."""
    groups = defaultdict(list)
    for corpus, response in answers:
        if corpus.figures["dreamcoder_gain"]:
            groups[corpus.domain].append((response.gain, float(corpus.figures["dreamcoder_gain"])))
    groups["all"] = [pair for pairs in groups.values() for pair in pairs]
    return {name: (sum(a for a, _ in pairs), sum(b for _, b in pairs)) for name, pairs in groups.items()}


def quality(data: Path) -> None:
    """The cost beside Stitch's, and the gain in score beside DreamCoder's."""
    modes = [("cogsci", SYNTACTIC), ("dreamcoder", SYNTACTIC)]
    rows = ([name, f"`{flags}`", f"{over_stitch(libraries(data, name, flags)):.3f}"] for name, flags in modes)
    table(["corpora", "flags", "cost over Stitch's"], rows)

    answers = responses(data)
    totals = gains(answers)
    tools = enumerate(["hemstitch", "DreamCoder"])
    table(
        ["domain", *totals],
        ([tool, *(f"{pair[side]:.1f}" for pair in totals.values())] for side, tool in tools),
    )
    runs = [corpus.figures for corpus, _ in answers if corpus.figures["dreamcoder_gain"]]
    hours = sum(float(run["dreamcoder_seconds"] or 0) for run in runs) / 3600
    gigabytes = max(float(run["dreamcoder_mb"] or 0) for run in runs) / 1000
    print(f"\nDreamCoder's {len(runs)} recorded runs took {hours:.0f} hours, and up to {gigabytes:.1f} GB.")
