"""Patterns in the style of `.gitignore`, for folders that git cannot list and for `--exclude`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from pathspec import GitIgnoreSpec

from .._native import StitchException


@cache
def _compiled(glob: str) -> GitIgnoreSpec:
    """A glob for one name. A last character is added, so that spaces at its end still count."""
    try:
        return GitIgnoreSpec.from_lines([f"/{glob}~"])
    except (ValueError, re.error):
        # Git also passes over a pattern that it cannot read, such as `[z-a].log`.
        return GitIgnoreSpec.from_lines([])


def _matches(globs: Sequence[str], names: Sequence[str]) -> bool:
    if not globs or not names:
        return not globs and not names
    if globs[0] == "**":
        return len(globs) == 1 or any(_matches(globs[1:], names[skip:]) for skip in range(len(names)))
    return _compiled(globs[0]).match_file(f"{names[0]}~") and _matches(globs[1:], names[1:])


class Pattern:
    """One line of an ignore file.

    It is matched name by name, because `pathspec` lets the pattern of a folder match all that is in it. To
    git, `!app/` says nothing about `app/made`.
    """

    def __init__(self, line: str) -> None:
        line = re.sub(r"(?<!\\) +$", "", line)
        self.is_negated, self.is_for_folders = line.startswith("!"), line.endswith("/")
        line = line.removeprefix("!").removesuffix("/")
        self.globs = line.removeprefix("/").split("/") if "/" in line else ["**", line]

    def matches(self, names: Sequence[str], is_folder: bool) -> bool:
        """Whether it is about the very path that has these `names`."""
        return (is_folder or not self.is_for_folders) and _matches(self.globs, names)

    def covers(self, names: Sequence[str]) -> bool:
        """Whether it is about the file that has these `names`, or about a folder above that."""
        return any(self.matches(names[:count], count < len(names)) for count in range(1, len(names) + 1))


# Patterns, each with the folder that it is relative to. A later one overrules an earlier one.
Ignores = list[tuple[Path, Pattern]]


def read_ignores(folder: Path, file: str = ".gitignore") -> Ignores:
    try:
        lines = (folder / file).read_text("utf-8-sig", "surrogateescape").splitlines()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return []
    except OSError as error:
        raise StitchException(f"{folder / file}: cannot read: {error.strerror}") from None
    return [(folder, Pattern(line)) for line in lines if line.strip() and not line.startswith("#")]


def is_ignored(path: Path, ignores: Ignores) -> bool:
    is_folder = path.is_dir()
    matching = (
        own for folder, own in reversed(ignores) if own.matches(path.relative_to(folder).parts, is_folder)
    )
    return next((not own.is_negated for own in matching), False)
