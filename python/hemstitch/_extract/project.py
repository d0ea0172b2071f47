"""The modules on disk: what they are called, what they export, and what they import."""

from __future__ import annotations

import ast
import itertools
import re
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from .finding import is_top
from .reading import Source, Unreadable, read
from .syntax import FUNCTIONS, IMPORTS, Import, bound_by, is_main_guard, leading, statements


def packages(module: str) -> list[str]:
    """`module` and the packages that it is in."""
    parts = module.split(".")
    return [".".join(parts[:count]) for count in range(1, len(parts) + 1)]


@cache
def is_standard(module: str) -> bool:
    top = module.partition(".")[0]
    if hasattr(sys, "stdlib_module_names"):
        return top in sys.stdlib_module_names
    folder = Path(sysconfig.get_paths()["stdlib"])
    is_compiled = top in sys.builtin_module_names or any((folder / "lib-dynload").glob(f"{top}.*"))
    return is_compiled or (folder / top).is_dir() or (folder / f"{top}.py").is_file()


class Project:
    """Files are read when they are first asked for. `sources` has them as they came."""

    def __init__(self, trees: Mapping[Path, ast.Module]) -> None:
        """The imports in `trees` tell which folders without an `__init__.py` are packages all the same."""
        self.sources: dict[Path, Source | None] = {}
        # The name of the module for shared functions.
        self.shared_module: str | None = None
        self._roots: dict[Path, Path] = {}
        self._files: dict[tuple[Path, str], Path | None] = {}
        self._exports: dict[Path, set[str] | None] = {}
        self._rebound: dict[Path, set[str]] = {}
        # The folders that a relative import reaches, and those whose files run as scripts.
        self._namespaces: set[Path] = set()
        self._script_folders: set[Path] = set()
        # From `import acme.tools`: that `acme` is imported by its name, and that it has `tools`.
        self._tops: set[str] = set()
        self._members: dict[str, set[str]] = defaultdict(set)
        for path, tree in trees.items():
            self._note_imports(path, tree)

    def _note_imports(self, path: Path, tree: ast.Module) -> None:
        tops = set()
        for node in statements(tree):
            if isinstance(node, ast.ImportFrom) and node.level:
                self._namespaces.update(list(path.parents)[: node.level])
            elif isinstance(node, IMPORTS):
                start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for parts in ((start + own.name).split(".") for own in node.names):
                    tops.add(parts[0])
                    for holder, member in zip(parts, parts[1:]):
                        self._members[holder].add(member)
        self._tops |= tops
        if any(path.with_name(f"{top}.py").is_file() and not is_standard(top) for top in tops):
            self._script_folders.add(path.parent)

    def _is_package(self, folder: Path) -> bool:
        if not folder.name.isidentifier():
            return False
        if (folder / "__init__.py").is_file() or folder in self._namespaces:
            return True

        def has(name: str) -> bool:
            return (folder / name).is_dir() or (folder / f"{name}.py").is_file()

        if folder in self._script_folders or is_top(folder) or has(folder.name):
            return False
        return (folder.parent / "__init__.py").is_file() or any(map(has, self._members.get(folder.name, ())))

    def root(self, path: Path) -> Path:
        """The folder that must be on Python's path for the file to be imported."""
        folder = path.parent
        if folder not in self._roots:
            self._roots[folder] = self.root(folder) if self._is_package(folder) else folder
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

    def add_shared(self, source: Source) -> None:
        """Make the module for shared functions known, although it may not be on the disk yet."""
        self.shared_module, self.sources[source.path] = self.name(source.path), source
        self._files[self.root(source.path), self.shared_module] = source.path

    def spelled(self, source: Source, module: str) -> tuple[int, str]:
        """How `source` imports from `module`: the number of leading dots, and the rest.

        Within its package, it does so as its own imports do, or else as the package's. If nothing imports the
        package by its name, that name may lack a namespace, so only a relative import is sure to work.
        """
        package, parts = self.package(source.path), module.split(".")
        if package[:1] != parts[:1]:
            return 0, module
        nodes = [node for node in leading(source.tree) if isinstance(node, IMPORTS)]
        is_absolute = any(parts[0] in self.imported(source.path, node) for node in nodes) or (
            parts[0] in self._tops and self._namespaces.isdisjoint(list(source.path.parents)[: len(package)])
        )
        if is_absolute and not any(getattr(node, "level", 0) for node in nodes):
            return 0, module
        common = len(list(itertools.takewhile(lambda pair: pair[0] == pair[1], zip(package, parts))))
        return len(package) - common + 1, ".".join(parts[common:])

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
                names |= set(map(bound_by, node.names))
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
