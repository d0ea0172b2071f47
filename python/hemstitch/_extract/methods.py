"""Sites that use `self`: whether they can share a method, and where that goes."""

from __future__ import annotations

import ast
from dataclasses import dataclass

from .safety import LeftAlone
from .syntax import FUNCTIONS, dotted
from .units import Site, Unit, Variable

REACHES = "a function would have to reach into the `self` of several classes"
NO_METHOD = "its class cannot safely be given another method"
IMPLICIT_CLASS_METHODS = ("__new__", "__init_subclass__", "__class_getitem__")


@dataclass(frozen=True)
class Receiver:
    """What the first parameter of a method is: an instance of `owner`, or that class."""

    owner: ast.ClassDef
    is_class: bool


def receiver(variable: Variable) -> Receiver | None:
    """`None` unless the variable is the `self` or the `cls` of a method."""
    unit, node = variable.unit, variable.unit.node
    if unit.owner is None or not isinstance(node, FUNCTIONS) or variable.name not in ("self", "cls"):
        return None
    if [own.arg for own in (*node.args.posonlyargs, *node.args.args)][:1] != [variable.name]:
        return None
    words = _decorators(node)
    if "staticmethod" in words or variable.binder is not None:
        return None
    return Receiver(unit.owner, "classmethod" in words or node.name in IMPLICIT_CLASS_METHODS)


def _decorators(node: ast.FunctionDef | ast.AsyncFunctionDef) -> list[str]:
    return [word for own in node.decorator_list for word in dotted(getattr(own, "func", own))[-1:]]


def _derives(unit: Unit, own: ast.ClassDef, base: ast.ClassDef) -> bool:
    """Whether `own` is `base`, or inherits from it by way of the classes at the top of the unit's file."""
    classes = [node for node in unit.source.tree.body if isinstance(node, ast.ClassDef)]
    names = {
        getattr(getattr(node, "value", node), "id", None)
        for node in own.bases
        if not isinstance(node, ast.Attribute)
    }
    parents = (node for node in classes if node.name in names and node.lineno < own.lineno)
    is_unique = sum(node.name == base.name for node in classes) == 1
    return own is base or (is_unique and any(_derives(unit, node, base) for node in parents))


def _can_call_method(variable: Variable, own: Receiver) -> bool:
    """Whether the object surely has a method that is added to its class."""
    node, survey = variable.unit.node, variable.unit.context.knowledge.survey
    assert isinstance(node, FUNCTIONS)
    bases = {word for base in own.owner.bases for word in dotted(getattr(base, "value", base)) + dotted(base)}
    return not (
        variable.writes
        # Another class may have taken the method alone, as with `run = Base.run`.
        or (own.owner.name, node.name) in survey.borrowed
        # A decorator such as `classproperty` passes something else.
        or any(word != "classmethod" and ("class" in word or "static" in word) for word in _decorators(node))
        or "Protocol" in bases
        or any(getattr(member, "name", None) == "__getattribute__" for member in own.owner.body)
    )


def _reaches_into(site: Site, variable: Variable) -> bool:
    """Whether the site assigns an attribute of the variable, or reads a private one."""
    unit = site.unit
    holders = (unit.nodes[unit.parents[at]] for at in site.shared if unit.variables.get(at) is variable)
    return any(
        isinstance(own, ast.Attribute)
        and (not isinstance(own.ctx, ast.Load) or (own.attr.startswith("_") and not own.attr.endswith("__")))
        for own in holders
    )


def shared_receiver(model: Site, own: Variable, variables: list[Variable]) -> Receiver | None:
    """The class for a method, if all of `variables` are its `self`. They stand for `own` of the model.

    With `None`, a plain function will do. If neither will, this raises `LeftAlone`.
    """
    receivers = [found for variable in variables if (found := receiver(variable))]
    if len(receivers) == len(variables) and len({each.unit.source for each in variables}) == 1:
        top = min(receivers, key=lambda each: each.owner.lineno)
        if all(
            each.is_class == top.is_class and _derives(own.unit, each.owner, top.owner) for each in receivers
        ):
            if not all(map(_can_call_method, variables, receivers)):
                raise LeftAlone(NO_METHOD)
            return top
        if all(each.owner is top.owner for each in receivers):
            raise LeftAlone(NO_METHOD)
    if receivers and _reaches_into(model, own):
        raise LeftAlone(REACHES)
    return None
