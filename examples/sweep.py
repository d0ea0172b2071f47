"""Learns a library for each corpus and each combination of options, on a Dask cluster.

    python examples/sweep.py examples/lists.txt examples/physics.txt \\
        --grid '{"max_arity": [2, 3], "rules": [null, "arithmetic"]}' -o results

It prints a CSV row for each run. The workers need the `hemstitch` package, and none of your files.
"""

import argparse
import csv
import itertools
import json
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import hemstitch
from distributed import Client, LocalCluster

Options = dict[str, Any]
FIGURES = ("original_cost", "final_cost", "library_cost", "num_abstractions", "ending")


def combinations(grid: Options) -> Iterator[Options]:
    """Each choice of one value for each option. An option that is no list has only that value."""
    axes = (values if isinstance(values, list) else [values] for values in grid.values())
    return (dict(zip(grid, values, strict=True)) for values in itertools.product(*axes))


def inlined(value: Any) -> Any:
    """`rules` or `types`, with the text of each file in place of its path."""
    if isinstance(value, list):
        return [inlined(entry) for entry in value]
    return Path(value).read_text() if isinstance(value, str) and Path(value).is_file() else value


def learn(name: str, corpus: bytes, options: Options) -> dict[str, Any]:
    """One run on a worker: its checked result and its time, or else its error."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_bytes(corpus)
        try:
            # Dask gives each core a task. The result is the same on any number of threads.
            keywords: Options = {"threads": 1} | options
            start, result = time.perf_counter(), hemstitch.learn(path, **keywords)
            seconds = time.perf_counter() - start
            result.verify()
        except (hemstitch.StitchException, TypeError) as error:
            return {"error": str(error).replace(str(path), name)}
    return {"result": result.json, "seconds": round(seconds, 3)}


def sweep(client: Client, corpora: list[Path], grid: Options, folder: Path | None) -> bool:
    """Runs the grid, and writes the results to `folder` as `0.json` and so on. Returns whether all ran."""
    runs = []
    for path in corpora:
        corpus = path.read_bytes()
        for options in combinations(grid):
            files = {name: inlined(options[name]) for name in options.keys() & {"rules", "types"}}
            runs.append((path, options, client.submit(learn, path.name, corpus, options | files)))

    columns = ["run", "corpus", *grid, *FIGURES, "seconds", "error"]
    table, is_whole = csv.DictWriter(sys.stdout, columns, extrasaction="ignore", lineterminator="\n"), True
    table.writeheader()
    for number, (path, options, future) in enumerate(runs):
        # A run that takes its worker down, as for want of memory, must not take the others with it.
        failure = future.exception()
        run: dict[str, Any] = future.result() if failure is None else {"error": repr(failure)}
        is_whole &= "result" in run
        if folder and "result" in run:
            (folder / f"{number}.json").write_text(json.dumps(run["result"]))
        table.writerow(run.get("result", {}) | run | options | {"run": number, "corpus": path})
        sys.stdout.flush()
    return is_whole


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpora", nargs="+", type=Path, metavar="CORPUS")
    parser.add_argument("--grid", default="{}", help="a JSON object of options, each with a list of values")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="default: a new cluster on this machine")
    parser.add_argument("-o", "--output", type=Path, metavar="FOLDER", help="where the result files go")
    arguments = parser.parse_args()
    try:
        grid = json.loads(arguments.grid)
    except json.JSONDecodeError as error:
        parser.error(f"--grid: {error}")
    if not isinstance(grid, dict):
        parser.error("--grid must be a JSON object")
    try:
        if arguments.output:
            arguments.output.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
            cluster = arguments.scheduler or stack.enter_context(LocalCluster(**local))
            client = stack.enter_context(Client(cluster))
            return 0 if sweep(client, arguments.corpora, grid, arguments.output) else 1
    except OSError as error:
        parser.error(str(error))


if __name__ == "__main__":
    sys.exit(main())
