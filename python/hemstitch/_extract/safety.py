"""Whether the code at a site can move into a function, and what a call must then pass and get back.

What is not certain raises `LeftAlone`, with the reason.
"""

from __future__ import annotations

import ast
from dataclasses import dataclass

from . import flow, ties
from .order import early_holes, is_inert
from .syntax import LOOPS
from .units import READ, WRITE, Site, Unit, Variable

REFLECTIVE = "its function or module looks at its own variables"
JUMPS = "leaves by break or continue"
RETURNS = "returns on some paths only"
VOLATILE = "shares a variable that another scope assigns"
CAPTURED = "shares a variable with a closure"
VISIBLE = "assigns a global that other code can see"
CAUGHT = "assigns a variable that is read after an exception"
UNBOUND = "a variable may have no value"
IN_PLACE = "a difference can be neither passed nor put in a lambda"
COMPILED = "its function has a decorator that may compile it"
RESOURCE = "a variable may keep a resource alive"


class LeftAlone(Exception):
    """The message is the reason."""


@dataclass
class Hole:
    at: int
    # Evaluating it before the call changes nothing: it is inert, or else it is `early` and all before it are
    # passed.
    is_inert: bool
    is_early: bool
    # What a lambda for it must be given: the variables that the site assigns or binds. `None` if there can be
    # none.
    needs: list[Variable] | None


@dataclass
class Facts:
    site: Site
    # The variable at each mention outside the holes, and those that are assigned or bound there.
    mentions: list[Variable]
    assigned: set[Variable]
    # Those whose values later code may read.
    outputs: set[Variable]
    # It returns on every path, so a call is returned.
    is_tail: bool
    holes: list[Hole]
    # The numbers of the holes that run before anything else can be observed, in order.
    order: list[int]


def examine(site: Site, are_scripts: bool) -> Facts:
    """If the files `are_scripts`, nothing reads the variables of one that no other file imports."""
    unit = site.unit
    if unit.is_reflective:
        raise LeftAlone(REFLECTIVE)
    if unit.is_compiled:
        raise LeftAlone(COMPILED)
    if reason := unit.context.directives.reason(*site.lines):
        raise LeftAlone(reason)
    for at in site.shared:
        if at in unit.ties:
            raise LeftAlone(unit.ties[at])
    # A translator reads a message together with the names that it is filled with.
    if any(
        unit.ties.get(at) == ties.MESSAGE
        and isinstance(unit.nodes[unit.parents[at]], (ast.Attribute, ast.BinOp))
        for at in site.holes
    ):
        raise LeftAlone(ties.MESSAGE)
    named = [at for at in site.shared if at in unit.variables]
    mentions = [unit.variables[at] for at in named]
    assigned = {unit.variables[at] for at in named if unit.accesses[at] & WRITE}
    for variable in dict.fromkeys(mentions):
        _check_sharing(site, variable)
    is_tail, own = _is_tail(site), {variable for variable in assigned if variable.binder is None}
    outputs = _outputs(site, own, is_tail, are_scripts) if own else set()
    early = early_holes(site, assigned)
    holes = [
        Hole(at, is_inert(site, at, assigned), at in early, _needs(site, at, assigned)) for at in site.holes
    ]
    return Facts(site, mentions, assigned, outputs, is_tail, holes, [site.holes.index(at) for at in early])


def _is_tail(site: Site) -> bool:
    unit = site.unit
    for at in site.shared:
        if isinstance(unit.nodes[at], (ast.Break, ast.Continue)) and not site.has(_loop_of(unit, at)):
            raise LeftAlone(JUMPS)
    if not any(isinstance(unit.nodes[at], ast.Return) for at in site.shared):
        return False
    ends_function = unit.parents[site.start] == 0 and site.end == unit.ends[0]
    if not ends_function and not never_ends(site):
        raise LeftAlone(RETURNS)
    # An asynchronous generator may not return a value.
    if isinstance(unit.node, ast.AsyncFunctionDef) and any(
        isinstance(node, ast.Yield) for node in unit.nodes
    ):
        raise LeftAlone(ties.BY_KIND["Yield"])
    return True


def never_ends(site: Site) -> bool:
    """Whether it returns or raises on every path."""
    unit, plain = site.unit, (ast.Assign, ast.AugAssign, ast.Expr)
    return any(
        flow.Flow(unit).statement(at, 0) < 0 for at in site.roots if not isinstance(unit.nodes[at], plain)
    )


def _loop_of(unit: Unit, at: int) -> int | None:
    for block in unit.ancestors(at):
        loop = unit.nodes[unit.parents[block]]
        if block > 0 and isinstance(loop, LOOPS) and unit.nodes[block] is loop.body:
            return unit.parents[block]
    return None


