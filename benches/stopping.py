"""How soon Ctrl-C ends a run on long chains, wide rows and doubling libraries."""

import random
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from measure import Rows, binary, run, scratch, table

# Each run is interrupted after each of these seconds, as long as it has not ended by itself.
MOMENTS = (0.3, 0.7, 1.5, 3.0, 6.0)
# Each corpus has three programs of about this many symbols.
LENGTH = 90_000
RULES = "(s (t ?x)) => (t (s ?x))\n(?f s t) => (?f t s)\n"


def chain(symbols: Sequence[str], end: str) -> str:
    return "".join(f"({symbol} " for symbol in symbols) + end + ")" * len(symbols)


def corpora(rng: random.Random) -> Iterator[tuple[str, list[str]]]:
    def symbols(choices: str) -> list[list[str]]:
        return [rng.choices(choices, k=rng.randrange(LENGTH * 9 // 10, LENGTH)) for _ in range(3)]

    for name, choices in (("one symbol", "s"), ("two symbols", "ssst")):
        yield f"chains of {name}", [chain(own, f"z{index}") for index, own in enumerate(symbols(choices))]
        yield f"rows of {name}", [f"(z{index} {' '.join(own)})" for index, own in enumerate(symbols(choices))]
    yield (
        "chains under a lambda",
        [f"(lam {chain(own, f'(z{index} $0)')})" for index, own in enumerate(symbols("s"))],
    )


def library(name: str, bodies: Sequence[str]) -> Path:
    entries = [
        {"name": f"fn_{index}", "arity": 1 + ("#1" in body), "body": body}
        for index, body in enumerate(bodies)
    ]
    return scratch(f"{name}.json", {"abstractions": entries})


def slowest_stop(*arguments: str | Path) -> float:
    """The longest time from Ctrl-C to the end of the process, or 0 if it always ended first."""
    slowest = 0.0
    for moment in MOMENTS:
        with subprocess.Popen(
            [binary(), *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            try:
                process.wait(moment)
            except subprocess.TimeoutExpired:
                start = time.perf_counter()
                process.send_signal(signal.SIGINT)
                process.wait()
                slowest = max(slowest, time.perf_counter() - start)
                if process.returncode in (0, -signal.SIGINT):
                    continue
            if process.returncode:
                sys.exit(f"{' '.join(map(str, arguments))} failed with status {process.returncode}")
            break
    return slowest


def interrupts() -> None:
    """The longest time from Ctrl-C to the end of each command, with its result written."""
    twice = [f"(fn_{index} (fn_{index} #0))" for index in range(40)]
    doubling = library("doubling", ["(s (s #0))", *twice])
    long = library("long", [chain(["#0"] * 9_000, "#1"), chain("s" * 9_000, "#0"), f"(#0{' s' * 9_000})"])
    rules, result = scratch("swaps.rules"), scratch("result.json")
    rules.write_text(RULES)

    def rows() -> Rows:
        for name, programs in corpora(random.Random(0)):
            corpus = scratch("corpus.json", programs)
            commands: list[list[str | Path]] = [
                ["learn", corpus],
                ["learn", corpus, "-r", rules],
                ["learn", corpus, "-i", "3", "--beam", "64"],
                ["rewrite", corpus, "-l", long],
                ["rewrite", corpus, "-l", doubling],
            ]
            seconds = []
            for command in commands:
                seconds.append(slowest_stop(*command, "-q", "-o", result))
                run(binary(), "verify", result)
            seconds.append(slowest_stop("verify", result))
            yield [name, *(f"{own:.2f} s" if own else "ends first" for own in seconds)]

    commands = [
        "`learn`",
        "with rules",
        "`--beam 64`",
        "`rewrite`, long bodies",
        "doubling library",
        "`verify`",
    ]
    table(["corpus", *commands], rows())
