"""The module for functions that several files share: who may import it, and how it gets what it needs."""

from __future__ import annotations

import ast
import builtins
from collections.abc import Collection
from pathlib import Path

from .loading import FOR_TYPES, Loading, only_defines
from .project import is_standard, packages
from .safety import LeftAlone
from .syntax import is_main_guard
from .units import Global, Unit

CYCLE = "importing the shared module would make a cycle"
APART = "its file cannot import the shared module"
EARLIER = "the shared module would load a module that its file does not"
OWN_RULES = "a comment directs a tool for all of its file"
SHADOWED = "the shared module gives a builtin's name another meaning"


def _are_among(modules: set[str], loaded: set[str]) -> bool:
    """`dsl.rotate`, which may be a module or a function, is there after `from dsl import *`."""
    return all(own in loaded or f"{own.rpartition('.')[0]}.*" in loaded for own in modules)


class Shared:
    """It is made anew for each round, from the module's own `unit`."""

    def __init__(self, unit: Unit, loading: Loading) -> None:
        self.source, self.loading, self.project = unit.source, loading, loading.project
        self.path, self.name = unit.source.path, self.project.name(unit.source.path)
        self.taken = {variable.name for variable in unit.own}
        self.has_star = any(isinstance(node, ast.alias) and node.name == "*" for node in unit.nodes)
        self.imports = {own.name: own for own in unit.globals.values() if own.statement}
        # The files that import it already.
        self.users = {
            path for path in loading.current if path != self.path and self.name in loading.at_start(path)
        }
        self._loads = loading.real(self.path, loading.loads(self.path)) - FOR_TYPES - {self.name}
        origins, survey = unit.context.origins, loading.survey
        # If it acts when it is imported, then importing it at all may be too early.
        if not all(only_defines(node, origins, survey) for node in self.source.tree.body):
            self._loads.add(self.name)
        self._verdicts: dict[Path, str | None] = {}

    def check(self, unit: Unit) -> None:
        """Raise unless code from the file of `unit` may move here."""
        path = unit.source.path
        if path not in self._verdicts:
            self._verdicts[path] = None if path == self.path else self._objection(unit)
        if verdict := self._verdicts[path]:
            raise LeftAlone(verdict)

    def _objection(self, unit: Unit) -> str | None:
        project, loading, path = self.project, self.loading, unit.source.path
        started = self._started(path)
        # A file that runs as a script, and imports nothing of its package, need not have that on its path.
        is_standalone = project.package(path) and not loading.at_start(path) & started
        if project.root(path) != project.root(self.path):
            return APART
        if is_standalone and any(map(is_main_guard, unit.source.tree.body)):
            return APART
        if unit.context.directives.has_own_rules:
            return OWN_RULES
        if self._needs(path, [self.path], self.name):
            return CYCLE
        return None if _are_among(self._loads, loading.loads(path)) else EARLIER

    def _started(self, path: Path) -> set[str]:
        """The packages that are being imported, or have been, when the file runs."""
        return set(packages(".".join(self.project.package(path))))

    def _needs(self, user: Path, files: list[Path], module: str) -> bool:
        """Whether `files` and `module`, if `user` imported them, would need it or its packages complete."""
        started = self._started(user)
        more = (self.project.file(user, own) for own in packages(module) if own not in started)
        reached = self.loading.reach([*files, *filter(None, more)], started)
        return user in reached or any(self.project.file(user, package) in reached for package in started)

    def _has(self, own: Global) -> bool:
        is_defined = own.statement == f"from {self.name} import {own.name}" and own.name in self.taken
        return is_defined or self.imports.get(own.name) == own

    def missing(self, needs: list[Global]) -> list[Global]:
        """Those of `needs` that it must import. It raises if it cannot get one."""
        for own in needs:
            if not own.statement and (own.owner or own.name in self.taken or self.has_star):
                raise LeftAlone(SHADOWED)
        return [own for own in needs if own.statement and not self._has(own)]

    def can_import_at_top(self, own: Global, users: Collection[Path], likely: Collection[Path]) -> bool:
        """Whether an import at the top loads nothing that one of `users` did not load, or not so early.

        If not, the function imports it for itself, by which time its caller's module has loaded it.
        The `likely` users are those that may follow in a later round, and should not be shut out.
        """
        loading, module = self.loading, own.imported_module
        if own.name in self.source.words or hasattr(builtins, own.name):
            return False
        users, likely = ([path for path in paths if path != self.path] for paths in (users, likely))
        member = own.statement.split()[3:4] if own.statement.startswith("from") else []
        modules = loading.real(self.path, {module, *(f"{module}.{name}" for name in member)})
        if module in packages(self.name)[:-1]:
            # Its package has started, but may not have defined anything yet.
            modules.discard(module)
            if member and not modules:
                return False
        files = [file for name in modules if (file := self.project.file(self.path, name))]
        if not files and not (modules and all(loading.is_quiet(self.path, name) for name in modules)):
            # Sorted imports have other packages first, so the shared module is imported after them.
            everyone = [*users, *likely] if is_standard(module) else users
            return all(_are_among(modules, loading.at_start(path)) for path in everyone)
        return (
            all(modules - FOR_TYPES <= loading.loads(path) for path in (*users, *likely))
            and all(loading.is_quiet(self.path, name) for name in modules)
            and not any(self._needs(path, files, module) for path in users if files)
        )
