"""Puts new functions, their calls and their imports into the files. All other text keeps its bytes."""

from __future__ import annotations

import ast
from collections import defaultdict

from .project import Project, leading
from .reading import Place, Source, count_tokens
from .sharing import Shared
from .spelling import WIDTH, Function
from .text import Edit, edited


def _first_line(node: ast.stmt) -> int:
    return min(own.lineno for own in [node, *getattr(node, "decorator_list", [])])


def _start_of(source: Source, statement: int) -> int:
    """Where to put something before the module's statement of this number, and the comments on it."""
    body = source.tree.body
    while statement > 0 and body[statement - 1].end_lineno == body[statement].lineno:
        statement -= 1
    line = first = _first_line(body[statement])
    floor = (body[statement - 1].end_lineno or 0) if statement else 0
    # A decorator's expression may start below its `@`.
    while hasattr(body[statement], "decorator_list") and line > floor + 1 and not _starts(source, line):
        line = first = line - 1
    while line > floor + 1 and source.lines[line - 2].startswith("#"):
        line -= 1
    # Comments from the top of the file on are about the file.
    return source.line_starts[(first if line <= 2 and not statement else line) - 1]


def _starts(source: Source, line: int) -> bool:
    return source.lines[line - 1].lstrip("\f").startswith(("@", "def", "class", "async"))


def _blank_lines(source: Source, at: int, wanted: int) -> str:
    """What makes `wanted` blank lines before the position, unless nothing comes before it."""
    before = source.text[:at]
    gap = before[len(before.rstrip()) :].replace("\r\n", "\n")
    return "\n" * max(wanted + 1 - gap.count("\n") - gap.count("\r"), 0) if before.strip() else ""


class Editor:
    """Collects the edits of one round."""

    def __init__(self, project: Project, shared: Shared | None) -> None:
        self.project, self.shared = project, shared
        self.edits: dict[Source, list[Edit]] = defaultdict(list)
        self.definitions: dict[tuple[Source, int], list[tuple[str, Place]]] = defaultdict(list)
        # The names that each file gets from the shared module, and the statements that this one gets.
        self.imported: dict[Source, list[str]] = defaultdict(list)
        self.statements: list[str] = []

    def _own_import(self, source: Source) -> ast.ImportFrom | None:
        """The file's import from the shared module, if more names can be added to it."""
        for node in leading(source.tree):
            is_ours = (
                self.shared
                and isinstance(node, ast.ImportFrom)
                and self.project.absolute(source.path, node) == self.shared.name
            )
            if (
                is_ours
                and isinstance(node, ast.ImportFrom)
                and node.names[0].name != "*"
                and not source.comments_in(source.span(node))
            ):
                return node
        return None

    def is_user(self, source: Source) -> bool:
        return source in self.imported or self._own_import(source) is not None

    def _import(self, source: Source) -> tuple[str, str]:
        """The file's import from the shared module as it is, and with the names so far."""
        assert self.shared
        node, names = self._own_import(source), self.imported.get(source, [])
        old = source.text[slice(*source.span(node))] if node else ""
        if not names:
            return old, old
        module = "." * node.level + (node.module or "") if node else self.shared.spelled_for(source)
        names = sorted([*names, *map(ast.unparse, node.names if node else [])])
        line, inner = f"from {module} import {', '.join(names)}", ",\n    ".join(names)
        return old, line if len(line) <= WIDTH else f"from {module} import (\n    {inner},\n)"

    def add(self, function: Function, definition: str, calls: list[Edit]) -> tuple[Source, int]:
        """Returns the file that gets the function, and the tokens that all this saves."""
        plan, saved = function.plan, -count_tokens(definition)
        home = self.shared.source if self.shared and plan.is_shared else plan.calls[0].source
        for call, edit in zip(plan.calls, calls):
            self.edits[call.source].append(edit)
            saved += call.source.tokens(edit[:2]) - count_tokens(edit.text)
        for source in dict.fromkeys(call.source for call in plan.calls if call.source is not home):
            saved += count_tokens(self._import(source)[1])
            self.imported[source].append(function.name)
            saved -= count_tokens(self._import(source)[1])
        for own in plan.needs if self.shared else ():
            if (
                self.shared
                and own.statement
                and own not in function.imports
                and own.name not in self.shared.imports
            ):
                self.shared.imports[own.name] = own
                self.statements.append(own.statement)
                saved -= count_tokens(own.statement)
        first = min((call.site.span[0] for call in plan.calls if call.source is home), default=None)
        ends = [home.span(node)[1] for node in home.tree.body]
        at = (
            len(home.text)
            if first is None
            else _start_of(home, next(n for n, end in enumerate(ends) if end > first))
        )
        model = plan.model.site
        self.definitions[home, at].append((definition, model.unit.source.place(model.span[0])))
        return home, saved

    def _new_imports(self, source: Source, text: str) -> Edit:
        """They follow the imports that the file starts with, so those keep their order."""
        start, body = leading(source.tree), source.tree.body
        if start and len(start) < len(body) and body[len(start)].lineno == start[-1].end_lineno:
            end = source.span(start[-1])[1]
            return Edit(
                end,
                end,
                "".join(f"; {line}" for line in text.replace(",\n", ", ").replace("(\n", "(").splitlines()),
            )
        if not start:
            at = _start_of(source, 0) if body else len(source.text)
            return Edit(at, at, _blank_lines(source, at, 0) + f"{text}\n\n")
        at = source.line_starts[start[-1].end_lineno or 0]
        is_after_docstring = isinstance(start[-1], ast.Expr)
        return Edit(at, at, _blank_lines(source, at, int(is_after_docstring)) + f"{text}\n")

    def sources(self) -> dict[Source, Source]:
        """The next version of each file that changes."""
        edits: dict[Source, list[Edit]] = defaultdict(list)
        for source in self.imported:
            node, (_, text) = self._own_import(source), self._import(source)
            edits[source].append(Edit(*source.span(node), text) if node else self._new_imports(source, text))
        if self.shared and self.statements:
            statements = sorted(self.statements, key=lambda own: (own.startswith("from"), own))
            edits[self.shared.source].append(self._new_imports(self.shared.source, "\n".join(statements)))
        for (source, at), definitions in self.definitions.items():
            imports = "".join(edit.text for edit in edits[source] if edit.start == at)
            gap = (
                "\n" * (3 - len(imports) + len(imports.rstrip())) if imports else _blank_lines(source, at, 2)
            )
            for text, origin in definitions:
                edits[source].append(Edit(at, at, gap + text, origin))
                gap = "\n\n"
            edits[source] += [Edit(at, at, gap)] * (at < len(source.text))
        return {
            source: edited(source, edits[source] + self.edits[source]) for source in {**edits, **self.edits}
        }
