"""What a function for some sites takes and returns."""

from __future__ import annotations

import ast

from . import flow, safety
from .aligning import ALIASED, contents
from .order import is_fresh
from .plans import Call, Leavers, Limits, Parameter, Plan, targets
from .safety import Facts
from .units import Unit, Variable

LOOK_UP = "a plain look-up would need a lambda"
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
        if any(call.facts.holes[number].needs is None for number in delayed):
            left.append((call.site, safety.IN_PLACE))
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
        len(inputs) + len(parameters) > limits.max_arity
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