def _check_sharing(site: Site, variable: Variable) -> None:
    """The function gets a variable of its own, so nothing else may change or watch the site's while that
    matters.
    """
    unit = site.unit
    if variable.is_volatile or flow.may_change(unit, site.start, variable):
        raise LeftAlone(VOLATILE)
    if site.has(variable.binder) and variable.unit is unit:
        return
    above = list(unit.ancestors(site.start))
    if variable.unit is not unit:
        # Its captors are not known by position, so any closure here counts.
        has_closure = any(isinstance(unit.nodes[at], (ast.Lambda, ast.GeneratorExp)) for at in site.shared)
        if has_closure and variable.writes:
            raise LeftAlone(CAPTURED)
    elif any(map(site.has, variable.captors)):
        again = min((at for at in above if isinstance(unit.nodes[at], LOOPS)), default=site.end)
        is_deferred = any(isinstance(unit.nodes[at], (ast.Lambda, ast.GeneratorExp)) for at in above)
        if is_deferred or variable.binder is not None or any(at >= again for at in variable.writes):
            raise LeftAlone(CAPTURED)


def _outputs(site: Site, assigned: set[Variable], is_tail: bool, are_scripts: bool) -> set[Variable]:
    unit, last = site.unit, site.roots[-1]
    # A call assigns all at its end. That is no later than a last assignment does.
    node = unit.nodes[last]
    targets = node.targets if isinstance(node, ast.Assign) and not is_tail else []
    names = [own for target in targets for own in getattr(target, "elts", [target])]
    is_plain = bool(names) and all(isinstance(own, ast.Name) for own in names)
    early = {own for own in assigned if not is_plain or any(site.start <= at < last for at in own.writes)}
    watched = {own for own in assigned if not all(map(site.has, own.captors))}
    if unit.is_module and unit.context.is_imported:
        watched = assigned
    if any(
        unit.context.knowledge.lifetimes.frees_resource(site, own, unit.context.origins) for own in assigned
    ):
        raise LeftAlone(RESOURCE)
    if early & watched:
        raise LeftAlone(VISIBLE if unit.is_module else CAPTURED)
    if flow.read_after_exception(unit, site.start, sum(own.bit for own in early)):
        raise LeftAlone(CAUGHT)
    # Without any assignment, a variable that is read where it has no value would become a global.
    kept = {own for own in assigned if own.bit & flow.whole(unit).exposed}
    if is_tail or never_ends(site):
        if kept:
            raise LeftAlone(UNBOUND)
        _check_freed(site, assigned if is_tail else set(), is_tail)
        return set()
    # A program may run a file and then read its variables, as a server does with its settings.
    if unit.is_module and (unit.context.is_imported or not are_scripts):
        return assigned
    read = flow.read_after(unit, last, sum(own.bit for own in assigned))
    if unit.is_module:
        # What a script assigns and does not use at once is a result.
        used = (at for at in range(site.start, site.end) if unit.accesses.get(at) == READ)
        last_use = {unit.variables.get(at): at for at in used}
        watched |= {own for own in assigned if not _is_used(site, own, last_use.get(own, -1))}
    # A linter also reads the code that cannot be reached.
    read |= flow.whole(unit).unreached
    outputs = kept | watched | {own for own in assigned if own.bit & read}
    _check_freed(site, assigned - outputs, is_tail)
    return outputs


def _check_freed(site: Site, variables: set[Variable], is_tail: bool) -> None:
    """The new function frees `variables` when it returns. That matters only if code runs afterwards."""
    unit = site.unit
    if is_tail:
        around = (unit.nodes[at] for at in unit.ancestors(site.start))
        is_last = not any(isinstance(own, flow.WITHS) or getattr(own, "finalbody", None) for own in around)
    else:
        is_last = unit.parents[site.start] == 0 and site.end == unit.ends[0]
    lifetimes = unit.context.knowledge.lifetimes
    if not is_last and any(lifetimes.may_hold_resource(site, own, unit.context.origins) for own in variables):
        raise LeftAlone(RESOURCE)


def _is_used(site: Site, variable: Variable, last_use: int) -> bool:
    """Whether the site reads the value that it last gives `variable`."""
    unit = site.unit
    write = max(filter(site.has, variable.writes))
    statement = unit.statement(write)
    return last_use >= (
        unit.ends[statement] if isinstance(unit.nodes[statement], (ast.Assign, ast.AugAssign)) else write
    )


def _needs(site: Site, hole: int, assigned: set[Variable]) -> list[Variable] | None:
    unit, inside = site.unit, range(hole, site.unit.ends[hole])
    if any(unit.ties.get(at, ties.PRIVATE) != ties.PRIVATE for at in inside):
        return None
    variables = list(dict.fromkeys(unit.variables[at] for at in inside if at in unit.variables))
    for own in variables:
        if own in assigned:
            # A closure would keep the lambda's copy of it.
            if any(at in inside for at in own.captors):
                return None
        elif not (own.unit is unit and own.binder in inside) and not flow.is_bound(unit, site.start, own):
            return None
    return [own for own in variables if own in assigned]
