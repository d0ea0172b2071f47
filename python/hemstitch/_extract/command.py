"""`hemstitch extract`."""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import sys
import time
from pathlib import Path

from .._native import StitchException
from . import extract
from .report import printable

EXAMPLES = """\
Examples:
  hemstitch extract src                                 a report
  hemstitch extract src --diff > dedup.patch            a patch for git apply
  hemstitch extract src --into src/pkg/_shared.py --write"""
BAD_INPUT, INTERRUPTED = 2, 130
# The seconds before progress is first shown, and between two lines of it where that is no terminal.
PATIENCE, PAUSE = 1.0, 5.0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hemstitch extract",
        description="Find repeated Python code, and extract it as functions. The code is never run.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("paths", nargs="+", metavar="PATH", help="a file, or a folder to walk with .gitignore respected")
    add("-i", "--iterations", type=int, default=20, metavar="N", help="the most functions [default: 20]")
    add("-a", "--max-arity", type=int, default=5, metavar="N", help="the most parameters [default: 5]")
    add("--min-tokens", type=int, default=20, metavar="N", help="the smallest body [default: 20]")
    add("--into", metavar="FILE", help="the module for shared functions; without it they are only reported")
    add("--diff", action="store_true", help="print a patch in place of the report")
    add("--write", action="store_true", help="change the files: all of them or none")
    add("-o", "--output", metavar="FILE", help="write the findings as JSON; - for standard output")
    add("--html", metavar="FILE", help="write a page with each site before and after")
    add("--with-tests", action="store_true", help="take in the tests that a folder has")
    add("--effort", type=float, default=1.0, metavar="X", help="a factor on the search's budget [default: 1]")
    add(
        "-t", "--threads", type=int, default=0, metavar="N", help="threads of the search [default: all cores]"
    )
    add("-q", "--quiet", action="store_true", help="print no report and no progress")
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


def _check_outputs(flags: argparse.Namespace) -> None:
    outputs = [own for own in (flags.output, flags.html, "-" if flags.diff else None) if own is not None]
    files = [Path(own).resolve() for own in outputs if own != "-"]
    if outputs.count("-") > 1 or len(set(files)) < len(files):
        raise StitchException("two outputs would go to the same place")
    for path in files:
        if path.suffix == ".py" or path.is_dir() or path in (Path(own).resolve() for own in flags.paths):
            raise StitchException(f"{path}: cannot write: it is a folder, or may be source code")
        folder = next(above for above in path.parents if above.exists())
        if not folder.is_dir() or not os.access(path if path.exists() else folder, os.W_OK):
            raise StitchException(f"{path}: cannot write there")


def _emit(place: str, data: bytes) -> None:
    try:
        if place == "-":
            sys.stdout.buffer.write(data)
            sys.stdout.flush()
        else:
            Path(place).parent.mkdir(parents=True, exist_ok=True)
            Path(place).write_bytes(data)
    except BrokenPipeError:
        # A reader that has seen enough changes neither the status nor the files.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        raise StitchException(f"{place}: cannot write: {error.strerror}") from None


def _run(flags: argparse.Namespace) -> None:
    _check_outputs(flags)
    progress = _Progress()
    names = ("iterations", "max_arity", "min_tokens", "into", "with_tests", "effort", "threads")
    try:
        options = {name: getattr(flags, name) for name in names}
        result = extract(flags.paths, progress=None if flags.quiet else progress, **options)
    finally:
        progress.clear()
    findings = result.json
    for cause in findings["skipped"]:
        _say(printable(f"warning: {cause}; the file is skipped"))
    if flags.output:
        _emit(flags.output, json.dumps(findings, indent=2).encode() + b"\n")
    if flags.html:
        _emit(flags.html, result.html().encode())
    if flags.write:
        result.write()
    if flags.diff:
        _emit("-", result.diff())
    elif not flags.quiet and "-" not in (flags.output, flags.html):
        _emit("-", str(result).encode(sys.stdout.encoding or "utf-8", "backslashreplace"))


def main(arguments: list[str]) -> int:
    try:
        _run(_parser().parse_intermixed_args(arguments))
    except StitchException as error:
        _say(printable(f"error: {error}"))
        return BAD_INPUT
    except KeyboardInterrupt:
        _say("interrupted")
        return INTERRUPTED
    return 0
