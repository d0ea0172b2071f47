"""What a plan saves, in tokens."""

from __future__ import annotations

from .plans import Call, Leavers, Limits, Plan
from .reading import Source
from .safety import LeftAlone
from .sharing import Shared
from .units import Global, Site, Unit

# A plan is ranked as if each lambda had so many more tokens. One without parameters only delays a value.
LAMBDA_BURDEN, THUNK_BURDEN = 2, 8
# The same for a function that is passed by name, which also comes off the size of the body. It is what a
# statement saves by moving at all, so a body that only chains its arguments keeps just a share of its rank.
CALLEE_BURDEN, LEAST_SHARE = 4, 0.1
# `from package.module import name`, and `, name`.
FIRST_IMPORT, FURTHER_IMPORT = 6, 2


def _body_tokens(plan: Plan) -> int:
    site, tokens = plan.model.site, plan.model.site.unit.source.tokens
    count = tokens(site.span)
    for parameter in plan.parameters:
        for at, operands in plan.uses(parameter):
            count += (1 if operands is None else 2 + max(2 * len(operands), 1)) - tokens(site.unit.span(at))
    if plan.last_assignment:
        return count + 1 - 2 * len(plan.outputs)
    return count + (2 * len(plan.outputs) if site.is_run else 1)


def _saving(plan: Plan, call: Call) -> int:
    site, tokens = call.site, call.source.tokens
    cost = (
        2
        + max(2 * len(plan.inputs) + len(plan.parameters), 1)
        + 2 * len(plan.results(call))
        + plan.model.is_tail
    )
    for parameter in plan.parameters:
        if plan.bare_function(call, parameter):
            cost += 1
            continue
        cost += tokens(site.unit.span(site.holes[parameter.holes[0]]))
        cost += 0 if parameter.operands is None else 1 + max(2 * len(parameter.operands), 1)
    return tokens(site.span) - cost


def _imports(needs: list[Global], shared: Shared) -> int:
    tokens = 0
    modules = {own.imported_module for own in shared.imports.values() if own.statement.startswith("from")}
    for own in shared.missing(needs):
        is_merged = own.statement.startswith("from")
        is_further = is_merged and own.imported_module in modules
        tokens += FURTHER_IMPORT if is_further else len(own.statement.replace(".", " . ").split())
        modules.update([own.imported_module] * is_merged)
    return tokens


def discounted(rank: int, site: Site, calls: int) -> int:
    """What the functions that `site` passes leave of `rank`."""
    return min(rank, max(rank - calls * site.callees * CALLEE_BURDEN, int(rank * LEAST_SHARE)))


def affordable(plan: Plan, calls: list[Call], spare: dict[Unit, int]) -> list[Call]:
    """Those of `calls` for which their units have tokens to spare. These are taken off."""
    kept = []
    for call in calls:
        unit = call.site.unit
        if unit in spare:
            if _saving(plan, call) > spare[unit]:
                continue
            spare[unit] -= _saving(plan, call)
        kept.append(call)
    return kept


def priced(plan: Plan, limits: Limits, left: Leavers) -> Plan:
    """`plan` with the calls that pay and do not overlap, and with its gain."""
    by_source: dict[Source, list[Call]] = {}
    paying = affordable(plan, [call for call in plan.calls if _saving(plan, call) > 0], dict(limits.spare))
    for call in plan.calls if limits.is_decided else paying:
        earlier = by_source.setdefault(call.source, [])
        overlaps = (
            earlier and earlier[-1].site.unit is call.site.unit and call.site.start < earlier[-1].site.end
        )
        earlier += [call] * (not overlaps)
    savings = {
        source: sum(_saving(plan, call) for call in calls) for source, calls in by_source.items() if calls
    }
    site, body = plan.model.site, _body_tokens(plan)
    cost = body + 4 + max(2 * (len(plan.inputs) + len(plan.parameters)), 1)
    plan.is_shared = len(savings) > 1
    if plan.is_shared:
        for source in savings:
            is_home = limits.shared is not None and source is limits.shared.source
            savings[source] -= (
                0 if is_home else FURTHER_IMPORT if source.path in limits.users else FIRST_IMPORT
            )
        plan.needs = list(dict.fromkeys(filter(None, map(site.unit.globals.get, site.shared))))
        try:
            cost += _imports(plan.needs, limits.shared) if limits.shared else 0
        except LeftAlone as reason:
            left += [(call.site, str(reason)) for call in plan.calls]
            savings = {}
    savings = {source: saving for source, saving in savings.items() if saving > 0 or limits.is_decided}
    plan.calls = [call for source in savings for call in by_source[source]]
    is_alone = len(plan.calls) < 2 or (plan.is_shared and len({call.source for call in plan.calls}) < 2)
    plan.gain = limits.weight * sum(savings.values()) - cost
    is_large = body - (not site.is_run) - CALLEE_BURDEN * site.callees >= limits.options.min_tokens
    pays = is_large and plan.gain >= max(limits.options.min_saving, 1)
    plan.is_wanted = not is_alone and (pays or limits.is_decided)
    operands = [own.operands for own in plan.parameters if own.operands is not None]
    burden = sum(LAMBDA_BURDEN if own else THUNK_BURDEN for own in operands)
    plan.rank = discounted(plan.gain - len(plan.calls) * burden, site, len(plan.calls))
    return plan
