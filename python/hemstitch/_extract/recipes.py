"""What it takes to make a function again without a search: where its sites are, and where they differ."""

from __future__ import annotations

import itertools
import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from .drafting import Draft
from .reading import Place
from .units import EXPRESSION, STATEMENT, Site, Unit


class Shape(NamedTuple):
    """What the sites of a function have in common, apart from their names and constants."""

    # The number of statements, or 1 for an expression.
    roots: int
    # Counted in prefix order, with each hole as one node.
    holes: tuple[int, ...]
    checksum: int

    @classmethod
    def of(cls, site: Site) -> Shape:
        unit, positions = site.unit, sorted([*site.shared, *site.holes])
        nodes = [(type(unit.nodes[at]).__name__, len(list(unit.children(at)))) for at in site.shared]
        holes = tuple(number for number, at in enumerate(positions) if at in site.holes)
        return cls(len(site.roots), holes, zlib.crc32(repr(nodes).encode()))

    def site_at(self, unit: Unit, start: int) -> Site | None:
        """The site of this shape that starts at the position, if one does."""
        roots = list(itertools.islice(unit.siblings(start, unit.ends[unit.parents[start]]), self.roots))
        at, end, holes = start, unit.ends[roots[-1]], []
        for number in range(end - start):
            if at == end:
                break
            holes += [at] * (number in self.holes)
            at = unit.ends[at] if number in self.holes else at + 1
        site = Site(unit, start, end, tuple(holes))
        is_site = all(unit.states[own] == EXPRESSION for own in holes) and (site.is_run or self.roots == 1)
        return site if is_site and start not in holes and Shape.of(site) == self else None


class Address(NamedTuple):
    place: Place
    # Which of the sites of one shape on that line it is, from 1 on.
    number: int

    def __str__(self) -> str:
        return f"{self.place}" + f"#{self.number}" * (self.number > 1)


@dataclass
class Recipe:
    name: str
    parameters: list[str]
    sites: list[Address]
    shape: Shape
    # The number of sites in the rounds before its own. Those of one round have the same.
    earlier: int
    # What its parameters are called if nobody names them.
    guesses: list[str]
    # The names that it imports at the top of the shared module.
    at_top: list[str]
    # A site is in an earlier function, or in a statement that calls one. Without that one, it may be gone.
    is_dependent: bool


class Index:
    """Finds sites by the line that they had in the files as they were read."""

    def __init__(self, units: Iterable[Unit], places: set[Place]) -> None:
        self._starts: dict[Place, list[tuple[Unit, int]]] = defaultdict(list)
        for source, own in itertools.groupby(units, key=lambda unit: unit.source):
            for unit in () if places.isdisjoint(source.origins) else own:
                for at, state in enumerate(unit.states):
                    if (
                        state in (EXPRESSION, STATEMENT)
                        and (place := source.origins[unit.nodes[at].lineno - 1]) in places
                    ):
                        self._starts[place].append((unit, at))

    def sites(self, place: Place, shape: Shape) -> list[Site]:
        return list(filter(None, (shape.site_at(unit, at) for unit, at in self._starts.get(place, ()))))


def _depends_on(site: Site, names: set[str]) -> bool:
    unit = site.unit
    start = unit.statement(site.start)
    nodes = [unit.node, *unit.nodes[start : max(site.end, unit.ends[start])]]
    return any(getattr(node, field, None) in names for node in nodes for field in ("name", "id", "attr"))


def recipes(draft: Draft, before: list[Recipe]) -> list[Recipe]:
    """Those of a round that follows the functions `before`."""
    sites = [call.site for choice in draft.functions for call in choice.plan.calls]
    index = Index(itertools.chain(*draft.stage.units.values()), {site.place for site in sites})
    earlier, names, found = sum(len(own.sites) for own in before), {own.name for own in before}, []
    for choice, function in draft.functions.items():
        shape, own = Shape.of(choice.plan.model.site), [call.site for call in choice.plan.calls]
        recipe = Recipe(
            function.name,
            function.parameters,
            [Address(site.place, index.sites(site.place, shape).index(site) + 1) for site in own],
            shape,
            earlier,
            draft.guesses[choice],
            draft.at_top.get(choice, []),
            any(_depends_on(site, names) for site in own),
        )
        found.append(recipe)
    return found
