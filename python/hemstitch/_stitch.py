"""The calls of `stitch_core`, with its defaults and the keys that its results have."""

from __future__ import annotations

import json
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from . import _job, _options, _sympy
from ._results import Abstraction, CompressionResult, RewriteResult


def _run(
    command: Any, programs: _job.Programs, options: dict[str, Any], beta_steps: int = 0
) -> dict[str, Any]:
    if isinstance(programs, str):
        raise TypeError("programs must be a list of strings, not one string")
    # Stitch is syntactic, has no budget, and keeps every constant in a body.
    is_syntactic = not options.get("rules") and options.get("beta_steps") in (None, 0, "0")
    defaults: dict[str, Any] = {"exhaustive": is_syntactic, "constant_parameters": False, "threads": 1}
    defaults["beta_steps"] = 0 if options.get("syntactic") else beta_steps
    result: dict[str, Any] = _job.run(command, programs, defaults | options)
    for entry in result["abstractions"]:
        entry["dc_comparison_millis"] = None
    return {"cmd": " ".join(sys.argv), "args": _arguments(result["options"])} | result


def _arguments(options: dict[str, Any]) -> dict[str, Any]:
    """Our options, laid out as Stitch lays out its own."""
    step, costs = dict(options), options["costs"]
    outer = {name: step.pop(name) for name in ("iterations", "abstraction_prefix", "previous_abstractions")}
    step["cost"] = {name: costs[field] for name, field in _options.COSTS.items()}
    step["cost"]["cost_prim"] = json.dumps(step.pop("costs")["symbols"])
    grammar = step.pop("grammar", {})
    step["fused_lambda_tags"] = {"tags": grammar.get("fused_lambda_tags") or None}
    step["symvar"] = {"symvar_prefix": grammar.get("symvar_prefix")}
    step["tdfa"] = {}
    for name, (field, kind) in _options.AUTOMATON.items():
        value = (grammar.get("automaton") or {}).get(field)
        step["tdfa"][name] = value if kind is str or value is None else json.dumps(value)
    return outer | {"step": step}


def compress(
    programs: Iterable[str],
    iterations: int,
    max_arity: int = 2,
    threads: int = 1,
    silent: bool = True,
    **options: Any,
) -> CompressionResult:
    """Learn up to `iterations` abstractions. It is syntactic unless `rules` or `beta_steps` is given.

    Parameters are numbered as in Stitch, by their first occurrence from the right, unless `beam` is given.
    Raises `StitchException` for a malformed program, and for an option that is not supported.
    """
    limits = {"iterations": iterations, "max_arity": max_arity, "threads": threads}
    # A beam gains much by choosing each order itself.
    limits["stitch_parameter_order"] = options.get("beam") in (None, 1, "1")
    shows_programs = options.pop("show_rewritten", False)
    result = CompressionResult(_run("learn", programs, limits | options))
    if not silent:
        print(result, end="")
    _job.tell(result.json, shows_programs)
    return result


def _entry(abstraction: Abstraction) -> dict[str, Any]:
    """What a result file has for `abstraction`. Any object with a name, an arity and a body will do."""
    entry = {key: getattr(abstraction, key) for key in ("name", "arity", "body")}
    more = {key: getattr(abstraction, key, None) for key in ("tdfa_annotation", "variable_types")}
    return entry | {key: value for key, value in more.items() if value}


def _stored_forms(source: dict[str, Any], programs: _job.Programs) -> dict[str, Any]:
    """The programs of the result `source`, so that none of `programs` ends dearer than it is there."""
    pairs = list(zip(source["original"], source["rewritten"]))
    # A loop that rewrites one program at a time must not pay for the whole corpus in each call.
    if isinstance(programs, Sequence) and 10 * len(programs) < len(pairs):
        wanted = {program for program in programs if isinstance(program, str)}
        pairs = [pair for pair in pairs if pair[0] in wanted]
    return {"original": [pair[0] for pair in pairs], "rewritten": [pair[1] for pair in pairs]}


def _library(abstractions: list[Abstraction], programs: _job.Programs) -> dict[str, Any]:
    """A result file with `abstractions`, and the programs and options of the last result that one is from."""
    sources = [source for own in abstractions if (source := getattr(own, "_source", {})).get("options")]
    library: dict[str, Any] = {"options": {"beta_steps": 0}}
    if sources:
        library |= _stored_forms(sources[-1], programs)
        library["fell_back_to_syntactic"] = sources[-1].get("fell_back_to_syntactic", False)
        library["quoted_strings"] = any(source.get("quoted_strings") for source in sources)
        library["is_scheme"] = "scheme" in sources[-1]
        beta_steps = max(source["options"].get("beta_steps") or 0 for source in sources)
        library["options"] = sources[-1]["options"] | {"beta_steps": beta_steps}
    return library | {"abstractions": [_entry(own) for own in abstractions]}


def rewrite(programs: _job.Programs, abstractions: Iterable[Abstraction], **options: Any) -> RewriteResult:
    """Rewrite `programs` with `abstractions`, wherever that makes them cheaper.

    As in the command, the costs, the shape, the grammar and `beta_steps` are those that the abstractions were
    learned with, unless `options` change them. Rules apply only if `rules` gives them.
    Scheme is given as a `Path`, or a list of them. For terms, the result's `json` lists only the abstractions
    that were used.
    """
    # An iterator can be read only once.
    programs = list(programs) if isinstance(programs, Iterator) else programs
    programs, options, names = _sympy.as_formulas(programs, options)
    library = _library(list(abstractions), programs)
    # Scheme gets its rules without asking.
    needs_rules = library["options"].get("rules") and not library.get("is_scheme")
    if needs_rules and not options.get("rules") and not options.get("syntactic"):
        message = "the library was learned with rules; give them as `rules` to match modulo those rules"
        warnings.warn(message, stacklevel=2)
    command = {"rewrite": {"library": json.dumps(library)}}
    shows_programs = options.pop("show_rewritten", False)
    # As in Stitch, tasks play no part here: every program is rewritten and counted.
    options = {"calls_library": True} | options | {"tasks": None}
    if options.get("beta_steps") is None:
        options["more_beta_steps"] = library["options"].get("more_beta_steps")
    result = _run(command, programs, options, library["options"]["beta_steps"])
    _job.tell(result, shows_programs)
    if not options.get("rewritten_dreamcoder"):
        for holder in (result, *result["abstractions"]):
            del holder["rewritten_dreamcoder"]
    return RewriteResult(result, names)


def build_arg(name: str, val: str | float | bool) -> str:
    """An option as a flag of the command line: `--max-arity=3`, `--silent`, or nothing for `False`."""
    flag = "--" + name.replace("_", "-")
    if isinstance(val, bool):
        return flag if val else ""
    return f"{flag}={val}"
