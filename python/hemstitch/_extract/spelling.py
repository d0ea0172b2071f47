"""The text of a new function, and of each call to it."""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass, field
from functools import cached_property

from .options import Style
from .plans import Call, Parameter, Plan
from .reading import parse
from .text import Edit, indentation_step, moved, replacing, without_comment
from .units import Unit, Variable


def words_in(plan: Plan) -> set[str]:
    """The variables and the globals that the function's body names."""
    site = plan.model.site
    meanings = (site.unit.variables.get(at) or site.unit.globals.get(at) for at in site.shared)
    return {own.name for own in meanings if own}


def _mentions(plan: Plan, variable: Variable) -> list[int]:
    site = plan.model.site
    return [at for at in site.shared if site.unit.variables.get(at) is variable]


def can_rename(plan: Plan, variable: Variable) -> bool:
    """It cannot where an import or an `except` binds it, or where `f"{size=}"` prints its name."""
    unit = plan.model.site.unit
    for at in _mentions(plan, variable):
        if not isinstance(unit.nodes[at], ast.Name):
            return False
        start, end = unit.span(at)
        fields = [unit.nodes[own] for own in unit.ancestors(at) if isinstance(unit.nodes[own], ast.JoinedStr)]
        texts = (
            str(getattr(own, "value", ""))
            for node in fields
            for own in node.values
            if isinstance(own, ast.Constant)
        )
        if unit.source.text[start:end] != variable.name or any(
            re.search(rf"\b{variable.name}\b.*=\s*$", own) for own in texts
        ):
            return False
    return True


def _is_expression(text: str) -> bool:
    """Whether `text` is one argument as it stands, and so needs no parentheses."""
    try:
        call = parse(f"f({text}\n, 0)").body[0]
    except SyntaxError:
        return False
    return len(call.value.args) == 2  # type: ignore[attr-defined]


def _is_statement(text: str) -> bool:
    try:
        return len(parse(text).body) == 1
    except SyntaxError:
        return False


def _in_place_of(unit: Unit, at: int, text: str) -> Edit:
    """A generator that is a call's only argument has that call's parentheses."""
    node, holder = unit.nodes[at], unit.nodes[unit.parents[at]]
    is_bare = isinstance(node, ast.GeneratorExp) and isinstance(holder, ast.Call) and holder.func is not node
    is_bare = is_bare and unit.span(at)[1] == unit.span(unit.parents[at])[1]
    return replacing(unit.source, unit.span(at), f"({text})" if is_bare else text)


