"""The imports that the files get and lose. A file has one statement for each module."""

from __future__ import annotations

import ast
import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from .plans import Plan
from .project import leading
from .reading import Source, count_tokens
from .sharing import Shared
from .spelling import WIDTH
from .text import Edit
from .units import Global


class Imports:
    """Those of one round. `earlier` has the names of the functions from the rounds before."""

    def __init__(self, shared: Shared, earlier: set[str]) -> None:
        self.shared, self.earlier = shared, earlier
        # The names that each file gets from each module.
        self.added: dict[Source, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        # All that the shared module gets, as a statement for each name.
        self.statements: list[str] = []
        # How often each file's uses of an earlier function have moved into the shared module.
        self.moved: dict[Source, Counter[str]] = defaultdict(Counter)

    def _existing(self, source: Source, module: str) -> ast.ImportFrom | None:
        """The file's import from `module`, if more names can be added to it."""
        for node in leading(source.tree):
            if (
                isinstance(node, ast.ImportFrom)
                and self.shared.project.absolute(source.path, node) == module
                and not (node.level and source is self.shared.source)
                and node.names[0].name != "*"
                and not source.comments_in(source.span(node))
            ):
                return node
        return None

    def is_user(self, source: Source) -> bool:
        """Whether the file imports the shared module."""
        return source in self.added or self._existing(source, self.shared.name) is not None

    def _is_unused(self, source: Source, name: str) -> bool:
        moved = self.moved[source][name]
        return moved > 0 and len(re.findall(rf"\b{name}\b", source.text)) == moved + 1

    def _statement(self, source: Source, module: str) -> str:
        """The file's import from `module`, with the changes so far."""
        node, added = self._existing(source, module), self.added.get(source, {}).get(module)
        if not added:
            return source.text[slice(*source.span(node))] if node else ""
        kept = [
            ast.unparse(own) for own in (node.names if node else ()) if not self._is_unused(source, own.name)
        ]
        if node:
            module = "." * node.level + (node.module or "")
        elif source is not self.shared.source:
            module = self.shared.spelled_for(source)
        names = sorted([*added, *kept])
        line, inner = f"from {module} import {', '.join(names)}", ",\n    ".join(names)
        return line if len(line) <= WIDTH else f"from {module} import (\n    {inner},\n)"

    def _get(self, source: Source, module: str, name: str, moved: list[str]) -> int:
        before = count_tokens(self._statement(source, module))
        self.added[source][module].append(name)
        self.moved[source].update(moved)
        return count_tokens(self._statement(source, module)) - before

    def add(self, plan: Plan, name: str, local: list[Global]) -> int:
        """What a shared function needs, but for its `local` imports. Returns the tokens that they take."""
        shared, tokens = self.shared, 0
        moved: dict[Source, list[str]] = defaultdict(list)
        for call in plan.calls:
            used = filter(None, map(call.site.unit.globals.get, call.site.shared))
            moved[call.source] += (own.name for own in used if own.name in self.earlier)
        for source, names in moved.items():
            tokens += 0 if source is shared.source else self._get(source, shared.name, name, names)
        for own in shared.missing(plan.needs):
            if own not in local:
                shared.imports[own.name] = own
                self.statements.append(own.statement)
                alias = own.statement.partition(" import ")[2]
                tokens += (
                    self._get(shared.source, own.imported_module, alias, [])
                    if alias
                    else count_tokens(own.statement)
                )
        return tokens

    def changes(self) -> Iterator[tuple[Source, list[Edit], str]]:
        """For each file, the edits to its statements, and its new statements."""
        for source in dict.fromkeys([*self.added, self.shared.source]):
            edits, new = [], []
            if source is self.shared.source:
                new = sorted(own for own in self.statements if own.startswith("import"))
            for module in sorted(self.added.get(source, ())):
                if node := self._existing(source, module):
                    edits.append(Edit(*source.span(node), self._statement(source, module)))
                else:
                    new.append(self._statement(source, module))
            if edits or new:
                yield source, edits, "\n".join(new)
