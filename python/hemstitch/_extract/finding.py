"""Finds the Python files under some paths."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pathspec import GitIgnoreSpec

from .._native import StitchException

TESTS = GitIgnoreSpec.from_lines(["test/", "tests/", "test_*.py", "*_test.py", "tests.py", "conftest.py"])

# The patterns of an ignore file, with the folder that they are relative to.
Ignores = list[tuple[Path, GitIgnoreSpec]]


@dataclass
class Files:
    # The real path of each file, with what the user would call it.
    names: dict[Path, str] = field(default_factory=dict)
    # How many were left out as tests.
    tests: int = 0


def repository(folder: Path) -> Path | None:
    return next((above for above in (folder, *folder.parents) if (above / ".git").exists()), None)


def _read(folder: Path, file: str = ".gitignore") -> Ignores:
    try:
        lines = (folder / file).read_text("utf-8-sig", "surrogateescape").splitlines()
        return [(folder, GitIgnoreSpec.from_lines(lines))]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except (OSError, ValueError) as error:
        raise StitchException(f"{folder / file}: cannot read: {error}") from None


def _inherited(folder: Path) -> Ignores:
    """What the repository ignores from above `folder`. If that is all of it, it was asked for anyway."""
    top = repository(folder)
    if top is None:
        return []
    ignores = _read(top, ".git/info/exclude")
    for above in reversed(folder.parents):
        ignores += _read(above) if above.is_relative_to(top) else []
    return [] if _is_ignored(folder, ignores) else ignores


def _is_ignored(path: Path, ignores: Ignores) -> bool:
    for folder, patterns in reversed(ignores):
        verdict = patterns.check_file(path.relative_to(folder).as_posix() + "/" * path.is_dir()).include
        if verdict is not None:
            return verdict
    return False


def _walk(folder: Path, ignores: Ignores) -> Iterator[Path]:
    """Links, hidden folders and virtual environments are passed over."""
    ignores = ignores + _read(folder)
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise StitchException(f"{folder}: cannot read: {error.strerror}") from None
    for path in entries:
        if path.is_symlink() or path.name.startswith(".") or _is_ignored(path, ignores):
            continue
        if path.is_dir() and not (path / "pyvenv.cfg").exists():
            yield from _walk(path, ignores)
        elif path.suffix == ".py" and path.is_file():
            yield path


def find(paths: Iterable[str | os.PathLike[str]], with_tests: bool) -> Files:
    """A file that is named is taken whatever it is called."""
    files = Files()
    for given in map(Path, paths):
        real = given.resolve()
        if not real.exists():
            raise StitchException(f"{given}: no such file or folder")
        if not real.is_dir():
            files.names.setdefault(real, str(given))
            continue
        for path in _walk(real, _inherited(real)):
            inner = path.relative_to(real)
            if with_tests or not TESTS.match_file(inner.as_posix()):
                files.names.setdefault(path, str(given / inner))
            else:
                files.tests += 1
    return files
