"""Code as flat trees, which both the search and the checks read.

A *unit* is the body of one function, or of a module. Its nodes are numbered in prefix order, and each is one
leaf of the program that the search gets, so a position means the same on both sides.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .reading import Place, Span
from .syntax import FUNCTIONS, annotations_of, statements

if TYPE_CHECKING:
    from .context import Context

# The states of the grammar. Only an expression can be passed; it and a run in a block can be replaced.
EXPRESSION, BLOCK, STATEMENT, FIXED = "E", "B", "S", "X"
# A name that may differ between sites, in a place where no expression may.
NAME = "N"
# What only the search has for an expression that is called.
CALLEE = "F"
READ, WRITE = 1, 2


@dataclass(eq=False)
class Variable:
    name: str
    unit: Unit
    # The position of the lambda or comprehension that binds it, if one does.
    binder: int | None = None
    is_parameter: bool = False
    # Another scope can assign to it.
    is_volatile: bool = False
    # It can lose its value, or may not get one where it seems to.
    is_unsure: bool = False
    # Its bit in a set of the unit's own variables; 0 for one with a binder.
    bit: int = 0
    writes: list[int] = field(default_factory=list)
    # The position of each closure that may read it later; -1 for one in another unit.
    captors: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Global:
    """What a name means in a module. Two are equal if they are the same thing wherever they stand."""

    name: str
    # The statement that gets it anywhere; empty for a builtin, and for what only its `owner` has.
    statement: str = ""
    imported_module: str = ""
    owner: str = ""
    # The line from which on it has its one value. `None` if it may change.
    fixed_from: int | None = field(default=None, compare=False)


class Unit:
    def __init__(self, context: Context, node: ast.AST, outer: tuple[Unit, int] | None = None) -> None:
        self.context, self.source, self.node = context, context.source, node
        # The class that it is a method of.
        self.owner: ast.ClassDef | None = None
        # The unit, and the statement of it, that it is defined in.
        self.outer = outer
        # For each position: the syntax, where its subtree ends, its parent, its state and what the search
        # sees.
        self.nodes: list[Any] = []
        self.ends: list[int] = []
        self.parents: list[int] = []
        self.states: list[str] = []
        self.labels: list[int] = []
        # For the positions of names: what they mean, and whether they are read or written.
        self.variables: dict[int, Variable] = {}
        self.globals: dict[int, Global] = {}
        self.accesses: dict[int, int] = {}
        # Why the node at a position cannot move into another function.
        self.ties: dict[int, str] = {}
        self.own: list[Variable] = []
        # It looks at its own variables by name, so none of them may move.
        self.is_reflective = False
        # A decorator may compile it, so it cannot call a plain function.
        self.is_compiled = False
        # What `flow` has found out about all of it.
        self.flow: Any = None
        self.reads_after: dict[tuple[int, int], int] = {}

    @property
    def is_module(self) -> bool:
        return isinstance(self.node, ast.Module)

    @cached_property
    def is_annotated(self) -> bool:
        """Whether it has type annotations, or is in a function that has.

        A module's own code counts as annotated if one of its functions is. If it has no functions, the other
        files decide.
        """
        if self.is_module:
            functions = [node for node in statements(self.node) if isinstance(node, FUNCTIONS)]
            return any(map(annotations_of, functions)) if functions else self.context.knowledge.is_annotated
        outer = self.outer[0] if self.outer and not self.outer[0].is_module else None
        return bool(annotations_of(self.node)) or (outer is not None and outer.is_annotated)

    @cached_property
    def _positions(self) -> dict[int, int]:
        return {id(self.nodes[at]): at for at in reversed(range(len(self.nodes)))}

    def position(self, node: object) -> int:
        return self._positions[id(node)]

    def siblings(self, start: int, end: int) -> Iterator[int]:
        while start < end:
            yield start
            start = self.ends[start]

    def children(self, at: int) -> Iterator[int]:
        return self.siblings(at + 1, self.ends[at])

    def ancestors(self, at: int) -> Iterator[int]:
        while (at := self.parents[at]) >= 0:
            yield at

    def statement(self, at: int) -> int:
        """The innermost statement around the position, or at it."""
        return next(own for own in (at, *self.ancestors(at)) if isinstance(self.nodes[own], ast.stmt))

    def is_called(self, at: int) -> bool:
        return getattr(self.nodes[self.parents[at]], "func", None) is self.nodes[at]

    def span(self, at: int) -> Span:
        return self.source.span(self.nodes[at])


@dataclass(frozen=True)
class Site:
    """An expression, or a run of statements, with the positions of the *holes* in which it differs from the
    others.
    """

    unit: Unit
    start: int
    end: int
    holes: tuple[int, ...] = ()

    @property
    def is_run(self) -> bool:
        return self.unit.states[self.start] == STATEMENT

    @cached_property
    def roots(self) -> list[int]:
        return list(self.unit.siblings(self.start, self.end))

    @cached_property
    def span(self) -> Span:
        return self.unit.span(self.start)[0], self.unit.span(self.roots[-1])[1]

    @cached_property
    def shared(self) -> list[int]:
        """The positions outside its holes."""
        starts = [self.start, *(self.unit.ends[hole] for hole in self.holes)]
        return [at for start, end in zip(starts, [*self.holes, self.end]) for at in range(start, end)]

    @cached_property
    def comments(self) -> list[str]:
        """Those outside its holes."""
        return self.unit.source.comments_in(self.span, but=map(self.unit.span, self.holes))

    @property
    def place(self) -> Place:
        """Where it starts, in the files as they were read."""
        return self.unit.source.place(self.span[0])

    @property
    def tokens(self) -> int:
        return self.unit.source.tokens(self.span)

    @property
    def lines(self) -> tuple[int, int]:
        """Its first line and its last."""
        return self.unit.nodes[self.start].lineno, self.unit.nodes[self.roots[-1]].end_lineno

    @property
    def callees(self) -> int:
        """The number of its holes that are called."""
        return sum(map(self.unit.is_called, self.holes))

    def has(self, at: int | None) -> bool:
        return at is not None and self.start <= at < self.end

    def without_first(self) -> Site:
        start = self.unit.ends[self.start]
        return Site(self.unit, start, self.end, tuple(hole for hole in self.holes if hole >= start))
