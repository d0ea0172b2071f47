"""Finds the functions and classes that are copied whole. One of them could replace the others."""

from __future__ import annotations

import ast
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from .context import Context
from .directives import IGNORED
from .findings import Copied, Copy
from .options import Options
from .reading import Place, Source
from .syntax import FUNCTIONS, first_line, last_line, statements
from .units import Site

IN_CLASS = "is part of a class that is copied whole"
IN_FUNCTION = "is part of a function that is copied whole"
# Copies drift apart. Two classes count as copies while their equal members make up this share of each.
EQUAL_SHARE = 0.75
# These say nothing about what the code does.
IDLE_FIELDS = ("annotation", "returns", "type_comment", "kind")


def _code(node: ast.stmt) -> list[ast.stmt]:
    """The body of a definition, without its docstring."""
    assert isinstance(node, (*FUNCTIONS, ast.ClassDef))
    return node.body[ast.get_docstring(node, clean=False) is not None :]


def _shape(node: object, names: Mapping[str, Hashable]) -> Hashable:
    """All that matters of `node`. Each of `names` is replaced by its value."""
    if isinstance(node, list):
        return tuple(_shape(own, names) for own in node)
    if not isinstance(node, ast.AST):
        return type(node).__name__, node
    if isinstance(node, (ast.Name, ast.arg)):
        name = node.id if isinstance(node, ast.Name) else node.arg
        return names.get(name, name)
    parts = {field: getattr(node, field, None) for field in node._fields if field not in IDLE_FIELDS}
    if isinstance(node, (*FUNCTIONS, ast.ClassDef)):
        parts["body"] = _code(node)
    return type(node).__name__, _shape(list(parts.values()), names)


@dataclass(eq=False)
class _Definition:
    source: Source
    node: ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef

    def size(self, nodes: list[ast.stmt]) -> int:
        span = self.source.span
        return self.source.tokens((span(nodes[0])[0], span(nodes[-1])[1])) if nodes else 0

    @cached_property
    def tokens(self) -> int:
        return self.size(_code(self.node))

    def as_function(self) -> Hashable:
        """What a function is, whatever it and its variables are called."""
        own = (
            part.arg if isinstance(part, ast.arg) else part.id
            for part in ast.walk(self.node)
            if isinstance(part, ast.arg) or (isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store))
        )
        names = {name: number for number, name in enumerate(dict.fromkeys([self.node.name, *own]))}
        return type(self.node).__name__, _shape([getattr(self.node, "args", None), _code(self.node)], names)

    @cached_property
    def members(self) -> dict[Hashable, int]:
        """The statements of a class, each with its tokens."""
        return {_shape(own, {self.node.name: 0}): self.size([own]) for own in _code(self.node)}

    @cached_property
    def bases(self) -> Hashable:
        return _shape(getattr(self.node, "bases", []), {})

    def has(self, place: Place) -> bool:
        return place.file == self.source.name and first_line(self.node) <= place.line <= last_line(self.node)


def _classes(classes: list[_Definition]) -> Iterator[list[_Definition]]:
    """A class is compared with those that have one of its three largest members."""
    groups: list[list[_Definition]] = []
    by_member: dict[Hashable, list[list[_Definition]]] = defaultdict(list)

    def is_copy(own: _Definition, first: _Definition) -> bool:
        equal = sum(tokens for member, tokens in own.members.items() if member in first.members)
        # A class that only has other constants than its siblings is meant to be like them.
        has_code = any(isinstance(node, FUNCTIONS) for node in own.node.body)
        share = EQUAL_SHARE if has_code and own.node.name == first.node.name else 1
        has_bases = own.bases == first.bases
        return (has_bases or share < 1) and equal >= share * max(
            sum(each.members.values()) for each in (own, first)
        )

    for own in classes:
        largest = sorted(own.members, key=lambda member: -own.members[member])[:3]
        similar = (group for member in largest for group in by_member[member])
        if (group := next((group for group in similar if is_copy(own, group[0])), None)) is None:
            groups.append(group := [])
            for member in largest:
                by_member[member].append(group)
        group.append(own)
    return (group for group in groups if len(group) > 1)


