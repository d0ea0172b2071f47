"""The file of `--plan`, which a person edits, and which `--apply` reads."""

from __future__ import annotations

import base64
import hashlib
import json
import keyword
import re
import textwrap
import unicodedata
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

from .._native import StitchException
from . import report
from .findings import Findings
from .options import Options, problem
from .reading import Place
from .recipes import Address, Recipe, Shape
from .tables import Document

FORMAT = 1
HEAD = """\
# Functions that hemstitch can extract. Delete an entry that you do not want, from its [[function]] to
# its key, or delete a site from its list. Change `name` and `parameters` as you like. Then run
#
#     hemstitch extract --apply THIS_FILE
#
# in the folder where the plan was made. Comments only show the code: changing them changes nothing.
"""
# The options that decide which files are read, and what is safe in them.
OPTIONS = ("into", "with_tests", "scripts", "max_arity", "exclude", "base")
FIELDS = ("name", "parameters", "sites", "key")
ADDRESS = re.compile(r"(.+):([1-9][0-9]{0,8})(?:#([1-9][0-9]{0,8}))?", re.DOTALL)


def digest(data: bytes | None) -> str:
    """That of a file's bytes, to tell whether it has changed."""
    return "absent" if data is None else hashlib.sha256(data).hexdigest()[:16]


