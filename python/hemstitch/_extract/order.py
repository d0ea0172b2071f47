"""The order of evaluation: which differences between sites can be passed as values.

A call evaluates its arguments first, and once. That is right for what is *inert*, whose value is the same
whenever it is taken, and for what is *early*, which the site evaluates once and before anything else can be
observed.
"""

from __future__ import annotations

import ast

from . import flow
from .syntax import LOOPS
from .units import Site, Unit, Variable

# These evaluate all their children from the left, and only then do something.
IN_ORDER = (
    ast.Call,
    ast.BinOp,
    ast.UnaryOp,
    ast.Attribute,
    ast.Subscript,
    ast.Starred,
    ast.Return,
    ast.Raise,
)
# The same, but what they do cannot be observed.
QUIET = (ast.Expr, ast.Tuple, ast.List, ast.Slice)
# These surely evaluate their first child, once.
FIRST = (
    ast.If,
    ast.IfExp,
    ast.BoolOp,
    ast.With,
    ast.withitem,
    ast.ListComp,
    ast.SetComp,
    ast.DictComp,
    ast.GeneratorExp,
)
REPEATING = (*LOOPS, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


def is_inert(site: Site, at: int, assigned: set[Variable]) -> bool:
    unit, node = site.unit, site.unit.nodes[at]
    if at in unit.variables:
        own = unit.variables[at]
        return (
            own not in assigned
            and not own.is_volatile
            and not flow.may_change(unit, site.start, own)
            and _stays(site, at)
            and flow.is_bound(unit, site.start, own)
        )
    if at in unit.globals:
        fixed_from = unit.globals[at].fixed_from
        return fixed_from is not None and fixed_from < _top_line(unit, site.start) and at not in unit.ties
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, (ast.USub, ast.UAdd)):
        return isinstance(node.operand, ast.Constant) and isinstance(
            node.operand.value, (int, float, complex)
        )
    is_once = runs_once(site, at)
    if isinstance(node, ast.Tuple) or (is_once and isinstance(node, ast.List)):
        return all(is_inert(site, child, assigned) for child in unit.children(at))
    return isinstance(node, ast.Constant) or (is_once and isinstance(node, ast.Dict) and not node.keys)


def runs_once(site: Site, at: int) -> bool:
    """Whether the site evaluates the position at most once."""
    unit = site.unit
    return not any(isinstance(unit.nodes[own], REPEATING) for own in unit.ancestors(at) if site.has(own))


def is_fresh(unit: Unit, at: int) -> bool:
    """Whether each evaluation makes something new that can change."""
    return any(isinstance(node, (ast.List, ast.Dict)) for node in unit.nodes[at : unit.ends[at]])


def _stays(site: Site, at: int) -> bool:
    """Whether the variable at the position is read while the site runs, and not by a closure afterwards."""
    unit = site.unit
    closures = [own for own in unit.ancestors(at) if site.has(own)]
    return not any(isinstance(unit.nodes[own], (ast.Lambda, ast.GeneratorExp)) for own in closures)


def _top_line(unit: Unit, at: int) -> int:
    """The first line of the module's statement that the position is in."""
    while unit.outer:
        unit, at = unit.outer
    line: int = unit.nodes[[at, *unit.ancestors(at)][-2]].lineno
    return line


def early_holes(site: Site, assigned: set[Variable]) -> list[int]:
    """The early holes, in the order in which they run."""
    walk = _Walk(site, assigned)
    walk.all(site.roots)
    return walk.early


class _Walk:
    """Each method returns whether it got through its code with nothing observable."""

    def __init__(self, site: Site, assigned: set[Variable]) -> None:
        self.site, self.unit, self.assigned = site, site.unit, assigned
        self.early: list[int] = []
        self.written: set[Variable] = set()

    def all(self, positions: list[int]) -> bool:
        return all(map(self.node, positions))

    def hole(self, at: int) -> bool:
        inside = range(at, self.unit.ends[at])
        for own in filter(None, map(self.unit.variables.get, inside)):
            if own in self.written or (
                own in self.assigned and any(captor in inside for captor in own.captors)
            ):
                return False
        self.early.append(at)
        return True

    def node(self, at: int) -> bool:
        unit = self.unit
        node, children = unit.nodes[at], list(unit.children(at))
        if at in self.site.holes:
            return self.hole(at)
        if at in unit.globals:
            return unit.globals[at].fixed_from is not None
        if at in unit.variables or isinstance(node, ast.Constant):
            return True
        if isinstance(node, QUIET) or (isinstance(node, ast.keyword) and node.arg):
            return self.all(children)
        if isinstance(node, ast.Dict) and all(isinstance(key, ast.Constant) for key in node.keys):
            return self.all(children)
        if isinstance(node, ast.Assign):
            is_quiet = self.node(children[-1]) and all(isinstance(own, ast.Name) for own in node.targets)
            self.written.update(filter(None, (unit.variables.get(target + 1) for target in children[:-1])))
            return is_quiet
        if isinstance(node, IN_ORDER):
            self.all(children)
        elif isinstance(node, ast.Compare):
            self.all(children[:2])
        elif isinstance(node, FIRST):
            self.node(children[0])
        elif isinstance(node, ast.For) or (
            isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name)
        ):
            self.node(children[1])
        return False
