"""The modules on disk: what they are called, what they export, and what they import."""

from __future__ import annotations

import ast
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Union

from .reading import Source, Unreadable, read
from .units import FUNCTIONS

Import = Union[ast.Import, ast.ImportFrom]
IMPORTS = (ast.Import, ast.ImportFrom)


def at_import(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes that may run when the module is imported: all outside the bodies of functions."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        children = ast.iter_child_nodes(node)
        pending += (
            own for own in children if not (isinstance(node, FUNCTIONS) and isinstance(own, ast.stmt))
        )


def leading(tree: ast.Module) -> list[ast.stmt]:
    """The docstring and the imports that a module starts with."""
    count = int(ast.get_docstring(tree) is not None)
    while count < len(tree.body) and isinstance(tree.body[count], IMPORTS):
        count += 1
    return tree.body[:count]


def packages(module: str) -> list[str]:
    """`module` and the packages that it is in."""
    parts = module.split(".")
    return [".".join(parts[:count]) for count in range(1, len(parts) + 1)]


def is_standard(module: str) -> bool:
    top = module.partition(".")[0]
    if hasattr(sys, "stdlib_module_names"):
        return top in sys.stdlib_module_names
    folder = Path(sysconfig.get_paths()["stdlib"])
    return top in sys.builtin_module_names or (folder / top).is_dir() or (folder / f"{top}.py").is_file()


class Project:
    """Files are read when they are first asked for. `sources` has them as they came."""

    def __init__(self) -> None:
        self.sources: dict[Path, Source | None] = {}
        self._roots: dict[Path, Path] = {}
        self._files: dict[tuple[Path, str], Path | None] = {}
        self._exports: dict[Path, set[str] | None] = {}
        self._edges: dict[Path, tuple[set[str], set[str]]] = {}
        self._rebound: dict[Path, set[str]] = {}

    def root(self, path: Path) -> Path:
        """The folder that must be on Python's path for the file to be imported."""
        folder = path.parent
        if folder not in self._roots:
            is_package = (folder / "__init__.py").is_file() and folder.name.isidentifier()
            self._roots[folder] = self.root(folder) if is_package else folder
        return self._roots[folder]

    def name(self, path: Path) -> str:
        return ".".join(path.relative_to(self.root(path)).with_suffix("").parts).removesuffix(".__init__")

    def package(self, path: Path) -> list[str]:
        return list(path.parent.relative_to(self.root(path)).parts)

    def absolute(self, path: Path, node: ast.ImportFrom) -> str | None:
        """The module that `node`, in the file at `path`, imports from."""
        package = self.package(path) if node.level else []
        if node.level > len(package):
            return None
        return ".".join(filter(None, [*package[: len(package) - node.level + 1], node.module]))

    def file(self, path: Path, module: str) -> Path | None:
        """The file of `module`, if that lies beside the one at `path`."""
        key = (self.root(path), module)
        if key not in self._files:
            stem = key[0].joinpath(*module.split("."))
            candidates = (stem / "__init__.py", stem.with_name(stem.name + ".py"))
            self._files[key] = next((own for own in candidates if own.is_file()), None)
        return self._files[key]

    def would_hide(self, path: Path, sources: Iterable[Source]) -> bool:
        """Whether a new module at `path` would be taken for something else."""
        name = self.name(path)
        if path.with_suffix("").is_dir():
            return True
        if self.package(path):
            # Importing it makes it an attribute of its package.
            holder = self.source(path.with_name("__init__.py"))
            return holder is not None and path.stem in holder.words
        users = (own for own in sources if name in own.words)
        nodes = (
            (own.path, node) for own in users for node in ast.walk(own.tree) if isinstance(node, IMPORTS)
        )
        return is_standard(name) or any(name in self.imported(*pair) for pair in nodes)

    def source(self, path: Path | None) -> Source | None:
        if path is not None and path not in self.sources:
            try:
                self.sources[path] = read(path, str(path))
            except Unreadable:
                self.sources[path] = None
        return None if path is None else self.sources[path]

    def rebinds(self, path: Path, module: str, name: str) -> bool:
        """Whether a function of `module` may change its global `name`, so that a later import gets another
        value.
        """
        source = self.source(self.file(path, module))
        if source is not None and source.path not in self._rebound:
            lines = re.findall(r"\bglobal\b(?:.*\\\r?\n)*.*", source.text)
            self._rebound[source.path] = set(re.findall(r"\w+", " ".join(lines)))
        return source is not None and name in self._rebound[source.path]

    def exports(self, path: Path, node: ast.ImportFrom) -> set[str] | None:
        """The names that a star import brings, or `None` if that cannot be told."""
        module = self.absolute(path, node)
        source = self.source(self.file(path, module)) if module else None
        if source is not None and source.path not in self._exports:
            self._exports[source.path] = None
            self._exports[source.path] = self._public(source)
        return None if source is None else self._exports[source.path]

    def _public(self, source: Source) -> set[str] | None:
        names: set[str] = set()
        if "__all__" in source.words:
            return _listed(source.tree)
        for node in source.tree.body:
            if isinstance(node, (*FUNCTIONS, ast.ClassDef)):
                names.add(node.name)
            elif isinstance(node, ast.ImportFrom) and node.names[0].name == "*":
                if (more := self.exports(source.path, node)) is None:
                    return None
                names |= more
            elif isinstance(node, IMPORTS):
                names |= {own.asname or own.name.partition(".")[0] for own in node.names}
            elif isinstance(node, (ast.Assign, ast.AnnAssign)) and node.value:
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                inside = (own for target in targets for own in ast.walk(target))
                names |= {
                    own.id for own in inside if isinstance(own, ast.Name) and isinstance(own.ctx, ast.Store)
                }
            elif not isinstance(node, ast.Expr) and not is_main_guard(node):
                return None
        return {name for name in names if not name.startswith("_")}

    def imported(self, path: Path, node: Import) -> set[str]:
        """The modules that `node` surely loads, and the submodules that it may."""
        if isinstance(node, ast.Import):
            return {module for own in node.names for module in packages(own.name)}
        base = self.absolute(path, node)
        return {*packages(base), *(f"{base}.{own.name}" for own in node.names)} if base else set()

    def reach(self, paths: list[Path], started: set[str]) -> set[Path]:
        """The files that importing `paths` may run, or needs to be complete.

        The packages that have `started` are not run again. So they count only where something is taken from
        them.
        """
        reached, pending = set(paths), list(paths)
        while pending:
            path = pending.pop()
            loaded, needed = self._imports(path)
            files = {
                file for module in loaded - started | needed if (file := self.file(path, module))
            } - reached
            reached |= files
            pending += files
        return reached

    def _imports(self, path: Path) -> tuple[set[str], set[str]]:
        """The modules that importing the file loads, and those that it takes something from meanwhile."""
        if path not in self._edges:
            nodes = list(at_import(source.tree)) if (source := self.source(path)) else []
            used = {node.id for node in nodes if isinstance(node, ast.Name)}
            loaded, needed = self._edges[path] = set(), set()
            for node in nodes:
                if isinstance(node, IMPORTS):
                    loaded |= self.imported(path, node)
                    needed |= self._needed(path, node, used)
        return self._edges[path]

    def _needed(self, path: Path, node: Import, used: set[str]) -> set[str]:
        if isinstance(node, ast.Import):
            return {own.name for own in node.names if (own.asname or own.name.partition(".")[0]) in used}
        base = self.absolute(path, node)
        return (
            {base} if base and not all(self.file(path, f"{base}.{own.name}") for own in node.names) else set()
        )


def is_main_guard(node: ast.stmt) -> bool:
    return (
        isinstance(node, ast.If) and "__name__" in ast.dump(node.test) and "'__main__'" in ast.dump(node.test)
    )


def _listed(tree: ast.Module) -> set[str] | None:
    """The names in `__all__`, if that is one literal."""
    mentions = [node for node in ast.walk(tree) if isinstance(node, ast.Name) and node.id == "__all__"]
    for node in tree.body:
        if isinstance(node, ast.Assign) and node.targets == mentions:
            try:
                return set(map(str, ast.literal_eval(node.value)))
            except (ValueError, TypeError):
                return None
    return None
