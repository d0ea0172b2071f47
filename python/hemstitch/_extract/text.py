"""Changing text by position, and moving code to another indentation."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from .reading import LINE, NEWLINE, Place, Source, Span


class Edit(NamedTuple):
    start: int
    end: int
    # Its lines end in `\n`, whatever the file's do.
    text: str
    # What a report calls its lines.
    origin: Place | None = None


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
