"""A planned function, as data."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from .copies import Copies
from .methods import Receiver
from .options import Options, Style
from .order import is_inert, runs_once
from .reading import Place, Source
from .safety import Facts
from .sharing import Shared
from .units import Global, Site, Unit, Variable

# Sites that are left alone, each with the reason.
Leavers = list[tuple[Site, str]]


@dataclass
class Call:
    facts: Facts
    # The site's variable for each of the model's.
    own: dict[Variable, Variable]

    @property
    def site(self) -> Site:
        return self.facts.site

    @property
    def source(self) -> Source:
        return self.facts.site.unit.source


@dataclass
class Parameter:
    # The numbers of the holes that it fills.
    holes: list[int]
    # If it is a function, the model's variables that it is called with.
    operands: list[Variable] | None = None


@dataclass
class Plan:
    """The function is the text of one site, its *model*, and keeps the names of that site's variables."""

    model: Facts
    inputs: list[Variable]
    parameters: list[Parameter]
    outputs: list[Variable]
    calls: list[Call] = field(default_factory=list)
    is_shared: bool = False
    needs: list[Global] = field(default_factory=list)
    is_wanted: bool = False
    gain: int = 0
    rank: int = 0
    # If it is a method, its class. Its first input is then the `self` or the `cls`.
    receiver: Receiver | None = None

    @cached_property
    def needs_lambda(self) -> bool:
        """Whether some call has a lambda that its site did not have."""
        called = (own for own in self.parameters if self.uses(own)[0][1] is not None)
        return any(not self.bare_function(call, own) for own in called for call in self.calls)

    @property
    def merit(self) -> tuple[bool, int]:
        """The higher the better. Whatever needs no lambda comes before all that does."""
        return not self.needs_lambda, self.rank

    @property
    def is_annotated(self) -> bool:
        return any(call.site.unit.is_annotated for call in self.calls)

    def results(self, call: Call) -> list[Variable | None]:
        """The variable that `call` assigns each output to. It is `None` if no later code reads that."""
        found = [own if (own := call.own[output]) in call.facts.outputs else None for output in self.outputs]
        return found if any(found) else []

    @cached_property
    def comments(self) -> set[str]:
        """Those that the function has. One that few sites of a run have is about those, and stays there."""
        counts, site = Counter(own for call in self.calls for own in set(call.site.comments)), self.model.site
        return {own for own in site.comments if not site.is_run or 2 * counts[own] >= len(self.calls)}

    @cached_property
    def last_assignment(self) -> ast.Assign | None:
        """The model's last statement, if that assigns the outputs. The function then returns its value."""
        node = _assignment(self.model)
        if node is None or not self.outputs or targets(self.model) != self.outputs:
            return None
        # A closure must see the variable change. And `x = x` as `return x` would read as no statement at all.
        captors = (
            (call.site, at) for call in self.calls for own in self.outputs for at in call.own[own].captors
        )
        is_idle = ast.unparse(node.value) == ast.unparse(node.targets[0])
        return None if is_idle or any(site.has(at) for site, at in captors) else node

    def uses(self, parameter: Parameter) -> list[tuple[int, list[Variable] | None]]:
        """The positions that the parameter replaces in the model, each with its operands if it is called.

        It replaces a whole lambda that would only call it.
        """
        site = self.model.site
        holes = [site.holes[number] for number in parameter.holes]
        if parameter.operands is not None and len(holes) == 1:
            holder = site.unit.parents[holes[0]]
            node = site.unit.nodes[holder]
            if (
                isinstance(node, ast.Lambda)
                and site.has(holder)
                and runs_once(site, holder)
                and all(own.binder == holder for own in parameter.operands)
                and ast.unparse(node.args) == ", ".join(own.name for own in parameter.operands)
                and not site.unit.source.comments_in(site.unit.span(holder), but=[site.unit.span(holes[0])])
            ):
                return [(holder, None)]
        return [(hole, parameter.operands) for hole in holes]

    def bare_function(self, call: Call, parameter: Parameter) -> str | None:
        """`f`, if the argument would be `lambda x: f(x)`, is only called, and `f` can be read before that."""
        operands, unit = self.uses(parameter)[0][1], call.site.unit
        if operands is None:
            return None
        for hole in (call.site.holes[number] for number in parameter.holes):
            node = unit.nodes[hole]
            if not isinstance(node, ast.Call) or not isinstance(node.func, ast.Name) or node.keywords:
                return None
            name = node.func.id
            if (
                [getattr(own, "id", None) for own in node.args] != [call.own[own].name for own in operands]
                or not is_inert(call.site, unit.position(node.func), call.facts.assigned)
                or call.source.comments_in(unit.span(hole))
            ):
                return None
        return name


@dataclass
class Limits:
    options: Options
    style: Style
    shared: Shared | None
    # The files that import the shared module already.
    users: set[Path]
    copies: Copies
    leave: Callable[[Site, str], None]
    # The tokens that each of the new functions can lose to later calls, and keep a body of `min_tokens`.
    spare: dict[Unit, int]
    # The bodies that gave no function in an earlier round, in a file or in all, with how many sites they had.
    fruitless: dict[tuple[str, Path | None], int]
    # Why the sites of an earlier round's drafts were turned down, by their place and their tokens.
    refused: dict[tuple[Place, int], str]
    # A person has chosen the sites, so it no longer matters what they save.
    is_decided: bool = False
    # How many sites each one stands for.
    weight: int = 1


def _assignment(facts: Facts) -> ast.Assign | None:
    node = facts.site.unit.nodes[facts.site.roots[-1]]
    return node if isinstance(node, ast.Assign) and len(node.targets) == 1 else None


def targets(facts: Facts) -> list[Variable | None]:
    """The variables that the last statement assigns."""
    unit, node = facts.site.unit, _assignment(facts)
    target = node.targets[0] if node else None
    parts = target.elts if isinstance(target, ast.Tuple) and len(target.elts) > 1 else [target]
    return [
        unit.variables.get(unit.position(own) + 1) if isinstance(own, ast.Name) else None for own in parts
    ]
