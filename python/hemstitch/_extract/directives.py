"""Comments that direct a tool, such as `# noqa` or `# hemstitch: ignore`, and the lines they are about."""

from __future__ import annotations

import ast
import re
from bisect import bisect_right

from .reading import Source
from .syntax import first_line, last_line, statements

IGNORED = "is fenced off by a comment"
DIRECTED = "has a comment that directs a tool"

OWN = re.compile(r"#\s*hemstitch\s*:\s*([\w-]*)")
TOOLS = (
    "type|pragma|pylint|pyright|mypy|pytype|ty|pyrefly|ruff|flake8|fmt|yapf|autopep8|isort|coverage|cython"
)
# The last form is that of any other tool, as in `# sourcery: skip`.
DIRECTIVE = re.compile(
    rf"#\s*(?:(?:{TOOLS}|translators?)\s*:|no(?:qa|sec|sonar|cover|inspection|semgrep|lint)\b|pyre-|skipcq"
    r"|[\w-]+\s*[:-]\s*(?:ignore|disable|skip|off)\b)",
    re.IGNORECASE,
)
# On the first line of a block, these are about all of it.
FOR_BLOCK = re.compile(r"no\s*cover|pylint|coverage|hemstitch", re.IGNORECASE)
OPENER = re.compile(r":\s*(?:off|disable(?!-next)|start)\b")
CLOSER = re.compile(r":\s*(?:on|enable|stop)\b")
FOR_FILE = re.compile(
    r"#\s*(?:(?:ruff|flake8)\s*:\s*noqa|(?:mypy|pyright|cython)\s*:|pyre-(?:strict|unsafe))"
)


class Directives:
    def __init__(self, source: Source) -> None:
        self.source = source
        # Why the code on a line must stay there.
        self._reasons: dict[int, str] = {}
        # The file has `# hemstitch: ignore-file`.
        self.is_ignored = False
        # It has a comment for a tool that is about all of it, and would not follow code to another file.
        self.has_own_rules = False
        self.warnings: list[str] = []
        comments = ((source.line_of(start), start, source.text[start:end]) for start, end in source.comments)
        self._comments = [own for own in comments if OWN.search(own[2]) or DIRECTIVE.search(own[2])]
        self._statements = sorted(statements(source.tree), key=first_line) if self._comments else []
        self._first_lines = [first_line(node) for node in self._statements]
        for line, start, text in self._comments:
            self._read(line, start, text)

    def reason(self, first: int, last: int) -> str | None:
        """Why the code on these lines must stay where it is, if it must."""
        lines = range(first, last + 1) if self._reasons else ()
        return next((self._reasons[line] for line in lines if line in self._reasons), None)

    def _read(self, line: int, start: int, text: str) -> None:
        source, own = self.source, OWN.search(text)
        if own and own[1] not in ("ignore", "ignore-file"):
            hint = "write `# hemstitch: ignore` or `# hemstitch: ignore-file`"
            self.warnings.append(f"{source.place(start)}: `{own[0]}` means nothing; {hint}")
            return
        is_at_top = bisect_right(self._first_lines, line) <= (ast.get_docstring(source.tree) is not None)
        if own and own[1] == "ignore-file":
            self.is_ignored, first, last = True, 1, len(source.lines)
        elif not own and not source.before(start) and self._is_for_file(text, is_at_top):
            self.has_own_rules = True
            return
        else:
            first, last = self._extent(line, text, source.starts_line(start))
        self._reasons.update(dict.fromkeys(range(first, last + 1), IGNORED if own else DIRECTED))

    @staticmethod
    def _is_for_file(text: str, is_at_top: bool) -> bool:
        return bool(FOR_FILE.match(text) or (is_at_top and re.match(r"#\s*(?:pylint|type)\s*:", text)))

    def _extent(self, line: int, text: str, is_alone: bool) -> tuple[int, int]:
        """The first and the last line that a comment is about."""
        count = bisect_right(self._first_lines, line)
        around = next((own for own in reversed(self._statements[:count]) if last_line(own) >= line), None)
        is_block = around is not None and next(statements(around), None) is not None
        if around is not None and (not is_block or (not is_alone and FOR_BLOCK.search(text))):
            return first_line(around), last_line(around)
        if not is_alone or CLOSER.search(text):
            return line, line
        if OPENER.search(text):
            closers = (own for own, _, other in self._comments if own > line and CLOSER.search(other))
            end = last_line(around) if around else len(self.source.lines)
            return line, min(next(closers, end), end)
        return line, last_line(self._statements[count]) if count < len(self._statements) else line
