"""`hemstitch extract` as a maintainer would try it: at the defaults, against a typed package's own checks."""

import json
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

from measure import Rows, run, scratch, table, weighed
from packages import environment, results, same_endings, unpacked

PACKAGES = {"click": "8.5.1", "mistune": "3.4.0", "jinja2": "3.1.6"}
TOOLS = ["babel", "markupsafe", "mypy", "pytest", "pytest-xdist", "ruff", "trio"]


def complaints(python: Path, copy: Path) -> dict[str, Counter[str]]:
    """What mypy and ruff say under the package's own settings. Lines are left out, since those move."""

    def printed(*arguments: str) -> str:
        done = subprocess.run([str(python), "-m", *arguments], cwd=copy, capture_output=True, text=True)
        if done.returncode > 1:
            sys.exit(f"{arguments[0]} could not check {copy.name}:\n{done.stdout}{done.stderr}")
        return done.stdout

    lints = json.loads(printed("ruff", "check", "--no-fix", "--output-format", "json", "src"))
    return {
        "mypy": Counter(re.findall(r": error: (.*)", printed("mypy", "--no-pretty"))),
        "ruff": Counter(f"{own['code']} {own['message']}" for own in lints),
    }


def messages(python: Path, copy: Path) -> set[str]:
    """Those that Babel finds for translation."""
    run(
        python.with_name("pybabel"),
        "-q",
        "extract",
        "--omit-header",
        "--no-wrap",
        "-o",
        scratch("pot"),
        copy / "src",
    )
    return set(re.findall(r'^msgid (".*"(?:\n".*")*)', scratch("pot").read_text(), re.MULTILINE))


def checks(folder: Path) -> None:
    """It fails on a new error or a lost message. `folder` gets a report and a patch for each package."""
    python = environment(folder, TOOLS)

    def rows() -> Rows:
        for name, version in PACKAGES.items():
            copy = unpacked(python, folder, name, version)
            run(python, "-m", "pip", "install", "--no-deps", "--editable", copy)
            tests, old, texts = (
                results(python, copy, ["tests"]),
                complaints(python, copy),
                messages(python, copy),
            )
            package, findings = copy / "src" / name, scratch("findings.json")
            flags: list[str | Path] = ["--into", package / "_shared.py", "--write", "--diff", "-o", findings]
            flags += ["--html", folder / f"{name}.html"]
            seconds, patch, megabytes = weighed(
                [sys.executable, "-m", "hemstitch", "extract", package, *flags]
            )
            (folder / f"{name}.patch").write_text(patch)
            new, found = complaints(python, copy), json.loads(findings.read_text())
            if added := [own for tool in old for own in new[tool] - old[tool]]:
                sys.exit(f"{name}: the patch adds errors: {added}")
            if lost := texts ^ messages(python, copy):
                sys.exit(f"{name}: the patch changes messages: {sorted(lost)}")
            yield [
                f"{name} {version}",
                len(found["functions"]),
                f"{found['tokens_before'] - found['tokens_after']:,} of {found['tokens_before']:,}",
                f"{seconds:.1f} s, {megabytes:.0f} MB",
                *(f"{old[tool].total()}, {new[tool].total()}" for tool in old),
                len(texts),
                same_endings(name, tests, results(python, copy, ["tests"])),
            ]

    errors = ["mypy's errors before, after", "ruff's"]
    table(
        [
            "package",
            "functions",
            "tokens removed",
            "takes",
            *errors,
            "messages, all kept",
            "its tests, before and after",
        ],
        rows(),
    )
