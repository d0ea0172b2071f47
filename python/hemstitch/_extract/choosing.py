"""Chooses functions whose sites do not overlap, best first."""

from __future__ import annotations

import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator

from .planning import plan
from .plans import Limits, Plan
from .reading import Source
from .search import Candidate
from .units import Site, Unit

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


def _best(sites: list[Site], claims: Claims, limits: Limits) -> Plan | None:
    """The best plan for `sites`, or for the ends of them."""
    best = None
    for _ in range(MOST_TRIMMED + 1):
        free = [site for site in sites if claims.is_free(site)]
        own = plan(free, limits) if len(free) > 1 else None
        best = own if own and (best is None or own.rank > best.rank) else best
        if len(sites[0].roots) == 1 or (own and len(own.calls) == len(sites)):
            break
        sites = [site.without_first() for site in sites]
        tokens = sites[0].unit.source.tokens(sites[0].span)
        if tokens < limits.min_tokens - 1 or (best and tokens * (len(sites) - 1) <= best.rank):
            break
    return best


def choose(candidates: list[Candidate], limits: Limits, within: bool, across: bool) -> Iterator[Plan]:
    """Plans for sites `within` one file, and `across` files.

    A candidate is planned only when its utility is above all that is planned already. That is an estimate, so
    a plan takes its turn again with its true gain, and once more if it has lost sites by then.
    """
    claims, numbers = Claims(), itertools.count()
    queue: list[tuple[int, int, Candidate, Source | None, Plan | None]] = []
    for candidate in candidates:
        counts = Counter(unit.source for unit in candidate.homes)
        total = sum(counts.values())
        if across and len(counts) > 1:
            queue.append((-candidate.utility, next(numbers), candidate, None, None))
        for source, count in counts.items():
            if within and count > 1:
                queue.append((-(candidate.utility * count // total), next(numbers), candidate, source, None))
    heapq.heapify(queue)
    by_source: dict[int, dict[Source | None, list[Site]]] = {}
    while queue:
        _, number, candidate, home, planned = heapq.heappop(queue)
        if planned and all(claims.is_free(call.site) for call in planned.calls):
            for call in planned.calls:
                claims.take(call.site)
            yield planned
        if id(candidate) not in by_source:
            groups = by_source[id(candidate)] = defaultdict(list, {None: candidate.sites})
            for site in candidate.sites:
                groups[site.unit.source].append(site)
        sites = by_source[id(candidate)][home]
        # The sites that a plan has left may be worth a function of their own.
        if len(sites) > 1 and (planned := _best(sites, claims, limits)) and (within or planned.is_shared):
            heapq.heappush(queue, (-planned.rank, number, candidate, home, planned))
