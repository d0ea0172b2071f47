"""Changing text by position, and moving code to another indentation."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from .reading import LINE, NEWLINE, Place, Source, Span
from .syntax import first_line, last_line


class Edit(NamedTuple):
    start: int
    end: int
    # Its lines end in `\n`, whatever the file's do.
    text: str
    # What a report calls its lines.
    origin: Place | None = None


def indentation_step(source: Source) -> str:
    """One level of the file's indentation."""
    blocks = (getattr(node, "body", None) for node in source.tree.body)
    starts = (source.span(block[0])[0] for block in blocks if block)
    return next((source.before(at) for at in starts if source.starts_line(at)), "    ")


def start_of(source: Source, statement: int) -> int:
    """Where to put something before the module's statement of this number, and the comments on it."""
    body = source.tree.body
    if not body:
        return len(source.text)
    while statement > 0 and body[statement - 1].end_lineno == body[statement].lineno:
        statement -= 1
    line = first = first_line(body[statement])
    floor = last_line(body[statement - 1]) if statement else 0
    # A decorator's expression may start below its `@`.
    while hasattr(body[statement], "decorator_list") and line > floor + 1 and not _starts(source, line):
        line = first = line - 1
    while line > floor + 1 and source.lines[line - 2].startswith("#"):
        line -= 1
    # Comments from the top of the file on are about the file, unless the last one fences the statement off.
    if line <= 2 and not statement:
        line = first - (line < first and source.lines[first - 2].rstrip().endswith("hemstitch: ignore"))
    return source.line_starts[line - 1]


def _starts(source: Source, line: int) -> bool:
    return source.lines[line - 1].lstrip("\f").startswith(("@", "def", "class", "async"))


def blank_lines(source: Source, at: int, wanted: int) -> str:
    """What makes `wanted` blank lines before the position, unless nothing comes before it."""
    before = source.text[:at]
    gap = before[len(before.rstrip()) :].replace("\r\n", "\n")
    return "\n" * max(wanted + 1 - gap.count("\n") - gap.count("\r"), 0) if before.strip() else ""


def _is_word(character: str) -> bool:
    return character.isalnum() or character in ("_", "'", '"')


def replacing(source: Source, span: Span, text: str) -> Edit:
    """An edit that keeps `text` apart from the words beside it, as in `not"a"`."""
    start, end = span
    left = " " * (_is_word(source.text[start - 1 : start]) and _is_word(text[0]))
    right = " " * (_is_word(source.text[end : end + 1]) and _is_word(text[-1]))
    return Edit(start, end, left + text + right, source.place(start))


def without_comment(source: Source, span: Span) -> Edit:
    """An edit that takes a comment out, with its line if it has that to itself."""
    start, end = span
    before = source.before(start)
    start -= len(before) - len(before.rstrip())
    if not before.strip():
        start -= 2 if source.text.endswith("\r\n", 0, start) else 1
    return Edit(start, end, "")


def moved(source: Source, span: Span, indentation: str, edits: Iterable[Edit] = ()) -> str:
    """The code in `span` with `edits`, as it reads if its first line has `indentation`.

    Strings stay as they are.
    """
    (start, end), edits = span, list(edits)
    old = source.indentation(start)
    for line in range(source.line_of(start) + 1, source.line_of(end - 1) + 1):
        at, text = source.line_starts[line - 1], source.lines[line - 1]
        if not source.is_in_string(line) and not any(edit.start < at <= edit.end for edit in edits):
            own = len(text) - len(text.lstrip(" \t"))
            edits.append(Edit(at, at + min(own, len(old)), indentation if text.strip() else ""))
    parts = []
    for edit in sorted(edits, key=lambda edit: edit[:2]):
        parts += [source.text[start : edit.start], edit.text]
        start = edit.end
    return NEWLINE.sub("\n", "".join([*parts, source.text[start:end]]))


def edited(source: Source, edits: list[Edit]) -> Source:
    """The next version of the file. Edits at one place keep their order."""
    parts: list[str] = []
    origins, at, is_line_start = [], 0, True
    for edit in [*sorted(edits, key=lambda edit: edit[:2]), Edit(len(source.text), len(source.text), "")]:
        kept, new = (
            LINE.findall(source.text, at, edit.start),
            LINE.findall(edit.text.replace("\n", source.newline)),
        )
        first = source.line_of(at) - 1
        places = [
            *source.origins[first : first + len(kept)],
            *[edit.origin or source.place(edit.start)] * len(new),
        ]
        for part, place in zip(kept + new, places):
            origins += [place] * is_line_start
            is_line_start = part.endswith(("\n", "\r"))
            parts.append(part)
        at = edit.end
    result = Source(source.path, source.name, "".join(parts), source.encoding)
    result.origins = [*origins, source.origins[-1]]
    return result
