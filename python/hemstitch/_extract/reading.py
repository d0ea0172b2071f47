"""A source file: its bytes, text, tree and tokens. Nothing of it is imported or run."""

from __future__ import annotations

import ast
import io
import itertools
import re
import tokenize
import warnings
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
NEWLINE = re.compile(r"\r\n|\r|\n")
# From Python 3.12 on, a formatted string is several tokens.
OPENERS = {number for number, name in tokenize.tok_name.items() if name.endswith("STRING_START")}
CLOSERS = {number for number, name in tokenize.tok_name.items() if name.endswith("STRING_END")}
COUNTED = {tokenize.NAME, tokenize.NUMBER, tokenize.STRING, tokenize.OP, *OPENERS}
LARGEST_FILE = 16 << 20

Span = tuple[int, int]


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Unreadable(Exception):
    """The message has the place and the cause."""


def parse(text: str) -> ast.Module:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ast.parse(NEWLINE.sub("\n", text))


def _tokens(text: str) -> Iterator[tokenize.TokenInfo]:
    return tokenize.generate_tokens(io.StringIO(NEWLINE.sub("\n", text)).readline)


def count_tokens(code: str) -> int:
    """The names, numbers, strings and operators in `code`, however it is indented."""
    return sum(token.type in COUNTED for token in _tokens(f"({code}\n)")) - 2


class Source:
    """One version of a file. Positions are offsets into `text`, which has the file's own line ends."""

    def __init__(self, path: Path, name: str, text: str, encoding: str = "utf-8") -> None:
        self.path, self.name, self.text, self.encoding = path, name, text, encoding
        self.lines: list[str] = LINE.findall(text)
        self.line_starts = [0, *itertools.accumulate(map(len, self.lines))]
        # Where each line came from, in the files as they were read.
        self.origins = [Place(name, line + 1) for line in range(len(self.lines) + 1)]
        self.newline = max(Counter(NEWLINE.findall(text)).items(), key=lambda pair: pair[1], default="\n")[0]
        self.words: set[str] = set()
        self.comments: list[Span] = []
        self._token_starts: list[int] = []
        self._string_lines: set[int] = set()
        try:
            self.tree = parse(text)
            self._scan()
        except SyntaxError as error:
            line = error.lineno or text.count("\n", 0, text.find("\0")) + 1
            raise Unreadable(f"{name}:{line}:{error.offset or 1}: {error.msg}") from None
        except ValueError as error:
            raise Unreadable(f"{name}:{self.line_of(max(text.find(chr(0)), 0))}: {error}") from None
        except (RecursionError, MemoryError, tokenize.TokenError):
            raise Unreadable(f"{name}:1: it is nested too deeply, or ends within a statement") from None

    def _scan(self) -> None:
        opened = []
        for kind, word, (line, column), (last_line, _), _ in _tokens(self.text):
            if kind in COUNTED:
                self._token_starts.append(self.line_starts[line - 1] + column)
            if kind == tokenize.NAME:
                self.words.add(word)
            elif kind == tokenize.COMMENT:
                start = self.line_starts[line - 1] + column
                self.comments.append((start, start + len(word)))
            elif kind in OPENERS:
                opened.append(line)
            elif kind == tokenize.STRING or kind in CLOSERS:
                self._string_lines.update(
                    range((opened.pop() if kind in CLOSERS else line) + 1, last_line + 1)
                )

    def encoded(self) -> bytes:
        return self.text.encode(self.encoding)

    def _offset(self, line: int, column: int) -> int:
        """A tree counts columns in bytes of UTF-8."""
        text = self.lines[line - 1]
        return self.line_starts[line - 1] + (
            column if text.isascii() else len(text.encode()[:column].decode())
        )

    def span(self, node: ast.expr | ast.stmt) -> Span:
        assert node.end_lineno is not None
        assert node.end_col_offset is not None
        return self._offset(node.lineno, node.col_offset), self._offset(node.end_lineno, node.end_col_offset)

    def line_of(self, offset: int) -> int:
        return bisect_right(self.line_starts, offset, hi=max(len(self.lines), 1))

    def place(self, offset: int) -> Place:
        return self.origins[self.line_of(offset) - 1]

    def before(self, offset: int) -> str:
        """What precedes `offset` on its line."""
        return self.text[self.line_starts[self.line_of(offset) - 1] : offset]

    def indentation(self, offset: int) -> str:
        before = self.before(offset)
        return before[: len(before) - len(before.lstrip())]

    def starts_line(self, offset: int) -> bool:
        return not self.before(offset).strip()

    def is_in_string(self, line: int) -> bool:
        """Whether `line` starts inside a string."""
        return line in self._string_lines

    def tokens(self, span: Span | None = None) -> int:
        start, end = span or (0, len(self.text))
        return bisect_left(self._token_starts, end) - bisect_left(self._token_starts, start)

    def comment_spans(self, span: Span, but: Iterable[Span] = ()) -> list[Span]:
        first, last = (bisect_left(self.comments, (at, 0)) for at in span)
        gaps = list(but) if first < last else []
        return [
            own for own in self.comments[first:last] if not any(start <= own[0] < end for start, end in gaps)
        ]

    def comments_in(self, span: Span, but: Iterable[Span] = ()) -> list[str]:
        return [self.text[start:end] for start, end in self.comment_spans(span, but)]


def read_tree(path: Path, words: set[bytes] | None = None) -> ast.Module | None:
    """The tree of a file that is only looked at. `None` if it has none, or has none of `words`."""
    try:
        if not path.is_file() or path.stat().st_size > LARGEST_FILE:
            return None
        data = path.read_bytes()
        if words is not None and words.isdisjoint(re.findall(rb"[\w\x80-\xff]+", data)):
            return None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(data)
    except (OSError, SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def read(path: Path, name: str) -> Source:
    """The file in the encoding that it declares. Its text encodes to the same bytes again."""
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise Unreadable(f"{name}: cannot read: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise Unreadable(f"{name}: larger than the limit of {LARGEST_FILE >> 20} MiB")
    if data.startswith((b"\xff\xfe", b"\xfe\xff")) or b"\0" in data[:2]:
        raise Unreadable(f"{name}:1: this is UTF-16 or not text, which Python cannot run; save it as UTF-8")
    try:
        # Bytes that are not UTF-8 get their place below.
        head = data.decode("utf-8", "replace").encode().splitlines(keepends=True)[:2]
        encoding = tokenize.detect_encoding(iter(head).__next__)[0]
        text = data.decode(encoding)
    except (SyntaxError, LookupError) as error:
        raise Unreadable(f"{name}:1: {error}") from None
    except UnicodeDecodeError as error:
        line = len(error.object[: error.start + 1].splitlines())
        cause = f"the byte 0x{error.object[error.start]:02X} is not {error.encoding}"
        raise Unreadable(f"{name}:{line}: {cause}; save the file as UTF-8, or declare its encoding") from None
    if text.encode(encoding) != data:
        raise Unreadable(f"{name}:1: its bytes would change if it were written as {encoding} again")
    return Source(path, name, text, encoding)
