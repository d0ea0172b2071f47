"""What a function for some sites takes and returns."""

from __future__ import annotations

import ast

from . import flow, safety
from .aligning import ALIASED, contents
from .methods import shared_receiver
from .order import is_fresh
from .plans import Call, Leavers, Limits, Parameter, Plan, targets
from .safety import Facts, LeftAlone
from .syntax import LOOPS, text_of
from .ties import MESSAGE
from .units import Site, Unit, Variable

LOOK_UP = "a plain look-up would need a lambda"
ONLY_MESSAGE = "a lambda would only build a message"
IN_LOOP = "a lambda would use a loop's variable, which linters flag"
NO_LAMBDAS = "it would take a lambda"
# With more, a call is harder to read than the code that it replaces.
MOST_LAMBDAS = 2


def lambdas_of(facts: Facts, given: frozenset[int] = frozenset()) -> frozenset[int]:
    """The numbers of the holes that must be lambdas, if those `given` are.

    What runs after a lambda is not early.
    """
    passed = {number for number, hole in enumerate(facts.holes) if hole.is_inert}
    for number in facts.order:
        if number in given:
            break
        passed.add(number)
    return given | frozenset(range(len(facts.holes))) - passed


def _parameters(calls: list[Call], delayed: frozenset[int], variables: list[Variable]) -> list[Parameter]:
    """Values come in the order in which they are evaluated.

    Holes that are always the same share a parameter.
    """
    count, order = len(calls[0].site.holes), max((call.facts.order for call in calls), key=len)
    numbers = sorted(range(count), key=lambda n: (n in delayed, order.index(n) if n in order else count))
    parameters: dict[object, Parameter] = {}
    for number in numbers:
        holes = [(call, call.facts.holes[number]) for call in calls]
        can_share = number in delayed or all(
            own.is_inert and not is_fresh(call.site.unit, own.at) for call, own in holes
        )
        alike = tuple(tuple(contents(call.site.unit, own.at, True)) for call, own in holes)
        operands = [v for v in variables if any(call.own[v] in (own.needs or ()) for call, own in holes)]
        key = (number in delayed, alike) if can_share else number
        parameters.setdefault(key, Parameter([], operands if number in delayed else None)).holes.append(
            number
        )
    return list(parameters.values())


def _is_look_up(node: ast.expr) -> bool:
    while isinstance(node, (ast.Attribute, ast.Subscript)):
        node = node.value
    return isinstance(node, (ast.Name, ast.Constant))


def _is_message(unit: Unit, at: int) -> bool:
    """Whether the expression makes a text out of a literal, or is part of what is raised."""
    node = unit.nodes[at]
    if isinstance(unit.nodes[unit.statement(at)], ast.Raise) or unit.ties.get(at) == MESSAGE:
        return True
    if isinstance(node, (ast.BinOp, ast.IfExp)):
        return any(_is_message(unit, own) for own in unit.children(at))
    if isinstance(node, ast.Call) and getattr(node.func, "attr", None) in ("format", "format_map"):
        return _is_message(unit, at + 2)
    return isinstance(node, ast.JoinedStr) or text_of(node) is not None


def _uses_loop_variable(site: Site, hole: int, assigned: set[Variable]) -> bool:
    unit = site.unit
    loops = [at for at in unit.ancestors(site.start) if isinstance(unit.nodes[at], LOOPS)]
    used = {unit.variables[at] for at in range(hole, unit.ends[hole]) if at in unit.variables} - assigned
    writes = (at for own in used if own.unit is unit and own.binder is None for at in own.writes)
    return any(loop <= at < unit.ends[loop] for at in writes for loop in loops)


def _against_lambdas(facts: Facts, delayed: frozenset[int], limits: Limits) -> str | None:
    """Why the site cannot, or should not, pass lambdas for the holes of these numbers."""
    site, holes = facts.site, [facts.holes[number] for number in delayed]
    if any(hole.needs is None for hole in holes):
        return safety.IN_PLACE
    if limits.options.no_lambdas and (
        holes or any(isinstance(site.unit.nodes[at], ast.Lambda) for at in site.holes)
    ):
        return NO_LAMBDAS
    if any(_is_message(site.unit, hole.at) for hole in holes):
        return ONLY_MESSAGE
    is_flagged = limits.style.is_enforced and any(
        _uses_loop_variable(site, hole.at, facts.assigned) for hole in holes
    )
    return IN_LOOP if is_flagged else None


