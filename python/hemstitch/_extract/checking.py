"""Runs mypy on the project as it stands in memory: for the type of each expression, and for its errors."""

from __future__ import annotations

import ast
import gc
import io
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mypy import build, nodes
from mypy.errors import CompileError
from mypy.main import process_options
from mypy.modulefinder import BuildSource
from mypy.options import Options
from mypy.server.subexpr import get_subexpressions
from mypy.types import Type

from .options import nearest
from .project import Project
from .reading import NEWLINE, Source

ERROR = re.compile(r"(.+?):(\d+): error: (.*)")
SECTION = re.compile(rb"^\s*\[+(?:tool\.)?mypy\b", re.MULTILINE)


class Unchecked(Exception):
    """mypy could not check the files. The message is what it said."""


class Error(NamedTuple):
    path: Path
    line: int
    message: str


def _options(root: Path, cache: str) -> Options:
    """The project's own settings, made strict. Its plugins are left out, since they are code."""
    files = nearest([str(root)], "mypy.ini", ".mypy.ini", "pyproject.toml", "setup.cfg")
    config = next((str(path) for path in files if SECTION.search(path.read_bytes())), "")
    # mypy wants a file on its command line, but only the options are kept.
    flags = ["--strict", "--python-executable", sys.executable, "--config-file", config, __file__]
    options = process_options(flags, io.StringIO(), io.StringIO())[1]
    options.plugins, options.report_dirs, options.cache_dir = [], {}, cache
    options.export_types = options.preserve_asts = options.show_absolute_path = options.incremental = True
    options.pretty = options.show_column_numbers = options.show_error_end = options.show_error_context = False
    options.warn_unused_configs, options.many_errors_threshold, options.output = False, -1, None
    # Newer versions have workers, which keep the types to themselves, and a parser that may read a file from
    # the disk although it is given the text. Python's parser also counts columns as our own trees do.
    for name, value in (("num_workers", 0), ("native_parser", False)):
        if hasattr(options, name):
            setattr(options, name, value)
    return options


class Checked:
    """What mypy says about `sources`, which are imported from one `root`. It keeps its files in `cache`."""

    def __init__(self, sources: Iterable[Source], root: Path, project: Project, cache: str) -> None:
        self._names = {source.path: project.name(source.path) for source in sources}
        inputs = [
            BuildSource(str(own.path), self._names[own.path], NEWLINE.sub("\n", own.text), str(root))
            for own in sources
        ]
        printed, collector = io.StringIO(), (gc.isenabled(), gc.get_threshold())
        # An earlier run has left its trees behind.
        gc.collect()
        try:
            self._result = build.build(inputs, _options(root, cache), stdout=printed, stderr=printed)
        except CompileError as error:
            raise Unchecked(next(iter(error.messages), "")) from None
        except (SystemExit, OSError, RecursionError) as error:
            raise Unchecked(printed.getvalue().partition("\n")[0] or repr(error)) from None
        finally:
            gc.enable() if collector[0] else gc.disable()
            gc.set_threshold(*collector[1])
        found = filter(None, map(ERROR.match, self._result.errors))
        self.errors = [Error(Path(own[1]), int(own[2]), own[3]) for own in found]
        self.modules = self._result.files
        self._expressions: dict[Path, dict[tuple[object, ...], nodes.Expression]] = {}

    def module(self, source: Source) -> nodes.MypyFile:
        return self.modules[self._names[source.path]]

    def _expression(self, source: Source, node: ast.expr) -> nodes.Expression | None:
        if source.path not in self._expressions:
            self._expressions[source.path] = {
                (isinstance(own, nodes.NameExpr), own.line, own.column, own.end_line, own.end_column): own
                for own in reversed(get_subexpressions(self.module(source)))
                if own in self._result.types or isinstance(own, nodes.NameExpr)
            }
        # To mypy, `True` and `None` are names.
        is_name = isinstance(node, ast.Name) or (
            isinstance(node, ast.Constant) and isinstance(node.value, (bool, type(None)))
        )
        key = (is_name, node.lineno, node.col_offset, node.end_lineno, node.end_col_offset)
        return self._expressions[source.path].get(key)

    def type_of(self, source: Source, node: ast.expr) -> Type | None:
        """`None` in code that mypy skips, such as that for another platform."""
        own = self._expression(source, node)
        return None if own is None else self._result.types.get(own)

    def declared_type(self, source: Source, node: ast.expr) -> Type | None:
        """That of a variable wherever it stands, whatever is known of its value here."""
        variable = getattr(self._expression(source, node), "node", None)
        return variable.type if isinstance(variable, nodes.Var) else None
