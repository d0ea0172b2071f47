"""From some sites to one function for them: its parameters, its results, and what it saves."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from . import flow, safety
from .order import is_fresh
from .reading import Source
from .safety import Facts, LeftAlone
from .sharing import Shared
from .units import Global, Site, Unit, Variable

T = TypeVar("T")

ALIASED = "its variables do not correspond to the others'"
COMMENTED = "a comment would have no place"
# Beyond these a call is harder to read than the code that it replaces.
MOST_RESULTS, MOST_LAMBDAS = 3, 2
# A plan is ranked as if each lambda had so many more tokens. One without parameters only delays a value.
LAMBDA_BURDEN, THUNK_BURDEN = 2, 8
# `from package.module import name`, and `, name`.
FIRST_IMPORT, FURTHER_IMPORT = 6, 2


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
    gain: int = 0
    rank: int = 0

    @cached_property
    def last_assignment(self) -> ast.Assign | None:
        """The model's last statement, if that assigns the outputs. The function then returns its value."""
        node = _assignment(self.model)
        if node is None or not self.outputs or _targets(self.model) != self.outputs:
            return None
        # A closure must see the variable change. And `x = x` as `return x` would read as no statement at all.
        captors = ((call.site, at) for call in self.calls for own in self.outputs for at in call.own[own].captors)
        is_idle = ast.unparse(node.value) == ast.unparse(node.targets[0])
        return None if is_idle or any(site.has(at) for site, at in captors) else node


@dataclass
class Limits:
    max_arity: int
    min_tokens: int
    shared: Shared | None
    is_script: Callable[[Source], bool]
    # Whether a file imports the shared module already.
    is_user: Callable[[Source], bool]
    leave: Callable[[Site, str], None]


def _assignment(facts: Facts) -> ast.Assign | None:
    node = facts.site.unit.nodes[facts.site.roots[-1]]
    return node if isinstance(node, ast.Assign) and len(node.targets) == 1 else None


def _targets(facts: Facts) -> list[Variable | None]:
    """The variables that the last statement assigns."""
    unit, node = facts.site.unit, _assignment(facts)
    target = node.targets[0] if node else None
    parts = target.elts if isinstance(target, ast.Tuple) and len(target.elts) > 1 else [target]
    return [
        unit.variables.get(unit.position(own) + 1) if isinstance(own, ast.Name) else None for own in parts
    ]


def _contents(unit: Unit, at: int, is_exact: bool) -> list[object]:
    """What the subtree is, with its variables or without."""
    inside = range(at, unit.ends[at])
    return [(unit.labels[own], unit.ends[own] - at, is_exact and unit.variables.get(own)) for own in inside]


def _narrowed(sites: list[Site]) -> list[Site]:
    """`sites` without the holes in which only their variables differ, and those correspond."""
    for number in reversed(range(len(sites[0].holes))):
        contents = (_contents(site.unit, site.holes[number], False) for site in sites)
        first = next(contents)
        if all(own == first for own in contents):
            fewer = [Site(s.unit, s.start, s.end, s.holes[:number] + s.holes[number + 1 :]) for s in sites]
            has_ties = any(at in fewer[0].unit.ties for at in set(fewer[0].shared) - set(sites[0].shared))
            sites = fewer if not has_ties and len({_pattern(site) for site in fewer}) == 1 else sites
    return sites


def _pattern(site: Site) -> tuple[int, ...]:
    """Which of its mentions are of one variable."""
    numbers: dict[Variable, int] = {}
    mentions = filter(None, map(site.unit.variables.get, site.shared))
    return tuple(numbers.setdefault(variable, len(numbers)) for variable in mentions)


def _correspond(model: Facts, facts: Facts) -> dict[Variable, Variable]:
    own = dict(zip(model.mentions, facts.mentions))
    counts = Counter(own.values())
    is_function = all(own[theirs] is ours for theirs, ours in zip(model.mentions, facts.mentions))
    if not is_function or any(counts[own[variable]] > 1 for variable in model.assigned):
        raise LeftAlone(ALIASED)
    site = facts.site
    if set(site.comments) - set(model.site.comments) and not (
        site.is_run and site.unit.source.starts_line(site.span[0])
    ):
        raise LeftAlone(COMMENTED)
    return own


