"""Puts new functions, their calls and their imports into the files. All other text keeps its bytes."""

from __future__ import annotations

import ast
from collections import defaultdict

from .reading import Place, Source
from .spelling import Function
from .syntax import first_line, last_line
from .text import Edit, blank_lines, edited, start_of


def place_of_function(home: Source, uses: list[int]) -> int:
    """A function comes before the first statement that has one of `uses`, or else at the end."""
    if not uses:
        return len(home.text)
    body = home.tree.body
    number = next(number for number, node in enumerate(body) if home.span(node)[1] > min(uses))
    # The overloads of a function must stay together.
    name = getattr(body[number], "name", None)
    while number and name and getattr(body[number - 1], "name", None) == name:
        number -= 1
    return start_of(home, number)


def place_of_method(home: Source, owner: ast.ClassDef, uses: list[int]) -> int:
    """A method comes after the last one that has one of `uses`, and after that one's setter or overloads."""
    body = owner.body
    inside = [at for at in uses if at < home.span(owner)[1]]
    number = next(number for number, node in enumerate(body) if home.span(node)[1] > max(inside))
    while number + 1 < len(body) and getattr(body[number + 1], "name", "") == getattr(
        body[number], "name", None
    ):
        number += 1
    line, depth = last_line(body[number]), len(home.indentation(home.span(body[number])[0]))
    limit = first_line(body[number + 1]) - 1 if number + 1 < len(body) else len(home.lines)
    # Comments at the end of its body are part of it.
    for later, text in enumerate(home.lines[line:limit], line + 1):
        if text.strip() and (not text.lstrip().startswith("#") or len(text) - len(text.lstrip()) <= depth):
            break
        line = later if text.strip() else line
    return home.line_starts[line]


class Editor:
    """Collects the edits of one round."""

    def __init__(self) -> None:
        self.edits: dict[Source, list[Edit]] = defaultdict(list)
        self.imports: dict[Source, list[Edit]] = defaultdict(list)
        self.methods: dict[Source, list[Edit]] = defaultdict(list)
        self.definitions: dict[tuple[Source, int], list[tuple[str, Place]]] = defaultdict(list)

    def add(self, function: Function, home: Source, at: int) -> None:
        plan, model = function.plan, function.plan.model.site
        for call, edit in zip(plan.calls, function.calls):
            self.edits[call.source].append(edit)
        origin = model.unit.source.place(model.span[0])
        if plan.receiver:
            is_first = all(edit.start != at for edit in self.methods[home])
            is_open = is_first and not home.text.endswith(("\n", "\r"), 0, at)
            self.methods[home].append(Edit(at, at, "\n" * (1 + is_open) + function.definition, origin))
        else:
            self.definitions[home, at].append((function.definition, origin))

    def sources(self) -> dict[Source, Source]:
        """The next version of each file that changes."""
        edits: dict[Source, list[Edit]] = defaultdict(list)
        for source in {**self.imports, **self.methods, **self.edits}:
            edits[source] = [*self.imports[source], *self.methods[source]]
        for (source, at), definitions in self.definitions.items():
            before = "".join(edit.text for edit in edits[source] if edit.end == at)
            gap = (
                "\n" * (3 - len(before) + len(before.rstrip()))
                if before.strip()
                else blank_lines(source, at, 2)
            )
            for text, origin in definitions:
                edits[source].append(Edit(at, at, gap + text, origin))
                gap = "\n\n"
            edits[source] += [Edit(at, at, gap)] * (at < len(source.text))
        return {source: edited(source, own + self.edits[source]) for source, own in edits.items()}
