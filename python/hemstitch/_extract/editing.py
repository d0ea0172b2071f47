"""Puts new functions, their calls and their imports into the files. All other text keeps its bytes."""

from __future__ import annotations

import ast
from collections import defaultdict

from .importing import Imports
from .project import leading
from .reading import Place, Source, count_tokens
from .spelling import Function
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

    def __init__(self, imports: Imports | None) -> None:
        self.imports, self.shared = imports, imports.shared if imports else None
        self.edits: dict[Source, list[Edit]] = defaultdict(list)
        self.definitions: dict[tuple[Source, int], list[tuple[str, Place]]] = defaultdict(list)

    def is_user(self, source: Source) -> bool:
        return self.imports is not None and self.imports.is_user(source)

    def add(self, function: Function, definition: str, calls: list[Edit]) -> tuple[Source, int]:
        """Returns the file that gets the function, and the tokens that all this saves."""
        plan, saved = function.plan, -count_tokens(definition)
        home = self.shared.source if self.shared and plan.is_shared else plan.calls[0].source
        for call, edit in zip(plan.calls, calls):
            self.edits[call.source].append(edit)
            saved += call.source.tokens(edit[:2]) - count_tokens(edit.text)
        if self.imports and plan.is_shared:
            saved -= self.imports.add(plan, function.name, function.imports)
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
        for source, changed, new in self.imports.changes() if self.imports else ():
            edits[source] = [*changed, self._new_imports(source, new)] if new else changed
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
