"""What is known of the project as a whole, and of one file within it."""

from __future__ import annotations

import ast
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from .callees import Callees
from .directives import Directives
from .finding import is_test
from .lifetimes import Lifetimes
from .reading import Source
from .survey import Origins, Survey
from .syntax import FUNCTIONS, annotations_of, statements


class Knowledge:
    """It is gathered once, from the `sources` as they came and from `others` that were left out."""

    def __init__(self, sources: list[Source], others: Iterable[Path]) -> None:
        self.survey = Survey(sources, others)
        self.project = self.survey.project
        self.callees = Callees(self.survey)
        self.lifetimes = Lifetimes(self.survey)
        functions = [node for own in sources for node in statements(own.tree) if isinstance(node, FUNCTIONS)]
        # Most of their functions have type annotations.
        self.is_annotated = 2 * sum(bool(annotations_of(node)) for node in functions) > len(functions)


class Context:
    """One version of one file."""

    def __init__(self, source: Source, knowledge: Knowledge) -> None:
        self.source, self.knowledge = source, knowledge
        self.origins = Origins(source.tree)
        self.directives = Directives(source)
        self.is_test = is_test(source.path.parts[-2:]) or bool({"pytest", "unittest"} & source.words)

    @cached_property
    def throwaway(self) -> str:
        """The name for an unwanted result: `_`, unless the file reads `_`, as it does for translation."""
        nodes = (node for node in ast.walk(self.source.tree) if isinstance(node, ast.Name))
        read = {node.id for node in nodes if not isinstance(node.ctx, ast.Store)} | set(self.origins.names)
        return next(
            name
            for name in ("_", *("_unused" + "_" * count for count in range(len(read) + 1)))
            if name not in read
        )

    @cached_property
    def is_imported(self) -> bool:
        """Whether another module may see its variables while it runs."""
        path, project = self.source.path, self.knowledge.project
        is_in_package = bool(project.package(path)) and path.name != "__main__.py"
        is_shared = project.name(path) == project.shared_module
        return (
            is_in_package
            or is_shared
            or path in self.knowledge.survey.imported
            or "__all__" in self.source.words
        )
