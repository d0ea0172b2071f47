"""Finds repeated Python code, and extracts it as functions. From the files to the patch:

| Module | Its job |
| --- | --- |
| `finding`, `reading`, `project` | The files, their text, and the modules around them |
| `encoding`, `scopes`, `units`, `ties` | Syntax as flat trees, with what each name means |
| `search` | The crate's search, under a grammar of those trees |
| `safety`, `flow`, `order`, `sharing` | What can move, what can be passed, and who can import |
| `plans`, `aligning`, `signature`, `pricing`, `planning` | A function for some sites |
| `choosing` | The best functions |
| `naming`, `spelling`, `importing`, `editing`, `text` | The new text |
| `inlining` | The check of that text |
| `rounds` | The loop over all of those |
| `findings`, `report`, `writing`, `command` | What comes out |
"""

from __future__ import annotations

import contextlib
import gc
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Union

from .._native import StitchException
from . import report, writing
from .encoding import DEEPEST
from .finding import find
from .findings import Change, Extracted, Findings
from .project import Project
from .reading import Source, Unreadable, read
from .rounds import Rounds, Settings

PathLike = Union[str, os.PathLike[str]]
NEW_MODULE = '"""Functions that several modules share."""\n'
MOST_PARAMETERS = 32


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


def _shared(into: PathLike, sources: dict[Path, Source], project: Project) -> Source:
    path = Path(into).resolve()
    if path.suffix != ".py" or not all(map(str.isidentifier, project.name(path).split("."))):
        raise StitchException(f"{into}: no module can have this name; give one like shared.py")
    if not path.parent.is_dir():
        raise StitchException(f"{into}: its folder does not exist")
    if path.exists():
        try:
            return sources.get(path) or read(path, os.fspath(into))
        except Unreadable as error:
            raise StitchException(str(error)) from None
    if project.would_hide(path, sources.values()):
        raise StitchException(f"{into}: a new module of this name would hide one that is imported already")
    newline = next((source.newline for source in sources.values()), "\n")
    return Source(path, os.fspath(into), NEW_MODULE.replace("\n", newline))


@contextlib.contextmanager
def _room() -> Iterator[None]:
    """The trees are deep, and are millions of objects.

    Looking for garbage among those takes as long as all else.
    """
    was_collecting, depth = gc.isenabled(), sys.getrecursionlimit()
    gc.disable()
    sys.setrecursionlimit(depth + 10 * DEEPEST)
    try:
        yield
    finally:
        sys.setrecursionlimit(depth)
        if was_collecting:
            gc.enable()


def _extract(given: list[PathLike], into: PathLike | None, with_tests: bool, settings: Settings) -> Findings:
    files, project, sources = find(given, with_tests), Project(), {}
    findings = Findings(tests_left_out=files.tests)
    for number, (path, name) in enumerate(files.names.items()):
        settings.progress(f"reading {number + 1} of {len(files.names)} files")
        try:
            sources[path] = read(path, name)
        except Unreadable as error:
            findings.skipped.append(str(error))
    new = None
    if into is not None:
        shared = _shared(into, sources, project)
        sources[shared.path], new = shared, None if shared.path.exists() else shared
    project.sources.update(sources)
    rounds = Rounds(list(sources.values()), project, settings, findings)
    if settings.into is not None and settings.into not in rounds.sources:
        raise StitchException(f"{into}: it is nested too deeply")
    rounds.run()
    for source in rounds.sources.values():
        old = sources[source.path]
        findings.files += old is not new
        findings.tokens_before += 0 if old is new else old.tokens()
        findings.tokens_after += 0 if source is new else source.tokens()
        if source is not old:
            findings.changes.append(
                Change(source.path, None if old is new else old.encoded(), source.encoded())
            )
    return findings


def extract(
    paths: PathLike | Iterable[PathLike],
    iterations: int = 20,
    max_arity: int = 5,
    min_tokens: int = 20,
    into: PathLike | None = None,
    write: bool = False,
    *,
    with_tests: bool = False,
    effort: float = 1.0,
    threads: int = 0,
    progress: Callable[[str], None] | None = None,
) -> Extraction:
    """Find repeated code in Python files and folders, as `hemstitch extract` does. The code is never run.

    It makes at most `iterations` functions, of at most `max_arity` parameters and at least `min_tokens`
    tokens. Those that several files share go `into` a module; without one they are only reported. Nothing is
    written unless `write` is set. `progress` gets a line of text whenever the run gets further.
    """
    given = [paths] if isinstance(paths, (str, os.PathLike)) else list(paths)
    for name, value in (("iterations", iterations), ("max_arity", max_arity), ("min_tokens", min_tokens)):
        if not isinstance(value, int) or not 0 <= value <= (
            MOST_PARAMETERS if name == "max_arity" else 1 << 30
        ):
            raise StitchException(f"option `{name}`: {value!r} is out of range")
    if not 0 < effort <= 1e6:
        raise StitchException(f"option `effort`: {effort!r} is not above 0 and at most 1e6")
    home = None if into is None else Path(into).resolve()
    settings = Settings(
        iterations, max_arity, min_tokens, effort, threads, home, progress or (lambda _: None)
    )
    with _room():
        result = Extraction(
            _extract(given, into, with_tests, settings), [Path(own).resolve() for own in given]
        )
    if write:
        result.write()
    return result
