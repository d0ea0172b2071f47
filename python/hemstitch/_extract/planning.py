"""From some sites to the function that saves most at them."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from . import safety
from .aligning import best_model, correspond, narrowed
from .plans import Call, Leavers, Limits, Plan
from .pricing import priced
from .project import IMPORTS
from .safety import Facts, LeftAlone
from .signature import lambdas_of, signature
from .units import Site

T = TypeVar("T")
# With more, a call is harder to read than the code that it replaces.
MOST_RESULTS = 3
# Of many sites, about so many are tried first.
SAMPLE = 16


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
    is_data = not site.holes and not any(at in unit.variables or at in unit.globals for at in site.shared)
    return unit.is_module and is_data and isinstance(unit.nodes[unit.parents[site.start]], ast.Assign)


def _is_promising(sites: list[Site], limits: Limits) -> bool:
    """Whether a sample of `sites` would pay in their number, or has many for the report to count."""
    step, left = len(sites) // SAMPLE, set()
    own = replace(limits, leave=lambda site, _: left.add(site), weight=step + 1)
    return _plan(sites[::step], own) is not None or 2 * len(left) > SAMPLE


def plan(sites: list[Site], limits: Limits) -> Plan | None:
    """The function that saves most at some of `sites`, if any does."""
    if 2 * sum(map(_is_pointless, sites)) > len(sites):
        return None
    if len(sites) > 2 * SAMPLE and not _is_promising(sites, limits):
        return None
    best = _plan(sites, limits)
    if best and len(best.calls) < len(sites):
        # With fewer sites, a difference may be gone, and another site the best model.
        again = _plan([call.site for call in best.calls], limits)
        return again if again and again.rank >= best.rank else best
    return best


def _plan(sites: list[Site], limits: Limits) -> Plan | None:
    is_shared, examined = len({site.unit.source for site in sites}) > 1, []
    for site in narrowed(sites):
        try:
            if is_shared and limits.shared:
                limits.shared.check(site.unit.source)
            examined.append(safety.examine(site, site.unit.source.path in limits.scripts))
        except LeftAlone as reason:
            limits.leave(site, str(reason))
    plans: list[tuple[Plan, Leavers]] = []
    for is_tail in {facts.is_tail for facts in examined}:
        group = [facts for facts in examined if facts.is_tail == is_tail]
        if len(group) > 1 and (model := best_model(group)):
            plans += _variants(model, group, limits)
    # What is left alone is what the best plan leaves.
    best, left = max(plans, key=lambda pair: (pair[0].gain > 0, pair[0].rank), default=(None, []))
    for site, cause in left:
        limits.leave(site, cause)
    return best if best and best.gain > 0 else None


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
