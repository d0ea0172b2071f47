"""Running and timing hemstitch and Stitch, and printing tables."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SCRATCH = tempfile.TemporaryDirectory()
# A run shorter than this many seconds is repeated, and the best of three counts.
SHORT = 2.0


@dataclass
class Result:
    result: dict[str, Any]

    @property
    def total_cost(self) -> int:
        return int(self.result["final_cost"] + self.result["library_cost"])

    @property
    def ratio(self) -> float:
        return float(self.result["original_cost"] / self.total_cost)


@dataclass
class Run(Result):
    seconds: float
    megabytes: float

    @property
    def usage(self) -> str:
        return f"{self.seconds:.{2 if self.seconds < SHORT else 1}f} s, {self.megabytes:.0f} MB"


@cache
def binary() -> str:
    """The command that `HEMSTITCH` names, or else a fresh release build."""
    if "HEMSTITCH" in os.environ:
        return os.environ["HEMSTITCH"]
    command = ["cargo", "build", "--release", "--locked", "--message-format=json-render-diagnostics"]
    lines = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout.splitlines()
    return str(next(path for line in lines if (path := json.loads(line).get("executable"))))


def scratch(name: str, contents: Any = None) -> Path:
    """A path in a temporary folder, with `contents` there as JSON if there are any."""
    path = Path(SCRATCH.name) / name
    if contents is not None:
        path.write_text(json.dumps(contents))
    return path


def run(*command: str | Path, stdin: str = "") -> str:
    """What `command` prints. If it fails, so does the benchmark."""
    done = subprocess.run(command, input=stdin, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def timed(command: Sequence[str | Path]) -> tuple[float, str]:
    start = time.perf_counter()
    printed = run(*command)
    return time.perf_counter() - start, printed


def weighed(command: Sequence[str | Path]) -> tuple[float, str, float]:
    """`timed` with the peak memory. Our own child would inherit our peak, so GNU time reads it."""
    gnu_time = shutil.which("gtime") or shutil.which("time") or sys.exit("the benchmarks need GNU time")
    seconds, printed = timed([gnu_time, "-f", "%M", "-o", scratch("peak"), *command])
    return seconds, printed, int(scratch("peak").read_text()) / 1024


def output(*arguments: str | Path, stdin: str = "") -> str:
    """What the command prints. Nothing is measured, so several may run at once."""
    return run(binary(), *arguments, stdin=stdin)


def learned(corpus: Path, flags: str, *more: str | Path) -> Result:
    """The result of `learn`, unmeasured."""
    return Result(json.loads(output("learn", corpus, *flags.split(), *more, "-o", "-")))


def hemstitch(
    corpus: Path,
    flags: str,
    *more: str | Path,
    command: str = "learn",
    is_timed: bool = True,
    other: Path | None = None,
) -> Run:
    """One whole process: starting, reading, learning and writing the result. It may be an `other` build."""
    line: list[str | Path] = [other or binary(), command, corpus, *flags.split(), *more]
    line += ["-q", "-o", scratch("result.json")]
    seconds, _, megabytes = weighed(line)
    if is_timed and seconds < SHORT:
        seconds = min(seconds, timed(line)[0], timed(line)[0])
    return Run(json.loads(scratch("result.json").read_text()), seconds, megabytes)


def stitch(corpus: Path, **options: Any) -> Run:
    """The call to `stitch_core.compress` alone, on one thread, without Python's start or reading the file."""
    command: list[str | Path] = [
        sys.executable,
        Path(__file__).with_name("peer.py"),
        corpus,
        json.dumps(options),
    ]
    _, printed, megabytes = weighed([*command, str(SHORT)])
    result = json.loads(printed)
    return Run(result, result["seconds"], megabytes)


def in_turns(turns: int, *sides: Callable[[], Run]) -> list[Run]:
    """The fastest run of each side. They take turns, so that a slow minute flatters none."""
    rounds = [[side() for side in sides] for _ in range(turns)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def corpora(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*.json")) or sys.exit(f"{folder} has no .json file")


Rows = Iterator[Sequence[object]]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print("\n| " + " | ".join(header) + " |\n| --- |" + " ---: |" * (len(header) - 1))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