@dataclass
class Function:
    plan: Plan
    name: str
    # The names for the plan's inputs, and then those for its parameters.
    parameters: list[str]
    style: Style
    # The statements by which the body imports something for itself, indented and with their line ends.
    imports: list[str] = field(default_factory=list)
    # The annotations of the parameters, and that of the result.
    types: tuple[list[str], str] | None = None

    def _listed(
        self, head: str, items: list[str], tail: str, column: int, indentation: str, step: str
    ) -> str:
        """`head(items)tail`, broken as formatters do if it is too long.

        The items are spelled for the inner indentation.
        """
        line, inner, width = ", ".join(items), indentation + step, self.style.width
        if "\n" not in line and (not items or column + len(f"{head}({line}){tail}") <= width):
            return f"{head}({line}){tail}"
        is_short = "\n" not in line and len(inner + line) <= width
        inside = line if is_short else f",\n{inner}".join(items) + ","
        return f"{head}(\n{inner}{inside}\n{indentation}){tail}"

    def _edits(self, names: dict[Variable, str]) -> list[Edit]:
        """What turns the model's text into the body. Its inputs get these `names`."""
        plan, site = self.plan, self.plan.model.site
        unit, source, edits = site.unit, site.unit.source, []
        for parameter, name in zip(plan.parameters, self.parameters[len(plan.inputs) :]):
            for at, operands in plan.uses(parameter):
                inside = ", ".join(names.get(own, own.name) for own in operands or ())
                edits.append(_in_place_of(unit, at, name if operands is None else f"{name}({inside})"))
        for start, end in source.comment_spans(site.span, but=map(unit.span, site.holes)):
            if source.text[start:end] not in plan.comments:
                edits.append(without_comment(source, (start, end)))
        if node := plan.last_assignment:
            sign = source.text.index("=", source.span(node.targets[0])[1]) + 1
            edits.append(Edit(source.span(node)[0], sign, "return" + " " * (source.text[sign] != " ")))
        renames = [
            Edit(*unit.span(at), name)
            for own, name in names.items()
            if name != own.name
            for at in _mentions(plan, own)
        ]
        return edits + [
            own for own in renames if not any(edit.start <= own.start < edit.end for edit in edits)
        ]

    @cached_property
    def definition(self) -> str:
        """That of a method is indented for its class."""
        plan, site = self.plan, self.plan.model.site
        source, names = site.unit.source, dict(zip(plan.inputs, self.parameters))
        step, edits = indentation_step(source), self._edits(names)
        outer = source.indentation(source.span(plan.receiver.owner.body[0])[0]) if plan.receiver else ""
        inner = outer + step
        body = moved(source, site.span, inner, edits)
        if not site.is_run:
            body = (
                f"return {body}"
                if _is_statement(f"return {body}")
                else f"return (\n{inner + step}{moved(source, site.span, inner + step, edits)}\n{inner})"
            )
        elif plan.outputs and not plan.last_assignment:
            body += f"\n{inner}return {', '.join(names.get(own, own.name) for own in plan.outputs)}"
        imports = "".join(self.imports) + "\n" * bool(self.imports)
        types, result = self.types or ([""] * len(self.parameters), "")
        items = [f"{name}: {own}" if own else name for name, own in zip(self.parameters, types)]
        head = self._listed(
            f"def {self.name}", items, f" -> {result}:" if result else ":", len(outer), outer, step
        )
        decorator = f"{outer}@classmethod\n" if plan.receiver and plan.receiver.is_class else ""
        return f"{decorator}{outer}{head}\n{imports}{inner}{body}\n"

    @cached_property
    def calls(self) -> list[Edit]:
        return [self._call(call) for call in self.plan.calls]

    def _argument(self, call: Call, parameter: Parameter, indentation: str) -> str:
        if name := self.plan.bare_function(call, parameter):
            return name
        text = moved(call.source, call.site.unit.span(call.site.holes[parameter.holes[0]]), indentation)
        text = text if _is_expression(text) else f"({text})"
        if parameter.operands is None:
            return text
        node = call.site.unit.nodes[call.site.holes[parameter.holes[0]]]
        text = f"({text})" if isinstance(node, ast.NamedExpr) else text
        names = ", ".join(call.own[own].name for own in parameter.operands)
        return f"lambda {names}: {text}" if names else f"lambda: {text}"

    def _call(self, call: Call) -> Edit:
        plan, site, source = self.plan, call.site, call.source
        indentation, step = source.indentation(site.span[0]), indentation_step(source)
        arguments = [call.own[own].name for own in plan.inputs]
        arguments += [self._argument(call, own, indentation + step) for own in plan.parameters]
        targets = ", ".join(own.name if own else site.unit.context.throwaway for own in plan.results(call))
        head = "return " if plan.model.is_tail else f"{targets} = " if targets else ""
        head += f"{arguments.pop(0)}.{self.name}" if plan.receiver else self.name
        text = self._listed(head, arguments, "", len(source.before(site.span[0])), indentation, step)
        if not site.is_run:
            return _in_place_of(site.unit, site.start, text)
        # A comment that the function does not have stays here. So does one in a hole that shares its
        # argument.
        dropped = (site.unit.span(site.holes[number]) for own in plan.parameters for number in own.holes[1:])
        comments = [own for own in site.comments if own not in plan.comments]
        comments += [own for span in dropped for own in source.comments_in(span)]
        return replacing(source, site.span, "".join(f"{own}\n{indentation}" for own in comments) + text)
