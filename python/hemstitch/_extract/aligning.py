"""Lines some sites up: where they differ, and which variable of one stands for which of another."""

from __future__ import annotations

from collections import Counter

from .safety import Facts, LeftAlone
from .units import Site, Unit, Variable

ALIASED = "its variables do not correspond to the others'"
COMMENTED = "a comment would have no place"


def contents(unit: Unit, at: int, is_exact: bool) -> list[object]:
    """What the subtree is, with its variables or without."""
    inside = range(at, unit.ends[at])
    return [(unit.labels[own], unit.ends[own] - at, is_exact and unit.variables.get(own)) for own in inside]


def narrowed(sites: list[Site]) -> list[Site]:
    """`sites` without the holes in which only their variables differ, and those correspond."""
    for number in reversed(range(len(sites[0].holes))):
        alike = (contents(site.unit, site.holes[number], False) for site in sites)
        first = next(alike)
        if all(own == first for own in alike):
            fewer = [Site(s.unit, s.start, s.end, s.holes[:number] + s.holes[number + 1 :]) for s in sites]
            has_ties = any(at in fewer[0].unit.ties for at in set(fewer[0].shared) - set(sites[0].shared))
            sites = fewer if not has_ties and len({_pattern(site) for site in fewer}) == 1 else sites
    return sites


def _pattern(site: Site) -> tuple[int, ...]:
    """Which of its mentions are of one variable."""
    numbers: dict[Variable, int] = {}
    mentions = filter(None, map(site.unit.variables.get, site.shared))
    return tuple(numbers.setdefault(variable, len(numbers)) for variable in mentions)


def correspond(model: Facts, facts: Facts) -> dict[Variable, Variable]:
    own = dict(zip(model.mentions, facts.mentions))
    counts = Counter(own.values())
    is_function = all(own[theirs] is ours for theirs, ours in zip(model.mentions, facts.mentions))
    if not is_function or any(counts[own[variable]] > 1 for variable in model.assigned):
        raise LeftAlone(ALIASED)
    site = facts.site
    homeless = set(site.comments) - (set() if site.is_run else set(model.site.comments))
    if homeless and not (site.is_run and site.unit.source.starts_line(site.span[0])):
        raise LeftAlone(COMMENTED)
    return own


def best_model(examined: list[Facts]) -> Facts | None:
    """A site whose text can be a function's, with the most usual names. A short one tells least."""
    counts = Counter(
        pair for facts in examined for pair in set(enumerate(own.name for own in facts.mentions))
    )

    def merit(facts: Facts) -> tuple[int, int]:
        names = enumerate(own.name for own in facts.mentions)
        return sum(counts[pair] * min(len(pair[1]), 4) for pair in names), len(facts.site.comments)

    def is_presentable(site: Site) -> bool:
        return not site.is_run or site.unit.source.starts_line(site.span[0])

    return max((facts for facts in examined if is_presentable(facts.site)), key=merit, default=None)
