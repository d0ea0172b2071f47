"""Compression with rules on the cases that were published with E-Stitch."""

import csv
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from measure import Rows, hemstitch, table
from quality import LEAVES


@dataclass
class Case:
    corpus: Path
    rules: Path
    flags: str
    published: float


def published(data: Path) -> list[Case]:
    """The rows of `reference/estitch.csv`."""
    with (data / "reference" / "estitch.csv").open() as file:
        return [
            Case(
                corpus=data / row["corpus"],
                rules=data / "estitch-rules" / row["rules"],
                flags=f"-i 4 -a {row['arity']} {LEAVES}",
                published=float(row["best_published"]),
            )
            for row in csv.DictReader(file)
        ]


def cases(data: Path) -> None:
    """Each case at the defaults and with a beam of 8, beside the same run without rules."""

    def rows() -> Rows:
        shares = []
        for case in published(data):
            runs = [
                hemstitch(case.corpus, f"{case.flags} {beam}", *rules, is_timed=False)
                for beam in ("", "--beam 8")
                for rules in ((), ("-r", str(case.rules)))
            ]
            shares.append([run.ratio / case.published for run in runs])
            ratios = [f"{ratio:.2f}" for ratio in (case.published, *(run.ratio for run in runs))]
            yield [case.corpus.stem, *ratios, runs[1].usage, runs[3].usage]
        means = (f"{geometric_mean(column):.3f}" for column in zip(*shares, strict=True))
        yield ["over E-Stitch's", "", *means, "", ""]

    header = ["no rules", "rules", "no rules, beam 8", "rules, beam 8", "rules take", "with beam 8"]
    table(["corpus", "E-Stitch", *header], rows())
