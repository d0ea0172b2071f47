"""What a run writes: its reports, a patch, and the changes to the files, all of them or none."""

from __future__ import annotations

import contextlib
import difflib
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from .._native import StitchException
from .finding import repository
from .findings import Change


def check_output(place: str, paths: list[str]) -> None:
    """Raise before a long run if a report could not go to `place`, or would replace one of `paths`."""
    if place == "-":
        return
    path = Path(place).resolve()
    if path.suffix == ".py" or path.is_dir() or path in (Path(own).resolve() for own in paths):
        raise StitchException(f"{path}: cannot write: it is a folder, or may be source code")
    if path.name == "pyproject.toml":
        raise StitchException(f"{path}: cannot write: it has the project's settings")
    folder = next(above for above in path.parents if above.exists())
    if not folder.is_dir() or not os.access(path if path.exists() else folder, os.W_OK):
        raise StitchException(f"{path}: cannot write there")


def emit(place: str, data: bytes) -> None:
    """`-` is standard output."""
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


def _lines(data: bytes | None) -> list[bytes]:
    """To git, only a line feed ends a line."""
    return re.findall(rb"[^\n]*\n|[^\n]+", data or b"")


def _label(prefix: str, path: Path) -> bytes:
    name = os.fsencode(prefix + path.as_posix())
    if re.search(rb'["\\\x00-\x1f]', name):
        return b'"' + re.sub(rb'["\\\x00-\x1f]', lambda found: b"\\%03o" % found[0][0], name) + b'"'
    return name + b"\t" * (b" " in name)


def patch(changes: list[Change], given: list[Path]) -> bytes:
    """Paths are from the working folder.

    If the files lie elsewhere, they are from their repository or from `given`.
    """
    base, paths = Path.cwd().resolve(), [change.path for change in changes]
    if not all(path.is_relative_to(base) for path in paths):
        base = Path(
            os.path.commonpath(
                [*(path.parent for path in paths), *(own if own.is_dir() else own.parent for own in given)]
            )
        )
        base = repository(base) or base
    parts = []
    for change in changes:
        path = change.path.relative_to(base)
        old = b"/dev/null" if change.before is None else _label("a/", path)
        for line in difflib.diff_bytes(
            difflib.unified_diff, _lines(change.before), _lines(change.after), old, _label("b/", path)
        ):
            parts.append(line if line.endswith(b"\n") else line + b"\n\\ No newline at end of file\n")
    return b"".join(parts)


def _check_unchanged(change: Change) -> None:
    now = change.path.read_bytes() if change.path.exists() else None
    if now != change.before:
        raise StitchException(f"{change.path}: it has changed since it was read, so nothing was written")
    if now is not None and not os.access(change.path, os.W_OK):
        raise StitchException(f"{change.path}: it is read-only, so nothing was written")


def _beside(path: Path, data: bytes, made: list[Path]) -> Path:
    """A temporary file with `data`, and with the permissions that `path` has or would get."""
    folder = Path(tempfile.mkdtemp(prefix=".hemstitch-", dir=path.parent))
    made.append(folder)
    with (folder / "file").open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if path.exists():
        shutil.copymode(path, folder / "file")
    return folder / "file"


def write(changes: list[Change]) -> None:
    """Every old and new file is first written beside its place.

    Only renames are then left, and those can be undone.
    """
    made: list[Path] = []
    done: list[tuple[Path, Path | None]] = []
    path = None
    try:
        staged = []
        for change in changes:
            path = change.path
            _check_unchanged(change)
            old = None if change.before is None else _beside(path, change.before, made)
            staged.append((change, old, _beside(path, change.after, made)))
        for change, old, new in staged:
            path = change.path
            _check_unchanged(change)
            done.append((path, old))
            os.replace(new, path)
    except BaseException as error:
        for place, old in done:
            with contextlib.suppress(OSError):
                place.unlink() if old is None else os.replace(old, place)
        if isinstance(error, OSError):
            raise StitchException(f"{path}: cannot write, so nothing was written: {error.strerror}") from None
        raise
    finally:
        for folder in made:
            shutil.rmtree(folder, ignore_errors=True)
