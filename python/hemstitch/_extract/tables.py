"""TOML files that people edit, read so that an error can name its line."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import Any

from .._native import StitchException
from .reading import LARGEST_FILE

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


class Document:
    def __init__(self, name: str) -> None:
        """`-` is standard input."""
        self.name = name
        try:
            with sys.stdin.buffer if name == "-" else Path(name).open("rb") as file:
                data = file.read(LARGEST_FILE + 1)
            if len(data) > LARGEST_FILE:
                raise StitchException(f"{name}: larger than the limit of {LARGEST_FILE >> 20} MiB")
            text = data.decode("utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
            self.lines = text.split("\n")
            self.values: dict[str, Any] = tomllib.loads(text)
        except OSError as error:
            raise StitchException(f"{name}: cannot read: {error.strerror}") from None
        except UnicodeDecodeError as error:
            line = error.object.count(b"\n", 0, error.start) + 1
            raise StitchException(f"{name}:{line}: this is not UTF-8; save the file as that") from None
        except RecursionError:
            raise StitchException(f"{name}:1: it is nested too deeply") from None
        except ValueError as error:
            cause, _, place = str(error).partition(" (at ")
            numbers = re.findall(r"\d+", place) or [str(len(self.lines))]
            raise StitchException(f"{name}:{':'.join(numbers)}: this is not TOML: {cause}") from None

    def table(self, *keys: str) -> dict[str, Any]:
        """The table under these keys. It is empty if there is none."""
        values = self.values
        for key in keys:
            values = values[key] if isinstance(values.get(key), dict) else {}
        return values

    def headers(self, header: str) -> list[int]:
        """The lines of `[header]` or `[[header]]`."""
        pattern = re.compile(rf"\s*\[+\s*{re.escape(header)}\s*\]")
        return [number for number, line in enumerate(self.lines, 1) if pattern.match(line)]

    def place(self, word: str, start: int = 1) -> str:
        """The first line from `start` on that has `word` outside a comment, or else `start`."""
        pattern = re.compile(rf"(?!\s*#).*(?<![\w-]){re.escape(word)}(?![\w-])")
        lines = (number for number, line in enumerate(self.lines[start - 1 :], start) if pattern.match(line))
        return f"{self.name}:{next(lines, start)}"
