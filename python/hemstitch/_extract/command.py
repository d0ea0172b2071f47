"""`hemstitch extract`."""

from __future__ import annotations

import argparse
import contextlib
import json
import sys
import time
from pathlib import Path

from .._native import StitchException
from . import extract
from .options import NAMES, Options
from .report import printable
from .writing import check_output, emit

EXAMPLES = """\
Options can also stand under [tool.hemstitch] in pyproject.toml. A flag wins over them.

Examples:
  hemstitch extract src                                 a report
  hemstitch extract src --diff > dedup.patch            a patch for git apply
  hemstitch extract src --plan plan.toml                choose and name the functions in that file,
  hemstitch extract --apply plan.toml                   and then change the code
  hemstitch extract src --into src/pkg/_shared.py --write"""
FAILED_CHECK, BAD_INPUT, INTERRUPTED = 1, 2, 130
# The seconds before progress is first shown, and between two lines of it where that is no terminal.
PATIENCE, PAUSE = 1.0, 5.0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hemstitch extract",
        description="Find repeated Python code, and extract it as functions. The code is never run.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )

    def count(*flags: str, about: str) -> None:
        default = getattr(Options, flags[-1].lstrip("-").replace("-", "_")) or "all cores"
        add(*flags, type=int, metavar="N", help=f"{about} [default: {default}]")

    add = parser.add_argument_group("which code").add_argument
    add("paths", nargs="*", metavar="PATH", help="a file, or a folder for the files that git lists in it")
    add("--exclude", action="append", metavar="GLOB", help="leave these paths out; may be repeated")
    add("--with-tests", action=argparse.BooleanOptionalAction, help="take in the tests that a folder has")
    add("--scripts", action=argparse.BooleanOptionalAction, help="nothing reads the variables of a script")
    add = parser.add_argument_group("which functions").add_argument
    count("-i", "--iterations", about="the most functions")
    count("-a", "--max-arity", about="the most parameters")
    count("--min-tokens", about="the smallest body")
    count("--min-saving", about="the fewest tokens that a function must save")
    add("--no-lambdas", action="store_true", default=None, help="no function that takes a lambda")
    add(
        "--lambdas", action="store_false", dest="no_lambdas", help="allow those, whatever pyproject.toml says"
    )
    add("--into", metavar="FILE", help="the module for shared functions; without it they are only reported")
    add("--effort", type=float, metavar="X", help="a factor on the search's budget [default: 1]")
    count("-t", "--threads", about="threads of the search")
    add = parser.add_argument_group("what to do with them").add_argument
    add("--diff", action="store_true", help="print a patch in place of the report")
    add("--write", action="store_true", help="change the files: all of them or none")
    add(
        "--check",
        action="store_true",
        help="change nothing, and exit with 1 if there is something to extract",
    )
    add("--plan", metavar="FILE", help="write them to a file, in which to delete and to rename them")
    add("--apply", metavar="FILE", help="change the files as such a plan says; with --diff only print that")
    add("-o", "--output", metavar="FILE", help="write the findings as JSON; - for standard output")
    add("--html", metavar="FILE", help="write a page with each site before and after")
    add("-q", "--quiet", action="store_true", help="print no report and no progress")
    # A release took these for the longer flags, before other flags began in the same way.
    add("--mi", "--min", "--min-", type=int, dest="min_tokens", help=argparse.SUPPRESS)
    add("--e", type=float, dest="effort", help=argparse.SUPPRESS)
    parser.set_defaults(no_lambdas=None)
    return parser


def _say(text: str, end: str = "\n") -> None:
    with contextlib.suppress(OSError):
        print(text, end=end, file=sys.stderr, flush=True)


class _Progress:
    """One line that changes on a terminal, and elsewhere a line now and then."""

    def __init__(self) -> None:
        self.is_terminal = sys.stderr.isatty()
        self.due, self.is_shown = time.monotonic() + (PATIENCE if self.is_terminal else PAUSE), False

    def __call__(self, doing: str) -> None:
        if time.monotonic() >= self.due:
            self.due, self.is_shown = time.monotonic() + (0 if self.is_terminal else PAUSE), self.is_terminal
            _say(f"\r{doing[:70]}\x1b[K" if self.is_terminal else doing, "" if self.is_terminal else "\n")

    def clear(self) -> None:
        _say("\r\x1b[K" * self.is_shown, "")


def _outputs(flags: argparse.Namespace) -> list[str]:
    """The places that the run writes to, apart from the source files."""
    outputs = [
        own for own in (flags.output, flags.html, flags.plan, "-" if flags.diff else None) if own is not None
    ]
    files = [Path(own).resolve() for own in (*outputs, flags.apply or "-") if own != "-"]
    if outputs.count("-") > 1 or len(set(files)) < len(files):
        raise StitchException("two outputs would go to the same place")
    for place in outputs:
        check_output(place, flags.paths)
    return outputs


def _run(flags: argparse.Namespace) -> int:
    if not flags.paths and flags.apply is None:
        raise StitchException("give a file or a folder, as in `hemstitch extract src`")
    if flags.write and (flags.check or flags.plan is not None):
        raise StitchException(
            f"--{'check' if flags.check else 'plan'} changes no source file, so it cannot go with --write"
        )
    outputs, progress = _outputs(flags), _Progress()
    try:
        options = {name: getattr(flags, name) for name in (*NAMES, "plan", "apply")}
        result = extract(flags.paths, write=False, progress=None if flags.quiet else progress, **options)
    finally:
        progress.clear()
    findings = result.json
    for warning in [
        *(f"{cause}; the file is skipped" for cause in findings["skipped"]),
        *findings["warnings"],
    ]:
        _say(printable(f"warning: {warning}"))
    if flags.output:
        emit(flags.output, json.dumps(findings, indent=2).encode() + b"\n")
    if flags.html:
        emit(flags.html, result.html().encode())
    if flags.write or (flags.apply is not None and not flags.diff and not flags.check):
        result.write()
    if flags.diff:
        emit("-", result.diff())
    elif not flags.quiet and "-" not in outputs:
        emit("-", str(result).encode(sys.stdout.encoding or "utf-8", "backslashreplace"))
    return FAILED_CHECK if flags.check and not result.is_clean else 0


def main(arguments: list[str]) -> int:
    try:
        return _run(_parser().parse_intermixed_args(arguments))
    except StitchException as error:
        _say(printable(f"error: {error}"))
        return BAD_INPUT
    except KeyboardInterrupt:
        _say("interrupted")
        return INTERRUPTED
