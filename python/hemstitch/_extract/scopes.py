"""Python's scopes: which variable, or which global, each name stands for."""

from __future__ import annotations

import ast
import builtins
from dataclasses import dataclass, field

from . import ties
from .loading import only_defines
from .syntax import FUNCTIONS
from .units import WRITE, Global, Unit, Variable


@dataclass(eq=False)
class Scope:
    unit: Unit
    parent: Scope | None
    # The position of its lambda or comprehension, if it is one.
    binder: int | None = None
    is_class: bool = False
    # It is a lambda or a generator that may run after the expression that it is in.
    is_deferred: bool = False
    names: dict[str, Variable] = field(default_factory=dict)
    globals: set[str] = field(default_factory=set)
    nonlocals: set[str] = field(default_factory=set)

    def declare(self, name: str) -> Variable:
        if name not in self.names:
            variable = self.names[name] = Variable(name, self.unit, self.binder)
            if self.binder is None and not self.is_class:
                variable.bit = 1 << len(self.unit.own)
                self.unit.own.append(variable)
        return self.names[name]


@dataclass
class Mention:
    name: str
    scope: Scope
    unit: Unit
    at: int
    is_unsure: bool = False


def _owner(name: str, scope: Scope, top: Scope) -> tuple[Scope, int | None]:
    """The scope that `name` belongs to, and the innermost closure on the way there that may run later."""
    captor, own = None, scope
    while own.parent is not None:
        if own is scope or not own.is_class:
            if name in own.globals:
                return top, captor
            if name in own.names:
                return own, captor
        captor = own.binder if captor is None and own.is_deferred else captor
        own = own.parent
    return top, captor


def resolve(mentions: list[Mention], top: Scope) -> None:
    """Give each mention its variable or its global, and each variable what is known of it."""
    for own in mentions:
        if own.unit.accesses[own.at] & WRITE and own.name not in own.scope.nonlocals:
            (top if own.name in own.scope.globals else own.scope).declare(own.name)
    at_top = []
    for own in mentions:
        scope, captor = _owner(own.name, own.scope, top)
        # In a class, a name that has no value yet is looked up among the globals.
        variable = (top if scope.is_class and not own.unit.accesses[own.at] & WRITE else scope).names.get(
            own.name
        )
        if variable is not None:
            is_inside = variable.unit is own.unit
            variable.is_unsure |= own.is_unsure
            if own.unit.accesses[own.at] & WRITE:
                variable.writes += [own.at] * is_inside
                variable.is_volatile |= not is_inside
            elif not is_inside or captor is not None:
                variable.captors.append(captor if is_inside and captor is not None else -1)
            own.unit.variables[own.at] = variable
        if scope is top:
            at_top.append(own)

    meanings = _Meanings(top)
    for variable in top.names.values():
        variable.is_volatile |= meanings.is_assigned_elsewhere(variable)
    for own in at_top:
        meaning, is_defined = meanings.of(own.name)
        # In the module's own code, what is assigned is a variable like any other.
        if own.unit is not top.unit or is_defined or own.name not in top.names:
            own.unit.variables.pop(own.at, None)
            own.unit.globals[own.at] = meaning
            if own.unit.accesses[own.at] & WRITE:
                own.unit.ties[own.at] = ties.SCOPE


