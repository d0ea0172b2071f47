"""Programs as nested tuples or lists, such as `("+", 1, ("f", "x"))` for `(+ 1 (f x))`.

Programs can be thousands of levels deep, so nothing here recurses.
"""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Union

from ._native import StitchException
from ._sexpr import TOKEN, WORD

# A type checker cannot follow a recursive type through lists, so the parts of a tree are left open.
Tree = Union[str, int, float, tuple[Any, ...], list[Any]]

_END = object()


@dataclass
class Notation:
    """How a caller writes trees, so that they come back as they went in."""

    has_lists: bool = False
    # Each leaf that was a number, by its text.
    numbers: dict[str, Any] = field(default_factory=dict)

    def text(self, tree: Tree, place: str = "the program") -> str:
        """`tree` as text. A string on its own is text already. An error says that it was in `place`."""
        if isinstance(tree, str):
            return tree
        self.has_lists |= isinstance(tree, list)
        words: list[str] = []
        pending: list[Any] = [tree]
        while pending:
            part = pending.pop()
            if part is _END:
                words.append(")")
            elif isinstance(part, (tuple, list)):
                is_invention = len(part) > 0 and isinstance(part[0], str) and part[0] == "#"
                words.append("#(" if is_invention else "(")
                pending += [_END, *reversed(part[is_invention:])]
            else:
                words.append(self._word(part, place))
        is_tight = [last in ("(", "#(") or word == ")" for last, word in zip(["(", *words], words)]
        return "".join(word if tight else f" {word}" for word, tight in zip(words, is_tight))

    def _word(self, leaf: Any, place: str) -> str:
        if isinstance(leaf, numbers.Real):
            self.numbers[str(leaf)] = leaf
        elif not isinstance(leaf, str):
            raise TypeError(
                f"{place} has a leaf of type {type(leaf).__name__}; a leaf is a string or a number"
            )
        if not WORD.fullmatch(str(leaf)):
            raise StitchException(f"{place} has the leaf {leaf!r}, which is not one symbol")
        return str(leaf)

    def tree(self, text: str) -> Tree:
        """The term `text`, which must be well-formed, as a tree."""
        open_forms: list[list[Any]] = [[]]
        for token in TOKEN.findall(text):
            if token in ("(", "#("):
                open_forms.append(["#"] if token == "#(" else [])
            elif token == ")":
                done = open_forms.pop()
                open_forms[-1].append(done if self.has_lists else tuple(done))
            else:
                open_forms[-1].append(self.numbers.get(token, token))
        whole: Tree = open_forms[0][0]
        return whole


def as_terms(programs: Any, options: Mapping[str, Any]) -> tuple[Any, Notation]:
    """`programs` with each tree as text, and the notation of those trees."""
    notation = Notation()
    if not isinstance(programs, Iterable) or isinstance(programs, (str, Mapping)):
        return programs, notation
    programs = list(programs)
    if any(isinstance(program, (tuple, list)) for program in programs):
        if options.get("language") not in (None, "terms"):
            raise StitchException("nested tuples and lists are terms, so `language` can only be 'terms'")
        programs = [notation.text(program, f"program {index}") for index, program in enumerate(programs)]
    return programs, notation