def _model(examined: list[Facts]) -> Facts | None:
    """A site whose text can be a function's, with the most usual names. Short ones tell least."""
    counts = Counter(
        pair for facts in examined for pair in set(enumerate(own.name for own in facts.mentions))
    )

    def merit(facts: Facts) -> tuple[int, int]:
        names = (own.name for own in facts.mentions)
        return sum(counts[pair] * min(len(pair[1]), 4) for pair in enumerate(names)), len(facts.site.comments)

    def is_presentable(site: Site) -> bool:
        return not site.is_run or site.unit.source.starts_line(site.span[0])

    return max((facts for facts in examined if is_presentable(facts.site)), key=merit, default=None)


def plan(sites: list[Site], limits: Limits) -> Plan | None:
    """The function that saves most at some of `sites`, if any does."""
    best = _plan(sites, limits)
    if best and len(best.calls) < len(sites):
        # With fewer sites, a difference may be gone, and another site the best model.
        again = _plan([call.site for call in best.calls], limits)
        return again if again and again.rank >= best.rank else best
    return best


def _plan(sites: list[Site], limits: Limits) -> Plan | None:
    is_shared, examined = len({site.unit.source for site in sites}) > 1, []
    for site in _narrowed(sites):
        try:
            if is_shared and limits.shared:
                limits.shared.check(site.unit.source)
            examined.append(safety.examine(site, limits.is_script(site.unit.source)))
        except LeftAlone as reason:
            limits.leave(site, str(reason))
    plans: list[tuple[Plan, list[tuple[Site, str]]]] = []
    for is_tail in {facts.is_tail for facts in examined}:
        group = [facts for facts in examined if facts.is_tail == is_tail]
        if len(group) > 1 and (model := _model(group)):
            plans += _variants(model, group, limits)
    # What is left alone is what the best plan leaves.
    best, left = max(plans, key=lambda pair: (pair[0].gain > 0, pair[0].rank), default=(None, []))
    for site, cause in left:
        limits.leave(site, cause)
    return best if best and best.gain > 0 else None


def _variants(
    model: Facts, group: list[Facts], limits: Limits
) -> Iterator[tuple[Plan, list[tuple[Site, str]]]]:
    """A plan for each likely choice of results and of lambdas, with the sites that it must leave alone."""
    calls, unfit = [], []
    for facts in group:
        try:
            calls.append(Call(facts, _correspond(model, facts)))
        except LeftAlone as reason:
            unfit.append((facts.site, str(reason)))
    variables = list(dict.fromkeys(model.mentions))
    results = [frozenset(own for own in variables if call.own[own] in call.facts.outputs) for call in calls]
    lambdas = [_lambdas(call.facts) for call in calls]
    for outputs in _choices(results, MOST_RESULTS):
        for delayed in _choices(lambdas, len(model.holes)):
            fit = [
                call
                for call, result in zip(calls, results)
                if result <= outputs and _lambdas(call.facts, delayed) == delayed
            ]
            left = list(unfit)
            if len(fit) > 1 and (own := _signature(model, fit, outputs, delayed, limits, left)):
                yield _priced(own, limits, left), left


def _choices(needs: list[frozenset[T]], most: int) -> list[frozenset[T]]:
    """The commonest of the sets, and their union."""
    common = [own for own, _ in Counter(needs).most_common(3)]
    unions = [frozenset().union(*common[:2]), frozenset().union(*needs)]
    return [own for own in dict.fromkeys([*common, *unions]) if len(own) <= most]


def _lambdas(facts: Facts, given: frozenset[int] = frozenset()) -> frozenset[int]:
    """The numbers of the holes that must be lambdas, if those `given` are. What runs after a lambda is not early."""
    passed = {number for number, hole in enumerate(facts.holes) if hole.is_inert}
    for number in facts.order:
        if number in given:
            break
        passed.add(number)
    return given | frozenset(range(len(facts.holes))) - passed


def _parameters(calls: list[Call], delayed: frozenset[int], variables: list[Variable]) -> list[Parameter]:
    """Values come in the order in which they are evaluated. Holes that are always the same share a parameter."""
    count, order = len(calls[0].site.holes), max((call.facts.order for call in calls), key=len)
    numbers = sorted(range(count), key=lambda n: (n in delayed, order.index(n) if n in order else count))
    parameters: dict[object, Parameter] = {}
    for number in numbers:
        holes = [(call, call.facts.holes[number]) for call in calls]
        can_share = number in delayed or all(
            own.is_inert and not is_fresh(call.site.unit, own.at) for call, own in holes
        )
        contents = tuple(tuple(_contents(call.site.unit, own.at, True)) for call, own in holes)
        operands = [v for v in variables if any(call.own[v] in (own.needs or ()) for call, own in holes)]
        key = (number in delayed, contents) if can_share else number
        parameters.setdefault(key, Parameter([], operands if number in delayed else None)).holes.append(
            number
        )
    return list(parameters.values())