class _Meanings:
    """The globals of one module."""

    def __init__(self, top: Scope) -> None:
        context = top.unit.context
        self.top, self.source, self.survey = top, context.source, context.knowledge.survey
        self.project = self.survey.project
        # The first line at which the module does more than define things, and so may patch another.
        acting = (own for own in self.source.tree.body if not only_defines(own, context.origins, self.survey))
        self.acts_from = next((own.lineno for own in acting), len(self.source.lines) + 1)
        imports = (node for node in top.unit.nodes if isinstance(node, ast.ImportFrom))
        self.stars = [node for node in imports if node.names[0].name == "*"]
        self.known: dict[str, tuple[Global, bool]] = {}

    def is_assigned_elsewhere(self, variable: Variable) -> bool:
        """Whether another file may assign the module's variable, as with `settings.DEBUG = True`.

        A plain variable may be assigned by way of any name, as in `module.DEBUG = True`. A function or an
        import counts only if this module is named.
        """
        unit = self.top.unit
        if self.survey.is_assigned(self.source.path, variable.name):
            return True
        nodes = (unit.nodes[unit.statement(at)] for at in variable.writes)
        return variable.name in self.survey.assigned_attributes and any(
            not isinstance(node, (*FUNCTIONS, ast.ClassDef, ast.Import, ast.ImportFrom)) for node in nodes
        )

    def of(self, name: str) -> tuple[Global, bool]:
        """The meaning, and whether an import or a definition gives it once and for all."""
        if name not in self.known:
            variable = self.top.names.get(name)
            self.known[name] = (self._unbound(name), False) if variable is None else self._bound(variable)
        return self.known[name]

    def _own(self, name: str, fixed_from: int | None = None) -> Global:
        is_fixed = not self.top.unit.is_reflective
        return Global(name, owner=self.source.name, fixed_from=fixed_from if is_fixed else None)

    def _from(self, node: ast.ImportFrom, original: str, name: str) -> Global:
        module = self.project.absolute(self.source.path, node)
        if module is None or node.lineno > self.acts_from or self._may_be_replaced(module, original):
            return self._own(name, node.lineno)
        statement = f"from {module} import {original}" + f" as {name}" * (name != original)
        return Global(name, statement, module, fixed_from=node.lineno)

    def _may_be_replaced(self, module: str, name: str) -> bool:
        """Whether importing `name` from `module` at another time may give another object."""
        if self.survey.is_assigned(module, name):
            return True
        if self.project.file(self.source.path, module) is None:
            return self.survey.is_monkey_patched
        is_assigned = name in self.survey.assigned_attributes and name not in self.survey.definitions
        return is_assigned or self.project.rebinds(self.source.path, module, name)

    def _stars_with(self, name: str) -> tuple[list[ast.ImportFrom], list[ast.ImportFrom]]:
        """The star imports that bring `name`, and those that may."""
        exports = [(node, self.project.exports(self.source.path, node)) for node in self.stars]
        return [node for node, own in exports if own and name in own], [
            node for node, own in exports if own is None
        ]

    def _unbound(self, name: str) -> Global:
        (sure, unknown), is_builtin = self._stars_with(name), hasattr(builtins, name)
        if self.survey.is_assigned(self.source.path, name):
            return self._own(name)
        if name.startswith("_") or any(node not in self.source.tree.body for node in sure + unknown):
            return self._own(name)
        if not sure and not unknown:
            return Global(name, fixed_from=0) if is_builtin else self._own(name)
        last = max(sure + unknown, key=lambda node: node.lineno)
        is_certain = last in sure or (len(sure + unknown) == 1 and not is_builtin)
        return self._from(last, name, name) if is_certain else self._own(name, last.lineno)

    def _bound(self, variable: Variable) -> tuple[Global, bool]:
        unit, name = self.top.unit, variable.name
        statements = [unit.statement(at) for at in variable.writes]
        if (
            variable.is_volatile
            or variable.is_unsure
            or not statements
            or any(unit.parents[at] for at in statements)
        ):
            return self._own(name), False
        node = unit.nodes[statements[0]]
        if any(star.lineno > node.lineno for stars in self._stars_with(name) for star in stars):
            return self._own(name), False
        imports = {
            self._import(unit.nodes[own], unit.nodes[at], name)
            for own, at in zip(statements, variable.writes)
        }
        if len(imports) == 1 and (meaning := imports.pop()):
            return meaning, True
        is_definition = isinstance(node, (*FUNCTIONS, ast.ClassDef))
        if len(statements) == 1 and (is_definition or _is_constant(name, node)):
            return self._own(name, node.end_lineno), is_definition
        return self._own(name), False

    def _import(self, statement: ast.AST, alias: ast.AST, name: str) -> Global | None:
        if isinstance(statement, ast.ImportFrom) and isinstance(alias, ast.alias):
            return self._from(statement, alias.name, name)
        if isinstance(statement, ast.Import) and isinstance(alias, ast.alias):
            return Global(name, f"import {ast.unparse(alias)}", alias.name, fixed_from=statement.lineno)
        return None


def _is_constant(name: str, node: ast.AST) -> bool:
    """Whether an assignment is not meant to be changed, even by a module that the survey has not seen.

    `LIMIT = 3` and `_pattern = re.compile(...)` are constants.
    `retries = 3` and `DEBUG = False` are settings.
    """
    if not isinstance(node, (ast.Assign, ast.AnnAssign)):
        return False
    if isinstance(node, ast.AnnAssign) and "Final" in ast.dump(node.annotation):
        return True
    is_switch = isinstance(node.value, ast.Constant) and isinstance(node.value.value, (bool, type(None)))
    return not is_switch and (
        name.isupper() or (name.startswith("_") and not isinstance(node.value, ast.Constant))
    )
