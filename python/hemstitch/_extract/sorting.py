"""Adds to the imports that a file starts with, and takes from them, in the order that isort and ruff want."""

from __future__ import annotations

import ast
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from .options import Style
from .project import Project, is_standard
from .reading import Source, parse
from .syntax import Import, bound_by, last_line
from .text import Edit

# The sections of a sorted block, with a blank line between any two.
FUTURE, STANDARD, FOREIGN, OURS, RELATIVE = range(5)


class Wanted(NamedTuple):
    """`from module import name as alias`, or without a `name` just `import module as alias`."""

    module: str
    name: str | None = None
    alias: str | None = None

    @classmethod
    def of(cls, statement: str) -> Wanted:
        node: Any = parse(statement).body[0]
        own = node.names[0]
        return (
            cls(node.module, own.name, own.asname)
            if hasattr(node, "module")
            else cls(own.name, None, own.asname)
        )

    @property
    def bound(self) -> str:
        return self.alias or self.name or self.module.partition(".")[0]

    def node(self, source: Source, project: Project) -> Import:
        """The statement for this file."""
        if self.name is None:
            return ast.Import([ast.alias(self.module, self.alias)])
        level, module = project.spelled(source, self.module)
        return ast.ImportFrom(module or None, [ast.alias(self.name, self.alias)], level)


def _natural(text: str) -> list[tuple[str, int]]:
    """`v2` comes before `v10`."""
    return [("0", int(own)) if own.isdecimal() else (own, 0) for own in re.findall(r"\d+|\D", text.lower())]


def is_plain(source: Source, node: ast.stmt) -> bool:
    """Whether a statement has its lines to itself, with no comment on them or right above."""
    (start, end), line = source.span(node), last_line(node)
    has_heading = node.lineno > 1 and source.lines[node.lineno - 2].lstrip().startswith("#")
    is_first = node is source.tree.body[0]
    rest = source.text[end : source.line_starts[line]]
    is_alone = source.starts_line(start) and not rest.strip() and not source.comments_in((start, end))
    return is_alone and (is_first or not has_heading)


@dataclass
class _Entry:
    node: Import
    # The statement as it stands in the file, if it does.
    old: Import | None
    # The blank lines above it.
    gap: int


