"""What the files of a project do to one another: which names they define, assign, read and patch.

The survey reads the given files, the modules that those import, and the files around them that mention them.
It goes by names alone, so it errs on the side of seeing a use where there is none.
"""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from .finding import neighbours
from .project import Project, is_standard
from .reading import Source, read_tree
from .syntax import FUNCTIONS, IMPORTS, dotted, statements, text_of

# Who provides a module.
STANDARD, OURS, FOREIGN = "the standard library", "the project", "another package"
# Calls that replace an attribute, which they get as a string: `patch("app.db.connect")`.
PATCHERS = {"patch", "object", "setattr", "delattr", "multiple"}
# Calls that replace functions all over the standard library, as those of gevent and eventlet do.
MONKEY_PATCH = re.compile(r"monkey\.patch|monkey_patch|patch_all")


class Origins:
    """Where the imported names of one file come from. A relative import starts with a dot."""

    def __init__(self, tree: ast.Module) -> None:
        self.names: dict[str, list[str]] = defaultdict(list)
        # The functions and classes at its top.
        self.defined = {node.name for node in tree.body if isinstance(node, (*FUNCTIONS, ast.ClassDef))}
        for node in statements(tree):
            for own in node.names if isinstance(node, IMPORTS) else ():
                if isinstance(node, ast.ImportFrom):
                    module = "." * bool(node.level) + (node.module or "")
                    self.names[own.asname or own.name].append(f"{module.rstrip('.')}.{own.name}")
                else:
                    top = own.name.partition(".")[0]
                    self.names[own.asname or top].append(own.name if own.asname else top)

    def of(self, node: ast.AST) -> list[str]:
        """What an expression may be in full: `numpy.zeros` for `np.zeros`. Nothing if it is not imported."""
        head, *rest = dotted(node) or [""]
        return [".".join([origin, *rest]) for origin in self.names.get(head, ())]

    def last_word(self, node: ast.AST) -> str:
        """What an expression is called where it is defined: `warn` for `w`, if that is imported as `w`."""
        if isinstance(node, ast.Name):
            return next((own.rpartition(".")[2] for own in self.of(node)), node.id)
        return node.attr if isinstance(node, ast.Attribute) else ""


@dataclass(eq=False)
class Definition:
    node: ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef
    origins: Origins
    # The class that it is a method of.
    owner: ast.ClassDef | None


