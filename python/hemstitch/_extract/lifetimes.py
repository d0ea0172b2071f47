"""Which variables may keep a resource alive.

A variable that moves into a new function is freed when that returns. A file would then be closed, a lock
released and a temporary folder removed, although the code after the call may rely on them.
"""

from __future__ import annotations

import ast
import builtins
import io
import re
from collections.abc import Iterator
from enum import IntEnum

from .survey import FOREIGN, OURS, STANDARD, Definition, Origins, Survey
from .units import READ, Site, Variable


class Risk(IntEnum):
    """What is known of a value."""

    # It is data, or something else holds it.
    PLAIN = 0
    # A function made it of which nothing is known, such as one from `from dsl import *`.
    UNKNOWN = 1
    # Another package made it, or a method that the project does not define.
    DOUBTFUL = 2
    RESOURCE = 3


# The parts of the standard library that make only data. Any other may make a resource.
PLAIN_MODULES = re.compile(
    r"(?:abc|array|ast|base64|binascii|bisect|calendar|cmath|codecs|collections|copy|csv|dataclasses|datetime"
    r"|decimal|difflib|email|enum|fnmatch|fractions|functools|gettext|glob|hashlib|heapq|html|inspect|itertools"
    r"|json|locale|logging\.getLogger|math|operator|pathlib|pickle|platform|posixpath|pprint|random|re|shlex"
    r"|shutil|statistics|string|struct|sys|textwrap|time|traceback|types|typing|unicodedata|urllib\.parse|uuid"
    r"|xml|zlib|io\.(?:StringIO|BytesIO)|os\.(?:path|environ|get\w+|listdir|stat|fspath|fs\w+code))\b"
)
DATA_TYPES = (str, bytes, int, float, list, dict, set, re.Pattern, re.Match, io.StringIO)
# `pop` gives away what its container held, so it is not among them.
DATA_METHODS = {name for kind in DATA_TYPES for name in dir(kind)} - {"pop", "popitem", "detach", "__enter__"}
# A class with one of these has something to give back.
FINALISERS = {"__del__", "__exit__", "__aexit__", "close", "release", "cleanup"}
# Builtins whose result holds none of their arguments.
SCALARS = {
    "abs",
    "all",
    "any",
    "bool",
    "float",
    "hash",
    "int",
    "isinstance",
    "len",
    "repr",
    "round",
    "str",
    "sum",
}


