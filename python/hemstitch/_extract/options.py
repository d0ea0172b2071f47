"""The options of `extract`, from its caller and from `pyproject.toml`, and the project's style."""

from __future__ import annotations

import difflib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._native import StitchException
from .tables import Document

MOST_PARAMETERS = 32
COUNTS = {"max_arity": MOST_PARAMETERS} | dict.fromkeys(
    ("iterations", "min_tokens", "min_saving", "threads"), 1 << 30
)
SWITCHES = ("with_tests", "no_lambdas", "scripts")
NAMES = (*COUNTS, *SWITCHES, "effort", "into", "exclude")
# These say what one run does with its findings, so a file cannot set them.
ACTIONS = ("check", "plan", "apply", "write", "diff", "output", "html", "quiet")


@dataclass(frozen=True)
class Options:
    iterations: int = 20
    max_arity: int = 5
    min_tokens: int = 20
    min_saving: int = 10
    no_lambdas: bool = False
    with_tests: bool = False
    scripts: bool = False
    effort: float = 1.0
    threads: int = 0
    into: str | None = None
    exclude: list[str] = field(default_factory=list)
    # The folder that the globs of `exclude` are relative to.
    base: str = "."


def problem(name: str, value: object) -> str | None:
    """What is wrong with `value` for the option of this name, if anything is."""
    if name in COUNTS:
        is_count = isinstance(value, int) and 0 <= value <= COUNTS[name]
        return None if is_count else f"{value!r} is out of range: give a whole number up to {COUNTS[name]}"
    if name in SWITCHES:
        return None if isinstance(value, int) else f"{value!r} is neither true nor false"
    if name == "effort":
        is_factor = isinstance(value, (int, float)) and 0 < value <= 1e6
        return None if is_factor else f"{value!r} is not above 0 and at most 1e6"
    if name == "exclude":
        is_list = isinstance(value, list) and all(isinstance(own, str) for own in value)
        return None if is_list else f"{value!r} is not a list of globs"
    return None if isinstance(value, str) and "\0" not in value else f"{value!r} is not a path"


def nearest(paths: list[str], *names: str) -> list[Path]:
    """The files of these `names` in the folders above all of `paths`, from the nearest on."""
    common = Path(os.path.commonpath([Path(own).resolve() for own in paths or ["."]]))
    found = []
    for folder in (common, *common.parents):
        found += [folder / name for name in names if (folder / name).is_file()]
        if (folder / ".git").exists():
            break
    return found


def _shown(path: Path) -> str:
    """The path as the user would type it."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _configured(paths: list[str]) -> Options:
    """The options of the nearest `pyproject.toml` that has any."""
    for path in nearest(paths, "pyproject.toml"):
        document = Document(_shown(path))
        if not (table := document.table("tool", "hemstitch")):
            continue
        start = next(iter(document.headers("tool.hemstitch")), 1)
        values: dict[str, Any] = {}
        for key, value in table.items():
            name = key.replace("-", "_")
            values[name] = [value] if name == "exclude" and isinstance(value, str) else value
            if name in ACTIONS:
                cause: str | None = "it belongs on the command line"
            elif name not in NAMES:
                similar = difflib.get_close_matches(name, NAMES, 1)
                cause = "there is no such option" + "".join(f"; did you mean `{own}`?" for own in similar)
            else:
                cause = problem(name, values[name])
            if cause:
                raise StitchException(f"{document.place(key, start)}: option `{key}`: {cause}")
        if "into" in values:
            values["into"] = _shown(path.parent / values["into"])
        return Options(**values, base=_shown(path.parent))
    return Options()


def gathered(paths: list[str], given: Mapping[str, Any]) -> Options:
    """What is `given`, and for each option that is `None` there the project's setting or the default."""
    chosen = {name: value for name, value in given.items() if value is not None}
    for name, value in chosen.items():
        if cause := problem(name, value):
            raise StitchException(f"option `{name}`: {cause}")
    if "exclude" in chosen:
        chosen["base"] = "."
    return replace(_configured(paths), **chosen)


@dataclass(frozen=True)
class Style:
    """How the project writes its code, as its settings for ruff, isort and black say."""

    width: int = 88
    # A linter or a formatter is set up, so a new line that is too long would be noticed.
    is_enforced: bool = False
    one_import_a_line: bool = False
    # Imported names are sorted as `CONSTANT, Class, function`.
    order_by_type: bool = True
    # `import b` does not come before `from a import c`.
    mixes_imports: bool = False


def style(paths: list[str]) -> Style:
    settings: dict[str, Any] = {}
    for path in reversed(nearest(paths, ".ruff.toml", "ruff.toml", "pyproject.toml")):
        document = Document(_shown(path))
        ruff = ("tool", "ruff") if path.name == "pyproject.toml" else ()
        for keys in (("tool", "isort"), ("tool", "black"), ruff, (*ruff, "isort"), (*ruff, "lint", "isort")):
            settings |= {key.replace("_", "-"): value for key, value in document.table(*keys).items()}
    width = settings.get("line-length")
    return Style(
        width if isinstance(width, int) else Style.width,
        bool(settings),
        settings.get("force-single-line") is True,
        settings.get("order-by-type") is not False,
        settings.get("force-sort-within-sections") is True,
    )