def _functions(functions: list[_Definition]) -> Iterator[list[_Definition]]:
    """The sizes of the statements tell most functions apart, and are much faster to get than their shapes."""
    by_sizes, by_shape = defaultdict(list), defaultdict(list)
    for own in functions:
        by_sizes[tuple(own.size([node]) for node in _code(own.node))].append(own)
    for own in (own for alike in by_sizes.values() if len(alike) > 1 for own in alike):
        by_shape[own.as_function()].append(own)
    return (group for group in by_shape.values() if len(group) > 1)


class Copies:
    def __init__(self, contexts: list[Context], options: Options) -> None:
        definitions = []
        for source, directives in ((own.source, own.directives) for own in contexts):
            for node in statements(source.tree):
                if isinstance(node, (*FUNCTIONS, ast.ClassDef)):
                    own, is_fenced = (
                        _Definition(source, node),
                        directives.reason(node.lineno, node.lineno) == IGNORED,
                    )
                    definitions += [own] if own.tokens >= max(options.min_tokens, 1) and not is_fenced else []
        groups = [
            *_classes([own for own in definitions if isinstance(own.node, ast.ClassDef)]),
            *_functions([own for own in definitions if isinstance(own.node, FUNCTIONS)]),
        ]
        groups = [group for group in groups if sum(own.tokens for own in group[1:]) >= options.min_saving]
        self._groups: list[list[_Definition]] = []
        self._by_file: dict[str, list[tuple[_Definition, int]]] = defaultdict(list)
        # What is copied as a part of something larger is not reported again.
        for group in sorted(groups, key=lambda group: -group[0].tokens):
            if not all(self._around(Place(own.source.name, own.node.lineno)) for own in group):
                for own in group:
                    self._by_file[own.source.name].append((own, len(self._groups)))
                self._groups.append(group)

    def _around(self, place: Place) -> tuple[_Definition, int] | None:
        """The outermost copy that has the place, with the number of its group."""
        return next((pair for pair in self._by_file.get(place.file, ()) if pair[0].has(place)), None)

    def findings(self) -> list[Copied]:
        """The largest come first."""
        found = []
        for group in self._groups:
            first, is_class = group[0], isinstance(group[0].node, ast.ClassDef)
            copies = [
                Copy(
                    own.node.name, own.source.name, own.node.lineno, last_line(own.node) - own.node.lineno + 1
                )
                for own in group
            ]
            is_exact = not is_class or all(own.members.keys() == first.members.keys() for own in group)
            found.append(Copied("class" if is_class else "function", first.tokens, is_exact, copies))
        return found

    def objection(self, site: Site) -> str | None:
        """A fragment of a copied class would only hide that all of it can go."""
        around = self._around(site.place)
        return IN_CLASS if around and isinstance(around[0].node, ast.ClassDef) else None

    def are_fragments(self, sites: list[Site]) -> bool:
        """Whether `sites` repeat only because a function is copied, and are less than all of its body."""
        arounds = [self._around(site.place) for site in sites]
        found = [own for own in arounds if own]
        if len(found) < len(sites) or len({number for _, number in found}) > 1:
            return False
        # Where a name means something else in each copy, no copy can replace the others.
        if len({frozenset(site.unit.globals.values()) for site in sites}) > 1:
            return False
        return len({own for own, _ in found}) > 1 and not all(map(_is_whole_body, sites))


def _is_whole_body(site: Site) -> bool:
    """It may also be the value of a function's only statement."""
    unit = site.unit
    return site.end == unit.ends[0] and (site.start == 1 or (site.start == 2 and unit.ends[1] == site.end))
