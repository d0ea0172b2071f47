"""The types of a new function's parameters and result, from those that mypy finds at its sites."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce

from mypy import types
from mypy.erasetype import remove_instance_last_known_values
from mypy.join import join_types
from mypy.nodes import ARG_STAR
from mypy.typeops import make_simplified_union
from mypy.types import Type, get_proper_type

from .checking import Checked
from .plans import Call, Parameter, Plan
from .safety import never_ends
from .units import READ, WRITE, Variable

ANY = types.AnyType(types.TypeOfAny.explicit)
# More alternatives than this are written as their common base class.
MOST_ALTERNATIVES = 3


@dataclass
class Callable:
    """The type of a parameter that is called. Without `operands`, it takes any arguments."""

    operands: list[Type] | None
    result: Type


def _without_any(own: Type) -> Type:
    """`str` for `str | Any`, by which a stub says that a value is hardly ever `None`."""
    if not isinstance(own, types.UnionType):
        return own
    items = [item for item in own.items if not isinstance(item, types.AnyType)]
    is_known = any(not isinstance(item, types.NoneType) for item in items)
    return types.UnionType.make_union(items) if is_known else own


def _merged(items: list[types.ProperType]) -> Type | None:
    """What a person writes for several kinds of function or container, or for tuples of several lengths."""
    functions = [own for own in items if isinstance(own, types.CallableType) and not own.is_type_obj()]
    if len(functions) == len(items):
        result = _united(own.ret_type for own in functions)
        return types.CallableType([ANY], [ARG_STAR], [None], result, functions[0].fallback)
    if all(isinstance(own, types.Instance) and own.args for own in items):
        base = reduce(join_types, items)
        return base if isinstance(base, types.Instance) and base.args else None
    tuples = [own for own in items if isinstance(own, types.TupleType)]
    tuples = [own for own in tuples if own.partial_fallback.type.fullname == "builtins.tuple"]
    if len(tuples) == len(items) and len({len(own.items) for own in tuples}) > 1:
        item = _united(part for own in tuples for part in own.items)
        return types.Instance(tuples[0].partial_fallback.type, [item])
    return None


def _united(found: Iterable[Type | None]) -> Type:
    """A type for all that is `found`. Where nothing is known, it is `Any`."""
    known = [_without_any(remove_instance_last_known_values(own)) for own in found if own is not None]
    precise = [own for own in known if not isinstance(get_proper_type(own), types.AnyType)]
    if not precise or len(precise) < len(known):
        return ANY
    if all(own == known[0] for own in known):
        return known[0]
    union = make_simplified_union(known)
    if isinstance(union, types.UnionType) and (merged := _merged(list(map(get_proper_type, union.items)))):
        return merged
    items = union.items if isinstance(union, types.UnionType) else [union]
    nothing = [own for own in items if isinstance(get_proper_type(own), types.NoneType)]
    if len(items) - len(nothing) <= MOST_ALTERNATIVES:
        return union
    return make_simplified_union([reduce(join_types, (own for own in items if own not in nothing)), *nothing])


class Inference:
    def __init__(self, plan: Plan, checked: Checked) -> None:
        self.plan, self.checked = plan, checked
        self.calls = [call for call in plan.calls if call.site.unit.is_annotated]

    def _at(self, call: Call, at: int) -> Type | None:
        return self.checked.type_of(call.source, call.site.unit.nodes[at])

    def _reads(self, call: Call, variable: Variable, positions: range) -> Iterator[Type]:
        unit = call.site.unit
        reads = (at for at in positions if unit.variables.get(at) is variable and unit.accesses[at] & READ)
        return (own for at in reads if (own := self._at(call, at)) is not None)

    def _declared(self, call: Call, variable: Variable) -> Type | None:
        unit = call.site.unit
        nodes = (unit.nodes[at] for at in call.site.shared if unit.variables.get(at) is variable)
        names = (node for node in nodes if isinstance(node, ast.Name))
        return next((own for node in names if (own := self.checked.declared_type(call.source, node))), None)

    def _input(self, call: Call, variable: Variable) -> list[Type | None]:
        """Its type where the site first reads it. If the site assigns it, the later types must fit too."""
        reads: list[Type | None] = [*self._reads(call, variable, range(call.site.start, call.site.end))]
        if variable in call.facts.outputs:
            reads.append(self._output(call, variable))
        return (reads if variable in call.facts.assigned else reads[:1]) or [self._declared(call, variable)]

    def _output(self, call: Call, variable: Variable) -> Type | None:
        """Its type where later code first reads it, so that a check for `None` in the site still counts."""
        unit, site = call.site.unit, call.site
        declared = self._declared(call, variable)
        if not isinstance(get_proper_type(declared), types.UnionType):
            return declared
        later = range(site.end, len(unit.nodes))
        first = next((at for at in later if unit.variables.get(at) is variable), None)
        return (
            declared if first is None or unit.accesses[first] == WRITE else self._at(call, first) or declared
        )

    def _operand(self, call: Call, variable: Variable, hole: int) -> Type | None:
        inside = range(hole, call.site.unit.ends[hole])
        return next(self._reads(call, variable, inside), None) or self._declared(call, variable)

    def _parameter(self, parameter: Parameter) -> Type | Callable:
        holes = [(call, call.site.holes[number]) for call in self.calls for number in parameter.holes]
        value = _united(self._at(call, at) for call, at in holes)
        if parameter.operands is not None:
            operands = [
                _united(self._operand(call, call.own[own], at) for call, at in holes)
                for own in parameter.operands
            ]
            return Callable(operands, value)
        found = [get_proper_type(self._at(call, at)) for call, at in holes]
        are_functions = all(
            isinstance(own, types.FunctionLike) and not own.is_type_obj() for own in found if own
        )
        if not are_functions or not all(call.site.unit.is_called(at) for call, at in holes):
            return value
        # A function need only fit the call that the body makes.
        uses = [(call, call.site.unit.nodes[call.site.unit.parents[at]]) for call, at in holes]
        result = _united(self.checked.type_of(call.source, node) for call, node in uses)
        if any(node.keywords or any(isinstance(own, ast.Starred) for own in node.args) for _, node in uses):
            return Callable(None, result)
        columns = zip(*([self.checked.type_of(call.source, own) for own in node.args] for call, node in uses))
        return Callable([_united(column) for column in columns], result)

    def is_skipped(self) -> bool:
        """Whether mypy has passed over all the sites, as it does with code for another platform."""
        sites = ((call, at) for call in self.calls for at in call.site.shared)
        return all(
            self._at(call, at) is None for call, at in sites if isinstance(call.site.unit.nodes[at], ast.expr)
        )

    def parameters(self) -> list[Type | Callable]:
        inputs = [
            _united(found for call in self.calls for found in self._input(call, call.own[own]))
            for own in self.plan.inputs
        ]
        return [*inputs, *map(self._parameter, self.plan.parameters)]

    def _returned(self, call: Call) -> Iterator[Type | None]:
        unit = call.site.unit
        for at in call.site.shared:
            if isinstance(unit.nodes[at], ast.Return):
                yield self._at(call, at + 1) if unit.nodes[at].value else types.NoneType()
        if not never_ends(call.site):
            yield types.NoneType()

    def results(self) -> list[Type]:
        """Several are returned as a tuple."""
        plan = self.plan
        if not plan.model.site.is_run:
            return [_united(self._at(call, call.site.start) for call in self.calls)]
        if plan.model.is_tail:
            return [_united(own for call in self.calls for own in self._returned(call))]
        if plan.outputs:
            return [_united(self._output(call, call.own[own]) for call in self.calls) for own in plan.outputs]
        return [types.UninhabitedType() if never_ends(plan.model.site) else types.NoneType()]
