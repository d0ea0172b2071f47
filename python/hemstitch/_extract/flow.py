"""Which variables surely have a value at a statement, and which may be read after it.

A set of a unit's variables is an integer, with the bit of each. After a jump every variable counts as having
a value, so such a set is negative.
"""

from __future__ import annotations

import ast
from collections.abc import Mapping
from typing import Any

from .syntax import LOOPS
from .units import READ, WRITE, Unit, Variable

UNREACHED = -1
WITHS = (ast.With, ast.AsyncWith)


def _is_try(node: object) -> bool:
    return hasattr(node, "finalbody")


def _may_suppress(node: ast.With | ast.AsyncWith) -> bool:
    """Whether the statement may swallow an exception. An open file never does."""
    functions = (getattr(item.context_expr, "func", None) for item in node.items)
    return any(getattr(function, "id", None) != "open" for function in functions)


class Flow:
    """One pass forwards over some statements. `holes` has what each hole reads, in place of what is in it."""

    def __init__(self, unit: Unit, holes: Mapping[int, int] | None = None) -> None:
        self.unit, self.holes = unit, holes or {}
        # The variables that were read where they may have had no value.
        self.exposed = 0
        # Those that are read by code which cannot be reached.
        self.unreached = 0
        self.has_jump = False
        self.bound_before: dict[int, int] = {}

    def straight(self, start: int, end: int, bound: int) -> int:
        """Code without statements in it. All that it reads counts as read first."""
        unit, written, at = self.unit, 0, start
        while at < end:
            if at in self.holes:
                self.exposed |= self.holes[at] & ~bound
                at = unit.ends[at]
                continue
            variable = unit.variables.get(at)
            if variable is not None and variable.unit is unit:
                self.exposed |= variable.bit & ~bound if unit.accesses[at] & READ else 0
                self.unreached |= variable.bit if unit.accesses[at] & READ and bound < 0 else 0
                written |= variable.bit if unit.accesses[at] & WRITE and not variable.is_unsure else 0
            at += 1
        return bound | written

    def part(self, node: object, bound: int) -> int:
        if node is None:
            return bound
        at = self.unit.position(node)
        return self.straight(at, self.unit.ends[at], bound)

    def block(self, statements: list[ast.stmt], bound: int) -> int:
        for at in self.unit.children(self.unit.position(statements)) if statements else ():
            bound = self.statement(at, bound)
        return bound

    def statement(self, at: int, bound: int) -> int:
        """What surely has a value after the statement, if these variables are `bound` before it."""
        node, self.bound_before[at] = self.unit.nodes[at], bound
        if isinstance(node, ast.If):
            self.part(node.test, bound)
            return self.block(node.body, bound) & self.block(node.orelse, bound)
        if isinstance(node, LOOPS):
            self.part(node.test if isinstance(node, ast.While) else node.iter, bound)
            self.block(node.body, self.part(getattr(node, "target", None), bound))
            self.block(node.orelse, bound)
        elif isinstance(node, WITHS):
            inside = bound
            for item in node.items:
                inside = self.part(item, inside)
            inside = self.block(node.body, inside)
            return bound if _may_suppress(node) else inside
        elif _is_try(node):
            return self._try(node, bound)
        elif hasattr(node, "cases"):
            self.part(node.subject, bound)
            for case in node.cases:
                self.block(case.body, self.part(case.guard, self.part(case.pattern, bound)))
        else:
            after = self.straight(at, self.unit.ends[at], bound)
            self.has_jump |= isinstance(node, (ast.Break, ast.Continue))
            if isinstance(node, (ast.Return, ast.Raise, ast.Break, ast.Continue)):
                return UNREACHED
            return bound if isinstance(node, ast.AnnAssign) and node.value is None else after
        return bound

    def _try(self, node: Any, bound: int) -> int:
        after = self.block(node.orelse, self.block(node.body, bound))
        for handler in node.handlers:
            self.part(handler.type, bound)
            caught = self._caught(handler)
            after &= self.block(handler.body, bound | caught) & ~caught
        return after | self.block(node.finalbody, bound)

    def _caught(self, handler: ast.ExceptHandler) -> int:
        """The variable that has the exception throughout `handler`."""
        body = self.unit.position(handler.body)
        variable = self.unit.variables.get(body - 1) if handler.name else None
        if variable is None or any(body <= at < self.unit.ends[body] for at in variable.writes):
            return 0
        return variable.bit if variable.unit is self.unit else 0


