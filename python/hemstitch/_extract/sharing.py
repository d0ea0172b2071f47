"""The module for functions that several files share: who may import it, and how it gets what it needs."""

from __future__ import annotations

import ast
import builtins
from pathlib import Path

from .project import IMPORTS, Project, is_main_guard, is_standard, leading, packages
from .reading import Source
from .safety import LeftAlone
from .units import Global, Unit

CYCLE = "importing the shared module would make a cycle"
APART = "its file cannot import the shared module"
SHADOWED = "the shared module gives a builtin's name another meaning"


class Shared:
    """It is made anew for each round, from the module's own `unit` and the `others` as they came."""

    def __init__(self, unit: Unit, others: list[Source], project: Project) -> None:
        self.source, self.project = unit.source, project
        self.path, self.name = unit.source.path, project.name(unit.source.path)
        self.taken = {variable.name for variable in unit.own}
        self.has_star = any(isinstance(node, ast.alias) and node.name == "*" for node in unit.nodes)
        # The imports that it has, or is given in this round.
        self.imports = {own.name: own for own in unit.globals.values() if own.statement}
        loaded = [self._loaded(source) for source in others if source.tree.body]
        names = [project.name(source.path) for source in others if source.tree.body]
        # What every other file has loaded before it imports this one.
        self.common = (
            set.intersection(*(own | {name} for own, name in zip(loaded, names))) if loaded else set()
        )
        self._verdicts: dict[Path, str | None] = {}

    def _loaded(self, source: Source) -> set[str]:
        nodes = (node for node in leading(source.tree) if isinstance(node, IMPORTS))
        return {module for node in nodes for module in self.project.imported(source.path, node)}

    def check(self, source: Source) -> None:
        """Raise unless `source` may import it."""
        if source.path not in self._verdicts:
            self._verdicts[source.path] = None if source.path == self.path else self._objection(source)
        if verdict := self._verdicts[source.path]:
            raise LeftAlone(verdict)

    def _objection(self, source: Source) -> str | None:
        project, path = self.project, source.path
        started = set(packages(".".join(project.package(path))))
        # A file that runs as a script, and imports nothing of its package, need not have that on its path.
        is_standalone = project.package(path) and not self._loaded(source) & started
        if project.root(path) != project.root(self.path):
            return APART
        if is_standalone and any(map(is_main_guard, source.tree.body)):
            return APART
        files = (
            project.file(path, module)
            for module in (*packages(self.name), *self.common)
            if module not in started
        )
        reached = project.reach([self.path, *filter(None, files)], started)
        holders = {project.file(path, package) for package in started}
        return CYCLE if path in reached or holders & reached else None

    def _has(self, own: Global) -> bool:
        is_defined = own.statement == f"from {self.name} import {own.name}" and own.name in self.taken
        return is_defined or self.imports.get(own.name) == own

    def missing(self, needs: list[Global]) -> list[Global]:
        """Those of `needs` that it must import."""
        return [own for own in needs if own.statement and not self._has(own)]

    def local_imports(self, needs: list[Global]) -> list[Global]:
        """Those of `needs` that a function must import itself. Any other can be imported at the top.

        At the top, a module could be loaded earlier than it was, or by a file that did without it. In a
        function, the caller's module has loaded it already.
        """
        local = []
        for own in needs:
            if not own.statement:
                if own.owner or own.name in self.taken or own.name in self.imports or self.has_star:
                    raise LeftAlone(SHADOWED)
            elif not self._has(own):
                module = own.imported_module
                is_package = module in packages(self.name)[:-1]
                is_harmless = own.statement.startswith("import") if is_package else module in self.common
                is_free = own.name not in self.source.words and own.name not in self.imports
                is_free = is_free and not hasattr(builtins, own.name)
                is_ours = self.project.file(self.path, module.partition(".")[0]) is not None
                local += [] if is_free and (is_harmless or (is_standard(module) and not is_ours)) else [own]
        return local

    def spelled_for(self, source: Source) -> str:
        """Its name in an import of `source`: relative, if that file's own imports are."""
        package, parts = self.project.package(source.path), self.name.split(".")
        if not any(getattr(node, "level", 0) for node in leading(source.tree)) or package[:1] != parts[:1]:
            return self.name
        common = next(
            (at for at, (a, b) in enumerate(zip(package, parts)) if a != b), min(len(package), len(parts))
        )
        return "." * (len(package) - common + 1) + ".".join(parts[common:])
