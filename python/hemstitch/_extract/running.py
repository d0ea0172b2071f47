"""One whole run: from the paths to the findings."""

from __future__ import annotations

import contextlib
import gc
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from .._native import StitchException
from . import planfile
from .applying import apply
from .context import Knowledge
from .directives import Directives
from .encoding import DEEPEST
from .finding import find
from .findings import Change, Findings
from .options import Options, style
from .project import Project
from .reading import Source, Unreadable, read
from .rounds import Rounds

NEW_MODULE = '"""Functions that several modules share."""\n'


def _shared(into: str, sources: dict[Path, Source], project: Project) -> Source:
    path = Path(into).resolve()
    if path.suffix != ".py" or not all(map(str.isidentifier, project.name(path).split("."))):
        raise StitchException(f"{into}: no module can have this name; give one like shared.py")
    if not path.parent.is_dir():
        raise StitchException(f"{into}: its folder does not exist")
    if path.exists():
        try:
            return sources.get(path) or read(path, into)
        except Unreadable as error:
            raise StitchException(str(error)) from None
    if project.would_hide(path, sources.values()):
        raise StitchException(f"{into}: a new module of this name would hide one that is imported already")
    newline = next((source.newline for source in sources.values()), "\n")
    return Source(path, into, NEW_MODULE.replace("\n", newline))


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


def _read(
    paths: list[str], options: Options, findings: Findings, progress: Callable[[str], None]
) -> tuple[dict[Path, Source], Knowledge]:
    files, sources = find(paths, options.with_tests, options.exclude, Path(options.base).resolve()), {}
    findings.tests_left_out, others = len(files.tests), [*files.tests, *files.excluded]
    for number, (path, name) in enumerate(files.names.items()):
        progress(f"reading {number + 1} of {len(files.names)} files")
        try:
            source = read(path, name)
        except Unreadable as error:
            findings.skipped.append(str(error))
            continue
        if "ignore-file" in source.text and Directives(source).is_ignored:
            others.append(path)
        else:
            sources[path] = source
    progress("reading the files around them")
    return sources, Knowledge(list(sources.values()), others)


@_room()
def run(
    paths: list[str], options: Options, entries: list[planfile.Entry] | None, progress: Callable[[str], None]
) -> tuple[Findings, str]:
    """The findings, and their plan. With the `entries` of a plan, nothing is searched for."""
    findings, new = Findings(), None
    sources, knowledge = _read(paths, options, findings, progress)
    if options.into is not None:
        shared = _shared(options.into, sources, knowledge.project)
        sources[shared.path] = shared
        knowledge.project.add_shared(shared)
        new = None if shared.path.exists() else shared
    rounds = Rounds(list(sources.values()), knowledge, options, style(paths), findings, progress)
    try:
        if rounds.into is not None and rounds.into not in rounds.sources:
            raise StitchException(f"{options.into}: it is nested too deeply")
        rounds.run() if entries is None else apply(entries, rounds)
    finally:
        if rounds.types:
            rounds.types.close()
    rounds.finish()
    digests = {}
    for source in rounds.sources.values():
        old = sources[source.path]
        findings.files += old is not new
        findings.tokens_before += 0 if old is new else old.tokens()
        findings.tokens_after += 0 if source is new else source.tokens()
        if source is not old:
            findings.changes.append(
                Change(source.path, None if old is new else old.encoded(), source.encoded())
            )
            digests[source.name] = planfile.digest(findings.changes[-1].before)
    return findings, planfile.text(paths, options, digests, rounds.recipes, findings)
