"""A library as the extension module takes it: a result file, with no more in it than the call needs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

# The keys of a result, and of each abstraction, that say what the library is and how it was learned.
KEYS = (
    "format_version",
    "tagged_binders",
    "quoted_strings",
    "options",
    "objective_settings",
    "production_weights",
)
ENTRY_KEYS = ("name", "arity", "body", "dreamcoder", "type", "tdfa_annotation", "variable_types")


def without_programs(file: Mapping[str, Any]) -> dict[str, Any]:
    """The library of the result `file`."""
    entries = [
        {key: own[key] for key in ENTRY_KEYS if own.get(key) is not None} for own in file["abstractions"]
    ]
    return {key: file[key] for key in KEYS if key in file} | {"abstractions": entries}


def sources(abstractions: Iterable[Any]) -> list[dict[str, Any]]:
    """The result that each of `abstractions` is from, where that is known."""
    return [source for own in abstractions if (source := getattr(own, "_source", {})).get("options")]


def _entry(abstraction: Any) -> dict[str, Any]:
    """What a result file has for `abstraction`. Any object with a name, an arity and a body will do."""
    entry = {key: getattr(abstraction, key) for key in ("name", "arity", "body")}
    more = {key: getattr(abstraction, key, None) for key in ("type", "tdfa_annotation", "variable_types")}
    return entry | {key: value for key, value in more.items() if value}


def of_abstractions(abstractions: list[Any]) -> dict[str, Any]:
    """A result file with `abstractions`, and the options of the last result that one is from."""
    library: dict[str, Any] = {"options": {"beta_steps": 0}}
    if results := sources(abstractions):
        library["fell_back_to_syntactic"] = results[-1].get("fell_back_to_syntactic", False)
        library["quoted_strings"] = any(result.get("quoted_strings") for result in results)
        library["objective_settings"] = results[-1].get("objective_settings")
        beta_steps = max(result["options"].get("beta_steps") or 0 for result in results)
        library["options"] = results[-1]["options"] | {"beta_steps": beta_steps}
    return library | {"abstractions": [_entry(own) for own in abstractions]}
