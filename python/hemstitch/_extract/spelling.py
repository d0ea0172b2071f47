"""The text of a new function, and of each call to it."""

from __future__ import annotations

import ast
from dataclasses import dataclass

from . import naming
from .plans import Call, Parameter, Plan
from .reading import Source, parse
from .text import Edit, moved, replacing, without_comment
from .units import Global, Unit

WIDTH = 88


def _step(source: Source) -> str:
    """One level of the file's indentation."""
    blocks = (getattr(node, "body", None) for node in source.tree.body)
    starts = (source.span(block[0])[0] for block in blocks if block)
    return next((source.before(at) for at in starts if source.starts_line(at)), "    ")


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


def _listed(head: str, items: list[str], tail: str, column: int, indentation: str, step: str) -> str:
    """`head(items)tail`, broken as formatters do if it is too long.

    The items are spelled for the inner indentation.
    """
    line, inner = ", ".join(items), indentation + step
    if "\n" not in line and (not items or column + len(f"{head}({line}){tail}") <= WIDTH):
        return f"{head}({line}){tail}"
    is_short = "\n" not in line and len(inner + line) <= WIDTH
    inside = line if is_short else f",\n{inner}".join(items)
    return f"{head}(\n{inner}{inside}\n{indentation}){tail}"


@dataclass
class Function:
    plan: Plan
    name: str
    # What the body imports for itself.
    imports: list[Global]
    signatures: naming.Signatures

    def __post_init__(self) -> None:
        site = self.plan.model.site
        meanings = (site.unit.variables.get(at) or site.unit.globals.get(at) for at in site.shared)
        taken = {own.name for own in meanings if own} | {self.name}
        self.names = [
            naming.parameter_name(self.plan, own, taken, self.signatures) for own in self.plan.parameters
        ]

    @property
    def parameters(self) -> list[str]:
        return [*(own.name for own in self.plan.inputs), *self.names]

    def definition(self) -> str:
        plan, site = self.plan, self.plan.model.site
        source, edits = site.unit.source, []
        step = _step(source)
        for parameter, name in zip(plan.parameters, self.names):
            for at, operands in plan.uses(parameter):
                text = name if operands is None else f"{name}({', '.join(own.name for own in operands)})"
                edits.append(_in_place_of(site.unit, at, text))
        for start, end in source.comment_spans(site.span, but=map(site.unit.span, site.holes)):
            if source.text[start:end] not in plan.comments:
                edits.append(without_comment(source, (start, end)))
        if node := plan.last_assignment:
            sign = source.text.index("=", source.span(node.targets[0])[1]) + 1
            edits.append(Edit(source.span(node)[0], sign, "return" + " " * (source.text[sign] != " ")))
        body = moved(source, site.span, step, edits)
        if not site.is_run:
            body = (
                f"return {body}"
                if _is_statement(f"return {body}")
                else f"return (\n{step * 2}{moved(source, site.span, step * 2, edits)}\n{step})"
            )
        elif plan.outputs and not plan.last_assignment:
            body += f"\n{step}return {', '.join(own.name for own in plan.outputs)}"
        imports = "".join(f"{step}{own.statement}\n" for own in self.imports) + "\n" * bool(self.imports)
        return f"{_listed(f'def {self.name}', self.parameters, ':', 0, '', step)}\n{imports}{step}{body}\n"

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

    def call(self, call: Call) -> Edit:
        plan, site, source = self.plan, call.site, call.source
        indentation, step = source.indentation(site.span[0]), _step(source)
        arguments = [call.own[own].name for own in plan.inputs]
        arguments += [self._argument(call, own, indentation + step) for own in plan.parameters]
        targets = ", ".join(call.own[own].name for own in plan.outputs)
        head = ("return " if plan.model.is_tail else f"{targets} = " if targets else "") + self.name
        text = _listed(head, arguments, "", len(source.before(site.span[0])), indentation, step)
        if not site.is_run:
            return _in_place_of(site.unit, site.start, text)
        # A comment that the function does not have stays here. So does one in a hole that shares its
        # argument.
        dropped = (site.unit.span(site.holes[number]) for own in plan.parameters for number in own.holes[1:])
        comments = [own for own in site.comments if own not in plan.comments]
        comments += [own for span in dropped for own in source.comments_in(span)]
        return replacing(source, site.span, "".join(f"{own}\n{indentation}" for own in comments) + text)
