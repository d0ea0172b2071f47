"""Between DreamCoder's spelling, with inventions inline, and Stitch's, with names."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, overload

from ._sexpr import WORD, ParseError

NameMapping = Sequence[tuple[str, str]]


def name_mapping_dreamcoder(json: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A name for each invention of a DreamCoder file, inner inventions first."""
    if "DSL" not in json:
        raise ValueError("this is not a DreamCoder file: it has no `DSL`")
    expressions = (production["expression"] for production in json["DSL"]["productions"])
    inventions = sorted((text for text in expressions if text.startswith("#")), key=len)
    return [(f"dreamcoder_abstraction_{index}", text) for index, text in enumerate(inventions)]


def name_mapping_stitch(json: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The name and the invention of each abstraction of a result."""
    if "abstractions" not in json:
        raise ValueError("this is not a result: it has no `abstractions`")
    return [(entry["name"], entry["dreamcoder"]) for entry in json["abstractions"]]


def _each(programs: str | Sequence[str], convert: Callable[[str], str]) -> str | list[str]:
    return convert(programs) if isinstance(programs, str) else [convert(program) for program in programs]


@overload
def dreamcoder_to_stitch(program: str, name_mapping: NameMapping) -> str: ...
@overload
def dreamcoder_to_stitch(program: list[str] | tuple[str, ...], name_mapping: NameMapping) -> list[str]: ...
def dreamcoder_to_stitch(program: str | Sequence[str], name_mapping: NameMapping) -> str | list[str]:
    """Write each invention of a program, or of several, by its name."""
    longest_first = sorted(name_mapping, key=lambda entry: len(entry[1]))[::-1]

    def convert(text: str) -> str:
        for name, invention in longest_first:
            text = text.replace(invention, name)
        if "#(" in text:
            raise ParseError(f"the name mapping lacks an invention of {text}")
        return re.sub(r"\(lambda(?=[\s(])", "(lam", text)

    return _each(program, convert)


@overload
def stitch_to_dreamcoder(program: str, name_mapping: NameMapping) -> str: ...
@overload
def stitch_to_dreamcoder(program: list[str] | tuple[str, ...], name_mapping: NameMapping) -> list[str]: ...
def stitch_to_dreamcoder(program: str | Sequence[str], name_mapping: NameMapping) -> str | list[str]:
    """Write each name in a program, or in several, as its invention."""

    def convert(text: str) -> str:
        text = re.sub(r"\(lam(?=[\s(])", "(lambda", text)
        # An invention may itself name earlier entries.
        for name, invention in reversed(name_mapping):
            text = replace_prim(text, name, invention)
        return text

    return _each(program, convert)


def replace_prim(program: str, prim: str, new: str) -> str:
    """Replace the symbol `prim`, and no longer symbol that contains it."""
    return WORD.sub(lambda word: new if word[0] == prim else word[0], program) if prim in program else program


def from_dreamcoder(json: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that make `compress` or `rewrite` work on a DreamCoder file."""
    name_mapping = name_mapping_dreamcoder(json)
    entries = [
        (frontier.get("task", str(index)), entry["program"])
        for index, frontier in enumerate(json["frontiers"])
        for entry in frontier["programs"]
    ]
    return {
        "programs": dreamcoder_to_stitch([program for _, program in entries], name_mapping),
        "tasks": [task for task, _ in entries],
        "name_mapping": name_mapping,
        "rewritten_dreamcoder": True,
    }
