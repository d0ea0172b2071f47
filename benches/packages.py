"""`hemstitch extract`: on real packages with their own tests before and after, and on more and more code."""

import json
import random
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tokenize
from collections import Counter
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

from corpora import scripts
from measure import SCRATCH, Rows, run, scratch, table, timed, weighed

# For each package: its version, and what pytest is given in its source distribution.
PACKAGES = {
    "networkx": ("3.6.1", ["--doctest-modules", "networkx"]),
    "docutils": ("0.23.2", ["test"]),
    "pycparser": ("3.12", ["tests"]),
}
TEST_TOOLS = ["pytest", "pytest-xdist", "numpy", "scipy", "pandas", "pygments"]


def count(package: Path) -> int:
    """The names, numbers, strings and operators outside its tests."""
    kinds, total = (tokenize.NAME, tokenize.NUMBER, tokenize.STRING, tokenize.OP), 0
    for path in package.rglob("*.py"):
        if "tests" not in path.relative_to(package).parts and path.name != "conftest.py":
            with path.open("rb") as file:
                total += sum(token.type in kinds for token in tokenize.tokenize(file.readline))
    return total


def results(python: Path, folder: Path, arguments: list[str]) -> dict[str, str]:
    """How each test ends."""
    report = folder.with_name("report.xml")
    command: list[str | Path] = [python, "-m", "pytest", "-n", "auto", f"--junitxml={report}", *arguments]
    subprocess.run(command, cwd=folder, capture_output=True, check=False)
    endings = {}
    for case in ElementTree.parse(report).iter("testcase"):
        marks = [own.tag for own in case if own.tag in ("failure", "error", "skipped")]
        endings[f"{case.get('classname')}::{case.get('name')}"] = marks[0] if marks else "passed"
    report.unlink()
    return endings


def extracted(folder: Path, *flags: str) -> tuple[float, str, float]:
    command = [sys.executable, "-m", "hemstitch", "extract", "-i", "100", *flags]
    return weighed([*command, folder, "--into", folder / "_shared.py"])


def environment(folder: Path, tools: list[str]) -> Path:
    """The Python of a virtual environment in `folder` that has `tools`."""
    python = folder.resolve() / "venv" / "bin" / "python"
    run(sys.executable, "-m", "venv", python.parents[1])
    run(python, "-m", "pip", "install", *tools)
    return python


def unpacked(python: Path, folder: Path, name: str, version: str) -> Path:
    """A fresh copy of a source distribution, which is downloaded to `folder`."""
    download = f"-m pip download --no-deps --no-binary {name} {name}=={version}"
    run(python, *download.split(), "-d", folder)
    with tarfile.open(folder / f"{name}-{version}.tar.gz") as archive:
        archive.extractall(SCRATCH.name, filter="data")
    return Path(SCRATCH.name) / f"{name}-{version}"


def same_endings(name: str, before: dict[str, str], after: dict[str, str]) -> str:
    """How the tests end. The benchmark fails if one of them ends otherwise than before."""
    if after != before:
        sys.exit(f"{name}: other results after the change: {sorted(before.items() ^ after.items())[:20]}")
    return ", ".join(f"{count:,} {ending}" for ending, count in Counter(after.values()).most_common())


def extract(folder: Path) -> None:
    """It downloads the packages to `folder`, and leaves a report on each there."""
    python = environment(folder, TEST_TOOLS)

    def rows() -> Rows:
        for name, (version, tests) in PACKAGES.items():
            copy = unpacked(python, folder, name, version)
            compiled = shutil.copytree(copy / name, copy.with_name(f"{name}-compiled"))
            baseline = min(
                timed([sys.executable, "-m", "compileall", "-q", "-f", compiled])[0] for _ in range(3)
            )
            before, tokens = results(python, copy, tests), count(copy / name)
            seconds, report, megabytes = extracted(copy / name, "--write")
            (folder / f"{name}.txt").write_text(report)
            saved = tokens - count(copy / name)
            endings = same_endings(name, before, results(python, copy, tests))
            usage = [f"{seconds:.1f} s, {megabytes:.0f} MB", f"{seconds / baseline:.1f}"]
            yield [f"{name} {version}", f"{tokens:,}", f"{saved:,}", f"{saved / tokens:.2%}", *usage, endings]

    table(
        ["package", "tokens", "removed", "share", "takes", "over compileall", "its tests, before and after"],
        rows(),
    )


def growth() -> None:
    """`extract` on a hundredth, a tenth and all of the standard library's files, and of generated scripts."""
    root, others = Path(sysconfig.get_path("stdlib")), {"test", "tests", "idle_test", "site-packages"}
    paths = [path for path in sorted(root.rglob("*.py")) if not others & set(path.relative_to(root).parts)]
    random.Random(0).shuffle(paths)
    generated = [(Path(f"script{number}.py"), own.encode()) for number, own in enumerate(scripts(0, 10_000))]
    inputs = {
        "standard library": [(path.relative_to(root), path.read_bytes()) for path in paths],
        "10,000 scripts": generated,
    }

    def rows() -> Rows:
        for name, files in inputs.items():
            cells, sizes = [], []
            for share in (100, 10, 1):
                folder = scratch(f"{name} {share}")
                for path, data in files[: len(files) // share]:
                    (folder / path).parent.mkdir(parents=True, exist_ok=True)
                    (folder / path).write_bytes(data)
                seconds, printed, megabytes = extracted(folder, "--scripts", "-o", "-")
                sizes.append((json.loads(printed)["tokens_before"], seconds))
                cells.append(f"{sizes[-1][0]:,} tokens: {seconds:.1f} s, {megabytes:.0f} MB")
            steps = (10 * (many[1] / few[1]) / (many[0] / few[0]) for few, many in pairwise(sizes))
            yield [name, *cells, ", ".join(f"{step:.1f}×" for step in steps)]

    table(["code", "a hundredth", "a tenth", "all", "time for ten times the tokens"], rows())
