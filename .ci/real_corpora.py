"""Holds results on real corpora against reference figures and independent checkers. Nothing here is timed.

Usage: real_corpora.py BINARY FOLDER, where FOLDER has `data` and `tools`.
"""

import csv
import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import hemstitch

BINARY, DATA, TOOLS = sys.argv[1], Path(sys.argv[2]) / "data", Path(sys.argv[2]) / "tools"
SCRATCH = tempfile.TemporaryDirectory()
Row = dict[str, str]
Checks = Iterator[tuple[str, bool]]


def run(*command: str | Path, stdin: str = "") -> str:
    done = subprocess.run(command, input=stdin, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def tool(name: str, *arguments: str | Path) -> str:
    return run(sys.executable, TOOLS / f"{name}.py", *arguments)


def saved(text: str) -> str:
    with tempfile.NamedTemporaryFile("w", dir=SCRATCH.name, delete=False) as file:
        file.write(text)
    return file.name


def learn(corpus: Path, flags: str, *more: str | Path) -> tuple[dict[str, Any], str]:
    """A verified result, and the file that it is in."""
    text = run(BINARY, "learn", corpus, *flags.split(), *more, "-o", "-")
    run(BINARY, "verify", "-", stdin=text)
    return json.loads(text), saved(text)


def total(result: dict[str, Any]) -> int:
    return int(result["final_cost"] + result["library_cost"])


def reference(name: str) -> list[Row]:
    with (DATA / "reference" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def against_stitch(name: str) -> Checks:
    def one(row: Row) -> tuple[bool, float]:
        corpus = DATA / name / row["file"]
        (syntactic, first), (default, second) = learn(corpus, "--syntactic -a 3"), learn(corpus, "-a 3")
        tool("check_result", corpus, first)
        tool("check_result", corpus, second)
        is_as_good = syntactic["abstractions"][0]["utility"] >= int(row["stitch_first_utility"])
        return is_as_good and total(default) <= total(syntactic), total(syntactic) / int(
            row["stitch_total_cost"]
        )

    rows = reference(name)
    figures = list(ThreadPoolExecutor(2).map(one, rows))
    for row, (is_good, _) in zip(rows, figures, strict=True):
        yield f"{row['file']}: first utility at least Stitch's, and defaults no worse", is_good
    mean = geometric_mean(share for _, share in figures)
    print(f"{name}: total cost {mean:.4f} of Stitch's")
    yield f"{name}: total cost within 2% of Stitch's", mean <= 1.02


def beam() -> Checks:
    runs = (
        (learn(DATA / "cogsci" / row["file"], "--syntactic -a 3 --beam 8")[0], row)
        for row in reference("cogsci")
    )
    mean = geometric_mean(total(result) / int(row["stitch_total_cost"]) for result, row in runs)
    print(f"cogsci with --beam 8: total cost {mean:.4f} of Stitch's")
    yield "the beam ends 5% below Stitch", mean <= 0.95


def bayes() -> Checks:
    def one(row: Row) -> tuple[float, float]:
        path, domain = DATA / "dreamcoder" / row["file"], row["file"].split("/")[0]
        types, request = DATA / "types" / f"{domain}.types", json.loads(path.read_text())
        gain = tool("dreamcoder_score", types, path, saved(run(BINARY, "dreamcoder", stdin=path.read_text())))

        # LILO's call must leave the programs typed and eta-long.
        arguments = hemstitch.from_dreamcoder(request)
        lilo: dict[str, Any] = {"eta_long": True, "utility_by_rewrite": True, "no_other_util": True}
        result = hemstitch.compress(**arguments, iterations=10, max_arity=3, **lilo).json
        programs = iter(result["rewritten_dreamcoder"])
        for entry in (entry for frontier in request["frontiers"] for entry in frontier["programs"]):
            entry["program"] = next(programs)
        new = [{"expression": entry["dreamcoder"], "logProbability": 0.0} for entry in result["abstractions"]]
        request["DSL"]["productions"] += new
        tool("dreamcoder_score", types, path, saved(json.dumps(request)))
        return float(run(BINARY, "score", path, "--types", types).split()[-1]), float(gain.split()[-1])

    rows, ours, theirs = reference("dreamcoder"), dict[str, float](), dict[str, float]()
    for row, (score, gain) in zip(rows, ThreadPoolExecutor(2).map(one, rows), strict=True):
        yield f"{row['file']}: the score agrees", abs(score - float(row["score"])) <= 1e-4
        for group in (row["file"].split("/")[0], "all") if row["dreamcoder_gain"] else ():
            ours[group] = ours.get(group, 0) + gain
            theirs[group] = theirs.get(group, 0) + float(row["dreamcoder_gain"])
    for group, gain in ours.items():
        print(f"{group}: gain {gain:.1f}, DreamCoder's {theirs[group]:.1f}")
        yield (
            f"{group}: the gain keeps up with DreamCoder's",
            gain >= (1 if group == "all" else 0.9) * theirs[group],
        )
    for name, wanted in {"it0": ["fold", "unfold", "map"], "it1": ["filter"], "it3": ["zip_with"]}.items():
        found = tool(
            "combinators", learn(DATA / "dreamcoder" / "origami" / f"{name}.json", "--objective bayes")[1]
        )
        for combinator in wanted:
            yield f"{name} gives {combinator}, right on the empty list", f" is {combinator}\n" in found


def rules() -> Checks:
    flags = "-i 20 -a 2 --first-order --allow-single-task --beam 8"
    flags += " --cost-app 0 --cost-lam 0 --cost-var 1 --cost-prim 1 --cost-param 1"
    for name, published in {"nuts-bolts": 15.23, "dials": 10.53, "wheels": 8.17, "furniture": 6.94}.items():
        corpus = DATA / "cogsci" / f"{name}.json"
        result, path = learn(corpus, flags, "-r", DATA / "babble-rules" / f"drawings.{name}.rewrites")
        tool("check_result", corpus, path, "--costs", "0,0,1,1,1", "--costs-only")
        print(f"{name} with babble's rules: ratio {result['original_cost'] / total(result):.2f}")
        yield f"{name} reaches E-Stitch's ratio", result["original_cost"] / total(result) >= published
    for domain in ("list", "physics"):
        for corpus in sorted((DATA / "dreamcoder" / domain).glob("*.json")):
            result, _ = learn(corpus, "-r", DATA / "babble-rules" / f"{domain}.rewrites")
            yield (
                f"{corpus}: every rewrite is derived",
                not any("derived" in text for text in result["warnings"]),
            )


def main() -> int:
    counts: Counter[bool] = Counter()
    for checks in (against_stitch("cogsci"), against_stitch("dreamcoder"), bayes(), rules(), beam()):
        for claim, holds in checks:
            counts[holds] += 1
            if not holds:
                print(f"FAILED: {claim}")
    print(f"{counts[True]} passed, {counts[False]} failed")
    return min(counts[False], 1)


if __name__ == "__main__":
    sys.exit(main())
