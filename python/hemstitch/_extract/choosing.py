"""Chooses functions whose sites do not overlap, best first."""

from __future__ import annotations

import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator

from .flow import Flow
from .planning import plan
from .plans import Limits, Plan
from .pricing import affordable, discounted
from .reading import Source
from .search import Candidate
from .units import Site, Unit, Variable

# The most statements that are taken off the start of a run, to get past what keeps it in place.
MOST_TRIMMED = 12


class Claims:
    """The positions that are spoken for."""

    def __init__(self) -> None:
        self._taken: dict[Unit, bytearray] = {}

    def is_free(self, site: Site) -> bool:
        return site.unit not in self._taken or self._taken[site.unit].find(1, site.start, site.end) < 0

    def take(self, site: Site) -> None:
        taken = self._taken.setdefault(site.unit, bytearray(len(site.unit.nodes)))
        taken[site.start : site.end] = b"\1" * (site.end - site.start)


class Variables:
    """Each plan was judged against the code as it is. But a call can pass a variable that its site did not
    read, for the sake of another site, and another call can have dropped that variable as unread.
    """

    def __init__(self) -> None:
        self.dropped: set[Variable] = set()
        self.added: set[Variable] = set()

    def admit(self, plan: Plan) -> list[Site]:
        """The sites of `plan` that clash so. If there are none, it is taken in."""
        dropped, added, clashing = set(self.dropped), set(self.added), []
        for call in plan.calls:
            passed, run, bound = {call.own[own] for own in plan.inputs}, Flow(call.site.unit), 0
            for at in call.site.roots if call.site.is_run else ():
                bound = run.statement(at, bound)
            adds = {own for own in passed if call.site.is_run and own.bit & ~run.exposed}
            drops = call.facts.assigned - passed - call.facts.outputs
            if adds & dropped or drops & added:
                clashing.append(call.site)
            else:
                dropped |= drops
                added |= adds
        if not clashing:
            self.dropped, self.added = dropped, added
        return clashing


def _best(sites: list[Site], claims: Claims, limits: Limits) -> Plan | None:
    """The best plan for `sites`, or for the ends of them."""
    best = None
    for _ in range(MOST_TRIMMED + 1):
        free = [site for site in sites if claims.is_free(site)]
        own = plan(free, limits) if len(free) > 1 else None
        best = own if own and (best is None or own.merit > best.merit) else best
        if len(sites[0].roots) == 1 or (own and len(own.calls) == len(sites) and not own.needs_lambda):
            break
        sites = [site.without_first() for site in sites]
        tokens = sites[0].tokens
        if tokens < limits.options.min_tokens - 1 or (
            best and (True, tokens * (len(sites) - 1)) <= best.merit
        ):
            break
    return best


def _is_current(plan: Plan, claims: Claims, limits: Limits) -> bool:
    """Whether the functions that were chosen since it was made have left it all its calls."""
    calls = affordable(plan, plan.calls, dict(limits.spare))
    return sum(claims.is_free(call.site) for call in calls) == len(plan.calls)


def choose(candidates: list[Candidate], limits: Limits, within: bool, across: bool) -> Iterator[Plan]:
    """Plans for sites `within` one file, and `across` files.

    A candidate is planned only when its utility is above all that is planned already. That is an estimate, so
    a plan takes its turn again with its true gain, and once more if it has lost sites by then.
    """
    claims, variables, numbers = Claims(), Variables(), itertools.count()
    queue: list[tuple[bool, int, int, Candidate, Source | None, Plan | None]] = []
    for candidate in candidates:
        counts = Counter(unit.source for unit in candidate.homes)
        total = sum(counts.values())
        homes: dict[Source | None, int] = {None: total} if across and len(counts) > 1 else {}
        homes.update(counts.items() if within else ())
        first = next(candidate.each_site(), None)
        for home, count in homes.items():
            if first and count > limits.fruitless.get((candidate.body, home.path if home else None), 1):
                estimate = discounted(candidate.utility * count // total, first, count)
                queue.append((False, -estimate, next(numbers), candidate, home, None))
    heapq.heapify(queue)
    by_source: dict[int, dict[Source | None, list[Site]]] = {}
    while queue:
        _, _, number, candidate, home, planned = heapq.heappop(queue)
        if planned and _is_current(planned, claims, limits):
            # A site that clashes waits for the next round.
            clashing = variables.admit(planned)
            for site in clashing or [call.site for call in planned.calls]:
                claims.take(site)
            if not clashing:
                affordable(planned, planned.calls, limits.spare)
                yield planned
        if id(candidate) not in by_source:
            groups = by_source[id(candidate)] = defaultdict(list, {None: candidate.sites})
            for site in candidate.sites:
                groups[site.unit.source].append(site)
        sites = by_source[id(candidate)][home]
        # The sites that a plan has left may be worth a function of their own.
        if len(sites) > 1 and (planned := _best(sites, claims, limits)) and (within or planned.is_shared):
            heapq.heappush(queue, (planned.needs_lambda, -planned.rank, number, candidate, home, planned))
        elif all(map(claims.is_free, sites)):
            limits.fruitless[candidate.body, home.path if home else None] = len(sites)