class Lifetimes:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self._risks: dict[Definition, Risk] = {}

    def may_hold_resource(self, site: Site, variable: Variable, origins: Origins) -> bool:
        """Whether it may matter that `variable`, which the site assigns, is freed at the site's end."""
        unit = site.unit
        values = list(
            filter(None, (_value(unit.nodes[unit.statement(at)]) for at in variable.writes if site.has(at)))
        )
        risk = self._highest(values, origins, None)
        # After `old, self.link = self.link, None`, only the variable holds what the attribute did.
        taken = {
            own.attr
            for value in values
            for own in getattr(value, "elts", [value])
            if isinstance(own, ast.Attribute)
        }
        if taken and any(
            getattr(own, "attr", None) in taken and not isinstance(own.ctx, ast.Load) for own in unit.nodes
        ):
            risk = max(risk, Risk.DOUBTFUL)
        if risk == Risk.PLAIN:
            return False
        reads = [
            at
            for at in range(site.start, site.end)
            if unit.variables.get(at) is variable and unit.accesses[at] & READ
        ]
        uses = [(unit.nodes[at], unit.nodes[unit.parents[at]]) for at in reads]
        if any(getattr(use, "attr", "") in FINALISERS or isinstance(use, ast.withitem) for _, use in uses):
            return False
        if risk == Risk.RESOURCE:
            return True
        if any(_is_use_of_data(*pair) for pair in uses):
            return False
        # In `a = f(x); b = g(a)`, the variable only names a step of `g(f(x))`.
        is_step = all(
            isinstance(use, (ast.Call, ast.keyword))
            and not isinstance(unit.nodes[unit.statement(at)], ast.Expr)
            for at, (_, use) in zip(reads, uses)
        )
        return not (risk == Risk.UNKNOWN and reads and is_step)

    def frees_resource(self, site: Site, variable: Variable, origins: Origins) -> bool:
        """Whether assigning `variable` may free a resource, which the caller of a new function would keep."""
        unit = site.unit
        values = (_value(unit.nodes[unit.statement(at)]) for at in variable.writes if at < site.start)
        return self._highest(list(filter(None, values)), origins, None) == Risk.RESOURCE

    def _of(self, node: ast.AST, origins: Origins, local: dict[str, list[ast.expr]] | None = None) -> Risk:
        """`local` has the values of the variables that are yet to be looked at."""
        if isinstance(node, ast.Name):
            return self._highest(local.pop(node.id, []) if local else [], origins, local)
        if isinstance(node, ast.Call):
            risk = self._made_by(node.func, origins)
            if origins.last_word(node.func) in SCALARS:
                return risk
            # A wrapper holds what it is given: `csv.reader(open(path))`.
            arguments = [*node.args, *(own.value for own in node.keywords)]
            holds = self._highest(arguments, origins, local) == Risk.RESOURCE
            return (
                Risk.RESOURCE if holds or any(getattr(own, "id", "") == "open" for own in arguments) else risk
            )
        if isinstance(node, (ast.Attribute, ast.Subscript, ast.Compare, ast.JoinedStr, ast.UnaryOp)):
            return Risk.PLAIN
        # Whoever is given a function may hold it weakly, as signals do.
        if isinstance(node, ast.Lambda):
            return Risk.UNKNOWN
        parts = [own for own in ast.iter_child_nodes(node) if isinstance(own, ast.expr)]
        parts += [node.generators[0].iter] if isinstance(node, ast.GeneratorExp) else []
        risk = self._highest([own for own in parts if own is not getattr(node, "test", None)], origins, local)
        return Risk.PLAIN if isinstance(node, ast.BinOp) and risk < Risk.RESOURCE else risk

    def _highest(
        self, nodes: list[ast.expr], origins: Origins, local: dict[str, list[ast.expr]] | None
    ) -> Risk:
        return max((self._of(node, origins, local) for node in nodes), default=Risk.PLAIN)

    def _made_by(self, callee: ast.expr, origins: Origins) -> Risk:
        name = origins.last_word(callee)
        providers = {self.survey.provider(own): own for own in origins.of(callee)}
        if name == "open":
            return Risk.RESOURCE
        if STANDARD in providers:
            return Risk.PLAIN if PLAIN_MODULES.match(providers[STANDARD]) else Risk.RESOURCE
        if FOREIGN in providers:
            return Risk.DOUBTFUL
        is_method = not isinstance(callee, ast.Name) and OURS not in providers
        if is_method and name in DATA_METHODS:
            return Risk.PLAIN
        definitions = [own for own in self.survey.definitions.get(name, ()) if is_method or not own.owner]
        if definitions:
            return max(map(self._of_definition, definitions))
        if isinstance(callee, ast.Name) and not providers:
            return Risk.PLAIN if hasattr(builtins, name) else Risk.UNKNOWN
        return Risk.DOUBTFUL

    def _of_definition(self, definition: Definition) -> Risk:
        """The risk of what a function returns, or of a class's instances."""
        if definition not in self._risks:
            self._risks[definition] = Risk.PLAIN
            self._risks[definition] = max(self._risks_in(definition), default=Risk.PLAIN)
        return self._risks[definition]

    def _risks_in(self, definition: Definition) -> Iterator[Risk]:
        node, origins = definition.node, definition.origins
        parts = list(ast.walk(node))
        local: dict[str, list[ast.expr]] = {}
        results = []
        for part in parts:
            if isinstance(part, ast.Return) and part.value and not isinstance(node, ast.ClassDef):
                results.append(part.value)
            elif value := _value(part):
                targets = getattr(part, "targets", None) or [getattr(part, "target", part)]
                for own in (own for target in targets for own in getattr(target, "elts", [target])):
                    if isinstance(own, ast.Name):
                        local.setdefault(own.id, []).append(value)
                    elif isinstance(node, ast.ClassDef):
                        results.append(value)
        yield self._highest(results, origins, local)
        if isinstance(node, ast.ClassDef):
            bases = (own.value if isinstance(own, ast.Subscript) else own for own in node.bases)
            yield from (self._made_by(own, origins) for own in bases)
            if any(getattr(own, "name", None) in FINALISERS for own in node.body):
                yield Risk.RESOURCE
            if self.survey.has_weak_references:
                yield Risk.DOUBTFUL
        elif any(isinstance(own, (ast.Yield, ast.YieldFrom)) for own in parts):
            # A generator that is freed runs its `finally`, and leaves its `with`.
            yield from (Risk.RESOURCE for own in parts if isinstance(own, (ast.Try, ast.With)))


def _value(statement: ast.AST) -> ast.expr | None:
    """What a statement assigns. A loop and a `with` are done with their values when they end."""
    return statement.value if isinstance(statement, (ast.Assign, ast.AnnAssign, ast.AugAssign)) else None


def _is_use_of_data(node: ast.AST, use: ast.AST) -> bool:
    """Whether `use` indexes, counts or computes with `node`, which nobody does with a lock or a socket."""
    if isinstance(use, ast.Compare):
        return not isinstance(use.ops[0], (ast.Is, ast.IsNot))
    if isinstance(use, ast.Call):
        return getattr(use.func, "id", None) in ("len", "range", "sum", "sorted", "min", "max", "abs")
    if isinstance(use, ast.Attribute):
        return any(hasattr(kind, use.attr) for kind in (str, list, dict, set, re.Match))
    is_iterated = any(own.iter is node for own in getattr(use, "generators", ()))
    return is_iterated or isinstance(use, (ast.Subscript, ast.BinOp, ast.AugAssign, ast.Starred, ast.For))
