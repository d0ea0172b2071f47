"""What importing a file loads, and whether anybody could tell if that happened at another time."""

from __future__ import annotations

import ast
import builtins
from collections.abc import Iterable, Mapping
from pathlib import Path

from .project import is_standard, packages
from .reading import Source
from .survey import STANDARD, Origins, Survey
from .syntax import FUNCTIONS, IMPORTS, Import, at_import, bound_by, dotted, is_for_types, leading

# The modules of the standard library that some platforms or builds lack, or that act when they are imported.
UNSURE = {
    *("antigravity", "bz2", "crypt", "ctypes", "curses", "dbm", "fcntl", "grp", "idlelib", "lzma", "msilib"),
    *("msvcrt", "nis", "nt", "ossaudiodev", "posix", "pty", "pwd", "readline", "resource", "rlcompleter"),
    *(
        "spwd",
        "sqlite3",
        "ssl",
        "syslog",
        "termios",
        "this",
        "tkinter",
        "tty",
        "turtle",
        "winreg",
        "winsound",
    ),
}
# Calls into these modules only make a value, as `re.compile(...)` does.
QUIET_MODULES = {
    *("abc", "collections", "contextlib", "dataclasses", "enum", "functools", "gettext", "math", "operator"),
    *("re", "string", "typing"),
}
LOUD_BUILTINS = {"__import__", "eval", "exec", "input", "open", "print", "setattr"}
# Importing these has no effect, and type annotations need them.
FOR_TYPES = {"__future__", "collections", "collections.abc", "typing"}


class Loading:
    """It reads the `current` version of the given files, and any other file from the disk."""

    def __init__(self, survey: Survey, current: Mapping[Path, Source]) -> None:
        self.survey, self.project, self.current = survey, survey.project, current
        self._edges: dict[Path, tuple[set[str], set[str]]] = {}
        self._sure: dict[Path, set[str]] = {}
        self._loads: dict[Path, set[str]] = {}
        self._quiet: dict[Path, bool] = {}

    def _tree(self, path: Path) -> ast.Module:
        source = self.current.get(path) or self.project.source(path)
        return source.tree if source else ast.Module([], [])

    def _files(self, path: Path, modules: Iterable[str]) -> set[Path]:
        return {file for module in modules if (file := self.project.file(path, module))}

    def _modules(self, path: Path, nodes: Iterable[ast.AST]) -> set[str]:
        imports = (node for node in nodes if isinstance(node, IMPORTS))
        return {module for node in imports for module in self.project.imported(path, node)}

    def at_start(self, path: Path) -> set[str]:
        """The modules of the imports that the file starts with."""
        return self._modules(path, leading(self._tree(path)))

    def loads(self, path: Path) -> set[str]:
        """The modules that importing the file surely loads: its packages, its imports, theirs and so on."""
        if path not in self._loads:
            modules = self._loads[path] = set(packages(self.project.name(path)))
            pending = list(seen := {path, *self._files(path, modules)})
            while pending:
                file = pending.pop()
                if file not in self._sure:
                    self._sure[file] = self._modules(file, self._tree(file).body)
                new = self._sure[file] - modules
                modules |= new
                pending += self._files(path, new) - seen
                seen.update(pending)
        return self._loads[path]

    def real(self, path: Path, modules: set[str]) -> set[str]:
        """Those of `modules` that are not known to be something else, as `math.floor` is."""

        def is_module(name: str) -> bool:
            top = name.partition(".")[0]
            if self.project.file(path, top):
                return self.project.file(path, name) is not None
            return name == top or not is_standard(top)

        return set(filter(is_module, modules))

    def reach(self, paths: Iterable[Path], started: set[str]) -> set[Path]:
        """The files that importing `paths` may run, or needs to be complete.

        The packages that have `started` are not run again. So they count only where something is taken from
        them.
        """
        pending = list(reached := set(paths))
        while pending:
            path = pending.pop()
            loaded, needed = self._imports(path)
            files = self._files(path, loaded - started | needed) - reached
            reached |= files
            pending += files
        return reached

    def _imports(self, path: Path) -> tuple[set[str], set[str]]:
        """The modules that importing the file may load, and those that it takes something from meanwhile."""
        if path not in self._edges:
            nodes = list(at_import(self._tree(path)))
            used = {node.id for node in nodes if isinstance(node, ast.Name)}
            needs = (self._needed(path, node, used) for node in nodes if isinstance(node, IMPORTS))
            self._edges[path] = self._modules(path, nodes), {module for own in needs for module in own}
        return self._edges[path]

    def _needed(self, path: Path, node: Import, used: set[str]) -> set[str]:
        if isinstance(node, ast.Import):
            return {own.name for own in node.names if bound_by(own) in used}
        base = self.project.absolute(path, node)
        are_modules = all(self.project.file(path, f"{base}.{own.name}") for own in node.names)
        return {base} if base and not are_modules else set()

    def is_quiet(self, path: Path, module: str) -> bool:
        """Whether importing `module` from the file surely succeeds, and does nothing but define things."""
        started = set(packages(".".join(self.project.package(path))))
        for file in self.reach(self._files(path, set(packages(module)) - started), started):
            if file not in self._quiet:
                tree = self._tree(file)
                origins, (loaded, _) = Origins(tree), self._imports(file)
                self._quiet[file] = all(self._is_sure(file, own) for own in loaded) and all(
                    only_defines(node, origins, self.survey) for node in tree.body
                )
            if not self._quiet[file]:
                return False
        return self._is_sure(path, module)

    def _is_sure(self, path: Path, module: str) -> bool:
        """Whether `module` is the project's, or one of the standard library that is there everywhere."""
        top = module.partition(".")[0]
        is_ours = self.project.file(path, top) is not None or [top] == self.project.package(path)[:1]
        return is_ours or (is_standard(top) and top not in UNSURE and top.strip("_") in (top, "future"))


def only_defines(statement: ast.stmt, origins: Origins, survey: Survey) -> bool:
    """Whether a statement of a module only binds names, as `WORD = re.compile(...)` and a plain `def` do."""

    def is_quiet(callee: ast.AST) -> bool:
        if found := origins.of(callee):
            are_known = all(
                own == "logging.getLogger" or own.partition(".")[0] in QUIET_MODULES for own in found
            )
            return are_known and all(survey.provider(own) == STANDARD for own in found)
        if isinstance(callee, ast.Name):
            return hasattr(builtins, callee.id) and callee.id not in LOUD_BUILTINS
        return hasattr(str, getattr(callee, "attr", "")) or dotted(callee)[-1:] in (["setter"], ["deleter"])

    for node in () if is_for_types(statement) else at_import(statement):
        callees = [node.func] if isinstance(node, ast.Call) else []
        if isinstance(node, (*FUNCTIONS, ast.ClassDef)):
            callees = [own for own in node.decorator_list if not isinstance(own, ast.Call)]
        changes = isinstance(node, (ast.Attribute, ast.Subscript)) and not isinstance(node.ctx, ast.Load)
        if changes or isinstance(node, (ast.Raise, ast.Assert, ast.With)) or not all(map(is_quiet, callees)):
            return False
    return True