def signature(
    model: Facts,
    calls: list[Call],
    outputs: frozenset[Variable],
    delayed: frozenset[int],
    limits: Limits,
    left: Leavers,
) -> Plan | None:
    site, variables = model.site, list(dict.fromkeys(model.mentions))
    for call in list(calls):
        if reason := _against_lambdas(call.facts, delayed, limits):
            left.append((call.site, reason))
            calls.remove(call)
    if not calls:
        return Plan(model, [], [], [])
    parameters = _parameters(calls, delayed, variables)
    for parameter in parameters:
        nodes = [call.site.unit.nodes[call.site.holes[parameter.holes[0]]] for call in calls]
        # Nobody writes `lambda: self.name` to save some tokens.
        if parameter.operands == [] and all(map(_is_look_up, nodes)):
            left += [(call.site, LOOK_UP) for call in calls]
            return Plan(model, [], [], [])
    reads = dict.fromkeys(site.holes, 0)
    for parameter in parameters:
        reads |= {
            site.holes[number]: sum(own.bit for own in parameter.operands or ()) for number in parameter.holes
        }
    run, bound = flow.Flow(site.unit, reads), 0
    for at in site.roots if site.is_run else ():
        bound = run.statement(at, bound)
    kept = run.exposed | sum(own.bit for own in outputs) & ~bound
    inputs = [own for own in variables if own not in model.assigned or own.bit & kept]
    ordered = [own for own in targets(model) if own] if set(targets(model)) == outputs else []
    ordered = ordered if len(ordered) == len(outputs) else [own for own in variables if own in outputs]
    # What the site's own function is passed keeps its order.
    inputs.sort(
        key=lambda own: (own.name not in ("self", "cls"), not own.is_parameter, own.is_parameter and own.bit)
    )
    own = Plan(model, inputs, parameters, ordered)
    lambdas = sum(parameter.operands is not None for parameter in parameters)
    if (
        len(inputs) + len(parameters) > limits.options.max_arity
        or lambdas > MOST_LAMBDAS
        or not _fits(own, Call(model, {}))
    ):
        return None
    for call in calls:
        if not all(flow.is_bound(call.site.unit, call.site.start, call.own[variable]) for variable in inputs):
            left.append((call.site, safety.UNBOUND))
        elif not _fits(own, call):
            left.append((call.site, ALIASED))
        else:
            own.calls.append(call)
    if inputs and inputs[0].name in ("self", "cls") and own.calls:
        try:
            own.receiver = shared_receiver(site, inputs[0], [call.own[inputs[0]] for call in own.calls])
        except LeftAlone as cause:
            left += [(call.site, str(cause)) for call in own.calls]
            own.calls = []
    return own


def _fits(plan: Plan, call: Call) -> bool:
    """Whether the parameters of each lambda can have the site's names without hiding anything."""
    unit = call.site.unit
    for parameter in plan.parameters:
        operands = [call.own.get(own, own) for own in parameter.operands or ()]
        names = {own.name: own for own in operands}
        for hole in (call.site.holes[number] for number in parameter.holes if operands):
            inside = range(hole, unit.ends[hole])
            used = (own for at in inside if (own := unit.variables.get(at) or unit.globals.get(at)))
            hides = any(
                names.get(own.name, own) is not own and getattr(own, "binder", None) not in inside
                for own in used
            )
            # At a comprehension's first iterable, its own variables do not exist yet.
            is_out_of_scope = any(own.binder is not None and not _sees(unit, hole, own) for own in operands)
            if hides or is_out_of_scope or len(names) < len(operands):
                return False
    return True


def _sees(unit: Unit, at: int, variable: Variable) -> bool:
    return any(own == variable.binder for own in unit.ancestors(at)) and min(variable.writes) < at
