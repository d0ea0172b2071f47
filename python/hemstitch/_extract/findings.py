"""What an extraction found, as plain data."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any


@dataclass
class Use:
    """A site, at its place in the files as they were read."""

    file: str
    line: int
    before: str
    after: str


@dataclass
class Extracted:
    name: str
    # The file that has it. `None` if it is shared, and there is no module for it.
    file: str | None
    parameters: list[str]
    code: str
    # In tokens, with its definition and its imports counted, but not its `annotations`.
    saves: int
    sites: list[Use]
    # The class that it is a method of.
    owner: str | None = None
    needs_lambda: bool = False
    # The tokens of its type annotations, and of the imports for those. They repeat nothing, so they are not
    # held against it.
    annotations: int = 0


@dataclass
class Copy:
    name: str
    file: str
    line: int
    lines: int


@dataclass
class Copied:
    """A definition that stands whole in several places."""

    # `function` or `class`.
    kind: str
    # Those of one copy's body.
    tokens: int
    # The copies of a class may differ in a few members.
    is_exact: bool
    copies: list[Copy]


@dataclass
class Left:
    file: str
    line: int
    reason: str


@dataclass
class Change:
    path: Path
    # `None` for a new file.
    before: bytes | None
    after: bytes


@dataclass
class Findings:
    files: int = 0
    tests_left_out: int = 0
    tokens_before: int = 0
    tokens_after: int = 0
    copies: list[Copied] = field(default_factory=list)
    functions: list[Extracted] = field(default_factory=list)
    left_alone: list[Left] = field(default_factory=list)
    # For each file that could not be read, its place and the cause.
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Every search ran to its end.
    is_complete: bool = True
    # Some repeated code is not offered because its class or its function is copied whole.
    holds_back_fragments: bool = False
    changes: list[Change] = field(default_factory=list)

    @property
    def reasons(self) -> dict[str, int]:
        return dict(Counter(own.reason for own in self.left_alone).most_common())

    def as_json(self) -> dict[str, Any]:
        own = asdict(self)
        del own["changes"], own["holds_back_fragments"]
        return {"format_version": 1, **own, "reasons": self.reasons}