def _signature(
    model: Facts,
    calls: list[Call],
    outputs: frozenset[Variable],
    delayed: frozenset[int],
    limits: Limits,
    left: list[tuple[Site, str]],
) -> Plan | None:
    site, variables = model.site, list(dict.fromkeys(model.mentions))
    for call in list(calls):
        if any(call.facts.holes[number].needs is None for number in delayed):
            left.append((call.site, safety.IN_PLACE))
            calls.remove(call)
    if not calls:
        return Plan(model, [], [], [])
    parameters = _parameters(calls, delayed, variables)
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
    ordered = [own for own in _targets(model) if own] if set(_targets(model)) == outputs else []
    ordered = ordered if len(ordered) == len(outputs) else [own for own in variables if own in outputs]
    own = Plan(model, sorted(inputs, key=lambda own: own.name not in ("self", "cls")), parameters, ordered)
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


def body_tokens(plan: Plan) -> int:
    site, tokens = plan.model.site, plan.model.site.unit.source.tokens
    count = tokens(site.span)
    for parameter in plan.parameters:
        own = 1 if parameter.operands is None else 2 + max(2 * len(parameter.operands), 1)
        count += sum(own - tokens(site.unit.span(site.holes[number])) for number in parameter.holes)
    if plan.last_assignment:
        return count + 1 - 2 * len(plan.outputs)
    return count + (2 * len(plan.outputs) if site.is_run else 1)


def _saving(plan: Plan, call: Call) -> int:
    site, tokens = call.site, call.source.tokens
    cost = (
        2 + max(2 * len(plan.inputs) + len(plan.parameters), 1) + 2 * len(plan.outputs) + plan.model.is_tail
    )
    for parameter in plan.parameters:
        cost += tokens(site.unit.span(site.holes[parameter.holes[0]]))
        cost += 0 if parameter.operands is None else 1 + max(2 * len(parameter.operands), 1)
    return tokens(site.span) - cost


def _priced(plan: Plan, limits: Limits, left: list[tuple[Site, str]]) -> Plan:
    """`plan` with the calls that pay and do not overlap, and with its gain."""
    by_source: dict[Source, list[Call]] = {}
    for call in plan.calls:
        earlier = by_source.setdefault(call.source, [])
        overlaps = (
            earlier and earlier[-1].site.unit is call.site.unit and call.site.start < earlier[-1].site.end
        )
        earlier += [call] * (_saving(plan, call) > 0 and not overlaps)
    savings = {
        source: sum(_saving(plan, call) for call in calls) for source, calls in by_source.items() if calls
    }
    site, body = plan.model.site, body_tokens(plan)
    cost = body + 4 + max(2 * (len(plan.inputs) + len(plan.parameters)), 1)
    plan.is_shared = len(savings) > 1
    if plan.is_shared:
        for source in savings:
            is_home = limits.shared is not None and source is limits.shared.source
            savings[source] -= 0 if is_home else FURTHER_IMPORT if limits.is_user(source) else FIRST_IMPORT
        plan.needs = list(dict.fromkeys(filter(None, map(site.unit.globals.get, site.shared))))
        try:
            local = limits.shared.local_imports(plan.needs) if limits.shared else []
            cost += sum(len(own.statement.replace(".", " . ").split()) for own in local)
        except LeftAlone as reason:
            left += [(call.site, str(reason)) for call in plan.calls]
            savings = {}
    plan.calls = [call for source, saving in savings.items() if saving > 0 for call in by_source[source]]
    is_alone = len(plan.calls) < 2 or (plan.is_shared and len({call.source for call in plan.calls}) < 2)
    if not is_alone and body >= limits.min_tokens:
        plan.gain = sum(saving for saving in savings.values() if saving > 0) - cost
    operands = [own.operands for own in plan.parameters if own.operands is not None]
    plan.rank = plan.gain - len(plan.calls) * sum(LAMBDA_BURDEN if own else THUNK_BURDEN for own in operands)
    return plan
