"""What a second thread gains, and the most that any number could."""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from estitch import published
from measure import Rows, Run, binary, corpora, hemstitch, in_turns, table, timed
from quality import SYNTACTIC


def chains(arguments: list[str | Path]) -> list[float]:
    """Total work over the longest chain: of the whole run, and of its searches."""
    command = [binary(), "learn", *arguments, "--profile", "-o", "-"]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    return [float(ratio) for ratio in re.findall(r"longest chain, ratio (\S+)", printed)]


def side_by_side(arguments: list[str | Path]) -> Run:
    """The time for each of two runs on one thread that start together. No sharing of work beats that."""
    command = [binary(), "learn", *arguments, "-t", "1", "-o", "-"]
    with ThreadPoolExecutor(2) as pool:
        return Run({}, max(seconds for seconds, _ in pool.map(timed, [command] * 2)) / 2, 0)


def cores(data: Path, turns: int) -> None:
    """The drawings and towers without rewrites, and the circuits with their rules."""
    cases: list[tuple[Path, str, list[str]]] = [
        (corpus, SYNTACTIC, []) for corpus in corpora(data / "cogsci")
    ]
    cases += [
        (case.corpus, case.flags, ["-r", str(case.rules)])
        for case in published(data)
        if case.corpus.parent.name == "circuits"
    ]

    def rows() -> Rows:
        for corpus, flags, rules in cases:
            arguments: list[str | Path] = [corpus, *flags.split(), *rules]
            sides = [partial(hemstitch, corpus, f"{flags} -t {threads}", *rules) for threads in (1, 2)]
            one, two, apart = in_turns(turns, *sides, partial(side_by_side, arguments))
            if one.result != two.result:
                sys.exit(f"{corpus}: two threads gave another result than one")
            gains = (f"{one.seconds / run.seconds:.2f}×" for run in (two, apart))
            # A pause of the machine always lengthens the chain.
            ratios = max(chains(arguments) for _ in range(turns))
            yield [corpus.stem, f"{one.seconds:.3f} s", *gains, *ratios]

    header = ["1 thread", "2 threads", "2 processes", "work over chain", "in the searches"]
    table(["corpus", *header], rows())