def whole(unit: Unit) -> Flow:
    """The pass over all of the unit."""
    if unit.flow is None:
        unit.flow = Flow(unit)
        unit.flow.block(
            unit.nodes[0], sum(own.bit for own in unit.own if own.is_parameter and not own.is_unsure)
        )
    own: Flow = unit.flow
    return own


def is_bound(unit: Unit, at: int, variable: Variable) -> bool:
    """Whether `variable`, which is in scope at the position, surely has a value there."""
    while variable.unit is not unit and unit.outer:
        # By the time that an inner function runs, a handler may have ended.
        if variable.is_unsure:
            return False
        unit, at = unit.outer
    if variable.binder is not None or variable.unit is not unit:
        return variable.unit is unit and not variable.is_unsure
    statement = unit.statement(at)
    is_deferred = any(
        isinstance(unit.nodes[own], (ast.Lambda, ast.GeneratorExp)) for own in unit.ancestors(at)
    )
    return bool(whole(unit).bound_before[statement] & variable.bit) and not (
        is_deferred and variable.is_unsure
    )


def may_change(unit: Unit, at: int, variable: Variable) -> bool:
    """Whether the code at the position is in a closure, and the scope around may assign `variable` later.

    The closure may run in a thread, so that can happen in the middle of it.
    """
    closures = [
        own for own in unit.ancestors(at) if isinstance(unit.nodes[own], (ast.Lambda, ast.GeneratorExp))
    ]
    if variable.unit is unit:
        captors = [own for own in closures if own in variable.captors]
        if variable.binder is not None or not captors:
            return False
        at = captors[-1]
    while variable.unit is not unit and unit.outer:
        unit, at = unit.outer
    again = min(
        (own for own in unit.ancestors(at) if isinstance(unit.nodes[own], LOOPS)), default=unit.ends[at]
    )
    return any(write >= again for write in variable.writes)


def _read_after_block(unit: Unit, block: int, statement: int) -> int:
    flow = Flow(unit)
    flow.straight(unit.ends[block], unit.ends[statement], 0)
    return flow.exposed


def read_after(unit: Unit, at: int, wanted: int) -> int:
    """Those of `wanted` whose value at the end of the statement may be read."""
    if (at, wanted) not in unit.reads_after:
        unit.reads_after[at, wanted] = _read_after(unit, at, wanted)
    return unit.reads_after[at, wanted]


def _read_after(unit: Unit, at: int, wanted: int) -> int:
    flow, replaced = Flow(unit), 0
    while True:
        block, bound = unit.parents[at], replaced
        for later in unit.siblings(unit.ends[at], unit.ends[block]):
            if not wanted & ~(bound | flow.exposed):
                break
            bound = flow.statement(later, bound)
        if block == 0:
            return flow.exposed & wanted
        # A jump, or an exception that is caught, skips the assignments after it.
        at, replaced = unit.statement(block), replaced if flow.has_jump else bound
        if isinstance(unit.nodes[at], LOOPS):
            flow.statement(at, replaced)
        elif _is_try(unit.nodes[at]) or isinstance(unit.nodes[at], WITHS):
            flow.exposed, replaced = flow.exposed | _read_after_block(unit, block, at), 0


def read_after_exception(unit: Unit, at: int, wanted: int) -> int:
    """Those of `wanted` that may be read if the statement raises, or returns."""
    read = 0
    for block in unit.ancestors(at):
        if block > 0 and isinstance(unit.nodes[block], list):
            statement = unit.statement(block)
            node = unit.nodes[statement]
            if _is_try(node) or (isinstance(node, WITHS) and _may_suppress(node)):
                read |= _read_after_block(unit, block, statement) | read_after(unit, statement, wanted)
    return read & wanted