class Survey:
    def __init__(self, sources: list[Source], others: Iterable[Path]) -> None:
        trees = {source.path: source.tree for source in sources}
        trees |= _users(list(trees), others)
        self.project = Project(trees)
        self.project.sources.update((source.path, source) for source in sources)
        self._add_imported(trees, [source.path for source in sources])
        # The files that some other file imports.
        self.imported: set[Path] = {
            file for path, tree in trees.items() for file in self._imported_by(path, tree)
        }
        self._tops = {self.project.name(path).partition(".")[0] for path in trees}
        self.definitions: dict[str, list[Definition]] = defaultdict(list)
        # Assignments at the top of a module, as the name and its value: `warn_old = partial(warn, ...)`.
        self.aliases: list[tuple[str, ast.expr, Origins]] = []
        # Pairs such as `("db", "connect")`, for `db.connect = ...` and for any mention of `db.connect`.
        # A `*` stands for any module, or for any name.
        self._assigned: set[tuple[str, str]] = set()
        self._read: set[tuple[str, str]] = set()
        # The pairs of a class and a method that is used apart from an instance: `run = Base.run`.
        self.borrowed: set[tuple[str, str]] = set()
        self.is_monkey_patched = self.has_weak_references = False
        for tree in trees.values():
            self._scan(tree)
        # The attributes that are assigned to anything but `self`.
        self.assigned_attributes = {name for holder, name in self._assigned if holder not in ("self", "cls")}

    def _imported_by(self, path: Path, tree: ast.Module) -> set[Path]:
        nodes = (node for node in statements(tree) if isinstance(node, IMPORTS))
        modules = {module for node in nodes for module in self.project.imported(path, node)}
        return {file for module in modules if (file := self.project.file(path, module))}

    def _add_imported(self, trees: dict[Path, ast.Module], pending: list[Path]) -> None:
        seen = set(pending)
        while pending:
            path = pending.pop()
            for file in sorted(self._imported_by(path, trees[path]) - seen):
                seen.add(file)
                if tree := trees.get(file) or read_tree(file):
                    trees[file] = tree
                    pending.append(file)

    def _scan(self, tree: ast.Module) -> None:
        origins = Origins(tree)
        owners: dict[ast.AST, ast.ClassDef] = {}
        with_self: set[ast.AST] = set()
        # With these, any variable of the file may hold any module.
        is_dynamic = any(
            own[0].startswith(("importlib", "pkgutil", "runpy")) for own in origins.names.values()
        )
        self.has_weak_references |= any(own[0].startswith("weakref") for own in origins.names.values())
        for node in tree.body:
            if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
                self.aliases.append((node.targets[0].id, node.value, origins))
        for part in ast.walk(tree):
            if isinstance(part, ast.Attribute):
                pair = (origins.last_word(part.value), part.attr)
                self._read.update([pair, (pair[0], "*")] if part.attr == "__dict__" else [pair])
                if is_dynamic and not origins.of(part.value) and pair[0] not in ("self", "cls"):
                    self._read.add(("*", part.attr))
                if not isinstance(part.ctx, ast.Load):
                    self._assigned.add(pair)
                elif part not in with_self:
                    self.borrowed.add(pair)
            elif isinstance(part, ast.Call):
                if part.args and getattr(part.args[0], "id", None) == "self":
                    with_self.add(part.func)
                self._scan_call(part, origins)
            elif isinstance(part, ast.ImportFrom):
                self._read.update(((part.module or "").rpartition(".")[2], own.name) for own in part.names)
            elif isinstance(part, (*FUNCTIONS, ast.ClassDef)):
                self.definitions[part.name].append(Definition(part, origins, owners.get(part)))
                if isinstance(part, ast.ClassDef):
                    owners.update(dict.fromkeys(part.body, part))

    def _scan_call(self, node: ast.Call, origins: Origins) -> None:
        name = origins.last_word(node.func)
        if "patch" in name:
            self.is_monkey_patched |= any(map(MONKEY_PATCH.search, origins.of(node.func)))
        if name in ("dir", "vars", "getmembers") and node.args:
            self._read.add((origins.last_word(node.args[0]), "*"))
        if name in PATCHERS or name in ("getattr", "hasattr"):
            words: list[str] = []
            for own in node.args[:2]:
                words += (text_of(own) or origins.last_word(own)).split(".")
            pairs = set(zip(words, words[1:]))
            pairs |= {(word, own.arg or "") for word in words[-1:] for own in node.keywords}
            self._read |= pairs
            # Of `app.db.connect`, only the end is replaced.
            if name in PATCHERS:
                first = words[: len(words) - (len(node.args) > 1)]
                self._assigned |= pairs - set(zip(first, first[1:-1]))

    def _stem(self, module: Path | str) -> str:
        return (self.project.name(module) if isinstance(module, Path) else module).rpartition(".")[2]

    def is_assigned(self, module: Path | str, name: str) -> bool:
        """Whether some file assigns or patches `module.name`."""
        return (self._stem(module), name) in self._assigned

    def is_read(self, module: Path, name: str) -> bool:
        """Whether some file reads or imports `module.name`."""
        return not self._read.isdisjoint([(self._stem(module), name), (self._stem(module), "*"), ("*", name)])

    def provider(self, origin: str) -> str:
        """Who provides the module that a dotted name starts with."""
        top = origin.partition(".")[0]
        return OURS if not top or top in self._tops else STANDARD if is_standard(top) else FOREIGN


def _users(given: list[Path], others: Iterable[Path]) -> dict[Path, ast.Module]:
    """The files around the `given` ones that may use them, as they share a folder or mention their names."""
    folders = {path.parent for path in given}
    names = {path.stem.encode() for path in given} | {folder.name.encode() for folder in folders}
    trees = {}
    for path in sorted({*others, *neighbours(given)} - set(given)):
        is_near = path.with_name("__init__.py").exists() and path.parent in folders
        if tree := read_tree(path, None if is_near else {*names, b"__main__", b"monkey", b"monkey_patch"}):
            trees[path] = tree
    return trees
