"""Finds repeated Python code, and extracts it as functions. From the files to the patch:

| Module | Its job |
| --- | --- |
| `options`, `tables` | The options, and the project's style |
| `finding`, `ignoring`, `reading`, `syntax` | The files, their text and their trees |
| `project`, `survey`, `loading`, `context` | The modules around them, and what those do to one another |
| `encoding`, `scopes`, `units` | Syntax as flat trees, with what each name means |
| `ties`, `callees`, `directives` | Code that depends on its place |
| `search`, `copies` | The crate's search, under a grammar of those trees; and whole copies |
| `safety`, `flow`, `order`, `lifetimes` | What can move, and what can be passed |
| `sharing`, `methods` | Who can import a shared function, and who can call a method |
| `plans`, `aligning`, `signature`, `pricing`, `planning` | A function for some sites |
| `choosing` | The best functions |
| `naming`, `spelling`, `importing`, `sorting`, `editing`, `text` | The new text |
| `typed`, `checking`, `inferring`, `annotating` | Its annotations, by way of mypy |
| `drafting`, `inlining` | One round's text, and the check of it |
| `rounds`, `running` | The loop over all of those, and a whole run |
| `recipes`, `planfile`, `applying` | Plans that a person edits |
| `findings`, `report`, `writing`, `command` | What comes out |
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Union

from .._native import StitchException
from . import planfile, report, writing
from .findings import Copied, Extracted, Findings
from .options import gathered
from .running import run

PathLike = Union[str, os.PathLike[str]]


class Extraction:
    """What `extract` found. It prints as the command's report, and pickles."""

    def __init__(self, findings: Findings, given: list[Path]) -> None:
        self._findings, self._given = findings, given

    @property
    def functions(self) -> list[Extracted]:
        """In the order in which they were found.

        Each has a `name`, a `file`, its `code`, what it `saves`, and `sites`.
        """
        return self._findings.functions

    @property
    def copies(self) -> list[Copied]:
        """The functions and classes that are copied whole. Each has a `kind`, `tokens` and `copies`."""
        return self._findings.copies

    @property
    def is_clean(self) -> bool:
        """Whether there is nothing to extract, which is what `--check` asks.

        Code that is not offered only because its class or its function is copied whole counts too.
        """
        return not self.functions and not self._findings.holds_back_fragments

    @property
    def json(self) -> dict[str, Any]:
        """The findings, as `-o` writes them."""
        return self._findings.as_json()

    def __str__(self) -> str:
        return report.text(self._findings)

    def html(self) -> str:
        """The report page."""
        return report.page(self._findings)

    def diff(self) -> bytes:
        """A patch for `git apply`. It is bytes, since each file keeps its encoding."""
        return writing.patch(self._findings.changes, self._given)

    def write(self) -> None:
        """Change all the files, or raise `StitchException` and change none."""
        writing.write(self._findings.changes)


def _names(paths: PathLike | Iterable[PathLike]) -> list[str]:
    return [os.fspath(own) for own in ([paths] if isinstance(paths, (str, os.PathLike)) else paths)]


def extract(
    paths: PathLike | Iterable[PathLike] = (),
    iterations: int | None = None,
    max_arity: int | None = None,
    min_tokens: int | None = None,
    into: PathLike | None = None,
    write: bool | None = None,
    *,
    min_saving: int | None = None,
    no_lambdas: bool | None = None,
    exclude: PathLike | Iterable[PathLike] | None = None,
    with_tests: bool | None = None,
    scripts: bool | None = None,
    check: bool = False,
    plan: PathLike | None = None,
    apply: PathLike | None = None,
    effort: float | None = None,
    threads: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Extraction:
    """Find repeated code in Python files and folders, as `hemstitch extract` does. The code is never run.

    It makes at most `iterations` functions, of at most `max_arity` parameters and at least `min_tokens`
    tokens. Those that several files share go `into` a module; without one they are only reported. An option
    that is `None` comes from `[tool.hemstitch]` in `pyproject.toml`, or else has the command's default.

    No source file is changed unless `write` is set. `plan` writes the findings to a file that a person can
    edit, and `apply` carries such a file out, unless `write` is `False`. With `check` nothing is changed, and
    the result's `is_clean` has the answer. `progress` gets a line of text whenever the run gets further.
    """
    if write and (check or plan is not None):
        raise StitchException(
            f"`{'check' if check else 'plan'}` changes no source file, so it cannot go with `write`"
        )
    if plan is not None and apply is not None:
        raise StitchException("`plan` makes a plan and `apply` carries one out; give only one of them")
    if plan is not None:
        writing.check_output(os.fspath(plan), _names(paths))
    given = {
        **{
            "iterations": iterations,
            "max_arity": max_arity,
            "min_tokens": min_tokens,
            "min_saving": min_saving,
        },
        **{"no_lambdas": no_lambdas, "with_tests": with_tests, "scripts": scripts},
        **{"effort": effort, "threads": threads},
        "into": None if into is None else os.fspath(into),
        "exclude": None if exclude is None else _names(exclude),
    }
    names, entries = _names(paths), None
    if apply is None:
        options = gathered(names, given)
    else:
        decided = planfile.read(os.fspath(apply))
        decided.check_agrees(names, given["into"])
        names, options, entries = decided.paths, decided.options, decided.entries
    findings, text = run(names, options, entries, progress or (lambda _: None))
    result = Extraction(findings, [Path(own).resolve() for own in names])
    if plan is not None:
        writing.emit(os.fspath(plan), text.encode(errors="backslashreplace"))
    if write or (write is None and apply is not None and not check):
        result.write()
    return result
