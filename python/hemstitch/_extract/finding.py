"""Finds the Python files under some paths, and the files around them that may use those."""

from __future__ import annotations

import os
import subprocess
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from .._native import StitchException
from .ignoring import Ignores, Pattern, is_ignored, read_ignores

TESTS = [Pattern(own) for own in ("test/", "tests/", "test_*.py", "*_test.py", "tests.py", "conftest.py")]
# What the top folder of a project has.
LANDMARKS = (".git", "pyproject.toml", "setup.py", "setup.cfg")
# In a hook, git sets these for its own working folder.
GIT_VARIABLES = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE")


@dataclass
class Files:
    # The real path of each file, with what the user would call it.
    names: dict[Path, str] = field(default_factory=dict)
    # Those that were left out as tests, and by a glob.
    tests: list[Path] = field(default_factory=list)
    excluded: list[Path] = field(default_factory=list)


def repository(folder: Path) -> Path | None:
    return next((above for above in (folder, *folder.parents) if (above / ".git").exists()), None)


def is_top(folder: Path) -> bool:
    """Whether it is the top folder of a project."""
    return any((folder / name).exists() for name in LANDMARKS)


def is_test(names: tuple[str, ...]) -> bool:
    """Whether the path with these `names` is that of a test, as `tests/helpers.py` is."""
    return any(pattern.covers(names) for pattern in TESTS)


def _git(folder: Path, *arguments: str) -> bytes | None:
    """What git prints, if it is installed and succeeds."""
    environment = {name: value for name, value in os.environ.items() if name not in GIT_VARIABLES}
    # A repository's `fsmonitor` is a program, and nothing of a project is run.
    command = ["git", "-c", "core.fsmonitor=false", *arguments]
    try:
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=False)
    except OSError:
        return None
    return None if done.returncode else done.stdout


def _is_environment(folder: Path) -> bool:
    return (folder / "pyvenv.cfg").exists()


def _listed_by_git(folder: Path) -> list[Path] | None:
    """The files that are tracked or not ignored. `None` outside a repository, or if `folder` is ignored."""
    top = repository(folder)
    if top is None:
        return None
    listed = _git(folder, "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    if listed is None or (not listed and folder != top and _git(folder, "check-ignore", ".") is not None):
        return None
    names = {Path(os.fsdecode(name)) for name in listed.split(b"\0") if name.endswith(b".py")}
    return [
        path
        for name in sorted(names)
        if (path := folder / name).is_file()
        and path.resolve() == path
        and not any(_is_environment(folder / above) for above in list(name.parents)[:-1])
    ]


def _inherited(folder: Path) -> Ignores:
    """What the repository ignores from above `folder`. If that is all of it, it was asked for anyway."""
    top = repository(folder)
    if top is None:
        return []
    ignores = read_ignores(top, ".git/info/exclude")
    for above in reversed([folder, *folder.parents]):
        if above.is_relative_to(top):
            if is_ignored(above, ignores):
                return []
            ignores += read_ignores(above) if above != folder else []
    return ignores


def _walk(folder: Path, ignores: Ignores) -> Iterator[Path]:
    """Links, hidden names and virtual environments are passed over."""
    ignores = ignores + read_ignores(folder)
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise StitchException(f"{folder}: cannot read: {error.strerror}") from None
    for path in entries:
        if path.is_symlink() or path.name.startswith(".") or is_ignored(path, ignores):
            continue
        if path.is_dir() and not _is_environment(path):
            yield from _walk(path, ignores)
        elif path.suffix == ".py" and path.is_file():
            yield path


def _under(folder: Path) -> list[Path]:
    listed = _listed_by_git(folder)
    return list(_walk(folder, _inherited(folder))) if listed is None else listed


def _is_excluded(path: Path, globs: list[str], bases: list[Path]) -> bool:
    """A glob is read as in `.gitignore`, from each of `bases`. Its `*` may also stand for several folders."""
    spellings = [path.relative_to(base) for base in (*bases, Path(path.anchor)) if path.is_relative_to(base)]
    return any(
        Pattern(glob).covers(own.parts) or fnmatchcase(own.as_posix(), glob)
        for glob in (glob.removeprefix("./") for glob in globs)
        for own in spellings
    )


def find(paths: Iterable[str], with_tests: bool, exclude: list[str], base: Path) -> Files:
    """A file that is named is taken whatever it is called, unless it is excluded.

    The globs of `exclude` are relative to `base`, or to a folder among `paths`.
    """
    files = Files()
    for given in map(Path, paths):
        real = given.resolve()
        if not real.exists():
            raise StitchException(f"{given}: no such file or folder")
        for path in _under(real) if real.is_dir() else [real]:
            inner = path.relative_to(real)
            if _is_excluded(path, exclude, [base, real] if real.is_dir() else [base]):
                files.excluded.append(path)
            elif with_tests or not is_test(inner.parts):
                files.names.setdefault(path, str(given / inner))
            else:
                files.tests.append(path)
    return files


def neighbours(files: Iterable[Path]) -> list[Path]:
    """The files that may use `files`: those of their project.

    Outside a project, those are the files in their folders and in the folders above, up to the first that is
    no package and one more.
    """
    found: set[Path] = set()
    tops: set[Path] = set()
    for folder in {path.parent for path in files}:
        above = [folder, *folder.parents]
        if (top := next(filter(is_top, above), None)) is not None:
            tops.add(top)
        packages = next(count for count, own in enumerate(above) if not (own / "__init__.py").exists())
        for own in above[: packages + 2]:
            found.update(own.glob("*.py") if top is None or own.is_relative_to(top) else ())
    for top in tops:
        try:
            found.update(_under(top))
        except StitchException:
            # The user did not ask for these files, so a folder that cannot be read is no error.
            continue
    return sorted(found)