class Block:
    """A run of import statements, each of which starts a line. It may have none yet."""

    def __init__(
        self, source: Source, nodes: list[Import], project: Project, style: Style, indentation: str
    ) -> None:
        self.source, self.nodes, self.project = source, nodes, project
        self.style, self.indentation = style, indentation
        self.entries = [_Entry(node, node, self._gap(number)) for number, node in enumerate(nodes)]
        plain = [
            (node.level, node.module)
            for node in nodes
            if isinstance(node, ast.ImportFrom) and not node.names[0].asname
        ]
        is_split = len(set(plain)) < len(plain) and all(len(node.names) == 1 for node in nodes)
        self.is_one_a_line = style.one_import_a_line or is_split

    def _gap(self, number: int) -> int:
        lines = (
            self.source.lines[last_line(self.nodes[number - 1]) : self.nodes[number].lineno] if number else []
        )
        return next((count for count, line in enumerate(lines) if line.strip()), 0)

    def _section(self, node: Import) -> int:
        if getattr(node, "level", 0):
            return RELATIVE
        top = (getattr(node, "module", None) or node.names[0].name).partition(".")[0]
        if top == "__future__":
            return FUTURE
        is_ours = (
            self.project.file(self.source.path, top) or [top] == self.project.package(self.source.path)[:1]
        )
        return STANDARD if is_standard(top) else OURS if is_ours else FOREIGN

    def _member(self, own: ast.alias) -> tuple[Any, ...]:
        name = own.name
        kind = 0 if name.isupper() and len(name) > 1 else 1 if name[0].isupper() else 2
        return name != "*", kind * self.style.order_by_type, _natural(name), name, own.asname or ""

    def _key(self, node: Import) -> tuple[Any, ...]:
        if isinstance(node, ast.Import):
            return False, 0, _natural(node.names[0].name), False, (node.names[0].asname or "",)
        is_later = not self.style.mixes_imports
        return is_later, -node.level, _natural(node.module or ""), True, self._member(node.names[0])

    def remove(self, names: Collection[str]) -> None:
        for entry in list(self.entries):
            kept = [own for own in entry.node.names if bound_by(own) not in names]
            if not kept:
                at = self.entries.index(entry)
                del self.entries[at]
                for following in self.entries[at : at + 1]:
                    following.gap = max(following.gap, entry.gap) if at else 0
            elif len(kept) < len(entry.node.names):
                entry.node = _with_names(entry.node, kept)

    def add(self, node: Import) -> None:
        if isinstance(node, ast.ImportFrom) and not self.is_one_a_line and not node.names[0].asname:
            for entry in self.entries:
                own = entry.node
                if (
                    isinstance(own, ast.ImportFrom)
                    and (own.level, own.module) == (node.level, node.module)
                    and not any(alias.asname or alias.name == "*" for alias in own.names)
                    and (entry.old is None or is_plain(self.source, entry.old))
                ):
                    entry.node = _with_names(own, sorted([*own.names, *node.names], key=self._member))
                    return
        self._insert(node)

    def _insert(self, node: Import) -> None:
        """An import of the project's never goes above one of another package, which may have to run first."""
        section, entries = self._section(node), self.entries
        sections = [self._section(entry.node) for entry in entries]
        start = max((at + 1 for at, own in enumerate(sections) if own < section), default=0)
        if section < OURS and section in sections:
            start = sections.index(section)
        end = next((at for at in range(start, len(entries)) if sections[at] != section), len(entries))
        keys = [self._key(entry.node) for entry in entries[start:end]]
        at = start + sum(key < self._key(node) for key in keys) if keys == sorted(keys) else end
        # A file that does not part its sections by blank lines gets none.
        is_parted = len(set(sections)) < 2 or any(entry.gap for entry in entries)
        new = _Entry(node, None, 0)
        if at == start:
            new.gap = entries[at].gap if keys else int(at > 0 and is_parted)
            for following in entries[at : at + 1]:
                following.gap = 0 if keys else max(following.gap, is_parted)
        entries.insert(at, new)

    def _text(self, node: Import) -> str:
        line = self.indentation + ast.unparse(node)
        if len(line) <= self.style.width or isinstance(node, ast.Import) or self.is_one_a_line:
            return line + "\n"
        names = "".join(f"{self.indentation}    {ast.unparse(own)},\n" for own in node.names)
        return f"{line.partition(' import ')[0]} import (\n{names}{self.indentation})\n"

    def statements(self) -> list[str]:
        """The text of a block that is new."""
        return ["\n" * entry.gap + self._text(entry.node) for entry in self.entries]

    def edits(self) -> Iterator[Edit]:
        """The changes to a block that had statements. Those that stay as they are keep their bytes."""
        starts, pending, new = self.source.line_starts, list(self.entries), ""
        at = starts[self.nodes[0].lineno - 1]
        for number, node in enumerate(self.nodes):
            entry = next((own for own in pending if own.old is node), None)
            start, end = starts[node.lineno - 1], starts[last_line(node)]
            if entry is None:
                yield Edit(at, end, "")
            else:
                while (own := pending.pop(0)) is not entry:
                    new += "\n" * own.gap + self._text(own.node)
                if new or entry.gap != self._gap(number):
                    heading = starts[self.source.line_of(at) - 1 + self._gap(number)]
                    yield Edit(at, heading, new + "\n" * entry.gap)
                if entry.node is not node:
                    yield Edit(start, end, self._text(entry.node))
                new = ""
            at = end
        if pending:
            is_open = not self.source.text.endswith(("\n", "\r"), 0, at)
            yield Edit(
                at, at, "\n" * is_open + "".join("\n" * own.gap + self._text(own.node) for own in pending)
            )


def _with_names(node: Import, names: list[ast.alias]) -> Import:
    return (
        ast.ImportFrom(node.module, names, node.level)
        if isinstance(node, ast.ImportFrom)
        else ast.Import(names)
    )
