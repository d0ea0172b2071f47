"""In annotated code, mypy gives each new function its types, and then tells if a round adds an error."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from .annotating import Annotator
from .checking import Checked, Error, Unchecked
from .drafting import Choice, Draft
from .importing import Imports
from .plans import Plan
from .project import Project
from .reading import Source
from .syntax import FUNCTIONS, annotations_of, last_line, statements

TYPE_ERROR = "the change would add a type error"


def _culprits(source: Source, line: int, names: list[str]) -> list[str]:
    """The new functions to blame for an error: the one that has it, or the last one called before it."""
    around = [
        node
        for node in statements(source.tree)
        if isinstance(node, FUNCTIONS) and node.lineno <= line <= last_line(node)
    ]
    for node in around:
        if node.name in names:
            return [node.name]
    calls = (node for node in ast.walk(around[0] if around else source.tree) if isinstance(node, ast.Call))
    called = (
        (node.lineno, getattr(node.func, "attr", None) or getattr(node.func, "id", "")) for node in calls
    )
    new = sorted(own for own in called if own[1] in names)
    return [name for _, name in [own for own in new if own[0] <= line][-1:] or new[:1]]


def _plain_lines(source: Source) -> set[int]:
    """The lines of the functions without annotations, which mypy checks only on request."""
    plain: set[int] = set()
    annotated: set[int] = set()
    for node in statements(source.tree):
        if isinstance(node, FUNCTIONS):
            (annotated if annotations_of(node) else plain).update(range(node.lineno, last_line(node) + 1))
    return plain - annotated


class Types:
    """mypy runs on the files of each root folder apart, as two scripts in two folders may have one name."""

    def __init__(self, project: Project, warnings: list[str]) -> None:
        self.project, self.warnings = project, warnings
        self._cache = TemporaryDirectory(prefix="hemstitch-")
        self._roots: dict[Path, int] = {}
        # The last two runs for each root: that on the files as they are, and that on a draft.
        self._runs: dict[Path, dict[tuple[Source, ...], Checked]] = {}
        self._failed: set[Path] = set()

    def close(self) -> None:
        self._cache.cleanup()

    def _checked(self, root: Path, sources: Mapping[Path, Source]) -> Checked:
        inside = tuple(own for own in sources.values() if self.project.root(own.path) == root)
        runs, cache = self._runs.setdefault(root, {}), self._roots.setdefault(root, len(self._roots))
        checked = runs.pop(inside, None)
        for key in list(runs)[:-1]:
            del runs[key]
        runs[inside] = checked or Checked(inside, root, self.project, f"{self._cache.name}/{cache}")
        return runs[inside]

    def signature(
        self, plan: Plan, imports: Imports, at: int, sources: Mapping[Path, Source]
    ) -> tuple[list[str], str] | None:
        """The annotations of a function's parameters and result. `None` if mypy cannot check the files."""
        root = self.project.root(imports.source.path)
        if root in self._failed:
            return None
        try:
            return Annotator(plan, imports, at, self._checked(root, sources)).signature()
        except Unchecked as error:
            self._failed.add(root)
            self.warnings.append(
                f"new functions have no annotations, as mypy cannot check the files: {error}"
            )
            return None

    def objections(self, draft: Draft) -> dict[Choice, str]:
        """The functions that add an error. If it cannot be told which one does, the last is blamed."""
        before, after, found = draft.stage.sources, draft.sources, set()
        roots = {
            draft.functions[choice].name: self.project.root(home.path) for choice, home in draft.homes.items()
        }
        for root in sorted(set(roots.values()) & self._runs.keys() - self._failed):
            here = [name for name in roots if roots[name] == root]
            try:
                errors = list(self._new_errors(root, before, after))
            except Unchecked:
                found.update(here[-1:])
                continue
            blamed = {
                name
                for own in errors
                if own.path in after
                for name in _culprits(after[own.path], own.line, here)
            }
            found.update(blamed or here[-1:] * bool(errors))
        return {choice: TYPE_ERROR for choice, function in draft.functions.items() if function.name in found}

    def _new_errors(
        self, root: Path, before: Mapping[Path, Source], after: Mapping[Path, Source]
    ) -> Iterator[Error]:
        """An error that has moved with its code is not new."""

        def relevant(sources: Mapping[Path, Source]) -> list[tuple[Error, object]]:
            errors = self._checked(root, sources).errors
            plain = {
                path: _plain_lines(sources[path]) for path in sources.keys() & {own.path for own in errors}
            }
            return [
                (own, source.origins[min(own.line, len(source.origins)) - 1] if source else own[:2])
                for own in errors
                if not ((source := sources.get(own.path)) and own.line in plain[own.path])
            ]

        old, new = relevant(before), relevant(after)
        added = Counter(own.message for own, _ in new) - Counter(own.message for own, _ in old)
        known = {(own.message, place) for own, place in old}
        for message in added:
            alike = [(own, place) for own, place in new if own.message == message]
            yield from [own for own, place in alike if (message, place) not in known] or [alike[0][0]]