def _toml(value: object) -> str:
    """For strings, numbers and lists of them, JSON is TOML."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> str:
    return "".join(f"# {line}".rstrip() + "\n" for line in report.printable(text).splitlines())


def _key(recipe: Recipe) -> str:
    """It is packed, so that a search and replace for a name leaves it alone, and it has a checksum."""
    parts = [recipe.earlier, *recipe.shape, recipe.guesses, recipe.at_top, recipe.is_dependent]
    return (
        base64.b32encode(zlib.compress(json.dumps(parts, separators=(",", ":")).encode()))
        .decode()
        .rstrip("=")
    )


def text(
    paths: list[str], options: Options, digests: dict[str, str], recipes: list[Recipe], findings: Findings
) -> str:
    settings = {
        name: getattr(options, name) for name in OPTIONS if getattr(options, name) != getattr(Options(), name)
    }
    parts = [HEAD, *(_comment(report.copied(own)) for own in findings.copies)]
    parts.append(
        "".join(
            f"{name} = {_toml(own)}\n" for name, own in {"format": FORMAT, "paths": paths, **settings}.items()
        )
    )
    parts.append("[files]\n" + "".join(f"{_toml(name)} = {_toml(own)}\n" for name, own in digests.items()))
    by_name = {recipe.name: recipe for recipe in recipes}
    for own in report.in_order(findings):
        if own.file is not None:
            recipe = by_name[own.name]
            sites = "".join(f"    {_toml(str(address))},\n" for address in recipe.sites)
            code = f"{report.about(own)}\n\n{textwrap.indent(own.code, '    ')}\nThe first call:\n\n"
            parts.append(
                f"[[function]]\n{_comment(code + textwrap.indent(own.sites[0].after, '    '))}"
                f"name = {_toml(recipe.name)}\nparameters = {_toml(recipe.parameters)}\n"
                f"sites = [\n{sites}]\nkey = {_toml(f'{recipes.index(recipe)}.{_key(recipe)}')}\n"
            )
    if shared := sum(own.file is None for own in findings.functions):
        parts.append(_comment(f"With --into, several files could share more functions: {shared}."))
    return "\n".join(parts)


@dataclass
class Entry:
    recipe: Recipe
    document: Document
    # The line of its `[[function]]`, and its place in the order in which the functions were made.
    line: int
    number: int

    def place(self, word: str) -> str:
        return self.document.place(word, self.line)

    def refuse(self, word: str, cause: str) -> NoReturn:
        """The error is at the line of the entry that has `word`."""
        raise StitchException(f"{self.place(word)}: {cause}; nothing was written")


@dataclass
class PlanFile:
    document: Document
    paths: list[str]
    options: Options
    entries: list[Entry]

    def check_agrees(self, paths: list[str], into: object) -> None:
        """A plan has its own paths and shared module. If they are given too, they must be the same."""
        if paths and {Path(own).resolve() for own in paths} != {Path(own).resolve() for own in self.paths}:
            _refuse(self.document, "paths", "the plan is for other paths than those that are given")
        if isinstance(into, str) and Path(into).resolve() != Path(self.options.into or ".").resolve():
            _refuse(self.document, "into", f"the plan was not made with --into {into}")


def _is_names(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(own, str) for own in value)


def _refuse(document: Document, word: str, cause: str, start: int = 1) -> NoReturn:
    raise StitchException(f"{document.place(word, start)}: {cause}; nothing was written")


def _unpacked(key: str) -> tuple[int, int, Shape, list[str], list[str], bool]:
    number, _, packed = key.partition(".")
    data = zlib.decompressobj().decompress(
        raw := base64.b32decode(packed + "=" * (-len(packed) % 8)), 1 << 16
    )
    earlier, roots, holes, checksum, guesses, at_top, is_dependent = json.loads(data)
    if zlib.adler32(data).to_bytes(4, "big") != raw[-4:] or not (_is_names(guesses) and _is_names(at_top)):
        raise ValueError(key)
    shape = Shape(max(int(roots), 1), tuple(holes), checksum)
    return int(number), int(earlier), shape, guesses, at_top, bool(is_dependent)


def _entry(document: Document, values: dict[str, Any], line: int) -> Entry:
    for name in [*values, *FIELDS]:
        if name not in FIELDS or name not in values:
            cause = f"`{name}` means nothing here" if name in values else f"this entry has no `{name}`"
            _refuse(document, name if name in values else "function", cause, line)
        if not (_is_names(values[name]) if name.endswith("s") else isinstance(values[name], str)):
            _refuse(
                document,
                name,
                f"`{name}` must be {'a list of strings' if name.endswith('s') else 'a string'}",
                line,
            )
    try:
        number, earlier, shape, guesses, at_top, is_dependent = _unpacked(values["key"])
    except (ValueError, TypeError, zlib.error):
        _refuse(document, "key", "this key is not as it was written", line)
    for word, name in [("name", values["name"]), *(("parameters", own) for own in values["parameters"])]:
        if not name.isidentifier() or keyword.iskeyword(name) or unicodedata.normalize("NFKC", name) != name:
            _refuse(document, word, f"`{name}` is not a name in Python", line)
        if name.startswith("__"):
            _refuse(
                document, word, f"`{name}` starts with two underscores, which has a meaning in Python", line
            )
    if len(set(values["parameters"])) != len(guesses) or len(values["parameters"]) != len(guesses):
        _refuse(
            document, "parameters", f"give {len(guesses)} different names, for {', '.join(guesses)}", line
        )
    addresses = []
    for site in values["sites"]:
        if not (found := ADDRESS.fullmatch(site)):
            _refuse(document, site, f"`{site}` is not a site, such as `app.py:12`", line)
        addresses.append(Address(Place(found[1], int(found[2])), int(found[3] or 1)))
    if len(set(addresses)) < max(len(addresses), 2):
        _refuse(document, "sites", "give two sites or more, each once, or delete the entry", line)
    recipe = Recipe(
        values["name"], values["parameters"], addresses, shape, earlier, guesses, at_top, is_dependent
    )
    return Entry(recipe, document, line, number)


def _check_fresh(document: Document) -> None:
    for name, expected in document.table("files").items():
        try:
            found = digest(Path(name).read_bytes() if Path(name).exists() else None)
        except (OSError, ValueError):
            found = None
        if found != expected:
            state = "is not there" if found == "absent" else "has changed since the plan was made"
            hint = "run this where the plan was made" if found == "absent" else "make a new plan"
            _refuse(
                document,
                name,
                f"the plan is stale: {name} {state}; {hint}",
                next(iter(document.headers("files")), 1),
            )


def read(name: str) -> PlanFile:
    """It raises if the plan is malformed, or if a file that it changes is no longer as it was."""
    document = Document(name)
    values = document.values
    if values.get("format") != FORMAT or not _is_names(values.get("paths")) or "files" not in values:
        cause = f"this is not a plan of format {FORMAT}, with `format`, `paths` and `[files]`"
        _refuse(document, "paths" if values.get("format") == FORMAT else "format", cause)
    for key, value in values.items():
        if key not in (*OPTIONS, "format", "paths", "files", "function"):
            _refuse(document, key, f"`{key}` means nothing here")
        if key in OPTIONS and (trouble := problem(key, value)):
            _refuse(document, key, f"`{key}`: {trouble}")
    functions, lines = values.get("function", []), document.headers("function")
    if not isinstance(functions, list) or not all(isinstance(own, dict) for own in functions):
        _refuse(document, "function", "each entry must start with [[function]]")
    options = replace(Options(), **{key: values[key] for key in OPTIONS if key in values})
    entries = [_entry(document, own, line) for own, line in zip(functions, [*lines, *[1] * len(functions)])]
    _check_fresh(document)
    for entry in entries:
        for address in entry.recipe.sites:
            if address.place.file not in document.table("files"):
                entry.refuse(str(address), f"{address.place.file} is not among the plan's files")
    return PlanFile(document, values["paths"], options, sorted(entries, key=lambda entry: entry.number))
