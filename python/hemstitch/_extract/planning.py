"""From some sites to the function that saves most at them."""

from __future__ import annotations

import ast
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from . import safety
from .aligning import best_model, correspond, narrowed
from .copies import IN_FUNCTION
from .methods import receiver
from .plans import Call, Leavers, Limits, Plan
from .pricing import priced
from .safety import Facts, LeftAlone
from .signature import lambdas_of, signature
from .syntax import IMPORTS
from .units import Site

T = TypeVar("T")
# With more, a call is harder to read than the code that it replaces.
MOST_RESULTS = 3
# Of many sites, about so many are tried first.
SAMPLE = 16
LITERALS = (ast.Constant, ast.Dict, ast.List, ast.Set, ast.Tuple, ast.UnaryOp)


def _is_pointless(site: Site) -> bool:
    """Whether it is a module's table of constants, or has a step at one end that its caller would do better
    itself.
    """
    unit, node = site.unit, site.unit.nodes[site.start]
    passed = [unit.nodes[hole] for hole in site.holes]
    last = unit.nodes[site.roots[-1]]
    if any(isinstance(own, ast.Expr) and own.value in passed for own in (node, last)):
        return True
    returns = [own for at in site.shared if isinstance(own := unit.nodes[at], ast.Return)]
    if returns == [last] and last.value in passed and not isinstance(last.value, (ast.Constant, ast.Name)):
        return True
    if isinstance(node, IMPORTS):
        return True
    if isinstance(node, ast.If):
        return node.test in passed and not node.orelse and len(site.roots) == 1
    if isinstance(node, ast.Assign):
        return (
            node.value in passed
            and isinstance(node.targets[0], ast.Name)
            and not isinstance(node.value, (ast.Constant, ast.List, ast.Dict))
        )
    if unit.is_module and all(isinstance(unit.nodes[at], LITERALS) for at in site.shared):
        return True
    is_data = not site.holes and not any(at in unit.variables or at in unit.globals for at in site.shared)
    return unit.is_module and is_data and isinstance(unit.nodes[unit.parents[site.start]], ast.Assign)


def _is_promising(sites: list[Site], limits: Limits) -> bool:
    """Whether a sample of `sites` would pay in their number, or has many for the report to count."""
    step, left = len(sites) // SAMPLE, set()
    own = replace(limits, leave=lambda site, _: left.add(site), weight=step + 1)
    return best_plan(sites[::step], own) is not None or 2 * len(left) > SAMPLE


def plan(sites: list[Site], limits: Limits) -> Plan | None:
    """The function that saves most at some of `sites`, if any does."""
    if 2 * sum(map(_is_pointless, sites)) > len(sites):
        return None
    if len(sites) > 2 * SAMPLE and not _is_promising(sites, limits):
        return None
    best = best_plan(sites, limits)
    # With fewer sites, a difference may be gone, and another site the best model.
    while best and len(best.calls) < len(sites):
        sites = [call.site for call in best.calls]
        best = best_plan(sites, limits)
    if best and limits.copies.are_fragments(sites):
        for site in sites:
            limits.leave(site, IN_FUNCTION)
        return None
    return best


def _examined(site: Site, is_shared: bool, limits: Limits) -> Facts:
    if reason := limits.refused.get((site.place, site.tokens)) or limits.copies.objection(site):
        raise LeftAlone(reason)
    if is_shared and limits.shared:
        limits.shared.check(site.unit)
    return safety.examine(site, limits.options.scripts)


def _groups(examined: list[Facts]) -> Iterator[list[Facts]]:
    """The sites that may share a function, and among those the ones that may share a method."""
    for is_tail in sorted({facts.is_tail for facts in examined}):
        group = [facts for facts in examined if facts.is_tail == is_tail]
        yield group
        by_class = defaultdict(list)
        for facts in group:
            by_class[next((own.owner for own in map(receiver, facts.mentions) if own), None)].append(facts)
        yield from (own for owner, own in by_class.items() if owner and len(own) < len(group))


def best_plan(sites: list[Site], limits: Limits) -> Plan | None:
    """One step of `plan`, which keeps the holes that all of `sites` need."""
    is_shared, examined = len({site.unit.source for site in sites}) > 1, []
    for site in narrowed(sites):
        try:
            examined.append(_examined(site, is_shared, limits))
        except LeftAlone as reason:
            limits.leave(site, str(reason))
    plans: list[tuple[Plan, Leavers]] = []
    for group in _groups(examined):
        if len(group) > 1 and (model := best_model(group)):
            plans += _variants(model, group, limits)

    def merit(own: Plan) -> tuple[object, ...]:
        return own.is_wanted, len(own.calls) * limits.is_decided, own.is_wanted and own.merit, own.rank

    # What is left alone is what the best plan leaves.
    best, left = max(plans, key=lambda pair: merit(pair[0]), default=(None, []))
    for site, cause in left:
        limits.leave(site, cause)
    return best if best and best.is_wanted else None


def _variants(model: Facts, group: list[Facts], limits: Limits) -> Iterator[tuple[Plan, Leavers]]:
    """A plan for each likely choice of results and of lambdas, with the sites that it must leave alone."""
    calls, unfit = [], []
    for facts in group:
        try:
            calls.append(Call(facts, correspond(model, facts)))
        except LeftAlone as reason:
            unfit.append((facts.site, str(reason)))
    variables = list(dict.fromkeys(model.mentions))
    results = [frozenset(own for own in variables if call.own[own] in call.facts.outputs) for call in calls]
    lambdas = [lambdas_of(call.facts) for call in calls]
    for outputs in _choices(results, MOST_RESULTS):
        for delayed in _choices(lambdas, len(model.holes)):
            fit = [
                call
                for call, result in zip(calls, results)
                if result <= outputs and lambdas_of(call.facts, delayed) == delayed
            ]
            left = list(unfit)
            if len(fit) > 1 and (own := signature(model, fit, outputs, delayed, limits, left)):
                yield priced(own, limits, left), left


def _choices(needs: list[frozenset[T]], most: int) -> list[frozenset[T]]:
    """The commonest of the sets, and their union."""
    common = [own for own, _ in Counter(needs).most_common(3)]
    unions = [frozenset().union(*common[:2]), frozenset().union(*needs)]
    return [own for own in dict.fromkeys([*common, *unions]) if len(own) <= most]
